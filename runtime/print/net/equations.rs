//! Walks a net on the heap as a list of equations between trees, for a visitor to print or draw.
//!
//! ```text
//! \add(\s(\z), w1) = \z;     first the active pairs,
//! out = \s(w1);              then the ports of the interface,
//! w2 = \s(w2);               and last the vicious circles, which those do not reach
//! ```
//!
//! `\s(\z)` is a **tree**: the agent `s`, with the principal port of `z` on its auxiliary port. `=` joins the
//! roots of two trees, and a name such as `w1` is a wire. A **vicious circle** is a cycle of trees, each
//! hanging from a port of the next, which can never interact.
//!
//! The walk marks the net as it goes, so that nothing is visited twice. It empties each wire that it follows,
//! and stores a name in each wire that needs one.

use core::iter::successors;

use super::cells::{Cells, NAMED, NetNode, follow, get, wire};
use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program::{self, Pair};
use crate::contract::abi::State;
use crate::contract::abi::net::{AMB, SHIFT, TAG, TRACKED_WIRE, WIRE};
use crate::contract::abi::scratch::{ALL_WIRES, FREE_WIRES};

/// Fresh names avoid a port's name like `w12` only if its number has at most this many digits. No net has
/// enough wires to reach a longer number, and the bound keeps sums from overflowing.
const LONGEST_NUMBER: usize = 12;

/// Where a tree stands: on a side of an equation, or on an auxiliary port of its parent.
#[derive(Clone, Copy)]
pub enum Position {
    Left,
    Right,
    Port(usize),
}

/// A leaf of a tree.
#[derive(Clone, Copy)]
pub enum Name {
    /// A port of the interface, with its index there.
    Port { index: u64, text: &'static str },
    /// A wire with a fresh name, which is `w` and `number`. `index` counts the fresh names from 0.
    Wire { number: u64, index: u64 },
}

/// Takes the trees of equations in prefix order.
pub trait EquationVisitor {
    fn name(&mut self, position: Position, name: Name) -> Result<(), Refusal>;
    fn node(&mut self, position: Position, node: NetNode) -> Result<(), Refusal>;
    /// Called after the last port of a node, unless the node has no ports.
    fn end_node(&mut self);
    /// Called after the right side of an equation.
    fn end_equation(&mut self);
}

/// One walk over a net.
pub struct EquationWalk<'a> {
    cells: &'a mut Cells,
    /// The interface: for each port, the index of its name and its word.
    ports: &'a [Pair],
    /// How many fresh names have been made.
    fresh_names: u64,
    /// The highest N for which a port is called `wN`. Fresh names start after it.
    highest_taken: u64,
    /// The trees still to visit, with their positions. An entry with no position stands for the end of a
    /// node.
    worklist: Array<(Option<Position>, u64)>,
}

impl<'a> EquationWalk<'a> {
    pub fn new(cells: &'a mut Cells, ports: &'a [Pair]) -> Self {
        let number = |&[name, _]: &Pair| number_in(text(name));
        Self {
            cells,
            ports,
            fresh_names: 0,
            highest_taken: ports.iter().filter_map(number).max().unwrap_or(0),
            worklist: Array::default(),
        }
    }

    /// Gives every equation of the net to the visitor. `links` are the pairs of words that the engine has
    /// yet to link. With the `state` of an engine that tracks its wires, it finds vicious circles too.
    pub fn visit_net(
        &mut self,
        links: &mut dyn Iterator<Item = Pair>,
        state: Option<&State>,
        visitor: &mut dyn EquationVisitor,
    ) -> Result<(), Refusal> {
        // Empty the free wires, so that the links of their list are not taken for contents.
        let mut free = state.map_or(0, |state| state.scratch[FREE_WIRES]);
        while free != 0 {
            let next = get(free, 0);
            self.cells.set(free, 0)?;
            free = next;
        }
        // Carry out each link that has a wire on one side. The others are active pairs.
        let mut equations = Array::default();
        for [left, right] in links {
            let [left, right] = [self.resolve(left)?, self.resolve(right)?];
            match (wire(left), wire(right)) {
                (Some(cell), Some(other)) if cell == other => {}
                (Some(cell), _) => self.cells.set(cell, right)?,
                (_, Some(cell)) => self.cells.set(cell, left)?,
                (None, None) => equations.add([left, right])?,
            }
        }
        // A port that ends in an empty wire gives its name to that wire, and needs no equation.
        for (index, &[_, port]) in (0..).zip(self.ports) {
            let (name, word) = (index << SHIFT | NAMED, self.resolve(port)?);
            match wire(word) {
                Some(cell) => self.cells.set(cell, name)?,
                None => equations.add([name, word])?,
            }
        }
        (equations.iter()).try_for_each(|&equation| self.equation(equation, visitor))?;
        let Some(state) = state else {
            return Ok(());
        };

        // The wires' cells are an array in the image, and a list on the heap that is linked through each
        // cell's third word.
        let [first, count] = self.cells.net.wires;
        let in_image = (0..count).map(|index| (first >> SHIFT) + index * TRACKED_WIRE as u64 * 8);
        let present = |cell: u64| (cell != 0).then_some(cell);
        let on_heap = successors(present(state.scratch[ALL_WIRES]), |&c| present(get(c, 2)));
        // A wire that still holds a node has not been reached, so it is on a vicious circle or hangs from
        // one. All such wires are named first, so that no equation runs into one that is yet to be printed.
        equations.truncate(0);
        for cell in in_image.chain(on_heap) {
            let held = get(cell, 0);
            if held != 0 && held & TAG != NAMED && wire(held).is_none() {
                equations.add([self.name(cell)?, held])?;
            }
        }
        (equations.iter()).try_for_each(|&equation| self.equation(equation, visitor))
    }

    /// Follows a word through filled wires, and empties them.
    fn resolve(&mut self, word: u64) -> Result<u64, Refusal> {
        follow(word, |cell| self.cells.set(cell, 0))
    }

    /// Stores a fresh name at an address, and gives its word. A name's word is `index << SHIFT | NAMED`,
    /// where the first indices are the interface's ports and the rest are fresh names.
    fn name(&mut self, address: u64) -> Result<u64, Refusal> {
        let name = (self.ports.len() as u64 + self.fresh_names) << SHIFT | NAMED;
        self.fresh_names += 1;
        self.cells.set(address, name).map(|()| name)
    }

    fn equation(
        &mut self,
        [left, right]: Pair,
        visitor: &mut dyn EquationVisitor,
    ) -> Result<(), Refusal> {
        self.worklist.add((Some(Position::Right), right))?;
        self.worklist.add((Some(Position::Left), left))?;
        while let Some((position, word)) = self.worklist.pop() {
            match position {
                Some(position) => self.tree(position, word, visitor)?,
                None => visitor.end_node(),
            }
        }
        visitor.end_equation();
        Ok(())
    }

    /// Gives the root of a tree to the visitor, and puts its subtrees on the worklist.
    fn tree(
        &mut self,
        position: Position,
        word: u64,
        visitor: &mut dyn EquationVisitor,
    ) -> Result<(), Refusal> {
        let mut word = self.resolve(word)?;
        let address = word >> SHIFT;
        if wire(word).is_some() {
            word = self.name(address)?;
        } else if word & TAG == AMB && get(address, 1) & TAG == NAMED {
            word = get(address, 1);
        }
        if word & TAG == NAMED {
            let index = word >> SHIFT;
            let name = match self.ports.get(index as usize) {
                Some(&[name, _]) => Name::Port {
                    index,
                    text: text(name),
                },
                None => {
                    let index = index - self.ports.len() as u64;
                    let number = self.highest_taken + 1 + index;
                    Name::Wire { number, index }
                }
            };
            return visitor.name(position, name);
        }
        let node = self.cells.node(word);
        if node.arity() != 0 {
            self.worklist.reserve(1 + node.arity())?;
            self.worklist.push((None, 0));
        }
        // An `amb` is the agent with two principal ports, and is printed at the first of them to be reached.
        // The other gets a name, which is stored over the middle port.
        let amb = match word & TAG {
            AMB => Some((get(address, 1), self.name(address + 8)?)),
            _ => None,
        };
        for port in (0..node.arity()).rev() {
            let word = match amb {
                Some((middle, other)) => [other, middle, address << SHIFT | WIRE][port],
                None => node.port(port),
            };
            self.worklist.push((Some(Position::Port(port)), word));
        }
        visitor.node(position, node)
    }
}

/// The name with this index in the manifest.
pub fn text(name: u64) -> &'static str {
    program::get().names.get()[name as usize].text()
}

/// The N of a name `wN`, which could clash with a fresh name.
fn number_in(name: &str) -> Option<u64> {
    let digits = name
        .strip_prefix('w')
        .filter(|digits| digits.len() <= LONGEST_NUMBER)?;
    let add = |number: u64, digit| Some(10 * number + u64::from(char::from(digit).to_digit(10)?));
    digits.bytes().try_fold(0, add)
}
