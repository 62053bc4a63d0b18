//! The fair order of active pairs: bounded depth-first bursts over a queue.
//!
//! A burst starts with the oldest pair, and goes on with those that it makes, newest first. Any that
//! are left at its end go to the back of the queue. So garbage that reduces forever cannot keep the
//! result waiting. The order depends only on the net.

use core::slice;

use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program::{Pair, pairs};
use crate::contract::abi::net::Start;
use crate::contract::abi::{self, Exit, State};

/// Long bursts keep a net's cells near each other, and short ones hold back garbage that branches.
/// So a round, in which every pair gets a turn, takes this many times as long as the job has so far.
const GROWTH: u64 = 8;
const LONGEST_BURST: u64 = 8192;
const SHORTEST_BURST: u64 = 16;

#[derive(Default)]
pub struct Queue {
    /// The older pairs, the oldest last.
    front: Array<Pair>,
    /// The newer pairs, the oldest first.
    back: Array<Pair>,
    /// The events that are left of the burst.
    pub burst: u64,
    /// The events of the job so far.
    events: u64,
}

impl Queue {
    /// Starts a job's first burst. The engine's stack begins above `bottom`.
    pub fn begin(&mut self, net: &Start, state: &mut State, bottom: u64) -> Result<(), Refusal> {
        self.events = 0;
        self.front.truncate(0);
        self.back.truncate(0);
        self.back.reserve(pairs(net.pairs).len())?;
        pairs(net.pairs)
            .iter()
            .for_each(|&pair| self.back.push(pair));
        self.start_burst(state, bottom);
        Ok(())
    }

    /// After a batch of events, starts the next burst if this one has run out of pairs. `Idle`
    /// remains only when no pair is left anywhere.
    pub fn account(&mut self, exit: Exit, events: u64, state: &mut State, bottom: u64) -> Exit {
        self.burst -= events;
        self.events += events;
        match exit {
            Exit::Idle => self.start_burst(state, bottom),
            _ => exit,
        }
    }

    /// Before a batch, starts the next burst if this one has run out of events. A refusal changes
    /// nothing.
    pub fn rotate(&mut self, state: &mut State, bottom: u64) -> Result<(), Refusal> {
        if self.burst == 0 {
            let count = (state.sp - bottom) as usize / size_of::<Pair>();
            self.back.reserve(count)?;
            // SAFETY: the stack holds this many pairs.
            let stack = unsafe { slice::from_raw_parts((bottom + 8) as *const Pair, count) };
            stack[1..].iter().for_each(|&pair| self.back.push(pair));
            self.back.push([state.args[0], state.args[1]]);
            self.start_burst(state, bottom);
        }
        Ok(())
    }

    fn start_burst(&mut self, state: &mut State, bottom: u64) -> Exit {
        if self.front.is_empty() {
            core::mem::swap(&mut self.front, &mut self.back);
            self.front.reverse();
        }
        let Some(pair) = self.front.pop() else {
            return Exit::Idle;
        };
        let others = (self.front.len() + self.back.len()) as u64;
        let round = (self.events * GROWTH).max(LONGEST_BURST);
        self.burst = (round / (others + 1)).clamp(SHORTEST_BURST, LONGEST_BURST);
        (state.event, state.sp) = (abi::START, bottom);
        [state.args[0], state.args[1]] = pair;
        Exit::Pause
    }
}
