//! Nets as Graphviz graphs.

use super::print::{data, symbol};
use super::system::{AMB, Net, Port, Role, System};
use super::wiring::connections;

const HEADER: &str = r##"graph net {
  // A dot marks a principal port, and a thick red wire an active pair.
  // Auxiliary ports are numbered from 1.
  node [shape=circle, style=filled, fillcolor="#eef2f8", fontname="sans-serif", margin=0.03];
  edge [dir=both, arrowsize=0.8, fontname="sans-serif", fontsize=9, fontcolor="#555555"];
"##;

/// The first net, with its principal ports and active pairs marked.
pub fn dot(system: &System) -> String {
    let mut text = HEADER.to_owned();
    for net in &system.nets {
        for (index, name) in net.interface_names().enumerate() {
            let label = quoted(name);
            text += &format!("  i{index} [label={label}, shape=plaintext, style=solid];\n");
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
        attributes.push("color=\"#cc2222\", penwidth=2.5".to_owned());
    }
    let [tail, head] = ports.map(|port| match port {
        Port::Interface(index) => format!("i{index}"),
        Port::Principal(node) | Port::Auxiliary(node, _) => format!("n{node}"),
    });
    format!("  {tail} -- {head} [{}];\n", attributes.join(", "))
}

/// A label that Graphviz shows as the text itself.
fn quoted(text: &str) -> String {
    let escapes = [
        ("\\", "\\\\"),
        ("\"", "\\\""),
        ("\n", "\\n"),
        ("&", "&amp;"),
    ];
    let escape = |text: String, (from, to)| text.replace(from, to);
    format!("\"{}\"", escapes.into_iter().fold(text.to_owned(), escape))
}
