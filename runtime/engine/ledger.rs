//! The totals of `--stats`. Each engine adds its counters here when it [settles](super) a job, and the
//! report at the end of the run turns the counts of safepoints into counts of rules.

use crate::base::lock::{Guard, Lock};
use crate::base::memory::{Refusal, uncounted};
use crate::base::program;
use crate::contract::abi::ALL_ENGINES;

/// The counters of all the jobs that have been settled.
pub struct Ledger {
    /// For each engine, a count for each safepoint.
    safepoints: [&'static mut [u64]; ALL_ENGINES],
    /// One count for each rule's name. [`add_up`](Self::add_up) fills these.
    pub rules: &'static mut [u64],
    /// For each engine, whether it has settled any job.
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

/// Allocates the totals. This is done at the start, so that a run that is out of memory can still report.
pub fn open() -> Result<(), Refusal> {
    let (program, mut ledger) = (program::get(), lock());
    for (engine, counts) in program.engines.get().iter().zip(&mut ledger.safepoints) {
        *counts = uncounted(engine.safepoints.length as usize)?;
    }
    ledger.rules = uncounted(program.rules.length as usize)?;
    Ok(())
}

impl Ledger {
    /// Adds the counters of an engine that has ended a job.
    pub(super) fn add(&mut self, engine: usize, counts: &[u64]) {
        self.has_won[engine] = true;
        for (total, count) in self.safepoints[engine].iter_mut().zip(counts) {
            *total += count;
        }
    }

    /// Drops an engine's totals, because the run is about to start again.
    pub fn forget(&mut self, engine: usize) {
        self.has_won[engine] = false;
        self.safepoints[engine].fill(0);
    }

    /// Fills `rules`, and gives the totals `(interactions, β steps)`. Call it only once.
    pub fn add_up(&mut self) -> (u64, i64) {
        let (mut interactions, mut betas) = (0, 0);
        for (engine, counts) in program::get().engines.get().iter().zip(&self.safepoints) {
            for (safepoint, &count) in engine.safepoints.get().iter().zip(&**counts) {
                betas += safepoint.betas * count as i64;
                for &rule in safepoint.fused.get().iter().chain([&safepoint.rule]) {
                    // A safepoint that is no interaction has the rule `NONE`, which is out of range.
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
