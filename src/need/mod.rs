//! `need`: call-by-need, by an interaction system that is generated from the term.
//!
//! It is a compiler for a lazy language, with flat closures, reference counting and eval/apply calls. Each
//! abstraction and each thunk becomes an agent whose ports are its free variables. The agent's rule builds
//! the body in one step.
//!
//! | in order | what it does |
//! |---|---|
//! | [`term`] | simplifies the term |
//! | [`sites`] | closure conversion: cuts the term into sites, each an agent and its rule |
//! | [`profiling`] | runs the sites as bytecode, and counts how often each rule runs and what it calls |
//! | [`tiering`] | decides which rules get native code, and how much |
//! | [`specialise`] | partially evaluates those rules, guided by the profile |
//! | [`emit`] | writes the specialised rules as IR, and all others as bytecode |
//!
//! [`sites`] defines the words that the later passes share, such as *slot*, *head* and *forwarder*.
//! Throughout, the *result* is the normal form that is printed, and an *atom* is a variable of the result:
//! one that is free in the source, or that read-back has made for a binder.

mod emit;
mod limits;
mod module;
mod options;
mod profiling;
mod sites;
mod specialise;
mod term;
#[cfg(test)]
mod tests;
mod tiering;

pub use options::NeedOptions;
pub use tiering::TRAINING_INTERACTIONS;

use crate::base::diagnostic::Diagnostic;
use crate::base::term::Terms;
use crate::ir::{Io, Module};
use crate::net::System;
use limits::MAX_CAPTURES;
use module::{assemble, first_free};
use sites::{Blocks, Sites, notation};

/// Takes each term through the passes of [`term`] and [`sites`]. No closure gets more than `max_captures` ports
/// for variables. `level` is as in `-O`.
fn find_sites(terms: &Terms, level: u8, io: Option<Io>, max_captures: usize) -> Sites {
    let mut sites = Sites::default();
    if let Some(io) = io {
        sites.add_input(io == Io::Bytes);
    }
    let repeats = term::Repeats::new(terms);
    for &root in &terms.roots {
        let (mut named, mut root) = term::NamedTerm::new(terms, &repeats, root, first_free(io));
        if let Some(io) = io {
            root = term::io::wrap(&mut named, root, io);
        }
        if level > 0 {
            root = term::simplify(&mut named, root);
        }
        sites.add_term(&Blocks::new(named, root, max_captures));
    }
    sites
}

/// Compiles the terms to a module with one engine, and a job for each term.
pub fn lower(terms: &Terms, options: &NeedOptions) -> Module {
    let sites = find_sites(terms, options.level, options.io, MAX_CAPTURES);
    let residual = tiering::choose(terms, &sites, options).residual;
    assemble(terms, options, emit::engine(&sites, &residual))
}

/// Which rules [`lower`] gives native code to, and why: the `rules:` line of `--check`.
pub fn explain(terms: &Terms, options: &NeedOptions) -> String {
    let sites = find_sites(terms, options.level, options.io, MAX_CAPTURES);
    tiering::choose(terms, &sites, options).to_string()
}

/// The generated rules and the first net of the one term, in the rule language.
pub fn system(terms: &Terms, level: u8) -> Result<System, Diagnostic> {
    let sites = find_sites(terms, level, None, MAX_CAPTURES);
    let free = terms.free_variables(terms.roots[0]);
    notation::system(&sites, &terms.names, &free).map_err(|past_limit| {
        Diagnostic::error("the rule language cannot show this program")
            .note(past_limit.message())
            .note("`-a paper` has the same few rules for any term")
    })
}
