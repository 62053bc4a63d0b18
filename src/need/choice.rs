//! Chooses the rules that get code. The back end's time goes with the amount of code, so a large
//! program gets a fixed amount, for the rules that a rehearsal finds to run most.

use std::fmt;

use super::NeedOptions;
use super::limits::MAX_KINDS;
use super::plan::{self, Brief, Plan, Profile, UNIT_COST};
use super::profiling::{Inputs, Interpreted, Profiler, run_profile};
use super::sites::Sites;
use crate::base::term::Terms;
use crate::choices::Tier;

/// The interactions of a rehearsal: of a program that fits, of a large one, and of one on each input
/// that the user gives.
const BRIEF: u64 = 30_000;
const LONG: u64 = 8_000_000;
pub const TRAINED: u64 = 50_000_000;
/// A large program's rehearsal has shown nothing if fewer rules than this have run.
const TOO_SHORT: u64 = 20_000;
/// The statements that `--tier native` may take. A site has no more kinds than units of cost, and
/// the constructors that are only tested for have a few hundred.
const UNLIMITED: usize = UNIT_COST * (MAX_KINDS - 1000);

/// How the rules were chosen.
enum Basis {
    Asked(Tier),
    /// There is room for them all.
    Fits,
    /// By so many interactions.
    Profiled(u64, Inputs),
    /// The rehearsal was of no use, for this reason.
    Guessed(String),
}

pub struct Choice {
    pub plan: Plan,
    basis: Basis,
    sites: usize,
}

/// How many statements of code a source gets.
struct Budget {
    /// By a guess. A program of ordinary size fits whole, but in a large one most of it is in vain.
    guessed: usize,
    /// By a rehearsal. A huge source takes so long to read that more hardly shows.
    measured: usize,
}

impl Budget {
    fn new(nodes: usize, level: u8) -> Self {
        let guessed = UNIT_COST * (4_000_000 / nodes.max(1)).clamp(350, 1500);
        let measured = (nodes / 100).clamp(32_000, 100_000).max(guessed);
        let factor = if level < 3 { 1 } else { 20 };
        Self {
            guessed: factor * guessed,
            measured: factor * measured,
        }
    }
}

pub fn choose(
    terms: &Terms,
    sites: &Sites,
    options: &NeedOptions,
    profiler: &mut dyn Profiler,
) -> Choice {
    let budget = Budget::new(terms.nodes.len(), options.level);
    let count = sites.sites.len();
    let (unmeasured, none) = (Profile::new(sites), sites.sites.each(false));
    let brief = Brief {
        sites,
        profile: &unmeasured,
        chosen: &none,
        optimise: options.level > 0,
    };
    let guess = |budget| plan::guess(sites, sites.sites.each(true), budget);
    let is_trained = !options.training.is_empty();
    let mut staged = || {
        run_profile(
            terms,
            sites,
            options,
            profiler,
            if is_trained { TRAINED } else { LONG },
        )
    };

    let (plan, basis) = if options.tier == Some(Tier::Table) {
        (Plan::default(), Basis::Asked(Tier::Table))
    } else if options.tier.is_some() || plan::fits(sites, budget.guessed) {
        // Every rule gets code, and the rehearsal only says how far to specialise it.
        let rehearsal = match options.level {
            _ if is_trained => staged().ok(),
            0 => None,
            _ => run_profile(terms, sites, options, &mut Interpreted::default(), BRIEF).ok(),
        };
        let brief = Brief {
            profile: rehearsal
                .as_ref()
                .map_or(&unmeasured, |(profile, _)| profile),
            chosen: &guess(UNLIMITED),
            ..brief
        };
        let total = brief.profile.total();
        let basis = match (options.tier, &rehearsal) {
            (Some(tier), _) => Basis::Asked(tier),
            (_, &Some((_, inputs))) if is_trained => Basis::Profiled(total, inputs),
            _ => Basis::Fits,
        };
        (
            brief.plan((total / 256).max(32), budget.measured / 8),
            basis,
        )
    } else {
        let long_enough = |(profile, inputs): (Profile, Inputs)| match profile.total() {
            ..TOO_SHORT => Err("the rehearsal ended at once".to_owned()),
            _ => Ok((profile, inputs)),
        };
        match staged().and_then(long_enough) {
            Ok((profile, inputs)) => {
                let plan = by_measure(
                    Brief {
                        profile: &profile,
                        ..brief
                    },
                    &budget,
                );
                (plan, Basis::Profiled(profile.total(), inputs))
            }
            Err(reason) => {
                let chosen = &guess(budget.guessed);
                (Brief { chosen, ..brief }.plan(1, 0), Basis::Guessed(reason))
            }
        }
    };
    Choice {
        plan,
        basis,
        sites: count,
    }
}

/// Code for what ran most. If that leaves room, the rehearsal may have seen only a part of the
/// program, and the room goes to a guess.
fn by_measure(brief: Brief, budget: &Budget) -> Plan {
    let least = (brief.profile.total() >> 17).max(8);
    let plan = brief.plan(least, budget.measured);
    if plan.cost > budget.measured / 2 {
        return plan;
    }
    let unseen = brief
        .profile
        .runs
        .iter()
        .map(|&runs| runs < least)
        .collect();
    let room = budget.guessed.min(budget.measured - plan.cost);
    let chosen = &plan::guess(brief.sites, unseen, room);
    Brief { chosen, ..brief }.plan(least, budget.measured)
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (native, all) = (self.plan.sites.len(), self.sites);
        match &self.basis {
            Basis::Asked(Tier::Table) => write!(f, "tables for all {all}, as asked"),
            Basis::Asked(Tier::Native) => write!(f, "code for {native} of {all}, as asked"),
            Basis::Fits => write!(f, "code for all {all}, as they fit"),
            Basis::Profiled(count, inputs) => write!(
                f,
                "code for {native} of {all}, by a rehearsal of {count} interactions{inputs}"
            ),
            Basis::Guessed(reason) => {
                write!(
                    f,
                    "code for {native} of {all}, by a static guess, as {reason}"
                )
            }
        }
    }
}
