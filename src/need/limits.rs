//! The bounds on the size of one site. [`sites`](super::sites) cuts the term to fit them, and the later
//! passes rely on them for the widths of their fields. The assertions check that those fields are wide
//! enough.
//!
//! A *slot* is a variable of a site: a captured variable, a parameter, or something that the site's rule
//! builds. A *header* is the first word of a cell, with the agent's kind, its size and its reference count.

use crate::contract::abi::{ARGS, MAX_CELL, scratch};

/// The most parameters of one site, and the most arguments that one call passes. The closure and its
/// arguments must all fit in registers. The calling convention has a step for each number of arguments, and
/// for each pair of a number passed and a number expected, so a higher bound adds code to every executable.
pub const MAX_ARITY: usize = 5;
/// The most arguments in a site's call: one full call's worth in registers, and as many on the stack. The
/// function part of a longer application becomes a thunk.
pub const MAX_ARGS: usize = 2 * MAX_ARITY;
/// The most `let`s in one site. What follows them becomes a thunk. A round guess: a lower bound makes more
/// thunks, and a higher one raises [`MAX_SLOTS`].
pub const MAX_LETS: usize = 12;
/// The most free variables that a closure holds as ports. A closure with more finds them in a linked
/// environment, which is slower. The value is the highest for which [`MAX_SIZE`] fits in a header.
pub const MAX_CAPTURES: usize = 24;

/// The most slots in a site. A site captures its ports and one environment. Each parameter and each `let`
/// takes a slot, and another if it is added to the environment. The function that the rule calls, and each
/// argument of that call, may have to be built or looked up, and are allowed a slot for each.
pub const MAX_SLOTS: usize = MAX_CAPTURES + 1 + 2 * (MAX_ARITY + MAX_LETS) + 2 * (1 + MAX_ARGS);
/// The most words in a cell: a header, a pointer to bytecode, the captures with an environment, and all but
/// one of the arguments.
pub const MAX_SIZE: usize = 2 + (MAX_CAPTURES + 1) + (MAX_ARITY - 1);
/// The most kinds of agent that native code may run or test for. All other agents share a few built-in kinds.
/// A header has 16 bits for the kind, and this leaves some over for the built-in kinds.
pub const MAX_KINDS: usize = 65_000;

const _: () = assert!(MAX_ARITY < ARGS, "an agent and its arguments are registers");
const _: () = assert!(MAX_SLOTS <= u128::BITS as usize, "a set of slots is bits");
const _: () = assert!(
    scratch::SPILLS + 2 * MAX_SLOTS <= scratch::LENGTH,
    "a step can be passed the slots of two sites"
);
const _: () = assert!(MAX_SIZE <= MAX_CELL, "each size has a free list");
