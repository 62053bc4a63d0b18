//! Chooses the rules that get code. The back end's time goes with the amount of code, so a large
//! program gets a fixed amount, for the rules that a rehearsal finds to run most.

use std::fmt;

use super::emit::{self, KINDS, tally};
use super::plan::{self, Brief, Plan, Profile};
use super::sites::Sites;
use super::{Options, Tier, program, tune};
use crate::format::Format;
use crate::ir::{Program, interpret};
use crate::term::Terms;

/// The interactions of a rehearsal: of a program that fits, of a large one, and of one on each input
/// that the user gives.
const BRIEF: u64 = 100_000;
const LONG: u64 = 8_000_000;
pub const TRAINED: u64 = 50_000_000;
/// A large program's rehearsal has shown nothing if fewer rules than this have run.
const TOO_SHORT: u64 = 20_000;
/// What a program reads if it ends early on empty input, as one does that only prints its usage.
const SAMPLE: &[u8] = b"one two (three 4) 5 + 67 = x;\n\"Eight, nine\" [10] {y}.\n";

/// Where a rehearsal is compiled and run. An error is the reason why that cannot be done.
pub trait Stage {
    fn load(&mut self, program: Program) -> Result<(), String>;
    /// Runs the program for at most so many interactions, and gives its tally.
    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String>;
}

/// For a rehearsal too brief to be worth compiling.
#[derive(Default)]
struct Interpreted(Program);

impl Stage for Interpreted {
    fn load(&mut self, program: Program) -> Result<(), String> {
        self.0 = program;
        Ok(())
    }

    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String> {
        interpret(&self.0, input, interactions).ok_or_else(|| "it is too large".to_owned())
    }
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
    let (nodes, level, count) = (terms.nodes.len(), options.level, sites.sites.len());
    let (unmeasured, none) = (Profile::new(sites), vec![false; count]);
    let brief = Brief {
        sites,
        profile: &unmeasured,
        chosen: &none,
        optimise: level > 0,
    };
    let budget = match options.tier {
        // A site has fewer kinds than a sixtieth of its cost, and a few kinds are fixed.
        Some(Tier::Native) => 60 * (KINDS as usize - 16),
        _ => tune("FIT", guessed_budget(nodes, level)),
    };
    let chosen = &plan::guess(sites, vec![true; count], budget);
    let guess = || Brief { chosen, ..brief }.plan(1, 0);
    let fits = options.tier.is_some() || plan::fits(sites, budget);
    let rehearsal = match (options.tier, &options.training[..]) {
        (Some(Tier::Table), _) => Err(String::new()),
        (_, [_, ..]) => rehearse(terms, sites, options, stage, TRAINED),
        _ if !fits => rehearse(terms, sites, options, stage, tune("REH", LONG as usize) as u64),
        _ if level == 0 => Err(String::new()),
        _ => rehearse(terms, sites, options, &mut Interpreted::default(), tune("BRIEF", BRIEF as usize) as u64),
    };
    let room = measured_budget(nodes, level);
    let (plan, basis) = match rehearsal {
        _ if options.tier == Some(Tier::Table) => (Plan::default(), Basis::Asked(Tier::Table)),
        rehearsal if fits => {
            let profile = rehearsal.as_ref().map_or(&unmeasured, |(profile, _)| profile);
            let least = (profile.total() / tune("PART", 256) as u64).max(32);
            let brief = Brief { profile, chosen, ..brief };
            (brief.plan(least, room), options.tier.map_or(Basis::Fits, Basis::Asked))
        }
        Ok((profile, _)) if profile.total() < TOO_SHORT => {
            (guess(), Basis::Guessed("the rehearsal ended at once".to_owned()))
        }
        Ok((profile, inputs)) => {
            let (brief, least) = (Brief { profile: &profile, ..brief }, (profile.total() >> 17).max(8));
            let mut plan = brief.plan(least, room);
            // The rehearsal may have seen only the start of the program.
            if plan.cost < room / 2 {
                let unseen = profile.runs.iter().map(|&runs| runs < least).collect();
                let chosen = &plan::guess(sites, unseen, room - plan.cost);
                plan = Brief { chosen, ..brief }.plan(least, 2 * room);
            }
            (plan, Basis::Rehearsed(profile.total(), inputs))
        }
        Err(reason) => (guess(), Basis::Guessed(reason)),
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
    all: u64,
) -> Result<(Profile, &'static str), String> {
    if sites.sites.len() > tally::MAX_ENTRIES {
        return Err("there are too many to count".to_owned());
    }
    let rehearsal = Program {
        format: Format::Size,
        ..program(terms, options, emit::engine(sites, None))
    };
    stage.load(rehearsal)?;
    let mut profile = Profile::new(sites);
    let mut run = |input: &[u8], interactions| {
        tally::read(&stage.run(input, interactions)?, sites, &mut profile);
        Ok::<_, String>(profile.total())
    };
    let mut inputs = "";
    for input in &options.training {
        run(input, all)?;
        inputs = " on the training input";
    }
    if options.training.is_empty() {
        let done = run(&[], all)?;
        if options.io.is_some() {
            inputs = " on empty input";
            if done < all / 4 {
                run(&SAMPLE.repeat(16), all - done)?;
                inputs = " on empty input and on a sample of text";
            }
        }
    }
    Ok((profile, inputs))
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
