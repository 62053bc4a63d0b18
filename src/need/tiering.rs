//! Decides which rules get native code and which stay bytecode, and calls the specialiser with that
//! decision.
//!
//! The back end's time grows with the amount of code, so each program gets a [`Budget`], which is a number of
//! IR statements.
//!
//! | the program | native code goes to |
//! |---|---|
//! | ends within its profiling run, and is not small | the few rules that ran very often |
//! | fits in the budget, or has `--tier native` | every rule; the profile says how far to specialise |
//! | is larger | the rules that ran most in a profiling run |
//! | is larger, and has no useful profile | the rules that a [static guess](specialise::guess) picks |
//!
//! The specialiser is told two things. The *chosen* sites get code whatever the profile says. Any other rule,
//! or path through several rules, gets code only if it is *hot*: it ran at least a *threshold* number of
//! times in the profiling run.

use std::fmt;

use super::limits::MAX_KINDS;
use super::options::NeedOptions;
use super::profiling::{ProfiledInputs, ProfilingRun, run_profile};
use super::sites::Sites;
use super::specialise::{self, Profile, ResidualProgram, SpecialiserInput, UNIT_COST};
use crate::base::term::Terms;
use crate::choices::Tier;

/// The interactions for which the smallest program is profiled. They take a few milliseconds.
const MIN_INTERACTIONS: u64 = 200_000;
/// How many more a program that fits gets for each site. They take about a tenth of the time that the site's
/// code takes to compile.
const INTERACTIONS_PER_SITE: u64 = 16_000;
/// The interactions for which a large program is profiled. A round guess: a longer run slows the compile, and a
/// shorter one may see only the program's start-up.
const LARGE_INTERACTIONS: u64 = 8_000_000;
/// The interactions for which a program is profiled on each input of `--train`. A round guess, and higher
/// than the default, because the user has chosen to spend compile time on the profile.
pub const TRAINING_INTERACTIONS: u64 = 50_000_000;
/// A large program's profile is thrown away if it has fewer interactions than this. Such a run has most
/// likely ended before the program's real work. A round guess.
const MIN_USEFUL_INTERACTIONS: u64 = 20_000;
/// The budget of `--tier native`, in statements. Its only purpose is to keep within [`MAX_KINDS`]: a site has
/// no more kinds of agent than it has [`UNIT_COST`]s of code. 1,000 kinds are left for the constructors that
/// native code tests for but that have no code themselves. Those need a few hundred kinds.
const NATIVE_TIER_BUDGET: usize = UNIT_COST * (MAX_KINDS - 1000);

// The values from here on are round guesses. They trade compile time for run time, and change no result.

/// In a program that fits, a path is specialised if it ran once in this many interactions. Every rule has
/// code already, so only the hottest paths repay more.
const FITTING_HOT_ONE_IN: u64 = 2048;
/// The fewest runs that make a path hot in a program that fits, so that a tiny run adds no code.
const FITTING_MIN_THRESHOLD: u64 = 32;
/// In a large program, a rule or a path may get code if it ran once in this many interactions. The threshold
/// is low because the alternative is bytecode. The specialiser raises the threshold until the code fits the
/// budget.
const LARGE_HOT_ONE_IN: u64 = 1 << 17;
/// The fewest runs that make a rule hot in a large program, so that code that runs once stays bytecode.
const LARGE_MIN_THRESHOLD: u64 = 8;

/// The fewest runs that make a rule hot in a program that ends within its profiling run. Bytecode makes this many
/// in some tens of microseconds, and the rule's code takes milliseconds to compile.
const SHORT_RUN_THRESHOLD: u64 = 2000;
/// A program with no more statements than this gets code for every rule however short its run, as that code takes
/// about as long to compile as the interpreter of bytecode.
const SMALL_PROGRAM: usize = 100 * UNIT_COST;

/// How the rules for native code were chosen.
enum Basis {
    /// By `--tier`.
    Asked(Tier),
    /// The budget has room for every rule.
    Fits,
    /// By a profile of this many interactions, on these inputs.
    Profiled(u64, ProfiledInputs),
    /// By a static guess. The text says why there was no useful profile.
    Guessed(&'static str),
}

/// The native code that was decided on. It displays as the reason for the decision.
pub struct Tiering {
    pub residual: ResidualProgram,
    basis: Basis,
    /// How many sites the program has.
    sites: usize,
}

/// How many IR statements of native code a program gets.
struct Budget {
    /// For rules that are chosen without a profile. A program of ordinary size fits whole. The budget
    /// shrinks as the source grows, because most of a guess at a large program is wrong.
    guessed: usize,
    /// For rules that are chosen by a profile. It grows with the source: a huge source takes so long to read
    /// that the time for more code hardly shows.
    measured: usize,
    /// What specialisation may add to a program that fits.
    added: usize,
}

impl Budget {
    /// [`Self::guessed`], in [`UNIT_COST`]s, is this constant divided by the number of nodes in the source.
    /// That budget starts to shrink at about 2,700 nodes.
    const GUESSED_UNITS_TIMES_NODES: usize = 4_000_000;
    /// The least of [`Self::guessed`], in units: enough for a large program's constructors and some loops.
    const MIN_GUESSED_UNITS: usize = 350;
    /// The most of [`Self::guessed`], in units. It bounds the compile time of a program that fits.
    const MAX_GUESSED_UNITS: usize = 1500;
    /// [`Self::measured`] has one statement for this many nodes of source.
    const NODES_PER_STATEMENT: usize = 100;
    /// The least of [`Self::measured`], in statements. It applies to sources of up to 4.4 million nodes.
    const MIN_MEASURED: usize = 44_000;
    /// The most of [`Self::measured`], in statements. It bounds the back end's time on any source.
    const MAX_MEASURED: usize = 100_000;
    /// [`Self::added`], in statements. More still gains speed on programs of some hundred sites, but three times
    /// as much makes their compile half as long again.
    const ADDED: usize = 10_000;
    /// How many times as much code `-O3` allows, for users who care more for run time than compile time.
    const O3_FACTOR: usize = 20;

    /// The budget for a source of so many `nodes`, at an optimisation `level`.
    fn new(nodes: usize, level: u8) -> Self {
        let units = Self::GUESSED_UNITS_TIMES_NODES / nodes.max(1);
        let guessed = UNIT_COST * units.clamp(Self::MIN_GUESSED_UNITS, Self::MAX_GUESSED_UNITS);
        let measured = (nodes / Self::NODES_PER_STATEMENT)
            .clamp(Self::MIN_MEASURED, Self::MAX_MEASURED)
            .max(guessed);
        let factor = if level < 3 { 1 } else { Self::O3_FACTOR };
        Self {
            guessed: factor * guessed,
            measured: factor * measured,
            added: factor * Self::ADDED,
        }
    }
}

/// Profiles the program if that is of use, and specialises the rules that are to have native code.
pub fn choose(terms: &Terms, sites: &Sites, options: &NeedOptions) -> Tiering {
    let budget = Budget::new(terms.nodes.len(), options.level);
    let unprofiled = SpecialiserInput {
        sites,
        profile: &Profile::new(sites),
        chosen: &sites.sites.each(false),
        optimise: options.level > 0,
    };
    let (residual, basis) = match options.tier {
        Some(Tier::Table) => (ResidualProgram::default(), Basis::Asked(Tier::Table)),
        None if !specialise::fits(sites, budget.guessed) => large(unprofiled, options, &budget),
        _ => fitting(unprofiled, options, &budget),
    };
    Tiering {
        residual,
        basis,
        sites: sites.sites.len(),
    }
}

/// Profiles the program for `usual` interactions, or for more if it has inputs to train on.
fn profile(sites: &Sites, options: &NeedOptions, usual: u64) -> Option<ProfilingRun> {
    match options.training.is_empty() {
        true => run_profile(sites, options, usual),
        false => run_profile(sites, options, TRAINING_INTERACTIONS),
    }
}

/// The code of a program that has room for every rule. The profile only says how far to specialise.
fn fitting(
    input: SpecialiserInput,
    options: &NeedOptions,
    budget: &Budget,
) -> (ResidualProgram, Basis) {
    let (sites, is_trained) = (input.sites, !options.training.is_empty());
    let usual = MIN_INTERACTIONS + INTERACTIONS_PER_SITE * sites.sites.len() as u64;
    let run = (is_trained || options.level > 0)
        .then(|| profile(sites, options, usual.min(LARGE_INTERACTIONS)))
        .flatten();
    let mut input = input;
    let mut basis = Basis::Fits;
    if let Some(run) = &run {
        input.profile = &run.profile;
        if run.is_whole && spares_short_run(sites, options) {
            return specialise_short_run(input, run, budget);
        }
        if is_trained {
            basis = Basis::Profiled(run.interactions, run.inputs);
        }
    }
    let chosen = &specialise::guess(sites, sites.sites.each(true), NATIVE_TIER_BUDGET);
    let threshold = (input.profile.total() / FITTING_HOT_ONE_IN).max(FITTING_MIN_THRESHOLD);
    let residual = SpecialiserInput { chosen, ..input }.specialise(threshold, budget.added);
    (residual, options.tier.map_or(basis, Basis::Asked))
}

/// The code of a program that has room for only some of its rules.
fn large(
    input: SpecialiserInput,
    options: &NeedOptions,
    budget: &Budget,
) -> (ResidualProgram, Basis) {
    let sites = input.sites;
    // `--check` prints the reason for a guess: see the comment on `Display` below.
    let reason = match &profile(sites, options, LARGE_INTERACTIONS) {
        Some(run) if run.is_whole && spares_short_run(sites, options) => {
            return specialise_short_run(input, run, budget);
        }
        Some(run) if run.profile.total() >= MIN_USEFUL_INTERACTIONS => {
            let profile = &run.profile;
            let residual = specialise_by_profile(SpecialiserInput { profile, ..input }, budget);
            return (residual, Basis::Profiled(run.interactions, run.inputs));
        }
        Some(_) => "the rehearsal ended at once",
        None => "there are too many to count",
    };
    let chosen = &specialise::guess(sites, sites.sites.each(true), budget.guessed);
    // Every count is 0, so a threshold of 1 gives code to the chosen sites alone, and they need no room beyond
    // their own.
    let residual = SpecialiserInput { chosen, ..input }.specialise(1, 0);
    (residual, Basis::Guessed(reason))
}

/// Whether the program is to stay mostly bytecode if it ends within its profiling run.
fn spares_short_run(sites: &Sites, options: &NeedOptions) -> bool {
    options.tier.is_none() && options.level < 3 && !specialise::fits(sites, SMALL_PROGRAM)
}

/// Native code for only what ran very often in a whole run.
fn specialise_short_run(
    input: SpecialiserInput,
    run: &ProfilingRun,
    budget: &Budget,
) -> (ResidualProgram, Basis) {
    let profile = &run.profile;
    (
        SpecialiserInput { profile, ..input }.specialise(SHORT_RUN_THRESHOLD, budget.measured),
        Basis::Profiled(run.interactions, run.inputs),
    )
}

/// Native code for what ran most. If that takes no more than half the budget, the profiling run may have
/// seen only a part of the program, so the rest of the budget goes to a guess among the cold sites.
fn specialise_by_profile(input: SpecialiserInput, budget: &Budget) -> ResidualProgram {
    let threshold = (input.profile.total() / LARGE_HOT_ONE_IN).max(LARGE_MIN_THRESHOLD);
    let residual = input.specialise(threshold, budget.measured);
    if residual.cost > budget.measured / 2 {
        return residual;
    }
    let cold = input
        .profile
        .runs
        .iter()
        .map(|&runs| runs < threshold)
        .collect();
    let room = budget.guessed.min(budget.measured - residual.cost);
    let chosen = &specialise::guess(input.sites, cold, room);
    SpecialiserInput { chosen, ..input }.specialise(threshold, budget.measured)
}

/// This is the `rules:` line of `--check`. Scripts may read standard output, so the line keeps its exact
/// words: there, "tables" means bytecode and "rehearsal" means the profiling run.
impl fmt::Display for Tiering {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (native, all) = (self.residual.sites.len(), self.sites);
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
