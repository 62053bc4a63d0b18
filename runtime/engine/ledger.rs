//! The counts of `--stats`: of each engine's events, in the jobs that it has settled.

use crate::base::lock::{Guard, Lock};
use crate::base::memory::{Refusal, uncounted};
use crate::base::program;
use crate::contract::abi::ALL_ENGINES;

pub struct Ledger {
    /// For each engine, a count for each event.
    events: [&'static mut [u64]; ALL_ENGINES],
    /// One count for each rule's name, once they are added up.
    pub rules: &'static mut [u64],
    pub has_won: [bool; ALL_ENGINES],
}

static LEDGER: Lock<Ledger> = Lock::new(Ledger {
    events: [
        &mut [],
        &mut [],
        &mut [],
        &mut [],
        &mut [],
        &mut [],
        &mut [],
        &mut [],
    ],
    rules: &mut [],
    has_won: [false; ALL_ENGINES],
});

pub fn lock() -> Guard<'static, Ledger> {
    LEDGER.lock()
}

/// Sets the counters aside early, for a report when memory is gone.
pub fn open() -> Result<(), Refusal> {
    let (program, mut ledger) = (program::get(), lock());
    for (engine, counts) in program.engines.get().iter().zip(&mut ledger.events) {
        *counts = uncounted(engine.events.length as usize)?;
    }
    ledger.rules = uncounted(program.rules.length as usize)?;
    Ok(())
}

impl Ledger {
    /// Takes the counts of the engine that has ended a job.
    pub(super) fn enter(&mut self, engine: usize, counts: &[u64]) {
        self.has_won[engine] = true;
        for (total, count) in self.events[engine].iter_mut().zip(counts) {
            *total += count;
        }
    }

    /// Drops the counts of an engine whose work another is to do again.
    pub fn forget(&mut self, engine: usize) {
        self.has_won[engine] = false;
        self.events[engine].fill(0);
    }

    /// Counts each rule, and gives the interactions and the β steps in all. Call it once.
    pub fn add_up(&mut self) -> (u64, i64) {
        let (mut interactions, mut betas) = (0, 0);
        for (engine, counts) in program::get().engines.get().iter().zip(&self.events) {
            for (event, &count) in engine.events.get().iter().zip(&**counts) {
                betas += event.betas * count as i64;
                for &rule in event.chained.get().iter().chain([&event.rule]) {
                    if let Some(total) = self.rules.get_mut(rule as usize) {
                        *total += count;
                        interactions += count;
                    }
                }
            }
        }
        (interactions, betas)
    }
}
