//! The algorithms, each of which makes an interaction system and a first net of a term.

mod abstract_;
pub mod certificate;
mod closed;
mod encode;
mod fans;
mod need;
mod optimal;
mod paper;

pub use need::Tier;

use clap::ValueEnum;

use crate::abi::signal;
use crate::diagnostic::Diagnostic;
use crate::ir::{Io, Job, Program};
use crate::net::{self, System};
use crate::term::{Id, Terms};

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
    fn name(self) -> String {
        let value = self.to_possible_value().expect("no algorithm is hidden");
        value.get_name().to_owned()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub algorithm: Algorithm,
    pub level: u8,
    /// Whether `abstract` takes a term that has no certificate.
    pub unchecked: bool,
    pub io: Option<Io>,
    pub tier: Option<Tier>,
}

pub fn lower(
    terms: Terms,
    options: &Options,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Program, Diagnostic> {
    if !matches!(options.algorithm, Algorithm::Auto | Algorithm::Need) {
        let system = system(&terms, options, warnings)?;
        return Ok(net::program(&system, &options.algorithm.name()));
    }
    let (engine, starts) = need::lower(&terms, options.level, options.io, options.tier);
    let job = |(start, &root)| Job {
        starts: vec![Some(start)],
        free: terms.free_variables(root),
    };
    let jobs = starts.into_iter().zip(&terms.roots).map(job).collect();
    let signals = options.io.map_or(0, |_| signal::COUNT as usize);
    Ok(Program {
        engines: vec![engine],
        jobs,
        names: [vec![String::new(); signals], terms.names].concat(),
        io: options.io,
        ..Program::default()
    })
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
            Err(Diagnostic::error("`need` has no rules to show; choose another algorithm"))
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

pub fn explain(_terms: &Terms, _root: Id, options: &Options) -> String {
    match options.algorithm {
        Algorithm::Auto => Algorithm::Need.name(),
        chosen => chosen.name(),
    }
}
