//! The encoder of `closed`: a later revision of the system of Salikhmetov's *Macro Lambda Calculus*, after
//! Mackie's closed reduction.
//!
//! It is the encoding of [`paper`](super::paper), but an abstraction is wrapped in a binder agent `\b` for
//! each of its free variables. Each `\b` waits for its variable's value, so an abstraction can interact
//! only once it is closed.
//!
//! Below, `\a(t, u)` is an agent with a tree on each auxiliary port, `=` joins two trees, and a name is a
//! wire. `\r_{hole}(\print)` reads the term back, into an empty context, and prints it. `\@` is an
//! application. `\amb` and `\s` share `f` between its occurrences `f1` and `f2`. The ports of `\b` are the
//! abstraction, the variable's occurrences in it, and the wire at which the closed abstraction appears.
//!
//! ```text
//! f: f (x: f x)    \r_{hole}(\print) = \lambda(f, \@(f1, outer));
//!                  f1 = \amb(\b(\lambda(x, \@(f2, x)), f2, outer), \s(f, u), u);
//! ```

use super::encode::{self, Boundary, Encoder, FreeVariables, Macros, VariableUses};
use super::paper::Gamma;
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Net, System, Tree};

/// The system with a first net for each root. Each macro that a term uses is bound around it by a redex.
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

/// The encoder of `paper`, with a binder agent on each variable at the boundary of an abstraction.
struct Closed {
    /// The encoder of `paper`, which Salikhmetov calls Γ.
    gamma: Gamma,
    /// `\b`.
    binder: AgentId,
    /// Counts the binders. Its two texts make the error for a term that needs too many.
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
        // Each binder wraps the tree so far, `inner`, and its wire `outer` becomes the new root. The binder's
        // principal port takes the place of the variable's `uses`.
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

    /// The tree that reads the term back.
    fn reader(&mut self, net: &mut Net) -> Tree {
        self.gamma.reader(net)
    }
}
