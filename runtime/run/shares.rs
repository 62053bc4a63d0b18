//! What rivals may spend while the leader is at work. A rival wins by far or not at all, so it gets
//! a head start and then a share that grows slowly.
//!
//! Times are in nanoseconds. `led` is the leader's time on the job, less that in which it streamed.

use crate::contract::manifest::Allowance;

pub const MILLISECOND: u64 = 1_000_000;
const SECOND: u64 = 1000 * MILLISECOND;

/// While the leader takes fewer safepoints than this for each new token, it is in no need of help.
pub const STREAMING: u64 = 50;
/// The least time for which an engine has precedence for memory.
pub const SHORTEST_TENURE: u64 = 20 * MILLISECOND;

/// Where the rivals run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// On the leader's thread, as the job is too young to repay another.
    Opening,
    /// There too, as there is no other.
    Turns,
    Threads,
}

/// The time that the rivals may have spent in all.
pub fn time(led: u64, stage: Stage) -> u64 {
    match stage {
        Stage::Opening => led.saturating_sub(MILLISECOND / 4) / 32,
        Stage::Turns => led / 5,
        Stage::Threads => (2 * led).min(2 * SECOND + led / 8),
    }
}

/// The bytes that a rival may hold before it must wait. After a quarter of a second they grow with the
/// square root of the time, by four times its allowance in the first second.
pub fn memory(allowance: Allowance, led: u64) -> usize {
    let roots = led.saturating_sub(SECOND / 4).isqrt();
    (allowance.bytes + 4 * allowance.bytes * roots / SECOND.isqrt()) as usize
}

/// How long an engine runs before the threads and the shares are looked at again.
pub fn turn(elapsed: u64) -> u64 {
    (elapsed / 16).clamp(MILLISECOND / 20, 10 * MILLISECOND)
}
