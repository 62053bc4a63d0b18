//! What the runtime asks of the operating system.
//!
//! The bitcode holds a layer for every system. A target's `.ll` file supplies the entry point and
//! says which layer it wants, and the others are optimised away.

mod linux;
mod macos;
mod windows;

use crate::contract::status::Status;

/// The standard streams, by their Unix numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Input,
    Output,
    Error,
}

#[derive(Clone, Copy)]
pub enum Error {
    /// Nobody reads the other end of the pipe.
    Closed,
    /// There is no space on the device.
    Full,
    /// The system's own number.
    Other(u64),
}

/// Every mapping is a multiple of this, which is a multiple of every target's page.
pub const PAGE: usize = 64 << 10;
/// The size of a huge page.
pub const HUGE_PAGE: usize = 2 << 20;

trait System {
    fn read(buffer: &mut [u8]) -> Result<usize, Error>;
    fn write(stream: Stream, bytes: &[u8]) -> Result<usize, Error>;
    fn is_terminal(stream: Stream) -> bool;
    fn map(size: usize) -> Option<usize>;
    /// # Safety
    /// The range is a whole mapping that nothing uses.
    unsafe fn unmap(start: usize, size: usize);
    /// # Safety
    /// The range is a whole mapping that nothing points into.
    unsafe fn remap(start: usize, size: usize, new_size: usize) -> Option<usize> {
        let new = Self::map(new_size)?;
        // SAFETY: the two mappings are distinct, and the caller gives up the old one.
        unsafe {
            (new as *mut u8).copy_from_nonoverlapping(start as *const u8, size);
            Self::unmap(start, size);
        }
        Some(new)
    }
    fn memory() -> u64;
    fn now() -> u64;
    fn exit(status: u8) -> !;
}

unsafe extern "C" {
    /// 0 for Linux, 1 for Windows, 2 for macOS.
    safe static mlcc_system: u8;
}

macro_rules! on_system {
    ($($call:tt)*) => {
        match mlcc_system {
            0 => linux::Linux::$($call)*,
            1 => windows::Windows::$($call)*,
            _ => macos::MacOs::$($call)*,
        }
    };
}

/// Waits for standard input, and gives its length: 0 at the end of the file.
pub fn read(buffer: &mut [u8]) -> Result<usize, Error> {
    on_system!(read(buffer))
}

/// Writes all the bytes.
pub fn write(stream: Stream, mut bytes: &[u8]) -> Result<(), Error> {
    while !bytes.is_empty() {
        match on_system!(write(stream, bytes))? {
            0 => return Err(Error::Full),
            written => bytes = &bytes[written..],
        }
    }
    Ok(())
}

pub fn is_terminal(stream: Stream) -> bool {
    on_system!(is_terminal(stream))
}

/// Gives the address of new zeroed memory. A multiple of [`HUGE_PAGE`] gets huge pages if it can.
pub fn map(size: usize) -> Option<usize> {
    on_system!(map(size))
}

/// # Safety
/// The range is a whole mapping that nothing uses.
pub unsafe fn unmap(start: usize, size: usize) {
    // SAFETY: as the caller promises.
    unsafe { on_system!(unmap(start, size)) }
}

/// Lengthens a mapping, which may move. On failure it stays as it was.
///
/// # Safety
/// The range is a whole mapping that nothing points into.
pub unsafe fn remap(start: usize, size: usize, new_size: usize) -> Option<usize> {
    // SAFETY: as the caller promises.
    unsafe { on_system!(remap(start, size, new_size)) }
}

/// How many bytes of memory the machine, or the process's share of it, has.
pub fn memory() -> u64 {
    on_system!(memory())
}

/// Nanoseconds on a clock that never goes back.
pub fn now() -> u64 {
    on_system!(now())
}

pub fn exit(status: Status) -> ! {
    on_system!(exit(status as u8))
}

/// The bytes before a zero.
///
/// # Safety
/// There is a zero, and the bytes last and do not change.
unsafe fn terminated(start: *const u8) -> &'static [u8] {
    let mut length = 0;
    // SAFETY: as the caller promises. The read is volatile, or LLVM would call `strlen`.
    unsafe {
        while start.add(length).read_volatile() != 0 {
            length += 1;
        }
        core::slice::from_raw_parts(start, length)
    }
}

/// Runs the program with the arguments of a Unix process.
///
/// # Safety
/// `vector` holds `count` C strings that last.
unsafe fn unix_main(count: usize, vector: *const *const u8) -> ! {
    // SAFETY: as the caller promises.
    crate::main(&mut (1..count).map(|index| unsafe { terminated(*vector.add(index)) }))
}
