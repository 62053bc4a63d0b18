//! The allocator for a shared engine's cells of [two words](crate::contract::abi::net::SWEPT), by lazy
//! sweeping. Each thread has one.
//!
//! Any thread frees such a cell by writing the mark `FREE` to its first word. Between batches the sweeper
//! scans its own cells for marks, and lists the free ones in an array that generated code allocates from.
//!
//! ```text
//! address   0x00  0x10  0x20  0x30  0x40
//! cell      FREE  used  FREE  FREE  used      the array: 0x00, 0x20, 0x30
//! ```
//!
//! So cells are handed out in the order of their addresses, and a list in a net is as quick to walk after
//! many passes over it as when it was new. Reusing cells in place, or last in and first out, scatters a
//! list, which makes sorting three times as slow.
//!
//! The cells lie in a ring of pages, called *windows*, and a *lap* is one sweep round the ring. The sweeper
//! stays at the same windows for as long as enough of their cells are freed again, so short-lived cells stay
//! in the cache. The ring grows when a lap finds less than half of it free.

use core::sync::atomic::Ordering::{Acquire, Relaxed};
use core::sync::atomic::{AtomicU64, fence};

use crate::base::array::Array;
use crate::base::memory::{Account, Block, Refusal, granted};
use crate::contract::abi::State;
use crate::contract::abi::net::{FREE, SWEPT};
use crate::os::PAGE;

/// The bytes of a cell.
const CELL: u64 = 8 * SWEPT as u64;
/// The cells of a window.
pub const WINDOW: usize = PAGE / CELL as usize;
/// The cells that a sweep tests at once. Cells are mostly freed in runs, and a run that is all free is listed
/// with one test. Eight cells are two cache lines; the value must divide `WINDOW`.
const RUN: usize = 8;
/// The free cells that a refill looks for. A round guess: enough for a long batch, and few enough that they
/// stay in the cache.
const REFILL_CELLS: usize = 2 * WINDOW;
/// The array is refilled when the cells that are left of it are at most its length divided by this. A round
/// guess: using up the last cells would take a series of ever shorter batches.
const REFILL_DIVISOR: usize = 8;
/// The most refills that move on without a second sweep of the last windows, after such sweeps have failed.
/// A round guess: it bounds the wasted sweeps, and also the delay once cells are short-lived again.
const LONGEST_BACKOFF: u32 = 7;
/// A ring that cannot grow is out of memory when a lap finds fewer free cells than its size divided by this.
/// A round guess: a much fuller ring would spend nearly all its time sweeping.
const FULL_DIVISOR: usize = 32;
/// The bytes by which the ring grows at least, so that a small ring needs few system calls. A round guess.
const LEAST_GROWTH: usize = 4 * PAGE;

/// One thread's ring of windows, and the free cells that it has found there.
pub struct Sweeper {
    account: Account,
    /// The [parts](Block::into_parts) of the blocks that hold the windows. `drop` frees them.
    blocks: Array<[u64; 2]>,
    /// The ring: the address of each window.
    windows: Array<u64>,
    /// How many windows have ever been swept. The later ones hold only zeros, and no marks yet.
    entered: usize,
    /// The indices of the windows that the last refill swept: the first, and one past the last.
    span: [usize; 2],
    /// The free cells that the current lap has found.
    found: usize,
    /// How many more refills move on without sweeping `span` again.
    skips: u32,
    /// What `skips` was last set to. It about doubles each time that a second sweep finds too little.
    backoff: u32,
    /// The addresses of free cells. It has room for more than are wanted, as a sweep lists whole windows.
    cells: Array<u64>,
    /// How many entries of `cells` the last refill wrote.
    count: usize,
}

/// Writes the address of each free cell of a window to `out`, and gives the number of those cells.
fn sweep(window: u64, out: &mut [u64]) -> usize {
    let (out, mut found) = (&mut out[..WINDOW], 0);
    for first in (window..window + PAGE as u64).step_by(RUN * CELL as usize) {
        let cells: [u64; RUN] = core::array::from_fn(|index| first + index as u64 * CELL);
        // SAFETY: the addresses are cells of the window. Another thread may be writing one of them, but
        // only a cell that it has finished with ever holds the mark, and any other value is ignored.
        let words =
            cells.map(|cell| unsafe { AtomicU64::from_ptr(cell as *mut u64) }.load(Relaxed));
        let run = &mut out[found..][..RUN];
        if words.iter().fold(FREE, |all, word| all & word) == FREE {
            run.copy_from_slice(&cells);
            found += RUN;
            continue;
        }
        // Without branches: each cell is written, and the next overwrites it unless it is free. The
        // remainder only spares a bounds check.
        let mut count = 0;
        for (cell, word) in cells.into_iter().zip(words) {
            run[count % RUN] = cell;
            count += usize::from(word == FREE);
        }
        found += count;
    }
    // This pairs with the release store of each mark, so a cell's last use happens before its next.
    fence(Acquire);
    found
}

/// The words of the free cells among the `count` cells from the address `first`. No thread is running rules.
pub fn free_words(first: u64, count: u64) -> u64 {
    // SAFETY: the caller names a window or the image's cells, and nothing is writing to them.
    let is_free = |index: &u64| unsafe { *((first + index * CELL) as *const u64) } == FREE;
    (0..count).filter(is_free).count() as u64 * SWEPT as u64
}

impl Sweeper {
    pub fn new(account: Account) -> Self {
        Self {
            account,
            blocks: Array::new(account),
            windows: Array::new(account),
            entered: 0,
            span: [0; 2],
            found: 0,
            skips: 0,
            backoff: 0,
            cells: Array::new(account),
            count: 0,
        }
    }

    /// Refills the array if it runs low, and gives the number of safepoints that it will last, at least 1.
    /// `bound` is the most cells that a safepoint allocates. `state.free[SWEPT]` points to the next entry.
    #[inline]
    pub fn make_room(&mut self, state: &mut State, bound: usize) -> Result<u64, Refusal> {
        let end = self.cells.as_ptr() as u64 + 8 * self.count as u64;
        let mut left = end.saturating_sub(state.free[SWEPT]) as usize / 8;
        if self.count == 0 || left <= (self.count / REFILL_DIVISOR).max(2 * bound) {
            self.refill(REFILL_CELLS.max(4 * bound))?;
            (state.free[SWEPT], left) = (self.cells.as_ptr() as u64, self.count);
        }
        (left >= 2 * bound)
            .then_some((left / bound) as u64 - 1)
            .ok_or(Refusal::Exhausted)
    }

    /// Lists about `wanted` free cells afresh. Unused entries are dropped: their cells still have the mark,
    /// so a later sweep finds them again.
    fn refill(&mut self, wanted: usize) -> Result<(), Refusal> {
        self.cells.lengthen(2 * wanted + WINDOW)?;
        let [first, end] = self.span;
        self.count = 0;
        if self.skips > 0 {
            self.skips -= 1;
        } else if (end - first) * WINDOW <= 2 * wanted {
            // The last windows are few and in the cache, so they are tried again first.
            (first..end).for_each(|window| _ = self.sweep_window(window));
            if 2 * self.count >= wanted {
                self.backoff = 0;
                return Ok(());
            }
            self.backoff = (2 * self.backoff + 1).min(LONGEST_BACKOFF);
            self.skips = self.backoff;
            self.count = 0;
        }
        self.span = [end; 2];
        while self.count < wanted {
            if self.span[1] == self.windows.len() && !self.grow()? {
                // A new lap starts with an empty array, as it could otherwise list a cell twice.
                (self.span, self.found, self.count) = ([0; 2], 0, 0);
            }
            self.found += self.sweep_window(self.span[1]);
            self.span[1] += 1;
        }
        Ok(())
    }

    /// Appends the free cells of the window with this index to `cells`, and gives their number.
    fn sweep_window(&mut self, window: usize) -> usize {
        let (first, out) = (self.windows[window], &mut self.cells[self.count..]);
        if window == self.entered {
            self.entered += 1;
            // SAFETY: the window is this thread's, and none of its cells has been handed out.
            (0..WINDOW as u64)
                .for_each(|index| unsafe { *((first + index * CELL) as *mut u64) = FREE });
        }
        let found = sweep(first, out);
        self.count += found;
        found
    }

    /// At the end of a lap, grows the ring by half if the lap found too few cells. Says whether it has grown.
    #[cold]
    fn grow(&mut self) -> Result<bool, Refusal> {
        // A refill that began at the first window has swept the whole ring, and still has too few cells.
        let (cells, is_whole_lap) = (self.windows.len() * WINDOW, self.span[0] == 0);
        if 2 * self.found >= cells && !is_whole_lap {
            return Ok(false);
        }
        let mut block = Block::new(self.account);
        self.blocks.reserve(1)?;
        if !granted(block.grow((cells * CELL as usize / 2).max(LEAST_GROWTH), PAGE))? {
            let is_full = FULL_DIVISOR * self.found < cells || is_whole_lap;
            return (!is_full).then_some(false).ok_or(Refusal::Exhausted);
        }
        self.windows.reserve(block.size() / PAGE)?;
        (block.start()..block.end())
            .step_by(PAGE)
            .for_each(|window| self.windows.push(window));
        self.blocks.push(block.into_parts());
        Ok(true)
    }

    /// The address of each window that has ever been swept.
    pub fn entered(&self) -> &[u64] {
        &self.windows[..self.entered]
    }
}

impl Drop for Sweeper {
    fn drop(&mut self) {
        while let Some(parts) = self.blocks.pop() {
            // SAFETY: `grow` took these parts from a block of this account, and they are popped only once.
            drop(unsafe { Block::from_parts(parts, self.account) });
        }
    }
}
