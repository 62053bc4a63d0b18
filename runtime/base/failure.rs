//! Every way in which a run ends early, as plain data.

use super::memory::Refusal;
use crate::contract::format::Unfit;
use crate::contract::manifest::Engine;
use crate::contract::status::Status;
use crate::os::Error;

#[derive(Clone, Copy)]
pub enum Failure {
    /// The result does not fit `--format`.
    Unfit(Unfit),
    /// The result does not fit `--io`, which wants a list of these.
    NoList(&'static str),
    /// This many interactions were not enough.
    Limit(u64),
    Memory(Refusal),
    /// Two agents have no rule.
    Stuck(&'static Engine, u64, u64),
    /// An integer overflowed at a safepoint.
    Overflow(&'static Engine, u64),
    DivisionByZero(&'static Engine, u64),
    /// A variable of the result lies outside its abstraction.
    Escape,
    /// A net that was to print a term has no active pair left.
    NoResult,
    /// The tree on this port is no unary number.
    NoNumber(&'static str),
    /// So many words were not freed. If negative, some were freed twice.
    Leak(i64),
    Read(Error),
    Write(Error),
    /// The trace or the statistics could not be written to standard error.
    Report(Error),
    /// The two terms of `--equals` differ, which has been said.
    Different,
    /// So many lines have failed under `--keep-going`, and the first had this status.
    Lines(u64, Status),
    Internal,
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Memory(refusal)
    }
}
