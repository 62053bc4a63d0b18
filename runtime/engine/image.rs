//! An engine's image at run time. Its pointers are stored as offsets, and the part that a job uses is
//! relocated when that job starts.
//!
//! Reduction overwrites the first net in place. So if a job may have to start again, its part of the image
//! is copied first. Like the program's own data, the copy is not counted against `--max-memory`.

use core::slice;

use crate::base::memory::{Refusal, uncounted};
use crate::contract::manifest::Engine;

/// The part of an engine's image that is in use.
#[derive(Default)]
pub struct Image {
    /// The indices of the words that the current job may change: the first, and one past the last.
    range: [u64; 2],
    /// What those words held before they were relocated, if the job may start again.
    backup: &'static mut [u64],
}

impl Image {
    /// Relocates the words in `range`, after backing them up if the job `may_restart`.
    ///
    /// No word is relocated twice, for two reasons. The ranges of two jobs are equal or disjoint. And an
    /// engine that has gone on to another range comes back only to one that it has [restored](Self::restore).
    pub fn prepare(
        &mut self,
        engine: &Engine,
        range: [u64; 2],
        may_restart: bool,
    ) -> Result<(), Refusal> {
        if self.range == range {
            return Ok(());
        }
        let length = (range[1] - range[0]) as usize;
        if may_restart && self.backup.len() < length {
            // An outgrown backup is never freed, so doubling bounds the waste.
            self.backup = uncounted(2 * length)?;
        }
        self.range = range;
        if may_restart {
            // SAFETY: the engine is not running.
            self.backup[..length].copy_from_slice(unsafe { words(engine, range) });
        }
        engine.relocate(range);
        Ok(())
    }

    /// Undoes the last `prepare`, which must have made a backup, and all that the engine has done since.
    pub fn restore(&mut self, engine: &Engine) {
        // SAFETY: the engine is not running.
        let words = unsafe { words(engine, core::mem::take(&mut self.range)) };
        words.copy_from_slice(&self.backup[..words.len()]);
    }

    /// The addresses at which the words that the current job may change start and end.
    pub fn addresses(&self, engine: &Engine) -> [u64; 2] {
        self.range.map(|word| engine.image.address() + 8 * word)
    }
}

/// The words of an engine's image in a range of indices.
///
/// # Safety
/// Nothing else uses the engine's image while the slice lives.
unsafe fn words<'a>(engine: &Engine, [first, end]: [u64; 2]) -> &'a mut [u64] {
    let start = (engine.image.address() + 8 * first) as *mut u64;
    // SAFETY: the compiler gives only ranges within the image, which is writable.
    unsafe { slice::from_raw_parts_mut(start, (end - first) as usize) }
}
