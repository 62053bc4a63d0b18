//! Keeps a long run from looking stuck. It flushes the output regularly, and if there has been none for a
//! while, it shows a line of progress on a terminal.

use super::output;
use crate::base::{memory, message};
use crate::os::{self, Stream};

/// A second, in nanoseconds, which are the unit of all times here.
const SECOND: u64 = 1_000_000_000;
/// The longest that output waits in its buffer. A person does not notice this delay, and the writes cost
/// little.
const FLUSH_EVERY: u64 = SECOND / 50;
/// How long a run prints nothing before it shows progress. It is long enough that ordinary runs never do.
const SHOW_AFTER: u64 = 2 * SECOND;
/// The time between two updates of the line of progress, which is slow enough to read.
const SHOW_EVERY: u64 = SECOND / 4;

/// When to flush and to show progress next. A time of 0 means "not set": all are 0 until the first `update`,
/// and `restart` makes `next_show` 0 again.
#[derive(Default)]
pub struct Progress {
    began: u64,
    /// The safepoints that all threads have passed.
    safepoints: u64,
    next_flush: u64,
    next_show: u64,
    /// The output's count of writes at the last flush. A change shows that something has been printed.
    writes: u64,
}

impl Progress {
    /// Starts the wait for [`SHOW_AFTER`] again. Call it after waiting for input, which does not count as
    /// silence.
    pub fn restart(&mut self) {
        self.next_show = 0;
    }

    /// Flushes and shows progress if either is due. `safepoints` is how many the calling thread has passed
    /// since its last call.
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
            (self.next_show, self.writes) = (now + SHOW_AFTER, writes);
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
