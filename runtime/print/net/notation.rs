//! Equations in INC's notation.

use super::cells::{Node, Out, decimal, signed};
use super::equations::{Name, Place, Style, text};
use crate::base::memory::Refusal;
use crate::contract::abi::net::Type;
use crate::contract::abi::{readback, token};

pub struct Notation<'a> {
    out: Out<'a>,
    is_trace: bool,
}

impl<'a> Notation<'a> {
    pub fn new(out: Out<'a>, is_trace: bool) -> Self {
        Self { out, is_trace }
    }

    /// The comment that starts a net of a trace.
    pub fn heading(&mut self, next: Option<&str>) {
        let start = next.map_or("// no active pair", |_| "// next: ");
        for piece in [start, next.unwrap_or(""), "\n"] {
            (self.out)(piece.as_bytes());
        }
    }

    fn before(&mut self, place: Place) {
        (self.out)(match place {
            Place::Left => b"",
            Place::Right => b" = ",
            Place::Port(0) => b"(",
            Place::Port(_) => b", ",
        });
    }
}

impl Style for Notation<'_> {
    fn name(&mut self, place: Place, name: Name) -> Result<(), Refusal> {
        self.before(place);
        match name {
            Name::Port(_, text) => (self.out)(text.as_bytes()),
            Name::Wire(number, _) => {
                (self.out)(b"w");
                decimal(self.out, number);
            }
        }
        Ok(())
    }

    fn node(&mut self, place: Place, node: Node) -> Result<(), Refusal> {
        self.before(place);
        (self.out)(b"\\");
        (self.out)(node.name.as_bytes());
        if node.shape.data != 0 {
            (self.out)(b"_{");
            data(self.out, node, self.is_trace);
            (self.out)(b"}");
        }
        Ok(())
    }

    fn close(&mut self) {
        (self.out)(b")");
    }

    fn end(&mut self) {
        (self.out)(b";\n");
    }
}

/// Writes a node's data, with commas between. Only a trace spells out the simplest terms and contexts.
pub fn data(out: Out, node: Node, is_trace: bool) {
    for (index, [kind, value]) in node.data().enumerate() {
        if index != 0 {
            out(b", ");
        }
        if kind == Type::Integer as u64 {
            signed(out, value);
        } else if kind == Type::Name as u64 {
            string(out, value);
        } else if kind == Type::Context as u64 {
            out(if is_trace && value == 0 {
                b"hole"
            } else {
                b"context"
            });
        } else if is_trace && value & readback::KIND == token::FREE {
            out(b"free(");
            string(out, value >> token::SHIFT);
            out(b")");
        } else {
            out(b"term");
        }
    }
}

fn string(out: Out, name: u64) {
    out(b"\"");
    for byte in text(name).bytes() {
        out(if b"\"\\".contains(&byte) { b"\\" } else { b"" });
        out(&[byte]);
    }
    out(b"\"");
}
