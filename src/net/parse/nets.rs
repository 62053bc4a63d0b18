//! What follows `$$`: the equations of the first nets, and the commands between them.

use super::Parser;
use super::actions::foreign;
use crate::base::diagnostic::Diagnostic;
use crate::net::id::NodeId;
use crate::net::lexer::{Kind, Parsed};
use crate::net::system::{Command, Tree, Verb};

impl Parser<'_> {
    pub(super) fn first_nets(&mut self) -> Parsed<()> {
        let divider = self.lexer.take();
        if divider.text != "$$" {
            return Err(divider.unexpected("`$$` and the equations of a net"));
        }
        while self.lexer.peek().kind != Kind::EOI && !self.lexer.eat("$$") {
            if let Some(verb) = self.verb() {
                self.command(verb)?;
                continue;
            }
            let first_node = self.scope.net.nodes.len();
            self.equation()?;
            self.lexer.expect(";")?;
            self.scope.check_variables()?;
            self.check_constants(first_node)?;
        }
        let after = self.lexer.peek();
        if after.kind != Kind::EOI {
            return Err(foreign(after));
        }
        if self.is_directed {
            let label = "with directions, a net has no interface";
            self.scope.check_no_loose_wires(label)?;
            self.check_first_net(&divider.place())?;
        }
        let has_commands = !self.system.commands.is_empty();
        if self.end_net() && has_commands {
            self.system.commands.push(Vec::new());
        }
        Ok(())
    }

    /// Adds the equations in hand as a net, and says whether it has. Only the first may be empty.
    fn end_net(&mut self) -> bool {
        if self.scope.net.equations.is_empty() && !self.system.nets.is_empty() {
            return false;
        }
        let interface = self.scope.loose_wires().map(Tree::Wire).collect();
        let mut net = std::mem::take(&mut self.scope).net;
        net.interface = interface;
        self.system.nets.push(net);
        true
    }

    /// A command's word may also name a wire, which `=` follows.
    fn verb(&mut self) -> Option<Verb> {
        let word = self.lexer.peek().text;
        let verb = Verb::ALL.into_iter().find(|verb| verb.word() == word)?;
        (self.lexer.peek_after(1).text != "=").then_some(verb)
    }

    fn command(&mut self, verb: Verb) -> Parsed<()> {
        let word = self.lexer.take();
        if self.is_directed {
            let message = "a system with directions has no commands";
            return Err(word.error(message, "its net has no interface"));
        }
        let mut ports = Vec::new();
        if verb == Verb::Count {
            let port = self.lexer.expect_kind(Kind::name, "a port")?;
            ports.push(port.text.to_owned());
        }
        while matches!(verb, Verb::Show | Verb::Free) && self.lexer.peek().kind == Kind::name {
            ports.push(self.lexer.take().text.to_owned());
        }
        self.lexer.expect(";")?;
        if self.end_net() {
            self.system.commands.push(Vec::new());
        }
        let commands = self.system.commands.last_mut();
        commands
            .expect("each net has its list")
            .push(Command { verb, ports });
        Ok(())
    }

    fn check_constants(&self, first_node: usize) -> Parsed<()> {
        let net = &self.scope.net;
        let computes = |&node: &NodeId| net.data(node).iter().any(|datum| !datum.is_constant());
        let Some(node) = (first_node..net.nodes.len())
            .map(NodeId::new)
            .find(computes)
        else {
            return Ok(());
        };
        let label = "its data must be integers, strings, `hole` or `free(\"x\")`";
        let error = Diagnostic::error("only a rule can compute");
        Err(error.at(self.scope.nodes[node].clone(), label))
    }
}
