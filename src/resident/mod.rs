//! The first tier: runs the [Krivine machine](crate::krivine) in this process. Its code was compiled when mlcc
//! was built, so a term needs no LLVM, no linker, no process and no thread.
//!
//! [`Reducer`] is what the rest of mlcc uses. `race` divides time and memory between the machine's two engines,
//! and `instance` does for one engine what `runtime/engine` does in an executable.

#[expect(unsafe_code, reason = "it gives the machine memory, and runs it")]
mod instance;
#[expect(unsafe_code, reason = "it calls the engines' code")]
mod linked;
mod race;
#[cfg(test)]
mod tests;

pub use crate::krivine::Prefix;
pub use instance::Exhausted;
pub use linked::LinkedEngine;
pub use race::Bounds;

use crate::base::term::{TermId, Terms};
use crate::krivine::Loader;
use instance::Task;
use race::ResidentRace;

/// The next tokens of a result.
pub struct Batch<'a> {
    pub tokens: &'a [u64],
    /// Whether the result ends with them.
    pub is_last: bool,
}

/// Normalises one term after another, and keeps a little memory for the next. Give it a term with
/// [`start`](Self::start), and call [`advance`](Self::advance) until the result is whole.
#[derive(Default)]
pub struct Reducer {
    loader: Loader,
    race: ResidentRace,
    /// How many tokens of the result have been given out.
    given: u64,
}

impl Reducer {
    pub fn new() -> Self {
        Self::default()
    }

    /// Drops any unfinished term, and takes the one at `root`. A free variable's token has its index in
    /// `terms.names`.
    pub fn start(&mut self, terms: &Terms, root: TermId, bounds: &Bounds) {
        self.loader.load(terms, root);
        self.begin(Task::Normalise(bounds.depth), bounds);
    }

    /// As [`start`](Self::start), for nodes in prefix order, which must be one whole term.
    #[inline]
    pub fn start_nodes(&mut self, nodes: impl Iterator<Item = Prefix>, bounds: &Bounds) {
        self.loader.load_nodes(nodes);
        self.begin(Task::Normalise(bounds.depth), bounds);
    }

    /// Takes two terms to compare, with [`advance_comparison`](Self::advance_comparison).
    pub fn start_comparison(
        &mut self,
        terms: &Terms,
        roots: [TermId; 2],
        eta: bool,
        bounds: &Bounds,
    ) {
        self.loader.load_pair(terms, roots);
        self.begin(Task::Compare { eta }, bounds);
    }

    #[inline]
    fn begin(&mut self, task: Task, bounds: &Bounds) {
        self.race.begin(task, bounds, self.loader.words().len());
        self.given = 0;
    }

    /// Runs for some microseconds, or for as long as it takes to collect a large heap. After the last batch or a
    /// failure, only a new start may follow.
    #[inline]
    pub fn advance(&mut self) -> Result<Batch<'_>, Exhausted> {
        let (_, engine) = self.race.run(self.loader.words())?;
        // Both engines write the same tokens, so only those of the one that is ahead are new.
        let new = engine.produced.saturating_sub(self.given);
        self.given += new;
        Ok(Batch {
            tokens: &engine.tokens()[engine.tokens().len() - new as usize..],
            is_last: engine.is_done(),
        })
    }

    /// As [`advance`](Self::advance), for a comparison. The engines may skip different subterms, so this gives
    /// the number of the engine, 0 or 1, with its next tokens for a [`Lockstep`](crate::contract::krivine::Lockstep).
    pub fn advance_comparison(&mut self) -> Result<(usize, &[u64]), Exhausted> {
        let (number, engine) = self.race.run(self.loader.words())?;
        Ok((number, engine.tokens()))
    }

    /// What the current term has used of [`Bounds::interactions`]. It is the same in every run.
    pub fn interactions(&self) -> u64 {
        self.race.interactions()
    }
}
