//! What it takes to build a net: the words to store, and the pairs of words to link.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use crate::net::id::NodeId;
use crate::net::system::{AMB, Net, Port, Tree};
use crate::net::wiring::connections;

/// Something that has a word.
#[derive(Clone, Copy)]
pub enum Source {
    /// What lies beyond a port of the interface.
    Outer(u32),
    /// A node's principal port, or either of an `amb`'s.
    Node(NodeId),
    /// An end of a new wire.
    Wire(Slot),
}

#[derive(Clone, Copy)]
pub enum Cell {
    Node(NodeId),
    /// One of [`Plan::wires`].
    Wire(u32),
}

/// A word of a cell.
pub type Slot = (Cell, usize);

#[derive(Default)]
pub struct Plan {
    /// How many wires need a cell of their own.
    pub wires: u32,
    pub stores: Vec<(Slot, Source)>,
    /// The ports that are wires themselves, and so start out empty.
    pub homes: Vec<Slot>,
    pub links: Vec<[Source; 2]>,
    /// The nodes that are written on the right of an equation.
    pub rights: FxHashSet<NodeId>,
}

impl Plan {
    /// `is_home` says whether a port of a node can be a wire.
    pub fn new(net: &Net, is_home: impl Fn((NodeId, usize)) -> bool) -> Self {
        let end = |port| match port {
            Port::Interface(index) => Ok(Source::Outer(index)),
            Port::Principal(node) => Ok(Source::Node(node)),
            Port::Auxiliary(node, port) => match (net.agent(node), port) {
                (AMB, 0) => Ok(Source::Node(node)),
                (AMB, 2) => Ok(Source::Wire((Cell::Node(node), 0))),
                _ => Err((node, port as usize)),
            },
        };
        let slot = |(node, port)| (Cell::Node(node), port);
        let mut plan = Plan::default();
        for ports in connections(net) {
            match ports.map(end) {
                [Err(port), Ok(source)] | [Ok(source), Err(port)] => {
                    plan.stores.push((slot(port), source));
                }
                [Ok(Source::Wire(wire)), Ok(source)] | [Ok(source), Ok(Source::Wire(wire))] => {
                    plan.stores.push((wire, source));
                }
                [Ok(first), Ok(second)] => plan.links.push([first, second]),
                [Err(first), Err(second)] => {
                    // Of a rule's nodes, the later is linked later, so its port is filled in time.
                    let (early, late) = (first.min(second), first.max(second));
                    let mut orders = [[late, early], [early, late]].into_iter();
                    if let Some([home, other]) = orders.find(|order| is_home(order[0])) {
                        plan.homes.push(slot(home));
                        plan.stores.push((slot(other), Source::Wire(slot(home))));
                    } else {
                        let wire = Source::Wire(plan.wire());
                        plan.stores
                            .extend([(slot(first), wire), (slot(second), wire)]);
                    }
                }
            }
        }
        for &[_, right] in &net.equations {
            if let Tree::Node(node) = right {
                plan.rights.insert(node);
            }
        }
        plan.cut_circles(net);
        plan
    }

    fn wire(&mut self) -> Slot {
        self.wires += 1;
        (Cell::Wire(self.wires - 1), 0)
    }

    /// Puts a wire's cell into each vicious circle, by which it can be found and printed.
    fn cut_circles(&mut self, net: &Net) {
        // For each node, the node that holds it and the store that puts it there.
        let mut parents: IndexVec<NodeId, _> = index_vec![None; net.nodes.len()];
        for (index, store) in self.stores.iter().enumerate() {
            if let ((Cell::Node(parent), _), Source::Node(child)) = *store
                && net.agent(parent) != AMB
            {
                parents[child] = Some((parent, index));
            }
        }
        let mut reached_from: IndexVec<NodeId, _> = index_vec![None; net.nodes.len()];
        for first in net.node_ids() {
            let mut node = first;
            while let Some((parent, store)) = parents[node] {
                if let Some(origin) = reached_from[node] {
                    if origin == first {
                        let wire = self.wire();
                        self.stores[store].1 = Source::Wire(wire);
                        self.stores.push((wire, Source::Node(node)));
                    }
                    break;
                }
                reached_from[node] = Some(first);
                node = parent;
            }
        }
    }
}
