//! Standard output, buffered. After a write has failed, the rest is dropped and [`check`] fails.

use core::cell::Cell;
use core::slice;

use crate::base::failure::Failure;
use crate::base::global::Global;
use crate::base::message;
use crate::os::{self, Error, Stream};

const SIZE: usize = 64 << 10;

static BUFFER: Global<[Cell<u8>; SIZE]> = Global([const { Cell::new(0) }; SIZE]);
static LENGTH: Global<Cell<usize>> = Global(Cell::new(0));
static WRITES: Global<Cell<u64>> = Global(Cell::new(0));
static MID_LINE: Global<Cell<bool>> = Global(Cell::new(false));
static ERROR: Global<Cell<Option<Error>>> = Global(Cell::new(None));

#[inline]
pub fn put(byte: u8) {
    let length = LENGTH.get() % SIZE;
    BUFFER[length].set(byte);
    LENGTH.set(length + 1);
    if length + 1 == SIZE {
        flush();
    }
}

pub fn write(mut bytes: &[u8]) {
    while !bytes.is_empty() {
        let length = LENGTH.get();
        let (some, rest) = bytes.split_at(bytes.len().min(SIZE - length));
        let room = BUFFER[length..].as_ptr().cast::<u8>().cast_mut();
        // SAFETY: the bytes fit in the rest of the buffer, whose cells may be written.
        unsafe { room.copy_from_nonoverlapping(some.as_ptr(), some.len()) };
        LENGTH.set(length + some.len());
        if LENGTH.get() == SIZE {
            flush();
        }
        bytes = rest;
    }
}

/// Writes what is buffered.
#[inline(never)]
pub fn flush() {
    // SAFETY: cells are laid out as their contents, and nothing is put while the slice lives.
    let bytes = unsafe { slice::from_raw_parts(BUFFER.as_ptr().cast::<u8>(), LENGTH.take()) };
    let Some(&last) = bytes.last() else { return };
    message::flush();
    WRITES.set(WRITES.get() + 1);
    MID_LINE.set(last != b'\n');
    if ERROR.get().is_none() {
        ERROR.set(os::write(Stream::Output, bytes).err());
    }
}

/// Fails if any output has been lost.
#[inline]
pub fn check() -> Result<(), Failure> {
    ERROR.get().map(Failure::Write).map_or(Ok(()), Err)
}

/// How often anything has been written.
pub fn writes() -> u64 {
    WRITES.get()
}

/// If the output has stopped within a line of a terminal, has the next message start below it.
pub fn end_line() {
    if MID_LINE.take() && os::is_terminal(Stream::Output) && os::is_terminal(Stream::Error) {
        message::say(&[&"\n"]);
    }
}
