//! The rules of a program with input: the lazy list of it, and the short way out for its bytes.

use super::cells::{Cells, RECOGNISER, kind_of};
use super::shared::{Entries, Shared, fill, give, share};
use crate::contract::abi::signal;
use crate::ir::{Assembler, Expr, FunctionId, Hint, Safepoint, Word};
use crate::need::sites::{Agent, InputParts, Operand};
use crate::need::term::io::RECOGNISE;

/// Fills in the entries of the rest of the input and of [`RECOGNISE`].
pub fn define(
    assembler: &mut Assembler,
    shared: Shared,
    cells: &mut Cells,
    parts: &InputParts,
    kinds: &mut [Entries],
) {
    let image = &mut assembler.image;
    cells.define(RECOGNISE, RECOGNISER, image);
    let whole = |byte| cells.place(Operand::Free(signal::WHOLE as u32 + byte), image);
    let signals: Vec<u64> = (0..256).map(whole).collect();
    // Bytes lie side by side, each followed by the address of its signal.
    let first = image.end();
    let mut elements = Vec::new();
    for (&element, signal) in parts.elements.iter().zip(signals) {
        elements.push(Word::Pointer(
            cells.reserve(Operand::Constant(element), image),
        ));
        image.append([Word::Pointer(signal)]);
    }
    let bytes = first..image.end();
    let nil = Expr::Image(cells.place(Operand::Constant(parts.nil), image));
    let elements = Expr::Image(image.append(elements));

    let step = assembler.step("input", 1);
    let shape = cells.build(Agent::new(parts.cell));
    assembler.define(step, |b, params| {
        b.tick(Safepoint::default());
        let old = b.load(&params[0]);
        let byte = b.read(|b| {
            shared.start_thunk(b, &params[0], &old, 2);
            share(b, &nil, 1);
            give(b, &nil);
        });
        shared.start_thunk(b, &params[0], &old, 2);
        let element = b.load(elements.index(byte));
        share(b, &element, 1);
        let rest = b.allocate(2);
        b.store(&rest, cells.input_header());
        let cell = b.allocate(shape.size as u64);
        let table = shape.table.map(Expr::Image).into_iter();
        let ports: Vec<Expr> = table.chain([element, rest]).collect();
        fill(b, &cell, shape.header, &ports);
        give(b, &cell);
    });
    kinds[cells.input as usize] = shared.thunk(step);
    let step = recognise(assembler, shared, cells.indirection, bytes, shape.size);
    // It is never given fewer arguments.
    kinds[RECOGNISER as usize] = shared.function(3, step, |_| step);
}

/// `bytes` is where the constant bytes lie in the image, and `size` is the size of each one's cell.
fn recognise(
    assembler: &mut Assembler,
    shared: Shared,
    indirection: u64,
    bytes: std::ops::Range<u64>,
    size: usize,
) -> FunctionId {
    let (step, retry) = (
        assembler.step("output", 4),
        assembler.step("output-retry", 1),
    );
    assembler.define(step, |b, params| {
        let [_, spell, byte, rest] = [0, 1, 2, 3].map(|at| params[at].clone());
        b.tick(Safepoint::default());
        let is_constant = (&byte - Expr::Image(bytes.start)).below(bytes.end - bytes.start);
        b.when(is_constant, Hint::Even, |b| {
            let signal = b.load(byte.word(size));
            shared.release(b, &spell);
            shared.release(b, &byte);
            shared.enter(b, &signal, std::slice::from_ref(&rest));
        });
        let header = b.load(&byte);
        b.when(kind_of(&header).below(indirection), Hint::Even, |b| {
            shared.enter(b, &spell, &params[2..]);
        });
        b.push(&[spell, rest, Expr::Code(retry)]);
        shared.enter(b, &byte, &[]);
    });
    assembler.define(retry, |b, params| {
        let [spell, rest] = [2, 1].map(|depth| b.peek(depth));
        b.discard(3);
        b.jump(step, &[0.into(), spell, params[0].clone(), rest]);
    });
    step
}
