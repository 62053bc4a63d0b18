//! Blocks of memory from the operating system, counted against `--max-memory`.

use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};

use crate::contract::abi::{ADDRESS_BITS, ALL_ENGINES};
use crate::os::{self, HUGE_PAGE, PAGE};

/// Up to this total, the machine is not asked how much memory it has.
const SMALL: usize = 4 << 20;
const UNKNOWN: usize = usize::MAX;

static TOTAL: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
/// The first engine that works on the second of two terms.
static SECOND_RACE: AtomicUsize = AtomicUsize::new(ALL_ENGINES);
static LIMIT: AtomicUsize = AtomicUsize::new(UNKNOWN);
static HELD: [AtomicUsize; ALL_ENGINES + 1] = [const { AtomicUsize::new(0) }; ALL_ENGINES + 1];
/// The bytes that are mapped, and not counted against the limit.
static UNCOUNTED: AtomicUsize = AtomicUsize::new(0);
static SYSTEM_HAS_REFUSED: AtomicBool = AtomicBool::new(false);

/// Who holds a block: an engine, by its number, or all of them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Account(pub usize);

impl Account {
    pub const COMMON: Self = Self(ALL_ENGINES);

    pub fn held(self) -> usize {
        HELD[self.0].load(Relaxed)
    }

    /// What the total would be with one engine of its race alone: this one, or the largest. Blocks grow by
    /// this and not by the total, so an engine that fits the limit alone fits it once its rivals are gone.
    fn alone(self) -> usize {
        let held = |race: Range<usize>| match self {
            Self::COMMON => race.map(|engine| Self(engine).held()).max().unwrap_or(0),
            _ if race.contains(&self.0) => self.held(),
            _ => race.map(|engine| Self(engine).held()).sum(),
        };
        let second = SECOND_RACE.load(Relaxed);
        Self::COMMON.held() + held(0..second) + held(second..ALL_ENGINES)
    }

    /// The bytes that it could add if it were alone, or `usize::MAX` if it is far from any limit.
    pub fn spare(self, wanted: usize) -> usize {
        match LIMIT.load(Relaxed) {
            UNKNOWN if self.alone() + wanted <= SMALL => usize::MAX,
            _ => limit().saturating_sub(self.alone()),
        }
    }

    /// Why it cannot have memory that the limit or the system has refused.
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

/// Says that the engines from this one on are no rivals of those before it.
pub fn divide(engine: usize) {
    SECOND_RACE.store(engine, Relaxed);
}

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

/// Whether the system has ever refused memory that the limit allowed.
pub fn system_has_refused() -> bool {
    SYSTEM_HAS_REFUSED.load(Relaxed)
}

/// The most that all blocks may hold.
pub fn limit() -> usize {
    if LIMIT.load(Relaxed) == UNKNOWN {
        set_limit(Some(os::memory() / 5 * 4));
    }
    LIMIT.load(Relaxed)
}

/// What all blocks hold.
pub fn total() -> usize {
    TOTAL.load(Relaxed)
}

/// The greatest total so far.
pub fn peak() -> usize {
    PEAK.load(Relaxed)
}

/// Zeroed words that last for the rest of the run. Like the program's own data, they are not counted.
pub fn uncounted(words: usize) -> Result<&'static mut [u64], Refusal> {
    let size = (8 * words + 1).next_multiple_of(PAGE);
    UNCOUNTED.fetch_add(size, Relaxed);
    announce_budget();
    let Some(start) = os::map(size) else {
        SYSTEM_HAS_REFUSED.store(true, Relaxed);
        return Err(Refusal::Exhausted);
    };
    // SAFETY: the mapping is new, has room for the words, and is never given back.
    Ok(unsafe { core::slice::from_raw_parts_mut(start as *mut u64, words) })
}

/// Zeroed memory that starts on a page.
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

    /// Gives its start and its size, and keeps its memory.
    pub fn into_parts(self) -> [u64; 2] {
        let parts = [self.start as u64, self.size as u64];
        core::mem::forget(self);
        parts
    }

    /// # Safety
    /// They are the [parts](Self::into_parts) of a block of this account, and make no other.
    pub unsafe fn from_parts([start, size]: [u64; 2], account: Account) -> Self {
        Self {
            start: start as usize,
            size: size as usize,
            account,
        }
    }

    /// Adds about `wanted` bytes, or fewer when memory is short, but at least `least`. The contents
    /// may move. After `Unaddressable` the block is fit only to be dropped, and after any other
    /// refusal it is as it was.
    pub fn grow(&mut self, wanted: usize, least: usize) -> Result<(), Refusal> {
        let account = self.account;
        let least = least
            .max(1)
            .checked_next_multiple_of(PAGE)
            .ok_or(Refusal::Exhausted)?;
        let spare = account.spare(wanted.max(least));
        // One block leaves room for the others.
        let mut more = wanted.min(spare / 4).max(least);
        loop {
            let huge =
                more >= HUGE_PAGE / 2 && account.alone() + more > SMALL && spare / 4 >= HUGE_PAGE;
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

    /// Says whether the system gave the memory.
    fn resize(&mut self, size: usize) -> Result<bool, Refusal> {
        let (more, limit) = (size - self.size, LIMIT.load(Relaxed));
        let claim = |total: usize| total.checked_add(more).filter(|&total| total <= limit);
        let before = TOTAL
            .try_update(Relaxed, Relaxed, claim)
            .map_err(|_| Refusal::Crowded)?;
        let start = match self.size {
            0 => os::map(size),
            // SAFETY: the block is a whole mapping, and its owner expects it to move.
            old => unsafe { os::remap(self.start, old, size) },
        };
        let Some(start) = start else {
            SYSTEM_HAS_REFUSED.store(true, Relaxed);
            TOTAL.fetch_sub(more, Relaxed);
            return Ok(false);
        };
        HELD[self.account.0].fetch_add(more, Relaxed);
        PEAK.fetch_max(before + more, Relaxed);
        (self.start, self.size) = (start, size);
        Ok(true)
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
            TOTAL.fetch_sub(self.size, Relaxed);
            HELD[self.account.0].fetch_sub(self.size, Relaxed);
        }
    }
}
