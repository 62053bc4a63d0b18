//! The encoder of `standard`: Lamping's optimal algorithm, with the oracle of Gonthier, Abadi and Lévy's *The
//! Geometry of Optimal Lambda Reduction*.
//!
//! A *fan* shares a variable between two uses. The *oracle* tells which fans belong together, by indices that
//! two further agents adjust: the *croissant* and the *bracket*.
//!
//! Each occurrence of a variable gets a croissant, and a bracket for each argument that lies between it and
//! its binder. An agent's index is its *depth*: the number of arguments that it lies in.
//!
//! Below, `\a_{i}(t, u)` is an agent with the index `i` and a tree on each auxiliary port, `=` joins two
//! trees, and a name is a wire. `\r` reads the term back, and `\@(argument, result) = function` applies.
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
use crate::net::{ActionExpr, AgentId, Net, System, Tree};

/// The system with a first net for each root. Each macro that a term uses is bound around it by a redex.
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
    /// Counts the brackets. Its two texts make the error for a term that needs too many.
    boundary: Boundary,
    /// The depth of the application whose variables are being shared. `argument` sets it for `share`.
    depth: i64,
}

impl Fans for Brackets {
    fn occurrence(&mut self, net: &mut Net, wire: Tree, depth: u32) -> Tree {
        net.node(self.croissant, [ActionExpr::Integer(depth.into())], &[wire])
    }

    fn argument(
        &mut self,
        net: &mut Net,
        free: &mut FreeVariables,
        depth: u32,
    ) -> Result<(), Diagnostic> {
        self.depth = depth.into();
        (self.boundary).cross(free, |inner| {
            net.node(self.bracket, [ActionExpr::Integer(self.depth)], &[inner])
        })
    }

    fn share(&mut self, net: &mut Net, uses: [VariableUses; 2]) -> Tree {
        net.node(
            self.fan,
            [ActionExpr::Integer(self.depth)],
            &uses.map(|uses| uses.tree),
        )
    }
}
