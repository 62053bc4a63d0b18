//! How agents lie in memory.
//!
//! A word is an address above a 16-bit tag. A cell holds the words on an agent's ports, then its
//! data. An agent with no such ports has no cell if its one datum fits where the address would be.
//! In a small directed system, a datum that is only a **label** lies in the bits that the tag leaves.

use crate::contract::abi::net::{SHIFT, TAG};
use crate::contract::abi::token;
use crate::ir::{Builder, Expr, Image, Word};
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
        }
    }

    /// Reads a datum of the agent that a word stands for.
    pub fn datum(&self, b: &mut Builder, word: &Expr, index: usize) -> Expr {
        match self.size {
            _ if self.is_labelled => b.copy(word & LABEL),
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
        let words = std::iter::repeat_n(0, self.ports).chain(data);
        image.append(words.chain([0]).take(self.size).map(Word::Plain))
    }

    /// The word, with one of the agent's tags, for a node that has been [placed](Self::place).
    pub fn word(&self, place: u64, tag: u64) -> Word {
        match self.size {
            0 => Word::Plain(place << SHIFT | tag),
            _ => pointer(place, tag),
        }
    }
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
