//! The fair order of active pairs: bounded depth-first bursts over a queue.
//!
//! A burst starts with the oldest pair, and goes on with those that it makes, newest first. Any that
//! are left at its end go to the back of the queue. So garbage that reduces forever cannot keep the
//! result waiting. The order depends only on the net.

use core::slice;

use crate::base::fifo::Fifo;
use crate::base::memory::Refusal;
use crate::base::program::Pair;
use crate::contract::abi::{self, Exit, State};

/// Long bursts keep a net's cells near each other, and short ones hold back garbage that branches.
/// So a round, in which every pair gets a turn, takes this many times as long as the job has so far.
const GROWTH: u64 = 8;
const LONGEST_BURST: u64 = 8192;
const SHORTEST_BURST: u64 = 16;

pub struct Queue {
    pub pairs: Fifo<Pair>,
    /// The safepoints that are left of the burst.
    pub burst: u64,
    /// The safepoints of the net so far.
    safepoints: u64,
}

/// The pairs on an engine's stack, which begins above `bottom`, without the one that marks that.
///
/// # Safety
/// The engine is a fair one that has paused, and does not run while the slice lives.
pub unsafe fn stacked<'a>(state: &State, bottom: u64) -> &'a mut [Pair] {
    let count = (state.sp - bottom) as usize / size_of::<Pair>();
    // SAFETY: the stack holds this many pairs.
    unsafe { &mut slice::from_raw_parts_mut((bottom + 8) as *mut Pair, count)[1..] }
}

impl Queue {
    pub fn new() -> Self {
        Self {
            pairs: Fifo::new(),
            burst: 0,
            safepoints: 0,
        }
    }

    /// Starts the first burst of a net whose pairs it has. The engine's stack begins above `bottom`.
    pub fn begin(&mut self, state: &mut State, bottom: u64) {
        self.safepoints = 0;
        self.start_burst(state, bottom);
    }

    /// After a batch of safepoints, starts the next burst if this one has run out of pairs. `Idle`
    /// remains only when no pair is left anywhere.
    pub fn account(&mut self, exit: Exit, safepoints: u64, state: &mut State, bottom: u64) -> Exit {
        self.burst -= safepoints;
        self.safepoints += safepoints;
        match exit {
            Exit::Idle => self.start_burst(state, bottom),
            _ => exit,
        }
    }

    /// Before a batch, starts the next burst if this one has run out of safepoints. A refusal changes
    /// nothing.
    pub fn rotate(&mut self, state: &mut State, bottom: u64) -> Result<(), Refusal> {
        if self.burst == 0 {
            // SAFETY: a burst runs out only at a pause.
            let stack = unsafe { stacked(state, bottom) };
            self.pairs.reserve(stack.len() + 1)?;
            stack.iter().for_each(|&pair| self.pairs.push(pair));
            self.pairs.push([state.args[0], state.args[1]]);
            self.start_burst(state, bottom);
        }
        Ok(())
    }

    fn start_burst(&mut self, state: &mut State, bottom: u64) -> Exit {
        let Some(pair) = self.pairs.pop() else {
            return Exit::Idle;
        };
        let others = self.pairs.len() as u64;
        let round = (self.safepoints * GROWTH).max(LONGEST_BURST);
        self.burst = (round / (others + 1)).clamp(SHORTEST_BURST, LONGEST_BURST);
        (state.safepoint, state.sp) = (abi::START, bottom);
        [state.args[0], state.args[1]] = pair;
        Exit::Pause
    }
}
