//! The encoder of `paper`: the encoding Γ of Salikhmetov's *Macro Lambda Calculus*, with its Ψ for shared
//! variables.
//!
//! A term becomes a tree of `\lambda` and `\@` of the same shape. Two occurrences of a variable are the two
//! principal ports of an `\amb`, so whichever is needed first meets the `\s` that asks for the value. `\amb`
//! is the built-in agent of choice: see [`AMB`].
//!
//! Below, `\a(t, u)` is an agent with a tree on each auxiliary port, `=` joins two trees, and a name is a
//! wire. `\@` is an application. `\r_{hole}(\print)` reads the term back, into an empty context, and prints
//! it.
//!
//! ```text
//! f: f (x: f x)    \r_{hole}(\print) = \lambda(f, \@(f1, \lambda(x, \@(f2, x))));
//!                  f1 = \amb(f2, \s(f, u), u);
//! ```

use super::encode::{self, Encoder, FreeVariables, Macros, VariableUses};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AMB, AgentId, Net, Operation, System, Tree};

/// The system with a first net for each root. Each macro that a term uses is bound around it by a redex.
pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/paper.in");
    encode::system(rules, terms, roots, Macros::Bound, Gamma::new)
}

/// The agents of Salikhmetov's encoding Γ.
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
    /// Salikhmetov's Ψ: t′ = Amb(t″, s(t, u), u), where t′ and t″ are the occurrences and t is the value.
    fn share(&mut self, net: &mut Net, [first, second]: [VariableUses; 2]) -> Tree {
        let (value, other) = (net.wire(), net.wire());
        let share = net.node(self.share, [], &[value, other]);
        let amb = net.node(AMB, [], &[second.tree, share, other]);
        net.equations.push([first.tree, amb]);
        value
    }

    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: VariableUses,
        body: Tree,
        _: &mut FreeVariables,
    ) -> Result<Tree, Diagnostic> {
        Ok(net.node(self.lambda, [], &[variable.tree, body]))
    }

    fn application(&mut self, net: &mut Net, function: Tree, argument: Tree) -> Tree {
        net.node(self.apply, [], &[function, argument])
    }

    /// The tree that reads the term back.
    fn reader(&mut self, net: &mut Net) -> Tree {
        let print = net.node(self.print, [], &[]);
        net.node(self.read, [Operation::Hole.of([])], &[print])
    }
}
