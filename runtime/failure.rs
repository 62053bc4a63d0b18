//! Every way in which a run ends early, with its message and its exit status.

use crate::contract::manifest::{Engine, NONE};
use crate::contract::status::Status;
use crate::message::{self, Piece, say};
use crate::os::{self, Error};
use crate::{memory, output, program, stats};

#[derive(Clone, Copy)]
pub enum Failure<'a> {
    /// The command line is wrong.
    Usage(&'a [&'a dyn Piece]),
    /// The result does not fit `--format` or `--io`.
    Unfit(&'a [&'a dyn Piece]),
    /// This many interactions were not enough.
    Limit(u64),
    OutOfMemory,
    /// Two agents have no rule.
    Stuck(&'static Engine, u64, u64),
    /// An integer overflowed at an event.
    Overflow(&'static Engine, u64),
    DivisionByZero(&'static Engine, u64),
    /// A variable of the result lies outside its abstraction.
    Escape,
    /// A net that was to print a term has no active pair left.
    NoResult,
    /// So many words were not freed. If negative, some were freed twice.
    Leak(i64),
    Read(Error),
    Write(Error),
    Internal,
}

impl Failure<'_> {
    /// Ends the run, after writing the output so far.
    #[cold]
    pub fn exit(self) -> ! {
        if let Failure::Write(Error::Closed) = self {
            os::exit(Status::Done);
        }
        message::LEAVE_IF_CLOSED.set(false);
        output::flush();
        output::end_line();
        say(&[&"error: ", &self, &"\n"]);
        stats::settle();
        stats::report();
        os::exit(match self {
            Failure::Usage(_) => Status::Usage,
            Failure::Limit(_) => Status::Limit,
            Failure::OutOfMemory => Status::OutOfMemory,
            Failure::Stuck(..) | Failure::Escape | Failure::NoResult => Status::Stuck,
            _ => Status::Failed,
        })
    }
}

impl Piece for Failure<'_> {
    fn say(&self) {
        match *self {
            Failure::Usage(cause) => {
                say(cause);
                say(&[&"\nTry --help."]);
            }
            Failure::Unfit(cause) => say(cause),
            Failure::Limit(limit) => say(&[&"reached the limit of ", &limit, &" interactions"]),
            Failure::OutOfMemory => {
                let [held, limit] = [memory::total(), memory::limit()].map(|n| n as u64 >> 10);
                say(&[&"out of memory, with ", &held, &" KiB in use"]);
                say(&[&" (--max-memory is ", &limit, &" KiB)"]);
            }
            Failure::Stuck(engine, left, right) => {
                let [left, right] = [left, right].map(|agent| &engine.agents.get()[agent as usize]);
                say(&[&"the net is stuck: no rule for the active pair "]);
                say(&[left, &" >< ", right]);
            }
            Failure::Overflow(engine, event) => in_rule("integer overflow", engine, event),
            Failure::DivisionByZero(engine, event) => in_rule("division by zero", engine, event),
            Failure::Escape => say(&[&"a variable of the result lies outside its abstraction"]),
            Failure::NoResult => say(&[&"the net is stuck: nothing has reached `print`"]),
            Failure::Leak(words @ 0..) => say(&[&"the heap leaked ", &words, &" words"]),
            Failure::Leak(_) => say(&[&"a cell of the heap was freed twice"]),
            Failure::Read(error) => say(&[&"cannot read standard input: ", &error]),
            Failure::Write(error) => say(&[&"cannot write standard output: ", &error]),
            Failure::Internal => say(&[&"a fault in mlcc's runtime; please report it"]),
        }
    }
}

fn in_rule(what: &str, engine: &Engine, event: u64) {
    what.say();
    let rule = engine.events.get()[event as usize].rule;
    if rule != NONE {
        say(&[&" in the rule ", &program::get().rules.get()[rule as usize]]);
    }
}
