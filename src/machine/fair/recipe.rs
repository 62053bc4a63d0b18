//! Turns a net, which is a rule's body or a first net, into the stores and links that build it.
//!
//! Each connection between two ports becomes one of these:
//!
//! | the connection joins | it becomes |
//! |---|---|
//! | an auxiliary port and a principal or interface port | a store of the latter's word in the former |
//! | two principal or interface ports | a link |
//! | two auxiliary ports | a new wire, which lies in one of the two ports if that can be a home |
//!
//! A *link* joins two words at run time, and may make an active pair. A *home* is a port that serves as a
//! wire itself, so that the wire needs no cell.
//!
//! A recipe names no addresses, so the same one serves for code, for a large rule's
//! [blueprint](crate::machine::blueprint) and for the image.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use crate::net::id::NodeId;
use crate::net::system::{AMB, Net, Port, Tree};
use crate::net::wiring::connections;

/// Where a word of the new net comes from.
#[derive(Clone, Copy)]
pub enum WordSource {
    /// What lies beyond the port of the interface with this index.
    Outer(u32),
    /// A node's principal port, or either principal port of an [`amb`](AMB).
    Node(NodeId),
    /// An end of a new wire, which lies in this word of a cell.
    Wire(CellWord),
}

/// A cell of the new net.
#[derive(Clone, Copy)]
pub enum NewCell {
    Node(NodeId),
    /// The cell of a wire, by its number below [`Recipe::wires`].
    Wire(u32),
}

/// A cell, and the index of a word in it.
pub type CellWord = (NewCell, usize);

/// How to build a net, once its nodes have cells.
#[derive(Default)]
pub struct Recipe {
    /// How many wires need a cell of their own.
    pub wires: u32,
    /// Each word to be written, with its value.
    pub stores: Vec<(CellWord, WordSource)>,
    /// The ports that are used as homes. They start out empty.
    pub homes: Vec<CellWord>,
    /// The pairs of words to be linked.
    pub links: Vec<[WordSource; 2]>,
    /// The nodes that are written on the right of an equation.
    pub rights: FxHashSet<NodeId>,
}

impl Recipe {
    /// `is_home` says whether an auxiliary port, given by its node and index, can be a home.
    pub fn new(net: &Net, is_home: impl Fn((NodeId, usize)) -> bool) -> Self {
        // `Ok` is a port that has a word. `Err` is an ordinary auxiliary port, which must be given one.
        // Port 0 of an `amb` is its second principal port, and port 2 is a wire in its own cell.
        let end = |port| match port {
            Port::Interface(index) => Ok(WordSource::Outer(index)),
            Port::Principal(node) => Ok(WordSource::Node(node)),
            Port::Auxiliary(node, port) => match (net.agent(node), port) {
                (AMB, 0) => Ok(WordSource::Node(node)),
                (AMB, 2) => Ok(WordSource::Wire((NewCell::Node(node), 0))),
                _ => Err((node, port as usize)),
            },
        };
        let slot = |(node, port)| (NewCell::Node(node), port);
        let mut recipe = Recipe::default();
        for ports in connections(net) {
            match ports.map(end) {
                [Err(port), Ok(source)] | [Ok(source), Err(port)] => {
                    recipe.stores.push((slot(port), source));
                }
                // The wire of an `amb` is new and so empty: a store fills it, with no link.
                [Ok(WordSource::Wire(wire)), Ok(source)]
                | [Ok(source), Ok(WordSource::Wire(wire))] => {
                    recipe.stores.push((wire, source));
                }
                [Ok(first), Ok(second)] => recipe.links.push([first, second]),
                [Err(first), Err(second)] => {
                    // The later node is the better home. It is linked later, so its port has most likely
                    // been filled by the time that it is consumed.
                    let (early, late) = (first.min(second), first.max(second));
                    let mut orders = [[late, early], [early, late]].into_iter();
                    if let Some([home, other]) = orders.find(|order| is_home(order[0])) {
                        recipe.homes.push(slot(home));
                        recipe
                            .stores
                            .push((slot(other), WordSource::Wire(slot(home))));
                    } else {
                        let wire = WordSource::Wire(recipe.wire());
                        recipe
                            .stores
                            .extend([(slot(first), wire), (slot(second), wire)]);
                    }
                }
            }
        }
        for &[_, right] in &net.equations {
            if let Tree::Node(node) = right {
                recipe.rights.insert(node);
            }
        }
        recipe.cut_circles(net);
        recipe
    }

    /// Adds a wire with a cell of its own.
    fn wire(&mut self) -> CellWord {
        self.wires += 1;
        (NewCell::Wire(self.wires - 1), 0)
    }

    /// Puts a wire into each vicious circle, which is a cycle of nodes that hold each other. The runtime
    /// finds such circles through its list of wires, in order to print them.
    fn cut_circles(&mut self, net: &Net) {
        // For each node, the node that holds it and the store that puts it there.
        let mut parents: IndexVec<NodeId, _> = index_vec![None; net.nodes.len()];
        for (index, store) in self.stores.iter().enumerate() {
            if let ((NewCell::Node(parent), _), WordSource::Node(child)) = *store
                && net.agent(parent) != AMB
            {
                parents[child] = Some((parent, index));
            }
        }
        // Climbs from each node through its parents. A climb that meets its own trail has found a circle.
        // `reached_from` has the node at which the first climb through each node began.
        let mut reached_from: IndexVec<NodeId, _> = index_vec![None; net.nodes.len()];
        for first in net.node_ids() {
            let mut node = first;
            while let Some((parent, store)) = parents[node] {
                if let Some(origin) = reached_from[node] {
                    if origin == first {
                        let wire = self.wire();
                        self.stores[store].1 = WordSource::Wire(wire);
                        self.stores.push((wire, WordSource::Node(node)));
                    }
                    break;
                }
                reached_from[node] = Some(first);
                node = parent;
            }
        }
    }
}
