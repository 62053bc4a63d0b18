//! Keeps a long run from looking stuck: flushes its output, or else tells a terminal how it goes.

use super::output;
use crate::base::{memory, message};
use crate::os::{self, Stream};

const SECOND: u64 = 1_000_000_000;
/// How long output may wait in its buffer.
const FLUSH_EVERY: u64 = SECOND / 50;
/// How long a run is silent before it shows progress.
const PATIENCE: u64 = 2 * SECOND;
const SHOW_EVERY: u64 = SECOND / 4;

/// Its times are 0 until the clock is first read.
#[derive(Default)]
pub struct Progress {
    began: u64,
    safepoints: u64,
    next_flush: u64,
    next_show: u64,
    writes: u64,
}

impl Progress {
    /// The time so far was spent waiting for input, and is no silence.
    pub fn restart(&mut self) {
        self.next_show = 0;
    }

    /// Takes the time, and the number of safepoints since it last did.
    pub fn update(&mut self, now: u64, safepoints: u64) {
        self.safepoints += safepoints;
        if self.began == 0 {
            (self.began, self.next_flush) = (now, now + FLUSH_EVERY);
        }
        if now < self.next_flush {
            return;
        }
        self.next_flush = now + FLUSH_EVERY;
        let writes = {
            let mut output = output::lock();
            output.flush();
            output.writes
        };
        if self.next_show == 0 || self.writes != writes {
            (self.next_show, self.writes) = (now + PATIENCE, writes);
        }
        if now >= self.next_show {
            self.next_show = now + SHOW_EVERY;
            self.show(now);
        }
    }

    fn show(&self, now: u64) {
        if os::is_terminal(Stream::Error) {
            output::lock().end_line();
            message::status(&[
                &"reducing: ",
                &((now - self.began) / SECOND),
                &" s, ",
                &(self.safepoints / 1_000_000),
                &" million steps, ",
                &(memory::total() as u64).div_ceil(1 << 20),
                &" MiB",
            ]);
        }
    }
}
