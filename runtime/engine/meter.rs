//! Holds an engine to `--limit`, traces it, and counts its safepoints.

use super::ledger;
use crate::base::failure::Failure;
use crate::base::memory::{Refusal, uncounted};
use crate::base::message::say;
use crate::base::program;
use crate::contract::manifest::NONE;
use crate::print::net::Trace;

/// What is to be measured of a run.
#[derive(Clone, Copy)]
pub struct Metering {
    pub limit: Option<u64>,
    /// Whether that is for each job, and not for all together.
    pub is_for_each: bool,
    pub trace: Option<Trace>,
    /// Whether each safepoint is counted on its own.
    pub itemised: bool,
}

impl Metering {
    /// Whether interactions are counted.
    pub fn counts(&self) -> bool {
        self.itemised || self.trace.is_some() || self.limit.is_some()
    }
}

pub struct Meter {
    engine: usize,
    pub metering: Metering,
    /// The interactions of the jobs that the engine has settled, and those with the job in hand.
    settled: u64,
    interactions: u64,
    /// For each safepoint, what generated code has counted in the job in hand.
    counts: &'static mut [u64],
}

impl Meter {
    pub fn new(engine: usize, metering: Metering) -> Self {
        Self {
            engine,
            metering,
            settled: 0,
            interactions: 0,
            counts: &mut [],
        }
    }

    /// Starts a job, and gives the address of the safepoints' counters, or 0 if they are not wanted.
    pub fn begin(&mut self) -> Result<u64, Refusal> {
        self.interactions = if self.metering.is_for_each {
            0
        } else {
            self.settled
        };
        if !self.metering.itemised {
            return Ok(0);
        }
        if self.counts.is_empty() {
            self.counts =
                uncounted(program::get().engines.get()[self.engine].safepoints.length as usize)?;
        }
        self.counts.fill(0);
        Ok(self.counts.as_mut_ptr() as u64)
    }

    /// Takes the number of interactions in a batch.
    pub fn add(&mut self, interactions: u64) {
        self.interactions += interactions;
    }

    /// Keeps the counts of the job in hand, if it has `begun`.
    pub fn settle(&mut self, begun: bool) {
        self.settled = self.interactions;
        ledger::lock().enter(self.engine, if begun { self.counts } else { &[] });
        self.counts.fill(0);
    }

    /// Cuts down the quota of a batch that starts with `safepoint`.
    pub fn allow(&self, safepoint: u64, mut quota: u64) -> Result<u64, Failure> {
        let program = program::get();
        let safepoint = &program.engines.get()[self.engine].safepoints.get()[safepoint as usize];
        let interacts = safepoint.rule != NONE;
        if let Some(limit) = self.metering.limit {
            let left = limit - self.interactions;
            if left == 0 && interacts {
                return Err(Failure::Limit(limit));
            }
            quota = quota.min(left.max(1));
        }
        if self.metering.trace == Some(Trace::Rules) && interacts {
            let name = &program.rules.get()[safepoint.rule as usize];
            say(&[name, &": ", &safepoint.notation, &"\n"]);
        }
        Ok(self.metering.trace.map_or(quota, |_| 1))
    }
}
