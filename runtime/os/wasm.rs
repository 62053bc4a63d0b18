//! The runtime's interface to WebAssembly, which calls the host, such as a web page, through the imports that
//! `wasm.ll` names. It has one thread.
//!
//! WebAssembly's memory only grows, so [`Pages`] keeps the pages that are unmapped for the next mapping.

use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU32, AtomicUsize};

use super::pages::{LinearMemory, Pages};
use super::system::{Error, PAGE, Stream, System, Work};

unsafe extern "C" {
    fn mlcc_arguments(buffer: *mut u8, length: usize) -> usize;
    fn mlcc_read(buffer: *mut u8, length: usize) -> usize;
    fn mlcc_write(stream: u32, bytes: *const u8, length: usize);
    safe fn mlcc_now() -> u64;
    safe fn mlcc_exit(status: u32) -> !;
    /// `memory.grow`: adds pages, and gives the number that there were before, or `usize::MAX` if it fails.
    safe fn mlcc_grow(pages: usize) -> usize;
}

/// The most pages that browsers allow a 64-bit memory, which is 16 GiB.
const MOST_PAGES: usize = (16 << 30) / PAGE;
/// The bytes that the machine is taken to have, as a browser does not tell. The value is a round guess, and
/// sets only the default of `--max-memory`.
const MEMORY: u64 = 4 << 30;

static PAGES: Pages<MOST_PAGES> = Pages::new();
/// The first page after the module's own stack and data, from which [`PAGES`] counts.
static FIRST: AtomicUsize = AtomicUsize::new(0);

/// Gives the arguments, each of which the host ends with a zero.
pub fn start() -> impl Iterator<Item = &'static [u8]> {
    // Growing by 0 pages gives the memory's present size.
    FIRST.store(mlcc_grow(0), Relaxed);
    Wasm::set_budget(PAGE);
    let text: &[u8] = Wasm::map(PAGE).map_or(&[], |page| {
        // SAFETY: the page is new and is kept, and the host writes no more than it is told.
        unsafe {
            core::slice::from_raw_parts(
                page as *const u8,
                mlcc_arguments(page as *mut u8, PAGE).min(PAGE),
            )
        }
    });
    text.split_inclusive(|&byte| byte == 0)
        .map(|word| &word[..word.len() - 1])
}

/// The address of a page, by its number in [`PAGES`].
fn address(page: usize) -> usize {
    (FIRST.load(Relaxed) + page) * PAGE
}

/// The numbers in [`PAGES`] of a mapping's pages.
fn pages(start: usize, size: usize) -> Range<usize> {
    let first = start / PAGE - FIRST.load(Relaxed);
    first..first + size / PAGE
}

pub struct Wasm;

impl LinearMemory for Wasm {
    fn reach(&self, pages: usize) -> bool {
        let lacking = (FIRST.load(Relaxed) + pages).saturating_sub(mlcc_grow(0));
        lacking == 0 || mlcc_grow(lacking) != usize::MAX
    }

    fn zero(&self, page: usize) {
        // SAFETY: `Pages` zeroes only pages that exist, and that it is about to give out.
        unsafe { (address(page) as *mut u8).write_bytes(0, PAGE) };
    }

    fn copy(&self, from: Range<usize>, to: usize) {
        let (source, target) = (address(from.start) as *const u8, address(to) as *mut u8);
        // SAFETY: `Pages` copies only a block that may move, to pages that exist and are free or its own.
        unsafe { target.copy_from(source, from.len() * PAGE) };
    }
}

impl System for Wasm {
    fn read(buffer: &mut [u8]) -> Result<usize, Error> {
        // SAFETY: the buffer has the length given.
        Ok(unsafe { mlcc_read(buffer.as_mut_ptr(), buffer.len()) })
    }

    fn write(stream: Stream, bytes: &[u8]) -> Result<usize, Error> {
        // SAFETY: the bytes have the length given.
        unsafe { mlcc_write(stream as u32, bytes.as_ptr(), bytes.len()) };
        Ok(bytes.len())
    }

    fn is_terminal(_: Stream) -> bool {
        false
    }

    fn output_is_closed() -> bool {
        false
    }

    fn map(size: usize) -> Option<usize> {
        PAGES.map(&Self, size / PAGE).map(address)
    }

    unsafe fn unmap(start: usize, size: usize) {
        PAGES.unmap(pages(start, size));
    }

    unsafe fn remap(start: usize, size: usize, new_size: usize) -> Option<usize> {
        (PAGES.remap(&Self, pages(start, size), new_size / PAGE)).map(address)
    }

    fn set_budget(bytes: usize) {
        PAGES.set_budget(bytes / PAGE);
    }

    fn memory() -> u64 {
        MEMORY
    }

    fn cores() -> u64 {
        1
    }

    fn spawn(_: Work) -> bool {
        false
    }

    /// With one thread, nothing is ever waited for.
    fn wait(_: &AtomicU32, _: u32) {}

    fn wake(_: &AtomicU32) {}

    fn now() -> u64 {
        mlcc_now()
    }

    fn exit(status: u8) -> ! {
        mlcc_exit(status.into())
    }
}
