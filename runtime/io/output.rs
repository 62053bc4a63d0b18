//! Standard output, buffered. After a write has failed, the rest is dropped and `check` fails.

use core::mem::take;

use crate::base::failure::Failure;
use crate::base::lock::{Guard, Lock};
use crate::base::message;
use crate::os::{self, Error, Stream};

const SIZE: usize = 64 << 10;

/// It starts as zeros, so that it takes no room in the executable's file.
pub struct Output {
    buffer: [u8; SIZE],
    length: usize,
    /// How often anything has been written.
    pub writes: u64,
    mid_line: bool,
    has_failed: bool,
    error: Error,
}

static OUTPUT: Lock<Output> = Lock::new(Output {
    buffer: [0; SIZE],
    length: 0,
    writes: 0,
    mid_line: false,
    has_failed: false,
    error: Error::Closed,
});

#[inline]
pub fn lock() -> Guard<'static, Output> {
    OUTPUT.lock()
}

pub fn write(bytes: &[u8]) {
    lock().write(bytes);
}

impl Output {
    pub fn write(&mut self, bytes: &[u8]) {
        if self.length + bytes.len() >= SIZE {
            return bytes.iter().for_each(|&byte| self.put(byte));
        }
        // Most pieces are too short to repay a call of `memcpy`.
        let mut length = self.length;
        for &byte in bytes {
            self.buffer[length % SIZE] = byte;
            length += 1;
        }
        self.length = length;
    }

    #[inline]
    pub fn put(&mut self, byte: u8) {
        self.buffer[self.length % SIZE] = byte;
        self.length += 1;
        if self.length == SIZE {
            self.flush();
        }
    }

    /// Writes what is buffered.
    #[inline(never)]
    pub fn flush(&mut self) {
        let bytes = &self.buffer[..take(&mut self.length)];
        let Some(&last) = bytes.last() else { return };
        message::flush();
        (self.writes, self.mid_line) = (self.writes + 1, last != b'\n');
        if !self.has_failed
            && let Err(error) = os::write(Stream::Output, bytes)
        {
            (self.has_failed, self.error) = (true, error);
        }
    }

    /// Fails if any output has been lost.
    #[inline]
    pub fn check(&self) -> Result<(), Failure> {
        match self.has_failed {
            true => Err(Failure::Write(self.error)),
            false => Ok(()),
        }
    }

    /// If the output has stopped within a line of a terminal, has the next message start below it.
    pub fn end_line(&mut self) {
        if take(&mut self.mid_line)
            && os::is_terminal(Stream::Output)
            && os::is_terminal(Stream::Error)
        {
            message::say(&[&"\n"]);
        }
    }
}
