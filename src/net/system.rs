//! A checked interaction system: agents, rules and first nets.

use std::ops::Range;

use index_vec::IndexVec;

use super::action::{Action, Expr, Type};
use super::id::{AgentId, NodeId, VariableId, WireId};

/// The built-in agent. Its ports are its second principal port, the port that receives the first
/// agent to arrive, and the port that the other principal port is then joined to.
pub const AMB: AgentId = AgentId::from_raw_unchecked(0);

#[derive(Debug)]
pub struct System {
    pub agents: IndexVec<AgentId, Agent>,
    /// In the order in which they are tried.
    pub rules: Vec<Rule>,
    /// One for each job. With commands, they are the stages of one job.
    pub nets: Vec<Net>,
    /// For each net, what is done once it is reduced. It is empty if the source has no command.
    pub commands: Vec<Vec<Command>>,
    /// The strings that data refer to.
    pub names: Vec<String>,
}

/// A question about the ports that the nets so far have left open.
#[derive(Debug)]
pub struct Command {
    pub verb: Verb,
    pub ports: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    /// Prints the trees on some ports, or on all.
    Show,
    /// Prints a unary number in decimal.
    Count,
    /// Discards some ports with their trees, or all.
    Free,
    /// Only ends the net.
    Reduce,
}

impl Verb {
    pub const ALL: [Verb; 4] = [Verb::Show, Verb::Count, Verb::Free, Verb::Reduce];

    pub fn word(self) -> &'static str {
        match self {
            Verb::Show => "show",
            Verb::Count => "count",
            Verb::Free => "free",
            Verb::Reduce => "reduce",
        }
    }
}

impl System {
    /// Whether the ports have directions, so that nets are reduced on demand.
    pub fn is_directed(&self) -> bool {
        self.agents.iter().any(|agent| agent.role.is_some())
    }

    /// Whether a port of a directed net is an output, given that for the ports of its interface.
    /// An eraser's port has no direction.
    pub fn is_output(&self, net: &Net, interface: &[bool], port: Port) -> Option<bool> {
        match port {
            Port::Interface(index) => Some(interface[index as usize]),
            Port::Principal(node) => match self.agents[net.agent(node)].role? {
                Role::Eraser => None,
                role => Some(role == Role::Value),
            },
            Port::Auxiliary(node, index) => Some(
                self.agents[net.agent(node)]
                    .outputs
                    .contains(&(index as usize)),
            ),
        }
    }

    pub fn agent_ids(&self) -> impl Iterator<Item = AgentId> + use<> {
        (0..self.agents.len()).map(AgentId::new)
    }

    /// The agent that one of mlcc's own rule files gives this name.
    pub fn agent(&self, name: &str) -> AgentId {
        let found = self.agents.iter().position(|agent| agent.name == name);
        AgentId::new(found.expect("the rule file has the agent"))
    }
}

#[derive(Debug)]
pub struct Agent {
    pub name: String,
    /// The number of auxiliary ports.
    pub arity: usize,
    pub data: Vec<Type>,
    pub role: Option<Role>,
    /// In a directed system, which auxiliary ports are outputs, in ascending order.
    pub outputs: Vec<usize>,
}

impl Agent {
    pub fn new(name: &str, arity: usize) -> Self {
        Self {
            name: name.to_owned(),
            arity,
            data: Vec::new(),
            role: None,
            outputs: Vec::new(),
        }
    }

    pub fn is_reader(&self) -> bool {
        self.role == Some(Role::Operator) && self.outputs.is_empty()
    }
}

/// What an agent of a directed system is declared to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its principal port is an output.
    Value,
    /// Its principal port is an input.
    Operator,
    /// It stands on a port of either direction that is not used.
    Eraser,
}

impl Role {
    /// The keyword that starts a declaration.
    pub fn word(self) -> &'static str {
        match self {
            Role::Value => "value",
            Role::Operator => "operator",
            Role::Eraser => "eraser",
        }
    }

    /// The role whose keyword this is.
    pub fn spelled(word: &str) -> Option<Role> {
        let roles = [Role::Value, Role::Operator, Role::Eraser];
        roles.into_iter().find(|role| role.word() == word)
    }
}

#[derive(Debug)]
pub struct Rule {
    pub name: String,
    pub form: Form,
    pub sides: [Side; 2],
    pub action: Action,
    /// What takes the agents' place. Its interface has the trees on the first side's auxiliary
    /// ports, then those on the second's. That of a merge has the pattern, then the result.
    pub body: Net,
    /// The names of the variables that hold data.
    pub variables: IndexVec<VariableId, String>,
}

impl Rule {
    pub fn agents(&self) -> [AgentId; 2] {
        self.sides.each_ref().map(|side| side.agent)
    }

    /// Those of its action, and its body's data.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.action.expressions().chain(self.body.all_data())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The two sides are an active pair.
    Pair,
    /// The second side's principal port is on this auxiliary port of the first. The side that is
    /// `kept` gets new data, and the other vanishes.
    Merge { port: usize, kept: usize },
}

/// One of the two agents that a rule consumes.
#[derive(Debug)]
pub struct Side {
    pub agent: AgentId,
    /// The variable that each datum is bound to.
    pub data: Vec<VariableId>,
}

/// A wire, or an agent seen from its principal port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tree {
    Wire(WireId),
    Node(NodeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Port {
    /// By its place in the interface.
    Interface(u32),
    /// That of a node.
    Principal(NodeId),
    /// That of a node, by its place among them.
    Auxiliary(NodeId, u32),
}

/// One occurrence of an agent.
#[derive(Debug)]
pub struct NetNode {
    pub agent: AgentId,
    ports: Range<u32>,
    data: Range<u32>,
}

/// A configuration of interaction calculus. Each wire occurs in it twice, and each node once.
#[derive(Debug, Default)]
pub struct Net {
    pub interface: Vec<Tree>,
    pub equations: Vec<[Tree; 2]>,
    /// A node's subtrees stand before it.
    pub nodes: IndexVec<NodeId, NetNode>,
    /// How many wires there are.
    pub wires: usize,
    /// The names of the wires, if the net was written as text.
    pub wire_names: IndexVec<WireId, String>,
    ports: Vec<Tree>,
    data: Vec<Expr>,
}

impl Net {
    /// A new wire.
    pub fn wire(&mut self) -> Tree {
        self.wires += 1;
        Tree::Wire(WireId::new(self.wires - 1))
    }

    /// A new node.
    pub fn node(
        &mut self,
        agent: AgentId,
        data: impl IntoIterator<Item = Expr>,
        ports: &[Tree],
    ) -> Tree {
        let (first_port, first_datum) = (self.ports.len() as u32, self.data.len() as u32);
        self.ports.extend(ports);
        self.data.extend(data);
        self.nodes.push(NetNode {
            agent,
            ports: first_port..self.ports.len() as u32,
            data: first_datum..self.data.len() as u32,
        });
        Tree::Node(NodeId::new(self.nodes.len() - 1))
    }

    pub fn agent(&self, node: NodeId) -> AgentId {
        self.nodes[node].agent
    }

    /// The trees on a node's auxiliary ports.
    pub fn ports(&self, node: NodeId) -> &[Tree] {
        let Range { start, end } = self.nodes[node].ports;
        &self.ports[start as usize..end as usize]
    }

    pub fn data(&self, node: NodeId) -> &[Expr] {
        let Range { start, end } = self.nodes[node].data;
        &self.data[start as usize..end as usize]
    }

    /// The data of all nodes.
    pub fn all_data(&self) -> &[Expr] {
        &self.data
    }

    pub fn node_ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    /// The name of the wire at each of a first net's interface ports.
    pub fn interface_names(&self) -> impl Iterator<Item = &str> {
        self.interface.iter().filter_map(|tree| match *tree {
            Tree::Wire(wire) => Some(self.wire_names[wire].as_str()),
            Tree::Node(_) => None,
        })
    }
}
