//! A net as equations: its active pairs, its interface, and then what those do not reach, which is
//! vicious circles.
//!
//! A wire's cell is emptied when it is followed, and a wire that needs a name gets that in its cell,
//! so nothing is printed twice.

use core::iter::successors;

use super::cells::{Cells, NAMED, Node, follow, get, wire};
use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program::{self, Pair};
use crate::contract::abi::State;
use crate::contract::abi::net::{AMB, SHIFT, TAG, TRACKED_WIRE, WIRE};
use crate::contract::abi::scratch::{ALL_WIRES, FREE_WIRES};

/// Where a tree stands.
#[derive(Clone, Copy)]
pub enum Place {
    Left,
    Right,
    Port(usize),
}

#[derive(Clone, Copy)]
pub enum Name {
    /// That of a port of the interface, with its place there.
    Port(u64, &'static str),
    /// One that is made up: `w1`, `w2` and so on. It has a number, and a place among those.
    Wire(u64, u64),
}

/// Takes the trees of equations in prefix order.
pub trait Style {
    fn name(&mut self, place: Place, name: Name) -> Result<(), Refusal>;
    fn node(&mut self, place: Place, node: Node) -> Result<(), Refusal>;
    /// After the last port of a node.
    fn close(&mut self);
    /// After an equation.
    fn end(&mut self);
}

pub struct Walk<'a> {
    cells: &'a mut Cells,
    ports: &'a [Pair],
    /// How many names have been made up, and the number before that of the first.
    made_up: u64,
    taken: u64,
    /// Trees with their places. One with no place stands for the end of a node.
    pending: Array<(Option<Place>, u64)>,
}

impl<'a> Walk<'a> {
    pub fn new(cells: &'a mut Cells, ports: &'a [Pair]) -> Self {
        let made_up = |&[name, _]: &Pair| number_in(text(name));
        Self {
            cells,
            ports,
            made_up: 0,
            taken: ports.iter().filter_map(made_up).max().unwrap_or(0),
            pending: Array::default(),
        }
    }

    /// `links` are yet to be made, and the `state` leads to the wires if they are tracked.
    pub fn all(
        &mut self,
        links: &mut dyn Iterator<Item = Pair>,
        state: Option<&State>,
        style: &mut dyn Style,
    ) -> Result<(), Refusal> {
        let mut free = state.map_or(0, |state| state.scratch[FREE_WIRES]);
        while free != 0 {
            let next = get(free, 0);
            self.cells.set(free, 0)?;
            free = next;
        }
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
        // A port that ends in an empty wire lends that its name, and needs no equation.
        for (index, &[_, port]) in (0..).zip(self.ports) {
            let (name, word) = (index << SHIFT | NAMED, self.resolve(port)?);
            match wire(word) {
                Some(cell) => self.cells.set(cell, name)?,
                None => equations.add([name, word])?,
            }
        }
        (equations.iter()).try_for_each(|&equation| self.equation(equation, style))?;
        let Some(state) = state else {
            return Ok(());
        };

        let [first, count] = self.cells.net.wires;
        let in_image = (0..count).map(|index| (first >> SHIFT) + index * TRACKED_WIRE as u64 * 8);
        let present = |cell: u64| (cell != 0).then_some(cell);
        let on_heap = successors(present(state.scratch[ALL_WIRES]), |&c| present(get(c, 2)));
        // Every name comes first, so that no equation runs into one that is yet to be printed.
        equations.truncate(0);
        for cell in in_image.chain(on_heap) {
            let held = get(cell, 0);
            if held != 0 && held & TAG != NAMED && wire(held).is_none() {
                equations.add([self.name(cell)?, held])?;
            }
        }
        (equations.iter()).try_for_each(|&equation| self.equation(equation, style))
    }

    fn resolve(&mut self, word: u64) -> Result<u64, Refusal> {
        follow(word, |cell| self.cells.set(cell, 0))
    }

    /// Puts a new name at an address.
    fn name(&mut self, address: u64) -> Result<u64, Refusal> {
        let name = (self.ports.len() as u64 + self.made_up) << SHIFT | NAMED;
        self.made_up += 1;
        self.cells.set(address, name).map(|()| name)
    }

    fn equation(&mut self, [left, right]: Pair, style: &mut dyn Style) -> Result<(), Refusal> {
        self.pending.add((Some(Place::Right), right))?;
        self.pending.add((Some(Place::Left), left))?;
        while let Some((place, word)) = self.pending.pop() {
            match place {
                Some(place) => self.tree(place, word, style)?,
                None => style.close(),
            }
        }
        style.end();
        Ok(())
    }

    /// Gives the top of a tree to the style, and leaves its subtrees pending.
    fn tree(&mut self, place: Place, word: u64, style: &mut dyn Style) -> Result<(), Refusal> {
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
                Some(&[name, _]) => Name::Port(index, text(name)),
                None => {
                    let index = index - self.ports.len() as u64;
                    Name::Wire(self.taken + 1 + index, index)
                }
            };
            return style.name(place, name);
        }
        let node = self.cells.node(word);
        if node.arity() != 0 {
            self.pending.reserve(1 + node.arity())?;
            self.pending.push((None, 0));
        }
        let amb = match word & TAG {
            AMB => Some((get(address, 1), self.name(address + 8)?)),
            _ => None,
        };
        for port in (0..node.arity()).rev() {
            let word = match amb {
                Some((middle, other)) => [other, middle, address << SHIFT | WIRE][port],
                None => node.port(port),
            };
            self.pending.push((Some(Place::Port(port)), word));
        }
        style.node(place, node)
    }
}

pub fn text(name: u64) -> &'static str {
    program::get().names.get()[name as usize].text()
}

/// The number in a name like those that are made up.
fn number_in(name: &str) -> Option<u64> {
    let digits = name.strip_prefix('w').filter(|digits| digits.len() <= 12)?;
    let add = |number: u64, digit| Some(10 * number + u64::from(char::from(digit).to_digit(10)?));
    digits.bytes().try_fold(0, add)
}
