//! The IR's verifier. Debug builds, and so all tests, run it on every engine that they write.
//!
//! It has two passes. [`structure`] checks that the code is well formed. [`bounds`] checks, by abstract
//! interpretation, that no path allocates more than its safepoint declares. Steps never check for overflow,
//! so such a fault would otherwise overrun memory silently.
//!
//! ```text
//! refused: "a path allocates stack before its safepoint"     mended
//!
//! step f3 "rule"(p0) {                                       step f3 "rule"(p0) {
//!     [sp + 8] = p0                                              (safepoint 1, allocates stack 1)
//!     sp = sp + 8                                                [sp + 8] = p0
//!     (safepoint 1, allocates stack 0)                           sp = sp + 8
//!     jump f3(p0)                                                jump f3(p0)
//! }                                                          }
//! ```
//!
//! `[a]` is the word at the address `a`, and `sp` is the stack pointer. A line in parentheses stands for a
//! safepoint's code, with the words that it declares.

mod bounds;
mod structure;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use super::code::FunctionId;
use super::module::Engine;
use bounds::PathState;

/// Checks an engine. The error describes the first fault, and names the function that has it.
pub fn verify(engine: &Engine) -> Result<(), String> {
    structure::check_tables(engine)?;
    let locate =
        |id: FunctionId| move |fault| format!("in {id} {:?}, {fault}", engine.functions[id].name);
    for (id, function) in engine.functions.iter_enumerated() {
        structure::check(engine, id, function).map_err(locate(id))?;
    }
    // A sequel (the rest of an overlong step) is checked once for each jump to it, from what is known at that
    // jump. This ends, because `structure` allows such a jump only forwards. Every other function is checked
    // with nothing known, and so is a sequel that a table lists.
    let listed: BTreeSet<_> = engine.tables.iter().flatten().collect();
    let roots = (engine.functions.indices())
        .filter(|id| !engine.functions[*id].sequel || listed.contains(id));
    let mut worklist: Vec<_> = roots.map(|id| (id, PathState::default())).collect();
    while let Some((id, path)) = worklist.pop() {
        worklist.extend(bounds::check(engine, &engine.functions[id], path).map_err(locate(id))?);
    }
    Ok(())
}
