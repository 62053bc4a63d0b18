//! Wraps a program that has `--io`, so that its normal form spells its output in
//! [signals](crate::contract::abi::signal), which are reserved free variables such as `ZERO`, `ONE` and
//! `END`. The wrapper applies the program to the input, and folds the list that it returns into a chain of
//! free variables. Read-back streams its result, so the output streams too. For `--io bits`:
//!
//! ```text
//! before   program
//! after    (fix r. list: list (bit, tail, _: bit ZERO ONE (r tail)) END) (program INPUT)
//! ```
//!
//! `x, y: B` is λx.λy.B, and in `fix r. B`, `r` stands for the whole `fix` again. A list's cell is `f: f head
//! tail`, and nil is `x, y: y`. The bit 0 is `x, y: x`, and the bit 1 is `x, y: y`.
//!
//! The output 0, 1 then has the normal form `ZERO (ONE END)`. For `--io bytes`, each element is itself a list
//! of bits, and its signals end with `BYTE`.

use super::named::{NamedId, NamedNode, NamedTerm};
use crate::contract::abi::signal;
use crate::ir::Io;

/// The number of a free variable that stands for a built-in function. No name has so high a number. `spell`
/// is the function that spells a byte bit by bit, and `rest` is the signals that follow. `RECOGNISE spell
/// byte rest` means `spell byte rest`. But if `byte` is one of the 256 constants that the input is made of,
/// it is written as one signal, and its bits are never looked at.
pub const RECOGNISE: u32 = u32::MAX;

/// Wraps the program at `root`, and returns the new root.
pub fn wrap(named: &mut NamedTerm, root: NamedId, io: Io) -> NamedId {
    let bit = |named: &mut NamedTerm, bit, rest| {
        let signals = [signal::ZERO, signal::ONE].map(|signal| free(named, signal));
        named.apply(bit, &[signals[0], signals[1], rest])
    };
    let byte = |named: &mut NamedTerm, bits, rest| {
        let spell = fold(named, signal::BYTE, true, bit);
        let recognise = free(named, RECOGNISE.into());
        named.apply(recognise, &[spell, bits, rest])
    };
    let spell = match io {
        Io::Bits => fold(named, signal::END, false, bit),
        Io::Bytes => fold(named, signal::END, false, byte),
    };
    let input = named.add(NamedNode::Input);
    let output = named.apply(root, &[input]);
    named.apply(spell, &[output])
}

/// Adds the free variable of a signal.
fn free(named: &mut NamedTerm, signal: u64) -> NamedId {
    named.add(NamedNode::Free(signal as u32))
}

/// Adds `fix r. list: list (head, tail, _: ELEMENT(head, r tail)) END`, where END is the signal `end`, and
/// `element` builds ELEMENT. With `takes_rest`, the function has a second parameter for the signals that
/// follow the list, and it applies END to those.
fn fold(
    named: &mut NamedTerm,
    end: u64,
    takes_rest: bool,
    element: impl FnOnce(&mut NamedTerm, NamedId, NamedId) -> NamedId,
) -> NamedId {
    let [again, list, head, tail, unused] = [(); 5].map(|()| named.fresh());
    let after = takes_rest.then(|| named.fresh());
    let then_after = |named: &mut NamedTerm, function| {
        let after = after.map(|var| named.var(var));
        named.apply(function, after.as_slice())
    };
    let [callee, scrutinee, first, others] = [again, list, head, tail].map(|var| named.var(var));
    let rest = named.apply(callee, &[others]);
    let rest = then_after(named, rest);
    let spelt = element(named, first, rest);
    let on_cell = named.lambda(&[head, tail, unused], spelt);
    let on_nil = free(named, end);
    let on_nil = then_after(named, on_nil);
    let body = named.apply(scrutinee, &[on_cell, on_nil]);
    let body = named.lambda(after.as_slice(), body);
    let function = named.lambda(&[list], body);
    named.add(NamedNode::Fix(again, function))
}
