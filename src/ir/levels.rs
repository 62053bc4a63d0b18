//! The place of an argument that waits to be read back: one word for its binders, and for the number of
//! arguments that it lies in, by which `--depth` cuts it.

use super::{Builder, Expr, Hint};
use crate::contract::abi::scratch::{DEPTH, LEVEL, LEVELS, ONE_LEVEL};

/// The place of an argument of what is being read.
pub fn of_argument(b: &mut Builder) -> Expr {
    b.load(b.scratch(DEPTH)) + b.load(b.scratch(LEVEL)) + ONE_LEVEL
}

/// Makes a place the one that is being read, or has `cut` end the step if it is too deep.
pub fn go_to(b: &mut Builder, place: &Expr, cut: impl FnOnce(&mut Builder)) {
    let deepest = b.load(b.scratch(LEVELS)) - 1;
    b.when(deepest.below(place), Hint::Cold, cut);
    b.store(b.scratch(DEPTH), place & (ONE_LEVEL - 1));
    b.store(b.scratch(LEVEL), place & !(ONE_LEVEL - 1));
}
