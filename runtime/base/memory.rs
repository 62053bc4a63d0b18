//! Blocks of memory from the operating system, counted against `--max-memory`.

use core::cell::Cell;

use super::global::Global;
use crate::contract::abi::ADDRESS_BITS;
use crate::os::{self, HUGE_PAGE, PAGE};

/// Up to this total, the machine is not asked how much memory it has.
const SMALL: usize = 4 << 20;

static TOTAL: Global<Cell<usize>> = Global(Cell::new(0));
static PEAK: Global<Cell<usize>> = Global(Cell::new(0));
static LIMIT: Global<Cell<Option<usize>>> = Global(Cell::new(None));

/// Why memory could not be had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The limit or the system allows no more. The same request may succeed once some is freed.
    Exhausted,
    /// The system put it where an address takes more than [`ADDRESS_BITS`]. No run survives that.
    Unaddressable,
}

/// Fails unless the address at which some memory ends, and so each within it, fits a word of a net.
pub fn check_addressable(end: u64) -> Result<(), Refusal> {
    match end >> ADDRESS_BITS {
        0 => Ok(()),
        _ => Err(Refusal::Unaddressable),
    }
}

pub fn set_limit(bytes: Option<u64>) {
    LIMIT.set(bytes.map(|bytes| bytes as usize));
}

/// The most that all blocks may hold.
pub fn limit() -> usize {
    let limit = LIMIT.get();
    let limit = limit.unwrap_or_else(|| (os::memory() / 5 * 4) as usize);
    LIMIT.set(Some(limit));
    limit
}

/// Whether `bytes` is more than one part in `parts` of the limit.
pub fn exceeds_share(bytes: usize, parts: usize) -> bool {
    (LIMIT.get().is_some() || bytes > SMALL) && bytes > limit() / parts
}

/// What all blocks hold.
pub fn total() -> usize {
    TOTAL.get()
}

/// The greatest total so far.
pub fn peak() -> usize {
    PEAK.get()
}

/// Zeroed memory that starts on a page. The default is an empty block.
#[derive(Default)]
pub struct Block {
    start: usize,
    size: usize,
}

impl Block {
    pub const EMPTY: Self = Self { start: 0, size: 0 };

    pub fn start(&self) -> u64 {
        self.start as u64
    }

    pub fn end(&self) -> u64 {
        (self.start + self.size) as u64
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Adds about `wanted` bytes, or fewer when memory is short, but at least `least`. The contents
    /// may move. After `Exhausted` the block is as it was, and after `Unaddressable` it is fit only
    /// to be dropped.
    pub fn grow(&mut self, wanted: usize, least: usize) -> Result<(), Refusal> {
        let least = least
            .max(1)
            .checked_next_multiple_of(PAGE)
            .ok_or(Refusal::Exhausted)?;
        let mut more = wanted.max(least);
        let mut spare = usize::MAX;
        if exceeds_share(total() + more, 1) || LIMIT.get().is_some() {
            spare = limit().saturating_sub(total());
            // One block leaves room for the others.
            more = more.min(spare / 4).max(least);
        }
        loop {
            let huge = more >= HUGE_PAGE / 2 && total() + more > SMALL && spare / 4 >= HUGE_PAGE;
            let unit = if huge && more > least {
                HUGE_PAGE
            } else {
                PAGE
            };
            let size = (self.size + more).next_multiple_of(unit);
            if size - self.size <= spare && self.resize(size).is_some() {
                return check_addressable(self.end());
            }
            if more == least {
                return Err(Refusal::Exhausted);
            }
            more = (more / 2).max(least);
        }
    }

    fn resize(&mut self, size: usize) -> Option<()> {
        self.start = match self.size {
            0 => os::map(size)?,
            // SAFETY: the block is a whole mapping, and its owner expects it to move.
            old => unsafe { os::remap(self.start, old, size)? },
        };
        TOTAL.set(total() + size - self.size);
        PEAK.set(peak().max(total()));
        self.size = size;
        Some(())
    }
}

/// Whether a block grew, for an owner that may do without.
pub fn granted(growth: Result<(), Refusal>) -> Result<bool, Refusal> {
    match growth {
        Err(Refusal::Exhausted) => Ok(false),
        _ => growth.map(|()| true),
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.size != 0 {
            // SAFETY: the block is a whole mapping, and its owner has done with it.
            unsafe { os::unmap(self.start, self.size) };
            TOTAL.set(total() - self.size);
        }
    }
}
