//! Places mappings in a memory that can only grow, as WebAssembly's does.
//!
//! A block that grows by moving leaves a hole, and holes count towards the memory's size. So that size
//! is capped near the budget, and the two kinds of block are kept apart. New ones take the lowest free
//! pages. A large one that grows takes the highest below the cap, where it can slide down over its own.
//!
//! Sizes and places are in pages.

use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU8, AtomicUsize};

/// The pages that the memory may have beyond the budget, for the holes among small blocks.
const SLACK: usize = 64;
/// For those among large blocks, it may also have the budget divided by this.
const SLACK_RATIO: usize = 16;
/// A block is large if it has the cap divided by this. The holes that smaller ones leave matter little.
const LARGE_RATIO: usize = 16;

/// A page is fresh, and so zero and not resident, until it is first used.
const FRESH: u8 = 0;
const USED: u8 = 1;
const DIRTY: u8 = 2;

/// What holds the pages.
pub trait Memory {
    /// Says whether it has at least so many pages now.
    fn reach(&self, pages: usize) -> bool;
    fn zero(&self, page: usize);
    /// The two ranges may overlap.
    fn copy(&self, from: Range<usize>, to: usize);
}

/// The state of at most `N` pages. It starts as zeros, and is atomic only so that it can be a static.
pub struct Pages<const N: usize> {
    states: [AtomicU8; N],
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

    /// Gives the first of some zeroed pages.
    pub fn map(&self, memory: &impl Memory, size: usize) -> Option<usize> {
        self.remap(memory, 0..0, size)
    }

    pub fn unmap(&self, block: Range<usize>) {
        (self.states[block].iter()).for_each(|state| state.store(DIRTY, Relaxed));
    }

    /// Lengthens a block with zeros, and gives its new start. On failure it stays as it was.
    pub fn remap(&self, memory: &impl Memory, old: Range<usize>, size: usize) -> Option<usize> {
        let cap = self.cap.load(Relaxed);
        let is_free = |page| old.contains(&page) || self.states[page].load(Relaxed) != USED;
        // It is true at the page that completes a run of free pages.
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
