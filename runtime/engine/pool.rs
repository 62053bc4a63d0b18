//! Moves free cells from the threads of a shared engine that have too many to those that have too few.
//!
//! A thread frees a cell to its own free list, whichever thread allocated the cell. Without the pool, a
//! thread that only builds what another consumes would take new memory forever.
//!
//! A thread that runs short *requests* the sizes that it lacks. Another thread sees the request between two
//! batches, and puts the tail of its free list in the pool. The first takes that list as its *reserve*, which
//! generated code uses once the free list is empty. Cells of two words go through `sweeper` instead.

use core::mem::{replace, take};
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use crate::base::array::Array;
use crate::base::lock::Lock;
use crate::base::memory::{Account, Refusal};
use crate::contract::abi::State;
use crate::contract::abi::net::SWEPT;

/// The free cells of each size that a thread keeps in spite of a request. A round guess: with far fewer the
/// thread would soon request them back, and with far more the walk along its list would be slow.
const KEPT_CELLS: usize = 256;
/// How many exchanges in a row repeat a request. Whoever reads a request clears it, even with no cells to
/// spare, so one is not enough; an endless request would make the others walk their lists for nothing.
/// A round guess.
const REQUEST_REPEATS: u32 = 4;

/// The pool itself. Each entry is a size in words, and the first cell of a free list of that size.
static LISTS: Lock<Array<[u64; 2]>> = Lock::new(Array::new(Account::COMMON));
/// The set of sizes that the pool may have. It is a hint, which saves taking the lock.
static STOCKED: AtomicU64 = AtomicU64::new(0);
/// The set of sizes that some thread has requested.
static REQUESTED: AtomicU64 = AtomicU64::new(0);

/// A size's bit in a set of sizes. Sizes are even. Large ones share bits, which only makes a hint less exact.
fn bit(size: usize) -> u64 {
    1 << (size / 2 % 64)
}

/// The word of a free cell that holds the address of the next cell on its list, or 0.
///
/// # Safety
/// The cell is free, and on a list that nothing else uses.
unsafe fn next<'a>(cell: u64) -> &'a mut u64 {
    // SAFETY: a free cell starts with the address of the next.
    unsafe { &mut *(cell as *mut u64) }
}

/// One thread's side of the pool.
pub struct CellPool {
    /// The words of the largest cell.
    largest: usize,
    /// The thread's bump pointer at the last exchange.
    heap: u64,
    /// The set of sizes that had a reserve at the last exchange.
    reserved: u64,
    /// The set of sizes that the thread requests.
    requests: u64,
    /// How many more exchanges will publish `requests`.
    repeats: u32,
}

impl CellPool {
    /// For cells of at most `largest` words.
    pub(super) fn new(largest: usize) -> Self {
        Self {
            largest,
            heap: 0,
            reserved: 0,
            requests: 0,
            repeats: 0,
        }
    }

    /// The sizes, in words, of the cells that have free lists.
    fn sizes(&self) -> impl Iterator<Item = usize> + use<> {
        (SWEPT / 2 + 1..=self.largest / 2).map(|half| 2 * half)
    }

    /// Between two batches: answers other threads' requests, and makes this thread's own. A thread requests
    /// cells if it has taken new memory or used up a reserve since the last exchange.
    pub(super) fn exchange(&mut self, state: &mut State) -> Result<(), Refusal> {
        let has_grown = replace(&mut self.heap, state.heap) != state.heap;
        let lacking = self.sizes().filter(|&size| state.reserves[size] == 0);
        let lacking = lacking.fold(0, |bits, size| bits | bit(size));
        if has_grown || lacking & self.reserved != 0 {
            (self.requests, self.repeats) = (lacking, REQUEST_REPEATS);
        }
        if REQUESTED.load(Relaxed) != 0 {
            let requested = REQUESTED.swap(0, Relaxed);
            for size in self.sizes().filter(|&size| requested & bit(size) != 0) {
                // SAFETY: the cells are on this thread's free list, and its engine is not running.
                let after = |&cell: &u64| Some(unsafe { *next(cell) }).filter(|&cell| cell != 0);
                let first = Some(state.free[size]).filter(|&cell| cell != 0);
                if let Some(last) = core::iter::successors(first, after).nth(KEPT_CELLS) {
                    // SAFETY: `last` is on the same list.
                    deposit(size, take(unsafe { next(last) }))?;
                }
            }
        }
        self.reserved = !lacking;
        if self.requests & STOCKED.load(Relaxed) != 0 {
            self.fill_reserves(state);
        }
        if self.repeats > 0 && self.requests != 0 {
            self.repeats -= 1;
            REQUESTED.fetch_or(self.requests, Relaxed);
        }
        Ok(())
    }

    /// Takes a list from the pool for each size whose reserve is empty, if the pool has one.
    pub(super) fn fill_reserves(&mut self, state: &mut State) {
        let (mut lists, mut stocked) = (LISTS.lock(), 0);
        for index in (0..lists.len()).rev() {
            let [size, list] = lists[index];
            let size = size as usize;
            if state.reserves[size] == 0 {
                state.reserves[size] = list;
                self.reserved |= bit(size);
                self.requests &= !bit(size);
                lists.swap_remove(index);
            } else {
                stocked |= bit(size);
            }
        }
        STOCKED.store(stocked, Relaxed);
    }

    /// Puts all the thread's free cells in the pool.
    pub(super) fn deposit_all(&mut self, state: &mut State) -> Result<(), Refusal> {
        self.sizes().try_for_each(|size| {
            deposit(size, take(&mut state.reserves[size]))?;
            deposit(size, take(&mut state.free[size]))
        })
    }

    /// The words of all the cells in the pool.
    pub(super) fn words() -> u64 {
        let (lists, mut words) = (LISTS.lock(), 0);
        for &[size, mut cell] in lists.iter() {
            while cell != 0 {
                // SAFETY: the cell is on one of the pool's lists, which are locked.
                (words, cell) = (words + size, unsafe { *next(cell) });
            }
        }
        words
    }

    /// Empties the pool and frees its memory, before a run starts again.
    pub fn reset() {
        *LISTS.lock() = Array::default();
        STOCKED.store(0, Relaxed);
        REQUESTED.store(0, Relaxed);
    }
}

/// Puts a free list of cells of `size` words in the pool. `list` is its first cell, or 0 if it is empty.
fn deposit(size: usize, list: u64) -> Result<(), Refusal> {
    if list != 0 {
        let mut lists = LISTS.lock();
        lists.add([size as u64, list])?;
        STOCKED.fetch_or(bit(size), Relaxed);
    }
    Ok(())
}
