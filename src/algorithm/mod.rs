//! The algorithms, each of which makes an interaction system and a first net of a term.

pub mod certificate;
mod need;

pub use need::Tier;

use clap::ValueEnum;

use crate::abi::signal;
use crate::diagnostic::Diagnostic;
use crate::ir::{Io, Job, Program};
use crate::term::{Id, Terms};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Algorithm {
    /// `need`, raced by `abstract` where that is certified to be right
    #[default]
    Auto,
    /// Call-by-need, with rules generated from the term
    Need,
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
    _warnings: &mut Vec<Diagnostic>,
) -> Result<Program, Diagnostic> {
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

pub fn explain(_terms: &Terms, _root: Id, _options: &Options) -> String {
    "need".to_owned()
}
