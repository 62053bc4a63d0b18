//! How wires are stored, allocated and freed, and how a consumed node gives up a cell that may hold one.
//!
//! A wire is one word of memory, to which both its ends point. It is *empty* until one end is linked, which
//! *fills* it with a word for the other end to take. A *home* is a port of a node that serves as a wire
//! itself, so that the wire needs no cell.
//!
//! An engine uses one of four representations, the variants of [`Wires`].

use crate::contract::abi::net::{OWNER, SPENT, TRACKED_WIRE, WIRE};
use crate::contract::abi::scratch::{ALL_WIRES, FREE_WIRES, MINE};
use crate::ir::{Builder, Expr, Hint};
use crate::machine::firing::Firing;
use crate::machine::layout::{is_boxed, tagged};

/// The size in words of a cell that holds a wire, unless the wire is tracked. It is the least even size.
pub const WIRE_CELL: usize = 2;
/// Turns the address of either word of such a cell into the cell's address. Cells lie on 16-byte bounds.
const CELL_MASK: u64 = !15;

/// How an engine stores its wires.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wires {
    /// Each wire has a cell of its own. This takes the least code, so a system of many agents gets it.
    Separate,
    /// Each wire has a cell on a list, through which the runtime finds vicious circles (cycles of nodes that
    /// hold each other) when it prints the interface.
    Tracked,
    /// Any port in a cell of two words can be a home, which halves the memory that a net takes and the
    /// reads that a link takes. If a node is consumed while such a port is empty, its cell stays until both
    /// its words are [`SPENT`], the mark of a word that is out of use.
    Embedded,
    /// For the shared engine. An empty wire holds its owner's number, and only that thread may fill it. At
    /// most one port of a cell of two words can be a home. If a node is consumed while its home is empty,
    /// its cell stays as the wire's.
    Owned,
}

/// Whether `held`, the contents of a wire, says that the wire is empty. An empty wire is 0 but for the
/// [`OWNER`] bits, which hold its owner's number or its [rank](super::join).
pub fn is_empty(held: &Expr) -> Expr {
    (held & !OWNER).equals(0)
}

/// Handles a consumed node whose home `port` may still be empty. `cell` and `word` are locals that hold the
/// node's address and what was loaded from that port.
///
/// If the port is empty, the cell must stay as a wire. So `word` is set to an end of that wire, and `cell`
/// to a new cell, which the code that follows can reuse or free like the node's own.
pub fn keep_home(b: &mut Builder, cell: &Expr, port: usize, word: &Expr) {
    b.when(is_empty(word), Hint::Unlikely, |b| {
        b.set(word, tagged(&cell.word(port), WIRE));
        let other = b.allocate(WIRE_CELL as u64);
        b.set(cell, other);
    });
}

/// Loads the words on a node's ports. Another thread may fill the `home`, so that load is an acquire.
pub fn load_ports(b: &mut Builder, cell: &Expr, ports: usize, home: Option<usize>) -> Vec<Expr> {
    let load = |port| match home == Some(port) {
        true => b.acquire(cell.word(port)),
        false => b.load(cell.word(port)),
    };
    (0..ports).map(load).collect()
}

impl Wires {
    /// The size of a wire's own cell, in words.
    pub fn size(self) -> usize {
        match self {
            Wires::Tracked => TRACKED_WIRE,
            _ => WIRE_CELL,
        }
    }

    /// What a new wire holds.
    pub fn empty(self, b: &mut Builder) -> Expr {
        match self {
            Wires::Owned => b.load(b.scratch(MINE)),
            _ => Expr::Const(0),
        }
    }

    /// Allocates the cell of an empty wire, which also serves for a node of `amb`, the built-in agent of
    /// choice.
    pub fn allocate(self, b: &mut Builder, firing: &mut Firing) -> Expr {
        let cell = match self {
            Wires::Tracked => tracked_cell(b),
            _ => firing.allocate(b, WIRE_CELL),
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
            Wires::Separate => b.free(wire, WIRE_CELL as u64),
            Wires::Owned => b.free(&(wire & CELL_MASK), WIRE_CELL as u64),
            Wires::Tracked => {
                let free = b.scratch(FREE_WIRES);
                let next = b.load(&free);
                b.store(wire, next);
                b.store(free, wire);
            }
            Wires::Embedded => {
                let cell = wire & CELL_MASK;
                // The cell's other word.
                let neighbour = b.load(&cell + (cell.word(1) - wire));
                let is_last = neighbour.equals(SPENT);
                b.branch(
                    is_last,
                    Hint::Even,
                    |b| b.free(&cell, WIRE_CELL as u64),
                    |b| b.store(wire, SPENT),
                );
            }
        }
    }

    /// Consumes one of a rule's two nodes, `side` 0 or 1. Returns the words on its ports, and makes its cell
    /// spare, for the step to reuse or free. `home` is the side's home port in the shared engine.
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
            // Such a rule does so little that it soon reaches the cells beyond the usual distance.
            if firing.rule.body.nodes.is_empty() || firing.layout(1 - side).ports == 0 {
                b.prefetch_further(&cell);
            }
        }
        // As `keep_home` does, for a cell in which either word may be an empty wire.
        let tests = words.iter().map(is_empty);
        if let Some(has_wire) = tests.reduce(|any, test| any | test)
            && self.are_ports_of(layout.size)
        {
            b.when(has_wire, Hint::Unlikely, |b| {
                for (port, word) in words.iter().enumerate() {
                    let keep = |b: &mut Builder| b.set(word, tagged(&cell.word(port), WIRE));
                    b.branch(is_empty(word), Hint::Even, keep, |b| {
                        b.store(cell.word(port), SPENT)
                    });
                }
                (words.len()..WIRE_CELL).for_each(|index| b.store(cell.word(index), SPENT));
                let other = b.allocate(WIRE_CELL as u64);
                b.set(&cell, other);
            });
        }
        firing.spare(cell, layout.size);
        words
    }

    /// Whether every port in a cell of this size can be a home.
    pub fn are_ports_of(self, size: usize) -> bool {
        self == Wires::Embedded && size == WIRE_CELL
    }
}

/// Takes a cell from the list of free tracked wires, or else allocates one and adds it to the list of all.
/// The free list runs through word 0 of the cells and ends in 0. The list of all runs through word 2.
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
