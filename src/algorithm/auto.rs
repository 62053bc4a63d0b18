//! `auto`, the default: an algorithm portfolio. One executable holds several engines, which race.
//!
//! `need` leads on every term. Its rivals depend on the term's [certificate](super::certificate):
//!
//! | the term | its rivals |
//! |---|---|
//! | is certified | `abstract` |
//! | is not | `optimal`, and a second `need` whose [parts](super::parts) `abstract` normalises |
//!
//! A *part* is a closed subterm that has a certificate of its own. This file picks the rivals and joins their
//! engines into one module. The runtime runs the race.

use super::certificate::{LARGEST_CHECKED, Verdict, certify};
use super::parts::{CertifiedPart, PartFinder, Rest};
use super::{abstract_, optimal};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::contract::abi::{PART_ENGINE, REST_ENGINE};
use crate::contract::manifest::Allowance;
use crate::ir::{Engine, Module, Word};
use crate::machine;
use crate::need::{self, NeedOptions, Profiler};

/// The most nodes by which the rivals' nets may exceed the source, over all its terms. With `--lines`, each
/// term has its own copy of the macros that it uses, so without a bound a small source could make a huge
/// executable. It is a round guess, which has room for 64 of the largest certified terms.
const MOST_ADDED_NODES: u64 = 16_000_000;

/// What `abstract` gets at the start: the bytes that it may hold, and the nanoseconds for which the leader
/// runs before `abstract` gets a thread. Of the rivals it wins most often and most quickly, so it gets more
/// memory, and starts sooner. Both values are compromises. Generous ones make every ordinary program pay for
/// a rival that loses, and mean ones delay the terms that only the rival can finish.
const FOR_ABSTRACT: Allowance = Allowance {
    bytes: 42 << 20,
    opening: 4_000_000,
};
/// The same for `optimal` and for the second `need`, which is named `parts`. They win less often. A second
/// thread can cost the leader some milliseconds, while the two still share a core, so these rivals wait until
/// that cost is a small fraction of the run.
const FOR_OTHERS: Allowance = Allowance {
    bytes: 12 << 20,
    opening: 80_000_000,
};

/// Who races `need` on a term.
pub struct Race {
    pub verdict: Verdict,
    /// Whether `optimal` is a rival: the term is not certified, and not too large.
    pub has_optimal: bool,
    /// Empty for a term that is certified as a whole.
    pub parts: Vec<CertifiedPart>,
}

/// The race of each term. It is `None` once the earlier terms have used up [`MOST_ADDED_NODES`].
pub fn races(terms: &Terms, finder: &mut PartFinder) -> Vec<Option<Race>> {
    let mut room = MOST_ADDED_NODES + terms.nodes.len() as u64;
    let judge = |(&root, expanded): (&TermId, u64)| {
        let verdict = (room > 0).then(|| certify(terms, root, expanded))?;
        if verdict == Verdict::Certified {
            room = room.saturating_sub(expanded);
            return Some(Race {
                verdict,
                has_optimal: false,
                parts: Vec::new(),
            });
        }
        let size = terms
            .nodes_of(root)
            .take(LARGEST_CHECKED as usize + 1)
            .count() as u64;
        room = room.saturating_sub(size);
        Some(Race {
            verdict,
            has_optimal: size <= LARGEST_CHECKED,
            parts: finder.parts(root),
        })
    };
    (terms.roots.iter().zip(terms.expanded_sizes()))
        .map(judge)
        .collect()
}

/// Compiles the terms with `need`, and adds an engine for each rival that some term has.
pub fn lower(
    terms: &Terms,
    options: &NeedOptions,
    profiler: &mut dyn Profiler,
) -> Result<Module, Diagnostic> {
    let mut program = need::lower(terms, options, profiler);
    // Only `need` can read input.
    if options.io.is_some() {
        return Ok(program);
    }
    let mut finder = PartFinder::new(terms);
    let races = races(terms, &mut finder);
    let jobs = |is_wanted: fn(&Race) -> bool| -> Vec<usize> {
        (0..races.len())
            .filter(|&job| races[job].as_ref().is_some_and(is_wanted))
            .collect()
    };
    let roots =
        |jobs: &[usize]| -> Vec<TermId> { jobs.iter().map(|&job| terms.roots[job]).collect() };
    let parts_of = |job: usize| races[job].iter().flat_map(|race| &race.parts);
    let [certified, uncertified, with_parts] = [
        jobs(|race| race.verdict == Verdict::Certified),
        jobs(|race| race.has_optimal),
        jobs(|race| !race.parts.is_empty()),
    ];
    // One engine of `abstract` has the nets of the certified terms, and after them those of the parts.
    if !certified.is_empty() || !with_parts.is_empty() {
        let mut system = abstract_::encode(terms, &roots(&certified))?;
        let parts = with_parts.iter().flat_map(|&job| parts_of(job));
        abstract_::add_nets(
            &mut system,
            &finder.abstractions,
            &Vec::from_iter(parts.map(|part| part.abstraction)),
        )?;
        // `PART_ENGINE` is the index at which the runtime expects the engine that normalises parts.
        debug_assert_eq!(program.engines.len(), PART_ENGINE);
        let mut starts = add_rival(
            &mut program,
            machine::program(&system, "abstract"),
            &certified,
        )
        .into_iter();
        program.engines[PART_ENGINE].allowance = FOR_ABSTRACT;
        for &job in &with_parts {
            let parts = parts_of(job).zip(starts.by_ref());
            program.jobs[job].parts = parts.map(|(part, start)| (start, part.within)).collect();
        }
    }
    if !uncertified.is_empty() {
        let system = optimal::encode(terms, &roots(&uncertified))?;
        add_rival(
            &mut program,
            machine::program(&system, "optimal"),
            &uncertified,
        );
    }
    if !with_parts.is_empty() {
        let mut rest = Rest::new(terms);
        for (&job, race) in with_parts
            .iter()
            .filter_map(|job| Some((job, races[*job].as_ref()?)))
        {
            rest.add_term(terms, terms.roots[job], &finder, &race.parts);
        }
        // A term that is small enough to have parts is small enough for `optimal`. So both engines above
        // are there, and this one gets the index `REST_ENGINE`, at which the runtime expects it.
        debug_assert_eq!(program.engines.len(), REST_ENGINE);
        add_rival(
            &mut program,
            need::lower_to_bytecode(&rest.terms, options.level, "parts"),
            &with_parts,
        );
    }
    Ok(program)
}

/// Adds the one engine of `rival` to the program. The rival's first nets are, in order, for these `jobs` of
/// the program. Returns the start words of any further nets that the rival has.
fn add_rival(program: &mut Module, rival: Module, jobs: &[usize]) -> Vec<Word> {
    let mut starts = rival.jobs.into_iter().flat_map(|job| job.starts[0]);
    for (&job, start) in jobs.iter().zip(starts.by_ref()) {
        // A job has a start word for each engine, or `None` if that engine does not take the job.
        program.jobs[job].starts.resize(program.engines.len(), None);
        program.jobs[job].starts.push(Some(start));
    }
    program
        .engines
        .extend(rival.engines.into_iter().map(|engine| Engine {
            allowance: FOR_OTHERS,
            ..engine
        }));
    starts.collect()
}
