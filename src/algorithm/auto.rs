//! `auto`: `need` takes every term, and `abstract` races it on those that have a certificate.

use super::abstract_;
use super::certificate::{Verdict, certify, inlined_size};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{Id, Terms};
use crate::ir::Program;
use crate::machine;
use crate::need::{self, Options, Stage};

/// The most nodes that inlining macros may add for all the lines of one source.
const INLINED: u64 = 16_000_000;

pub fn lower(
    terms: &Terms,
    options: &Options,
    stage: &mut dyn Stage,
) -> Result<Program, Diagnostic> {
    let mut program = need::lower(terms, options, stage);
    if options.io.is_some() {
        return Ok(program);
    }
    let mut room = INLINED + terms.nodes.len() as u64;
    let mut races = |root| {
        room > 0 && certify(terms, root) == Verdict::Certified && {
            room = room.saturating_sub(inlined_size(terms, root));
            true
        }
    };
    let raced: Vec<bool> = terms.roots.iter().map(|&root| races(root)).collect();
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
