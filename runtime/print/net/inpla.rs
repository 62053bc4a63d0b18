//! Prints the tree of agents on a port, for the commands of Inpla's language, exactly as the interpreter
//! Inpla does. On the left is a tree in the rule language, where `\int_{1}` is an agent with the datum 1. On
//! the right is what is printed:
//!
//! ```text
//! \Cons(\int_{1}, \Cons(\int_{2}, \Nil))    [1,2]
//! \Tuple2(\A, \S(\Z))                       (A,S(Z))
//! a wire that leads to no port              <a1>
//! ```

use super::cells::{Cells, NAMED, NetNode, follow, wire};
use super::equations::text;
use super::notation::{signed, write_data};
use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program;
use crate::contract::abi::net::{AMB, SHIFT, TAG};
use crate::contract::text::{Out, decimal};

/// How many elements of a list are printed after its first, before `...` cuts it short. The value is fixed
/// by the output that is to match Inpla's.
const LONGEST_LIST: u64 = 30;

/// A piece of output that is yet to be printed.
#[derive(Clone, Copy)]
enum Fragment {
    Text(&'static str),
    Tree(u64),
    /// The tail of a list, after an element.
    Rest(u64),
}

/// The printer, whose counts last from one command to the next.
#[derive(Default)]
pub struct TreePrinter {
    /// How many wires have been given names: `<a1>` to `<z1>`, then `<a2>`, and so on.
    fresh_names: u64,
    /// How many elements have been printed since a list last ended. Nested lists share this count.
    elements: u64,
    worklist: Array<Fragment>,
}

/// Follows a word through filled wires to an agent, a name, or an empty wire.
pub fn resolve(word: u64) -> u64 {
    follow(word, |_| Ok(())).unwrap_or(word)
}

/// The node that a resolved word stands for, if any does.
pub fn node(cells: &Cells, word: u64) -> Option<NetNode> {
    (word & TAG != NAMED && wire(word).is_none()).then(|| cells.node(word))
}

/// Whether a node has this name, this number of auxiliary ports, and no data.
pub fn is_agent(node: NetNode, name: &str, arity: usize) -> bool {
    node.name == name && node.arity() == arity && node.shape.data == 0
}

impl TreePrinter {
    /// Prints the tree at a word. Each empty wire that ends in an open port must already hold that port's
    /// name, as its index in the manifest.
    pub fn print(&mut self, cells: &mut Cells, word: u64, out: Out) -> Result<(), Refusal> {
        self.worklist.add(Fragment::Tree(word))?;
        while let Some(fragment) = self.worklist.pop() {
            match fragment {
                Fragment::Text(text) => out(text.as_bytes()),
                Fragment::Tree(word) => self.tree(cells, resolve(word), out)?,
                Fragment::Rest(word) => self.rest(cells, resolve(word), out)?,
            }
        }
        Ok(())
    }

    fn tree(&mut self, cells: &mut Cells, mut word: u64, out: Out) -> Result<(), Refusal> {
        let names = program::get().names.length;
        if let Some(cell) = wire(word) {
            word = (names + self.fresh_names) << SHIFT | NAMED;
            self.fresh_names += 1;
            cells.set(cell, word)?;
        }
        // A name's number is an index in the manifest's names if it is below `names`, and is otherwise that
        // of a fresh name.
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

    fn node(&mut self, node: NetNode, out: Out) -> Result<(), Refusal> {
        let (name, arity) = (node.name, node.arity());
        let is_tuple = name.strip_prefix("Tuple").map(str::as_bytes)
            == Some(&[b'0'.wrapping_add(arity as u8)]);
        if let ("int", 0, 1, Some([_, value])) = (name, arity, node.shape.data, node.data().next())
        {
            signed(out, value);
        } else if is_agent(node, "Nil", 0) {
            out(b"[]");
        } else if is_agent(node, "Cons", 2) {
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
                write_data(out, node, false);
                self.worklist.reserve(1 + 2 * arity)?;
                self.worklist.push(Fragment::Text(")"));
                for port in (0..arity).rev() {
                    self.worklist.push(Fragment::Tree(node.port(port)));
                    let is_first = port == 0 && node.shape.data == 0;
                    self.worklist
                        .push(Fragment::Text(if is_first { "" } else { "," }));
                }
            }
        }
        Ok(())
    }

    /// Puts the head and the tail of a `Cons` on the worklist.
    fn element(&mut self, cons: NetNode) -> Result<(), Refusal> {
        self.worklist.add(Fragment::Rest(cons.port(1)))?;
        self.worklist.add(Fragment::Tree(cons.port(0)))
    }

    /// Prints the start of a list's tail.
    fn rest(&mut self, cells: &Cells, word: u64, out: Out) -> Result<(), Refusal> {
        match node(cells, word) {
            Some(nil) if is_agent(nil, "Nil", 0) => out(b"]"),
            Some(cons) if is_agent(cons, "Cons", 2) && self.elements < LONGEST_LIST => {
                out(b",");
                self.elements += 1;
                return self.element(cons);
            }
            Some(cons) if is_agent(cons, "Cons", 2) => out(b",...]"),
            Some(_) => {
                out(b":");
                return self.worklist.add(Fragment::Tree(word));
            }
            None => {
                out(b",");
                self.worklist.add(Fragment::Text("..."))?;
                return self.worklist.add(Fragment::Tree(word));
            }
        }
        self.elements = 0;
        Ok(())
    }
}

/// Writes an agent's name, without any suffix from `@` on.
fn spell(out: Out, name: &str) {
    dotted(
        out,
        name.as_bytes()
            .split(|&byte| byte == b'@')
            .next()
            .unwrap_or_default(),
    );
}

/// Writes a name with `.` for each `·`. Inpla's names may have dots, and the rule language spells those as
/// `·`.
pub fn dotted(out: Out, mut name: &[u8]) {
    while let [first, rest @ ..] = name {
        let after_dot = name.strip_prefix("·".as_bytes());
        out(&[after_dot.map_or(*first, |_| b'.')]);
        name = after_dot.unwrap_or(rest);
    }
}
