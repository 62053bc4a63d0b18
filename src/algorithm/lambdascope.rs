//! The encoder of `lambdascope`: optimal sharing with scope delimiters, after van Oostrom, van de Looij and
//! Zwitserlood's *Lambdascope*.
//!
//! A variable gets a delimiter, `\scopein`, for each abstraction that lies between an occurrence and its
//! binder. A fan, `\fanin`, shares a variable between two uses. The index of every fan and delimiter starts
//! as 0.
//!
//! Below, `\a_{i}(t, u)` is an agent with the index `i` and a tree on each auxiliary port, `=` joins two
//! trees, and a name is a wire. `\r` reads the term back, and `\@(argument, result) = function` applies.
//!
//! ```text
//! f: f (x: f x)    \r = \lambda(\fanin_{0}(f1, \scopein_{0}(f2)), body);
//!                  \@(\lambda(x, fx), body) = f1;
//!                  \@(x, fx) = f2;
//! ```

use super::encode::{self, Boundary, FreeVariables, Macros, VariableUses};
use super::fans::{FanEncoder, Fans};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{ActionExpr, AgentId, Net, System, Tree};

/// The system with a first net for each root. Each macro that a term uses is bound around it by a redex.
pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/lambdascope.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| {
        let [fan, delimiter] = ["fanin", "scopein"].map(|name| system.agent(name));
        let boundary = Boundary::new(
            "lambdascope",
            "each abstraction has a delimiter for each of its free variables",
        );
        FanEncoder::new(
            system,
            Scopes {
                fan,
                delimiter,
                boundary,
            },
        )
    })
}

/// Puts a delimiter on each variable at the boundary of an abstraction.
struct Scopes {
    fan: AgentId,
    delimiter: AgentId,
    /// Counts the delimiters. Its two texts make the error for a term that needs too many.
    boundary: Boundary,
}

impl Fans for Scopes {
    fn body(&mut self, net: &mut Net, free: &mut FreeVariables) -> Result<(), Diagnostic> {
        (self.boundary).cross(free, |inner| {
            net.node(self.delimiter, [ActionExpr::Integer(0)], &[inner])
        })
    }

    fn share(&mut self, net: &mut Net, uses: [VariableUses; 2]) -> Tree {
        net.node(
            self.fan,
            [ActionExpr::Integer(0)],
            &uses.map(|uses| uses.tree),
        )
    }
}
