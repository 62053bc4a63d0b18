//! The profiling run, for profile-guided optimisation. The program is built as instrumented bytecode and run
//! for a fixed number of interactions, and its [`counters`] are read into a [`Profile`].
//!
//! The run's result is thrown away. The counts depend only on the source and the input, never on time, so a
//! compile is reproducible.

use std::fmt;

use super::emit::{self, counters};
use super::module::assemble;
use super::options::NeedOptions;
use super::sites::Sites;
use super::specialise::Profile;
use crate::base::term::Terms;
use crate::contract::format::Format;
use crate::ir::{Module, interpret};

/// The input for a program that ends early on empty input, as one does that only prints its usage. It mixes
/// words, digits, brackets and punctuation, to reach many branches of whatever reads it.
const SAMPLE: &[u8] = b"one two (three 4) 5 + 67 = x;\n\"Eight, nine\" [10] {y}.\n";
/// How many copies of [`SAMPLE`] the program reads. A round guess: enough for the loop over the input to
/// outweigh the program's start-up.
const SAMPLE_REPEATS: usize = 16;
/// A run on empty input has ended early if it took under one part in this many of the interactions that it
/// was allowed. A round guess.
const EARLY_END_DIVISOR: u64 = 4;

/// Builds and runs a program that counts its rules and calls. An error is the reason for the failure, which
/// `--check` prints.
pub trait Profiler {
    /// Makes `program` ready to be run, any number of times.
    fn load(&mut self, program: Module) -> Result<(), String>;
    /// Runs the program on `input` until it ends or has done `interactions`. Returns the bytes of its
    /// counters.
    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String>;
}

/// Runs the program in the IR's interpreter, for a run that is too short to repay a compile.
#[derive(Default)]
pub struct InterpretedProfiler(Module);

impl Profiler for InterpretedProfiler {
    fn load(&mut self, program: Module) -> Result<(), String> {
        self.0 = program;
        Ok(())
    }

    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String> {
        interpret(&self.0, input, interactions).ok_or_else(|| "it is too large".to_owned())
    }
}

/// What a profiling run has read. It displays as the end of the `rules:` line of `--check`.
#[derive(Clone, Copy)]
pub enum ProfiledInputs {
    /// The term takes no input.
    None,
    Empty,
    /// First empty input, and then [`SAMPLE`].
    Sample,
    /// The files of `--train`.
    Training,
}

/// Profiles the program for up to `interactions` on each input of `--train`. Without `--train`, that bound is
/// for all the runs together. An error is the reason why there is no profile.
pub fn run_profile(
    terms: &Terms,
    sites: &Sites,
    options: &NeedOptions,
    profiler: &mut dyn Profiler,
    interactions: u64,
) -> Result<(Profile, ProfiledInputs), String> {
    if sites.sites.len() > counters::MAX_SITES {
        return Err("there are too many to count".to_owned());
    }
    profiler.load(Module {
        // The result is thrown away, so only its size is printed.
        format: Format::Size,
        ..assemble(terms, options, emit::profiling_engine(sites))
    })?;
    let mut profile = Profile::new(sites);
    let mut run = |input: &[u8], interactions| {
        counters::read(&profiler.run(input, interactions)?, sites, &mut profile);
        Ok::<_, String>(profile.total())
    };
    let inputs = if options.training.is_empty() {
        let done = run(&[], interactions)?;
        match options.io {
            None => ProfiledInputs::None,
            Some(_) if done >= interactions / EARLY_END_DIVISOR => ProfiledInputs::Empty,
            Some(_) => {
                run(&SAMPLE.repeat(SAMPLE_REPEATS), interactions - done)?;
                ProfiledInputs::Sample
            }
        }
    } else {
        for input in options.training {
            run(input, interactions)?;
        }
        ProfiledInputs::Training
    };
    Ok((profile, inputs))
}

impl fmt::Display for ProfiledInputs {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            ProfiledInputs::None => "",
            ProfiledInputs::Empty => " on empty input",
            ProfiledInputs::Sample => " on empty input and on a sample of text",
            ProfiledInputs::Training => " on the training input",
        })
    }
}
