//! One question, answered on the caller's thread.
//!
//! Getting the GIL back from a busy thread takes milliseconds, and most calls take a microsecond. So a call first
//! tries a few interactions with the GIL held, and only if those are not enough does it release it and start again.

use std::cell::Cell;

use mlcc::{ErrorKind, Limits, Normaliser};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::limits::{at_least, limits};
use crate::term::Term;

/// The most interactions, and the most nodes of a question, for which the GIL is kept. They take well under a
/// millisecond, and Python itself lets a thread keep it for five.
const BRIEF: u64 = 10_000;
/// Of the hundred times a second that a normaliser asks whether to stop, one in this many takes the GIL to look for
/// signals. Ctrl-C still seems instant, and a busy thread delays the reduction by a twentieth at most.
const ASKS_PER_CHECK: u64 = 10;

thread_local! {
    /// This thread's normaliser, between calls. A signal's handler that calls mlcc finds none, and makes its own.
    static NORMALISER: Cell<Option<Box<Normaliser>>> = const { Cell::new(None) };
}

/// The β-normal form of `term`. With `depth`, only so many levels of its Böhm tree: 1 is the head normal form.
///
/// It raises `LimitError` after so many `interactions`, `size` nodes of the result, `memory` bytes or `time`
/// seconds.
#[pyfunction]
#[pyo3(signature = (term, *, depth = None, interactions = None, size = None, memory = None, time = None))]
pub fn normalise(
    py: Python,
    term: &Term,
    depth: Option<i64>,
    interactions: Option<i64>,
    size: Option<i64>,
    memory: Option<i64>,
    time: Option<f64>,
) -> PyResult<Term> {
    let limits = limits(interactions, size, memory, time)?;
    let depth = at_least(1, "depth", depth)?;
    let result = ask(py, term.size(), limits, |normaliser, limits| match depth {
        None => normaliser.normalise(&term.0, limits),
        Some(levels) => normaliser.head_form(&term.0, levels, limits),
    });
    result.map(Term)
}

/// Whether two terms are β-equal, or with `eta` βη-equal. It stops at their first difference, so it can
/// answer for terms that have no normal form. The limits are those of `normalise`.
#[pyfunction]
#[pyo3(signature = (one, other, *, eta = false, interactions = None, memory = None, time = None))]
pub fn equal(
    py: Python,
    one: &Term,
    other: &Term,
    eta: bool,
    interactions: Option<i64>,
    memory: Option<i64>,
    time: Option<f64>,
) -> PyResult<bool> {
    let limits = limits(interactions, None, memory, time)?;
    let nodes = one.size() + other.size();
    ask(py, nodes, limits, |normaliser, limits| match eta {
        false => normaliser.equal(&one.0, &other.0, limits),
        true => normaliser.equal_up_to_eta(&one.0, &other.0, limits),
    })
}

/// Puts a question about terms of so many nodes to this thread's normaliser.
fn ask<T: Send>(
    py: Python,
    nodes: usize,
    limits: Limits,
    question: impl Fn(&mut Normaliser, &Limits) -> Result<T, mlcc::Error> + Sync,
) -> PyResult<T> {
    let under = |limits: &Limits| {
        let mut normaliser = NORMALISER.take().unwrap_or_else(interruptible);
        let answer = question(&mut normaliser, limits);
        NORMALISER.set(Some(normaliser));
        answer
    };
    let mut brief = limits;
    brief.interactions = Some(limits.interactions.map_or(BRIEF, |most| most.min(BRIEF)));
    let is_final = |error: &mlcc::Error| {
        brief.interactions == limits.interactions
            || matches!(error.kind(), ErrorKind::Size | ErrorKind::Interrupted)
    };
    let answer = (nodes as u64 <= BRIEF)
        .then(|| under(&brief))
        .filter(|answer| answer.as_ref().err().is_none_or(is_final))
        .unwrap_or_else(|| py.detach(|| under(&limits)));
    answer.map_err(|error| exception(py, error))
}

/// A normaliser that runs Python's signal handlers, and stops if one raises an exception.
fn interruptible() -> Box<Normaliser> {
    let (mut normaliser, mut asks) = (Box::new(Normaliser::new()), 0);
    let has_raised = |py: Python| py.check_signals().map_err(|it| it.restore(py)).is_err();
    normaliser.interrupt_when(move || {
        asks += 1;
        asks % ASKS_PER_CHECK == 0 && Python::try_attach(has_raised).unwrap_or(false)
    });
    normaliser
}
