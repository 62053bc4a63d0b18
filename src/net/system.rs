//! The data structure of a checked interaction system: its agents, rules and first nets.
//!
//! This is what the front ends produce and `machine` compiles. [`net`](super) has the vocabulary.
//!
//! A *node* is one occurrence of an agent, and its *data* are the values that it carries besides its ports.
//! In a *directed* system each port is declared an input or an output. A *merge* is a rule of such a system
//! that makes one node of two stacked operators.

use std::ops::Range;

use index_vec::IndexVec;

use super::action::{Action, ActionExpr, Type};
use super::id::{AgentId, NodeId, VariableId, WireId};

/// `\amb`, the built-in agent for nondeterministic choice, which every system has.
///
/// In `t = \amb(u, v, w)`, both `t` and `u` are principal ports. The first agent to arrive at either is
/// joined to `v`, and the other of the two is joined to `w`.
pub const AMB: AgentId = AgentId::from_raw_unchecked(0);

/// An interaction system, with the nets that it is to reduce.
#[derive(Debug)]
pub struct System {
    pub agents: IndexVec<AgentId, Agent>,
    /// The rules of one pair of agents are tried in this order.
    pub rules: Vec<Rule>,
    /// The first nets. Without commands, each is a job. With commands, they are the stages of one job, and
    /// are reduced in turn.
    pub nets: Vec<Net>,
    /// For each first net, the commands that run once it is reduced. Empty if the source has no command.
    pub commands: Vec<Vec<Command>>,
    /// The strings that [`ActionExpr::Name`] refers to.
    pub names: Vec<String>,
    /// The source text of the rules that were not generated.
    pub written: WrittenRules,
}

/// The leading rules of a system as someone wrote them, with their comments, which `--emit inet` keeps.
#[derive(Debug, Default)]
pub struct WrittenRules {
    /// The declarations and the rules. Empty if all the rules were generated.
    pub text: String,
    /// How many rules the text holds.
    pub count: usize,
}

/// Prints or discards what is on the ports that the first nets so far have left open.
#[derive(Debug)]
pub struct Command {
    pub verb: Verb,
    /// The names of the ports. For `show` and `free`, an empty list means all ports.
    pub ports: Vec<String>,
}

/// What a command does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    /// Prints the trees on the ports.
    Show,
    /// Prints a unary number in decimal.
    Count,
    /// Discards the ports with their trees.
    Free,
    /// Does nothing but end the net before it, as every command does.
    Reduce,
}

impl Verb {
    pub const ALL: [Verb; 4] = [Verb::Show, Verb::Count, Verb::Free, Verb::Reduce];

    /// The keyword that starts the command.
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

    /// Whether a port of a directed net is an output. `interface` gives the answer for each port of the
    /// net's interface. The answer is `None` for an eraser's port, which has no direction.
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

    /// The agent with this name. It panics if there is none, so it is only for mlcc's own rule files.
    pub fn agent(&self, name: &str) -> AgentId {
        let found = self.agents.iter().position(|agent| agent.name == name);
        AgentId::new(found.expect("the rule file has the agent"))
    }
}

/// A symbol of the system. Each of its nodes has the same ports and the same types of data.
#[derive(Debug)]
pub struct Agent {
    /// The name, without the backslash.
    pub name: String,
    /// The number of auxiliary ports.
    pub arity: usize,
    pub data: Vec<Type>,
    /// `None` in a system without directions, and for [`AMB`].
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

    /// Whether this is an operator with no output. The rules of such an agent write the result.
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

/// A rewrite rule, which replaces two agents by a net.
#[derive(Debug)]
pub struct Rule {
    /// The name in `--stats` and traces. Several rules may share one.
    pub name: String,
    pub form: RuleForm,
    pub sides: [Side; 2],
    pub action: Action,
    /// The net that replaces the two agents. Its interface has a tree for each auxiliary port of the first
    /// side, and then one for each of the second. The interface of a merge is its pattern and its result.
    pub body: Net,
    /// The names of the variables that hold data.
    pub variables: IndexVec<VariableId, String>,
}

impl Rule {
    pub fn agents(&self) -> [AgentId; 2] {
        self.sides.each_ref().map(|side| side.agent)
    }

    /// All that the rule computes: the expressions of its action, and the data of its body's nodes.
    pub fn expressions(&self) -> impl Iterator<Item = &ActionExpr> {
        self.action.expressions().chain(self.body.all_data())
    }
}

/// How the two sides of a rule are connected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleForm {
    /// The two sides are an active pair.
    Pair,
    /// A merge: the second side's principal port is on the auxiliary `port` of the first. The side with the
    /// index `kept` gets new data, and the other side vanishes.
    Merge { port: usize, kept: usize },
}

/// One of the two agents that a rule consumes.
#[derive(Debug)]
pub struct Side {
    pub agent: AgentId,
    /// The variable that each datum is bound to.
    pub data: Vec<VariableId>,
}

/// A wire, or a node seen from its principal port. [`Net::ports`] gives the subtrees of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tree {
    Wire(WireId),
    Node(NodeId),
}

/// A point of a net at which a wire can end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Port {
    /// A port of the net itself, by its index in [`Net::interface`].
    Interface(u32),
    Principal(NodeId),
    /// An auxiliary port of a node, by its index from 0.
    Auxiliary(NodeId, u32),
}

/// One occurrence of an agent.
#[derive(Debug)]
pub struct NetNode {
    pub agent: AgentId,
    /// A range of the net's `ports`.
    ports: Range<u32>,
    /// A range of the net's `data`.
    data: Range<u32>,
}

/// A net as a forest of trees, which the interaction calculus calls a configuration.
///
/// Each wire occurs twice, and each node once, among the interface, the equations and the ports of nodes.
#[derive(Debug, Default)]
pub struct Net {
    pub interface: Vec<Tree>,
    pub equations: Vec<[Tree; 2]>,
    /// In post-order: the nodes of a node's subtrees have lower ids than the node.
    pub nodes: IndexVec<NodeId, NetNode>,
    /// The number of wires.
    pub wires: usize,
    /// The names of the wires. It is empty for a net that an algorithm has encoded from a term.
    pub wire_names: IndexVec<WireId, String>,
    /// The trees on the auxiliary ports of all nodes.
    ports: Vec<Tree>,
    /// The data of all nodes.
    data: Vec<ActionExpr>,
}

impl Net {
    /// A new wire. The caller must use the tree twice, once for each end.
    pub fn wire(&mut self) -> Tree {
        self.wires += 1;
        Tree::Wire(WireId::new(self.wires - 1))
    }

    /// A new node. Nothing is checked here: users' nets go through [`builder`](super::builder).
    pub fn node(
        &mut self,
        agent: AgentId,
        data: impl IntoIterator<Item = ActionExpr>,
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

    pub fn data(&self, node: NodeId) -> &[ActionExpr] {
        let Range { start, end } = self.nodes[node].data;
        &self.data[start as usize..end as usize]
    }

    /// The data of all nodes.
    pub fn all_data(&self) -> &[ActionExpr] {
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
