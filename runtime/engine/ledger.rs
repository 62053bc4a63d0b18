//! The counts of `--stats`: of each engine's safepoints, in the jobs that it has settled.

use crate::base::lock::{Guard, Lock};
use crate::base::memory::{Refusal, uncounted};
use crate::base::program;
use crate::contract::abi::ALL_ENGINES;

pub struct Ledger {
    /// For each engine, a count for each safepoint.
    safepoints: [&'static mut [u64]; ALL_ENGINES],
    /// One count for each rule's name, once they are added up.
    pub rules: &'static mut [u64],
    pub has_won: [bool; ALL_ENGINES],
}

static LEDGER: Lock<Ledger> = Lock::new(Ledger {
    safepoints: [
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
    for (engine, counts) in program.engines.get().iter().zip(&mut ledger.safepoints) {
        *counts = uncounted(engine.safepoints.length as usize)?;
    }
    ledger.rules = uncounted(program.rules.length as usize)?;
    Ok(())
}

impl Ledger {
    /// Takes the counts of the engine that has ended a job.
    pub(super) fn enter(&mut self, engine: usize, counts: &[u64]) {
        self.has_won[engine] = true;
        for (total, count) in self.safepoints[engine].iter_mut().zip(counts) {
            *total += count;
        }
    }

    /// Drops the counts of an engine whose work another is to do again.
    pub fn forget(&mut self, engine: usize) {
        self.has_won[engine] = false;
        self.safepoints[engine].fill(0);
    }

    /// Counts each rule, and gives the interactions and the β steps in all. Call it once.
    pub fn add_up(&mut self) -> (u64, i64) {
        let (mut interactions, mut betas) = (0, 0);
        for (engine, counts) in program::get().engines.get().iter().zip(&self.safepoints) {
            for (safepoint, &count) in engine.safepoints.get().iter().zip(&**counts) {
                betas += safepoint.betas * count as i64;
                for &rule in safepoint.chained.get().iter().chain([&safepoint.rule]) {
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
