//! The words and cells of a directed net.
//!
//! An input holds the word of the output that it is joined to, and nothing points the other way.
//! Each output of an agent has a tag: a value's principal port first, then the auxiliary ones. A
//! cell holds inputs, an operator's principal port first, and then data. If the agent has two
//! outputs, the cell outlives whichever goes first, and its first word has a flag that says so.

pub use crate::contract::abi::demand::{FIRED, ORPHAN};
use index_vec::IndexVec;

use crate::contract::abi::net::TAG;
use crate::contract::manifest::{Output, Shape};
use crate::ir::{Expr, Image, Word};
use crate::machine::firing::is_large;
use crate::machine::layout::{LABEL, LABEL_SHIFT, Layout, constant};
use crate::net::action::{self, Type};
use crate::net::id::{AgentId, NodeId};
use crate::net::system::{Agent, Form, Net, Port, Role, Rule, System};
use crate::net::wiring::connections;

/// The word of an input that nothing will reach.
pub const NOTHING: u64 = 0;

/// What a tag stands for.
#[derive(Clone, Copy)]
pub enum Kind {
    Nothing,
    /// A value's principal port.
    Value(AgentId),
    /// A value's auxiliary output.
    Variable(AgentId),
    /// An operator's output, by its place among them. A reader has one such tag too.
    Output(AgentId, usize),
}

/// A wire, from its output to its input. An eraser is `None`.
pub type Wire = [Option<Port>; 2];

pub struct Nodes<'a> {
    pub system: &'a System,
    pub layouts: IndexVec<AgentId, Layout>,
    /// For each tag.
    pub kinds: Vec<Kind>,
    has_labels: bool,
}

/// Whether every integer is a label: the one datum of an agent with a cell, small in each first net,
/// and only copied and compared by the rules.
fn has_only_labels(system: &System, layouts: &IndexVec<AgentId, Layout>) -> bool {
    let is_numbered = |agent: &Agent| agent.data.contains(&Type::Integer);
    let labels = |net: &Net, is_label: fn(&action::Expr) -> bool| {
        let mut numbered = net
            .node_ids()
            .filter(|&node| is_numbered(&system.agents[net.agent(node)]));
        numbered.all(|node| net.data(node).iter().all(is_label))
    };
    let is_small =
        |datum: &action::Expr| constant(datum).is_some_and(|value| value <= LABEL >> LABEL_SHIFT);
    let only_copies = |rule: &Rule| {
        let is_copy = |datum: &action::Expr| matches!(datum, action::Expr::Variable(_));
        rule.form == Form::Pair
            && !is_large(rule)
            && rule.action.only_compares()
            && labels(&rule.body, is_copy)
    };
    let mut agents = system
        .agents
        .iter()
        .zip(layouts)
        .filter(|(agent, _)| is_numbered(agent));
    agents.all(|(agent, layout)| agent.data.len() == 1 && layout.ports > 0 && layout.size > 0)
        && system.rules.iter().all(only_copies)
        && system.nets.iter().all(|net| labels(net, is_small))
}

/// Whether the first word of the agent's cell has flags.
pub fn has_flags(agent: &Agent) -> bool {
    agent.outputs.len() + usize::from(agent.role == Some(Role::Value)) == 2
}

/// The word of a cell that holds an auxiliary input, or that would hold the next.
pub fn slot(agent: &Agent, port: usize) -> usize {
    let outputs = agent.outputs.iter().filter(|&&output| output < port);
    usize::from(agent.role == Some(Role::Operator)) + port - outputs.count()
}

impl<'a> Nodes<'a> {
    pub fn new(system: &'a System) -> Self {
        let (mut kinds, mut layouts) = (vec![Kind::Nothing], IndexVec::new());
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            let mut layout = Layout::new(agent, kinds.len() as u64, slot(agent, agent.arity));
            let outputs = agent.outputs.len();
            match agent.role {
                Some(Role::Value) => {
                    kinds.extend(&[Kind::Value(id), Kind::Variable(id)][..=outputs]);
                }
                Some(Role::Operator) => {
                    kinds.extend((0..outputs.max(1)).map(|output| Kind::Output(id, output)));
                }
                Some(Role::Eraser) | None => layout.size = 0,
            }
            layouts.push(layout);
        }
        // The eraser has a tag for each input of a cell but the first.
        let links = layouts
            .iter()
            .filter(|it| it.size > 0)
            .map(|it| it.ports.saturating_sub(1));
        let has_labels = kinds.len() + links.sum::<usize>() <= 1 << LABEL_SHIFT
            && has_only_labels(system, &layouts);
        for (layout, agent) in layouts.iter_mut().zip(&system.agents) {
            if has_labels && agent.data == [Type::Integer] {
                (layout.size, layout.is_labelled) = (layout.ports, true);
            }
        }
        Self {
            system,
            layouts,
            kinds,
            has_labels,
        }
    }

    /// The bits of a word that hold its tag.
    pub fn tag_mask(&self) -> u64 {
        if self.has_labels {
            (1 << LABEL_SHIFT) - 1
        } else {
            TAG
        }
    }

    pub fn tag_of(&self, word: &Expr) -> Expr {
        word & self.tag_mask()
    }

    /// For each tag, its cell.
    pub fn shapes(&self) -> Vec<Shape> {
        let agents = &self.system.agents;
        let shape = |&kind| {
            let (id, output) = match kind {
                Kind::Nothing => {
                    return Shape {
                        output: Output::Principal,
                        size: 0,
                        inputs: 0,
                    };
                }
                Kind::Value(id) => (id, Output::Principal),
                Kind::Variable(id) => (id, Output::Variable),
                Kind::Output(id, _) if agents[id].is_reader() => (id, Output::Reader),
                Kind::Output(id, _) => (id, Output::Auxiliary),
            };
            let Layout { size, ports, .. } = self.layouts[id];
            Shape {
                output,
                size: size as u64,
                inputs: ports as u64,
            }
        };
        self.kinds.iter().map(shape).collect()
    }

    /// What each tag is called in a message.
    pub fn names(&self) -> Vec<String> {
        let name = |agent: AgentId| format!("\\{}", self.system.agents[agent].name);
        let describe = |&kind| match kind {
            Kind::Nothing => "a wire that leads nowhere".to_owned(),
            Kind::Value(agent) | Kind::Output(agent, _) => name(agent),
            Kind::Variable(agent) => format!("an auxiliary port of {}", name(agent)),
        };
        self.kinds.iter().map(describe).collect()
    }

    /// The wires of a net, given which ports of its interface lead to outputs.
    pub fn wires(&self, net: &Net, interface: &[bool]) -> Vec<Wire> {
        let orient = |ports: [Port; 2]| {
            let mut wire = [None; 2];
            for port in ports {
                if let Some(is_output) = self.system.is_output(net, interface, port) {
                    wire[usize::from(!is_output)] = Some(port);
                }
            }
            wire
        };
        connections(net).into_iter().map(orient).collect()
    }

    /// The node of an output, and the output's tag.
    pub fn output(&self, net: &Net, port: Port) -> (NodeId, u64) {
        match port {
            Port::Principal(node) => (node, self.layouts[net.agent(node)].tag),
            Port::Auxiliary(node, port) => (node, self.output_tag(net.agent(node), port as usize)),
            Port::Interface(_) => unreachable!("the port is a node's"),
        }
    }

    /// The tag of an auxiliary output.
    pub fn output_tag(&self, id: AgentId, port: usize) -> u64 {
        let agent = &self.system.agents[id];
        let earlier = agent
            .outputs
            .iter()
            .filter(|&&output| output < port)
            .count();
        self.layouts[id].tag + u64::from(agent.role == Some(Role::Value)) + earlier as u64
    }

    /// The node of an input, and the word of its cell that holds it.
    pub fn input(&self, net: &Net, port: Port) -> (NodeId, usize) {
        match port {
            Port::Principal(node) => (node, 0),
            Port::Auxiliary(node, port) => (
                node,
                slot(&self.system.agents[net.agent(node)], port as usize),
            ),
            Port::Interface(_) => unreachable!("the port is a node's"),
        }
    }

    /// The readers of a net, from left to right.
    pub fn readers(&self, net: &Net) -> Vec<NodeId> {
        let is_reader = |&node: &NodeId| self.system.agents[net.agent(node)].is_reader();
        net.node_ids().filter(is_reader).collect()
    }

    /// Adds a first net to the image, and gives its reader's word.
    pub fn first_net(&self, image: &mut Image, net: &Net) -> Word {
        image.nets.push(image.end());
        let layout = |node| self.layouts[net.agent(node)];
        let place = |node| layout(node).place(image, net, node);
        let places: IndexVec<NodeId, u64> = net.node_ids().map(place).collect();
        let label = |node| {
            net.data(node)
                .first()
                .and_then(constant)
                .filter(|_| layout(node).is_labelled)
        };
        let word = |(node, tag)| {
            layout(node).word(places[node], tag | label(node).unwrap_or(0) << LABEL_SHIFT)
        };
        let mut orphans = Vec::new();
        for wire in self.wires(net, &[]) {
            match wire {
                [Some(output), Some(input)] => {
                    let (node, slot) = self.input(net, input);
                    let offset = places[node] + slot as u64 * 8;
                    image.set(offset, word(self.output(net, output)));
                }
                [Some(Port::Auxiliary(node, _)), None] => orphans.push(node),
                // An input holds `NOTHING` already, and what nothing holds is never reached.
                _ => {}
            }
        }
        for node in orphans {
            image.words[places[node] as usize / 8] |= ORPHAN;
        }
        word(self.output(net, Port::Principal(self.readers(net)[0])))
    }
}
