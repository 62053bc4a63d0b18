//! A queue of work for the threads of a shared engine, the oldest first. Each worker has one of its own,
//! and donated work passes through one that the threads share.

use crate::base::fifo::Fifo;
use crate::base::memory::Refusal;
use crate::base::program::Pair;
use crate::contract::abi::ARGS;
use crate::contract::abi::net::{SHIFT, TAG};

/// A piece of work that any thread can carry out.
#[derive(Clone, Copy)]
pub enum Task {
    /// Two words to be linked.
    Link(Pair),
    /// A step that has paused: the number of its safepoint, and its arguments.
    Paused(u64, [u64; ARGS]),
}

/// The tag in the first word of a paused step. No agent has this tag, so no link starts with it.
const PAUSED: u64 = TAG;
/// The pairs that a paused step fills: one word for its safepoint, and one for each argument.
const PAUSED_PAIRS: usize = ARGS.div_ceil(2);
const _: () = assert!(2 * PAUSED_PAIRS == 1 + ARGS);

/// Tasks packed as pairs of words, so that a link, which is the common task, fills only one pair.
pub struct Tasks(pub(super) Fifo<Pair>);

impl Tasks {
    pub const fn new() -> Self {
        Self(Fifo::new())
    }

    pub fn is_empty(&self) -> bool {
        self.0.len() == 0
    }

    pub(super) fn add(&mut self, task: Task) -> Result<(), Refusal> {
        self.0.reserve(PAUSED_PAIRS)?;
        match task {
            Task::Link(link) => self.0.push(link),
            Task::Paused(safepoint, args) => {
                self.0.push([safepoint << SHIFT | PAUSED, args[0]]);
                (1..PAUSED_PAIRS)
                    .for_each(|pair| self.0.push([args[2 * pair - 1], args[2 * pair]]));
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
        for pair in 1..PAUSED_PAIRS {
            [args[2 * pair - 1], args[2 * pair]] = self.0.pop()?;
        }
        Some(Task::Paused(first >> SHIFT, args))
    }

    /// Moves the oldest tasks to the queue `to`: about `1 / parts` of them, and at least one if there is any.
    pub fn move_share(&mut self, parts: usize, to: &mut Tasks) -> Result<(), Refusal> {
        let kept = self.0.len() - self.0.len().div_ceil(parts);
        while self.0.len() > kept {
            self.pop().map_or(Ok(()), |task| to.add(task))?;
        }
        Ok(())
    }
}
