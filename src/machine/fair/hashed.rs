//! Dispatch through a hash table, for a system with too many agents to give each a step of its own.
//!
//! The compiler builds the table, with open addressing and linear probing. A key is the tags of two agents.

use crate::contract::abi::net::SHIFT;
use crate::ir::{Builder, Expr, FunctionId, Hint, Word};
use crate::machine::layout::tag_of;

/// 2⁶⁴ over the golden ratio, which spreads consecutive keys evenly over the high bits of the product.
pub const FIBONACCI_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// Ends a step by jumping to the step for the `words` of two nodes, or to `stuck` if there is none. Each
/// entry has two tags, their step, and whether that step takes the words swapped.
pub fn dispatch(
    b: &mut Builder,
    entries: &[([u64; 2], (FunctionId, bool))],
    words: &[Expr],
    stuck: FunctionId,
) {
    // The table is less than half full, so a probe soon meets its key or an empty slot.
    let length = (2 * entries.len() + 2).next_power_of_two();
    // The index is the top bits of the product.
    let shift = u64::from(64 - length.ilog2());
    // A slot of the table holds `key << 1 | is_swapped`, or 0 if it is empty. No key is 0, as no agent has
    // the tag 0. `steps` is a jump table with the same indices, and has `stuck` for an empty slot.
    let (mut slots, mut steps) = (vec![0; length], vec![stuck; length]);
    for &([first, second], (step, is_swapped)) in entries {
        let key = first << SHIFT | second;
        let mut index = (key.wrapping_mul(FIBONACCI_MULTIPLIER) >> shift) as usize;
        while slots[index] != 0 {
            index = (index + 1) % length;
        }
        (slots[index], steps[index]) = (key << 1 | u64::from(is_swapped), step);
    }
    let slots = Expr::Image(b.assembler.image.append(slots.into_iter().map(Word::Plain)));
    let table = b.assembler.table();
    b.assembler.fill(table, steps);

    let key = b.copy(tag_of(&words[0]) << SHIFT | tag_of(&words[1]));
    let (index, slot) = (b.copy((&key * FIBONACCI_MULTIPLIER) >> shift), b.local());
    b.repeat(|b| {
        let found = b.load(slots.index(&index));
        b.set(&slot, found);
        b.break_if((&slot >> 1).equals(&key) | slot.equals(0));
        b.set(&index, (&index + 1) & (length as u64 - 1));
    });
    b.when(slot & 1, Hint::Even, |b| {
        b.dispatch(table, &index, &[words[1].clone(), words[0].clone()]);
    });
    b.dispatch(table, index, words);
}
