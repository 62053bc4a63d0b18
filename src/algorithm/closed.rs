//! `closed`: the paper's encoding, with a binder for each free variable of each abstraction.

use super::encode::{self, Border, Encoder, Free, Macros, Uses};
use super::paper::Gamma;
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Net, System, Tree};

pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/closed.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| Closed {
        gamma: Gamma::new(system),
        binder: system.agent("b"),
        border: Border::new(
            "closed",
            "each abstraction has a binder for each of its free variables",
        ),
    })
}

struct Closed {
    gamma: Gamma,
    binder: AgentId,
    border: Border,
}

impl Encoder for Closed {
    fn share(&mut self, net: &mut Net, uses: [Uses; 2]) -> Tree {
        self.gamma.share(net, uses)
    }

    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: Uses,
        body: Tree,
        free: &mut Free,
    ) -> Result<Tree, Diagnostic> {
        let mut root = self.gamma.abstraction(net, variable, body, free)?;
        self.border.cross(free, |uses| {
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
