//! `lambdascope`: each variable has a delimiter for each abstraction that it leaves. Every index
//! starts as 0.

use super::encode::{self, Border, Free, Macros, Uses};
use super::fans::{Fans, Sharing};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Expr, Net, System, Tree};

pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/lambdascope.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| {
        let [fan, delimiter] = ["fanin", "scopein"].map(|name| system.agent(name));
        let border = Border::new(
            "lambdascope",
            "each abstraction has a delimiter for each of its free variables",
        );
        Sharing::new(
            system,
            Scopes {
                fan,
                delimiter,
                border,
            },
        )
    })
}

struct Scopes {
    fan: AgentId,
    delimiter: AgentId,
    border: Border,
}

impl Fans for Scopes {
    fn body(&mut self, net: &mut Net, free: &mut Free) -> Result<(), Diagnostic> {
        (self.border).cross(free, |inner| {
            net.node(self.delimiter, [Expr::Integer(0)], &[inner])
        })
    }

    fn share(&mut self, net: &mut Net, uses: [Uses; 2]) -> Tree {
        net.node(self.fan, [Expr::Integer(0)], &uses.map(|uses| uses.tree))
    }
}
