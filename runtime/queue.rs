//! The fair order of active pairs: bounded depth-first bursts over a queue.
//!
//! A burst starts with the oldest pair, and goes on with those that it makes, newest first. Any that
//! are left at its end go to the back of the queue. So garbage that reduces forever cannot keep the
//! result waiting. The order depends only on the net.

use core::slice;

use crate::array::Array;
use crate::contract::abi::net::{SHIFT, Start};
use crate::contract::abi::{self, Exit, State};

/// Long bursts keep a net's cells near each other, and short ones hold back garbage that branches.
/// So a round, in which every pair gets a turn, takes this many times as long as the job has so far.
const GROWTH: u64 = 8;
const LONGEST_BURST: u64 = 8192;
const SHORTEST_BURST: u64 = 16;

type Pair = [u64; 2];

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

/// The first net that a job's start word stands for.
pub fn first_net(word: u64) -> &'static Start {
    // SAFETY: the compiler wrote a `Start` there, and it never changes once it is relocated.
    unsafe { &*((word >> SHIFT) as *const Start) }
}

/// One of the lists of pairs in a [`Start`].
pub fn pairs([address, count]: [u64; 2]) -> &'static [Pair] {
    // SAFETY: the compiler wrote that many pairs there, and the engine does not touch them.
    unsafe { slice::from_raw_parts((address >> SHIFT) as *const Pair, count as usize) }
}

impl Queue {
    /// Starts a job's first burst. The engine's stack begins above `bottom`.
    pub fn begin(&mut self, net: &Start, state: &mut State, bottom: u64) {
        self.events = 0;
        self.front.truncate(0);
        self.back.truncate(0);
        pairs(net.pairs)
            .iter()
            .for_each(|&pair| self.back.push(pair));
        self.start_burst(state, bottom);
    }

    /// After a batch of events, starts the next burst if this one is over. `Idle` remains only when
    /// no pair is left anywhere.
    pub fn turn(&mut self, exit: Exit, events: u64, state: &mut State, bottom: u64) -> Exit {
        self.burst -= events;
        self.events += events;
        match exit {
            Exit::Idle => {}
            Exit::Pause if self.burst == 0 => {
                let count = (state.sp - bottom) as usize / size_of::<Pair>();
                // SAFETY: the stack holds this many pairs.
                let stack = unsafe { slice::from_raw_parts((bottom + 8) as *const Pair, count) };
                stack[1..].iter().for_each(|&pair| self.back.push(pair));
                self.back.push([state.args[0], state.args[1]]);
            }
            _ => return exit,
        }
        self.start_burst(state, bottom)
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
