//! How agents lie in memory, on both machines: tagged pointers, with small data unboxed.
//!
//! A node, which is one occurrence of an agent, is a 64-bit word whose tag says which agent it is. Its data
//! are the integers, names, terms or contexts that it carries beside its ports.
//!
//! ```text
//!                       bits 63..16                 bits 15..0
//! a node with a cell    the cell's address          tag           cell: ports, then data
//! a node with no cell   its one datum, or 0         tag
//! a small number        47-bit value | 1            tag           (fair machine only)
//! a labelled node       the cell's address          2 flags | 10-bit label | 4-bit tag
//! ```
//!
//! Bits 63..16 are the word's **payload**. A node needs no cell if it has no ports to store, and either no
//! data or just one name, term or context.
//!
//! A **number** is an agent of the fair machine with one integer and no ports. It is *small* if the integer
//! fits the payload, and is otherwise *boxed* in a cell.
//!
//! A **label** is an integer of a directed system that the rules only copy and compare, and that is under
//! 1,024 in every first net. It lies in the word, and takes no room in the cell. In all but large terms, the
//! number of a fan of the algorithm `abstract` is such a label.

use crate::contract::abi::net::{SHIFT, SMALL, TAG};
use crate::contract::abi::token;
use crate::ir::{Builder, Expr, Hint, Image, Op, Word};
use crate::net::action::{self, Operation, Type};
use crate::net::id::NodeId;
use crate::net::system::{Agent, Net};

/// The mask of a word's label: the ten bits between the tag and the demand machine's two flags. Labels are
/// only copied and compared, so generated code never shifts them down.
pub const LABEL: u64 = 0x3ff << LABEL_SHIFT;
/// The bits below a label, which are all that is left for the tag. Their 16 tags are enough for `abstract`.
pub const LABEL_SHIFT: u64 = 4;
/// The most free lists that live in registers. They must fit beside a step's arguments, the stack pointer
/// and the fuel, and each is saved and restored around every call of a helper.
const MOST_PINNED: usize = 4;

/// A word in the generated code, with its tag if the compiler knows that. A known tag makes dispatch
/// cheaper, and two known tags make it a direct jump.
#[derive(Clone)]
pub struct KnownWord {
    pub word: Expr,
    pub tag: Option<u64>,
}

impl KnownWord {
    pub fn new(word: Expr, tag: u64) -> Self {
        let tag = Some(tag);
        Self { word, tag }
    }

    /// A word that may have any tag.
    pub fn any(word: &Expr) -> Self {
        let word = word.clone();
        Self { word, tag: None }
    }
}

pub fn tag_of(word: &Expr) -> Expr {
    word & TAG
}

pub fn address_of(word: &Expr) -> Expr {
    word >> SHIFT
}

/// The word with this tag, whose payload is `address`.
pub fn tagged(address: &Expr, tag: u64) -> Expr {
    (address << SHIFT) + tag
}

/// The word for the cell at a byte offset in the image.
pub fn pointer(offset: u64, tag: u64) -> Word {
    Word::Pointer(offset << SHIFT | tag)
}

/// How the nodes of one agent are stored.
#[derive(Clone, Copy)]
pub struct AgentLayout {
    /// The agent's tag. On the demand machine, where each output has a tag, this is the first of those tags.
    pub tag: u64,
    /// How many ports its cell stores. They come before the data.
    pub ports: usize,
    /// The size of its cell in words, or 0 if it has none.
    pub size: usize,
    /// Whether its one datum is a label.
    pub is_labelled: bool,
    /// Whether it is a number: an agent with one integer and no ports.
    pub is_number: bool,
}

impl AgentLayout {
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

    /// Reads a datum of the node that `word` stands for.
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

    /// Adds a node of a first net to the image, with nothing on its ports yet. Returns its payload, which
    /// for a node with a cell is the cell's offset in the image.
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

    /// The word for a node. `place` is its payload, as [`place`](Self::place) has returned it.
    pub fn word(&self, place: u64, tag: u64) -> Word {
        match self.size {
            0 => Word::Plain(place << SHIFT | tag),
            // Only a small number has an odd payload.
            _ if place % 2 == 1 => Word::Plain(place << SHIFT | tag),
            _ => pointer(place, tag),
        }
    }
}

/// Whether the word of a number points to a cell.
pub fn is_boxed(word: &Expr) -> Expr {
    (word & SMALL).equals(0)
}

/// The integer in the word of a small number.
pub fn small_value(word: &Expr) -> Expr {
    word.clone().binary(Op::Sar, SHIFT + 1)
}

/// The payload of a number, if it is small. The payload is odd, which tells it from an address.
fn small_place(value: u64) -> Option<u64> {
    let fits = Op::Sar.apply(value << (SHIFT + 1), SHIFT + 1) == value;
    fits.then_some(value << 1 | 1)
}

/// Makes a number, boxing it if it is not small, and returns its payload.
pub fn make_number(b: &mut Builder, layout: AgentLayout, value: &Expr) -> Expr {
    if let Expr::Const(value) = *value
        && let Some(place) = small_place(value)
    {
        return place.into();
    }
    let place = b.copy(value << 1 | 1);
    // The value is small if it survives being shifted into a word and back.
    let is_large = small_value(&(value << (SHIFT + 1))).differs(value);
    b.when(is_large, Hint::Cold, |b| {
        let cell = b.allocate(layout.size as u64);
        b.store(&cell, value);
        b.set(&place, cell);
    });
    place
}

/// The run-time value of a datum, if it is a constant. The empty context is 0, and a free variable is its
/// token.
pub fn constant(datum: &action::ActionExpr) -> Option<u64> {
    match datum {
        action::ActionExpr::Integer(value) => Some(*value as u64),
        action::ActionExpr::Name(name) => Some(u64::from(*name)),
        action::ActionExpr::Call(Operation::Hole, _) => Some(0),
        action::ActionExpr::Call(Operation::Free, name) => {
            Some(constant(&name[0])? << token::SHIFT | token::FREE)
        }
        _ => None,
    }
}

/// Of the given sizes of cell, those whose free lists get a register: the smallest few.
pub fn pinned_sizes(sizes: impl Iterator<Item = usize>) -> Vec<usize> {
    let sizes: std::collections::BTreeSet<usize> = sizes.filter(|&size| size > 0).collect();
    sizes.into_iter().take(MOST_PINNED).collect()
}
