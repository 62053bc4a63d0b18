//! Wraps the engine that [`emit`](super::emit) has written in an IR [`Module`], with a job for each term.

use super::emit::Emitted;
use super::options::NeedOptions;
use crate::base::term::Terms;
use crate::contract::abi::signal;
use crate::ir::{Io, Job, Module};

/// The number of the source's first free variable. With `--io`, the numbers below it go to the [`signal`]s,
/// the reserved free variables that spell the program's output.
pub fn first_free(io: Option<Io>) -> u32 {
    io.map_or(0, |_| signal::COUNT as u32)
}

/// The module whose only engine is the `emitted` one.
pub fn assemble(terms: &Terms, options: &NeedOptions, emitted: Emitted) -> Module {
    let job = |(start, &root)| Job {
        starts: vec![Some(start)],
        first_engine: 0,
        parts: Vec::new(),
        free: terms.free_variables(root),
    };
    // The signals come first among the free variables, and have no names.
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
        ..Module::default()
    }
}
