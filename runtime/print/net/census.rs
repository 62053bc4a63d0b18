//! How much of a shared engine's net its interface reaches.

use super::cells::{Cells, follow, wire};
use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program::Pair;

/// The words in the cells that some ports lead to. It is less than all that are in use exactly if the
/// net has a vicious circle.
pub fn reached(cells: &Cells, ports: &[Pair]) -> Result<u64, Refusal> {
    let (mut pending, mut words) = (Array::default(), 0);
    ports.iter().try_for_each(|&[_, wire]| pending.add(wire))?;
    while let Some(word) = pending.pop() {
        let word = follow(word, |_| {
            words += 2;
            Ok(())
        })?;
        // Each end of an empty wire counts for half of its cell, unless that is a node's.
        if wire(word).is_some() {
            words += 1;
            continue;
        }
        let node = cells.node(word);
        words += node.cell().map_or(0, |_| node.shape.size);
        for port in 0..node.arity() {
            match node.home(port) {
                Some(_) => words -= 1,
                None => pending.add(node.port(port))?,
            }
        }
    }
    Ok(words)
}
