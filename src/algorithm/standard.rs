//! The encoder of `standard`: Lamping's optimal algorithm, with the oracle of Gonthier, Abadi and Lévy.
//!
//! Each occurrence of a variable gets a croissant, and a bracket for each argument that lies between it and
//! its binder. An agent's index is the number of arguments that it lies in.
//!
//! ```text
//! f: f (x: f x)    \r = \lambda(\fanin_{0}(\croissantin_{0}(f1),
//!                                          \bracketin_{0}(\croissantin_{1}(f2))), body);
//!                  \@(\lambda(\bracketin_{1}(\croissantin_{2}(x)), fx), body) = f1;
//!                  \@(x, fx) = f2;
//! ```

use super::encode::{self, Boundary, FreeVariables, Macros, VariableUses};
use super::fans::{FanEncoder, Fans};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Expr, Net, System, Tree};

pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/standard.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| {
        let [fan, croissant, bracket] =
            ["fanin", "croissantin", "bracketin"].map(|name| system.agent(name));
        let boundary = Boundary::new(
            "standard",
            "each argument has a bracket for each of its free variables",
        );
        FanEncoder::new(
            system,
            Brackets {
                fan,
                croissant,
                bracket,
                boundary,
                depth: 0,
            },
        )
    })
}

/// Puts a croissant on each occurrence, and a bracket on each variable at the boundary of an argument.
struct Brackets {
    fan: AgentId,
    croissant: AgentId,
    bracket: AgentId,
    boundary: Boundary,
    /// The depth of the application whose variables are being shared. `argument` sets it for `share`.
    depth: i64,
}

impl Fans for Brackets {
    fn occurrence(&mut self, net: &mut Net, wire: Tree, depth: u32) -> Tree {
        net.node(self.croissant, [Expr::Integer(depth.into())], &[wire])
    }

    fn argument(
        &mut self,
        net: &mut Net,
        free: &mut FreeVariables,
        depth: u32,
    ) -> Result<(), Diagnostic> {
        self.depth = depth.into();
        (self.boundary).cross(free, |inner| {
            net.node(self.bracket, [Expr::Integer(self.depth)], &[inner])
        })
    }

    fn share(&mut self, net: &mut Net, uses: [VariableUses; 2]) -> Tree {
        net.node(
            self.fan,
            [Expr::Integer(self.depth)],
            &uses.map(|uses| uses.tree),
        )
    }
}
