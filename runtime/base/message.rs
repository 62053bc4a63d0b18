//! Standard error, buffered, without the weight of `core::fmt`.

use core::mem::take;

use super::lock::Lock;
use crate::contract::manifest::Text;
use crate::os::{self, Error, Stream};

const SIZE: usize = 4096;

struct Messages {
    buffer: [u8; SIZE],
    length: usize,
    /// The width of the status line that is showing, or 0.
    status: usize,
    /// Why a write first failed.
    error: Option<Error>,
}

static MESSAGES: Lock<Messages> = Lock::new(Messages {
    buffer: [0; SIZE],
    length: 0,
    status: 0,
    error: None,
});

/// A piece of a message.
pub trait Piece {
    fn say(&self);
}

pub fn say(pieces: &[&dyn Piece]) {
    pieces.iter().for_each(|piece| piece.say());
}

/// Shows a short line on a terminal until anything else is written.
pub fn status(pieces: &[&dyn Piece]) {
    flush();
    say(pieces);
    let mut messages = MESSAGES.lock();
    let width = messages.length;
    messages.flush();
    messages.status = width;
}

/// Takes the status line away, and writes what is buffered.
pub fn flush() {
    MESSAGES.lock().flush();
}

/// Fails if any message has been lost.
pub fn check() -> Result<(), Error> {
    MESSAGES.lock().error.map_or(Ok(()), Err)
}

impl Messages {
    fn flush(&mut self) {
        let width = take(&mut self.status);
        if width != 0 {
            let mut blank = [b' '; 128];
            let end = (width + 1).min(blank.len() - 1);
            (blank[0], blank[end]) = (b'\r', b'\r');
            let _ = os::write(Stream::Error, &blank[..=end]);
        }
        if let Err(error) = os::write(Stream::Error, &self.buffer[..take(&mut self.length)]) {
            self.error = self.error.or(Some(error));
        }
    }
}

#[inline(never)]
fn put(bytes: &[u8]) {
    let messages = &mut *MESSAGES.lock();
    for &byte in bytes {
        if messages.length == SIZE {
            messages.flush();
        }
        messages.buffer[messages.length] = byte;
        messages.length += 1;
    }
}

impl Piece for &[u8] {
    fn say(&self) {
        put(self);
    }
}

impl Piece for &str {
    fn say(&self) {
        put(self.as_bytes());
    }
}

impl Piece for Text {
    fn say(&self) {
        put(self.get());
    }
}

impl Piece for u64 {
    fn say(&self) {
        Padded(*self, 1).say();
    }
}

impl Piece for i64 {
    fn say(&self) {
        say(&[&if *self < 0 { "-" } else { "" }, &self.unsigned_abs()]);
    }
}

/// A number, with zeros before it up to a width.
struct Padded(u64, usize);

impl Piece for Padded {
    #[inline(never)]
    fn say(&self) {
        let (mut digits, mut start, mut rest) = ([0; 20], 20, self.0);
        while rest != 0 || digits.len() - start < self.1 {
            start -= 1;
            digits[start] = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
        put(&digits[start..]);
    }
}

/// Nanoseconds, said as seconds.
pub struct Seconds(pub u64);

impl Piece for Seconds {
    fn say(&self) {
        let micros = self.0 / 1000;
        say(&[&(micros / 1_000_000), &".", &Padded(micros % 1_000_000, 6)]);
    }
}

/// Text within a JSON string.
pub struct Escaped(pub &'static [u8]);

impl Piece for Escaped {
    fn say(&self) {
        let hex = |digit: u8| b"0123456789abcdef"[usize::from(digit)];
        for &byte in self.0 {
            match byte {
                b'"' | b'\\' => put(&[b'\\', byte]),
                ..b' ' => put(&[b'\\', b'u', b'0', b'0', hex(byte >> 4), hex(byte & 15)]),
                _ => put(&[byte]),
            }
        }
    }
}

impl Piece for Error {
    fn say(&self) {
        match self {
            Error::Closed => "the pipe is closed".say(),
            Error::Full => "no space left on the device".say(),
            Error::Other(number) => say(&[&"system error ", number]),
        }
    }
}
