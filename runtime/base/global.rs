//! State that lasts for the whole run.

use core::ops::Deref;

/// Lets a static hold cells.
pub struct Global<T>(pub T);

// SAFETY: only one thread touches them, and it handles no signals.
unsafe impl<T> Sync for Global<T> {}

impl<T> Deref for Global<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
