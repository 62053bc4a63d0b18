//! WebAssembly, through the imports that `wasm.ll` names. It has one thread.
//!
//! Its memory only grows, so pages that are given back are kept here for the next mapping.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

use super::system::{Error, PAGE, Stream, System, Work, remap_by_copying};

unsafe extern "C" {
    fn mlcc_arguments(buffer: *mut u8, length: usize) -> usize;
    fn mlcc_read(buffer: *mut u8, length: usize) -> usize;
    fn mlcc_write(stream: u32, bytes: *const u8, length: usize);
    safe fn mlcc_now() -> u64;
    safe fn mlcc_exit(status: u32) -> !;
    /// Gives the number of pages before it, or `usize::MAX`.
    safe fn mlcc_grow(pages: usize) -> usize;
}

/// The most pages that browsers allow, and the bytes that a run may count on.
const PAGES: usize = (16 << 30) / PAGE;
const MEMORY: u64 = 4 << 30;

/// Which pages have been given back, and the page after the last that has.
static IS_FREE: [AtomicBool; PAGES] = [const { AtomicBool::new(false) }; PAGES];
static FREE_END: AtomicUsize = AtomicUsize::new(0);

/// Gives the arguments, each of which the host ends with a zero.
pub fn start() -> impl Iterator<Item = &'static [u8]> {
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

/// Takes the first run of so many pages that have been given back.
fn reuse(pages: usize) -> Option<usize> {
    let mut run = 0;
    let last = IS_FREE[..FREE_END.load(Relaxed)].iter().position(|page| {
        run = if page.load(Relaxed) { run + 1 } else { 0 };
        run == pages
    })?;
    let first = last + 1 - pages;
    IS_FREE[first..=last]
        .iter()
        .for_each(|page| page.store(false, Relaxed));
    // SAFETY: the pages exist, and nothing uses them.
    unsafe { ((first * PAGE) as *mut u8).write_bytes(0, pages * PAGE) };
    Some(first)
}

pub struct Wasm;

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
        let grown = || Some(mlcc_grow(size / PAGE)).filter(|&first| first != usize::MAX);
        reuse(size / PAGE).or_else(grown).map(|first| first * PAGE)
    }

    unsafe fn unmap(start: usize, size: usize) {
        let pages = (start / PAGE).min(PAGES)..((start + size) / PAGE).min(PAGES);
        FREE_END.fetch_max(pages.end, Relaxed);
        IS_FREE[pages]
            .iter()
            .for_each(|page| page.store(true, Relaxed));
    }

    unsafe fn remap(start: usize, size: usize, new_size: usize) -> Option<usize> {
        // SAFETY: as the caller promises.
        unsafe { remap_by_copying::<Self>(start, size, new_size, |_, _| {}) }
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
