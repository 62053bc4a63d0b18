//! Code that tracks where read-back is in the result. Both `need` and the demand machine use it.
//!
//! Read-back reads the function of an application first, while the arguments wait on the stack. Each argument
//! waits with one word, its **position** in the result (which is no offset in a source):
//!
//! - the low half counts the binders around the argument, and so numbers the next bound variable;
//! - the high half is its **level**, the number of arguments that it lies in, itself included. `--depth`
//!   cuts the result off at some level.
//!
//! In λx. f (λy. g a), the argument `a` has two binders and level 2. The two halves of the current position
//! are kept in two scratch words of the engine's state: [`DEPTH`] has the binders, and [`LEVEL`] has the
//! level, still shifted into the high half. So their sum is the position.

use super::builder::Builder;
use super::code::{Expr, Hint};
use crate::contract::abi::scratch::{DEPTH, LEVEL, LEVELS, ONE_LEVEL};

/// The position of an argument of the term that is being read: the same binders, and one level deeper.
pub fn of_argument(b: &mut Builder) -> Expr {
    b.load(b.scratch(DEPTH)) + b.load(b.scratch(LEVEL)) + ONE_LEVEL
}

/// Makes a position the current one. `cut` writes the code for a position that is too deep for `--depth`,
/// and must end the step.
pub fn go_to(b: &mut Builder, position: &Expr, cut: impl FnOnce(&mut Builder)) {
    // With no `--depth`, `LEVELS` holds 0, and this wraps round to the largest word.
    let deepest = b.load(b.scratch(LEVELS)) - 1;
    b.when(deepest.below(position), Hint::Cold, cut);
    b.store(b.scratch(DEPTH), position & (ONE_LEVEL - 1));
    b.store(b.scratch(LEVEL), position & !(ONE_LEVEL - 1));
}
