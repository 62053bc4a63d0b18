//! Builds the first nets, and the commands between them. A command, such as `show x;`, ends the net before
//! it.

use super::SystemBuilder;
use crate::net::id::NodeId;
use crate::net::span::{Checked, Span, error_at};
use crate::net::system::{Command, Tree};

impl SystemBuilder {
    /// Adds an equation to the first net in hand. Its data must be constants.
    pub fn first_net_equation(&mut self, left: Tree, right: Tree) -> Checked<()> {
        let scope = &mut self.scope;
        scope.net.equations.push([left, right]);
        scope.check_variables_are_bound()?;
        for node in (scope.constant_nodes..scope.nodes.len()).map(NodeId::new) {
            if scope
                .net
                .data(node)
                .iter()
                .any(|datum| !datum.is_constant())
            {
                let label = "its data must be integers, strings, `hole` or `free(\"x\")`";
                return Err(error_at(
                    &scope.nodes[node].span,
                    "only a rule can compute",
                    label,
                ));
            }
        }
        scope.constant_nodes = scope.nodes.len();
        Ok(())
    }

    /// Adds a command, which runs once the equations so far are reduced.
    pub fn command(&mut self, command: Command, span: Span) -> Checked<()> {
        if self.is_directed {
            let message = "a system with directions has no commands";
            return Err(error_at(&span, message, "its net has no interface"));
        }
        if self.end_net() {
            self.system.commands.push(Vec::new());
        }
        let commands = self.system.commands.last_mut();
        commands.expect("each net has its list").push(command);
        Ok(())
    }

    /// Ends the last of the first nets. An error about the net as a whole points at `span`.
    pub fn end_first_nets(&mut self, span: Span) -> Checked<()> {
        if self.is_directed {
            let label = "with directions, a net has no interface";
            self.scope.check_no_loose_wires(label)?;
            self.check_directed_net(&span)?;
        }
        // If there are commands at all, each net needs a list of them, though the last one's may be empty.
        let has_commands = !self.system.commands.is_empty();
        if self.end_net() && has_commands {
            self.system.commands.push(Vec::new());
        }
        Ok(())
    }

    /// Makes a net of the equations in hand, with the loose wires, which have only one end, as its interface.
    /// Returns whether it added one: an empty net is added only if the system would otherwise have none.
    fn end_net(&mut self) -> bool {
        if self.scope.net.equations.is_empty() && !self.system.nets.is_empty() {
            return false;
        }
        self.scope.net.interface = self.scope.loose_wires().map(Tree::Wire).collect();
        let net = std::mem::take(&mut self.scope).into_net();
        self.system.nets.push(net);
        true
    }
}
