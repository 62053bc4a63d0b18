//! Equations as the nodes and edges of a Graphviz graph.

use super::cells::{Node, Out, decimal};
use super::equations::{Name, Place, Style};
use super::notation::data;
use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::contract::picture::{ACTIVE, PORT, THICK, escape, symbol};

/// An end of an edge. Nodes and ports go by their numbers.
#[derive(Clone, Copy)]
enum End {
    Interface(u64),
    Principal(u64),
    Auxiliary(u64, usize),
    /// Whatever is at the other end of a wire.
    Wire(usize),
}

pub struct Picture<'a> {
    out: Out<'a>,
    nodes: u64,
    /// The nodes whose ports are being given, each with whether it is an `amb`.
    open: Array<(u64, bool)>,
    /// For each wire, the end that has been seen.
    wires: Array<Option<End>>,
    /// The left side of the equation in hand, and whether that is the pair to fire next.
    left: End,
    is_next: bool,
}

impl<'a> Picture<'a> {
    /// The first equation is the pair of the rule that is `next`.
    pub fn new(out: Out<'a>, next: Option<&str>) -> Self {
        out(b"  fontname=\"sans-serif\"; label=\"");
        label(out, next.map_or("no active pair", |_| "next: ").as_bytes());
        label(out, next.unwrap_or("").as_bytes());
        out(b"\";\n");
        Self {
            out,
            nodes: 0,
            open: Array::default(),
            wires: Array::default(),
            left: End::Interface(0),
            is_next: next.is_some(),
        }
    }

    fn write(&mut self, pieces: &[&str]) {
        pieces.iter().for_each(|piece| (self.out)(piece.as_bytes()));
    }

    /// Joins the top of a tree to what it stands on.
    fn stand(&mut self, place: Place, end: End) {
        match (place, self.open.last()) {
            (Place::Port(0), Some(&(node, true))) => self.join(End::Principal(node), end),
            (Place::Port(port), Some(&(node, _))) => self.join(End::Auxiliary(node, port), end),
            (Place::Right, _) => self.join(self.left, end),
            _ => self.left = end,
        }
    }

    fn join(&mut self, tail: End, head: End) {
        if let (End::Wire(wire), end) | (end, End::Wire(wire)) = (tail, head) {
            if let Some(other) = self.wires[wire].replace(end) {
                self.join(other, end);
            }
            return;
        }
        self.write(&["  "]);
        self.identifier(tail);
        self.write(&[" -- "]);
        self.identifier(head);
        for (end, side, before) in [(tail, "tail", " ["), (head, "head", ", ")] {
            let arrow = if let End::Principal(_) = end {
                "=dot"
            } else {
                "=none"
            };
            self.write(&[before, "arrow", side, arrow]);
            if let End::Auxiliary(_, port) = end {
                self.write(&[", ", side, "label="]);
                decimal(self.out, port as u64 + 1);
            }
        }
        if let (End::Principal(_), End::Principal(_)) = (tail, head) {
            self.write(&[", ", ACTIVE]);
            if self.is_next && self.open.is_empty() {
                self.write(&[", ", THICK]);
            }
        }
        self.write(&["];\n"]);
    }

    fn identifier(&mut self, end: End) {
        let (letter, number) = match end {
            End::Interface(port) => ("i", port),
            End::Principal(node) | End::Auxiliary(node, _) => ("n", node),
            End::Wire(wire) => ("w", wire as u64),
        };
        self.write(&[letter]);
        decimal(self.out, number);
    }

    /// Declares a vertex, up to the end of its label's first line.
    fn declare(&mut self, end: End, text: &str) {
        self.write(&["  "]);
        self.identifier(end);
        self.write(&[" [label=\""]);
        label(self.out, text.as_bytes());
    }
}

impl Style for Picture<'_> {
    fn name(&mut self, place: Place, name: Name) -> Result<(), Refusal> {
        let end = match name {
            Name::Port(port, text) => {
                self.declare(End::Interface(port), text);
                self.write(&["\", ", PORT, "];\n"]);
                End::Interface(port)
            }
            Name::Wire(_, wire) => {
                (self.wires.len()..=wire as usize).try_for_each(|_| self.wires.add(None))?;
                End::Wire(wire as usize)
            }
        };
        self.stand(place, end);
        Ok(())
    }

    fn node(&mut self, place: Place, node: Node) -> Result<(), Refusal> {
        let number = self.nodes;
        self.nodes += 1;
        self.declare(End::Principal(number), symbol(node.name));
        if node.shape.data != 0 {
            self.write(&["\\n"]);
            data(&mut |bytes| label(self.out, bytes), node, true);
            self.write(&["\", shape=ellipse];\n"]);
        } else {
            self.write(&["\"];\n"]);
        }
        self.stand(place, End::Principal(number));
        match node.arity() {
            0 => Ok(()),
            _ => self.open.add((number, node.name == "amb")),
        }
    }

    fn close(&mut self) {
        self.open.pop();
    }

    fn end(&mut self) {
        self.is_next = false;
    }
}

/// Writes text within a label.
fn label(out: Out, text: &[u8]) {
    for byte in text {
        out(escape(char::from(*byte)).map_or(core::slice::from_ref(byte), str::as_bytes));
    }
}
