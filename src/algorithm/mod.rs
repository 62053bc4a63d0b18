//! The algorithms, each of which makes an interaction system and a first net of a term.

mod abstract_;
mod auto;
mod certificate;
mod closed;
mod encode;
mod fans;
mod optimal;
mod paper;

use clap::ValueEnum;

use crate::base::diagnostic::Diagnostic;
use crate::base::term::{Id, Terms};
use crate::ir::Program;
use crate::machine;
use crate::need::{self, Stage};
use crate::net::System;
use certificate::{BUDGET, Verdict, certify};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Algorithm {
    /// `need`, raced by `abstract` where that is certified to be right
    #[default]
    Auto,
    /// Call-by-need, with rules generated from the term
    Need,
    /// The paper's 26 rules
    Paper,
    /// The paper's later revision, by closed reduction
    Closed,
    /// Optimal sharing with no oracle, for terms that have a certificate
    Abstract,
    /// Optimal sharing with levels
    Optimal,
}

impl Algorithm {
    /// Whether `need` takes every term.
    pub fn uses_need(self) -> bool {
        matches!(self, Self::Auto | Self::Need)
    }

    fn name(self) -> String {
        let value = self.to_possible_value().expect("no algorithm is hidden");
        value.get_name().to_owned()
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    pub algorithm: Algorithm,
    /// Whether `abstract` takes a term that has no certificate.
    pub unchecked: bool,
    pub need: need::Options,
}

pub fn lower(
    terms: Terms,
    options: &Options,
    stage: &mut dyn Stage,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Program, Diagnostic> {
    match options.algorithm {
        Algorithm::Auto => auto::lower(&terms, &options.need, stage),
        Algorithm::Need => Ok(need::lower(&terms, &options.need, stage)),
        fixed => Ok(machine::program(
            &system(&terms, options, warnings)?,
            &fixed.name(),
        )),
    }
}

/// The rules of the algorithm, with a first net for each term.
pub fn system(
    terms: &Terms,
    options: &Options,
    warnings: &mut Vec<Diagnostic>,
) -> Result<System, Diagnostic> {
    let roots = &terms.roots;
    match options.algorithm {
        Algorithm::Auto | Algorithm::Need => {
            need::system(terms, options.need.level, options.need.io)
        }
        Algorithm::Paper => paper::encode(terms, roots),
        Algorithm::Closed => closed::encode(terms, roots),
        Algorithm::Abstract => {
            abstract_::admit(terms, options.unchecked, warnings)?;
            abstract_::encode(terms, roots)
        }
        Algorithm::Optimal => optimal::encode(terms, roots),
    }
}

/// The algorithm that a term gets, and why. `variable` describes the variable of an abstraction.
pub fn explain(
    terms: &Terms,
    root: Id,
    options: &Options,
    variable: impl FnOnce(Id) -> String,
) -> String {
    let name = options.algorithm.name();
    if options.need.io.is_some() {
        return "need, which alone reads input on demand".to_owned();
    }
    if !matches!(options.algorithm, Algorithm::Auto | Algorithm::Abstract) {
        return format!("{name}, as asked; it is right on every term");
    }
    let fault = match certify(terms, root) {
        Verdict::Certified if options.algorithm == Algorithm::Auto => {
            return "need and abstract, in a race, as the term is certified".to_owned();
        }
        Verdict::Certified => return "abstract, as asked; the term is certified".to_owned(),
        Verdict::TooLarge => {
            format!("with its macros inlined, it has over {BUDGET} nodes to check")
        }
        Verdict::Unstratified { binder } => {
            format!(
                "the fans that share {} may come to copy themselves",
                variable(binder)
            )
        }
    };
    let choice = match options.algorithm {
        Algorithm::Auto => "need, as",
        _ if options.unchecked => "abstract, which may be wrong, as",
        _ => "none; abstract refuses, as",
    };
    format!("{choice} the term has no certificate: {fault}")
}
