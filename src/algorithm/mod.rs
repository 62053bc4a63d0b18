//! The stage from λ-terms to interaction nets, for the algorithm that `-a` chooses.
//!
//! `need` generates its rules from the term, and is a compiler of its own in [`crate::need`]. [`fuse`]
//! has no net, and takes the term as data. Every other algorithm is a fixed system: a file in `rules/`, and an **encoder** that translates a term to a first
//! net of those agents. [`machine`] compiles the system to IR. The default, [`auto`], puts several
//! algorithms into one module, to race. `docs/algorithms.md` compares them.
//!
//! The vocabulary of this folder:
//!
//! - A **fan** is an agent that shares a term between two uses, and copies it one node at a time.
//! - An **oracle** is the bookkeeping that tells whether two fans that meet belong together, and so
//!   annihilate, or must copy each other. `abstract` has none, and so needs a [`certificate`].

mod abstract_;
mod auto;
mod certificate;
mod closed;
mod encode;
mod fans;
mod fuse;
mod lambdascope;
mod optimal;
mod paper;
mod parts;
mod standard;

use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::choices::{Algorithm, spelling};
use crate::ir::Module;
use crate::machine;
use crate::need;
use crate::net::System;
use certificate::{LARGEST_CHECKED, Verdict, certify};

impl Algorithm {
    /// Whether the executable has an engine of `need` for every term.
    pub(crate) fn uses_need(self) -> bool {
        matches!(self, Self::Auto | Self::Need)
    }
}

/// The options that this stage reads.
#[derive(Clone, Debug)]
pub struct AlgorithmOptions<'a> {
    pub algorithm: Algorithm,
    /// Whether `abstract` takes a term that has no certificate.
    pub unchecked: bool,
    pub need: need::NeedOptions<'a>,
}

/// Compiles the terms to IR, with a job for each.
pub fn lower(
    terms: &Terms,
    options: &AlgorithmOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Module, Diagnostic> {
    match options.algorithm {
        Algorithm::Auto => auto::lower(terms, &options.need, false),
        Algorithm::Need => Ok(need::lower(terms, &options.need)),
        Algorithm::Fuse => Ok(fuse::lower(terms)),
        fixed => Ok(machine::program(
            &system(terms, options, warnings)?,
            &spelling(fixed),
        )),
    }
}

/// As [`lower`], for the two terms of `--equals`. Each gets engines of its own. Under `auto` and `fuse`, one more
/// engine takes both.
pub fn lower_comparison(
    terms: &Terms,
    options: &AlgorithmOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Module, Diagnostic> {
    let mut lower_side = |side: usize| {
        let terms = Terms {
            roots: vec![terms.roots[side]],
            ..terms.clone()
        };
        match options.algorithm {
            Algorithm::Auto => auto::lower(&terms, &options.need, true),
            _ => lower(&terms, options, warnings),
        }
    };
    let sides = lower_side(0)?.comparing(lower_side(1)?);
    Ok(match options.algorithm {
        Algorithm::Auto | Algorithm::Fuse => sides.comparing(fuse::lower_pair(terms)),
        _ => sides,
    })
}

/// The rules of the algorithm, with a first net for each term. For `auto` they are those of its leader,
/// `need`.
pub fn system(
    terms: &Terms,
    options: &AlgorithmOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<System, Diagnostic> {
    let roots = &terms.roots;
    match options.algorithm {
        Algorithm::Auto | Algorithm::Need => need::system(terms, options.need.level),
        Algorithm::Fuse => Err(Diagnostic::error("`-a fuse` has no net")),
        Algorithm::Paper => paper::encode(terms, roots),
        Algorithm::Closed => closed::encode(terms, roots),
        Algorithm::Abstract => {
            abstract_::admit(terms, options.unchecked, warnings)?;
            abstract_::encode(terms, roots)
        }
        Algorithm::Optimal => optimal::encode(terms, roots),
        Algorithm::Standard => standard::encode(terms, roots),
        Algorithm::Lambdascope => lambdascope::encode(terms, roots),
    }
}

/// Whether any of the terms has a certificate, so that the default has `abstract` race on it.
pub fn has_certified(terms: &Terms) -> bool {
    let mut sized = terms.roots.iter().zip(terms.expanded_sizes());
    sized.any(|(&root, size)| certify(terms, root, size) == Verdict::Certified)
}

/// What `--check` says of each term: the algorithm that it gets, and why. `variable` takes an abstraction,
/// and describes its variable for a message.
pub fn explain(
    terms: &Terms,
    options: &AlgorithmOptions,
    variable: impl Fn(TermId) -> String,
) -> Vec<String> {
    let all = |reason: String| vec![reason; terms.roots.len()];
    match options.algorithm {
        _ if options.need.io.is_some() => all("need, which alone reads input on demand".to_owned()),
        Algorithm::Auto => {
            let races = auto::races(terms, &mut parts::PartFinder::new(terms));
            races
                .iter()
                .map(|race| explain_race(race.as_ref(), &variable))
                .collect()
        }
        Algorithm::Abstract => {
            let reason = |(&root, size)| match fault(certify(terms, root, size), &variable) {
                None => "abstract, as asked; the term is certified".to_owned(),
                Some(fault) if options.unchecked => {
                    format!("abstract, which may be wrong, as {fault}")
                }
                Some(fault) => format!("none; abstract refuses, as {fault}"),
            };
            (terms.roots.iter().zip(terms.expanded_sizes()))
                .map(reason)
                .collect()
        }
        other => all(format!(
            "{}, as asked; it is right on every term",
            spelling(other)
        )),
    }
}

/// Says which algorithms `auto` races on a term, and why. `race` is `None` if the earlier terms of the source
/// have left no room for rivals.
fn explain_race(race: Option<&auto::Race>, variable: impl Fn(TermId) -> String) -> String {
    let Some(race) = race else {
        return "need, as the lines before it have taken all the room for rivals".to_owned();
    };
    let Some(fault) = fault(race.verdict, variable) else {
        return "need, fuse and abstract, in a race, as the term is certified".to_owned();
    };
    match race.parts.len() {
        0 => format!("need and fuse, in a race, as {fault}"),
        parts => format!(
            "need and fuse, in a race, with abstract on its certified parts ({parts}), as {fault}"
        ),
    }
}

/// Says why a term has no certificate, unless it has one.
fn fault(verdict: Verdict, variable: impl Fn(TermId) -> String) -> Option<String> {
    let cause = match verdict {
        Verdict::Certified => return None,
        Verdict::TooLarge => {
            format!("with its macros inlined, it has over {LARGEST_CHECKED} nodes to check")
        }
        Verdict::Unstratified { binder } => format!(
            "the fans that share {} may come to copy themselves",
            variable(binder)
        ),
    };
    Some(format!("the term has no certificate: {cause}"))
}
