//! The trait that each operating system's layer implements. A layer is the one file that makes that system's
//! calls.

use core::sync::atomic::AtomicU32;

use crate::contract::abi::MAX_FRAME;

/// The standard streams, by their Unix numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Input,
    Output,
    Error,
}

/// Why a read or a write has failed.
#[derive(Clone, Copy)]
pub enum Error {
    /// Nobody reads the other end of the pipe.
    Closed,
    /// There is no space on the device.
    Full,
    /// Any other error, by the system's own number.
    Other(u64),
}

/// The runtime's page, in bytes. Every mapping is a multiple of it. It is WebAssembly's page and Windows's
/// unit of allocation, and a multiple of every other target's page.
pub const PAGE: usize = 64 << 10;
/// The bytes of a huge page, as Linux has them where an ordinary page is 4 KiB.
pub const HUGE_PAGE: usize = 2 << 20;

/// The bytes below a thread's stack that fault when touched. Code does not probe the stack, so the
/// guard is as large as the largest frame.
pub const GUARD: usize = MAX_FRAME;

/// The function that a new thread runs until the process ends. Its argument means nothing.
pub type Work = extern "C" fn(usize) -> !;

/// One operating system's layer. The functions of the same names in `mod.rs` say what each must do. Unlike
/// the function there, `write` may write only some of the bytes, and gives their number.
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
    unsafe fn remap(start: usize, size: usize, new_size: usize) -> Option<usize>;
    /// Takes the most bytes that all mappings together will hold. Only a layer that chooses the mappings'
    /// addresses itself needs that.
    fn set_budget(_bytes: usize) {}
    fn memory() -> u64;
    fn cores() -> u64;
    fn spawn(work: Work) -> bool;
    fn wait(word: &AtomicU32, expected: u32);
    fn wake(word: &AtomicU32);
    fn now() -> u64;
    fn exit(status: u8) -> !;
}

/// Copies a mapping to a longer one, on a system that cannot move pages. `discard` takes the address and
/// size of each piece once it is copied, and gives its pages back, so only one piece is ever held twice.
///
/// # Safety
/// The range is a whole mapping that nothing points into.
pub unsafe fn copy_to_new_mapping<S: System>(
    start: usize,
    size: usize,
    new_size: usize,
    discard: impl Fn(usize, usize),
) -> Option<usize> {
    /// The bytes that are copied at once. A larger piece would raise the peak of memory, and a smaller one
    /// would take more system calls.
    const PIECE: usize = 16 * PAGE;
    let new = S::map(new_size)?;
    for offset in (0..size).step_by(PIECE) {
        let (from, to, length) = (start + offset, new + offset, PIECE.min(size - offset));
        // SAFETY: the piece lies within both mappings, which are distinct.
        unsafe { (to as *mut u8).copy_from_nonoverlapping(from as *const u8, length) };
        discard(from, length);
    }
    Some(new)
}
