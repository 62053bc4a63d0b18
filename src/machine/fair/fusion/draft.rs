//! The symbolic net on which rule [fusion](super) fires rules at compile time.
//!
//! A draft's nodes are virtual: their data are IR expressions, and they have no cells. Ports are joined
//! directly, with no wires. Rewriting a draft emits no code, so a node that one rule makes and the next
//! consumes costs nothing at run time.
//!
//! An **outer word** is a run-time word that stands for whatever lies beyond the draft. Below, `=` joins two
//! principal ports or outer words, and parentheses hold what is on a node's auxiliary ports:
//!
//! ```text
//! at the start of a step               sum(r) = list               outer words: r, list
//! `list` is found to be a cons         sum(r) = cons(head, tail)   outer words: r, head, tail
//! the rule of sum and cons has fired   add(r, tail) = head         sum and cons are gone
//! ```
//!
//! A **home** is a port of a node in memory that serves as a wire itself, so that the wire needs no cell.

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
    /// Set if `word` was loaded from a home. If nothing has filled that wire yet, `word` holds only the mark
    /// of an empty wire, and materialising the draft replaces it with an end of the wire.
    pub home: Option<HomePort>,
    /// Whether fusion has guessed that the word is a small number, and this is the path on which the test of
    /// that guess failed.
    pub is_tested: bool,
    /// What it is joined to.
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

/// A small number that the step has read: an integer that lies in its `word`, and has no cell.
#[derive(Clone)]
pub struct ReadNumber {
    pub agent: AgentId,
    pub value: Expr,
    pub word: Expr,
}

/// What one path through a fused step knows of the net. It is cloned at each branch.
#[derive(Clone, Default)]
pub struct FusionDraft<'a> {
    /// Node 0 is the one that the step began with, whose ports and data are the step's parameters.
    pub nodes: IndexVec<DraftNodeId, DraftNode>,
    pub outers: IndexVec<OuterWordId, OuterWord>,
    /// The address and the agent of each node's cell that was loaded from memory. The draft now has the
    /// contents, so the cell is spare: the step reuses it for a new node, or frees it.
    pub spares: Vec<(Expr, AgentId)>,
    /// The numbers read so far. If one is still wanted at the end, with the same agent and value, the step
    /// passes on the word that it read, and does not make a new one.
    pub numbers: Vec<ReadNumber>,
    /// The rules fired so far, in order.
    pub fired: Vec<&'a Rule>,
}

impl<'a> FusionDraft<'a> {
    /// Adds a node whose ports are yet to be joined. Until then, each has the node's own principal port as a
    /// placeholder for its peer.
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
    /// peer. These are the pairs that are or may be active. A pair of two nodes is yielded twice, once from
    /// each node.
    pub fn facing(&self) -> impl Iterator<Item = (DraftNodeId, DraftPort)> {
        let facing = self
            .live_nodes()
            .map(|node| (node, self.nodes[node].peers[0]));
        facing.filter(|(_, peer)| !matches!(peer, DraftPort::Auxiliary(..)))
    }

    /// Replaces the active pair `sides`, given in the rule's order, with the net that is the rule's body.
    /// `data` has the data of each node of the body.
    pub fn rewrite(&mut self, rule: &'a Rule, sides: [DraftNodeId; 2], data: Vec<Vec<Expr>>) {
        let (body, first) = (&rule.body, self.nodes.next_idx());
        for (node, data) in body.node_ids().zip(data) {
            self.add_node(body.agent(node), body.ports(node).len(), data);
        }
        let interface: Vec<DraftPort> = sides.iter().flat_map(|&side| self.ports(side)).collect();
        // Two ports p and q of the sides may be joined to each other. If the body puts A on p and B on q,
        // then q holds A for a while, as `peer` is asked afresh for each connection:
        //
        // ```text
        // at first                   p — q
        // A is joined to peer(p)     A — q
        // B is joined to peer(q)     A — B
        // ```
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
