//! Which of two empty wires is stored in the other, when their ends are linked.
//!
//! The wire that is filled stays until its far end is linked, and leads on to the one that is still
//! empty, the root. So wires form chains, as the sets of a union-find do. If the same one of the two were
//! always filled, a net could lengthen a chain with each link, and fill the memory while it stayed small.
//! Both policies here keep a chain logarithmic in the number of links.
//!
//! The first wire is to be the root, unless a policy has `turn` end the step with the second as the root.

use super::pairs::MULTIPLIER;
use crate::contract::abi::net::SPENT;
use crate::ir::{Builder, Expr, Hint};

/// What a rank of 1 is in an empty wire's word. No multiple of it is [`SPENT`].
const RANK: u64 = 2 * SPENT;
/// By how many ranks the second wire may outrank the first and yet be filled. Short chains do no harm,
/// and with this slack the branch nearly always goes one way. Ranks stay under 200 for 2⁶⁴ links.
const SLACK: u64 = 4;

/// Union by rank: an empty wire holds a bound on the length of the chains that lead to it. The choice
/// depends only on the net, as it must where it can change the order of reduction.
pub fn by_rank(
    b: &mut Builder,
    first_cell: &Expr,
    [first, second]: [&Expr; 2],
    turn: impl FnOnce(&mut Builder),
) {
    b.when(second.below(first).equals(0), Hint::Even, |b| {
        b.when((first + SLACK * RANK).below(second), Hint::Unlikely, turn);
        b.store(first_cell, second + RANK);
    });
}

/// Randomised linking: the root is the wire whose address has the greater hash. It writes to neither
/// wire, so it also serves for those that another thread owns.
pub fn by_priority(b: &mut Builder, cells: &[Expr; 2], turn: impl FnOnce(&mut Builder)) {
    let [first, second] = cells.each_ref().map(|cell| cell * MULTIPLIER);
    b.when(first.below(second), Hint::Even, turn);
}
