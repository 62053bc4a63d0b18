//! `--trace=dot`: turns a net's equations into nodes and wires for the contract's Graphviz writer.
//!
//! Equations spell a wire as a name that occurs twice, and a graph needs the ports at its two ends. So the
//! port at a name's first occurrence is remembered, and the edge is drawn at the second.

use super::cells::NetNode;
use super::equations::{EquationVisitor, Name, Position};
use super::notation::write_data;
use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::contract::picture::{DotWriter, Emphasis, Endpoint, Vertex};
use crate::contract::text::Out;

/// What a tree of an equation is joined to, or has at its root.
#[derive(Clone, Copy)]
enum End {
    Port(Endpoint),
    /// Whatever is at the other occurrence of the wire's name with this index.
    Wire(usize),
}

/// One graph of a trace, while it is being drawn.
pub struct Picture<'a> {
    graph: DotWriter<'a>,
    /// How many nodes have been declared, which is the number of the next.
    nodes: u64,
    /// The nodes whose ports are being visited. The innermost is last.
    open: Array<Vertex>,
    /// For each wire, what stood at its first occurrence.
    wires: Array<Option<End>>,
    /// The root of the left side of the current equation.
    left: End,
    /// Whether the current equation is the active pair that fires next.
    is_next: bool,
}

impl<'a> Picture<'a> {
    /// If `next` names the rule that fires next, the first equation is that rule's active pair.
    pub fn begin(out: Out<'a>, next: Option<&str>) -> Self {
        let mut graph = DotWriter::begin(out);
        graph.caption(&next.map_or(["no active pair", ""], |rule| ["next: ", rule]));
        Self {
            graph,
            nodes: 0,
            open: Array::default(),
            wires: Array::default(),
            left: End::Port(Endpoint::Interface(0)),
            is_next: next.is_some(),
        }
    }

    pub fn finish(self) {
        self.graph.finish();
    }

    /// Joins the root of a tree to its parent's port, or to the other side of its equation.
    fn attach(&mut self, position: Position, root: End) {
        let parent = match (position, self.open.last()) {
            (Position::Port(port), Some(&parent)) => End::Port(Endpoint::Port(parent, port)),
            (Position::Right, _) => self.left,
            _ => {
                self.left = root;
                return;
            }
        };
        self.join(parent, root);
    }

    /// Draws the edge between two ends, once the ports at both are known.
    fn join(&mut self, tail: End, head: End) {
        match (tail, head) {
            (End::Wire(wire), end) | (end, End::Wire(wire)) => {
                if let Some(other) = self.wires[wire].replace(end) {
                    self.join(other, end);
                }
            }
            (End::Port(tail), End::Port(head)) => {
                let emphasis = match tail.is_principal() && head.is_principal() {
                    true if self.is_next && self.open.is_empty() => Emphasis::ThickRed,
                    true => Emphasis::Red,
                    false => Emphasis::Plain,
                };
                self.graph.wire([tail, head], emphasis);
            }
        }
    }
}

impl EquationVisitor for Picture<'_> {
    fn name(&mut self, position: Position, name: Name) -> Result<(), Refusal> {
        let root = match name {
            Name::Port { index, text } => {
                self.graph.interface_port(index, text);
                End::Port(Endpoint::Interface(index))
            }
            Name::Wire { index, .. } => {
                (self.wires.len()..=index as usize).try_for_each(|_| self.wires.add(None))?;
                End::Wire(index as usize)
            }
        };
        self.attach(position, root);
        Ok(())
    }

    fn node(&mut self, position: Position, node: NetNode) -> Result<(), Refusal> {
        let vertex = Vertex {
            number: self.nodes,
            // Only the equation of an active pair has a node on its left.
            is_inverted: (self.open.last())
                .map_or(matches!(position, Position::Left), |it| it.is_inverted),
            is_amb: node.name == "amb",
        };
        self.nodes += 1;
        let data: &dyn Fn(Out) = &|out| write_data(out, node, true);
        let data = (node.shape.data != 0).then_some(data);
        self.graph.node(vertex, node.name, node.arity(), data);
        self.attach(position, End::Port(Endpoint::Principal(vertex)));
        match node.arity() {
            0 => Ok(()),
            _ => self.open.add(vertex),
        }
    }

    fn end_node(&mut self) {
        self.open.pop();
    }

    fn end_equation(&mut self) {
        self.is_next = false;
    }
}
