//! Where the tokens of an engine go.

use super::writer;
use crate::base::failure::Failure;
use crate::base::lock::Lock;
use crate::base::memory::Refusal;
use crate::print::comparison::Comparison;
use crate::print::cut::Cut;
use crate::print::readback::ReadBack;

pub static COMPARISON: Lock<Comparison> = Lock::new(Comparison::new());

#[derive(Clone, Copy)]
pub enum Outlet {
    Writer,
    /// The first or the second side of the [`COMPARISON`].
    Side(usize),
}

impl Outlet {
    pub fn side(self) -> usize {
        match self {
            Outlet::Writer => 0,
            Outlet::Side(side) => side,
        }
    }

    /// Takes the tokens that start at `place` in the result.
    #[inline]
    pub fn feed(self, place: u64, tokens: &[u64]) -> Result<(), Failure> {
        match self {
            Outlet::Writer => writer::feed(place, tokens),
            // It may be the other side's engines that hold the memory, and they will not give it up.
            Outlet::Side(side) => {
                (COMPARISON.lock().feed(side, place, tokens)).map_err(|_| Refusal::Exhausted.into())
            }
        }
    }

    /// Takes the read-back term with which an engine that has no rival has stopped, to a `depth`.
    pub fn feed_read_back(self, word: u64, depth: Option<u64>) -> Result<(), Failure> {
        let (mut term, mut cut, mut place) = (ReadBack::new(word), depth.map(Cut::new), 0);
        loop {
            let tokens = match (term.tokens()?, &mut cut) {
                ([], _) => return Ok(()),
                (tokens, Some(cut)) => cut.filter(tokens)?,
                (tokens, None) => tokens,
            };
            self.feed(place, tokens)?;
            place += tokens.len() as u64;
            term.advance();
        }
    }

    /// Ends a result that has had all its tokens, and says whether this call was the one to do so.
    pub fn finish(self) -> Result<bool, Failure> {
        match self {
            Outlet::Writer => writer::finish(),
            Outlet::Side(_) => Ok(true),
        }
    }
}
