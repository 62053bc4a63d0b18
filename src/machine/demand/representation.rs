//! How the demand machine stores a net: as a graph of one-way pointers.
//!
//! Each port is an input or an output. The principal port of a *value* is an output, and that of an
//! *operator* is an input. A *reader* is an operator with no output, which writes the result.
//!
//! An input holds the word of the output that it is joined to, and is called that output's **holder**.
//! Nothing points the other way, so there are no wires. Each output of an agent has a tag: a value's
//! principal port first, then the auxiliary outputs. A cell holds the inputs, an operator's principal port
//! first, and then the data. The index of an input in its cell is its **slot**.
//!
//! An agent with two outputs, such as a fan or an abstraction, has two holders, and its cell must last
//! until both are done with it. Two flags in the cell's first word keep track of that:
//!
//! - [`FIRED`]: the node has been consumed through one output. The cell is now an indirection, and the rest
//!   of its first word is what the other output stands for.
//! - [`ORPHAN`]: the holder of an auxiliary output has been erased, so nothing will come for that output.

use index_vec::IndexVec;

pub use crate::contract::abi::demand::{FIRED, ORPHAN};
use crate::contract::abi::net::TAG;
use crate::contract::manifest::{Output, Shape};
use crate::ir::{Expr, Image, Word};
use crate::machine::firing::is_large;
use crate::machine::layout::{AgentLayout, LABEL, LABEL_SHIFT, constant};
use crate::net::action::{self, Type};
use crate::net::id::{AgentId, NodeId};
use crate::net::system::{Agent, Net, Port, Role, Rule, RuleForm, System};
use crate::net::wiring::connections;

/// The word in an input that is joined to no output. It is 0, so cells in the image start out with it.
pub const NOTHING: u64 = 0;

/// What a tag stands for.
#[derive(Clone, Copy)]
pub enum TagKind {
    /// The tag of [`NOTHING`].
    Nothing,
    /// A value's principal port.
    Value(AgentId),
    /// A value's auxiliary output, such as the variable of an abstraction.
    Variable(AgentId),
    /// An operator's output, by its index among the outputs. A reader has no output, but has one such tag.
    Output(AgentId, usize),
}

/// A connection of a net, as its output and then its input. An end is `None` if it has an eraser, the agent
/// that stands on an unused port.
pub type DirectedWire = [Option<Port>; 2];

/// The tags and the layouts of a directed system's agents.
pub struct Representation<'a> {
    pub system: &'a System,
    pub layouts: IndexVec<AgentId, AgentLayout>,
    /// What each tag stands for.
    pub kinds: Vec<TagKind>,
    /// Whether the system's integers are [labels](crate::machine::layout), which leaves fewer bits for a
    /// tag.
    has_labels: bool,
}

/// Whether every integer can be a label, and so lie in its node's word. It must be the one datum of an agent
/// with a cell, small in each first net, and only copied and compared by the rules.
fn has_only_labels(system: &System, layouts: &IndexVec<AgentId, AgentLayout>) -> bool {
    let is_numbered = |agent: &Agent| agent.data.contains(&Type::Integer);
    let labels = |net: &Net, is_label: fn(&action::ActionExpr) -> bool| {
        let mut numbered = net
            .node_ids()
            .filter(|&node| is_numbered(&system.agents[net.agent(node)]));
        numbered.all(|node| net.data(node).iter().all(is_label))
    };
    let is_small = |datum: &action::ActionExpr| {
        constant(datum).is_some_and(|value| value <= LABEL >> LABEL_SHIFT)
    };
    let only_copies = |rule: &Rule| {
        let is_copy = |datum: &action::ActionExpr| matches!(datum, action::ActionExpr::Variable(_));
        rule.form == RuleForm::Pair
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

/// Whether the agent has two outputs, so that the first word of its cell has the flags.
pub fn has_flags(agent: &Agent) -> bool {
    agent.outputs.len() + usize::from(agent.role == Some(Role::Value)) == 2
}

/// The slot of the auxiliary input `port`. If `port` is the agent's arity, the result is the number of slots.
pub fn slot(agent: &Agent, port: usize) -> usize {
    let outputs = agent.outputs.iter().filter(|&&output| output < port);
    usize::from(agent.role == Some(Role::Operator)) + port - outputs.count()
}

impl<'a> Representation<'a> {
    pub fn new(system: &'a System) -> Self {
        let (mut kinds, mut layouts) = (vec![TagKind::Nothing], IndexVec::new());
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            let mut layout = AgentLayout::new(agent, kinds.len() as u64, slot(agent, agent.arity));
            let outputs = agent.outputs.len();
            match agent.role {
                Some(Role::Value) => {
                    // A value has at most one auxiliary output.
                    kinds.extend(&[TagKind::Value(id), TagKind::Variable(id)][..=outputs]);
                }
                Some(Role::Operator) => {
                    kinds.extend((0..outputs.max(1)).map(|output| TagKind::Output(id, output)));
                }
                Some(Role::Eraser) | None => layout.size = 0,
            }
            layouts.push(layout);
        }
        // The eraser's helper needs a tag for each slot of a cell but the first, and those must fit too.
        let links = layouts
            .iter()
            .filter(|layout| layout.size > 0)
            .map(|layout| layout.ports.saturating_sub(1));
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

    /// For each tag, the shape of its cell, by which the runtime's collector traces the heap.
    pub fn shapes(&self) -> Vec<Shape> {
        let agents = &self.system.agents;
        let shape = |&kind| {
            let (id, output) = match kind {
                TagKind::Nothing => {
                    return Shape {
                        output: Output::Principal,
                        size: 0,
                        inputs: 0,
                    };
                }
                TagKind::Value(id) => (id, Output::Principal),
                TagKind::Variable(id) => (id, Output::Variable),
                TagKind::Output(id, _) if agents[id].is_reader() => (id, Output::Reader),
                TagKind::Output(id, _) => (id, Output::Auxiliary),
            };
            let AgentLayout { size, ports, .. } = self.layouts[id];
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
            TagKind::Nothing => "a wire that leads nowhere".to_owned(),
            TagKind::Value(agent) | TagKind::Output(agent, _) => name(agent),
            TagKind::Variable(agent) => format!("an auxiliary port of {}", name(agent)),
        };
        self.kinds.iter().map(describe).collect()
    }

    /// The connections of a net. `interface[i]` is true if port `i` of its interface leads to an output.
    pub fn wires(&self, net: &Net, interface: &[bool]) -> Vec<DirectedWire> {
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

    /// The node of an input, and the input's slot.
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

    /// Adds a first net to the image, and returns its reader's word.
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
        // The nodes with an auxiliary output that is erased. Their flag is set last, as it shares a word with
        // slot 0.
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
