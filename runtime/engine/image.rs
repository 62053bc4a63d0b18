//! An engine's image: it is relocated as it is needed, and put back if a job is to start again.

use core::slice;

use crate::base::memory::{Refusal, uncounted};
use crate::contract::manifest::Engine;

#[derive(Default)]
pub struct Image {
    /// The words that the latest start may change.
    range: [u64; 2],
    /// What they held before it, if that was kept.
    backup: &'static mut [u64],
}

impl Image {
    /// Readies the words that a start may change. Two starts have the same words or none in common,
    /// and once the engine has gone on to other words, it comes back only to those that it has
    /// [restored](Self::restore).
    pub fn prepare(
        &mut self,
        engine: &Engine,
        range: [u64; 2],
        keeps: bool,
    ) -> Result<(), Refusal> {
        if self.range == range {
            return Ok(());
        }
        let length = (range[1] - range[0]) as usize;
        if keeps && self.backup.len() < length {
            self.backup = uncounted(2 * length)?;
        }
        self.range = range;
        if keeps {
            // SAFETY: the engine is not running.
            self.backup[..length].copy_from_slice(unsafe { words(engine, range) });
        }
        engine.relocate(range);
        Ok(())
    }

    /// Undoes the last `prepare`, which kept the words, and all that the engine has done to them.
    pub fn restore(&mut self, engine: &Engine) {
        // SAFETY: the engine is not running.
        let words = unsafe { words(engine, core::mem::take(&mut self.range)) };
        words.copy_from_slice(&self.backup[..words.len()]);
    }

    /// The addresses of the words that the latest start may change.
    pub fn addresses(&self, engine: &Engine) -> [u64; 2] {
        self.range.map(|word| engine.image.address() + 8 * word)
    }
}

/// # Safety
/// Nothing else uses the engine's image while the slice lives.
unsafe fn words<'a>(engine: &Engine, [first, end]: [u64; 2]) -> &'a mut [u64] {
    let start = (engine.image.address() + 8 * first) as *mut u64;
    // SAFETY: the compiler gives only ranges within the image, which is writable.
    unsafe { slice::from_raw_parts_mut(start, (end - first) as usize) }
}
