//! A net as a graph: which port each port is joined to.
//!
//! In a [`Net`], a connection may run through several named wires, or be implicit in the nesting of a tree.
//! This file resolves both. Below, `\f(x)` is an agent with the wire `x` on its auxiliary port, and `=` joins
//! two trees:
//!
//! ```text
//! \f(x) = \g; x = y; y = \h;        f's principal port — g's,  f's auxiliary port 0 — h's principal port
//! ```

use index_vec::{IndexVec, index_vec};

use super::id::WireId;
use super::system::{Net, Port, Tree};

/// What one end of a wire is attached to.
#[derive(Clone, Copy)]
enum WireNeighbour {
    Port(Port),
    /// An end of another wire: its first occurrence (0) or its second (1).
    Wire(WireId, usize),
}

/// The pairs of ports that are joined. A loop of wire with no port on it is left out.
pub fn connections(net: &Net) -> Vec<[Port; 2]> {
    let mut connections = Vec::new();
    // First pass: record what each end of each wire is attached to. Two ports that touch are a connection.
    let mut neighbours: IndexVec<WireId, _> = index_vec![[None; 2]; net.wires];
    // How many ends of each wire have been met, which numbers them 0 and 1.
    let mut seen: IndexVec<WireId, _> = index_vec![0u8; net.wires];
    let mut end = |tree| match tree {
        Tree::Node(node) => WireNeighbour::Port(Port::Principal(node)),
        Tree::Wire(wire) => {
            seen[wire] += 1;
            WireNeighbour::Wire(wire, usize::from(seen[wire]) - 1)
        }
    };
    let mut join = |pair: [WireNeighbour; 2]| {
        if let [WireNeighbour::Port(a), WireNeighbour::Port(b)] = pair {
            connections.push([a, b]);
        }
        for (this, other) in [(pair[0], pair[1]), (pair[1], pair[0])] {
            if let WireNeighbour::Wire(wire, occurrence) = this {
                neighbours[wire][occurrence] = Some(other);
            }
        }
    };
    for (index, &tree) in (0..).zip(&net.interface) {
        join([WireNeighbour::Port(Port::Interface(index)), end(tree)]);
    }
    for node in net.node_ids() {
        for (index, &tree) in (0..).zip(net.ports(node)) {
            join([WireNeighbour::Port(Port::Auxiliary(node, index)), end(tree)]);
        }
    }
    for equation in &net.equations {
        join(equation.map(&mut end));
    }

    // Second pass: from each end that is at a port, follow the wires to the port at the far end. Taking the
    // far ends on the way keeps the same connection from being found again from the other side.
    for (wire, occurrence) in (0..neighbours.len()).flat_map(|wire| [(wire, 0), (wire, 1)]) {
        let Some(WireNeighbour::Port(first)) = neighbours[wire][occurrence] else {
            continue;
        };
        let mut far = neighbours[wire][1 - occurrence].take();
        while let Some(WireNeighbour::Wire(next, entered)) = far {
            far = neighbours[next][1 - entered].take();
        }
        if let Some(WireNeighbour::Port(second)) = far {
            connections.push([first, second]);
        }
    }
    connections
}
