//! `--depth` for an engine that can only give its whole result.

use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::contract::abi::token;

pub struct Cut {
    levels: u64,
    /// In how many arguments the next token lies, and each argument that is still to come.
    level: u64,
    pending: Array<u64>,
    /// Within an argument that is cut, how many of its subterms are yet to end.
    skipping: u64,
    kept: Array<u64>,
}

impl Cut {
    pub fn new(levels: u64) -> Self {
        Self {
            levels,
            level: 0,
            pending: Array::default(),
            skipping: 0,
            kept: Array::default(),
        }
    }

    pub fn filter(&mut self, tokens: &[u64]) -> Result<&[u64], Refusal> {
        self.kept.truncate(0);
        for &word in tokens {
            match (word, self.skipping) {
                (token::LAMBDA, 1..) => continue,
                (token::APPLY, 1..) => self.skipping += 1,
                (_, 1..) => self.skipping -= 1,
                (token::APPLY, 0) => {
                    self.pending.add(self.level + 1)?;
                    self.kept.add(word)?;
                }
                (_, 0) => self.kept.add(word)?,
            }
            if word > token::APPLY && self.skipping == 0 {
                self.level = self.pending.pop().unwrap_or(0);
                if self.level >= self.levels {
                    self.kept.add(token::CUT)?;
                    self.skipping = 1;
                }
            }
        }
        Ok(&self.kept)
    }
}
