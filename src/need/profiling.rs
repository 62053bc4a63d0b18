//! Runs a program from tables for a fixed number of interactions, to count what its rules do. The
//! counts depend only on the source and the input, and no result is kept.

use std::fmt;

use super::emit::{self, counters};
use super::plan::Profile;
use super::sites::Sites;
use super::{NeedOptions, program};
use crate::base::term::Terms;
use crate::contract::format::Format;
use crate::ir::{Module, interpret};

/// What a program reads if it ends early on empty input, as one does that only prints its usage.
const SAMPLE: &[u8] = b"one two (three 4) 5 + 67 = x;\n\"Eight, nine\" [10] {y}.\n";
const SAMPLE_REPEATS: usize = 16;

/// Where a rehearsal is compiled and run. An error is the reason why that cannot be done.
pub trait Profiler {
    fn load(&mut self, program: Module) -> Result<(), String>;
    /// Runs the program for at most so many interactions, and gives its counters.
    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String>;
}

/// For a rehearsal too brief to be worth compiling.
#[derive(Default)]
pub struct Interpreted(Module);

impl Profiler for Interpreted {
    fn load(&mut self, program: Module) -> Result<(), String> {
        self.0 = program;
        Ok(())
    }

    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String> {
        interpret(&self.0, input, interactions).ok_or_else(|| "it is too large".to_owned())
    }
}

/// What a rehearsal has read.
#[derive(Clone, Copy)]
pub enum Inputs {
    /// The term takes no input.
    None,
    Empty,
    Sample,
    Training,
}

/// The profile of so many `interactions` on each input, or the reason why there is none.
pub fn run_profile(
    terms: &Terms,
    sites: &Sites,
    options: &NeedOptions,
    profiler: &mut dyn Profiler,
    interactions: u64,
) -> Result<(Profile, Inputs), String> {
    if sites.sites.len() > counters::MAX_SITES {
        return Err("there are too many to count".to_owned());
    }
    profiler.load(Module {
        format: Format::Size,
        ..program(terms, options, emit::engine(sites, None))
    })?;
    let mut profile = Profile::new(sites);
    let mut run = |input: &[u8], interactions| {
        counters::read(&profiler.run(input, interactions)?, sites, &mut profile);
        Ok::<_, String>(profile.total())
    };
    let inputs = if options.training.is_empty() {
        let done = run(&[], interactions)?;
        match options.io {
            None => Inputs::None,
            Some(_) if done >= interactions / 4 => Inputs::Empty,
            Some(_) => {
                run(&SAMPLE.repeat(SAMPLE_REPEATS), interactions - done)?;
                Inputs::Sample
            }
        }
    } else {
        for input in options.training {
            run(input, interactions)?;
        }
        Inputs::Training
    };
    Ok((profile, inputs))
}

impl fmt::Display for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Inputs::None => "",
            Inputs::Empty => " on empty input",
            Inputs::Sample => " on empty input and on a sample of text",
            Inputs::Training => " on the training input",
        })
    }
}
