//! The order in which an engine of the fair machine reduces active pairs on one thread: round-robin
//! scheduling, in which each turn is a depth-first [burst](super) of bounded length.
//!
//! A burst starts with the oldest pair in the queue. It goes on with the pairs that its rules make, which
//! lie on the engine's stack, newest first. The pairs that are left at its end go to the back of the queue.
//! So garbage that reduces forever cannot keep the result waiting.
//!
//! The order depends only on the net. It decides what `amb` chooses and which rule gets which random
//! number, so a change to any constant here can change what a program prints.

use core::slice;

use crate::base::fifo::Fifo;
use crate::base::memory::Refusal;
use crate::base::program::Pair;
use crate::contract::abi::{self, Exit, State};

/// The safepoints of a round, in which every queued pair gets a burst, as a multiple of the safepoints that
/// the net has passed so far. Long bursts keep a net's cells near each other, and short ones hold back
/// garbage that branches, so bursts start short and lengthen with the run. The value is a round guess.
const ROUND_FACTOR: u64 = 8;
/// The most safepoints in a burst, which bounds how long one pair holds up the next. A round guess.
const LONGEST_BURST: u64 = 8192;
/// The fewest safepoints in a burst, however long the queue. Each burst costs a return to the runtime,
/// which would dominate if bursts were much shorter. A round guess.
const SHORTEST_BURST: u64 = 16;

/// The links that wait for a burst, and the progress of the current burst.
pub struct Queue {
    pub pairs: Fifo<Pair>,
    /// The safepoints that are left of the current burst.
    pub burst_left: u64,
    /// The safepoints that the current net has passed.
    safepoints: u64,
}

/// The pairs on an engine's stack, the oldest first, without the pair that marks the bottom. `bottom` is the
/// address of the word under the stack.
///
/// # Safety
/// The engine is a fair one that has paused, and does not run while the slice lives.
pub unsafe fn stacked<'a>(state: &State, bottom: u64) -> &'a mut [Pair] {
    let count = (state.sp - bottom) as usize / size_of::<Pair>();
    // SAFETY: the stack holds `count` pairs, and the caller promises that nothing else uses them.
    unsafe { &mut slice::from_raw_parts_mut((bottom + 8) as *mut Pair, count)[1..] }
}

impl Queue {
    pub fn new() -> Self {
        Self {
            pairs: Fifo::new(),
            burst_left: 0,
            safepoints: 0,
        }
    }

    /// Starts the first burst of a net, whose links are already in `pairs`. `bottom` is as for [`stacked`].
    pub fn begin(&mut self, state: &mut State, bottom: u64) {
        self.safepoints = 0;
        self.start_burst(state, bottom);
    }

    /// Counts a batch's `safepoints`, and starts the next burst if the batch has emptied the stack. The
    /// result is `Idle` only if the queue is empty too.
    pub fn after_batch(
        &mut self,
        exit: Exit,
        safepoints: u64,
        state: &mut State,
        bottom: u64,
    ) -> Exit {
        self.burst_left -= safepoints;
        self.safepoints += safepoints;
        match exit {
            Exit::Idle => self.start_burst(state, bottom),
            _ => exit,
        }
    }

    /// Before a batch: if the burst has run out of safepoints, moves its pairs to the back of the queue and
    /// starts the next burst. A refusal of memory changes nothing.
    pub fn rotate(&mut self, state: &mut State, bottom: u64) -> Result<(), Refusal> {
        if self.burst_left == 0 {
            // SAFETY: a burst runs out only when the engine pauses.
            let stack = unsafe { stacked(state, bottom) };
            self.pairs.reserve(stack.len() + 1)?;
            stack.iter().for_each(|&pair| self.pairs.push(pair));
            self.pairs.push([state.args[0], state.args[1]]);
            self.start_burst(state, bottom);
        }
        Ok(())
    }

    /// Makes the oldest pair the engine's arguments, or gives `Idle` if there is none.
    fn start_burst(&mut self, state: &mut State, bottom: u64) -> Exit {
        let Some(pair) = self.pairs.pop() else {
            return Exit::Idle;
        };
        let others = self.pairs.len() as u64;
        let round = (self.safepoints * ROUND_FACTOR).max(LONGEST_BURST);
        self.burst_left = (round / (others + 1)).clamp(SHORTEST_BURST, LONGEST_BURST);
        (state.safepoint, state.sp) = (abi::START, bottom);
        [state.args[0], state.args[1]] = pair;
        Exit::Pause
    }
}
