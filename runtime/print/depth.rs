//! Applies `--depth` to a stream of tokens, for an engine that can only give its whole result. Other
//! engines stop reading back at that depth themselves.
//!
//! ```text
//! f, x: f (f (f x))    with --depth 2    f, x: f (f …)
//! ```
//!
//! A subterm's level is the number of arguments that it lies in. An argument at the level `--depth` becomes
//! one [`token::CUT`], which prints as `…`.

use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::contract::abi::token;

pub struct DepthFilter {
    /// The value of `--depth`.
    levels: u64,
    /// The level of the next token.
    level: u64,
    /// The level of each argument that is still to come.
    waiting: Array<u64>,
    /// Within an argument that is cut off, how many of its subterms are yet to end. Elsewhere it is 0.
    skipping: u64,
    /// The result of the latest `filter`.
    kept: Array<u64>,
}

impl DepthFilter {
    pub fn new(levels: u64) -> Self {
        Self {
            levels,
            level: 0,
            waiting: Array::default(),
            skipping: 0,
            kept: Array::default(),
        }
    }

    /// Takes the next tokens of the result, and gives what is left of them.
    pub fn filter(&mut self, tokens: &[u64]) -> Result<&[u64], Refusal> {
        self.kept.truncate(0);
        for &word in tokens {
            match (word, self.skipping) {
                (token::LAMBDA, 1..) => continue,
                (token::APPLY, 1..) => self.skipping += 1,
                (_, 1..) => self.skipping -= 1,
                (token::APPLY, 0) => {
                    self.waiting.add(self.level + 1)?;
                    self.kept.add(word)?;
                }
                (_, 0) => self.kept.add(word)?,
            }
            // Any token above `APPLY` is a variable. A variable ends a subterm, so the next token starts an
            // argument.
            if word > token::APPLY && self.skipping == 0 {
                self.level = self.waiting.pop().unwrap_or(0);
                if self.level >= self.levels {
                    self.kept.add(token::CUT)?;
                    self.skipping = 1;
                }
            }
        }
        Ok(&self.kept)
    }
}
