//! Decides whether a [team](super) of threads pays. Threads that hand a few links to and fro are slower than
//! one thread, and that cannot be seen from the rules. So the governor measures both, in safepoints for each
//! nanosecond, with exponential backoff.
//!
//! A run starts with a solo *spell*, which gives the speed of one thread. Then the team runs, until it has
//! fallen [`TRIAL`] behind what one thread would have done. Each time that it loses, the next spell is twice
//! as long, so a net that never gains from threads spends ever less of its time on trials. Without the
//! doubling, a net of many tiny forks and joins takes 1.4 times as long, and without the governor 1.7 times.

/// The nanoseconds of the first solo spell, and those that the team may lose before it goes solo again. A
/// round guess: it must be well above the time to wake a thread, and a shorter run starts no thread.
const TRIAL: u64 = 500_000;
/// The nanoseconds of the longest solo spell. A round guess. It matters only to long runs: without it,
/// parallel work that follows a minute of tightly knit work could stay on one thread for another minute.
const LONGEST_SPELL: u64 = 500_000_000;
/// The fixed-point scale of one thread's nanoseconds for each safepoint, which are only a few.
const SCALE: u64 = 16;

/// The measurements of one run. All times are in nanoseconds.
pub struct Governor {
    /// The time of the last report, or 0 before the first.
    reported_at: u64,
    is_solo: bool,
    /// How long the current or latest solo spell has lasted.
    solo_time: u64,
    /// The safepoints that were passed in that time.
    solo_safepoints: u64,
    /// How long a solo spell must last.
    spell: u64,
    /// How much more time the team may lose. Time that it wins is added, up to [`TRIAL`].
    balance: u64,
}

impl Governor {
    pub const fn new() -> Self {
        Self {
            reported_at: 0,
            is_solo: true,
            solo_time: 0,
            solo_safepoints: 0,
            spell: TRIAL,
            balance: 0,
        }
    }

    /// Takes a thread's report of the `safepoints` that it has passed since its last one, at least 1. Says
    /// whether the team is to be solo. A spell goes on beyond its time until the thread `can_donate`.
    pub fn is_solo(&mut self, now: u64, safepoints: u64, can_donate: bool) -> bool {
        let before = core::mem::replace(&mut self.reported_at, now);
        let elapsed = now.saturating_sub(before);
        if before == 0 {
            return self.is_solo;
        }
        if self.is_solo {
            self.solo_time += elapsed;
            self.solo_safepoints += safepoints;
            self.is_solo = self.solo_time < self.spell || !can_donate;
            self.balance = TRIAL;
            return self.is_solo;
        }
        let time_alone = safepoints * (self.solo_time * SCALE / self.solo_safepoints) / SCALE;
        match (self.balance + time_alone).checked_sub(elapsed) {
            // The team has made up for any loss, which ends the backoff.
            Some(TRIAL..) => (self.balance, self.spell) = (TRIAL, TRIAL),
            Some(balance) => self.balance = balance,
            None => {
                (self.is_solo, self.solo_time, self.solo_safepoints) = (true, 0, 0);
                self.spell = (2 * self.spell).min(LONGEST_SPELL);
            }
        }
        self.is_solo
    }
}
