//! `auto`: `need` takes every term, and rivals race it. A certified term's is `abstract`. Any other's
//! are `optimal`, and a second `need` for which `abstract` normalises the certified [parts](super::parts).

use super::certificate::{BUDGET, Verdict, certify};
use super::parts::{Finder, Part, Rest};
use super::{abstract_, optimal};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::contract::abi::{REST, SCOUT};
use crate::contract::manifest::Allowance;
use crate::ir::{Engine, Module, Word};
use crate::machine;
use crate::need::{self, NeedOptions, Profiler};

/// The most nodes that macros may add to the rivals' nets, for all the lines of one source.
const ROOM: u64 = 16_000_000;

/// `abstract` wins most often, and is the quickest to use what it gets. A second thread can cost the
/// leader some milliseconds, where the two share a core at first, so the others wait longer for one.
const FOR_ABSTRACT: Allowance = Allowance {
    bytes: 42 << 20,
    opening: 4_000_000,
};
const FOR_OTHERS: Allowance = Allowance {
    bytes: 12 << 20,
    opening: 80_000_000,
};

/// Who races `need` on a term.
pub struct Race {
    pub verdict: Verdict,
    pub has_optimal: bool,
    pub parts: Vec<Part>,
}

/// For each term, its race. None once the room for rivals is spent.
pub fn races(terms: &Terms, finder: &mut Finder) -> Vec<Option<Race>> {
    let mut room = ROOM + terms.nodes.len() as u64;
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
        let size = terms.nodes_of(root).take(BUDGET as usize + 1).count() as u64;
        room = room.saturating_sub(size);
        Some(Race {
            verdict,
            has_optimal: size <= BUDGET,
            parts: finder.parts(root),
        })
    };
    (terms.roots.iter().zip(terms.expanded_sizes()))
        .map(judge)
        .collect()
}

pub fn lower(
    terms: &Terms,
    options: &NeedOptions,
    profiler: &mut dyn Profiler,
) -> Result<Module, Diagnostic> {
    let mut program = need::lower(terms, options, profiler);
    if options.io.is_some() {
        return Ok(program);
    }
    let mut finder = Finder::new(terms);
    let races = races(terms, &mut finder);
    let jobs = |takes: fn(&Race) -> bool| -> Vec<usize> {
        (0..races.len())
            .filter(|&job| races[job].as_ref().is_some_and(takes))
            .collect()
    };
    let roots =
        |jobs: &[usize]| -> Vec<TermId> { jobs.iter().map(|&job| terms.roots[job]).collect() };
    let parts_of = |job: usize| races[job].iter().flat_map(|race| &race.parts);
    let [certified, uncertified, parted] = [
        jobs(|race| race.verdict == Verdict::Certified),
        jobs(|race| race.has_optimal),
        jobs(|race| !race.parts.is_empty()),
    ];
    if !certified.is_empty() || !parted.is_empty() {
        let mut system = abstract_::encode(terms, &roots(&certified))?;
        let parts = parted.iter().flat_map(|&job| parts_of(job));
        abstract_::add_nets(
            &mut system,
            &finder.abstractions,
            &Vec::from_iter(parts.map(|part| part.abstraction)),
        )?;
        debug_assert_eq!(program.engines.len(), SCOUT);
        let mut starts = enter(
            &mut program,
            machine::program(&system, "abstract"),
            &certified,
        )
        .into_iter();
        program.engines[SCOUT].allowance = FOR_ABSTRACT;
        for &job in &parted {
            let parts = parts_of(job).zip(starts.by_ref());
            program.jobs[job].parts = parts.map(|(part, start)| (start, part.within)).collect();
        }
    }
    if !uncertified.is_empty() {
        let system = optimal::encode(terms, &roots(&uncertified))?;
        enter(
            &mut program,
            machine::program(&system, "optimal"),
            &uncertified,
        );
    }
    if !parted.is_empty() {
        let mut rest = Rest::new(terms);
        for (&job, race) in parted
            .iter()
            .filter_map(|job| Some((job, races[*job].as_ref()?)))
        {
            rest.add_term(terms, terms.roots[job], &finder, &race.parts);
        }
        // A term that is small enough to have parts is small enough for `optimal`.
        debug_assert_eq!(program.engines.len(), REST);
        enter(
            &mut program,
            need::reserve(&rest.terms, options.level, "parts"),
            &parted,
        );
    }
    Ok(program)
}

/// Adds the one engine of `rival`, whose first jobs are these of the program. Gives its other starts.
fn enter(program: &mut Module, rival: Module, jobs: &[usize]) -> Vec<Word> {
    let mut starts = rival.jobs.into_iter().flat_map(|job| job.starts[0]);
    for (&job, start) in jobs.iter().zip(starts.by_ref()) {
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
