//! Wraps a program with input and output, so that its normal form spells its output in
//! [signals](crate::contract::abi::signal). Read-back streams, and so the output does.

use super::{Id, NamedTerm, Node};
use crate::contract::abi::signal;
use crate::ir::Io;

/// A free variable that stands for a built-in function. `RECOGNISE spell byte rest` is
/// `spell byte rest`, but a byte that is one of the input's 256 constants is put out in one step.
pub const RECOGNISE: u32 = u32::MAX;

pub fn wrap(named: &mut NamedTerm, root: Id, io: Io) -> Id {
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
    let input = named.add(Node::Input);
    let output = named.apply(root, &[input]);
    named.apply(spell, &[output])
}

fn free(named: &mut NamedTerm, signal: u64) -> Id {
    named.add(Node::Free(signal as u32))
}

/// `fix r. list: list (head, tail, _: ELEMENT(head, r tail)) END`. With `goes_on`, it takes a second
/// argument, which it passes along and puts after END.
fn fold(
    named: &mut NamedTerm,
    end: u64,
    goes_on: bool,
    element: impl FnOnce(&mut NamedTerm, Id, Id) -> Id,
) -> Id {
    let [again, list, head, tail, unused] = [(); 5].map(|()| named.fresh());
    let after = goes_on.then(|| named.fresh());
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
    named.add(Node::Fix(again, function))
}
