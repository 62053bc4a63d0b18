//! The body of a rule that has fired, as virtual nodes that have no cells yet.
//!
//! [`rules`](super::rules) makes a draft, and [`materialise`](super::materialise) builds it. In between,
//! [`fusion`](super::fusion) can apply a second rule that takes a node away, at no cost at run time.
//!
//! Each port is an input or an output. An input *holds* the word of the output that it is joined to, and is
//! that output's *holder*. A rule fires because one output of its *operator*, the agent whose principal port
//! is an input, is *demanded*. A *reader* is an operator with no output, which writes the result.

use index_vec::IndexVec;

use super::representation::{DirectedWire, NOTHING};
use crate::ir::Expr;
use crate::net::id::{AgentId, NodeId};
use crate::net::system::Port;

/// An output that something in a draft holds.
#[derive(Clone, PartialEq)]
pub enum DraftOutput {
    /// The word of an output that is in memory already.
    Word(Expr),
    /// A node of the draft, and the tag of one of its outputs.
    Node(NodeId, u64),
}

/// The cell of a consumed node that had two outputs. It stays, as an indirection for the holder of the
/// output that was not demanded.
#[derive(Clone)]
pub struct Remnant {
    pub cell: Expr,
    /// In words.
    pub size: usize,
    /// The first word that the cell had, whose flag `ORPHAN` is set if that holder has been erased.
    pub first: Expr,
}

/// What an auxiliary port of the active pair was joined to.
pub enum Neighbour {
    /// The port is an input, and held this output.
    Output(DraftOutput),
    /// The port is the demanded output, whose holder waits on the stack.
    Demand,
    /// The port is another output, whose holder will find its new word in the remnant.
    Holder(Remnant),
    /// The port is this output of a virtual node that fusion has removed. Its holder is in the draft.
    Drafted(DraftOutput),
}

/// A virtual node.
#[derive(Clone)]
pub struct BodyNode {
    pub agent: AgentId,
    pub data: Vec<Expr>,
    /// What each of its inputs holds, in the order of its cell.
    pub inputs: Vec<DraftOutput>,
}

/// All that a rule leaves to be built, stored, erased and returned.
#[derive(Clone, Default)]
pub struct BodyDraft {
    /// The nodes of the rule's body. One that fusion has removed is `None`.
    pub nodes: IndexVec<NodeId, Option<BodyNode>>,
    /// Each remnant, with the output that it is to forward to.
    pub forwards: Vec<(Remnant, DraftOutput)>,
    /// The outputs that nothing holds.
    pub garbage: Vec<DraftOutput>,
    /// What the waiting operator gets. A reader's rule has no result.
    pub result: Option<DraftOutput>,
    /// The new readers of a reader's rule, from left to right.
    pub readers: Vec<DraftOutput>,
}

impl BodyDraft {
    /// Records the connections of a rule's body that end at an output of the active pair. `neighbours` has an
    /// element for each port of the body's interface. `own` translates an output of one of the body's nodes.
    pub fn join_outwards(
        &mut self,
        wires: &[DirectedWire],
        neighbours: &[Neighbour],
        mut own: impl FnMut(Port) -> DraftOutput,
    ) {
        // Each output of a node that fusion has removed, with the output that takes its place.
        let mut renamed = Vec::new();
        for &[output, input] in wires {
            let Some(Port::Interface(port)) = input else {
                continue;
            };
            let source = source(output, neighbours, &mut own);
            match &neighbours[port as usize] {
                Neighbour::Demand => self.result = Some(source),
                Neighbour::Holder(remnant) => self.forwards.push((remnant.clone(), source)),
                Neighbour::Drafted(old) => renamed.push((old, source)),
                Neighbour::Output(_) => unreachable!("a wire ends at an input"),
            }
        }
        for (old, new) in renamed {
            self.outputs()
                .filter(|source| *source == old)
                .for_each(|source| *source = new.clone());
        }
    }

    /// Every output that the draft holds, except its readers.
    pub fn outputs(&mut self) -> impl Iterator<Item = &mut DraftOutput> {
        let inputs = self
            .nodes
            .iter_mut()
            .flatten()
            .flat_map(|node| &mut node.inputs);
        let forwarded = self.forwards.iter_mut().map(|(_, source)| source);
        (inputs.chain(forwarded).chain(&mut self.garbage)).chain(&mut self.result)
    }
}

/// The output that a connection starts at, which for an eraser is [`NOTHING`]. `own` translates an output
/// of one of the body's nodes.
pub fn source(
    output: Option<Port>,
    neighbours: &[Neighbour],
    own: impl FnOnce(Port) -> DraftOutput,
) -> DraftOutput {
    match output {
        None => DraftOutput::Word(NOTHING.into()),
        Some(Port::Interface(port)) => match &neighbours[port as usize] {
            Neighbour::Output(source) => source.clone(),
            _ => unreachable!("a wire starts at an output"),
        },
        Some(port) => own(port),
    }
}

/// For each auxiliary port of an active pair, whether it is joined to an output, and so is itself an input.
pub fn leads_out(neighbours: &[Neighbour]) -> Vec<bool> {
    neighbours
        .iter()
        .map(|port| matches!(port, Neighbour::Output(_)))
        .collect()
}
