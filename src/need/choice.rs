//! Chooses the rules that get code. The back end's time goes with the amount of code, so a large
//! program gets a fixed amount, for the rules that a rehearsal finds to run most.

use std::fmt;

use super::emit::{self, KINDS, tally};
use super::plan::{self, Plan, Profile};
use super::sites::Sites;
use super::{Options, Tier, program, tune};
use crate::format::Format;
use crate::ir::Program;
use crate::term::Terms;

/// The interactions of a rehearsal, and of one on each input that the user gives.
const REHEARSED: u64 = 4_000_000;
pub const TRAINED: u64 = 50_000_000;
/// A rehearsal in which fewer rules run has shown nothing.
const TOO_SHORT: u64 = 20_000;
/// What a program reads if it ends early on empty input, as one does that only prints its usage.
const SAMPLE: &[u8] = b"one two (three 4) 5 + 67 = x;\n\"Eight, nine\" [10] {y}.\n";

/// Runs a program on an input for at most so many interactions, and gives its tally, or the reason
/// why it cannot.
pub trait Stage {
    fn load(&mut self, program: &Program) -> Result<(), String>;
    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String>;
}

/// How the rules were chosen.
pub enum Basis {
    Asked(Tier),
    /// There is room for them all.
    Fits,
    /// By so many interactions, on the inputs named.
    Rehearsed(u64, &'static str),
    /// The rehearsal was of no use, for this reason.
    Guessed(String),
}

pub struct Choice {
    pub plan: Plan,
    pub basis: Basis,
    sites: usize,
}

/// The statements of code that a source of so many nodes gets by a guess. A program of ordinary size
/// fits whole. A large one must compile quickly, and a guess would spend most of its code in vain.
fn guessed_budget(nodes: usize, level: u8) -> usize {
    let budget = 60 * (4_000_000 / nodes.max(1)).clamp(350, 1500);
    if level < 3 { budget } else { 20 * budget }
}

/// The same by a measurement, which makes good use of a little. A huge source takes so long to read
/// that more hardly shows.
fn measured_budget(nodes: usize, level: u8) -> usize {
    let budget = (nodes / 100).clamp(tune("BUDGET", 16_000), 264_000);
    if level < 3 { budget } else { 10 * budget }
}

pub fn choose(terms: &Terms, sites: &Sites, options: &Options, stage: &mut dyn Stage) -> Choice {
    let (nodes, level) = (terms.nodes.len(), options.level);
    let by_guess = |budget| plan::plan(sites, &plan::guess(sites, budget), budget, level > 0);
    let budget = guessed_budget(nodes, level);
    let (plan, basis) = match options.tier {
        Some(Tier::Table) => (Plan::default(), Basis::Asked(Tier::Table)),
        // A site has fewer kinds than a sixtieth of its cost, and a few kinds are fixed.
        Some(Tier::Native) => (by_guess(60 * (KINDS as usize - 16)), Basis::Asked(Tier::Native)),
        None if options.training.is_empty() && plan::fits(sites, tune("FIT", budget)) => {
            (by_guess(budget), Basis::Fits)
        }
        None => match rehearse(terms, sites, options, stage) {
            Ok((profile, inputs)) => {
                let plan = plan::plan(sites, &profile, measured_budget(nodes, level), level > 0);
                (plan, Basis::Rehearsed(profile.total(), inputs))
            }
            Err(reason) => (by_guess(budget), Basis::Guessed(reason)),
        },
    };
    Choice {
        plan,
        basis,
        sites: sites.sites.len(),
    }
}

/// The profile and what it was taken on, or the reason why there is none.
fn rehearse(
    terms: &Terms,
    sites: &Sites,
    options: &Options,
    stage: &mut dyn Stage,
) -> Result<(Profile, &'static str), String> {
    if sites.sites.len() > tally::MAX_ENTRIES {
        return Err("there are too many to count".to_owned());
    }
    let rehearsal = Program {
        format: Format::Size,
        ..program(terms, options, emit::engine(sites, None))
    };
    stage.load(&rehearsal)?;
    drop(rehearsal);
    let mut profile = Profile::new(sites.sites.len());
    let mut run = |input: &[u8], interactions| {
        tally::read(&stage.run(input, interactions)?, sites, &mut profile);
        Ok::<_, String>(profile.total())
    };
    let mut inputs = "";
    for input in &options.training {
        run(input, TRAINED)?;
        inputs = " on the training input";
    }
    if options.training.is_empty() {
        let all = tune("REH", REHEARSED as usize) as u64;
        let done = run(&[], all)?;
        if options.io.is_some() {
            inputs = " on empty input";
            if done < all / 4 {
                run(SAMPLE, all - done)?;
                inputs = " on empty input and on two lines of text";
            }
        }
    }
    if std::env::var("DBG2").is_ok() { profile.dump(sites); }
    match profile.total() < TOO_SHORT {
        true => Err("the rehearsal ended at once".to_owned()),
        false => Ok((profile, inputs)),
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (native, all) = (self.plan.sites().len(), self.sites);
        match &self.basis {
            Basis::Asked(Tier::Table) => write!(f, "tables for all {all}, as asked"),
            Basis::Asked(Tier::Native) => write!(f, "code for {native} of {all}, as asked"),
            Basis::Fits => write!(f, "code for all {all}, as they fit"),
            Basis::Rehearsed(count, inputs) => write!(
                f,
                "code for {native} of {all}, by a rehearsal of {count} interactions{inputs}"
            ),
            Basis::Guessed(reason) => {
                write!(f, "code for {native} of {all}, by a static guess, as {reason}")
            }
        }
    }
}
