//! The threads of a shared engine, and how work gets from one to another.
//!
//! Each keeps its work to itself, so a rule takes no lock. One that runs out says that it is hungry, and
//! the next to end a batch offers some. A hungry thread looks for offers for a moment, and then **rests**:
//! it sleeps, and lets others fill its wires. A net is done when all rest.

mod governor;
mod member;
mod roster;

use super::options::RunOptions;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::program;
use crate::contract::manifest::Schedule;
use crate::engine::{Halt, Metering, Pool, Worker, ledger};
use crate::print::net::transcript;
use member::{Member, SHARED};
use roster::{TEAM, ring, sleep};

/// How an attempt on the shared engine has ended.
enum Outcome {
    Final(Result<(), Failure>),
    /// Several threads ran out of memory. Each holds free cells of its own, so one alone may not.
    TryAlone,
    TryInOrder,
}

/// Runs the program on its shared engine. It gives nothing if the fair engine is to run it instead:
/// there is none, the order matters to the options or to the result, or one thread ran out of memory.
pub fn run(options: &RunOptions) -> Option<Result<(), Failure>> {
    let engine = program::get().engines.get().get(SHARED)?;
    if engine.schedule != Schedule::Shared || options.trace.is_some() || options.limit.is_some() {
        return None;
    }
    let mut threads = options.threads;
    loop {
        match attempt(options.metering(), threads) {
            Outcome::Final(outcome) => return Some(outcome),
            Outcome::TryAlone => threads = Some(1),
            Outcome::TryInOrder => return None,
        }
    }
}

/// Runs the program from its start, on at most so many threads. Unless that is final, it leaves no
/// thread, memory or count behind.
fn attempt(metering: Metering, threads: Option<u64>) -> Outcome {
    let start = &program::get().jobs.get()[0].starts[SHARED];
    let Ok(worker) = Worker::first(SHARED, metering, start, threads != Some(1)) else {
        return Outcome::TryInOrder;
    };
    let mut team = TEAM.lock();
    (team.brief, team.numbered) = (worker.net().map(|net| (metering, net)), 1);
    team.resize(1);
    drop(team);
    let mut first = Member::new(worker, 0);
    first.recruits = Some(threads);
    let is_out_of_memory = match first.lead() {
        Ok(()) => return Outcome::Final(Ok(())),
        Err(Halt::NeedsOrder) => false,
        Err(Halt::Failed(Failure::Memory(Refusal::Exhausted | Refusal::Crowded))) => true,
        Err(Halt::Failed(failure)) => return Outcome::Final(Err(failure)),
    };
    let had_help = disband();
    ledger::lock().forget(SHARED);
    transcript::rewind();
    if is_out_of_memory && had_help {
        first.worker.restore();
        return Outcome::TryAlone;
    }
    Outcome::TryInOrder
}

/// Waits until the other threads have given up their memory and left, and says whether there were any.
fn disband() -> bool {
    let mut team = TEAM.lock();
    team.is_disbanded = true;
    ring();
    while team.members > 1 {
        team = sleep(team);
    }
    let had_help = team.numbered > 1;
    team.reset();
    Pool::close();
    had_help
}
