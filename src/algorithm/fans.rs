//! The encoding that `abstract` and `optimal` share. They differ only in their fans.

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
    fn share(&mut self, net: &mut Net, uses: [Uses; 2]) -> Tree {
        self.fans.share(net, uses)
    }

    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: Uses,
        body: Tree,
        _: &mut Free,
    ) -> Result<Tree, Diagnostic> {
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
