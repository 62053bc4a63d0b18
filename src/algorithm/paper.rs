//! `paper`: the paper's encoding Γ, with Ψ for shared variables.

use super::encode::{self, Encoder, Free, Macros, Uses};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AMB, AgentId, Net, Operation, System, Tree};

pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/paper.in");
    encode::system(rules, terms, roots, Macros::Bound, Gamma::new)
}

pub struct Gamma {
    share: AgentId,
    lambda: AgentId,
    apply: AgentId,
    read: AgentId,
    print: AgentId,
}

impl Gamma {
    pub fn new(system: &System) -> Self {
        Self {
            share: system.agent("s"),
            lambda: system.agent("lambda"),
            apply: system.agent("@"),
            read: system.agent("r"),
            print: system.agent("print"),
        }
    }
}

impl Encoder for Gamma {
    /// t′ = Amb(t″, s(t, u), u)
    fn share(&mut self, net: &mut Net, [first, second]: [Uses; 2]) -> Tree {
        let (value, other) = (net.wire(), net.wire());
        let share = net.node(self.share, [], &[value, other]);
        let amb = net.node(AMB, [], &[second.tree, share, other]);
        net.equations.push([first.tree, amb]);
        value
    }

    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: Uses,
        body: Tree,
        _: &mut Free,
    ) -> Result<Tree, Diagnostic> {
        Ok(net.node(self.lambda, [], &[variable.tree, body]))
    }

    fn application(&mut self, net: &mut Net, function: Tree, argument: Tree) -> Tree {
        net.node(self.apply, [], &[function, argument])
    }

    fn reader(&mut self, net: &mut Net) -> Tree {
        let print = net.node(self.print, [], &[]);
        net.node(self.read, [Operation::Hole.of([])], &[print])
    }
}
