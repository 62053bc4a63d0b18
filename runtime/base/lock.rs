//! The one way in which threads share what is more than a number.

use core::cell::UnsafeCell;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::os;

const FREE: u32 = 0;
const HELD: u32 = 1;
/// It is held, and a thread may be asleep on it.
const WANTED: u32 = 2;

/// How often a thread looks at a lock before it sleeps. Most are held for far less than a sleep takes.
const LOOKS: usize = 2000;

/// A value that one thread at a time may have.
pub struct Lock<T> {
    state: AtomicU32,
    value: UnsafeCell<T>,
}

// SAFETY: the value is reached only through a guard, of which there is at most one, so it only ever
// passes from thread to thread.
unsafe impl<T: Send> Sync for Lock<T> {}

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
    if (0..LOOKS).any(|_| state.load(Relaxed) == FREE && try_take(state)) {
        return;
    }
    while state.swap(WANTED, Acquire) != FREE {
        os::wait(state, WANTED);
    }
}

impl<T> Drop for Guard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if self.state.swap(FREE, Release) == WANTED {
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
