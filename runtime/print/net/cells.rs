//! The cells of a net that is not running, as [`abi::net`](crate::contract::abi::net) lays them out.

use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::contract::abi::net::{
    AMB, Keeping, SHIFT, SMALL, SPENT, Shape, Start, TAG, WIRE, is_empty,
};
use crate::contract::manifest::Engine;

/// The tag of a name that a printer has put in an empty wire. Above it is the name's number.
pub const NAMED: u64 = TAG;

/// Where text goes.
pub type Out<'a> = &'a mut dyn FnMut(&[u8]);

pub fn decimal(out: Out, mut number: u64) {
    let (mut digits, mut start) = ([0; 20], 20);
    while number != 0 || start == digits.len() {
        start -= 1;
        digits[start] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    out(&digits[start..]);
}

pub fn signed(out: Out, number: u64) {
    if (number as i64) < 0 {
        out(b"-");
    }
    decimal(out, (number as i64).unsigned_abs());
}

/// A word of a cell, or of the image.
pub fn get(address: u64, index: usize) -> u64 {
    // SAFETY: callers follow the layout, and no engine is running.
    unsafe { *(address as *const u64).add(index) }
}

pub fn put(address: u64, word: u64) {
    // SAFETY: as in `get`.
    unsafe { *(address as *mut u64) = word };
}

/// The address of the wire that a word is an end of.
pub fn wire(word: u64) -> Option<u64> {
    let cell = word >> SHIFT;
    let is_wire = word & TAG == WIRE || word & TAG == AMB && get(cell, 1) == SPENT;
    is_wire.then_some(cell)
}

/// Follows wires to an agent, a name, or a wire that is empty. `pass` gets each that leads on.
pub fn follow(
    mut word: u64,
    mut pass: impl FnMut(u64) -> Result<(), Refusal>,
) -> Result<u64, Refusal> {
    while let Some(cell) = wire(word).filter(|&cell| !is_empty(get(cell, 0))) {
        word = get(cell, 0);
        if word & TAG != NAMED {
            pass(cell)?;
        }
    }
    Ok(word)
}

/// The shape of the agent with a tag.
pub fn shape(net: &Start, tag: u64) -> &'static Shape {
    let address = get(net.shapes >> SHIFT, tag as usize - 1) >> SHIFT;
    // SAFETY: the compiler wrote a shape there, which never changes.
    unsafe { &*(address as *const Shape) }
}

pub struct Cells {
    pub engine: &'static Engine,
    pub net: &'static Start,
    /// If changes are to be undone, each address with what it held.
    journal: Option<Array<[u64; 2]>>,
}

impl Cells {
    pub fn new(engine: &'static Engine, net: &'static Start) -> Self {
        Self {
            engine,
            net,
            journal: None,
        }
    }

    /// Has every later [`set`](Self::set) undone when it is dropped.
    pub(super) fn borrowed(mut self) -> Self {
        self.journal = Some(Array::default());
        self
    }

    pub(super) fn set(&mut self, address: u64, word: u64) -> Result<(), Refusal> {
        if let Some(journal) = &mut self.journal {
            journal.add([address, get(address, 0)])?;
        }
        put(address, word);
        Ok(())
    }

    /// The node that the word of an agent stands for.
    pub(super) fn node(&self, word: u64) -> Node {
        let name = self.engine.agents.get()[(word & TAG) as usize].text();
        Node {
            word,
            name: name.strip_prefix('\\').unwrap_or(name),
            shape: shape(self.net, word & TAG),
        }
    }
}

impl Drop for Cells {
    fn drop(&mut self) {
        while let Some([address, word]) = self.journal.as_mut().and_then(Array::pop) {
            put(address, word);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Node {
    word: u64,
    pub name: &'static str,
    pub shape: &'static Shape,
}

impl Node {
    /// The address of its cell, if it has one.
    pub fn cell(&self) -> Option<u64> {
        let is_small = self.shape.keeping == Keeping::Number && self.word & SMALL != 0;
        (self.shape.keeping != Keeping::Word && !is_small).then_some(self.word >> SHIFT)
    }

    pub fn arity(&self) -> usize {
        self.shape.arity as usize
    }

    /// The address of a port that is itself a wire, with nothing in it or only a name.
    pub fn home(&self, port: usize) -> Option<u64> {
        let address = (self.word >> SHIFT) + 8 * port as u64;
        let held = get(address, 0);
        (is_empty(held) || held & TAG == NAMED).then_some(address)
    }

    /// The word on an auxiliary port.
    pub fn port(&self, port: usize) -> u64 {
        let held = get(self.word >> SHIFT, port);
        self.home(port)
            .map_or(held, |address| address << SHIFT | WIRE)
    }

    /// Each datum's [`Type`](crate::contract::abi::net::Type) and value.
    pub fn data(&self) -> impl Iterator<Item = [u64; 2]> {
        let types = core::ptr::from_ref(self.shape) as u64 + size_of::<Shape>() as u64;
        let value = |index| match (self.cell(), self.shape.keeping) {
            (Some(cell), _) => get(cell, self.arity() + index),
            (None, Keeping::Number) => (self.word as i64 >> (SHIFT + 1)) as u64,
            (None, _) => self.word >> SHIFT,
        };
        (0..self.shape.data as usize).map(move |index| [get(types, index), value(index)])
    }
}
