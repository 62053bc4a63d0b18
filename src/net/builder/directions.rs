//! The checks of a directed system: its declarations, the shape of its merges, the number of its readers,
//! and that each wire joins an output to an input. The demand machine relies on all of these.
//!
//! In a directed system each port is an input or an output. A *value* has an output as its principal port,
//! and an *operator* has an input there. A *reader* is an operator with no output, whose rules write the
//! result. A *merge* is a rule that makes one operator of two that are stacked: see [`merge_shape`].

use super::SystemBuilder;
use super::limits::check_width;
use super::trees::{counted, quoted_agent, side_of};
use crate::base::diagnostic::Diagnostic;
use crate::net::action::ActionOutput;
use crate::net::id::NodeId;
use crate::net::span::{Checked, Span, error_at};
use crate::net::system::{Agent, Net, Port, Role, RuleForm, Side, Tree};
use crate::net::wiring::connections;

impl SystemBuilder {
    /// Declares an agent that has a role and directions. All declarations come before the first rule.
    pub fn declare(&mut self, agent: Agent, span: Span) -> Checked<()> {
        self.is_directed = true;
        check_width(agent.arity, &span)?;
        let role = agent.role.expect("a declaration gives a role");
        // The numbers are those of its auxiliary outputs, and of all its auxiliary ports.
        let fault = match (role, agent.outputs.len(), agent.arity) {
            _ if self.agent_ids.contains_key(&agent.name) => "an agent is declared once",
            (Role::Value, 0, _)
            | (Role::Value, 1, 2)
            | (Role::Operator, 0..=2, _)
            | (Role::Eraser, _, 0) => {
                return self.add_agent(agent, span).map(drop);
            }
            (Role::Value, ..) => "a value has no auxiliary output, or one output and one input",
            (Role::Operator, ..) => "an operator has at most two outputs",
            (Role::Eraser, ..) => "an eraser has no auxiliary ports",
        };
        let label = format!("{} is declared here", quoted_agent(&agent.name));
        Err(error_at(&span, fault, label))
    }

    /// Checks the merge in hand, whose interface is its pattern and its result. Returns its form and sides.
    pub(super) fn check_merge(&self, span: &Span) -> Checked<(RuleForm, [Side; 2])> {
        let net = &self.scope.net;
        let is_fan = |node: NodeId| {
            let agent = &self.system.agents[net.agent(node)];
            agent.role == Some(Role::Operator) && agent.outputs.len() == agent.arity
        };
        let shape = merge_shape(net).filter(|(_, nodes)| nodes.iter().copied().all(is_fan));
        let side = |node| side_of(net.agent(node), net.data(node));
        match shape.filter(|_| self.scope.action.output.is_none()) {
            Some((form, nodes)) => Ok((form, nodes.map(side))),
            None => Err(error_at(span, "this is not a merge", "in this rule")
                .note("the pattern is an operator on an output of another")
                .note("all their auxiliary ports are outputs, and nothing is written")
                .note("one of them has a single port, and vanishes")
                .note("the result is the other, on the same wires in the same order")),
        }
    }

    /// Checks the rule in hand, which is for an active pair.
    pub(super) fn check_directed_rule(&self, sides: &[Side; 2], span: &Span) -> Checked<()> {
        let error = |message: &str| Err(error_at(span, message, "this rule"));
        let agents = sides.each_ref().map(|side| &self.system.agents[side.agent]);
        let operator = match agents.map(|agent| agent.role) {
            [Some(Role::Operator), Some(Role::Value)] => agents[0],
            [Some(Role::Value), Some(Role::Operator)] => agents[1],
            _ => return error("with directions, a rule is for an operator and a value"),
        };
        // A reader's rule leaves one reader for each subterm that is still to be written.
        let wanted = match (&self.scope.action.output, operator.is_reader()) {
            (Some(_), false) => return error("only the rule of a reader writes"),
            (None, false) | (Some(ActionOutput::Variable(_) | ActionOutput::Print(_)), true) => 0,
            (None | Some(ActionOutput::Abstraction), true) => 1,
            (Some(ActionOutput::Application), true) => 2,
        };
        let found = self.count_readers();
        if found != wanted {
            let wanted = counted(wanted, "reader", "readers");
            return error(&format!("this rule must leave {wanted}, not {found}"));
        }
        // The body's interface stands for the ports that the pair's ports were joined to. So it has an
        // output where the pair has an input.
        let inputs = |agent: &'_ Agent| -> Vec<bool> {
            (0..agent.arity)
                .map(|port| !agent.outputs.contains(&port))
                .collect()
        };
        self.check_wire_directions(&agents.map(inputs).concat(), span)
    }

    /// Checks the first net in hand.
    pub(super) fn check_directed_net(&self, span: &Span) -> Checked<()> {
        let found = self.count_readers();
        if found != 1 {
            let message =
                "with directions, a net starts with one reader: an operator with no output";
            return Err(error_at(span, message, format!("this has {found}")));
        }
        self.check_wire_directions(&[], span)
    }

    fn count_readers(&self) -> usize {
        let nodes = self.scope.net.nodes.iter();
        nodes
            .filter(|node| self.system.agents[node.agent].is_reader())
            .count()
    }

    /// Checks that each wire joins an output to an input. `interface` says for each port of the interface
    /// whether it is an output, and `whole` is the span of the rule or net.
    fn check_wire_directions(&self, interface: &[bool], whole: &Span) -> Checked<()> {
        let net = &self.scope.net;
        for ports in connections(net) {
            let is_output = |port| self.system.is_output(net, interface, port);
            let [Some(first), Some(second)] = ports.map(is_output) else {
                continue;
            };
            if first == second {
                let kind = if first { "outputs" } else { "inputs" };
                let span = |node: NodeId| self.scope.nodes[node].span.clone();
                let label = |error: Diagnostic, port| match port {
                    Port::Interface(index) => {
                        error.at(whole.clone(), format!("port {} of the pair", index + 1))
                    }
                    Port::Principal(node) => error.at(span(node), "the principal port"),
                    Port::Auxiliary(node, index) => {
                        error.at(span(node), format!("port {}", index + 1))
                    }
                };
                let error = Diagnostic::error(format!("a wire joins two {kind}"));
                return Err(ports.into_iter().fold(error, label));
            }
        }
        Ok(())
    }
}

/// The form of a merge, with the lower and the upper node of its pattern, if the net has the right shape.
/// `merge \f(\g(x), y) {} \f(x, y)` rewrites the pattern before the braces to the result after them. Its
/// lower node is `\f`, the upper is `\g`, and `\f` is kept.
fn merge_shape(net: &Net) -> Option<(RuleForm, [NodeId; 2])> {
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
    (wires == net.ports(result)).then_some((RuleForm::Merge { port, kept }, nodes))
}
