//! Table-driven construction: the body of a large rule as rows of data, which a few loops interpret.
//!
//! A back end's time grows with the square of a function's size, so a large rule cannot have code for each
//! node. Each value that would be in a register is kept in a
//! [variable](crate::ir::Assembler::static_variable) in memory instead, where a row can name it. Here is a
//! body of two nested nodes, `\s(\s(x))`, as if it were large. `[a]` is the memory at the address `a`, `s` is
//! the agent's tag, and capitals are variables in memory:
//!
//! ```text
//! as code                      as a blueprint
//! a = allocate(2)              for v in [A, B]:
//! b = allocate(2)                  v = allocate(2)
//! [a] = x                      for (address, value) in [(A, X), (B, A << 16 | s)]:
//! [b] = a << 16 | s                [address] = value
//! ```
//!
//! The lists after `in` are rows in the image, so the code has the same size for any number of nodes.

use std::collections::BTreeMap;

use super::layout::AgentLayout;
use crate::contract::abi::net::SHIFT;
use crate::ir::{Builder, Expr, Op, Word};

/// An operand takes two words of a row. The first is `offset << SHIFT_BITS | shift`, and the second is the
/// addend. Eight bits hold any shift of a word.
const SHIFT_BITS: u64 = 8;

/// A value that a row can name: `(variable << shift) + addend`. That one form covers a constant, the
/// address of any word of a cell, and a tagged word.
#[derive(Clone, Copy)]
pub struct RowOperand {
    /// The variable's offset in bytes in the workspace, the memory that holds all such variables.
    offset: u64,
    shift: u64,
    addend: u64,
}

impl RowOperand {
    /// A new variable, which holds 0 until it is [set](Self::set).
    pub fn new(b: &mut Builder) -> Self {
        Self {
            offset: b.assembler.static_variable(),
            shift: 0,
            addend: 0,
        }
    }

    /// A new variable, with this value.
    pub fn holding(b: &mut Builder, value: &Expr) -> Self {
        let operand = Self::new(b);
        operand.set(b, value);
        operand
    }

    /// Stores a value in the operand's variable.
    pub fn set(self, b: &mut Builder, value: &Expr) {
        let workspace = b.workspace();
        b.store(workspace + self.offset, value);
    }

    /// Computes the operand's value in straight code, without a row.
    pub fn get(self, b: &mut Builder) -> Expr {
        let workspace = b.workspace();
        (b.load(workspace + self.offset) << self.shift) + self.addend
    }

    pub fn plus(self, constant: u64) -> Self {
        let addend = self.addend.wrapping_add(constant);
        Self { addend, ..self }
    }

    /// The address of the word that lies `index` words after this address.
    pub fn word(self, index: usize) -> Self {
        self.plus(index as u64 * 8)
    }

    /// The word for this address and a tag.
    pub fn tagged(self, tag: u64) -> Self {
        Self {
            offset: self.offset,
            shift: self.shift + SHIFT,
            addend: self.addend << SHIFT | tag,
        }
    }
}

/// Adds rows of `width` words to the image, and emits a loop that runs `body` on each row's address.
fn for_rows(
    b: &mut Builder,
    words: impl Iterator<Item = u64>,
    width: usize,
    body: impl FnOnce(&mut Builder, &Expr),
) {
    let start = b.assembler.image.append(words.map(Word::Plain));
    b.for_rows(start..b.assembler.image.end(), width, body);
}

/// Emits a loop that runs `body` on the values of each row of operands.
pub fn for_each<const N: usize>(
    b: &mut Builder,
    rows: &[[RowOperand; N]],
    body: impl FnOnce(&mut Builder, [Expr; N]),
) {
    let fields =
        |operand: &RowOperand| [operand.offset << SHIFT_BITS | operand.shift, operand.addend];
    let words = rows.iter().flatten().flat_map(fields);
    let workspace = b.workspace();
    for_rows(b, words, 2 * N, |b, row| {
        let values = std::array::from_fn(|index| {
            let [place, addend] = [0, 1].map(|field| b.load(row.word(2 * index + field)));
            let word = b.load(&workspace + (&place >> SHIFT_BITS));
            word.binary(Op::Shl, place & ((1 << SHIFT_BITS) - 1)) + addend
        });
        body(b, values);
    });
}

/// The cells that a rule makes and the words that it stores in them.
pub struct Blueprint {
    /// A variable that is never set, to which constants are added.
    zero: RowOperand,
    /// For each size of cell, the operands that get the addresses.
    cells: BTreeMap<usize, Vec<RowOperand>>,
    /// Each store's address and value.
    stores: Vec<[RowOperand; 2]>,
}

impl Blueprint {
    pub fn new(b: &mut Builder) -> Self {
        Self {
            zero: RowOperand::new(b),
            cells: BTreeMap::new(),
            stores: Vec::new(),
        }
    }

    pub fn constant(&self, value: u64) -> RowOperand {
        self.zero.plus(value)
    }

    /// Adds a node with nothing on its ports yet. Returns its payload, the part of its word above the tag:
    /// the address of its cell, or without a cell its one datum or 0.
    pub fn node(
        &mut self,
        b: &mut Builder,
        layout: AgentLayout,
        data: &[RowOperand],
    ) -> RowOperand {
        if layout.size == 0 {
            return data.first().copied().unwrap_or(self.zero);
        }
        let cell = RowOperand::new(b);
        self.cells.entry(layout.size).or_default().push(cell);
        for (index, &datum) in data.iter().enumerate() {
            self.store(cell.word(layout.ports + index), datum);
        }
        cell
    }

    pub fn store(&mut self, address: RowOperand, value: RowOperand) {
        self.stores.push([address, value]);
    }

    /// Emits the loops that allocate the cells and fill them in.
    pub fn build(&self, b: &mut Builder) {
        for (&size, cells) in &self.cells {
            set_each(b, cells, |b| b.allocate(size as u64));
        }
        for_each(b, &self.stores, |b, [address, value]| {
            b.store(address, value)
        });
    }
}

/// Emits a loop that sets each operand's variable, running the code of `make` once for each.
pub fn set_each(b: &mut Builder, operands: &[RowOperand], make: impl FnOnce(&mut Builder) -> Expr) {
    let offsets = operands.iter().map(|operand| operand.offset);
    let workspace = b.workspace();
    for_rows(b, offsets, 1, |b, row| {
        let (offset, value) = (b.load(row), make(b));
        b.store(workspace + offset, value);
    });
}
