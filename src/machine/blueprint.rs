//! A large right-hand side as data, which a few loops copy to the heap.
//!
//! The time that a back end takes grows with the square of a function's size, so a large rule gets
//! no code for each node. What would be in its registers is in [variables](crate::ir::Assembler::variable) instead.

use std::collections::BTreeMap;

use super::layout::Layout;
use crate::contract::abi::net::SHIFT;
use crate::ir::{Builder, Expr, Op, Word};

/// A value that a row of data can name: a variable, shifted left, plus a constant.
#[derive(Clone, Copy)]
pub struct Operand {
    /// The variable's offset in bytes.
    offset: u64,
    shift: u64,
    addend: u64,
}

impl Operand {
    /// A new variable, which holds 0 until it is [set](Self::set).
    pub fn new(b: &mut Builder) -> Self {
        Self {
            offset: b.assembler.variable(),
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

    pub fn set(self, b: &mut Builder, value: &Expr) {
        let workspace = b.workspace();
        b.store(workspace + self.offset, value);
    }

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

/// Adds rows of `width` words to the image, and writes a loop that runs `body` on each one's address.
fn for_rows(
    b: &mut Builder,
    words: impl Iterator<Item = u64>,
    width: usize,
    body: impl FnOnce(&mut Builder, &Expr),
) {
    let start = b.assembler.image.append(words.map(Word::Plain));
    b.for_rows(start..b.assembler.image.end(), width, body);
}

/// Writes a loop that runs `body` on the values of each row of operands.
pub fn for_each<const N: usize>(
    b: &mut Builder,
    rows: &[[Operand; N]],
    body: impl FnOnce(&mut Builder, [Expr; N]),
) {
    let fields = |operand: &Operand| [operand.offset << 8 | operand.shift, operand.addend];
    let words = rows.iter().flatten().flat_map(fields);
    let workspace = b.workspace();
    for_rows(b, words, 2 * N, |b, row| {
        let values = std::array::from_fn(|index| {
            let [place, addend] = [0, 1].map(|field| b.load(row.word(2 * index + field)));
            let word = b.load(&workspace + (&place >> 8));
            word.binary(Op::Shl, place & 0xff) + addend
        });
        body(b, values);
    });
}

/// The cells that a rule makes and the words that it stores in them.
pub struct Blueprint {
    zero: Operand,
    /// For each size of cell, the operands that get the addresses.
    cells: BTreeMap<usize, Vec<Operand>>,
    /// Addresses, each with its value.
    stores: Vec<[Operand; 2]>,
}

impl Blueprint {
    pub fn new(b: &mut Builder) -> Self {
        Self {
            zero: Operand::new(b),
            cells: BTreeMap::new(),
            stores: Vec::new(),
        }
    }

    pub fn constant(&self, value: u64) -> Operand {
        self.zero.plus(value)
    }

    /// Adds a node with nothing on its ports. Gives its address, or what takes the place of one.
    pub fn node(&mut self, b: &mut Builder, layout: Layout, data: &[Operand]) -> Operand {
        if layout.size == 0 {
            return data.first().copied().unwrap_or(self.zero);
        }
        let cell = Operand::new(b);
        self.cells.entry(layout.size).or_default().push(cell);
        for (index, &datum) in data.iter().enumerate() {
            self.store(cell.word(layout.ports + index), datum);
        }
        cell
    }

    pub fn store(&mut self, address: Operand, value: Operand) {
        self.stores.push([address, value]);
    }

    /// Writes the loops that allocate the cells and fill them in.
    pub fn build(&self, b: &mut Builder) {
        for (&size, cells) in &self.cells {
            set_each(b, cells, |b| b.allocate(size as u64));
        }
        for_each(b, &self.stores, |b, [address, value]| {
            b.store(address, value)
        });
    }
}

/// Writes a loop that sets each operand to a value that `make` works out anew.
pub fn set_each(b: &mut Builder, operands: &[Operand], make: impl FnOnce(&mut Builder) -> Expr) {
    let offsets = operands.iter().map(|operand| operand.offset);
    let workspace = b.workspace();
    for_rows(b, offsets, 1, |b, row| {
        let (offset, value) = (b.load(row), make(b));
        b.store(workspace + offset, value);
    });
}
