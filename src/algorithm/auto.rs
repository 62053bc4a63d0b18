//! `auto`, the default: an algorithm portfolio. One executable holds several engines, which race.
//!
//! `need` leads on every term, and `fuse` is a rival on every term. Any other rivals depend on the term's
//! [certificate](super::certificate):
//!
//! | the term | its other rivals |
//! |---|---|
//! | is certified | `abstract` |
//! | has [parts](super::parts) | `abstract` on those, and a second `fuse` that is given their normal forms |
//!
//! A *part* is a closed subterm that has a certificate of its own. This file picks the rivals and joins their
//! engines into one module. The runtime runs the race.

use super::certificate::{Verdict, certify};
use super::parts::{CertifiedPart, PartFinder, load_rest};
use super::{abstract_, fuse};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::contract::abi::{PART_ENGINE, REST_ENGINE};
use crate::ir::{Engine, Module, Part, Word};
use crate::machine;
use crate::need::{self, NeedOptions};

/// The most nodes by which the rivals' nets may exceed the source, over all its terms. With `--lines`, each
/// term has its own copy of the macros that it uses, so without a bound a small source could make a huge
/// executable. It is a round guess, which has room for 64 of the largest certified terms.
const MOST_ADDED_NODES: u64 = 16_000_000;

/// Who races `need` on a term.
pub struct Race {
    pub verdict: Verdict,
    /// Empty for a term that is certified as a whole.
    pub parts: Vec<CertifiedPart>,
}

/// The race of each term. It is `None` once the earlier terms have used up [`MOST_ADDED_NODES`].
pub fn races(terms: &Terms, finder: &mut PartFinder) -> Vec<Option<Race>> {
    let mut room = MOST_ADDED_NODES + terms.nodes.len() as u64;
    let judge = |(&root, expanded): (&TermId, u64)| {
        let verdict = (room > 0).then(|| certify(terms, root, expanded))?;
        let (size, parts) = match verdict {
            Verdict::Certified => (expanded, Vec::new()),
            _ => (terms.nodes_of(root).count() as u64, finder.parts(root)),
        };
        room = room.saturating_sub(size);
        Some(Race { verdict, parts })
    };
    (terms.roots.iter().zip(terms.expanded_sizes()))
        .map(judge)
        .collect()
}

/// Compiles the terms with `need`, and adds an engine for each rival that some term has. A term that
/// `is_compared` gets no `fuse` of its own, as one such engine takes both terms.
pub fn lower(
    terms: &Terms,
    options: &NeedOptions,
    is_compared: bool,
) -> Result<Module, Diagnostic> {
    let mut program = need::lower(terms, options);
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
    let parts_of = |job: usize| races[job].as_ref().map_or(&[][..], |race| &race.parts);
    let certified = jobs(|race| race.verdict == Verdict::Certified);
    let with_parts = jobs(|race| !race.parts.is_empty());
    if !certified.is_empty() || !with_parts.is_empty() {
        // One engine of `abstract` has the nets of the certified terms, and after them those of the parts.
        let mut system = abstract_::encode(terms, &roots(&certified))?;
        let parts = with_parts.iter().flat_map(|&job| parts_of(job));
        let abstractions = Vec::from_iter(parts.map(|part| part.abstraction));
        abstract_::add_nets(&mut system, &finder.abstractions, &abstractions)?;
        let mut rival = machine::program(&system, "abstract");
        let mut starts = rival.jobs.into_iter().flat_map(|job| job.starts[0]);
        debug_assert_eq!(program.engines.len(), PART_ENGINE);
        add_rival(
            &mut program,
            rival.engines.remove(0),
            &certified,
            starts.by_ref(),
        );
        if !with_parts.is_empty() {
            let parts = with_parts.iter().map(|&job| (job, parts_of(job)));
            add_rests(&mut program, terms, &finder, parts, starts);
        }
    }
    if !is_compared {
        let raced = jobs(|_| true);
        let (engine, starts) = fuse::load(terms, &roots(&raced));
        add_rival(&mut program, engine, &raced, starts);
    }
    Ok(program)
}

/// Adds the engine `parts`, with the rest of each job that has some. `starts` are the start words of all those
/// parts in `abstract`.
fn add_rests<'a>(
    program: &mut Module,
    terms: &Terms,
    finder: &PartFinder,
    parts: impl Iterator<Item = (usize, &'a [CertifiedPart])>,
    mut starts: impl Iterator<Item = Word>,
) {
    let mut engine = Engine {
        algorithm: "parts".to_owned(),
        ..fuse::engine()
    };
    let (mut jobs, mut rests) = (Vec::new(), Vec::new());
    for (job, parts) in parts {
        let rest = load_rest(terms, terms.roots[job], finder, parts, &mut engine.image);
        for ((part, slot), start) in parts.iter().zip(rest.slots).zip(starts.by_ref()) {
            let within = part.within;
            program.jobs[job].parts.push(Part {
                start,
                within,
                slot,
            });
        }
        jobs.push(job);
        rests.push(rest.start);
    }
    debug_assert_eq!(program.engines.len(), REST_ENGINE);
    add_rival(program, engine, &jobs, rests);
}

/// Adds an engine to the program. It takes a start word for each of these `jobs`, in order.
fn add_rival(
    program: &mut Module,
    engine: Engine,
    jobs: &[usize],
    starts: impl IntoIterator<Item = Word>,
) {
    for (&job, start) in jobs.iter().zip(starts) {
        // A job has a start word for each engine, or `None` if that engine does not take the job.
        program.jobs[job].starts.resize(program.engines.len(), None);
        program.jobs[job].starts.push(Some(start));
    }
    program.engines.push(engine);
}
