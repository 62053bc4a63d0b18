//! The threads of a shared engine, and how work gets from one to another.
//!
//! Each keeps its work to itself, so a rule takes no lock. One that runs out says that it is hungry, and
//! the next to end a batch offers some. A hungry thread looks for offers for a moment, and then **rests**:
//! it sleeps, and lets others fill its wires. A net is done when all rest.

mod governor;
mod member;
mod roster;

use super::options::Options;
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::program;
use crate::contract::manifest::Schedule;
use crate::engine::{Pool, Taken, Tasks, Worker, ledger};
use member::{Member, SHARED};
use roster::{TEAM, ring, sleep};

/// Runs the program on its shared engine. It gives nothing if the fair engine is to run it instead:
/// there is none, the order matters to the options or to how the result is printed, or memory was short.
pub fn run(options: &Options) -> Option<Result<(), Failure>> {
    let (program, metering) = (program::get(), options.metering());
    let engine = program.engines.get().get(SHARED)?;
    if engine.schedule != Schedule::Shared || options.trace.is_some() || options.limit.is_some() {
        return None;
    }
    let start = &program.jobs.get().first()?.starts[SHARED];
    let worker = Worker::first(SHARED, metering, start).ok()?;
    let mut team = TEAM.lock();
    (team.brief, team.numbered) = (Some((metering, worker.net()?)), 1);
    team.resize(1);
    drop(team);
    let mut first = Member::new(worker, 0);
    first.recruits = Some(options.threads);
    match first.lead() {
        Ok(true) => return Some(Ok(())),
        Ok(false) => {}
        Err(Failure::Memory(Refusal::Exhausted | Refusal::Crowded))
            if !first.worker.has_answered() => {}
        Err(failure) => {
            // The message says how much memory is in use.
            core::mem::forget(first);
            return Some(Err(failure));
        }
    }
    let mut team = TEAM.lock();
    (team.is_disbanded, team.offers, team.mail) = (true, Tasks::new(), Array::default());
    ring();
    while team.members > 1 {
        team = sleep(team);
    }
    team.taken = Taken::new();
    Pool::close();
    ledger::lock().forget(SHARED);
    None
}
