//! Turns a shared [read-back term](crate::contract::abi::readback) into tokens.
//!
//! A context may have been copied into itself, so a variable means the innermost abstraction of it.
//! While it is in scope, the variable's first word is its token.

use core::iter::successors;

use crate::array::Array;
use crate::contract::abi::readback::{ABSTRACTION, KIND, PLUG, VARIABLE};
use crate::contract::abi::token;
use crate::failure::Failure;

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

/// Passes on the tokens of a term, in batches.
pub fn write(term: u64, mut emit: impl FnMut(&[u64])) {
    // Each part has the number of abstractions around it.
    let mut pending: Array<(Part, usize)> = Array::filled((Part::Term(term), 0), 1);
    // For each abstraction in scope, its variable and what that meant outside.
    let mut scopes: Array<[u64; 2]> = Array::default();
    let (mut batch, mut length) = ([0; 256], 0);
    while let Some((part, depth)) = pending.pop() {
        for &[variable, outside] in scopes[depth..].iter().rev() {
            rebind(variable, outside);
        }
        scopes.truncate(depth);
        batch[length] = match part {
            Part::Binder(variable) => {
                let meaning = (depth as u64) << token::SHIFT | token::BOUND;
                scopes.push([variable, rebind(variable, meaning)]);
                token::LAMBDA
            }
            Part::Function(function) => {
                pending.push((Part::Term(function), depth));
                token::APPLY
            }
            Part::Term(term) => match term & KIND {
                PLUG => {
                    unplug(words(term), depth, &mut pending);
                    continue;
                }
                VARIABLE if words(term)[0] == 0 => Failure::Escape.exit(),
                VARIABLE => words(term)[0],
                _ => term,
            },
        };
        length += 1;
        if length == batch.len() {
            emit(&batch);
            length = 0;
        }
    }
    emit(&batch[..length]);
}

/// Leaves the parts of a context and of the term in its hole to be written, the outermost first.
fn unplug([context, term]: [u64; 2], depth: usize, pending: &mut Array<(Part, usize)>) {
    let present = |context: u64| (context != 0).then_some(context);
    let layers = successors(present(context), |&layer| present(words(layer)[0]));
    let is_binder = |layer: &u64| layer & KIND == ABSTRACTION;
    let mut depth = depth + layers.clone().filter(is_binder).count();
    pending.push((Part::Term(term), depth));
    for layer in layers {
        depth -= usize::from(is_binder(&layer));
        let part = if is_binder(&layer) {
            Part::Binder
        } else {
            Part::Function
        };
        pending.push((part(words(layer)[1]), depth));
    }
}
