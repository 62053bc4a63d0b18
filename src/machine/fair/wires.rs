//! Where wires live.

use crate::contract::abi::net::{SPENT, TRACKED_WIRE, WIRE};
use crate::contract::abi::scratch::{ALL_WIRES, FREE_WIRES};
use crate::ir::{Builder, Expr, Hint};
use crate::machine::firing::Firing;
use crate::machine::layout::tagged;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wires {
    /// Each has a cell of two words. This takes the least code.
    Separate,
    /// Each has a cell that the runtime can find when it prints the interface.
    Tracked,
    /// A port in a cell of two words can be a wire itself, which halves the memory that a net takes
    /// and the reads that a link takes. All cells lie on 16-byte bounds. If a node is consumed with
    /// such a port still empty, its cell stays until both words are spent.
    Embedded,
}

impl Wires {
    pub fn size(self) -> usize {
        match self {
            Wires::Tracked => TRACKED_WIRE,
            _ => 2,
        }
    }

    /// A cell for a wire or an `amb`.
    pub fn allocate(self, b: &mut Builder, firing: &mut Firing) -> Expr {
        let cell = match self {
            Wires::Tracked => tracked_cell(b),
            _ => firing.allocate(b, 2),
        };
        b.store(&cell, 0);
        b.store(cell.word(1), SPENT);
        cell
    }

    /// Frees a wire whose two ends have been linked.
    pub fn free(self, b: &mut Builder, wire: &Expr) {
        match self {
            Wires::Separate => b.free(wire, 2),
            Wires::Tracked => {
                let free = b.scratch(FREE_WIRES);
                let next = b.load(&free);
                b.store(wire, next);
                b.store(free, wire);
            }
            Wires::Embedded => {
                let cell = wire & !15;
                let neighbour = b.load(&cell + (cell.word(1) - wire));
                let is_last = neighbour.equals(SPENT);
                b.branch(
                    is_last,
                    Hint::Even,
                    |b| b.free(&cell, 2),
                    |b| b.store(wire, SPENT),
                );
            }
        }
    }

    /// Consumes a side of a rule, and gives the words on its ports.
    pub fn take_ports(self, b: &mut Builder, firing: &mut Firing, side: usize) -> Vec<Expr> {
        let layout = firing.layout(side);
        let cell = b.copy(firing.cell(side));
        let words: Vec<Expr> = (0..layout.ports)
            .map(|port| b.load(cell.word(port)))
            .collect();
        if layout.ports > 0 {
            b.prefetch_around(&cell);
            if firing.rule.body.nodes.is_empty() || firing.layout(1 - side).ports == 0 {
                b.prefetch_further(&cell);
            }
        }
        let tests = words.iter().map(|word| word.equals(0));
        if let Some(has_wire) = tests.reduce(|any, test| any | test)
            && self.are_in(layout.size)
        {
            b.when(has_wire, Hint::Unlikely, |b| {
                for (port, word) in words.iter().enumerate() {
                    let keep = |b: &mut Builder| b.set(word, tagged(&cell.word(port), WIRE));
                    b.branch(word.equals(0), Hint::Even, keep, |b| {
                        b.store(cell.word(port), SPENT)
                    });
                }
                (words.len()..2).for_each(|index| b.store(cell.word(index), SPENT));
                let other = b.allocate(2);
                b.set(&cell, other);
            });
        }
        firing.spare(cell, layout.size);
        words
    }

    /// Whether a port in a cell of this size can be a wire.
    pub fn are_in(self, size: usize) -> bool {
        self == Wires::Embedded && size == 2
    }
}

fn tracked_cell(b: &mut Builder) -> Expr {
    let [all, free] = [ALL_WIRES, FREE_WIRES].map(|index| b.scratch(index));
    let cell = b.load(&free);
    let reuse = |b: &mut Builder| {
        let next = b.load(&cell);
        b.store(&free, next);
    };
    b.branch(cell.differs(0), Hint::Likely, reuse, |b| {
        let (new, others) = (b.allocate(TRACKED_WIRE as u64), b.load(&all));
        b.store(new.word(2), others);
        b.store(&all, &new);
        b.set(&cell, new);
    });
    cell
}
