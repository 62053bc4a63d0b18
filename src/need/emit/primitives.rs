//! Short sequences of IR that the other files of this folder have in common: filling a cell, adding
//! references, taking a cell apart, and returning a value. None of them calls a step or a helper by name;
//! those that do are in [`common`](super::common).
//!
//! `b` is the builder of the function being written, so `retain` in fact writes the code that retains. A
//! cell's [header](super::cells) is its first word, and holds its reference count. The cell is *unique* if
//! there is one reference to it.

use super::cells::{ONE_REFERENCE, is_unique, size_of};
use crate::ir::{Builder, Expr, Hint, Safepoint};

/// The safepoint of an interaction. `rule` is its name in `--stats`, `notation` is its name in `--trace`,
/// and `betas` is what it adds to the count of β steps.
pub fn safepoint(rule: &str, notation: &str, betas: i64) -> Safepoint {
    Safepoint {
        rule: Some(rule.to_owned()),
        notation: notation.to_owned(),
        betas,
        ..Safepoint::default()
    }
}

/// Adds so many `references` to a cell's count.
pub fn retain(b: &mut Builder, cell: &Expr, references: usize) {
    if references > 0 {
        let header = b.load(cell);
        b.store(cell, header + references as u64 * ONE_REFERENCE);
    }
}

/// Returns a value to the continuation on top of the stack. The continuation pops its own frame.
pub fn return_value(b: &mut Builder, value: &Expr) {
    let continuation = b.peek(0);
    b.jump_to(continuation, std::slice::from_ref(value));
}

/// Fills a cell in: its header, then its other words.
pub fn fill(b: &mut Builder, cell: &Expr, header: impl Into<Expr>, words: &[Expr]) {
    b.store(cell, header);
    for (index, word) in words.iter().enumerate() {
        b.store(cell.word(1 + index), word);
    }
}

/// A loop that runs `body` on each index from `first` up to, but without, `end`.
pub fn for_words(b: &mut Builder, first: u64, end: &Expr, body: impl FnOnce(&mut Builder, &Expr)) {
    let index = b.copy(first);
    b.repeat(|b| {
        b.break_if(index.equals(end));
        body(b, &index);
        b.set(&index, &index + 1);
    });
}

/// As [`take_ports`], for a cell whose size is known only at run time. Each word of the cell from index
/// `first` on is stored at the same index from the address `to`.
pub fn move_ports(b: &mut Builder, cell: &Expr, header: &Expr, first: u64, to: &Expr) {
    let size = b.copy(size_of(header));
    // Copies the ports, and adds so many references to each.
    let copy = |b: &mut Builder, references| {
        for_words(b, first, &size, |b, index| {
            let port = b.load(cell.index(index));
            b.store(to.index(index), &port);
            retain(b, &port, references);
        });
    };
    // A cell of size 1 has no ports and lies in the image, so it is never freed, whatever its count says.
    b.branch(
        is_unique(header) & size.differs(1),
        Hint::Even,
        |b| {
            copy(b, 0);
            b.free(cell, &size);
        },
        |b| {
            b.store(cell, header - ONE_REFERENCE);
            copy(b, 1);
        },
    );
}

/// Gives up one reference to a cell of `size` words, in exchange for one to each of its `count` ports. A
/// unique cell is freed, and its references move to the caller.
pub fn take_ports(
    b: &mut Builder,
    cell: &Expr,
    header: &Expr,
    count: usize,
    size: impl Into<Expr>,
) -> Vec<Expr> {
    let ports: Vec<Expr> = (1..=count).map(|at| b.load(cell.word(at))).collect();
    b.branch(
        is_unique(header),
        Hint::Even,
        |b| b.free(cell, size),
        |b| {
            b.store(cell, header - ONE_REFERENCE);
            ports.iter().for_each(|port| retain(b, port, 1));
        },
    );
    ports
}

/// Gives up one reference to an indirection (an evaluated thunk), in exchange for one to its value.
pub fn follow(b: &mut Builder, cell: &Expr, header: &Expr) -> Expr {
    take_ports(b, cell, header, 1, size_of(header)).remove(0)
}
