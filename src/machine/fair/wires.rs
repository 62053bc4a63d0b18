//! Where wires live.

use crate::contract::abi::net::{OWNER, SPENT, TRACKED_WIRE, WIRE};
use crate::contract::abi::scratch::{ALL_WIRES, FREE_WIRES, MINE};
use crate::ir::{Builder, Expr, Hint};
use crate::machine::firing::Firing;
use crate::machine::layout::{is_boxed, tagged};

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
    /// For threads. An empty wire holds its owner's number, and only that thread may fill it. One port
    /// of an agent with a cell of two words may be its **home**, which can be a wire itself. If a node
    /// is consumed with that still empty, its cell stays as the wire's.
    Owned,
}

/// Whether what a wire holds says that it is empty.
pub fn is_empty(held: &Expr) -> Expr {
    (held & !OWNER).equals(0)
}

/// If the `word` from the home port of a consumed node is empty, makes it the end of a wire there, and
/// gives the node another `cell` to leave.
pub fn keep_home(b: &mut Builder, cell: &Expr, port: usize, word: &Expr) {
    b.when(is_empty(word), Hint::Unlikely, |b| {
        b.set(word, tagged(&cell.word(port), WIRE));
        let other = b.allocate(2);
        b.set(cell, other);
    });
}

/// The words on a node's ports.
pub fn load_ports(b: &mut Builder, cell: &Expr, ports: usize, home: Option<usize>) -> Vec<Expr> {
    let load = |port| match home == Some(port) {
        true => b.acquire(cell.word(port)),
        false => b.load(cell.word(port)),
    };
    (0..ports).map(load).collect()
}

impl Wires {
    pub fn size(self) -> usize {
        match self {
            Wires::Tracked => TRACKED_WIRE,
            _ => 2,
        }
    }

    /// What a new wire holds.
    pub fn empty(self, b: &mut Builder) -> Expr {
        match self {
            Wires::Owned => b.load(b.scratch(MINE)),
            _ => Expr::Const(0),
        }
    }

    /// A cell for a wire or an `amb`.
    pub fn allocate(self, b: &mut Builder, firing: &mut Firing) -> Expr {
        let cell = match self {
            Wires::Tracked => tracked_cell(b),
            _ => firing.allocate(b, 2),
        };
        let empty = self.empty(b);
        b.store(&cell, empty);
        if self != Wires::Owned {
            b.store(cell.word(1), SPENT);
        }
        cell
    }

    /// Frees a wire whose two ends have been linked.
    pub fn free(self, b: &mut Builder, wire: &Expr) {
        match self {
            Wires::Separate => b.free(wire, 2),
            Wires::Owned => b.free(&(wire & !15), 2),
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
    pub fn take_ports(
        self,
        b: &mut Builder,
        firing: &mut Firing,
        side: usize,
        home: Option<usize>,
    ) -> Vec<Expr> {
        let layout = firing.layout(side);
        let cell = b.copy(firing.cell(side));
        if layout.is_number {
            b.when(is_boxed(&firing.words[side]), Hint::Cold, |b| {
                b.free(&cell, layout.size as u64)
            });
            return Vec::new();
        }
        let words = load_ports(b, &cell, layout.ports, home);
        if let Some(port) = home {
            keep_home(b, &cell, port, &words[port]);
        }
        if layout.ports > 0 {
            b.prefetch_around(&cell);
            if firing.rule.body.nodes.is_empty() || firing.layout(1 - side).ports == 0 {
                b.prefetch_further(&cell);
            }
        }
        let tests = words.iter().map(is_empty);
        if let Some(has_wire) = tests.reduce(|any, test| any | test)
            && self.are_in(layout.size)
        {
            b.when(has_wire, Hint::Unlikely, |b| {
                for (port, word) in words.iter().enumerate() {
                    let keep = |b: &mut Builder| b.set(word, tagged(&cell.word(port), WIRE));
                    b.branch(is_empty(word), Hint::Even, keep, |b| {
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

    /// Whether every port in a cell of this size can be a wire.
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
