//! Blocks of memory from the operating system, counted against `--max-memory`. The runtime has no other
//! allocator.
//!
//! Each [`Block`] is charged to an [`Account`]: one engine's, or the common one. An engine's *spare* memory
//! is the limit less what would be in use if the engine had no rivals. A block's growth depends on that
//! figure, and not on the total. So an engine asks for the same memory in a race as it would alone, and a
//! [`Refusal`] is of one of two kinds. If the engine would not fit even alone, memory is *exhausted*, which
//! is final. If only its rivals are in the way, it is *crowded*, and the race decides which engine gives way.
//! Besides, the race gives a rival a *ration*, beyond which it must wait.
//!
//! The program's own data, the threads' stacks and [`uncounted`] memory are not counted against the limit.

use core::ops::Range;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use crate::contract::abi::{ADDRESS_BITS, ALL_ENGINES};
use crate::os::{self, HUGE_PAGE, PAGE};

/// The bytes that any machine is assumed to have. Up to this total, the runtime neither asks how much
/// memory there is, which takes several system calls, nor asks for huge pages. So a small run starts
/// quickly and stays small.
const ASSUMED_AVAILABLE: usize = 4 << 20;
/// The value of [`LIMIT`] until `--max-memory` or the machine has given one.
const UNKNOWN: usize = usize::MAX;

/// A block grows by at most the spare memory divided by this, unless it needs more, so that it leaves room
/// for the other blocks. The value is a round guess.
const SPARE_DIVISOR: usize = 4;

/// The bytes that all blocks hold.
static TOTAL: AtomicUsize = AtomicUsize::new(0);
/// The greatest value that [`TOTAL`] has had.
static PEAK: AtomicUsize = AtomicUsize::new(0);
/// Under `--equals`, the number after the last engine of each term's race. Otherwise the first race has all the
/// engines.
static RACE_ENDS: [AtomicUsize; 2] = [const { AtomicUsize::new(ALL_ENGINES) }; 2];
/// The most bytes that all blocks may hold.
static LIMIT: AtomicUsize = AtomicUsize::new(UNKNOWN);
/// The bytes that each account holds.
static HELD: [AtomicUsize; ALL_ENGINES + 1] = [const { AtomicUsize::new(0) }; ALL_ENGINES + 1];
/// The most bytes that each account may hold for now.
static RATIONS: [AtomicUsize; ALL_ENGINES + 1] =
    [const { AtomicUsize::new(usize::MAX) }; ALL_ENGINES + 1];
/// The bytes that are mapped, and not counted against the limit.
static UNCOUNTED: AtomicUsize = AtomicUsize::new(0);

/// Whom a block is charged to: an engine, by its number, or [`Account::COMMON`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Account(pub usize);

impl Account {
    /// The account for memory that is no one engine's, such as the printer's.
    pub const COMMON: Self = Self(ALL_ENGINES);

    /// The bytes in this account's blocks.
    pub fn held(self) -> usize {
        HELD[self.0].load(Relaxed)
    }

    /// Sets the most bytes that this account may grow to, until the next call.
    pub fn set_ration(self, bytes: usize) {
        RATIONS[self.0].store(bytes, Relaxed);
    }

    /// What the total would be if this account's engine had no rivals. For the common account, it is the
    /// total with only the largest engine of each race. Blocks grow by this figure, so an engine that fits
    /// the limit alone also fits it once its rivals are gone.
    fn alone(self) -> usize {
        // What is counted of one race's engines. The engines of the other race of `--equals` are no rivals,
        // so they all count.
        let held = |race: Range<usize>| match self {
            Self::COMMON => race.map(|engine| Self(engine).held()).max().unwrap_or(0),
            _ if race.contains(&self.0) => self.held(),
            _ => race.map(|engine| Self(engine).held()).sum(),
        };
        let [second, end] = RACE_ENDS.each_ref().map(|end| end.load(Relaxed));
        // An engine after both races gives way to them, so it counts only for itself.
        let own = match (end..ALL_ENGINES).contains(&self.0) {
            true => self.held(),
            false => 0,
        };
        Self::COMMON.held() + held(0..second) + held(second..end) + own
    }

    /// The bytes that this account could add if it had no rivals. It is `usize::MAX` if the limit is not
    /// yet known, and `wanted` more bytes are too few for the limit to matter.
    pub fn spare(self, wanted: usize) -> usize {
        match LIMIT.load(Relaxed) {
            UNKNOWN if self.alone() + wanted <= ASSUMED_AVAILABLE => usize::MAX,
            _ => limit().saturating_sub(self.alone()),
        }
    }

    /// The kind of refusal that this account gets when the limit or the system allows no more.
    fn refusal(self) -> Refusal {
        if total() > self.alone() {
            Refusal::Crowded
        } else {
            Refusal::Exhausted
        }
    }
}

/// Why memory could not be had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The limit or the system allows no more.
    Exhausted,
    /// The same request may succeed once other engines have given up what they hold.
    Crowded,
    /// The same request may succeed once the account's ration is this many bytes.
    Rationed(usize),
    /// The system put the memory at an address of more than [`ADDRESS_BITS`]. That ends the run.
    Unaddressable,
}

/// Fails unless all the addresses up to `end` fit in [`ADDRESS_BITS`] bits, as they must to share a 64-bit
/// word with a tag.
pub fn check_addressable(end: u64) -> Result<(), Refusal> {
    match end >> ADDRESS_BITS {
        0 => Ok(()),
        _ => Err(Refusal::Unaddressable),
    }
}

/// For `--equals`: records where the engines of each term's race end. Those of one race are no rivals of the
/// other's.
pub fn divide(ends: [usize; 2]) {
    for (kept, end) in RACE_ENDS.iter().zip(ends) {
        kept.store(end, Relaxed);
    }
}

/// Whether the blocks hold over half of the limit.
pub fn is_half_used() -> bool {
    (LIMIT.load(Relaxed) != UNKNOWN || total() > ASSUMED_AVAILABLE) && total() > limit() / 2
}

/// Sets the limit. With `None`, [`limit`] derives it from the machine's memory when it is first needed.
pub fn set_limit(bytes: Option<u64>) {
    LIMIT.store(
        bytes.map_or(UNKNOWN, |bytes| (bytes as usize).min(UNKNOWN - 1)),
        Relaxed,
    );
    announce_budget();
}

/// Tells the OS layer the most that will be mapped at once.
fn announce_budget() {
    os::set_budget(LIMIT.load(Relaxed).saturating_add(UNCOUNTED.load(Relaxed)));
}

/// The most bytes that all blocks may hold. By default that is four fifths of the machine's memory, which
/// leaves some for the system and for other processes.
pub fn limit() -> usize {
    if LIMIT.load(Relaxed) == UNKNOWN {
        set_limit(Some(os::memory() / 5 * 4));
    }
    LIMIT.load(Relaxed)
}

/// The bytes that all blocks hold.
pub fn total() -> usize {
    TOTAL.load(Relaxed)
}

/// The greatest total so far.
pub fn peak() -> usize {
    PEAK.load(Relaxed)
}

/// Zeroed words that last for the rest of the run, and are not counted against the limit. They are for what
/// the runtime adds to the program's own data, such as counters, and the copy of a first net from which an
/// engine can start again.
pub fn uncounted(words: usize) -> Result<&'static mut [u64], Refusal> {
    // The extra byte keeps the mapping from being empty.
    let size = (8 * words + 1).next_multiple_of(PAGE);
    UNCOUNTED.fetch_add(size, Relaxed);
    announce_budget();
    let Some(start) = os::map(size) else {
        return Err(Refusal::Exhausted);
    };
    // SAFETY: the mapping is new, has room for the words, and is never given back.
    Ok(unsafe { core::slice::from_raw_parts_mut(start as *mut u64, words) })
}

/// One mapping of zeroed memory, which starts on a page and can grow. A new block is empty.
pub struct Block {
    start: usize,
    size: usize,
    account: Account,
}

impl Block {
    pub const fn new(account: Account) -> Self {
        Self {
            start: 0,
            size: 0,
            account,
        }
    }

    pub fn start(&self) -> u64 {
        self.start as u64
    }

    pub fn end(&self) -> u64 {
        (self.start + self.size) as u64
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Gives the block as `[address, size in bytes]`, without freeing its memory.
    pub fn into_parts(self) -> [u64; 2] {
        let parts = [self.start as u64, self.size as u64];
        core::mem::forget(self);
        parts
    }

    /// Makes a block again from the result of [`into_parts`](Self::into_parts).
    ///
    /// # Safety The address and the size are those of a block of this account, and no other block is made
    /// from them.
    pub unsafe fn from_parts([start, size]: [u64; 2], account: Account) -> Self {
        Self {
            start: start as usize,
            size: size as usize,
            account,
        }
    }

    /// Adds about `wanted` bytes, or fewer when memory is short, but at least `least`. The contents may
    /// move.
    ///
    /// After `Unaddressable`, the block is fit only to be dropped. After any other refusal, the block is
    /// unchanged.
    pub fn grow(&mut self, wanted: usize, least: usize) -> Result<(), Refusal> {
        let account = self.account;
        let least = least
            .max(1)
            .checked_next_multiple_of(PAGE)
            .ok_or(Refusal::Exhausted)?;
        let spare = account.spare(wanted.max(least));
        let mut more = wanted.min(spare / SPARE_DIVISOR).max(least);
        // Halve the request until it is granted, or is down to `least`.
        loop {
            // Round up to huge pages only where the excess is small beside the request and the spare
            // memory.
            let huge = more >= HUGE_PAGE / 2
                && account.alone() + more > ASSUMED_AVAILABLE
                && spare / SPARE_DIVISOR >= HUGE_PAGE;
            let unit = if huge && more > least {
                HUGE_PAGE
            } else {
                PAGE
            };
            let size = (self.size + more).next_multiple_of(unit);
            let fits = size - self.size <= spare;
            if fits && self.resize(size)? {
                return check_addressable(self.end());
            }
            if more == least {
                // An engine that would not fit even alone gains nothing if its rivals give way.
                let is_final = !fits && account != Account::COMMON;
                return Err(if is_final {
                    Refusal::Exhausted
                } else {
                    account.refusal()
                });
            }
            more = (more / 2).max(least);
        }
    }

    /// Grows the mapping to `size` bytes. Gives false if the system refuses, and fails if the limit or the
    /// ration does.
    fn resize(&mut self, size: usize) -> Result<bool, Refusal> {
        let (more, limit) = (size - self.size, LIMIT.load(Relaxed));
        let held = self.account.held().saturating_add(more);
        if held > RATIONS[self.account.0].load(Relaxed) {
            return Err(Refusal::Rationed(held));
        }
        let claim = |total: usize| total.checked_add(more).filter(|&total| total <= limit);
        let before = TOTAL
            .try_update(Relaxed, Relaxed, claim)
            .map_err(|_| Refusal::Crowded)?;
        let start = match self.size {
            0 => os::map(size),
            // SAFETY: the block is a whole mapping, and the caller of `grow` expects it to move.
            old => unsafe { os::remap(self.start, old, size) },
        };
        let Some(start) = start else {
            TOTAL.fetch_sub(more, Relaxed);
            return Ok(false);
        };
        HELD[self.account.0].fetch_add(more, Relaxed);
        PEAK.fetch_max(before + more, Relaxed);
        (self.start, self.size) = (start, size);
        Ok(true)
    }
}

/// Whether a block grew, for a caller that can do without the memory. Only `Exhausted` becomes `false`: the
/// other refusals stay errors.
pub fn granted(growth: Result<(), Refusal>) -> Result<bool, Refusal> {
    match growth {
        Err(Refusal::Exhausted) => Ok(false),
        _ => growth.map(|()| true),
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.size != 0 {
            // SAFETY: the block is a whole mapping, and nothing uses it once it is dropped.
            unsafe { os::unmap(self.start, self.size) };
            TOTAL.fetch_sub(self.size, Relaxed);
            HELD[self.account.0].fetch_sub(self.size, Relaxed);
        }
    }
}
