//! The encoder of `optimal`: optimal sharing whose oracle is in the fans themselves, as with BOHM's
//! multiplexers and the replicators of Δ-nets.
//!
//! A subterm's level is the number of arguments that it lies in. A variable's fans are one level above its
//! abstraction. Each port of a fan has an offset, from the fan's level to that of the occurrence. A
//! variable that occurs once gets a fan with one port, unless the offset is 0.
//!
//! ```text
//! f: f (x: f x)    \r = \lambda(\in2_{1, -1, 0, 1}(f1, f2), body);    // level, offsets, safe
//!                  \@(\lambda(x, fx), body) = f1;
//!                  \@(x, fx) = f2;
//! ```

use super::encode::{self, Macros, VariableUses};
use super::fans::{FanEncoder, Fans};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Expr, Net, System, Tree};

pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/optimal.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| {
        let [one_port, two_ports] = ["in1", "in2"].map(|name| system.agent(name));
        FanEncoder::new(
            system,
            LevelledFans {
                one_port,
                two_ports,
            },
        )
    })
}

/// The agents of the fans with one and with two auxiliary ports.
struct LevelledFans {
    one_port: AgentId,
    two_ports: AgentId,
}

/// The flag of a fan that has not yet passed an abstraction or an application, and so may merge with
/// another. Every fan starts with it.
const SAFE: i64 = 1;

/// The level of a variable's fans, which is that of the argument that it will stand for.
fn level(uses: VariableUses) -> i64 {
    i64::from(uses.binder_depth) + 1
}

/// The offset of the port that leads to some occurrences. It is 0 if there are several, as the port then
/// leads to another fan of the same level.
fn offset(uses: VariableUses) -> i64 {
    uses.depth.map_or(0, |depth| i64::from(depth) - level(uses))
}

impl Fans for LevelledFans {
    fn share(&mut self, net: &mut Net, [first, second]: [VariableUses; 2]) -> Tree {
        let data = [level(first), offset(first), offset(second), SAFE];
        net.node(
            self.two_ports,
            data.map(Expr::Integer),
            &[first.tree, second.tree],
        )
    }

    fn bind(&mut self, net: &mut Net, variable: VariableUses) -> Tree {
        if offset(variable) == 0 {
            return variable.tree;
        }
        let data = [level(variable), offset(variable), SAFE];
        net.node(self.one_port, data.map(Expr::Integer), &[variable.tree])
    }
}
