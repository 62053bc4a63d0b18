//! Measures how much of a shared engine's net its interface reaches. A shared engine does not track its
//! wires, so this is how it finds out whether the net has a vicious circle, which only the ordered engine
//! can print.
//!
//! A vicious circle is a cycle of agents, each with its principal port on an auxiliary port of the next. It
//! can never interact, and the interface need not reach it.

use super::cells::{Cells, follow, wire};
use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program::Pair;

/// The number of 64-bit words in the cells that `ports` lead to. Each port is `[index of its name, its
/// wire]`. The result is less than the number in use exactly if the net has a vicious circle.
pub fn reached(cells: &Cells, ports: &[Pair]) -> Result<u64, Refusal> {
    let (mut worklist, mut words) = (Array::default(), 0);
    ports.iter().try_for_each(|&[_, wire]| worklist.add(wire))?;
    while let Some(word) = worklist.pop() {
        let word = follow(word, |_| {
            // A filled wire has a cell of two words to itself.
            words += 2;
            Ok(())
        })?;
        // Each end of an empty wire counts for one word of the wire's cell. If the wire is a node's port,
        // that node counts the whole cell, and takes the other end's word off again.
        if wire(word).is_some() {
            words += 1;
            continue;
        }
        let node = cells.node(word);
        words += node.cell().map_or(0, |_| node.shape.size);
        for port in 0..node.arity() {
            match node.embedded_wire(port) {
                Some(_) => words -= 1,
                None => worklist.add(node.port(port))?,
            }
        }
    }
    Ok(words)
}
