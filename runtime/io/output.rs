//! Standard output, buffered. After a write has failed, the rest is dropped and `check` fails.

use core::mem::take;

use crate::base::failure::Failure;
use crate::base::lock::{Guard, Lock};
use crate::base::message;
use crate::os::{self, Error, Stream};

/// The bytes of the buffer, which is what a Linux pipe holds by default. As a power of two, it lets `%
/// SIZE` stand in for a bounds check.
const SIZE: usize = 64 << 10;

/// The state of standard output. Its initial value is all zeros, so that it takes no room in the
/// executable's file. That is why `error` is no `Option`.
pub struct OutputBuffer {
    buffer: [u8; SIZE],
    length: usize,
    /// How many times the buffer has been flushed with something in it.
    pub writes: u64,
    /// Whether the last byte that was flushed was no newline.
    mid_line: bool,
    has_failed: bool,
    /// Why a write failed, if `has_failed`.
    error: Error,
}

static OUTPUT: Lock<OutputBuffer> = Lock::new(OutputBuffer {
    buffer: [0; SIZE],
    length: 0,
    writes: 0,
    mid_line: false,
    has_failed: false,
    error: Error::Closed,
});

#[inline]
pub fn lock() -> Guard<'static, OutputBuffer> {
    OUTPUT.lock()
}

pub fn write(bytes: &[u8]) {
    lock().write(bytes);
}

impl OutputBuffer {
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

    /// If the output has stopped in the middle of a line, makes the next message on a terminal start on a new
    /// line. Output to a pipe counts too, as its reader, such as mlcc's prompt, may show it on that terminal.
    pub fn end_line(&mut self) {
        if take(&mut self.mid_line) && os::is_terminal(Stream::Error) {
            message::say(&[&"\n"]);
        }
    }
}
