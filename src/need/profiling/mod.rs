//! The profiling run, for profile-guided optimisation. The program is written as instrumented bytecode, and
//! run in mlcc's own process for a bounded number of interactions. Its [`counters`] are read into a [`Profile`].
//!
//! A bounded run sees only the start of a long job, so two things stand in for the rest:
//!
//! - The job's last interactions are taken for a sample of its future, and count many times over.
//! - The job is then [abandoned](emit::abandon), and the work that it has yet to start is sampled in the same
//!   way. That is the later parts of the result, and the branches of the outermost tests.
//!
//! ```text
//! term       f (slow-test yes no) quick long
//! jobs       the term, cut off in slow-test;  yes;  no;  quick;  long, cut off
//! ```
//!
//! The result is thrown away. The counts depend only on the source and the input, never on time, so a compile
//! is reproducible.

#[expect(
    unsafe_code,
    reason = "it calls the engine's code, and gives it memory"
)]
mod instance;

use std::collections::VecDeque;
use std::fmt;

use super::emit::{self, counters};
use super::options::NeedOptions;
use super::sites::Sites;
use super::specialise::Profile;
use instance::{ProfilingInstance, Progress, Root};

/// The input for a program that ends early on empty input, as one does that only prints its usage. It mixes
/// words, digits, brackets and punctuation, to reach many branches of whatever reads it.
const SAMPLE: &[u8] = b"one two (three 4) 5 + 67 = x;\n\"Eight, nine\" [10] {y}.\n";
/// How many copies of [`SAMPLE`] the program reads. A round guess: enough for the loop over the input to
/// outweigh the program's start-up.
const SAMPLE_REPEATS: usize = 16;
/// A run on empty input has ended early if it took under one part in this many of the interactions that it
/// was allowed. A round guess.
const EARLY_END_DIVISOR: u64 = 4;

/// The bytes of heap and stack that a run may take for each interaction that it is allowed. Few programs keep
/// so much alive. A run that reaches the limit still gives its counts so far.
const BYTES_PER_INTERACTION: usize = 16;
/// The least and the most of that limit, in bytes. They are round values.
const MEMORY: (usize, usize) = (16 << 20, 256 << 20);

/// The last one in this many of a long job's interactions are the sample of its future. A round guess: a
/// shorter sample may miss a part of a long loop, and a longer one may still hold the start-up.
const SAMPLE_DIVISOR: u64 = 4;
/// A job that is cut off is taken to have this many times as much still to do. A round guess. A branch, which the
/// real run may never take, is taken to have only as much again.
const FUTURE_FACTOR: u64 = 4;
/// An abandoned job's outermost branches are queued until this many jobs wait. A round guess: those further in
/// belong to the loop that has been sampled already.
const BRANCH_ROOM: usize = 5;
/// The most later jobs of one run. With more, each would get too little to show its loops.
const MAX_LATER_JOBS: usize = 32;
/// A later job is abandoned once it has written this many tokens, and counts only for what it did. Such a branch
/// is most likely a recursive function, which was never meant to be read back and has no normal form.
const MAX_LATER_TOKENS: usize = 4096;
/// A job that has not made a call within this many interactions cannot be abandoned. It is only reading back.
const ABANDONING_INTERACTIONS: u64 = 10_000;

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

/// What a profiling run has found.
pub struct ProfilingRun {
    pub profile: Profile,
    pub inputs: ProfiledInputs,
    /// How many interactions it made.
    pub interactions: u64,
    /// Whether the program takes no input and ran to its end, so that the profile is exact.
    pub is_whole: bool,
}

/// Profiles the program for about `allowed` interactions on each input of `--train`. Without `--train`, that bound
/// is for all inputs together. A program with no input spends half of them on the work that it starts later.
/// None if there are too many sites to count.
pub fn run_profile(sites: &Sites, options: &NeedOptions, allowed: u64) -> Option<ProfilingRun> {
    if sites.sites.len() > counters::MAX_SITES {
        return None;
    }
    let (program, words) = emit::profiling_engine(sites);
    let memory = (BYTES_PER_INTERACTION * allowed as usize).clamp(MEMORY.0, MEMORY.1);
    let (mut profile, mut interactions, mut is_whole) = (Profile::new(sites), 0, false);
    let mut run = |input: &[u8], allowed| {
        let input = [options.input, input].concat();
        let mut sampler = Sampler {
            instance: ProfilingInstance::new(&program, &words, &input, memory),
            sites,
            profile: &mut profile,
        };
        if options.io.is_some() {
            sampler.run_terms(allowed);
        } else if let Some(unstarted) = sampler.run_terms(allowed / 2) {
            sampler.run_later_jobs(unstarted, allowed / 2);
        } else {
            is_whole = true;
        }
        interactions += sampler.instance.interactions;
        sampler.instance.interactions
    };
    let inputs = if options.training.is_empty() {
        let done = run(&[], allowed);
        match options.io {
            None => ProfiledInputs::None,
            Some(_) if done >= allowed / EARLY_END_DIVISOR => ProfiledInputs::Empty,
            Some(_) => {
                run(&SAMPLE.repeat(SAMPLE_REPEATS), allowed - done);
                ProfiledInputs::Sample
            }
        }
    } else {
        options
            .training
            .iter()
            .for_each(|input| _ = run(input, allowed));
        ProfiledInputs::Training
    };
    Some(ProfilingRun {
        profile,
        inputs,
        interactions,
        is_whole,
    })
}

/// One run of the program, on one input.
struct Sampler<'a> {
    instance: ProfilingInstance<'a>,
    sites: &'a Sites,
    profile: &'a mut Profile,
}

impl Sampler<'_> {
    /// Runs the program's terms in turn, for `allowed` interactions in all. None if they all end. Otherwise
    /// the current job may be unfinished, and this gives the terms that have not been started.
    fn run_terms(&mut self, allowed: u64) -> Option<VecDeque<Root>> {
        let mut terms: VecDeque<Root> = (0..self.sites.roots.len()).map(Root::Term).collect();
        let mut is_done = true;
        while is_done
            && let left @ 1.. = allowed.saturating_sub(self.instance.interactions)
            && let Some(term) = terms.pop_front()
        {
            self.instance.begin(term);
            is_done = self.sample(left, usize::MAX, FUTURE_FACTOR * allowed);
        }
        self.record(1);
        (!is_done || !terms.is_empty()).then_some(terms)
    }

    /// Abandons the current job. Then samples what it drops and the unstarted `terms`, for `allowed` interactions
    /// in all. Each job gets an equal share of what is left.
    fn run_later_jobs(&mut self, terms: VecDeque<Root>, allowed: u64) {
        let end = self.instance.interactions + allowed;
        // Each job, and whether the real run is sure to do it. That is not so within a branch.
        let mut jobs: VecDeque<(Root, bool)> = (terms.into_iter().take(MAX_LATER_JOBS))
            .map(|term| (term, true))
            .collect();
        let mut is_sure = true;
        for count in 0..MAX_LATER_JOBS {
            if !self.abandon() {
                return;
            }
            let (parts, branches) = (&mut self.instance.parts, &mut self.instance.branches);
            // Of too many parts, those at both ends are kept.
            let (room, all) = (MAX_LATER_JOBS - count - jobs.len(), parts.len());
            if all > room {
                parts.drain(room / 2..all - room.div_ceil(2));
            }
            jobs.extend(parts.drain(..).map(|part| (Root::Cell(part), is_sure)));
            let room = BRANCH_ROOM
                .min(MAX_LATER_JOBS - count)
                .saturating_sub(jobs.len());
            let outermost = branches.drain(..).rev().take(room);
            jobs.extend(outermost.map(|branch| (Root::Cell(branch), false)));
            let Some(job) = jobs.pop_front() else { return };
            // One share is kept for what this job may drop.
            let share = end.saturating_sub(self.instance.interactions) / (jobs.len() as u64 + 2);
            is_sure = job.1;
            self.instance.begin(job.0);
            let factor = if is_sure { FUTURE_FACTOR } else { 1 };
            if self.sample(share, MAX_LATER_TOKENS, factor * share) {
                self.record(1);
            }
        }
    }

    /// Runs the current job for about `allowed` interactions, or until it has written so many `tokens`, and says
    /// whether it has ended. If it runs out of interactions, it is taken to have `future` more to make. The counts of a
    /// job that has ended may be left for the caller to record, as that takes a pass over all the counters.
    fn sample(&mut self, allowed: u64, tokens: usize, future: u64) -> bool {
        let length = allowed / SAMPLE_DIVISOR;
        if self.run(allowed - length, tokens) == Progress::Done {
            return true;
        }
        self.record(1);
        let start = self.instance.interactions;
        let is_done = self.run(length, tokens) == Progress::Done;
        let length = self.instance.interactions - start;
        let goes_on = !is_done && self.instance.written < tokens;
        self.record(1 + if goes_on { future / length.max(1) } else { 0 });
        is_done
    }

    /// Runs the current job until it ends, has made `allowed` more interactions, or has written so many `tokens`.
    fn run(&mut self, allowed: u64, tokens: usize) -> Progress {
        let end = self.instance.interactions + allowed;
        loop {
            let progress = self.instance.advance();
            let goes_on = self.instance.interactions < end && self.instance.written < tokens;
            if progress != Progress::Paused || !goes_on {
                return progress;
            }
        }
    }

    /// Ends the current job if it is unfinished, and says whether another can start.
    fn abandon(&mut self) -> bool {
        self.instance.abandon();
        let progress = self.run(ABANDONING_INTERACTIONS, usize::MAX);
        self.record(0);
        progress == Progress::Done
    }

    /// Moves the counts so far to the profile, each multiplied by `weight`.
    fn record(&mut self, weight: u64) {
        counters::drain(self.instance.counters(), self.sites, self.profile, weight);
    }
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
