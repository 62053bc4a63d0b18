//! What the threads of a team share.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use super::governor::Governor;
use crate::base::array::Array;
use crate::base::lock::{Guard, Lock};
use crate::base::memory::Account;
use crate::base::program::Pair;
use crate::contract::abi::net::{MAX_THREADS, Start};
use crate::engine::{Gift, Halt, Metering, Taken, Tasks};
use crate::os;

pub struct Team {
    /// What a new thread needs to know.
    pub brief: Option<(Metering, &'static Start)>,
    pub offers: Tasks,
    /// Deferred links for the owners of their wires to make.
    pub mail: Array<Pair>,
    /// How many threads there are, how many have a number, and which of those rest.
    pub members: u64,
    pub numbered: u64,
    resting: [u64; MAX_THREADS as usize / 64],
    pub taken: Taken,
    /// What to give next, and how many gifts in a row were not worth it.
    pub gift: Gift,
    pub misses: u32,
    pub governor: Governor,
    pub failure: Option<Halt>,
    /// Whether the threads are to give up their memory and leave.
    pub is_disbanded: bool,
}

pub static TEAM: Lock<Team> = Lock::new(Team::new());

/// Hints of what the team has, which are read without its lock. They count threads, or say whether
/// there are any offers and any mail.
pub static MEMBERS: AtomicU64 = AtomicU64::new(0);
pub static HUNGRY: AtomicU64 = AtomicU64::new(0);
pub static HAS_OFFERS: AtomicBool = AtomicBool::new(false);
pub static HAS_MAIL: AtomicBool = AtomicBool::new(false);
/// Whether the first thread is to work alone. It changes under the lock.
pub static IS_SOLO: AtomicBool = AtomicBool::new(true);
/// Whether any thread has failed.
pub static HAS_FAILED: AtomicBool = AtomicBool::new(false);
/// It changes, under the lock, whenever a thread that sleeps may have something to do.
static BELL: AtomicU32 = AtomicU32::new(0);

pub type Held = Guard<'static, Team>;

impl Team {
    const fn new() -> Self {
        Self {
            brief: None,
            offers: Tasks::new(),
            mail: Array::new(Account::COMMON),
            members: 0,
            numbered: 0,
            resting: [0; MAX_THREADS as usize / 64],
            taken: Taken::new(),
            gift: Gift::Oldest,
            misses: 0,
            governor: Governor::new(),
            failure: None,
            is_disbanded: false,
        }
    }

    /// Gives up its memory, and is as it was at the start. Every thread but the first has left.
    pub fn reset(&mut self) {
        *self = Self::new();
        MEMBERS.store(0, Relaxed);
        HUNGRY.store(0, Relaxed);
        HAS_OFFERS.store(false, Relaxed);
        HAS_MAIL.store(false, Relaxed);
        IS_SOLO.store(true, Relaxed);
        HAS_FAILED.store(false, Relaxed);
    }

    pub fn is_resting(&self, number: u64) -> bool {
        self.resting[number as usize / 64] >> (number % 64) & 1 == 1
    }

    pub fn toggle(&mut self, number: u64) {
        self.resting[number as usize / 64] ^= 1 << (number % 64);
    }

    pub fn sleepers(&self) -> u64 {
        self.resting
            .iter()
            .map(|bits| u64::from(bits.count_ones()))
            .sum()
    }

    pub fn resize(&mut self, members: u64) {
        self.members = members;
        MEMBERS.store(members, Relaxed);
    }

    pub fn fail(&mut self, failure: Halt) {
        self.failure = self.failure.or(Some(failure));
        HAS_FAILED.store(true, Relaxed);
    }
}

pub fn ring() {
    BELL.fetch_add(1, Relaxed);
    os::wake(&BELL);
}

pub fn sleep(team: Held) -> Held {
    let rings = BELL.load(Relaxed);
    drop(team);
    os::wait(&BELL, rings);
    TEAM.lock()
}
