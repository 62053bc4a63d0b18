//! `need`: call-by-need, by an interaction system that is generated from the term.
//!
//! Each abstraction and each delayed application becomes an agent whose ports are its free
//! variables, with a rule that builds its body in one step. In the order of the passes: [`term`]
//! simplifies the term; [`sites`] finds its agents; [`choice`] has a [`profiling`] run find
//! which of them run most; [`plan`] decides on the code for those; and [`emit`] writes it, with
//! tables for the rest.

mod choice;
mod emit;
mod limits;
mod plan;
mod profiling;
mod sites;
mod term;
#[cfg(test)]
mod tests;

pub use choice::TRAINED;
pub use profiling::Profiler;
pub use term::INPUT;

use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::choices::Tier;
use crate::contract::abi::signal;
use crate::ir::{self, Io, Job, Module};
use crate::net::System;
use emit::Emitted;
use limits::WIDEST;
use sites::{Blocks, Sites, notation};

#[derive(Clone, Debug, Default)]
pub struct NeedOptions<'a> {
    /// From 0 to 3, as in `-O`.
    pub level: u8,
    pub io: Option<Io>,
    /// What the program reads before its standard input.
    pub input: &'a [u8],
    pub tier: Option<Tier>,
    /// The inputs to rehearse on, in place of an empty one.
    pub training: &'a [Vec<u8>],
}

/// The number of the source's first free variable.
fn first_free(io: Option<Io>) -> u32 {
    io.map_or(0, |_| signal::COUNT as u32)
}

fn find_sites(terms: &Terms, level: u8, io: Option<Io>, widest: usize) -> Sites {
    let mut sites = Sites::default();
    if let Some(io) = io {
        sites.add_input(io == Io::Bytes);
    }
    add_terms(sites, terms, level, io, widest)
}

fn add_terms(mut sites: Sites, terms: &Terms, level: u8, io: Option<Io>, widest: usize) -> Sites {
    let repeats = term::Repeats::new(terms);
    for &root in &terms.roots {
        let (mut program, mut root) = term::NamedTerm::new(terms, &repeats, root, first_free(io));
        if let Some(io) = io {
            root = term::io::wrap(&mut program, root, io);
        }
        if level > 0 {
            root = term::simplify(&mut program, root);
        }
        sites.add_term(&Blocks::new(program, root, widest));
    }
    sites
}

/// The program with one engine, and a job for each term. A large one is first rehearsed on `profiler`.
pub fn lower(terms: &Terms, options: &NeedOptions, profiler: &mut dyn Profiler) -> Module {
    let sites = find_sites(terms, options.level, options.io, WIDEST);
    let plan = choice::choose(terms, &sites, options, profiler).plan;
    program(terms, options, emit::engine(&sites, Some(&plan)))
}

/// The same for terms that may hold the [`INPUT`], as bits, and seldom run. They get only tables.
pub fn reserve(terms: &Terms, level: u8, algorithm: &str) -> Module {
    let mut sites = Sites::default();
    sites.add_input(false);
    let sites = add_terms(sites, terms, level, None, WIDEST);
    let mut emitted = emit::engine(&sites, Some(&plan::Plan::default()));
    algorithm.clone_into(&mut emitted.engine.algorithm);
    program(terms, &NeedOptions::default(), emitted)
}

/// The same with only tables, and with code that is the same for all terms.
pub fn general(terms: &Terms) -> Module {
    let sites = find_sites(terms, 1, None, WIDEST);
    program(terms, &NeedOptions::default(), emit::general_engine(&sites))
}

/// For each of some terms, the tokens of its normal form if that is soon found. Their tables are
/// interpreted, so nothing is compiled.
pub fn small_normal_forms(terms: &Terms, roots: &[TermId]) -> Vec<Option<Vec<u64>>> {
    const INTERACTIONS: u64 = 5000;
    const NODES: usize = 500;
    let (mut sites, repeats) = (Sites::default(), term::Repeats::default());
    for &root in roots {
        let (program, root) = term::NamedTerm::new(terms, &repeats, root, 0);
        sites.add_term(&Blocks::new(program, root, WIDEST));
    }
    let emitted = emit::engine(&sites, Some(&plan::Plan::default()));
    ir::results(&emitted.engine, &emitted.starts, INTERACTIONS, NODES)
}

/// Which rules [`lower`] gives code to, and why.
pub fn explain(terms: &Terms, options: &NeedOptions, profiler: &mut dyn Profiler) -> String {
    let sites = find_sites(terms, options.level, options.io, WIDEST);
    choice::choose(terms, &sites, options, profiler).to_string()
}

fn program(terms: &Terms, options: &NeedOptions, emitted: Emitted) -> Module {
    let job = |(start, &root)| Job {
        starts: vec![Some(start)],
        first_engine: 0,
        parts: Vec::new(),
        free: terms.free_variables(root),
    };
    let mut names = vec![String::new(); first_free(options.io) as usize];
    names.extend_from_slice(&terms.names);
    Module {
        engines: vec![emitted.engine],
        jobs: (emitted.starts.into_iter().zip(&terms.roots))
            .map(job)
            .collect(),
        names,
        io: options.io,
        input: options.input.to_vec(),
        counters: emitted.counters,
        ..Module::default()
    }
}

/// The generated rules and the first net of the one term, in the rule language.
pub fn system(terms: &Terms, level: u8) -> Result<System, Diagnostic> {
    let sites = find_sites(terms, level, None, WIDEST);
    let free = terms.free_variables(terms.roots[0]);
    notation::system(&sites, &terms.names, &free).map_err(|past_limit| {
        Diagnostic::error("the rule language cannot show this program")
            .note(past_limit.message())
            .note("`-a paper` has the same few rules for any term")
    })
}
