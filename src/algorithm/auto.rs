//! `auto`: `need` takes every term, and `abstract` races it on those that have a certificate.

use super::abstract_;
use super::certificate::{Verdict, certify};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{Id, Terms};
use crate::ir::Module;
use crate::machine;
use crate::need::{self, Options, Stage};

/// The most nodes that inlining macros may add for all the lines of one source.
const INLINED: u64 = 16_000_000;

/// For each term, the verdict on which it is raced or not. None once the room for rivals is spent.
pub fn races(terms: &Terms) -> Vec<Option<Verdict>> {
    let mut room = INLINED + terms.nodes.len() as u64;
    let judge = |(&root, size): (&Id, u64)| {
        let verdict = (room > 0).then(|| certify(terms, root, size));
        if verdict == Some(Verdict::Certified) {
            room = room.saturating_sub(size);
        }
        verdict
    };
    terms
        .roots
        .iter()
        .zip(terms.expanded_sizes())
        .map(judge)
        .collect()
}

pub fn lower(
    terms: &Terms,
    options: &Options,
    stage: &mut dyn Stage,
) -> Result<Module, Diagnostic> {
    let mut program = need::lower(terms, options, stage);
    if options.io.is_some() {
        return Ok(program);
    }
    let raced: Vec<bool> = races(terms)
        .iter()
        .map(|race| *race == Some(Verdict::Certified))
        .collect();
    let roots = terms.roots.iter().zip(&raced).filter(|(_, raced)| **raced);
    let roots: Vec<Id> = roots.map(|(&root, _)| root).collect();
    if roots.is_empty() {
        return Ok(program);
    }
    let rival = machine::program(&abstract_::encode(terms, &roots)?, "abstract");
    program.engines.extend(rival.engines);
    let mut starts = rival.jobs.into_iter().map(|job| job.starts[0]);
    for (job, raced) in program.jobs.iter_mut().zip(raced) {
        job.starts
            .push(if raced { starts.next().flatten() } else { None });
    }
    Ok(program)
}
