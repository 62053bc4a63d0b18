//! The algorithms, each of which makes an interaction system and a first net of a term.

mod abstract_;
mod auto;
mod certificate;
mod closed;
mod encode;
mod fans;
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
use crate::need::{self, Profiler};
use crate::net::System;
use certificate::{BUDGET, Verdict, certify};

impl Algorithm {
    /// Whether `need` takes every term.
    pub(crate) fn uses_need(self) -> bool {
        matches!(self, Self::Auto | Self::Need)
    }
}

#[derive(Clone, Debug)]
pub struct AlgorithmOptions<'a> {
    pub algorithm: Algorithm,
    /// Whether `abstract` takes a term that has no certificate.
    pub unchecked: bool,
    pub need: need::NeedOptions<'a>,
}

pub fn lower(
    terms: &Terms,
    options: &AlgorithmOptions,
    profiler: &mut dyn Profiler,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Module, Diagnostic> {
    match options.algorithm {
        Algorithm::Auto => auto::lower(terms, &options.need, profiler),
        Algorithm::Need => Ok(need::lower(terms, &options.need, profiler)),
        fixed => Ok(machine::program(
            &system(terms, options, warnings)?,
            &spelling(fixed),
        )),
    }
}

/// The rules of the algorithm, with a first net for each term.
pub fn system(
    terms: &Terms,
    options: &AlgorithmOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<System, Diagnostic> {
    let roots = &terms.roots;
    match options.algorithm {
        Algorithm::Auto | Algorithm::Need => need::system(terms, options.need.level),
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

/// For each term, the algorithm that it gets and why. `variable` describes that of an abstraction.
pub fn explain(
    terms: &Terms,
    options: &AlgorithmOptions,
    variable: impl Fn(TermId) -> String,
) -> Vec<String> {
    let all = |reason: String| vec![reason; terms.roots.len()];
    match options.algorithm {
        _ if options.need.io.is_some() => all("need, which alone reads input on demand".to_owned()),
        Algorithm::Auto => {
            let races = auto::races(terms, &mut parts::Finder::new(terms));
            races
                .iter()
                .map(|race| rivals(race.as_ref(), &variable))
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

fn rivals(race: Option<&auto::Race>, variable: impl Fn(TermId) -> String) -> String {
    let Some(race) = race else {
        return "need, as the lines before it have taken all the room for rivals".to_owned();
    };
    let Some(fault) = fault(race.verdict, variable) else {
        return "need and abstract, in a race, as the term is certified".to_owned();
    };
    match (race.has_optimal, race.parts.len()) {
        (false, _) => format!("need, as {fault}"),
        (true, 0) => format!("need and optimal, in a race, as {fault}"),
        (true, parts) => format!(
            "need and optimal, in a race, with abstract on its certified parts ({parts}), as {fault}"
        ),
    }
}

fn fault(verdict: Verdict, variable: impl Fn(TermId) -> String) -> Option<String> {
    let cause = match verdict {
        Verdict::Certified => return None,
        Verdict::TooLarge => {
            format!("with its macros inlined, it has over {BUDGET} nodes to check")
        }
        Verdict::Unstratified { binder } => format!(
            "the fans that share {} may come to copy themselves",
            variable(binder)
        ),
    };
    Some(format!("the term has no certificate: {cause}"))
}
