//! What each operating system's layer provides.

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

pub trait System {
    fn read(buffer: &mut [u8]) -> Result<usize, Error>;
    fn write(stream: Stream, bytes: &[u8]) -> Result<usize, Error>;
    fn is_terminal(stream: Stream) -> bool;
    fn output_is_closed() -> bool;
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
