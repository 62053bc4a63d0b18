//! Shares one core between two engines that work on the same job.
//!
//! The first engine is the general one. The second wins by far or not at all, so it needs only a
//! small share of the time and the memory.

use crate::base::memory;
use crate::engine::Engine;

/// For this many nanoseconds, the engines share the time equally.
const OPENING: u64 = 2_000_000;
/// Later, the second engine gets this many hundredths of the time that the first has had.
const SECOND_SHARE: u64 = 24;
/// The first engine's turn is a tenth of the time so far, within these bounds in nanoseconds.
const SHORTEST_TURN: u64 = 250_000;
const LONGEST_TURN: u64 = 100_000_000;
/// The second engine retires when it holds more than one part in this many of the memory allowed.
const SECOND_MEMORY_PARTS: usize = 4;
/// While the first engine takes fewer events than this for each new token, it is in no need of help.
const STREAMING: u64 = 50;

/// What becomes of the running engine.
pub enum Verdict {
    Stay,
    /// It waits while its rival runs.
    Yield,
    Retire,
}

/// How things stood when the running engine's turn began.
#[derive(Default)]
struct Turn {
    time: u64,
    /// The first engine's events.
    events: u64,
    printed: u64,
}

#[derive(Default)]
pub struct Race {
    began: u64,
    turn: Turn,
    /// The nanoseconds that the second engine is owed.
    credit: i64,
}

impl Race {
    /// The second engine has the first turn.
    pub fn new(now: u64) -> Self {
        Self {
            began: now,
            turn: Turn {
                time: now,
                ..Turn::default()
            },
            credit: SHORTEST_TURN as i64,
        }
    }

    /// Whether turns are still so short that the clock must be read often.
    pub fn is_young(&self, now: u64) -> bool {
        now - self.began < 10 * OPENING
    }

    /// Takes the time, the running engine, and the number of the job's tokens that are printed.
    pub fn judge(&mut self, now: u64, running: &Engine, printed: u64) -> Verdict {
        let (elapsed, spent) = (now - self.began, now - self.turn.time);
        let turn = (elapsed / 10).clamp(SHORTEST_TURN, LONGEST_TURN);
        // A turn that is far too long was spent waiting, for a pipe or for the processor.
        let spent = spent.min(2 * turn + OPENING);
        if running.number == 0 {
            if spent < turn {
                return Verdict::Stay;
            }
            if (printed - self.turn.printed) * STREAMING <= running.events - self.turn.events {
                let share = if elapsed < OPENING { 100 } else { SECOND_SHARE };
                self.credit += (spent * share / 100) as i64;
            }
            self.turn.events = running.events;
        } else if memory::exceeds_share(running.size(), SECOND_MEMORY_PARTS) {
            return Verdict::Retire;
        } else {
            self.credit -= spent as i64;
        }
        (self.turn.time, self.turn.printed) = (now, printed);
        if (self.credit > 0) == (running.number == 0) {
            Verdict::Yield
        } else {
            Verdict::Stay
        }
    }
}
