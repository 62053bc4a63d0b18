//! The encoder of `closed`: the paper's later revision, after Mackie's closed reduction.
//!
//! It is the encoding of [`paper`](super::paper), but an abstraction is wrapped in a binder agent `\b` for
//! each of its free variables. Each `\b` waits for its variable's value, so an abstraction can interact
//! only once it is closed.
//!
//! ```text
//! f: f (x: f x)    \r_{hole}(\print) = \lambda(f, \@(f1, inner));
//!                  f1 = \amb(\b(\lambda(x, \@(f2, x)), f2, inner), \s(f, u), u);
//! ```

use super::encode::{self, Boundary, Encoder, FreeVariables, Macros, VariableUses};
use super::paper::Gamma;
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Net, System, Tree};

pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/closed.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| Closed {
        gamma: Gamma::new(system),
        binder: system.agent("b"),
        boundary: Boundary::new(
            "closed",
            "each abstraction has a binder for each of its free variables",
        ),
    })
}

/// The paper's encoder, with a binder agent on each variable at the boundary of an abstraction.
struct Closed {
    gamma: Gamma,
    binder: AgentId,
    boundary: Boundary,
}

impl Encoder for Closed {
    fn share(&mut self, net: &mut Net, uses: [VariableUses; 2]) -> Tree {
        self.gamma.share(net, uses)
    }

    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: VariableUses,
        body: Tree,
        free: &mut FreeVariables,
    ) -> Result<Tree, Diagnostic> {
        let mut root = self.gamma.abstraction(net, variable, body, free)?;
        self.boundary.cross(free, |uses| {
            let outer = net.wire();
            let inner = std::mem::replace(&mut root, outer);
            net.node(self.binder, [], &[inner, uses, outer])
        })?;
        Ok(root)
    }

    fn application(&mut self, net: &mut Net, function: Tree, argument: Tree) -> Tree {
        self.gamma.application(net, function, argument)
    }

    fn reader(&mut self, net: &mut Net) -> Tree {
        self.gamma.reader(net)
    }
}
