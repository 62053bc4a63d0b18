//! The work that waits for a thread of a shared engine, the oldest first.

use crate::base::fifo::Fifo;
use crate::base::memory::Refusal;
use crate::base::program::Pair;
use crate::contract::abi::ARGS;
use crate::contract::abi::net::{SHIFT, TAG};

#[derive(Clone, Copy)]
pub enum Task {
    Link(Pair),
    /// A step that has paused at a safepoint, with its arguments.
    Paused(u64, [u64; ARGS]),
}

/// A paused step takes several pairs, and its first word has this tag, which no agent has.
const PAUSED: u64 = TAG;
const PAIRS: usize = ARGS.div_ceil(2);
const _: () = assert!(2 * PAIRS == 1 + ARGS);

pub struct Tasks(pub(super) Fifo<Pair>);

impl Tasks {
    pub const fn new() -> Self {
        Self(Fifo::new())
    }

    pub fn is_empty(&self) -> bool {
        self.0.len() == 0
    }

    pub(super) fn add(&mut self, task: Task) -> Result<(), Refusal> {
        self.0.reserve(PAIRS)?;
        match task {
            Task::Link(link) => self.0.push(link),
            Task::Paused(safepoint, args) => {
                self.0.push([safepoint << SHIFT | PAUSED, args[0]]);
                (1..PAIRS).for_each(|pair| self.0.push([args[2 * pair - 1], args[2 * pair]]));
            }
        }
        Ok(())
    }

    pub(super) fn pop(&mut self) -> Option<Task> {
        let [first, second] = self.0.pop()?;
        if first & TAG != PAUSED {
            return Some(Task::Link([first, second]));
        }
        let mut args = [second; ARGS];
        for pair in 1..PAIRS {
            [args[2 * pair - 1], args[2 * pair]] = self.0.pop()?;
        }
        Some(Task::Paused(first >> SHIFT, args))
    }

    /// Moves about one part in so many to another queue, and at least one task if there is any.
    pub fn share(&mut self, parts: usize, to: &mut Tasks) -> Result<(), Refusal> {
        let kept = self.0.len() - self.0.len().div_ceil(parts);
        while self.0.len() > kept {
            self.pop().map_or(Ok(()), |task| to.add(task))?;
        }
        Ok(())
    }
}
