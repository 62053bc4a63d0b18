//! A page allocator for a memory that can only grow, as WebAssembly's does.
//!
//! A block is a run of pages that has been given out, and the budget is the most pages that all blocks will
//! hold at once. A block that grows by moving leaves a hole, and holes count towards the size of the memory.
//! So that size has a cap, a little above the budget, and two kinds of block are kept apart. A new or small
//! block takes the lowest free pages that fit. A large block that grows takes the highest below the cap.
//! There it can grow again by sliding down over its own pages, which leaves no hole:
//!
//! ```text
//! before   │ a │ b │ c │      free      │  large  │ cap
//! after    │ a │ b │ c │  free   │     large      │ cap
//! ```
//!
//! Sizes and positions are in pages.

use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU8, AtomicUsize};

/// The pages that the cap adds to the budget, for the holes among small blocks. This and the two ratios are
/// round guesses. Too little slack refuses memory within the budget, and too much lets the memory outgrow
/// it.
const SLACK: usize = 64;
/// The cap also adds the budget divided by this, for the holes among large blocks.
const SLACK_RATIO: usize = 16;
/// A block is large if its size is at least the cap divided by this. The holes that smaller blocks leave
/// matter little.
const LARGE_RATIO: usize = 16;

/// The state of a page that has never been used, and so is zero and not resident.
const FRESH: u8 = 0;
/// The state of a page that is part of a block.
const USED: u8 = 1;
/// The state of a page that is free again, and must be zeroed before its next use.
const DIRTY: u8 = 2;

/// The linear memory that holds the pages. The tests replace it.
pub trait LinearMemory {
    /// Grows the memory to at least `pages` pages, and says whether it could.
    fn reach(&self, pages: usize) -> bool;
    fn zero(&self, page: usize);
    /// Copies pages. The source and the destination may overlap.
    fn copy(&self, from: Range<usize>, to: usize);
}

/// The allocator, for at most `N` pages. Its fields are atomic only so that it can be a static, and start
/// as zeros so that it takes no room in the executable's file.
pub struct Pages<const N: usize> {
    states: [AtomicU8; N],
    /// No page from this one on is given out.
    cap: AtomicUsize,
}

impl<const N: usize> Pages<N> {
    /// No page is given out until there is a budget.
    pub const fn new() -> Self {
        Self {
            states: [const { AtomicU8::new(FRESH) }; N],
            cap: AtomicUsize::new(0),
        }
    }

    pub fn set_budget(&self, pages: usize) {
        let cap = pages + pages / SLACK_RATIO + SLACK;
        self.cap.store(cap.min(N), Relaxed);
    }

    /// Allocates `size` zeroed pages in a row, and gives the first.
    pub fn map(&self, memory: &impl LinearMemory, size: usize) -> Option<usize> {
        self.remap(memory, 0..0, size)
    }

    pub fn unmap(&self, block: Range<usize>) {
        (self.states[block].iter()).for_each(|state| state.store(DIRTY, Relaxed));
    }

    /// Lengthens a block to `size` pages, with zeros, and gives its new start. On failure the block stays
    /// as it was.
    pub fn remap(
        &self,
        memory: &impl LinearMemory,
        old: Range<usize>,
        size: usize,
    ) -> Option<usize> {
        let cap = self.cap.load(Relaxed);
        let is_free = |page| old.contains(&page) || self.states[page].load(Relaxed) != USED;
        // Makes a predicate for a scan in either direction. It is true at the page that completes a run of
        // `size` free pages.
        let completes_run = || {
            let mut run = 0;
            move |&page: &usize| {
                run = if is_free(page) { run + 1 } else { 0 };
                run == size
            }
        };
        let exists = |&start: &usize| memory.reach(start + size);
        let is_large = !old.is_empty() && size >= cap / LARGE_RATIO;
        let highest = is_large.then(|| (0..cap).rfind(completes_run()));
        let lowest = || Some((0..cap).find(completes_run())? + 1 - size).filter(exists);
        let start = highest.flatten().filter(exists).or_else(lowest)?;

        if start != old.start {
            memory.copy(old.clone(), start);
        }
        let kept = start + old.len();
        self.unmap(old);
        for page in start..start + size {
            if self.states[page].swap(USED, Relaxed) == DIRTY && page >= kept {
                memory.zero(page);
            }
        }
        Some(start)
    }
}
