//! The hash table in which a system of very many agents finds the step for two of them.

use crate::contract::abi::net::SHIFT;
use crate::ir::{Builder, Expr, FunctionId, Hint, Word};
use crate::machine::layout::tag_of;

/// 2⁶⁴ over the golden ratio, for Fibonacci hashing.
pub const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// Ends a step by going to the one for two agents' words, or else to `stuck`. Each entry has two
/// tags, their step, and whether that takes the words the other way round.
pub fn dispatch(
    b: &mut Builder,
    entries: &[([u64; 2], (FunctionId, bool))],
    words: &[Expr],
    stuck: FunctionId,
) {
    let length = (2 * entries.len() + 2).next_power_of_two();
    let shift = u64::from(64 - length.ilog2());
    // A slot holds 0, or a key above the bit that says to turn the words.
    let (mut slots, mut steps) = (vec![0; length], vec![stuck; length]);
    for &([first, second], (step, is_turned)) in entries {
        let key = first << SHIFT | second;
        let mut index = (key.wrapping_mul(MULTIPLIER) >> shift) as usize;
        while slots[index] != 0 {
            index = (index + 1) % length;
        }
        (slots[index], steps[index]) = (key << 1 | u64::from(is_turned), step);
    }
    let slots = Expr::Image(b.assembler.image.append(slots.into_iter().map(Word::Plain)));
    let table = b.assembler.table();
    b.assembler.fill(table, steps);

    let key = b.copy(tag_of(&words[0]) << SHIFT | tag_of(&words[1]));
    let (index, slot) = (b.copy((&key * MULTIPLIER) >> shift), b.local());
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
