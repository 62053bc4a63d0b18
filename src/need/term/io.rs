//! Wraps a program with input and output, so that its normal form spells its output in
//! [signals](crate::abi::signal). Read-back streams, and so the output does.

use super::{Id, Node, Program};
use crate::abi::signal;
use crate::ir::Io;

/// A free variable that stands for a built-in function. `RECOGNISE spell byte rest` is
/// `spell byte rest`, but a byte that is one of the input's 256 constants is put out in one step.
pub const RECOGNISE: u32 = u32::MAX;

pub fn wrap(program: &mut Program, root: Id, io: Io) -> Id {
    let bit = |program: &mut Program, bit, rest| {
        let signals = [signal::ZERO, signal::ONE].map(|signal| free(program, signal));
        program.apply(bit, &[signals[0], signals[1], rest])
    };
    let byte = |program: &mut Program, bits, rest| {
        let spell = fold(program, signal::BYTE, true, bit);
        let recognise = free(program, RECOGNISE.into());
        program.apply(recognise, &[spell, bits, rest])
    };
    let spell = match io {
        Io::Bits => fold(program, signal::END, false, bit),
        Io::Bytes => fold(program, signal::END, false, byte),
    };
    let input = program.add(Node::Input);
    let output = program.apply(root, &[input]);
    program.apply(spell, &[output])
}

fn free(program: &mut Program, signal: u64) -> Id {
    program.add(Node::Free(signal as u32))
}

/// `fix r. list: list (head, tail, _: ELEMENT(head, r tail)) END`. With `goes_on`, it takes a second
/// argument, which it passes along and puts after END.
fn fold(
    program: &mut Program,
    end: u64,
    goes_on: bool,
    element: impl FnOnce(&mut Program, Id, Id) -> Id,
) -> Id {
    let [again, list, head, tail, unused] = [(); 5].map(|()| program.fresh());
    let after = goes_on.then(|| program.fresh());
    let then_after = |program: &mut Program, function| {
        let after = after.map(|var| program.var(var));
        program.apply(function, after.as_slice())
    };
    let [callee, scrutinee, first, others] = [again, list, head, tail].map(|var| program.var(var));
    let rest = program.apply(callee, &[others]);
    let rest = then_after(program, rest);
    let spelt = element(program, first, rest);
    let on_cell = program.lambda(&[head, tail, unused], spelt);
    let on_nil = free(program, end);
    let on_nil = then_after(program, on_nil);
    let body = program.apply(scrutinee, &[on_cell, on_nil]);
    let body = program.lambda(after.as_slice(), body);
    let function = program.lambda(&[list], body);
    program.add(Node::Fix(again, function))
}
