//! Trees as Inpla prints them, which is how the commands do.

use super::cells::{Cells, NAMED, Node, Out, decimal, follow, signed, wire};
use super::equations::text;
use super::notation::data;
use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program;
use crate::contract::abi::net::{AMB, SHIFT, TAG};

/// A list is cut short after one more than this many elements.
const LONGEST_LIST: u64 = 30;

/// What is yet to be printed.
#[derive(Clone, Copy)]
enum Piece {
    Text(&'static str),
    Tree(u64),
    /// What follows an element of a list.
    Rest(u64),
}

#[derive(Default)]
pub struct Terms {
    /// How many names have been made up.
    made_up: u64,
    /// The elements since a list last ended, at whatever depth.
    elements: u64,
    pending: Array<Piece>,
}

/// An agent, a name, or a wire that is empty.
pub fn resolve(word: u64) -> u64 {
    follow(word, |_| Ok(())).unwrap_or(word)
}

/// The node that a resolved word stands for, if any does.
pub fn node(cells: &Cells, word: u64) -> Option<Node> {
    (word & TAG != NAMED && wire(word).is_none()).then(|| cells.node(word))
}

/// Whether a node has a name, so many ports and no data.
pub fn is(node: Node, name: &str, arity: usize) -> bool {
    node.name == name && node.arity() == arity && node.shape.data == 0
}

impl Terms {
    /// The wires that end in ports hold their places among the program's names.
    pub fn print(&mut self, cells: &mut Cells, word: u64, out: Out) -> Result<(), Refusal> {
        self.pending.add(Piece::Tree(word))?;
        while let Some(piece) = self.pending.pop() {
            match piece {
                Piece::Text(text) => out(text.as_bytes()),
                Piece::Tree(word) => self.tree(cells, resolve(word), out)?,
                Piece::Rest(word) => self.rest(cells, resolve(word), out)?,
            }
        }
        Ok(())
    }

    fn tree(&mut self, cells: &mut Cells, mut word: u64, out: Out) -> Result<(), Refusal> {
        let names = program::get().names.length;
        if let Some(cell) = wire(word) {
            word = (names + self.made_up) << SHIFT | NAMED;
            self.made_up += 1;
            cells.set(cell, word)?;
        }
        match (word & TAG, (word >> SHIFT).checked_sub(names)) {
            (NAMED, None) => dotted(out, text(word >> SHIFT).as_bytes()),
            (NAMED, Some(number)) => {
                out(&[b'<', b'a' + (number % 26) as u8]);
                decimal(out, number / 26 + 1);
                out(b">");
            }
            (AMB, _) => out(b"<amb>"),
            _ => return self.node(cells.node(word), out),
        }
        Ok(())
    }

    fn node(&mut self, node: Node, out: Out) -> Result<(), Refusal> {
        let (name, arity) = (node.name, node.arity());
        let is_tuple = name.strip_prefix("Tuple").map(str::as_bytes)
            == Some(&[b'0'.wrapping_add(arity as u8)]);
        if let ("int", 0, 1, Some([_, value])) = (name, arity, node.shape.data, node.data().next())
        {
            signed(out, value);
        } else if is(node, "Nil", 0) {
            out(b"[]");
        } else if is(node, "Cons", 2) {
            out(b"[");
            self.element(node)?;
        } else if let (Some(function), 0) = (name.strip_prefix('@'), arity) {
            out(b"%");
            spell(out, function);
        } else {
            spell(out, if is_tuple { "" } else { name });
            let is_capital = name.as_bytes().first().is_some_and(u8::is_ascii_uppercase);
            if is_tuple || !is_capital || arity != 0 || node.shape.data != 0 {
                out(b"(");
                data(out, node, false);
                self.pending.reserve(1 + 2 * arity)?;
                self.pending.push(Piece::Text(")"));
                for port in (0..arity).rev() {
                    self.pending.push(Piece::Tree(node.port(port)));
                    let is_first = port == 0 && node.shape.data == 0;
                    self.pending
                        .push(Piece::Text(if is_first { "" } else { "," }));
                }
            }
        }
        Ok(())
    }

    fn element(&mut self, cons: Node) -> Result<(), Refusal> {
        self.pending.add(Piece::Rest(cons.port(1)))?;
        self.pending.add(Piece::Tree(cons.port(0)))
    }

    fn rest(&mut self, cells: &Cells, word: u64, out: Out) -> Result<(), Refusal> {
        match node(cells, word) {
            Some(nil) if is(nil, "Nil", 0) => out(b"]"),
            Some(cons) if is(cons, "Cons", 2) && self.elements < LONGEST_LIST => {
                out(b",");
                self.elements += 1;
                return self.element(cons);
            }
            Some(cons) if is(cons, "Cons", 2) => out(b",...]"),
            Some(_) => {
                out(b":");
                return self.pending.add(Piece::Tree(word));
            }
            None => {
                out(b",");
                self.pending.add(Piece::Text("..."))?;
                return self.pending.add(Piece::Tree(word));
            }
        }
        self.elements = 0;
        Ok(())
    }
}

/// Writes an agent's name up to any `@`.
fn spell(out: Out, name: &str) {
    dotted(
        out,
        name.as_bytes()
            .split(|&byte| byte == b'@')
            .next()
            .unwrap_or_default(),
    );
}

/// Writes a name with `.` for `·`, which stands for it in a net.
pub fn dotted(out: Out, mut name: &[u8]) {
    while let [first, rest @ ..] = name {
        let after_dot = name.strip_prefix("·".as_bytes());
        out(&[after_dot.map_or(*first, |_| b'.')]);
        name = after_dot.unwrap_or(rest);
    }
}
