//! Ends the process, with the last of its output, its message and its exit status.

use super::statistics;
use crate::base::failure::Failure;
use crate::base::memory::{self, Refusal};
use crate::base::message::{self, Piece, say};
use crate::base::program::{self, FreeNames};
use crate::contract::abi::ADDRESS_BITS;
use crate::contract::failure::{Mark, write_limit};
use crate::contract::manifest::{Engine, NONE};
use crate::contract::options::{Mistake, Style};
use crate::contract::status::Status;
use crate::io::output;
use crate::os::{self, Error, Stream};

/// The message for a bug in the runtime.
const INTERNAL: &str = "a fault in mlcc's runtime; please report it";

/// Which reports on standard error the options have asked for.
#[derive(Default)]
pub struct Reports {
    pub trace: bool,
    /// The style of `--stats`, and the time at which the run began.
    pub stats: Option<(Style, u64)>,
}

impl Reports {
    /// Fails if a report could not be written, unless the cause is a closed pipe.
    fn check(&self) -> Result<(), Failure> {
        match message::check() {
            Ok(()) | Err(Error::Closed) => Ok(()),
            Err(error) if self.trace || self.stats.is_some() => Err(Failure::Report(error)),
            Err(_) => Ok(()),
        }
    }
}

/// Ends a run, after writing the output so far.
pub fn end(outcome: Result<(), Failure>, reports: &Reports) -> ! {
    let mut output = output::lock();
    output.flush();
    let outcome = match output.check() {
        // A closed pipe does not hide a failure, or the verdict of `--equals`.
        Err(Failure::Write(Error::Closed)) if outcome.is_err() => outcome,
        written => written.and(outcome),
    };
    // Under `--equals`, status 0 says "equal", so a run that is cut short cannot have it.
    let may_stop_early = program::get().compared().is_none();
    match outcome {
        Ok(()) | Err(Failure::Different) => {}
        // The process that reads the output, such as `head`, has all that it wants.
        Err(Failure::Write(Error::Closed)) => os::exit(Status::Done),
        Err(Failure::Report(Error::Closed)) if may_stop_early && os::output_is_closed() => {
            os::exit(Status::Done)
        }
        Err(failure) => {
            output.end_line();
            say(&[&"error: ", &failure, &"\n"]);
        }
    }
    if let Some((style, began)) = reports.stats {
        statistics::report(style, os::now() - began);
    }
    message::flush();
    let outcome = outcome.and(reports.check());
    os::exit(outcome.map_or_else(status, |()| Status::Done))
}

/// Ends a process whose command line is wrong.
pub fn refuse(mistake: &Mistake) -> ! {
    mistake.write(&mut message::put);
    message::flush();
    os::exit(Status::Usage)
}

/// Ends the process after a panic. The thread that panicked may hold any lock, so this takes none.
pub fn abort() -> ! {
    for piece in ["error: ", INTERNAL, "\n"] {
        _ = os::write(Stream::Error, piece.as_bytes());
    }
    os::exit(Status::Failed)
}

/// The comment that `--keep-going` prints for a job with this failure, or `None` if the failure ends the
/// whole run.
pub fn mark(failure: Failure) -> Option<Mark> {
    match failure {
        Failure::Limit(_) => Some(Mark::Limit),
        Failure::Memory(Refusal::Exhausted | Refusal::Crowded | Refusal::Rationed(_)) => {
            Some(Mark::Memory)
        }
        Failure::Unfit(_) => Some(Mark::Unfit),
        Failure::Stuck(..) | Failure::Escape | Failure::NoResult | Failure::Overflow(..) => {
            Some(Mark::Stuck)
        }
        _ => None,
    }
}

pub fn status(failure: Failure) -> Status {
    match failure {
        Failure::Different => Status::Different,
        Failure::Lines(lines) => lines.status,
        Failure::Overflow(..) => Status::Failed,
        _ => mark(failure).map_or(Status::Failed, Mark::status),
    }
}

impl Piece for Failure {
    fn say(&self) {
        match *self {
            Failure::Unfit(unfit) => unfit.message(&FreeNames).iter().for_each(Piece::say),
            Failure::NoList(elements) => say(&[&"the result is not a list of ", &elements]),
            Failure::Limit(limit) => write_limit(&mut message::put, limit),
            Failure::Memory(Refusal::Exhausted | Refusal::Crowded | Refusal::Rationed(_)) => {
                let [held, limit] = [memory::total(), memory::limit()].map(|n| n as u64 >> 10);
                say(&[&"out of memory, with ", &held, &" KiB in use"]);
                say(&[&" (--max-memory is ", &limit, &" KiB)"]);
            }
            Failure::Memory(Refusal::Unaddressable) => {
                say(&[&"the system gave memory at an address of more than "]);
                say(&[&ADDRESS_BITS, &" bits, which this program cannot use"]);
            }
            Failure::Stuck(engine, left, right) => {
                let [left, right] = [left, right].map(|agent| &engine.agents.get()[agent as usize]);
                say(&[&"the net is stuck: no rule for the active pair "]);
                say(&[left, &" >< ", right]);
            }
            Failure::Overflow(engine, safepoint) => in_rule("integer overflow", engine, safepoint),
            Failure::DivisionByZero(engine, safepoint) => {
                in_rule("division by zero", engine, safepoint)
            }
            Failure::Escape => say(&[&"a variable of the result lies outside its abstraction"]),
            Failure::NoResult => say(&[&"the net is stuck: nothing has reached `print`"]),
            Failure::NoNumber(port) => say(&[&"`", &port, &"` is not a number made of S and Z"]),
            Failure::Leak(words @ 0..) => say(&[&"the heap leaked ", &words, &" words"]),
            Failure::Leak(_) => say(&[&"a cell of the heap was freed twice"]),
            Failure::Read(error) => say(&[&"cannot read standard input: ", &error]),
            Failure::Write(error) => say(&[&"cannot write standard output: ", &error]),
            Failure::Report(error) => say(&[&"cannot write standard error: ", &error]),
            Failure::Different => "the terms differ".say(),
            Failure::Lines(lines) => lines.write(&mut message::put),
            Failure::Internal => INTERNAL.say(),
        }
    }
}

/// Says what went wrong, and in which rule if the safepoint has one.
fn in_rule(what: &str, engine: &Engine, safepoint: u64) {
    what.say();
    let rule = engine.safepoints.get()[safepoint as usize].rule;
    if rule != NONE {
        say(&[&" in the rule ", &program::get().rules.get()[rule as usize]]);
    }
}
