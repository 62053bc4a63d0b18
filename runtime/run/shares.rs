//! The budgets of a race: how much time and memory the rivals may use while the leader is at work. `board`
//! enforces them, and "Time and memory" in docs/algorithms.md states them for users.
//!
//! A rival wins by far or not at all, so it gets a head start and then a small share. The numbers are a
//! policy, not an optimum: a larger share finds a rival's win sooner, and costs more on the many terms that
//! the leader wins.
//!
//! Times are in nanoseconds. `leader_time` is the time that the leader has spent on the job, not counting the
//! turns in which it was [streaming](STREAMING).

use crate::contract::manifest::Allowance;

/// A millisecond, in nanoseconds.
pub const MILLISECOND: u64 = 1_000_000;
/// A second, in nanoseconds.
const SECOND: u64 = 1000 * MILLISECOND;

/// The leader is *streaming* while it passes fewer than this many safepoints for each token that it writes.
/// No rival could be much faster then, as it would have to write the same tokens. A round guess.
pub const STREAMING: u64 = 50;

/// The leader's time before the rivals get any. Most jobs of a large file of terms end sooner, and so never
/// pay for starting a rival.
const GRACE: u64 = MILLISECOND / 4;
/// In the opening, the rivals get the leader's time divided by this. That costs a short job 3%, and is enough
/// for a rival that wins in a few hundred steps.
const OPENING_DIVISOR: u64 = 32;
/// Later, on one thread, the rivals get the leader's time divided by this. All of it delays the leader.
const ONE_THREAD_DIVISOR: u64 = 5;
/// On threads of their own, the rivals get at most this multiple of the leader's time. It lets two rivals run
/// without a break, and holds them back while the leader is streaming.
const THREADS_FACTOR: u64 = 2;
/// The time that rivals on threads of their own get beyond their share.
const HEAD_START: u64 = 2 * SECOND;
/// That share is the leader's time divided by this, so that a long run does not keep a second core busy.
const THREADS_DIVISOR: u64 = 8;

/// The leader's time before a rival's memory may grow, so that a short run stays small.
const MEMORY_DELAY: u64 = SECOND / 4;
/// How many times its first allowance a rival gains in the second after [`MEMORY_DELAY`].
const MEMORY_GROWTH: u64 = 4;

/// A turn lasts the job's time so far divided by this, so a turn overshoots a budget by only a small part.
const TURN_DIVISOR: u64 = 16;
/// The shortest turn. With much shorter ones, reading the clock and taking the lock would dominate.
const SHORTEST_TURN: u64 = MILLISECOND / 20;
/// The longest turn, which bounds how late a change in the budgets takes effect.
const LONGEST_TURN: u64 = 10 * MILLISECOND;

/// The leader keeps its precedence for this multiple of the job's time so far. Work that is dropped is lost,
/// and the leader's is the likeliest to be of use, so its tenure is longer than a rival's.
const LEADER_TENURE_FACTOR: u64 = 3;
/// A rival keeps its precedence for the job's time so far divided by this.
const RIVAL_TENURE_DIVISOR: u64 = 2;
/// The shortest tenure. With much shorter ones, a young job would do little but drop and restart engines.
const SHORTEST_TENURE: u64 = 20 * MILLISECOND;

/// Where the rivals run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// On the leader's thread, because the job is too young to repay starting another.
    Opening,
    /// On the leader's thread, because there is no other.
    OneThread,
    /// On threads of their own.
    Threads,
}

/// The time that the rivals together may have spent on the job.
pub fn time(leader_time: u64, phase: Phase) -> u64 {
    match phase {
        Phase::Opening => leader_time.saturating_sub(GRACE) / OPENING_DIVISOR,
        Phase::OneThread => leader_time / ONE_THREAD_DIVISOR,
        Phase::Threads => {
            (THREADS_FACTOR * leader_time).min(HEAD_START + leader_time / THREADS_DIVISOR)
        }
    }
}

/// The bytes that a rival may hold before it must wait. They grow with the square root of the time.
pub fn memory(allowance: Allowance, leader_time: u64) -> usize {
    let root = leader_time.saturating_sub(MEMORY_DELAY).isqrt();
    (allowance.bytes + MEMORY_GROWTH * allowance.bytes * root / SECOND.isqrt()) as usize
}

/// How long an engine runs before it comes back to the board, in a job that has taken `elapsed` so far.
pub fn turn(elapsed: u64) -> u64 {
    (elapsed / TURN_DIVISOR).clamp(SHORTEST_TURN, LONGEST_TURN)
}

/// How long an engine keeps its precedence for memory once another waits for it, in a job that has taken
/// `elapsed` so far. Tenures grow with the job, so in the end one is long enough for the engine to finish.
pub fn tenure(elapsed: u64, is_leader: bool) -> u64 {
    let tenure = match is_leader {
        true => LEADER_TENURE_FACTOR * elapsed,
        false => elapsed / RIVAL_TENURE_DIVISOR,
    };
    tenure.max(SHORTEST_TENURE)
}
