//! Union-find for wires: which of two empty wires is stored in the other, when their ends are linked. A wire
//! is one word of memory, which is *empty* until a link *fills* it with another word.
//!
//! The wire that is filled stays until its far end is linked, and leads on to the one that is still empty,
//! the **root**. So wires form chains, as the sets of a union-find do. If the same one of the two were
//! always filled, a net could lengthen a chain with each link, and fill the memory while it stayed small.
//! Both policies here keep a chain logarithmic in the number of links.
//!
//! Each policy falls through if the first wire is to be the root. Otherwise it calls `swap`, which ends the
//! step with the second wire as the root.

use super::hashed::FIBONACCI_MULTIPLIER;
use crate::contract::abi::net::SPENT;
use crate::ir::{Builder, Expr, Hint};

/// A rank of 1, as an empty wire holds it. No multiple of it is [`SPENT`], so the two cannot be confused.
const RANK: u64 = 2 * SPENT;
/// By how many ranks the second wire may outrank the first and yet be filled. Short chains do no harm,
/// and with this slack the branch nearly always goes one way. Ranks stay under 200 for 2⁶⁴ links.
const SLACK: u64 = 4;

/// Union by rank: an empty wire holds a bound on the length of the chains that lead to it. `first` and
/// `second` are what the two wires hold, which is their ranks times [`RANK`]. The choice depends only on the
/// net and not on addresses, as it must in the ordered engine, where it can change the order of reduction.
pub fn by_rank(
    b: &mut Builder,
    first_cell: &Expr,
    [first, second]: [&Expr; 2],
    swap: impl FnOnce(&mut Builder),
) {
    // If the first wire outranks the second already, its rank stays.
    b.when(second.below(first).equals(0), Hint::Even, |b| {
        b.when((first + SLACK * RANK).below(second), Hint::Unlikely, swap);
        b.store(first_cell, second + RANK);
    });
}

/// Randomised linking: the root is the wire whose address has the greater hash. It writes to neither
/// wire, so it also serves for those that another thread owns.
pub fn by_priority(b: &mut Builder, cells: &[Expr; 2], swap: impl FnOnce(&mut Builder)) {
    let [first, second] = cells.each_ref().map(|cell| cell * FIBONACCI_MULTIPLIER);
    b.when(first.below(second), Hint::Even, swap);
}
