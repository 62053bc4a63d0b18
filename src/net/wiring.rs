//! A net as a graph: which port each port is joined to, whatever wires lie between.

use index_vec::{IndexVec, index_vec};

use super::id::WireId;
use super::system::{Net, Port, Tree};

/// What stands where a wire occurs.
#[derive(Clone, Copy)]
enum End {
    Port(Port),
    /// Another wire, with which of its two occurrences this is.
    Wire(WireId, usize),
}

/// The pairs of ports that are joined. A loop of wire with no port on it is left out.
pub fn connections(net: &Net) -> Vec<[Port; 2]> {
    let mut connections = Vec::new();
    let mut ends: IndexVec<WireId, _> = index_vec![[None; 2]; net.wires];
    let mut seen: IndexVec<WireId, _> = index_vec![0u8; net.wires];
    let mut end = |tree| match tree {
        Tree::Node(node) => End::Port(Port::Principal(node)),
        Tree::Wire(wire) => {
            seen[wire] += 1;
            End::Wire(wire, usize::from(seen[wire]) - 1)
        }
    };
    let mut join = |pair: [End; 2]| {
        if let [End::Port(a), End::Port(b)] = pair {
            connections.push([a, b]);
        }
        for (this, other) in [(pair[0], pair[1]), (pair[1], pair[0])] {
            if let End::Wire(wire, occurrence) = this {
                ends[wire][occurrence] = Some(other);
            }
        }
    };
    for (index, &tree) in (0..).zip(&net.interface) {
        join([End::Port(Port::Interface(index)), end(tree)]);
    }
    for node in net.node_ids() {
        for (index, &tree) in (0..).zip(net.ports(node)) {
            join([End::Port(Port::Auxiliary(node, index)), end(tree)]);
        }
    }
    for equation in &net.equations {
        join(equation.map(&mut end));
    }

    for (wire, occurrence) in (0..ends.len()).flat_map(|wire| [(wire, 0), (wire, 1)]) {
        let Some(End::Port(first)) = ends[wire][occurrence] else {
            continue;
        };
        let mut far = ends[wire][1 - occurrence].take();
        while let Some(End::Wire(next, entered)) = far {
            far = ends[next][1 - entered].take();
        }
        if let Some(End::Port(second)) = far {
            connections.push([first, second]);
        }
    }
    connections
}
