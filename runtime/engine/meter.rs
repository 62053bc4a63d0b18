//! Holds an engine to `--limit`, and traces it.

use super::ledger;
use crate::base::failure::Failure;
use crate::base::message::say;
use crate::base::program;
use crate::contract::manifest::NONE;

/// What is to be measured of a run.
#[derive(Clone, Copy)]
pub struct Metering {
    pub limit: Option<u64>,
    pub trace: bool,
    /// Whether each event is counted on its own.
    pub itemised: bool,
}

impl Metering {
    /// Whether interactions are counted, so that the ledger must be open.
    pub fn counts(&self) -> bool {
        self.itemised || self.trace || self.limit.is_some()
    }
}

pub struct Meter {
    engine: usize,
    metering: Metering,
}

impl Meter {
    pub fn new(engine: usize, metering: Metering) -> Self {
        Self { engine, metering }
    }

    /// Starts a job, and gives the address of the events' counters, or 0 if they are not wanted.
    pub fn begin(&self) -> u64 {
        u64::from(self.metering.itemised) * ledger::begin(self.engine)
    }

    /// Takes the number of interactions in a batch.
    pub fn add(&self, interactions: u64) {
        ledger::interactions(self.engine).update(|total| total + interactions);
    }

    /// Cuts down the quota of a batch that starts with `event`.
    pub fn allow(&self, event: u64, mut quota: u64) -> Result<u64, Failure> {
        let program = program::get();
        let event = &program.engines.get()[self.engine].events.get()[event as usize];
        let interacts = event.rule != NONE;
        if let Some(limit) = self.metering.limit {
            let left = limit - ledger::interactions(self.engine).get();
            if left == 0 && interacts {
                return Err(Failure::Limit(limit));
            }
            quota = quota.min(left.max(1));
        }
        if self.metering.trace && interacts {
            let name = &program.rules.get()[event.rule as usize];
            say(&[name, &": ", &event.notation, &"\n"]);
        }
        Ok(if self.metering.trace { 1 } else { quota })
    }
}
