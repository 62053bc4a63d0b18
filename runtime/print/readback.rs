//! Turns a [read-back term](crate::contract::abi::readback), which an engine of the fair machine has left
//! on its heap, into tokens. It uses a worklist in place of recursion.
//!
//! A context is a term with one hole, and `PLUG(C, M)` is the context `C` with the term `M` in its hole.
//! `ABSTRACTION(C, x)` puts `x: □` in the hole of `C`, and `APPLICATION(C, M)` puts `M □` there, where `□` is
//! the new hole. So a context is a list of layers from the hole outwards. Tokens go from the root inwards, so
//! each context is reversed:
//!
//! ```text
//! PLUG(APPLICATION(ABSTRACTION(empty, x), M), N)    is    x: M N    LAMBDA APPLY M… N…
//! ```
//!
//! The rules may have copied a context into itself, so one variable can have nested abstractions. An
//! occurrence means the innermost. Variables use shallow binding: while an abstraction is in scope, the
//! first word of its variable's cell is that variable's token.

use core::iter::successors;

use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::contract::abi::readback::{ABSTRACTION, KIND, PLUG, VARIABLE};
use crate::contract::abi::token;

/// How many tokens are given out at a time. It only has to make the cost of a call small.
const CHUNK: usize = 256;

/// A piece of the term that is yet to be turned into tokens.
#[derive(Clone, Copy)]
enum WorkItem {
    Term(u64),
    /// The start of an abstraction of this variable.
    Binder(u64),
    /// The start of an application of this term.
    Function(u64),
}

/// The cell of a term or a context, whose word is the cell's address with a kind in the low bits.
fn cell(word: u64) -> *mut [u64; 2] {
    (word & !KIND) as *mut [u64; 2]
}

fn words(word: u64) -> [u64; 2] {
    // SAFETY: the rules' types make the word a term or context with a cell, which is never freed.
    unsafe { *cell(word) }
}

/// Sets the token that a variable stands for, and gives the previous one. If `variable` is any other term,
/// it does nothing.
fn rebind(variable: u64, meaning: u64) -> u64 {
    match variable & KIND {
        // SAFETY: a variable has a cell, which is never freed, and the engine does not run again.
        VARIABLE => unsafe { core::mem::replace(&mut (*cell(variable))[0], meaning) },
        _ => 0,
    }
}

/// A term that is being turned into tokens. After a refusal of memory, it goes on where it stopped.
pub struct ReadBack {
    /// The whole term, until it is put on the worklist.
    root: Option<u64>,
    /// The items to come, each with the number of abstractions around it. The next is on top.
    worklist: Array<(WorkItem, usize)>,
    /// For each abstraction in scope: its variable, and the token that the variable stood for outside.
    scopes: Array<[u64; 2]>,
    /// The tokens that are ready, of which there are `length`.
    batch: [u64; CHUNK],
    length: usize,
}

impl ReadBack {
    pub fn new(term: u64) -> Self {
        Self {
            root: Some(term),
            worklist: Array::default(),
            scopes: Array::default(),
            batch: [0; CHUNK],
            length: 0,
        }
    }

    /// The next tokens, or none at the end. They stay the same until [`Self::advance`].
    pub fn tokens(&mut self) -> Result<&[u64], Failure> {
        if let Some(term) = self.root {
            self.worklist.reserve(1)?;
            self.worklist.push((WorkItem::Term(term), 0));
            self.root = None;
        }
        while self.length < self.batch.len()
            && let Some((item, depth)) = self.worklist.pop()
        {
            let token = self.visit(item, depth);
            if let Some(token) = token.inspect_err(|_| self.worklist.push((item, depth)))? {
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

    /// Gives an item's token, if it has one, and puts its children on the worklist.
    #[inline(always)]
    fn visit(&mut self, item: WorkItem, depth: usize) -> Result<Option<u64>, Failure> {
        for &[variable, outside] in self.scopes[depth..].iter().rev() {
            rebind(variable, outside);
        }
        self.scopes.truncate(depth);
        Ok(Some(match item {
            WorkItem::Binder(variable) => {
                self.scopes.reserve(1)?;
                let meaning = (depth as u64) << token::SHIFT | token::BOUND;
                self.scopes.push([variable, rebind(variable, meaning)]);
                token::LAMBDA
            }
            WorkItem::Function(function) => {
                // There is room, as this item has just been popped.
                self.worklist.push((WorkItem::Term(function), depth));
                token::APPLY
            }
            WorkItem::Term(term) => match term & KIND {
                PLUG => {
                    self.unplug(words(term), depth)?;
                    return Ok(None);
                }
                // The first word of a variable's cell is 0 while none of its abstractions is in scope.
                VARIABLE if words(term)[0] == 0 => return Err(Failure::Escape),
                VARIABLE => words(term)[0],
                _ => term,
            },
        }))
    }

    /// Puts the term in a context's hole on the worklist, and then the context's layers, so that the
    /// outermost is on top.
    fn unplug(&mut self, [context, term]: [u64; 2], mut depth: usize) -> Result<(), Refusal> {
        // The empty context is 0. Any other has its outer context in its first word.
        let present = |context: u64| (context != 0).then_some(context);
        let layers = successors(present(context), |&layer| present(words(layer)[0]));
        let is_binder = |layer: u64| layer & KIND == ABSTRACTION;
        let mut items = 1;
        for layer in layers.clone() {
            items += 1;
            depth += usize::from(is_binder(layer));
        }
        self.worklist.reserve(items)?;
        self.worklist.push((WorkItem::Term(term), depth));
        for layer in layers {
            depth -= usize::from(is_binder(layer));
            let item = if is_binder(layer) {
                WorkItem::Binder
            } else {
                WorkItem::Function
            };
            self.worklist.push((item(words(layer)[1]), depth));
        }
        Ok(())
    }
}
