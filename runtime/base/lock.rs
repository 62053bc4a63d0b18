//! A mutex, which spins briefly and then sleeps on a futex.
//!
//! All that the runtime's threads share is an atomic number or lies in a [`Lock`]. So this file has the
//! runtime's only `unsafe impl Sync`.

use core::cell::UnsafeCell;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::os;

/// The state of a lock that no thread holds.
const FREE: u32 = 0;
/// The state of a lock that is held, with no thread asleep on it.
const HELD: u32 = 1;
/// The state of a lock that is held, and on which a thread may be asleep. Unlocking it must wake that
/// thread.
const CONTENDED: u32 = 2;

/// How many times a thread reads a held lock before it sleeps. Most locks are held for far less time than a
/// sleep takes. The value is a round guess: a much larger one would waste a core while the holder is
/// descheduled.
const SPINS: usize = 2000;

/// A value that one thread at a time may have.
pub struct Lock<T> {
    state: AtomicU32,
    value: UnsafeCell<T>,
}

// SAFETY: the value is reached only through a guard, of which there is at most one, so it only ever
// passes from thread to thread.
unsafe impl<T: Send> Sync for Lock<T> {}

/// Access to the value of a [`Lock`]. Dropping the guard unlocks it.
pub struct Guard<'a, T> {
    state: &'a AtomicU32,
    value: &'a mut T,
}

impl<T> Lock<T> {
    pub const fn new(value: T) -> Self {
        Self {
            state: AtomicU32::new(FREE),
            value: UnsafeCell::new(value),
        }
    }

    #[inline]
    pub fn lock(&self) -> Guard<'_, T> {
        if !try_take(&self.state) {
            take(&self.state);
        }
        Guard {
            state: &self.state,
            // SAFETY: this thread has taken the lock, so no other guard exists.
            value: unsafe { &mut *self.value.get() },
        }
    }
}

#[inline]
fn try_take(state: &AtomicU32) -> bool {
    state.compare_exchange(FREE, HELD, Acquire, Relaxed).is_ok()
}

#[cold]
fn take(state: &AtomicU32) {
    if (0..SPINS).any(|_| state.load(Relaxed) == FREE && try_take(state)) {
        return;
    }
    while state.swap(CONTENDED, Acquire) != FREE {
        os::wait(state, CONTENDED);
    }
}

impl<T> Drop for Guard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if self.state.swap(FREE, Release) == CONTENDED {
            os::wake(self.state);
        }
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value
    }
}
