//! Whether the team pays. Threads that hand a few links to and fro are far slower than one, and that
//! cannot be seen from the rules. So their speed together is compared with that of one alone.

/// Times are in nanoseconds. One thread works alone for so long at first, and for twice as long each
/// time that the team has lost again, up to the longest.
const SHORTEST: u64 = 500_000;
const LONGEST: u64 = 500_000_000;
/// The team stops when it has lost this much time. What it has won counts up to the second.
const LOSS: u64 = 600_000;
const GAIN: u64 = 20_000_000;
/// It must be faster by one part in so many.
const MARGIN: u64 = 32;

pub struct Governor {
    /// When it was last asked, or 0.
    asked: u64,
    is_solo: bool,
    /// The time and the safepoints of the latest spell of one thread alone, and how long that is to be.
    time: u64,
    safepoints: u64,
    spell: u64,
    /// How much more time the team may lose.
    balance: u64,
}

impl Governor {
    pub const fn new() -> Self {
        Self {
            asked: 0,
            is_solo: true,
            time: 0,
            safepoints: 0,
            spell: SHORTEST,
            balance: 0,
        }
    }

    /// Takes some safepoints of a thread, and says whether one is to work alone. It goes on with that until
    /// it has work to spare.
    pub fn is_solo(&mut self, now: u64, safepoints: u64, can_give: bool) -> bool {
        let before = core::mem::replace(&mut self.asked, now);
        let elapsed = now.saturating_sub(before);
        if before == 0 {
            return self.is_solo;
        }
        if self.is_solo {
            (self.time, self.safepoints) = (self.time + elapsed, self.safepoints + safepoints);
            (self.is_solo, self.balance) = (self.time < self.spell || !can_give, LOSS);
            return self.is_solo;
        }
        let alone = safepoints * (self.time * 16 / self.safepoints) / 16;
        match (self.balance + alone).checked_sub(elapsed + elapsed / MARGIN) {
            Some(GAIN..) => (self.balance, self.spell) = (GAIN, SHORTEST),
            Some(balance) => self.balance = balance,
            None => {
                (self.is_solo, self.time, self.safepoints) = (true, 0, 0);
                self.spell = (2 * self.spell).min(LONGEST);
            }
        }
        self.is_solo
    }
}
