//! The program's one or two engines: which of them runs, and whether the other is its rival.

use core::mem::swap;

use crate::base::program;
use crate::contract::manifest::{Job, StartKind};
use crate::engine::{Engine, Metering, ledger};

pub struct Lineup {
    pub running: Engine,
    other: Option<Engine>,
    /// Whether the other engine works on the job too.
    racing: bool,
}

impl Lineup {
    pub fn new(metering: Metering) -> Self {
        Self {
            running: Engine::new(0, metering),
            other: (program::get().engines.length > 1).then(|| Engine::new(1, metering)),
            racing: false,
        }
    }

    /// The engine that waits for its turn.
    pub fn rival(&self) -> Option<&Engine> {
        self.other.as_ref().filter(|_| self.racing)
    }

    /// Gives a job to the engines that can take it. The last of them goes first.
    pub fn assign(&mut self, job: &Job) {
        let takes = |engine: &Engine| job.starts[engine.number].kind != StartKind::Absent;
        self.running.tidy();
        if let Some(other) = &mut self.other {
            other.tidy();
            if takes(other) && (other.number > self.running.number || !takes(&self.running)) {
                swap(&mut self.running, other);
            }
            other.assign(&job.starts[other.number]);
            self.racing = takes(other);
        }
        self.running.assign(&job.starts[self.running.number]);
        ledger::running(self.running.number, self.racing);
    }

    /// Lets the rival run.
    pub fn switch(&mut self) {
        if let Some(rival) = &mut self.other {
            swap(&mut self.running, rival);
        }
        ledger::running(self.running.number, true);
    }

    /// Takes the job and all memory from the engine that is not running, and says whether it had any.
    pub fn retire_other(&mut self) -> bool {
        self.racing = false;
        self.other.as_mut().is_some_and(|other| {
            let held = other.size() != 0;
            other.retire();
            held
        })
    }

    /// Retires the running engine in favour of its rival.
    pub fn hand_over(&mut self) {
        self.switch();
        self.retire_other();
    }
}
