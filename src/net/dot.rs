//! Nets as Graphviz graphs.

use super::print::data;
use super::system::{AMB, Net, Port, Role, System};
use super::wiring::connections;
use crate::contract::picture::{ACTIVE, HEADER, PORT, THICK, escape, symbol};

/// The first net, with its principal ports and active pairs marked.
pub fn dot(system: &System) -> String {
    let mut text = HEADER.to_owned();
    if let Some(net) = system.nets.iter().find(|net| !net.equations.is_empty()) {
        for (index, name) in net.interface_names().enumerate() {
            let label = quoted(name);
            text += &format!("  i{index} [label={label}, {PORT}];\n");
        }
        for node in net.node_ids() {
            let name = symbol(&system.agents[net.agent(node)].name);
            text += &match data(system, net, node).as_str() {
                "" => format!("  n{node} [label={}];\n", quoted(name)),
                data => {
                    let label = quoted(&format!("{name}\n{data}"));
                    format!("  n{node} [label={label}, shape=ellipse];\n")
                }
            };
        }
        for ports in connections(net) {
            text += &edge(system, net, ports);
        }
    }
    text + "}\n"
}

fn edge(system: &System, net: &Net, ports: [Port; 2]) -> String {
    let is_principal = |port| match port {
        Port::Interface(_) => false,
        Port::Principal(_) => true,
        Port::Auxiliary(node, index) => net.agent(node) == AMB && index == 0,
    };
    let is_eraser = |port| match port {
        Port::Principal(node) => system.agents[net.agent(node)].role == Some(Role::Eraser),
        _ => false,
    };
    let mut attributes = Vec::new();
    for (port, end) in ports.into_iter().zip(["tail", "head"]) {
        let arrow = if is_principal(port) { "dot" } else { "none" };
        attributes.push(format!("arrow{end}={arrow}"));
        if let (Port::Auxiliary(_, index), false) = (port, is_principal(port)) {
            attributes.push(format!("{end}label={}", index + 1));
        }
    }
    if ports
        .into_iter()
        .all(|port| is_principal(port) && !is_eraser(port))
    {
        attributes.push(format!("{ACTIVE}, {THICK}"));
    }
    let [tail, head] = ports.map(|port| match port {
        Port::Interface(index) => format!("i{index}"),
        Port::Principal(node) | Port::Auxiliary(node, _) => format!("n{node}"),
    });
    format!("  {tail} -- {head} [{}];\n", attributes.join(", "))
}

/// A label that Graphviz shows as the text itself.
fn quoted(text: &str) -> String {
    let escaped = |character| escape(character).map_or(character.into(), String::from);
    format!("\"{}\"", String::from_iter(text.chars().map(escaped)))
}
