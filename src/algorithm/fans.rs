//! The sharing graphs of the four optimal algorithms: `abstract`, `optimal`, `standard` and `lambdascope`.
//!
//! All four encode abstraction, application and read-back alike. `\a(t, u)` is an agent with a tree on each
//! auxiliary port, and `=` joins two trees:
//!
//! ```text
//! x: M    \lambda(the tree of x's occurrences, M)
//! M N     a wire w, with the equation \@(N, w) = M
//! ```
//!
//! They differ only in the agents that stand on variables, which [`Fans`] supplies. Those are the *fans*,
//! which share a variable between two uses, and the agents of the *oracle*, which tells which fans belong
//! together.

use super::encode::{Encoder, FreeVariables, VariableUses};
use crate::base::diagnostic::Diagnostic;
use crate::net::{AgentId, Net, System, Tree};

/// The agents that one optimal algorithm puts on variables.
pub trait Fans {
    /// Returns the fan that joins two groups of a variable's occurrences.
    fn share(&mut self, net: &mut Net, uses: [VariableUses; 2]) -> Tree;

    /// Returns the tree for an abstraction's variable port, given all the variable's occurrences.
    fn bind(&mut self, _: &mut Net, variable: VariableUses) -> Tree {
        variable.tree
    }

    /// As [`Encoder::occurrence`].
    fn occurrence(&mut self, _: &mut Net, wire: Tree, _depth: u32) -> Tree {
        wire
    }

    /// As [`Encoder::argument`].
    fn argument(
        &mut self,
        _: &mut Net,
        _: &mut FreeVariables,
        _depth: u32,
    ) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// May put agents on the free variables of an abstraction.
    fn body(&mut self, _: &mut Net, _: &mut FreeVariables) -> Result<(), Diagnostic> {
        Ok(())
    }
}

/// The encoder of an optimal algorithm with these fans.
pub struct FanEncoder<F> {
    fans: F,
    lambda: AgentId,
    apply: AgentId,
    /// `\r`, which reads the term back.
    read: AgentId,
}

impl<F> FanEncoder<F> {
    pub fn new(system: &System, fans: F) -> Self {
        Self {
            fans,
            lambda: system.agent("lambda"),
            apply: system.agent("@"),
            read: system.agent("r"),
        }
    }
}

impl<F: Fans> Encoder for FanEncoder<F> {
    fn occurrence(&mut self, net: &mut Net, wire: Tree, depth: u32) -> Tree {
        self.fans.occurrence(net, wire, depth)
    }

    fn argument(
        &mut self,
        net: &mut Net,
        free: &mut FreeVariables,
        depth: u32,
    ) -> Result<(), Diagnostic> {
        self.fans.argument(net, free, depth)
    }

    fn share(&mut self, net: &mut Net, uses: [VariableUses; 2]) -> Tree {
        self.fans.share(net, uses)
    }

    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: VariableUses,
        body: Tree,
        free: &mut FreeVariables,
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
