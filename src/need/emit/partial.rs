//! The rule by which an abstraction takes some arguments and still wants more.

use rustc_hash::FxHashMap;

use super::cells::{OWNER, SIZE_MASK, header, size_of};
use super::shared::{fill, give, move_ports, safepoint, take_ports};
use crate::ir::{Assembler, Builder, Expr, FunctionId};

/// Cells up to this size have steps of their own, with no loop.
const SHORT_CELL: usize = 4;

/// The steps so far, by the number of arguments and the size of the cell, if that is known.
#[derive(Default)]
pub struct Partials(FxHashMap<(usize, Option<usize>), FunctionId>);

impl Partials {
    /// The step that gives `count` arguments to a cell of a size. An unknown size is more than 1.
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

fn take(b: &mut Builder, function: &Expr, args: &[Expr], size: Option<usize>) {
    let count = args.len();
    b.tick(safepoint("@-lambda-partly", "@ ⋈ λ", count as i64));
    let old = b.load(function);
    let new = (&old & (OWNER - 1)) + header(count as u64, count, count);
    let Some(size) = size else {
        let size = b.copy(size_of(&old));
        let cell = b.allocate_at_most(&size + count as u64, SIZE_MASK + count as u64);
        b.store(&cell, new);
        for (index, arg) in args.iter().enumerate() {
            b.store(cell.index(&size).word(index), arg);
        }
        move_ports(b, function, &old, 1, &cell);
        return give(b, &cell);
    };
    let ports = match size {
        1 => Vec::new(),
        _ => take_ports(b, function, &old, size - 1, size as u64),
    };
    let cell = b.allocate((size + count) as u64);
    fill(b, &cell, new, &[&ports, args].concat());
    give(b, &cell);
}
