//! Partial application: the steps that run when a closure is called with too few arguments for its rule.
//!
//! Such a step builds a new closure, with the old one's ports and then the arguments. Each argument adds 1 to
//! the kind, the size and the number of ports in the cell's [header](super::cells), so one step serves the
//! closures of every site.

use rustc_hash::FxHashMap;

use super::cells::{ONE_REFERENCE, SIZE_MASK, header, size_of};
use super::primitives::{fill, move_ports, return_value, safepoint, take_ports};
use crate::ir::{Assembler, Builder, Expr, FunctionId};

/// Cells of up to this many words get a step for their exact size, which needs no loop. A round guess: most
/// closures are this small, and each further size adds steps.
const SHORT_CELL: usize = 4;

/// The steps written so far, by the number of arguments and the size of the cell. None is any size.
#[derive(Default)]
pub struct PartialApplications(FxHashMap<(usize, Option<usize>), FunctionId>);

impl PartialApplications {
    /// The step that applies a closure of `size` words to `count` arguments. The size is None for an
    /// [anonymous](super::cells::Tagging::Anonymous) closure, whose kind is common to many sites and so does
    /// not fix its size.
    pub fn step(
        &mut self,
        assembler: &mut Assembler,
        count: usize,
        size: Option<usize>,
    ) -> FunctionId {
        let size = size.filter(|&size| size <= SHORT_CELL);
        *self.0.entry((count, size)).or_insert_with(|| {
            let suffix = size.map_or(String::new(), |size| format!("-with{}", size - 1));
            let step = assembler.step(format!("@-lambda-take{count}{suffix}"), count + 1);
            assembler.define(step, |b, params| take(b, &params[0], &params[1..], size));
            step
        })
    }
}

/// Writes the body of a [`PartialApplications::step`], with the builder `b`.
fn take(b: &mut Builder, function: &Expr, args: &[Expr], size: Option<usize>) {
    let count = args.len();
    b.pass_safepoint(safepoint("@-lambda-partly", "@ ⋈ λ", count as i64));
    let old = b.load(function);
    // The old header without its count, and with each of the other fields raised by `count`.
    let new = (&old & (ONE_REFERENCE - 1)) + header(count as u64, count, count);
    let Some(size) = size else {
        let size = b.copy(size_of(&old));
        let cell = b.allocate_at_most(&size + count as u64, SIZE_MASK + count as u64);
        b.store(&cell, new);
        for (index, arg) in args.iter().enumerate() {
            b.store(cell.index(&size).word(index), arg);
        }
        move_ports(b, function, &old, 1, &cell);
        return return_value(b, &cell);
    };
    let ports = match size {
        1 => Vec::new(),
        _ => take_ports(b, function, &old, size - 1, size as u64),
    };
    let cell = b.allocate((size + count) as u64);
    fill(b, &cell, new, &[&ports, args].concat());
    return_value(b, &cell);
}
