//! Free cells on their way from the threads that have too many to those that have too few.
//!
//! A thread frees cells to its own lists, whoever took them from the heap. Without the pool, one that
//! only builds what another consumes would take new memory forever.

use core::mem::{replace, take};
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use crate::base::array::Array;
use crate::base::lock::Lock;
use crate::base::memory::{Account, Refusal};
use crate::contract::abi::State;
use crate::contract::abi::net::SWEPT;

/// A thread keeps this many cells of each size, whoever wants them.
const KEPT: usize = 256;
/// A wish is repeated so many times.
const PATIENCE: u32 = 4;

/// Lists of free cells, each with their size.
static LISTS: Lock<Array<[u64; 2]>> = Lock::new(Array::new(Account::COMMON));
/// A [`bit`] for each size that the lists may have, and for each that a thread wants.
static STOCKED: AtomicU64 = AtomicU64::new(0);
static WANTED: AtomicU64 = AtomicU64::new(0);

fn bit(size: usize) -> u64 {
    1 << (size / 2 % 64)
}

/// # Safety
/// The cell is free, and on a list that nothing else uses.
unsafe fn next<'a>(cell: u64) -> &'a mut u64 {
    // SAFETY: a free cell starts with the address of the next.
    unsafe { &mut *(cell as *mut u64) }
}

/// One thread's dealings with the pool.
pub struct Pool {
    largest: usize,
    /// The next unused word of the heap, and the sizes that had a reserve, when it last dealt.
    heap: u64,
    reserved: u64,
    wishes: u64,
    patience: u32,
}

impl Pool {
    /// For cells of at most so many words.
    pub(super) fn new(largest: usize) -> Self {
        Self {
            largest,
            heap: 0,
            reserved: 0,
            wishes: 0,
            patience: 0,
        }
    }

    fn sizes(&self) -> impl Iterator<Item = usize> + use<> {
        (SWEPT / 2 + 1..=self.largest / 2).map(|half| 2 * half)
    }

    /// Gives what others want and it can spare. It wants a reserve if it has used one, or new memory.
    pub(super) fn deal(&mut self, state: &mut State) -> Result<(), Refusal> {
        let has_grown = replace(&mut self.heap, state.heap) != state.heap;
        let lacking = self.sizes().filter(|&size| state.reserves[size] == 0);
        let lacking = lacking.fold(0, |bits, size| bits | bit(size));
        if has_grown || lacking & self.reserved != 0 {
            (self.wishes, self.patience) = (lacking, PATIENCE);
        }
        if WANTED.load(Relaxed) != 0 {
            let wanted = WANTED.swap(0, Relaxed);
            for size in self.sizes().filter(|&size| wanted & bit(size) != 0) {
                // SAFETY: the list is this thread's.
                let after = |&cell: &u64| Some(unsafe { *next(cell) }).filter(|&cell| cell != 0);
                let first = Some(state.free[size]).filter(|&cell| cell != 0);
                if let Some(last) = core::iter::successors(first, after).nth(KEPT) {
                    // SAFETY: as above.
                    give(size, take(unsafe { next(last) }))?;
                }
            }
        }
        self.reserved = !lacking;
        if self.wishes & STOCKED.load(Relaxed) != 0 {
            self.stock(state);
        }
        if self.patience > 0 && self.wishes != 0 {
            self.patience -= 1;
            WANTED.fetch_or(self.wishes, Relaxed);
        }
        Ok(())
    }

    /// Fills what reserves it can.
    pub(super) fn stock(&mut self, state: &mut State) {
        let (mut lists, mut stocked) = (LISTS.lock(), 0);
        for index in (0..lists.len()).rev() {
            let [size, list] = lists[index];
            let size = size as usize;
            if state.reserves[size] == 0 {
                state.reserves[size] = list;
                (self.reserved, self.wishes) =
                    (self.reserved | bit(size), self.wishes & !bit(size));
                lists.swap_remove(index);
            } else {
                stocked |= bit(size);
            }
        }
        STOCKED.store(stocked, Relaxed);
    }

    /// Gives up all the thread's free cells.
    pub(super) fn give_all(&mut self, state: &mut State) -> Result<(), Refusal> {
        self.sizes().try_for_each(|size| {
            give(size, take(&mut state.reserves[size]))?;
            give(size, take(&mut state.free[size]))
        })
    }

    /// The words in the pool.
    pub fn words() -> u64 {
        let (lists, mut words) = (LISTS.lock(), 0);
        for &[size, mut cell] in lists.iter() {
            while cell != 0 {
                // SAFETY: the pool's lists are locked.
                (words, cell) = (words + size, unsafe { *next(cell) });
            }
        }
        words
    }

    /// Forgets all its cells, and gives up its memory.
    pub fn close() {
        *LISTS.lock() = Array::default();
        STOCKED.store(0, Relaxed);
        WANTED.store(0, Relaxed);
    }
}

fn give(size: usize, list: u64) -> Result<(), Refusal> {
    if list != 0 {
        let mut lists = LISTS.lock();
        lists.add([size as u64, list])?;
        STOCKED.fetch_or(bit(size), Relaxed);
    }
    Ok(())
}
