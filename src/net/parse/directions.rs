//! Systems whose ports have directions: their declarations, their merges and their checks.

use super::Parser;
use super::trees::{check_width, count, side};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::action::{Action, Output};
use crate::net::id::NodeId;
use crate::net::lexer::{Kind, Parsed, Place, Token};
use crate::net::system::{Agent, Form, Net, Port, Role, Side, Tree};
use crate::net::wiring::connections;

pub fn role(word: &str) -> Option<Role> {
    match word {
        "value" => Some(Role::Value),
        "operator" => Some(Role::Operator),
        "eraser" => Some(Role::Eraser),
        _ => None,
    }
}

impl<'a> Parser<'a> {
    /// Reads `\agent(in, out);` after the word that gives the role.
    pub(super) fn declaration(&mut self, role: Role) -> Parsed<()> {
        self.is_directed = true;
        let token = self.lexer.expect_kind(Kind::agent, "an agent")?;
        let mut agent = Agent::new(&token.text[1..], 0);
        agent.role = Some(role);
        let mut has_more = self.lexer.eat("(");
        while has_more {
            match self.lexer.take() {
                Token { text: "in", .. } => {}
                Token { text: "out", .. } => agent.outputs.push(agent.arity),
                other => return Err(other.unexpected("`in` or `out`")),
            }
            agent.arity += 1;
            check_width(token, agent.arity)?;
            has_more = self.lexer.has_more(")")?;
        }
        let fault = match (role, agent.outputs.len(), agent.arity) {
            _ if self.agent_ids.contains_key(token.text) => "an agent is declared once",
            (Role::Value, 0, _) | (Role::Value, 1, 2) => "",
            (Role::Value, ..) => "a value has no auxiliary output, or one output and one input",
            (Role::Operator, 0..=2, _) => "",
            (Role::Operator, ..) => "an operator has at most two outputs",
            (Role::Eraser, _, 0) => "",
            (Role::Eraser, ..) => "an eraser has no auxiliary ports",
        };
        if !fault.is_empty() {
            return Err(token.error(fault, format!("{} is declared here", quoted(token.text))));
        }
        self.add_agent(token, agent)?;
        self.lexer.expect(";")
    }

    /// Checks the shape of the merge whose pattern and result are the interface.
    pub(super) fn merge(&self, action: &Action, place: &Place) -> Parsed<(Form, [Side; 2])> {
        let net = &self.scope.net;
        let is_fan = |node: NodeId| {
            let agent = &self.system.agents[net.agent(node)];
            agent.role == Some(Role::Operator) && agent.outputs.len() == agent.arity
        };
        let shape = merge_shape(net).filter(|(_, nodes)| nodes.iter().copied().all(is_fan));
        match shape.filter(|_| action.output.is_none()) {
            Some((form, nodes)) => Ok((form, nodes.map(|n| side(net.agent(n), net.data(n))))),
            None => Err(Diagnostic::error("this is not a merge")
                .at(place.clone(), "in this rule")
                .note("the pattern is an operator on an output of another")
                .note("all their auxiliary ports are outputs, and nothing is written")
                .note("one of them has a single port, and vanishes")
                .note("the result is the other, on the same wires in the same order")),
        }
    }

    /// Checks a rule for an active pair.
    pub(super) fn check_pair(&self, sides: &[Side; 2], action: &Action, at: &Place) -> Parsed<()> {
        let error = |message: String| Err(Diagnostic::error(message).at(at.clone(), "this rule"));
        let agents = sides.each_ref().map(|side| &self.system.agents[side.agent]);
        let operator = match agents.map(|agent| agent.role) {
            [Some(Role::Operator), Some(Role::Value)] => agents[0],
            [Some(Role::Value), Some(Role::Operator)] => agents[1],
            _ => return error("with directions, a rule is for an operator and a value".into()),
        };
        let wanted = match (&action.output, operator.is_reader()) {
            (Some(_), false) => return error("only the rule of a reader writes".into()),
            (None, false) | (Some(Output::Variable(_) | Output::Print(_)), true) => 0,
            (None | Some(Output::Abstraction), true) => 1,
            (Some(Output::Application), true) => 2,
        };
        if self.readers() != wanted {
            let readers = count(wanted, "reader", "readers");
            return error(format!(
                "this rule must leave {readers}, not {}",
                self.readers()
            ));
        }
        // What was joined to an input of the pair is an output.
        let inputs = |agent: &'_ Agent| -> Vec<bool> {
            (0..agent.arity)
                .map(|port| !agent.outputs.contains(&port))
                .collect()
        };
        self.check_wires(&agents.map(inputs).concat(), at)
    }

    pub(super) fn check_first_net(&self, place: &Place) -> Parsed<()> {
        if self.readers() != 1 {
            let message =
                "with directions, a net starts with one reader: an operator with no output";
            let label = format!("this has {}", self.readers());
            return Err(Diagnostic::error(message).at(place.clone(), label));
        }
        self.check_wires(&[], place)
    }

    fn readers(&self) -> usize {
        let nodes = self.scope.net.nodes.iter();
        nodes
            .filter(|node| self.system.agents[node.agent].is_reader())
            .count()
    }

    /// Checks that each wire joins an output to an input.
    fn check_wires(&self, interface: &[bool], whole: &Place) -> Parsed<()> {
        let net = &self.scope.net;
        for ports in connections(net) {
            let is_output = |port| self.system.is_output(net, interface, port);
            let [Some(first), Some(second)] = ports.map(is_output) else {
                continue;
            };
            if first == second {
                let kind = if first { "outputs" } else { "inputs" };
                let label = |error: Diagnostic, port| match port {
                    Port::Interface(index) => {
                        error.at(whole.clone(), format!("port {} of the pair", index + 1))
                    }
                    Port::Principal(node) => {
                        error.at(self.scope.nodes[node].clone(), "the principal port")
                    }
                    Port::Auxiliary(node, index) => {
                        let place = self.scope.nodes[node].clone();
                        error.at(place, format!("port {}", index + 1))
                    }
                };
                let error = Diagnostic::error(format!("a wire joins two {kind}"));
                return Err(ports.into_iter().fold(error, label));
            }
        }
        Ok(())
    }
}

/// The form of a merge, with the lower and the upper node of its pattern.
fn merge_shape(net: &Net) -> Option<(Form, [NodeId; 2])> {
    let [Tree::Node(lower), Tree::Node(result)] = net.interface[..] else {
        return None;
    };
    let mut wires = net.ports(lower).to_vec();
    let (port, upper) = wires
        .iter()
        .enumerate()
        .find_map(|(port, tree)| match *tree {
            Tree::Node(upper) => Some((port, upper)),
            Tree::Wire(_) => None,
        })?;
    wires.splice(port..=port, net.ports(upper).iter().copied());
    let nodes = [lower, upper];
    let is_kept = |&side: &usize| {
        net.agent(nodes[side]) == net.agent(result) && net.ports(nodes[1 - side]).len() == 1
    };
    let kept = (0..2).find(is_kept)?;
    (wires == net.ports(result)).then_some((Form::Merge { port, kept }, nodes))
}
