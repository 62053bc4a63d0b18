//! A piece of the net that a step knows, and rewrites without touching memory.

use crate::ir::Expr;
use crate::net::id::AgentId;
use crate::net::system::{Port, Rule};
use crate::net::wiring::connections;

/// An end of a connection. Nodes and outer words go by their places in the draft.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Outer(usize),
    Principal(usize),
    Auxiliary(usize, usize),
}

#[derive(Clone)]
pub struct Node {
    pub agent: AgentId,
    pub data: Vec<Expr>,
    /// What its principal port is joined to, and then each other.
    peers: Vec<End>,
    is_gone: bool,
}

/// The word for what lies beyond the draft.
#[derive(Clone)]
pub struct Outer {
    pub word: Expr,
    /// If it was read from a home, which may be empty: the spare cell, and the port.
    pub home: Option<(usize, usize)>,
    /// Whether it has been found to be no small number.
    pub is_tested: bool,
    peer: End,
    is_gone: bool,
}

#[derive(Clone, Default)]
pub struct Draft<'a> {
    pub nodes: Vec<Node>,
    pub outers: Vec<Outer>,
    /// The cells of the nodes that were read from memory, with their agents.
    pub spares: Vec<(Expr, AgentId)>,
    /// The numbers that were read: the agent, the value and the word.
    pub numbers: Vec<(AgentId, Expr, Expr)>,
    pub fired: Vec<&'a Rule>,
}

impl<'a> Draft<'a> {
    /// Adds a node whose ports are yet to be joined.
    pub fn add_node(&mut self, agent: AgentId, arity: usize, data: Vec<Expr>) -> usize {
        self.nodes.push(Node {
            agent,
            data,
            peers: vec![End::Principal(self.nodes.len()); 1 + arity],
            is_gone: false,
        });
        self.nodes.len() - 1
    }

    /// Puts a word on a port.
    pub fn add_outer(&mut self, port: End, word: Expr, home: Option<(usize, usize)>) -> usize {
        self.outers.push(Outer {
            word,
            home,
            is_tested: false,
            peer: port,
            is_gone: false,
        });
        self.join(port, End::Outer(self.outers.len() - 1));
        self.outers.len() - 1
    }

    /// Puts a node in the place of the outer word that has been found to stand for it.
    pub fn replace_outer(&mut self, outer: usize, node: usize) {
        self.outers[outer].is_gone = true;
        self.join(self.outers[outer].peer, End::Principal(node));
    }

    pub fn peer(&self, end: End) -> End {
        match end {
            End::Outer(outer) => self.outers[outer].peer,
            End::Principal(node) => self.nodes[node].peers[0],
            End::Auxiliary(node, port) => self.nodes[node].peers[1 + port],
        }
    }

    fn join(&mut self, a: End, b: End) {
        for (end, peer) in [(a, b), (b, a)] {
            *match end {
                End::Outer(outer) => &mut self.outers[outer].peer,
                End::Principal(node) => &mut self.nodes[node].peers[0],
                End::Auxiliary(node, port) => &mut self.nodes[node].peers[1 + port],
            } = peer;
        }
    }

    pub fn live_nodes(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&node| !self.nodes[node].is_gone)
    }

    pub fn live_outers(&self) -> impl Iterator<Item = usize> {
        (0..self.outers.len()).filter(|&outer| !self.outers[outer].is_gone)
    }

    pub fn ports(&self, node: usize) -> impl Iterator<Item = End> + use<> {
        (0..self.nodes[node].peers.len() - 1).map(move |port| End::Auxiliary(node, port))
    }

    /// Each node that faces another or an outer word, with what it faces.
    pub fn fronts(&self) -> impl Iterator<Item = (usize, End)> {
        let fronts = self
            .live_nodes()
            .map(|node| (node, self.nodes[node].peers[0]));
        fronts.filter(|(_, peer)| !matches!(peer, End::Auxiliary(..)))
    }

    /// Fires a rule on the nodes of its sides. `data` has those of each node of its body.
    pub fn rewrite(&mut self, rule: &'a Rule, sides: [usize; 2], data: Vec<Vec<Expr>>) {
        let (body, first) = (&rule.body, self.nodes.len());
        for (node, data) in body.node_ids().zip(data) {
            self.add_node(body.agent(node), body.ports(node).len(), data);
        }
        let interface: Vec<End> = sides.iter().flat_map(|&side| self.ports(side)).collect();
        // A port of a side may be joined to another. Then that one stands in until its turn.
        for ports in connections(body) {
            let [a, b] = ports.map(|port| match port {
                Port::Interface(index) => self.peer(interface[index as usize]),
                Port::Principal(node) => End::Principal(first + node.index()),
                Port::Auxiliary(node, port) => End::Auxiliary(first + node.index(), port as usize),
            });
            self.join(a, b);
        }
        sides
            .iter()
            .for_each(|&side| self.nodes[side].is_gone = true);
        self.fired.push(rule);
    }
}
