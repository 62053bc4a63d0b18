//! Writes a net's equations in the rule language, such as `out = \s(\z);`. There the port `out` is joined to
//! an agent `s`, which has an agent `z` on its auxiliary port. An agent's data follow its name, as in
//! `\int_{1}`.

use super::cells::NetNode;
use super::equations::{EquationVisitor, Name, Position, text};
use crate::base::memory::Refusal;
use crate::contract::abi::net::Type;
use crate::contract::abi::{readback, token};
use crate::contract::text::{Out, decimal};

/// The visitor that writes equations as text.
pub struct Notation<'a> {
    out: Out<'a>,
    is_trace: bool,
}

impl<'a> Notation<'a> {
    pub fn new(out: Out<'a>, is_trace: bool) -> Self {
        Self { out, is_trace }
    }

    /// Writes the comment that starts each net of a trace. `next` names the rule that fires next, if one
    /// does.
    pub fn heading(&mut self, next: Option<&str>) {
        let start = next.map_or("// no active pair", |_| "// next: ");
        for piece in [start, next.unwrap_or(""), "\n"] {
            (self.out)(piece.as_bytes());
        }
    }

    /// Writes the punctuation that comes before a tree.
    fn before(&mut self, position: Position) {
        (self.out)(match position {
            Position::Left => b"",
            Position::Right => b" = ",
            Position::Port(0) => b"(",
            Position::Port(_) => b", ",
        });
    }
}

impl EquationVisitor for Notation<'_> {
    fn name(&mut self, position: Position, name: Name) -> Result<(), Refusal> {
        self.before(position);
        match name {
            Name::Port { text, .. } => (self.out)(text.as_bytes()),
            Name::Wire { number, .. } => {
                (self.out)(b"w");
                decimal(self.out, number);
            }
        }
        Ok(())
    }

    fn node(&mut self, position: Position, node: NetNode) -> Result<(), Refusal> {
        self.before(position);
        (self.out)(b"\\");
        (self.out)(node.name.as_bytes());
        if node.shape.data != 0 {
            (self.out)(b"_{");
            write_data(self.out, node, self.is_trace);
            (self.out)(b"}");
        }
        Ok(())
    }

    fn end_node(&mut self) {
        (self.out)(b")");
    }

    fn end_equation(&mut self) {
        (self.out)(b";\n");
    }
}

/// Writes a node's data, with commas between. A read-back term or context is written as just `term` or
/// `context`, except that a trace spells out a free variable, and the empty context, whose value is 0.
pub fn write_data(out: Out, node: NetNode, is_trace: bool) {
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

/// Writes a word as a signed integer.
pub fn signed(out: Out, number: u64) {
    if (number as i64) < 0 {
        out(b"-");
    }
    decimal(out, (number as i64).unsigned_abs());
}

/// Writes the name with this index in the manifest, as a string in quotes.
fn string(out: Out, name: u64) {
    out(b"\"");
    for byte in text(name).bytes() {
        out(if b"\"\\".contains(&byte) { b"\\" } else { b"" });
        out(&[byte]);
    }
    out(b"\"");
}
