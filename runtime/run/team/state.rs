//! What the threads of a [team](super) share: the `Team` under its lock, and atomic copies of a few of its
//! facts. A working thread polls the copies, and takes the lock only if they show something to do.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use super::governor::Governor;
use crate::base::array::Array;
use crate::base::lock::{Guard, Lock};
use crate::base::memory::Account;
use crate::base::program::Pair;
use crate::contract::abi::net::{FirstNet, MAX_THREADS};
use crate::engine::{Allocated, Donation, Halt, Metering, Tasks};
use crate::os;

/// The shared state that the lock guards.
pub struct Team {
    /// What a new thread needs to make its worker.
    pub setup: Option<(Metering, &'static FirstNet)>,
    /// Work that has been donated, and that no thread has taken yet.
    pub offers: Tasks,
    /// Deferred links that have been posted, for the owners of their wires to make.
    pub mailbox: Array<Pair>,
    /// How many threads the team has, including those that have been started and do not run yet.
    pub members: u64,
    /// How many threads have taken a number. The main thread's number is 0.
    pub numbered: u64,
    /// A bit for each thread's number, which is set while that thread rests.
    resting: [u64; MAX_THREADS as usize / 64],
    pub allocated: Allocated,
    /// The kind of the next donation.
    pub donation: Donation,
    pub governor: Governor,
    /// The first failure of any thread.
    pub failure: Option<Halt>,
    /// Whether the threads are to free their memory and leave, because the run starts again.
    pub is_disbanded: bool,
}

/// A run has one team.
pub static TEAM: Lock<Team> = Lock::new(Team::new());

/// A copy of `Team::members`.
pub static MEMBERS: AtomicU64 = AtomicU64::new(0);
/// How many threads are idle, including those that rest.
pub static IDLE: AtomicU64 = AtomicU64::new(0);
/// Whether `Team::offers` has any work.
pub static HAS_OFFERS: AtomicBool = AtomicBool::new(false);
/// Whether `Team::mailbox` has any link.
pub static HAS_MAIL: AtomicBool = AtomicBool::new(false);
/// Whether the main thread is to work alone. It changes under the lock.
pub static IS_SOLO: AtomicBool = AtomicBool::new(true);
/// Whether any thread has failed.
pub static HAS_FAILED: AtomicBool = AtomicBool::new(false);
/// The futex on which threads sleep. It changes, under the lock, whenever one may have something to do.
static WAKEUPS: AtomicU32 = AtomicU32::new(0);

/// The team, locked.
pub type TeamGuard = Guard<'static, Team>;

impl Team {
    const fn new() -> Self {
        Self {
            setup: None,
            offers: Tasks::new(),
            mailbox: Array::new(Account::COMMON),
            members: 0,
            numbered: 0,
            resting: [0; MAX_THREADS as usize / 64],
            allocated: Allocated::new(),
            donation: Donation::Oldest,
            governor: Governor::new(),
            failure: None,
            is_disbanded: false,
        }
    }

    /// Frees the team's memory, and restores its first state. Only the main thread may be left.
    pub fn reset(&mut self) {
        *self = Self::new();
        MEMBERS.store(0, Relaxed);
        IDLE.store(0, Relaxed);
        HAS_OFFERS.store(false, Relaxed);
        HAS_MAIL.store(false, Relaxed);
        IS_SOLO.store(true, Relaxed);
        HAS_FAILED.store(false, Relaxed);
    }

    pub fn is_resting(&self, number: u64) -> bool {
        self.resting[number as usize / 64] >> (number % 64) & 1 == 1
    }

    /// Records that a thread begins or ends a rest.
    pub fn toggle_resting(&mut self, number: u64) {
        self.resting[number as usize / 64] ^= 1 << (number % 64);
    }

    pub fn resting_count(&self) -> u64 {
        self.resting
            .iter()
            .map(|bits| u64::from(bits.count_ones()))
            .sum()
    }

    pub fn set_members(&mut self, members: u64) {
        self.members = members;
        MEMBERS.store(members, Relaxed);
    }

    /// Stops every thread. An earlier failure stays the one that is reported.
    pub fn fail(&mut self, failure: Halt) {
        self.failure = self.failure.or(Some(failure));
        HAS_FAILED.store(true, Relaxed);
    }
}

/// Wakes every thread that [waits](wait). The caller holds the lock, so that no wake-up is lost.
pub fn wake_all() {
    WAKEUPS.fetch_add(1, Relaxed);
    os::wake(&WAKEUPS);
}

/// Unlocks the team, sleeps until [`wake_all`], and locks it again, like a condition variable. It may return
/// early.
pub fn wait(team: TeamGuard) -> TeamGuard {
    let wakeups = WAKEUPS.load(Relaxed);
    drop(team);
    os::wait(&WAKEUPS, wakeups);
    TEAM.lock()
}
