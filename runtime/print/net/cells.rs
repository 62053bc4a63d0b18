//! Reads and marks the cells of a net whose engine is not running. [`abi::net`](crate::contract::abi::net)
//! draws their layout.
//!
//! A **word** is `address << SHIFT | tag`, and stands for an agent or for one end of a wire. A wire is one
//! word of memory. It is **empty** until one of its ends is linked, and is then **filled** with the word that
//! the end was linked to. A **node** is one occurrence of an agent.

use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::contract::abi::net::{
    AMB, AgentLayout, DataStorage, FirstNet, SHIFT, SMALL, SPENT, TAG, WIRE, is_empty,
};
use crate::contract::manifest::Engine;

/// The tag of a name that a printer has stored in an empty wire, so that the wire's other end finds the
/// same name. The name's number takes the place of an address. No agent has this tag, which is the largest.
pub const NAMED: u64 = TAG;

/// Reads the word with this index from an address in a cell or in the image.
pub fn get(address: u64, index: usize) -> u64 {
    // SAFETY: callers pass only addresses from the net's own words, and indices within the layout of what
    // is there. No engine is running.
    unsafe { *(address as *const u64).add(index) }
}

pub fn put(address: u64, word: u64) {
    // SAFETY: callers pass only addresses of words in the net's cells, and no engine is running.
    unsafe { *(address as *mut u64) = word };
}

/// If a word is an end of a wire, the wire's address. An `amb` is the agent with two principal ports. Once it
/// has fired, its remaining principal port is such an end too.
pub fn wire(word: u64) -> Option<u64> {
    let cell = word >> SHIFT;
    let is_wire = word & TAG == WIRE || word & TAG == AMB && get(cell, 1) == SPENT;
    is_wire.then_some(cell)
}

/// Follows filled wires from a word to an agent, a name, or an empty wire, and gives that. `visit` gets the
/// address of each wire on the way, except one that holds a name.
pub fn follow(
    mut word: u64,
    mut visit: impl FnMut(u64) -> Result<(), Refusal>,
) -> Result<u64, Refusal> {
    while let Some(cell) = wire(word).filter(|&cell| !is_empty(get(cell, 0))) {
        word = get(cell, 0);
        if word & TAG != NAMED {
            visit(cell)?;
        }
    }
    Ok(word)
}

/// The layout of the agent with a tag.
pub fn shape(net: &FirstNet, tag: u64) -> &'static AgentLayout {
    // The tag 0 is a wire's, so the array starts at the tag 1.
    let address = get(net.shapes >> SHIFT, tag as usize - 1) >> SHIFT;
    // SAFETY: the compiler wrote a shape there, which never changes.
    unsafe { &*(address as *const AgentLayout) }
}

/// A net on an engine's heap, with what is needed to read it.
pub struct Cells {
    pub engine: &'static Engine,
    pub net: &'static FirstNet,
    /// If changes are to be undone: each address that was written, with the word that it held.
    journal: Option<Array<[u64; 2]>>,
}

impl Cells {
    pub fn new(engine: &'static Engine, net: &'static FirstNet) -> Self {
        Self {
            engine,
            net,
            journal: None,
        }
    }

    /// Records every later [`set`](Self::set), and undoes them all when the result is dropped.
    pub(super) fn with_undo(mut self) -> Self {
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
    pub(super) fn node(&self, word: u64) -> NetNode {
        let name = self.engine.agents.get()[(word & TAG) as usize].text();
        NetNode {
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

/// A node of a net, with its agent's name and layout.
#[derive(Clone, Copy)]
pub struct NetNode {
    word: u64,
    pub name: &'static str,
    pub shape: &'static AgentLayout,
}

impl NetNode {
    /// The address of its cell, if it has one.
    pub fn cell(&self) -> Option<u64> {
        let is_small = self.shape.storage == DataStorage::Number && self.word & SMALL != 0;
        (self.shape.storage != DataStorage::Word && !is_small).then_some(self.word >> SHIFT)
    }

    pub fn arity(&self) -> usize {
        self.shape.arity as usize
    }

    /// The address of a port, if the port's own word serves as a wire that is empty or holds only a name.
    pub fn embedded_wire(&self, port: usize) -> Option<u64> {
        let address = (self.word >> SHIFT) + 8 * port as u64;
        let held = get(address, 0);
        (is_empty(held) || held & TAG == NAMED).then_some(address)
    }

    /// The word on an auxiliary port.
    pub fn port(&self, port: usize) -> u64 {
        let held = get(self.word >> SHIFT, port);
        self.embedded_wire(port)
            .map_or(held, |address| address << SHIFT | WIRE)
    }

    /// Each datum, as `[type, value]`. The type is the number of a [`Type`](crate::contract::abi::net::Type).
    pub fn data(&self) -> impl Iterator<Item = [u64; 2]> {
        let types = core::ptr::from_ref(self.shape) as u64 + size_of::<AgentLayout>() as u64;
        let value = |index| match (self.cell(), self.shape.storage) {
            (Some(cell), _) => get(cell, self.arity() + index),
            (None, DataStorage::Number) => (self.word as i64 >> (SHIFT + 1)) as u64,
            (None, _) => self.word >> SHIFT,
        };
        (0..self.shape.data as usize).map(move |index| [get(types, index), value(index)])
    }
}
