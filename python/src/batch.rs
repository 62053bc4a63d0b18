//! Many terms, normalised on every core.
//!
//! Workers take runs of terms, and never touch Python. The caller's thread waits without the GIL, and takes it only
//! to wrap a finished run as objects, while the workers go on, and to look for signals. No thread outlasts the call,
//! so the process may fork.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, Scope};
use std::time::Duration;

use mlcc::{Limits, Normaliser};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::limits::{at_least, limits};
use crate::term::Term;

/// A run is the terms that are left, divided by the threads and by this. So runs get shorter towards the end, and
/// the workers finish together.
const RUNS_PER_THREAD: usize = 4;
/// The most terms of a run: enough that waking the caller's thread costs little beside the smallest.
const LONGEST_RUN: usize = 1024;
/// How long the caller's thread waits for a run before it looks for signals: too short for a person to notice.
const WAIT: Duration = Duration::from_millis(50);

/// The results of some consecutive terms, with the place of the first.
type Run = (usize, Vec<Option<mlcc::Term>>);

/// The normal forms of `terms`, in order, with `None` for each that reaches a limit. The limits are those
/// of `normalise`, and hold for each term. It releases the GIL, and uses every core or so many `threads`.
#[pyfunction]
#[pyo3(signature = (terms, *, threads = None, interactions = None, size = None, memory = None, time = None))]
pub fn normalise_all<'py>(
    terms: &Bound<'py, PyAny>,
    threads: Option<i64>,
    interactions: Option<i64>,
    size: Option<i64>,
    memory: Option<i64>,
    time: Option<f64>,
) -> PyResult<Bound<'py, PyList>> {
    let (py, limits) = (terms.py(), limits(interactions, size, memory, time)?);
    let threads = match at_least(1, "threads", threads)? {
        Some(threads) => threads as usize,
        None => thread::available_parallelism().map_or(1, usize::from),
    };
    // A tuple keeps the terms alive, whatever other threads do to the caller's list.
    let objects = (py.get_type::<PyTuple>().call1((terms,))?).cast_into::<PyTuple>()?;
    let mut terms = Vec::with_capacity(objects.len());
    for object in objects.iter_borrowed() {
        terms.push(&object.cast::<Term>()?.get().0);
    }
    let batch = Batch {
        terms,
        limits,
        threads,
        taken: AtomicUsize::new(0),
        is_cancelled: Arc::default(),
    };
    thread::scope(|scope| {
        let results = collect(py, batch.start(scope)?, batch.terms.len());
        batch.is_cancelled.store(true, Relaxed);
        results
    })
}

/// Makes a list of so many results, until the workers have ended or a signal's handler raises an exception.
fn collect(py: Python, mut receiver: Receiver<Run>, count: usize) -> PyResult<Bound<PyList>> {
    let results = PyList::new(py, std::iter::repeat_n(None::<bool>, count))?;
    loop {
        let waiting = &mut receiver;
        let first = match py.detach(move || waiting.recv_timeout(WAIT)) {
            Err(RecvTimeoutError::Disconnected) => return Ok(results),
            received => received.ok(),
        };
        for (start, run) in first.into_iter().chain(receiver.try_iter()) {
            for (place, result) in (start..).zip(run) {
                if let Some(term) = result {
                    results.set_item(place, Term(term))?;
                }
            }
            py.check_signals()?;
        }
        py.check_signals()?;
    }
}

/// What the workers share.
struct Batch<'a> {
    terms: Vec<&'a mlcc::Term>,
    limits: Limits,
    threads: usize,
    /// How many terms the workers have taken.
    taken: AtomicUsize,
    is_cancelled: Arc<AtomicBool>,
}

impl Batch<'_> {
    /// Starts the workers, but only while terms are left, so a small batch needs few.
    fn start<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) -> io::Result<Receiver<Run>> {
        let (sender, receiver) = mpsc::channel();
        let is_needed = |_: &usize| self.taken.load(Relaxed) < self.terms.len();
        for started in (0..self.threads.min(self.terms.len())).take_while(is_needed) {
            let sender = sender.clone();
            match thread::Builder::new().spawn_scoped(scope, move || self.work(&sender)) {
                Ok(_) => {}
                Err(error) if started == 0 => return Err(error),
                // The system has no more threads to give, so those that run do all the work.
                Err(_) => break,
            }
        }
        Ok(receiver)
    }

    fn work(&self, sender: &Sender<Run>) {
        let (mut normaliser, is_cancelled) = (Normaliser::new(), Arc::clone(&self.is_cancelled));
        normaliser.interrupt_when(move || is_cancelled.load(Relaxed));
        let end_of_run = |start: usize| {
            let share = (self.terms.len() - start) / self.threads / RUNS_PER_THREAD;
            start + share.clamp(1, LONGEST_RUN)
        };
        let take = |start| (start < self.terms.len()).then(|| end_of_run(start));
        while let Ok(start) = self.taken.fetch_update(Relaxed, Relaxed, take) {
            let terms = &self.terms[start..end_of_run(start)];
            let mut results = Vec::with_capacity(terms.len());
            for term in terms {
                if self.is_cancelled.load(Relaxed) {
                    return;
                }
                results.push(normaliser.normalise(term, &self.limits).ok());
            }
            // The receiver is gone only if the call has failed.
            _ = sender.send((start, results));
        }
    }
}
