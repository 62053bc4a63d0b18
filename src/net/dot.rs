//! `--emit dot`: draws a system's first net, by driving the contract's Graphviz writer.

use index_vec::{IndexVec, index_vec};

use super::id::NodeId;
use super::print::data;
use super::system::{AMB, Net, Port, Role, System};
use super::wiring::connections;
use crate::contract::picture::{DotWriter, Emphasis, Endpoint, Vertex};
use crate::contract::text::Out;

/// The Graphviz graph of the first of the system's nets that has an equation.
pub fn dot(system: &System) -> String {
    let mut text = Vec::new();
    let mut out = |piece: &[u8]| text.extend_from_slice(piece);
    let mut graph = DotWriter::begin(&mut out);
    if let Some(net) = system.nets.iter().find(|net| !net.equations.is_empty()) {
        draw(system, net, &mut graph);
    }
    graph.finish();
    String::from_utf8(text).expect("the writer changes only ASCII characters")
}

fn draw(system: &System, net: &Net, graph: &mut DotWriter) {
    for (index, name) in (0..).zip(net.interface_names()) {
        graph.interface_port(index, name);
    }
    let connections = connections(net);
    let mut vertices: IndexVec<NodeId, _> = index_vec![None; net.node_ids().count()];
    let mut count = 0;
    let (mut worklist, mut children) = trees(net, &connections);
    while let Some((node, is_inverted)) = worklist.pop() {
        if vertices[node].is_some() {
            continue;
        }
        let vertex = Vertex {
            number: count,
            is_inverted,
            is_amb: net.agent(node) == AMB,
        };
        (vertices[node], count) = (Some(vertex), count + 1);
        let (agent, data) = (&system.agents[net.agent(node)], data(system, net, node));
        let write_data: &dyn Fn(Out) = &|out| out(data.as_bytes());
        let write_data = (!data.is_empty()).then_some(write_data);
        graph.node(vertex, &agent.name, agent.arity, write_data);
        children[node].sort_unstable();
        worklist.extend((children[node].iter().rev()).map(|&(_, child)| (child, is_inverted)));
    }
    let vertex = |node: NodeId| vertices[node].expect("every node is on the worklist");
    for ports in connections {
        let emphasis = match ports.map(|port| is_active(system, net, port)) {
            [true, true] => Emphasis::ThickRed,
            _ => Emphasis::Plain,
        };
        let ends = ports.map(|port| match port {
            Port::Interface(index) => Endpoint::Interface(index.into()),
            Port::Principal(node) => Endpoint::Principal(vertex(node)),
            Port::Auxiliary(node, index) => Endpoint::Port(vertex(node), index as usize),
        });
        graph.wire(ends, emphasis);
    }
}

/// For each node, those whose principal ports are on its auxiliary ports, with the index of that port.
type Children = IndexVec<NodeId, Vec<(u32, NodeId)>>;

/// The net as trees. Gives a stack of roots, each with whether its tree is drawn inverted. At the bottom of the
/// stack lies every node, as no root leads to a vicious circle.
fn trees(net: &Net, connections: &[[Port; 2]]) -> (Vec<(NodeId, bool)>, Children) {
    let mut roots = Vec::from_iter(net.node_ids().map(|node| (node, false)));
    let mut children: Children = index_vec![Vec::new(); roots.len()];
    for &[a, b] in connections.iter().rev() {
        match [(a, principal(net, a)), (b, principal(net, b))] {
            [(_, Some(left)), (_, Some(right))] => roots.extend([(right, false), (left, true)]),
            [(port, None), (_, Some(node))] | [(_, Some(node)), (port, None)] => match port {
                Port::Auxiliary(parent, index) => children[parent].push((index, node)),
                _ => roots.push((node, false)),
            },
            [(_, None), (_, None)] => {}
        }
    }
    (roots, children)
}

/// The node of which this is a principal port, if it is one.
fn principal(net: &Net, port: Port) -> Option<NodeId> {
    match port {
        Port::Principal(node) => Some(node),
        // The built-in agent `amb` has a second principal port, which a `Net` stores as auxiliary port 0.
        Port::Auxiliary(node, 0) if net.agent(node) == AMB => Some(node),
        _ => None,
    }
}

/// Whether a port can be one side of an active pair. That is any principal port but that of an eraser, which
/// in a directed system only marks an unused port.
fn is_active(system: &System, net: &Net, port: Port) -> bool {
    principal(net, port)
        .is_some_and(|node| system.agents[net.agent(node)].role != Some(Role::Eraser))
}
