//! The result of the job in hand. Rivals put out the same tokens, so whichever is ahead writes it.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use super::options::RunOptions;
use crate::base::failure::Failure;
use crate::base::lock::Lock;
use crate::base::program;
use crate::contract::abi::State;
use crate::contract::manifest::{Job, Schedule};
use crate::io::input::Input;
use crate::io::output;
use crate::io::progress::Progress;
use crate::print::consumer::Consumer;

struct Writer {
    consumer: Consumer,
    /// The job, until the consumer has begun it.
    next: Option<&'static Job>,
    /// Whether the result is whole, or nothing more of it is wanted.
    is_closed: bool,
    input: Input,
    progress: Progress,
}

static WRITER: Lock<Option<Writer>> = Lock::new(None);
/// No more tokens than the result has had, so that an engine that is behind takes no lock.
static TAKEN: AtomicU64 = AtomicU64::new(0);

pub fn open(options: &RunOptions) {
    let mut consumer = Consumer::new(options.format, options.eta, options.keep_going);
    // A fair engine has no rival, and may never use the printer.
    if program::get().engines.get()[0].schedule != Schedule::Fair {
        consumer.prepare();
    }
    *WRITER.lock() = Some(Writer {
        consumer,
        next: None,
        is_closed: false,
        input: Input::default(),
        progress: Progress::default(),
    });
}

fn with<T>(act: impl FnOnce(&mut Writer) -> T) -> T {
    act(WRITER.lock().as_mut().expect("it is open"))
}

/// Takes a step of the result, unless that is closed. After a refusal of memory, it may be tried again.
fn write(step: impl FnOnce(&mut Writer) -> Result<(), Failure>) -> Result<(), Failure> {
    with(|writer| {
        if writer.is_closed {
            return Ok(());
        }
        if let Some(job) = writer.next {
            writer.consumer.begin(job)?;
            writer.next = None;
        }
        let outcome = step(writer);
        TAKEN.store(writer.consumer.taken(), Relaxed);
        // No rival may go on with a result that has a fault in it.
        writer.is_closed |= outcome.is_err_and(|failure| !matches!(failure, Failure::Memory(_)));
        outcome
    })
}

/// Starts a result. No engine is running.
pub fn begin(job: &'static Job) {
    TAKEN.store(0, Relaxed);
    with(|writer| (writer.next, writer.is_closed) = (Some(job), false));
}

pub fn taken() -> u64 {
    TAKEN.load(Relaxed)
}

/// Takes the tokens that start at `place` in the result.
#[inline]
pub fn feed(place: u64, tokens: &[u64]) -> Result<(), Failure> {
    match place + tokens.len() as u64 > taken() {
        true => write(|writer| writer.consumer.feed(place, tokens)),
        false => Ok(()),
    }
}

/// Ends a result that has had all its tokens, and says whether this call was the one to do so.
pub fn finish() -> Result<bool, Failure> {
    let mut is_first = false;
    write(|writer| {
        writer.consumer.finish()?;
        (writer.is_closed, is_first) = (true, true);
        Ok(())
    })?;
    output::lock().check().map(|()| is_first)
}

/// Prints a comment in the place of a result that has failed, and of which nothing is printed.
pub fn mark(cause: &str) -> Result<(), Failure> {
    with(|writer| {
        writer.is_closed = true;
        writer.consumer.forget();
    });
    let mut output = output::lock();
    ["# ", cause, "\n"]
        .iter()
        .for_each(|piece| output.write(piece.as_bytes()));
    output.check()
}

/// Gives more of standard input to an engine that has no rival.
pub fn read(state: &mut State) -> Result<(), Failure> {
    flush()?;
    with(|writer| {
        writer.input.supply(state)?;
        writer.progress.restart();
        Ok(())
    })
}

fn flush() -> Result<(), Failure> {
    let mut output = output::lock();
    output.flush();
    output.check()
}

/// Takes the time, and the number of a thread's safepoints since it last did.
pub fn show_progress(now: u64, safepoints: u64) -> Result<(), Failure> {
    with(|writer| writer.progress.update(now, safepoints));
    output::lock().check()
}

/// Keeps every other thread from writing anything more.
pub fn close() {
    core::mem::forget(WRITER.lock());
}
