//! The encoder of `optimal`: optimal sharing in which the *fans*, the agents that share a variable,
//! themselves carry what tells which of them belong together. They are like the multiplexers of BOHM (the
//! Bologna Optimal Higher-order Machine) and the replicators of Δ-nets.
//!
//! A subterm's level is the number of arguments that it lies in. A variable's fans are one level above its
//! abstraction. Each port of a fan has an offset, from the fan's level to that of the occurrence. A
//! variable that occurs once gets a fan with one port, unless the offset is 0.
//!
//! Below, `\in2_{…}(t, u)` is a fan with its data and a tree on each of its two ports, `=` joins two trees,
//! and a name is a wire. `\r` reads the term back, and `\@(argument, result) = function` applies.
//!
//! ```text
//! f: f (x: f x)    \r = \lambda(\in2_{1, -1, 0, 1}(f1, f2), body);    // level, two offsets, SAFE
//!                  \@(\lambda(x, fx), body) = f1;
//!                  \@(x, fx) = f2;
//! ```

use super::encode::{self, Macros, VariableUses};
use super::fans::{FanEncoder, Fans};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{ActionExpr, AgentId, Net, System, Tree};

/// The system with a first net for each root. Each macro that a term uses is bound around it by a redex.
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

/// The level of a variable's fans, which is the level of the argument that the variable will stand for.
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
            data.map(ActionExpr::Integer),
            &[first.tree, second.tree],
        )
    }

    fn bind(&mut self, net: &mut Net, variable: VariableUses) -> Tree {
        if offset(variable) == 0 {
            return variable.tree;
        }
        let data = [level(variable), offset(variable), SAFE];
        net.node(
            self.one_port,
            data.map(ActionExpr::Integer),
            &[variable.tree],
        )
    }
}
