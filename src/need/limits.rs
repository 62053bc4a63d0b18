//! The bounds on one rule, and the fields that must hold what they allow.

use crate::contract::abi::{ARGS, MAX_CELL, scratch};

/// The most binders that one agent takes, and the most arguments that it is given at once.
pub const MAX_ARITY: usize = 5;
/// The most arguments in a block's call. A longer spine is cut into delayed applications.
pub const MAX_ARGS: usize = 2 * MAX_ARITY;
/// A block with this many shared terms delays what follows them.
pub const MAX_LETS: usize = 12;
/// The most free variables that a closure holds as ports. The rest are in an environment.
pub const WIDEST: usize = 24;

/// The most slots in a site. It captures an environment beside its ports, may add each parameter and
/// each thing that it builds to that, and may look up its head and each argument.
pub const MAX_SLOTS: usize = WIDEST + 1 + 2 * (MAX_ARITY + MAX_LETS) + 2 * (1 + MAX_ARGS);
/// The most words in a cell: a header, a table, the captures and all but one of the arguments.
pub const MAX_SIZE: usize = 2 + (WIDEST + 1) + (MAX_ARITY - 1);
/// The most kinds of agent that sites may have for themselves.
pub const MAX_KINDS: usize = 65_000;

const _: () = assert!(MAX_ARITY < ARGS, "an agent and its arguments are registers");
const _: () = assert!(MAX_SLOTS <= u128::BITS as usize, "a set of slots is bits");
const _: () = assert!(
    scratch::SPILLS + 2 * MAX_SLOTS <= scratch::LENGTH,
    "a step can be passed the slots of two sites"
);
const _: () = assert!(MAX_SIZE <= MAX_CELL, "each size has a free list");
