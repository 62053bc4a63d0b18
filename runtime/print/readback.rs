//! Turns a shared [read-back term](crate::contract::abi::readback) into tokens.
//!
//! A context may have been copied into itself, so a variable means the innermost abstraction of it.
//! While it is in scope, the variable's first word is its token.

use core::iter::successors;

use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::contract::abi::readback::{ABSTRACTION, KIND, PLUG, VARIABLE};
use crate::contract::abi::token;

/// What is yet to be written.
#[derive(Clone, Copy)]
enum Part {
    Term(u64),
    /// The start of an abstraction of this variable.
    Binder(u64),
    /// The start of an application of this term.
    Function(u64),
}

fn cell(word: u64) -> *mut [u64; 2] {
    (word & !KIND) as *mut [u64; 2]
}

fn words(word: u64) -> [u64; 2] {
    // SAFETY: the rules' types make the word a term or context with a cell, which is never freed.
    unsafe { *cell(word) }
}

/// Gives a variable another meaning, and gives the old one. Any other term binds nothing.
fn rebind(variable: u64, meaning: u64) -> u64 {
    match variable & KIND {
        // SAFETY: as in `words`, and the engine does not run again.
        VARIABLE => unsafe { core::mem::replace(&mut (*cell(variable))[0], meaning) },
        _ => 0,
    }
}

/// A term that is being turned into tokens. After a refusal of memory, it goes on where it stopped.
pub struct ReadBack {
    /// The whole term, until it is pending.
    root: Option<u64>,
    /// The parts to come, the last first, each with the number of abstractions around it.
    pending: Array<(Part, usize)>,
    /// For each abstraction in scope, its variable and what that meant outside.
    scopes: Array<[u64; 2]>,
    batch: [u64; 256],
    length: usize,
}

impl ReadBack {
    pub fn new(term: u64) -> Self {
        Self {
            root: Some(term),
            pending: Array::default(),
            scopes: Array::default(),
            batch: [0; 256],
            length: 0,
        }
    }

    /// The next tokens, or none at the end. They stay the same until [`Self::advance`].
    pub fn tokens(&mut self) -> Result<&[u64], Failure> {
        if let Some(term) = self.root {
            self.pending.reserve(1)?;
            self.pending.push((Part::Term(term), 0));
            self.root = None;
        }
        while self.length < self.batch.len()
            && let Some((part, depth)) = self.pending.pop()
        {
            let token = self.visit(part, depth);
            if let Some(token) = token.inspect_err(|_| self.pending.push((part, depth)))? {
                self.batch[self.length] = token;
                self.length += 1;
            }
        }
        Ok(&self.batch[..self.length])
    }

    /// Forgets the tokens that were given.
    pub fn advance(&mut self) {
        self.length = 0;
    }

    /// Gives a part's token, if it has one, and leaves its own parts pending.
    #[inline(always)]
    fn visit(&mut self, part: Part, depth: usize) -> Result<Option<u64>, Failure> {
        for &[variable, outside] in self.scopes[depth..].iter().rev() {
            rebind(variable, outside);
        }
        self.scopes.truncate(depth);
        Ok(Some(match part {
            Part::Binder(variable) => {
                self.scopes.reserve(1)?;
                let meaning = (depth as u64) << token::SHIFT | token::BOUND;
                self.scopes.push([variable, rebind(variable, meaning)]);
                token::LAMBDA
            }
            Part::Function(function) => {
                // It takes the place of the part itself.
                self.pending.push((Part::Term(function), depth));
                token::APPLY
            }
            Part::Term(term) => match term & KIND {
                PLUG => {
                    self.unplug(words(term), depth)?;
                    return Ok(None);
                }
                VARIABLE if words(term)[0] == 0 => return Err(Failure::Escape),
                VARIABLE => words(term)[0],
                _ => term,
            },
        }))
    }

    /// Leaves the parts of a context and of the term in its hole pending, the outermost first.
    fn unplug(&mut self, [context, term]: [u64; 2], mut depth: usize) -> Result<(), Refusal> {
        let present = |context: u64| (context != 0).then_some(context);
        let layers = successors(present(context), |&layer| present(words(layer)[0]));
        let is_binder = |layer: u64| layer & KIND == ABSTRACTION;
        let mut parts = 1;
        for layer in layers.clone() {
            parts += 1;
            depth += usize::from(is_binder(layer));
        }
        self.pending.reserve(parts)?;
        self.pending.push((Part::Term(term), depth));
        for layer in layers {
            depth -= usize::from(is_binder(layer));
            let part = if is_binder(layer) {
                Part::Binder
            } else {
                Part::Function
            };
            self.pending.push((part(words(layer)[1]), depth));
        }
        Ok(())
    }
}
