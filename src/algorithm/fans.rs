//! The encoding that the optimal algorithms share. They differ only in what stands on variables.

use super::encode::{Encoder, Free, Uses};
use crate::base::diagnostic::Diagnostic;
use crate::net::{AgentId, Net, System, Tree};

pub trait Fans {
    /// The fan between two groups of a variable's uses.
    fn share(&mut self, net: &mut Net, uses: [Uses; 2]) -> Tree;

    /// What stands on an abstraction's port for its variable.
    fn bind(&mut self, _: &mut Net, variable: Uses) -> Tree {
        variable.tree
    }

    /// As [`Encoder::occurrence`].
    fn occurrence(&mut self, _: &mut Net, wire: Tree, _depth: u32) -> Tree {
        wire
    }

    /// As [`Encoder::argument`].
    fn argument(&mut self, _: &mut Net, _: &mut Free, _depth: u32) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// Takes the free variables of an abstraction.
    fn body(&mut self, _: &mut Net, _: &mut Free) -> Result<(), Diagnostic> {
        Ok(())
    }
}

pub struct Sharing<F> {
    fans: F,
    lambda: AgentId,
    apply: AgentId,
    read: AgentId,
}

impl<F> Sharing<F> {
    pub fn new(system: &System, fans: F) -> Self {
        Self {
            fans,
            lambda: system.agent("lambda"),
            apply: system.agent("@"),
            read: system.agent("r"),
        }
    }
}

impl<F: Fans> Encoder for Sharing<F> {
    fn occurrence(&mut self, net: &mut Net, wire: Tree, depth: u32) -> Tree {
        self.fans.occurrence(net, wire, depth)
    }

    fn argument(&mut self, net: &mut Net, free: &mut Free, depth: u32) -> Result<(), Diagnostic> {
        self.fans.argument(net, free, depth)
    }

    fn share(&mut self, net: &mut Net, uses: [Uses; 2]) -> Tree {
        self.fans.share(net, uses)
    }

    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: Uses,
        body: Tree,
        free: &mut Free,
    ) -> Result<Tree, Diagnostic> {
        self.fans.body(net, free)?;
        let variable = self.fans.bind(net, variable);
        Ok(net.node(self.lambda, [], &[variable, body]))
    }

    fn application(&mut self, net: &mut Net, function: Tree, argument: Tree) -> Tree {
        let result = net.wire();
        let application = net.node(self.apply, [], &[argument, result]);
        net.equations.push([application, function]);
        result
    }

    fn reader(&mut self, net: &mut Net) -> Tree {
        net.node(self.read, [], &[])
    }
}
