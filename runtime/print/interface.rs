//! Prints a net that has no active pair left, as equations: its interface, then what the interface
//! does not reach, which is vicious circles.
//!
//! Printing takes the net apart. A wire's cell is emptied when it is followed, and a wire that needs
//! a name gets that in its cell, so nothing is printed twice.

use core::iter::successors;

use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program::{self, pairs};
use crate::contract::abi::State;
use crate::contract::abi::net::{AMB, SHIFT, SPENT, Start, TAG, TRACKED_WIRE, Type, WIRE};
use crate::contract::abi::scratch::{ALL_WIRES, FREE_WIRES};
use crate::contract::manifest::Engine;
use crate::io::output;

/// The tag of a wire's name. Above it is a place in the interface, or else the number of its ports
/// plus the number in a name that is made up.
const NAMED: u64 = TAG;

/// A word of a cell of the net, or of an agent's shape.
fn slot(address: u64, index: usize) -> &'static mut u64 {
    // SAFETY: callers follow the layout in `abi::net`, and hold no reference for long. The engine
    // does not run again.
    unsafe { &mut *(address as *mut u64).add(index) }
}

/// The cell of the wire that a word is an end of.
fn wire(word: u64) -> Option<u64> {
    let cell = word >> SHIFT;
    let is_wire = word & TAG == WIRE || word & TAG == AMB && *slot(cell, 1) == SPENT;
    is_wire.then_some(cell)
}

/// Follows wires to an agent, a name, or a wire that is empty.
fn resolve(mut word: u64) -> u64 {
    while let Some(cell) = wire(word) {
        word = match *slot(cell, 0) {
            0 => break,
            name if name & TAG == NAMED => name,
            _ => core::mem::take(slot(cell, 0)),
        };
    }
    word
}

struct Printer {
    engine: &'static Engine,
    net: &'static Start,
    /// The next name to make up, if the interface does not have it.
    next: u64,
    /// Punctuation, and the word after it or 0.
    pending: Array<(&'static str, u64)>,
}

/// It cannot be tried again after a refusal.
pub fn print(engine: &'static Engine, net: &'static Start, state: &State) -> Result<(), Refusal> {
    let mut free = state.scratch[FREE_WIRES];
    while free != 0 {
        free = core::mem::take(slot(free, 0));
    }
    let ports = pairs(net.interface);
    let made_up = |&[name, _]: &[u64; 2]| number_in(name_text(name));
    let mut printer = Printer {
        engine,
        net,
        next: ports.iter().filter_map(made_up).max().unwrap_or(0) + 1,
        pending: Array::default(),
    };

    // A port that ends in an empty wire lends that its name, and needs no equation.
    let mut equations = Array::default();
    for (index, &[_, port]) in (0..).zip(ports) {
        let (name, word) = (index << SHIFT | NAMED, resolve(port));
        match wire(word) {
            Some(cell) => *slot(cell, 0) = name,
            None => {
                equations.reserve(1)?;
                equations.push([name, word]);
            }
        }
    }
    for &[name, word] in &*equations {
        printer.equation(name, word)?;
    }

    let [first, count] = net.wires;
    let in_image = (0..count).map(|index| (first >> SHIFT) + index * TRACKED_WIRE as u64 * 8);
    let present = |cell: u64| (cell != 0).then_some(cell);
    let on_heap = successors(present(state.scratch[ALL_WIRES]), |&c| present(*slot(c, 2)));
    let cells = in_image.chain(on_heap);
    // Every name comes first, so that no equation runs into one that is yet to be printed.
    equations.truncate(0);
    for cell in cells.clone() {
        let held = *slot(cell, 0);
        if held != 0 && held & TAG != NAMED && wire(held).is_none() {
            *slot(cell, 0) = printer.new_name();
            equations.reserve(1)?;
            equations.push([*slot(cell, 0), held]);
        }
    }
    for &[name, word] in &*equations {
        printer.equation(name, word)?;
    }
    Ok(())
}

fn name_text(name: u64) -> &'static [u8] {
    program::get().names.get()[name as usize].get()
}

/// The number in a name like those that are made up: `w1`, `w2` and so on.
fn number_in(name: &[u8]) -> Option<u64> {
    let digits = name
        .strip_prefix(b"w")
        .filter(|digits| digits.len() <= 12)?;
    let add =
        |number: u64, digit: &u8| Some(10 * number + u64::from(char::from(*digit).to_digit(10)?));
    digits.iter().try_fold(0, add)
}

fn decimal(number: u64) {
    if number >= 10 {
        decimal(number / 10);
    }
    output::write(&[b'0' + (number % 10) as u8]);
}

impl Printer {
    fn new_name(&mut self) -> u64 {
        self.next += 1;
        (self.net.interface[1] + self.next - 1) << SHIFT | NAMED
    }

    fn equation(&mut self, name: u64, word: u64) -> Result<(), Refusal> {
        self.pending.reserve(3)?;
        for part in [(";\n", 0), (" = ", word), ("", name)] {
            self.pending.push(part);
        }
        while let Some((punctuation, word)) = self.pending.pop() {
            output::write(punctuation.as_bytes());
            if word != 0 {
                self.tree(resolve(word))?;
            }
        }
        Ok(())
    }

    /// Prints the top of a tree, and leaves its subtrees pending.
    fn tree(&mut self, word: u64) -> Result<(), Refusal> {
        let address = word >> SHIFT;
        match word & TAG {
            NAMED => match pairs(self.net.interface).get(address as usize) {
                Some(&[name, _]) => output::write(name_text(name)),
                None => {
                    output::write(b"w");
                    decimal(address - self.net.interface[1]);
                }
            },
            _ if wire(word).is_some() => {
                *slot(address, 0) = self.new_name();
                self.tree(*slot(address, 0))?;
            }
            AMB if *slot(address, 1) & TAG == NAMED => self.tree(*slot(address, 1))?,
            AMB => {
                let other = self.new_name();
                let middle = core::mem::replace(slot(address, 1), other);
                output::write(b"\\amb");
                self.ports([other, middle, address << SHIFT | WIRE].into_iter())?;
            }
            tag => self.agent(tag, address)?,
        }
        Ok(())
    }

    fn agent(&mut self, tag: u64, address: u64) -> Result<(), Refusal> {
        output::write(self.engine.agents.get()[tag as usize].get());
        let shape = *slot(self.net.shapes >> SHIFT, tag as usize - 1) >> SHIFT;
        let [arity, is_unboxed, data] = [0, 1, 2].map(|index| *slot(shape, index) as usize);
        for index in 0..data {
            output::write(if index == 0 { b"_{" } else { b", " });
            let value = if is_unboxed == 1 {
                address
            } else {
                *slot(address, arity + index)
            };
            datum(*slot(shape, 3 + index), value);
        }
        if data != 0 {
            output::write(b"}");
        }
        if arity != 0 {
            self.ports((0..arity).map(|port| *slot(address, port)))?;
        }
        Ok(())
    }

    fn ports(
        &mut self,
        words: impl DoubleEndedIterator<Item = u64> + ExactSizeIterator,
    ) -> Result<(), Refusal> {
        self.pending.reserve(1 + words.len())?;
        self.pending.push((")", 0));
        for (index, word) in words.enumerate().rev() {
            self.pending
                .push((if index == 0 { "(" } else { ", " }, word));
        }
        Ok(())
    }
}

fn datum(kind: u64, value: u64) {
    if kind == Type::Integer as u64 {
        output::write(if (value as i64) < 0 { b"-" } else { b"" });
        decimal((value as i64).unsigned_abs());
    } else if kind == Type::Name as u64 {
        output::write(b"\"");
        for &byte in name_text(value) {
            output::write(if b"\"\\".contains(&byte) { b"\\" } else { b"" });
            output::write(&[byte]);
        }
        output::write(b"\"");
    } else {
        output::write(if kind == Type::Term as u64 {
            b"term"
        } else {
            b"context"
        });
    }
}
