//! The symbolic net on which rule [fusion](super) fires rules at compile time.
//!
//! A draft's nodes are virtual: their data are IR expressions, and they have no cells. Ports are joined
//! directly, with no wires. Rewriting a draft emits no code, so a node that one rule makes and the next
//! consumes costs nothing at run time.

use index_vec::IndexVec;

use crate::ir::Expr;
use crate::net::id::AgentId;
use crate::net::system::{Port, Rule};
use crate::net::wiring::connections;

index_vec::define_index_type! {
    /// A node's index in [`FusionDraft::nodes`].
    pub struct DraftNodeId = u32;
}

index_vec::define_index_type! {
    /// An outer word's index in [`FusionDraft::outers`].
    pub struct OuterWordId = u32;
}

/// An end of a connection in a draft.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DraftPort {
    Outer(OuterWordId),
    Principal(DraftNodeId),
    /// A node, and the index of one of its auxiliary ports.
    Auxiliary(DraftNodeId, usize),
}

/// A virtual node.
#[derive(Clone)]
pub struct DraftNode {
    pub agent: AgentId,
    pub data: Vec<Expr>,
    /// What its principal port is joined to, and then each auxiliary port.
    peers: Vec<DraftPort>,
    /// Whether a rule has consumed it.
    is_gone: bool,
}

/// The word for something that lies beyond the draft.
#[derive(Clone)]
pub struct OuterWord {
    pub word: Expr,
    /// Set if the word was loaded from a home. It may then say that the home is empty, and be no word at
    /// all.
    pub home: Option<HomePort>,
    /// Whether a test on this path has found that it is not the small number that was guessed.
    pub is_tested: bool,
    peer: DraftPort,
    /// Whether a node of the draft has taken its place.
    is_gone: bool,
}

/// The home port from which an outer word was loaded.
#[derive(Clone, Copy)]
pub struct HomePort {
    /// The index of the port's cell in [`FusionDraft::spares`].
    pub spare: usize,
    pub port: usize,
}

/// A small number that the step has read.
#[derive(Clone)]
pub struct ReadNumber {
    pub agent: AgentId,
    pub value: Expr,
    pub word: Expr,
}

/// What one path through a fused step knows of the net. It is cloned at each branch.
#[derive(Clone, Default)]
pub struct FusionDraft<'a> {
    /// The first is the node whose specialised entry the step is.
    pub nodes: IndexVec<DraftNodeId, DraftNode>,
    pub outers: IndexVec<OuterWordId, OuterWord>,
    /// The cells of the nodes that were loaded from memory, each with its agent.
    pub spares: Vec<(Expr, AgentId)>,
    /// If the draft ends with a number equal to one of these, its word is used again.
    pub numbers: Vec<ReadNumber>,
    /// The rules fired so far, in order.
    pub fired: Vec<&'a Rule>,
}

impl<'a> FusionDraft<'a> {
    /// Adds a node whose ports are yet to be joined.
    pub fn add_node(&mut self, agent: AgentId, arity: usize, data: Vec<Expr>) -> DraftNodeId {
        self.nodes.push(DraftNode {
            agent,
            data,
            peers: vec![DraftPort::Principal(self.nodes.next_idx()); 1 + arity],
            is_gone: false,
        })
    }

    /// Joins a port to a new outer word.
    pub fn add_outer(
        &mut self,
        port: DraftPort,
        word: Expr,
        home: Option<HomePort>,
    ) -> OuterWordId {
        let outer = self.outers.push(OuterWord {
            word,
            home,
            is_tested: false,
            peer: port,
            is_gone: false,
        });
        self.join(port, DraftPort::Outer(outer));
        outer
    }

    /// Puts a node in the place of the outer word that has been found to stand for it.
    pub fn replace_outer(&mut self, outer: OuterWordId, node: DraftNodeId) {
        self.outers[outer].is_gone = true;
        self.join(self.outers[outer].peer, DraftPort::Principal(node));
    }

    /// What a port is joined to.
    pub fn peer(&self, end: DraftPort) -> DraftPort {
        match end {
            DraftPort::Outer(outer) => self.outers[outer].peer,
            DraftPort::Principal(node) => self.nodes[node].peers[0],
            DraftPort::Auxiliary(node, port) => self.nodes[node].peers[1 + port],
        }
    }

    fn join(&mut self, a: DraftPort, b: DraftPort) {
        for (end, peer) in [(a, b), (b, a)] {
            *match end {
                DraftPort::Outer(outer) => &mut self.outers[outer].peer,
                DraftPort::Principal(node) => &mut self.nodes[node].peers[0],
                DraftPort::Auxiliary(node, port) => &mut self.nodes[node].peers[1 + port],
            } = peer;
        }
    }

    pub fn live_nodes(&self) -> impl Iterator<Item = DraftNodeId> {
        self.nodes
            .indices()
            .filter(|&node| !self.nodes[node].is_gone)
    }

    pub fn live_outers(&self) -> impl Iterator<Item = OuterWordId> {
        self.outers
            .indices()
            .filter(|&outer| !self.outers[outer].is_gone)
    }

    /// A node's auxiliary ports.
    pub fn ports(&self, node: DraftNodeId) -> impl Iterator<Item = DraftPort> + use<> {
        (0..self.nodes[node].peers.len() - 1).map(move |port| DraftPort::Auxiliary(node, port))
    }

    /// Each node whose principal port is joined to another principal port or to an outer word, with that
    /// peer. These are the pairs that are or may be active.
    pub fn facing(&self) -> impl Iterator<Item = (DraftNodeId, DraftPort)> {
        let facing = self
            .live_nodes()
            .map(|node| (node, self.nodes[node].peers[0]));
        facing.filter(|(_, peer)| !matches!(peer, DraftPort::Auxiliary(..)))
    }

    /// Replaces the nodes `sides` with a rule's body. `data` has the data of each node of the body.
    pub fn rewrite(&mut self, rule: &'a Rule, sides: [DraftNodeId; 2], data: Vec<Vec<Expr>>) {
        let (body, first) = (&rule.body, self.nodes.next_idx());
        for (node, data) in body.node_ids().zip(data) {
            self.add_node(body.agent(node), body.ports(node).len(), data);
        }
        let interface: Vec<DraftPort> = sides.iter().flat_map(|&side| self.ports(side)).collect();
        // Two ports of the sides may be joined to each other. Then the first new connection ends at the
        // second port for a while, and the connection of that port picks it up through `peer`.
        for ports in connections(body) {
            let [a, b] = ports.map(|port| match port {
                Port::Interface(index) => self.peer(interface[index as usize]),
                Port::Principal(node) => DraftPort::Principal(first + node.index()),
                Port::Auxiliary(node, port) => {
                    DraftPort::Auxiliary(first + node.index(), port as usize)
                }
            });
            self.join(a, b);
        }
        sides
            .iter()
            .for_each(|&side| self.nodes[side].is_gone = true);
        self.fired.push(rule);
    }
}
