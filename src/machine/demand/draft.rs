//! What a rule leaves, before any of it has a cell. So a second rule can still take a node away.

use super::nodes::{NOTHING, Wire};
use crate::ir::Expr;
use crate::net::id::AgentId;
use crate::net::system::Port;

/// An output.
#[derive(Clone, PartialEq)]
pub enum Source {
    Word(Expr),
    /// A node of the draft, by its place, with the output's tag.
    Node(usize, u64),
}

/// A cell of the active pair that stays, for the holder of its other output.
#[derive(Clone)]
pub struct Remnant {
    pub cell: Expr,
    pub size: usize,
    /// The first word that it had.
    pub first: Expr,
}

/// What a port of the active pair was joined to.
pub enum Outer {
    Output(Source),
    /// The input that is waiting for the rule.
    Demand,
    /// Another input, which will find its new word in the remnant.
    Holder(Remnant),
    /// Whatever in the draft holds this output of a node that is gone.
    Drafted(Source),
}

#[derive(Clone)]
pub struct Node {
    pub agent: AgentId,
    pub data: Vec<Expr>,
    pub inputs: Vec<Source>,
}

#[derive(Clone, Default)]
pub struct Draft {
    /// None for one that is gone.
    pub nodes: Vec<Option<Node>>,
    pub bequests: Vec<(Remnant, Source)>,
    /// The outputs that nothing holds.
    pub garbage: Vec<Source>,
    /// What the waiting input gets, or else the new readers.
    pub result: Option<Source>,
    pub readers: Vec<Source>,
}

impl Draft {
    /// Follows the wires that end at the pair's ports. `own` gives an output of the rule's own nodes.
    pub fn join_outwards(
        &mut self,
        wires: &[Wire],
        outer: &[Outer],
        mut own: impl FnMut(Port) -> Source,
    ) {
        let mut renamed = Vec::new();
        for &[output, input] in wires {
            let Some(Port::Interface(port)) = input else {
                continue;
            };
            let source = source(output, outer, &mut own);
            match &outer[port as usize] {
                Outer::Demand => self.result = Some(source),
                Outer::Holder(remnant) => self.bequests.push((remnant.clone(), source)),
                Outer::Drafted(old) => renamed.push((old, source)),
                Outer::Output(_) => unreachable!("a wire ends at an input"),
            }
        }
        for (old, new) in renamed {
            self.sources()
                .filter(|source| *source == old)
                .for_each(|source| *source = new.clone());
        }
    }

    pub fn sources(&mut self) -> impl Iterator<Item = &mut Source> {
        let inputs = self
            .nodes
            .iter_mut()
            .flatten()
            .flat_map(|node| &mut node.inputs);
        let bequeathed = self.bequests.iter_mut().map(|(_, source)| source);
        (inputs.chain(bequeathed).chain(&mut self.garbage)).chain(&mut self.result)
    }
}

/// The output that a wire starts at. An eraser's is nothing.
pub fn source(output: Option<Port>, outer: &[Outer], own: impl FnOnce(Port) -> Source) -> Source {
    match output {
        None => Source::Word(NOTHING.into()),
        Some(Port::Interface(port)) => match &outer[port as usize] {
            Outer::Output(source) => source.clone(),
            _ => unreachable!("a wire starts at an output"),
        },
        Some(port) => own(port),
    }
}

/// For each port of a pair, whether it leads to an output.
pub fn leads_out(outer: &[Outer]) -> Vec<bool> {
    outer
        .iter()
        .map(|port| matches!(port, Outer::Output(_)))
        .collect()
}
