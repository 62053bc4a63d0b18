//! Runs a shared engine on a **team** of threads. The load is balanced by work donation: a form of work
//! stealing in which the thread that has the work hands it over, so that its stack stays private and a rule
//! takes no lock.
//!
//! ```text
//! thread 0   stack: a b c, current step d      between two batches     stack: b c, current step d
//! thread 1   idle                              ──────────────────▶     stack: a
//! ```
//!
//! A thread is in one of these states:
//!
//! - It is **working** while it has work. Between batches it **polls**: it looks at what the others need.
//! - It is **idle** when it has run out. The next thread to poll donates some work, as **offers** that any
//!   idle thread may take.
//! - It **rests** when it has been idle for a moment: it sleeps, and lets other threads fill its wires. It
//!   still counts as idle. A net is done when all threads rest.
//! - It is **parked** while the team is **solo**, which means that the main thread works alone. A parked
//!   thread donates all its work and rests. The team starts solo, and goes solo again when memory is short or
//!   the `governor` finds that one thread is faster.
//!
//! A thread [defers](crate::engine::Worker) a link to an empty wire that another thread owns. If the wire
//! stays empty, the thread **posts** the link to the team's **mailbox**, for the owner to make.
//!
//! `member` is one thread's loop, and `state` is what the threads share. This file starts a run, and starts
//! it again in the cases that "Threads" in docs/nets.md lists.

mod governor;
mod member;
mod state;

use super::options::RunOptions;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::program;
use crate::contract::manifest::Schedule;
use crate::engine::{CellPool, Halt, Metering, Worker, ledger};
use crate::print::net::transcript;
use member::{Member, SHARED};
use state::{TEAM, wait, wake_all};

/// How an attempt on the shared engine has ended.
enum Attempt {
    /// The run is over.
    Final(Result<(), Failure>),
    /// Several threads ran out of memory. Each holds free cells of its own, so one thread may still fit.
    TryAlone,
    /// The run must start again on the engine that keeps the order.
    TryInOrder,
}

/// Runs the program on its shared engine. `None` means that the caller must run it in order instead, because
/// there is no shared engine, the order matters to the options or the result, or one thread ran out of
/// memory.
pub fn run(options: &RunOptions) -> Option<Result<(), Failure>> {
    let engine = program::get().engines.get().get(SHARED)?;
    if engine.schedule != Schedule::Shared || options.trace.is_some() || options.limit.is_some() {
        return None;
    }
    let mut threads = options.threads;
    loop {
        match attempt(options.metering(), threads) {
            Attempt::Final(outcome) => return Some(outcome),
            Attempt::TryAlone => threads = Some(1),
            Attempt::TryInOrder => return None,
        }
    }
}

/// Runs the program from its start, on at most `threads` threads, or on every core if that is `None`. Unless
/// the outcome is final, it leaves no running thread, memory or counter behind.
fn attempt(metering: Metering, threads: Option<u64>) -> Attempt {
    let start = &program::get().jobs.get()[0].starts[SHARED];
    let Ok(worker) = Worker::first(SHARED, metering, start, threads != Some(1)) else {
        return Attempt::TryInOrder;
    };
    let mut team = TEAM.lock();
    (team.setup, team.numbered) = (worker.net().map(|net| (metering, net)), 1);
    team.set_members(1);
    drop(team);
    let mut main = Member::main(worker, threads);
    let is_out_of_memory = match main.lead() {
        Ok(()) => return Attempt::Final(Ok(())),
        Err(Halt::NeedsOrder) => false,
        Err(Halt::Failed(Failure::Memory(Refusal::Exhausted | Refusal::Crowded))) => true,
        Err(Halt::Failed(failure)) => return Attempt::Final(Err(failure)),
    };
    let had_threads = disband();
    ledger::lock().forget(SHARED);
    transcript::rewind();
    if is_out_of_memory && had_threads {
        main.worker.restore();
        return Attempt::TryAlone;
    }
    Attempt::TryInOrder
}

/// Makes the other threads free their memory and leave the team, and waits for that. Says whether there were
/// any other threads.
fn disband() -> bool {
    let mut team = TEAM.lock();
    team.is_disbanded = true;
    wake_all();
    while team.members > 1 {
        team = wait(team);
    }
    let had_threads = team.numbered > 1;
    team.reset();
    CellPool::reset();
    had_threads
}
