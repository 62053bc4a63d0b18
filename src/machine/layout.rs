//! How agents lie in memory.
//!
//! A word is an address above a 16-bit tag. A cell holds the words on an agent's ports, then its
//! data. An agent with no such ports has no cell if its one datum fits where the address would be.
//! On the fair machine that goes for an integer too, if it is small.
//! In a small directed system, a datum that is only a **label** lies in the bits that the tag leaves.

use crate::contract::abi::net::{SHIFT, SMALL, TAG};
use crate::contract::abi::token;
use crate::ir::{Builder, Expr, Hint, Image, Op, Word};
use crate::net::action::{self, Operation, Type};
use crate::net::id::NodeId;
use crate::net::system::{Agent, Net};

/// The bits of a word that hold a label, and by how many it is shifted. It is compared in that form.
pub const LABEL: u64 = 0x3ff << LABEL_SHIFT;
pub const LABEL_SHIFT: u64 = 4;

pub fn tag_of(word: &Expr) -> Expr {
    word & TAG
}

pub fn address_of(word: &Expr) -> Expr {
    word >> SHIFT
}

pub fn tagged(address: &Expr, tag: u64) -> Expr {
    (address << SHIFT) + tag
}

/// The word for a place in the image.
pub fn pointer(offset: u64, tag: u64) -> Word {
    Word::Pointer(offset << SHIFT | tag)
}

#[derive(Clone, Copy)]
pub struct Layout {
    /// The first of the agent's tags.
    pub tag: u64,
    /// How many words come before the data.
    pub ports: usize,
    /// The words of its cell, or 0 if it has none.
    pub size: usize,
    /// Whether its one datum is a label, which is in its words and not in its cell.
    pub is_labelled: bool,
    /// Whether it is a [number](crate::contract::abi::net::Keeping::Number).
    pub is_number: bool,
}

impl Layout {
    pub fn new(agent: &Agent, tag: u64, ports: usize) -> Self {
        let size = match (ports, &agent.data[..]) {
            (0, [Type::Name | Type::Term | Type::Context]) => 0,
            (_, data) => ports + data.len(),
        };
        Self {
            tag,
            ports,
            size,
            is_labelled: false,
            is_number: false,
        }
    }

    /// Reads a datum of the agent that a word stands for.
    pub fn datum(&self, b: &mut Builder, word: &Expr, index: usize) -> Expr {
        match self.size {
            _ if self.is_labelled => b.copy(word & LABEL),
            _ if self.is_number => {
                let value = b.copy(small_value(word));
                b.when(is_boxed(word), Hint::Cold, |b| {
                    let boxed = b.load(address_of(word));
                    b.set(&value, boxed);
                });
                value
            }
            0 => address_of(word),
            _ => b.load(address_of(word).word(self.ports + index)),
        }
    }

    /// Adds a node of a first net to the image, with nothing on its ports. Gives its offset, or
    /// what takes the place of an address.
    pub fn place(&self, image: &mut Image, net: &Net, node: NodeId) -> u64 {
        let mut data = (net.data(node).iter())
            .map(|datum| constant(datum).expect("a first net's data are constants"));
        if self.size == 0 {
            return data.next().unwrap_or(0);
        }
        let mut data = data.peekable();
        if let Some(place) = data.peek().and_then(|&value| small_place(value))
            && self.is_number
        {
            return place;
        }
        let words = std::iter::repeat_n(0, self.ports).chain(data);
        image.append(
            words
                .chain(std::iter::repeat(0))
                .take(self.size)
                .map(Word::Plain),
        )
    }

    /// The word, with one of the agent's tags, for a node that has been [placed](Self::place).
    pub fn word(&self, place: u64, tag: u64) -> Word {
        match self.size {
            0 => Word::Plain(place << SHIFT | tag),
            _ if place % 2 == 1 => Word::Plain(place << SHIFT | tag),
            _ => pointer(place, tag),
        }
    }
}

/// Whether a number's word points to a cell.
pub fn is_boxed(word: &Expr) -> Expr {
    (word & SMALL).equals(0)
}

/// The value in the word of a number that has no cell.
pub fn small_value(word: &Expr) -> Expr {
    word.clone().binary(Op::Sar, SHIFT + 1)
}

/// What takes the place of a number's address, if it is small. It is odd, as no address is.
fn small_place(value: u64) -> Option<u64> {
    let fits = Op::Sar.apply(value << (SHIFT + 1), SHIFT + 1) == value;
    fits.then_some(value << 1 | 1)
}

/// Makes a number, and gives its address or what takes the place of one.
pub fn make_number(b: &mut Builder, layout: Layout, value: &Expr) -> Expr {
    if let Expr::Const(value) = *value
        && let Some(place) = small_place(value)
    {
        return place.into();
    }
    let place = b.copy(value << 1 | 1);
    let is_large = small_value(&(value << (SHIFT + 1))).differs(value);
    b.when(is_large, Hint::Cold, |b| {
        let cell = b.allocate(layout.size as u64);
        b.store(&cell, value);
        b.set(&place, cell);
    });
    place
}

/// The word for a datum, if it takes no computing.
pub fn constant(datum: &action::Expr) -> Option<u64> {
    match datum {
        action::Expr::Integer(value) => Some(*value as u64),
        action::Expr::Name(name) => Some(u64::from(*name)),
        action::Expr::Call(Operation::Hole, _) => Some(0),
        action::Expr::Call(Operation::Free, name) => {
            Some(constant(&name[0])? << token::SHIFT | token::FREE)
        }
        _ => None,
    }
}

/// The sizes of cell whose free lists are worth a register: the few smallest.
pub fn pinned(sizes: impl Iterator<Item = usize>) -> Vec<usize> {
    let sizes: std::collections::BTreeSet<usize> = sizes.filter(|&size| size > 0).collect();
    sizes.into_iter().take(4).collect()
}
