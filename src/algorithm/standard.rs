//! `standard`: each variable has a croissant, and a bracket for each argument that it leaves. An index
//! is the number of arguments around its agent.

use super::encode::{self, Border, Free, Macros, Uses};
use super::fans::{Fans, Sharing};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Expr, Net, System, Tree};

pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/standard.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| {
        let [fan, croissant, bracket] =
            ["fanin", "croissantin", "bracketin"].map(|name| system.agent(name));
        let border = Border::new(
            "standard",
            "each argument has a bracket for each of its free variables",
        );
        Sharing::new(
            system,
            Brackets {
                fan,
                croissant,
                bracket,
                border,
                depth: 0,
            },
        )
    })
}

struct Brackets {
    fan: AgentId,
    croissant: AgentId,
    bracket: AgentId,
    border: Border,
    /// That of the application whose variables are being shared.
    depth: i64,
}

impl Fans for Brackets {
    fn occurrence(&mut self, net: &mut Net, wire: Tree, depth: u32) -> Tree {
        net.node(self.croissant, [Expr::Integer(depth.into())], &[wire])
    }

    fn argument(&mut self, net: &mut Net, free: &mut Free, depth: u32) -> Result<(), Diagnostic> {
        self.depth = depth.into();
        (self.border).cross(free, |inner| {
            net.node(self.bracket, [Expr::Integer(self.depth)], &[inner])
        })
    }

    fn share(&mut self, net: &mut Net, uses: [Uses; 2]) -> Tree {
        net.node(
            self.fan,
            [Expr::Integer(self.depth)],
            &uses.map(|uses| uses.tree),
        )
    }
}
