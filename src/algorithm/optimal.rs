//! `optimal`: fans with levels. A subterm's level is the number of arguments that it lies in.

use super::encode::{self, Macros, Uses};
use super::fans::{Fans, Sharing};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Expr, Net, System, Tree};

pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/optimal.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| {
        let [one_port, two_ports] = ["in1", "in2"].map(|name| system.agent(name));
        Sharing::new(
            system,
            Levels {
                one_port,
                two_ports,
            },
        )
    })
}

struct Levels {
    one_port: AgentId,
    two_ports: AgentId,
}

/// Every fan starts out safe.
const SAFE: i64 = 1;

/// The level of a variable's fans, which is that of the argument that it will stand for.
fn level(uses: Uses) -> i64 {
    i64::from(uses.binder_depth) + 1
}

/// The offset of the port that leads to the uses: 0 if that is another fan.
fn offset(uses: Uses) -> i64 {
    uses.depth.map_or(0, |depth| i64::from(depth) - level(uses))
}

impl Fans for Levels {
    fn share(&mut self, net: &mut Net, [first, second]: [Uses; 2]) -> Tree {
        let data = [level(first), offset(first), offset(second), SAFE];
        net.node(
            self.two_ports,
            data.map(Expr::Integer),
            &[first.tree, second.tree],
        )
    }

    fn bind(&mut self, net: &mut Net, variable: Uses) -> Tree {
        if offset(variable) == 0 {
            return variable.tree;
        }
        let data = [level(variable), offset(variable), SAFE];
        net.node(self.one_port, data.map(Expr::Integer), &[variable.tree])
    }
}
