//! A thread's [swept](crate::contract::abi::net::SWEPT) cells, which it hands out in the order of their
//! addresses. A list is then as quick to walk after many passes over it as when it was new, which it is
//! not if freed cells are used again last in, first out.
//!
//! The cells lie in a ring of windows. The sweeper stays at one for as long as most of it is freed again,
//! so short-lived cells stay in the cache. The ring grows when a lap finds less than half of it free.

use core::sync::atomic::Ordering::{Acquire, Relaxed};
use core::sync::atomic::{AtomicU64, fence};

use crate::base::array::Array;
use crate::base::memory::{Account, Block, Refusal, granted};
use crate::contract::abi::State;
use crate::contract::abi::net::{FREE, SWEPT};
use crate::os::PAGE;

const CELL: u64 = 8 * SWEPT as u64;
/// The cells of a window.
pub const WINDOW: usize = PAGE / CELL as usize;
/// Cells are mostly freed in runs, so it tries this many at once.
const RUN: usize = 8;
/// It looks for this many cells at a time.
const WANTED: usize = 2 * WINDOW;
/// A ring that cannot grow is full when a lap finds less than one part in this many free.
const FULL: usize = 32;

pub struct Sweeper {
    account: Account,
    /// The blocks, which it drops itself, and the address of each window.
    blocks: Array<[u64; 2]>,
    windows: Array<u64>,
    /// How many windows have ever been entered. The others hold only zeros.
    entered: usize,
    /// The windows that were last swept, and the free cells that this lap has found.
    span: [usize; 2],
    found: usize,
    /// For how many sweeps it does not try the same windows again, and for how many it last did not.
    haste: [u32; 2],
    /// The addresses of free cells. It has room for those of one window more than are wanted.
    cells: Array<u64>,
    count: usize,
}

/// Writes the address of each free cell of a window to an array, and gives their number.
fn sweep(window: u64, out: &mut [u64]) -> usize {
    let (out, mut found) = (&mut out[..WINDOW], 0);
    for first in (window..window + PAGE as u64).step_by(RUN * CELL as usize) {
        let cells: [u64; RUN] = core::array::from_fn(|index| first + index as u64 * CELL);
        // SAFETY: they are cells. One that another thread is writing is not free, whatever is read.
        let words =
            cells.map(|cell| unsafe { AtomicU64::from_ptr(cell as *mut u64) }.load(Relaxed));
        let run = &mut out[found..][..RUN];
        if words.iter().fold(FREE, |all, word| all & word) == FREE {
            run.copy_from_slice(&cells);
            found += RUN;
            continue;
        }
        let mut count = 0;
        for (cell, word) in cells.into_iter().zip(words) {
            run[count % RUN] = cell;
            count += usize::from(word == FREE);
        }
        found += count;
    }
    // Whoever freed a cell has done with it.
    fence(Acquire);
    found
}

/// The words in those of some cells that are free. No thread is running.
pub fn free_words(first: u64, count: u64) -> u64 {
    // SAFETY: the range is of cells.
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
            haste: [0; 2],
            cells: Array::new(account),
            count: 0,
        }
    }

    /// Gives the number of safepoints for which the state has cells, at least 1, if each takes so many.
    #[inline]
    pub fn make_room(&mut self, state: &mut State, appetite: usize) -> Result<u64, Refusal> {
        let end = self.cells.as_ptr() as u64 + 8 * self.count as u64;
        let mut left = end.saturating_sub(state.free[SWEPT]) as usize / 8;
        if self.count == 0 || left <= (self.count / 8).max(2 * appetite) {
            self.refill(WANTED.max(4 * appetite))?;
            (state.free[SWEPT], left) = (self.cells.as_ptr() as u64, self.count);
        }
        (left >= 2 * appetite)
            .then_some((left / appetite) as u64 - 1)
            .ok_or(Refusal::Exhausted)
    }

    /// Forgets the cells that are left, which are still marked, and finds others.
    fn refill(&mut self, wanted: usize) -> Result<(), Refusal> {
        self.cells.lengthen(2 * wanted + WINDOW)?;
        let [first, end] = self.span;
        self.count = 0;
        if self.haste[0] > 0 {
            self.haste[0] -= 1;
        } else if (end - first) * WINDOW <= 2 * wanted {
            (first..end).for_each(|window| _ = self.add(window));
            if 2 * self.count >= wanted {
                self.haste[1] = 0;
                return Ok(());
            }
            self.haste = [(2 * self.haste[1] + 1).min(7); 2];
            self.count = 0;
        }
        self.span = [end; 2];
        while self.count < wanted {
            if self.span[1] == self.windows.len() && !self.grow()? {
                // A cell must not be listed twice.
                (self.span, self.found, self.count) = ([0; 2], 0, 0);
            }
            self.found += self.add(self.span[1]);
            self.span[1] += 1;
        }
        Ok(())
    }

    /// Lists the free cells of a window, and gives their number.
    fn add(&mut self, window: usize) -> usize {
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

    /// At the end of a lap, adds windows if it found too few cells, and says whether it has.
    #[cold]
    fn grow(&mut self) -> Result<bool, Refusal> {
        let (cells, is_whole_lap) = (self.windows.len() * WINDOW, self.span[0] == 0);
        if 2 * self.found >= cells && !is_whole_lap {
            return Ok(false);
        }
        let mut block = Block::new(self.account);
        self.blocks.reserve(1)?;
        if !granted(block.grow((cells * CELL as usize / 2).max(4 * PAGE), PAGE))? {
            let is_full = FULL * self.found < cells || is_whole_lap;
            return (!is_full).then_some(false).ok_or(Refusal::Exhausted);
        }
        self.windows.reserve(block.size() / PAGE)?;
        (block.start()..block.end())
            .step_by(PAGE)
            .for_each(|window| self.windows.push(window));
        self.blocks.push(block.into_parts());
        Ok(true)
    }

    /// The address of each window that has been entered.
    pub fn entered(&self) -> &[u64] {
        &self.windows[..self.entered]
    }
}

impl Drop for Sweeper {
    fn drop(&mut self) {
        while let Some(parts) = self.blocks.pop() {
            // SAFETY: they are those of a block, and are not used again.
            drop(unsafe { Block::from_parts(parts, self.account) });
        }
    }
}
