//! `--emit dot`: draws a system's first net, by driving the contract's Graphviz writer.

use super::print::data;
use super::system::{AMB, Net, Port, Role, System};
use super::wiring::connections;
use crate::contract::picture::{DotWriter, Emphasis, Endpoint};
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
    for node in net.node_ids() {
        let (agent, data) = (&system.agents[net.agent(node)], data(system, net, node));
        let write_data: &dyn Fn(Out) = &|out| out(data.as_bytes());
        let write_data = (!data.is_empty()).then_some(write_data);
        graph.node(node.index() as u64, &agent.name, write_data);
    }
    for ports in connections(net) {
        let emphasis = match ports.map(|port| is_active(system, net, port)) {
            [true, true] => Emphasis::ThickRed,
            _ => Emphasis::Plain,
        };
        graph.wire(ports.map(|port| endpoint(net, port)), emphasis);
    }
}

fn endpoint(net: &Net, port: Port) -> Endpoint {
    match port {
        Port::Interface(index) => Endpoint::Interface(index.into()),
        Port::Principal(node) => Endpoint::Principal(node.index() as u64),
        // The built-in agent `amb` has a second principal port, which a `Net` stores as auxiliary port 0.
        Port::Auxiliary(node, 0) if net.agent(node) == AMB => {
            Endpoint::Principal(node.index() as u64)
        }
        Port::Auxiliary(node, index) => Endpoint::Auxiliary(node.index() as u64, index as usize),
    }
}

/// Whether a port can be one side of an active pair. That is any principal port but that of an eraser, which
/// in a directed system only marks an unused port.
fn is_active(system: &System, net: &Net, port: Port) -> bool {
    match port {
        Port::Principal(node) => system.agents[net.agent(node)].role != Some(Role::Eraser),
        _ => matches!(endpoint(net, port), Endpoint::Principal(_)),
    }
}
