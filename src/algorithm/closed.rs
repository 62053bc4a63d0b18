//! `closed`: the paper's encoding, with a binder for each free variable of each abstraction.

use super::encode::{self, Encoder, Free, GROWTH, Macros, Uses, too_large};
use super::paper::Gamma;
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{Id, Terms};
use crate::net::{AgentId, Net, System, Tree};

pub fn encode(terms: &Terms, roots: &[Id]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/closed.in");
    encode::system(rules, terms, roots, Macros::Bound, |system| Closed {
        gamma: Gamma::new(system),
        binder: system.agent("b"),
        binders: 0,
    })
}

struct Closed {
    gamma: Gamma,
    binder: AgentId,
    /// How many binders the net has. A deep nest of abstractions may need the square of its depth.
    binders: u64,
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
        self.binders += free.len() as u64;
        if self.binders > GROWTH {
            let reason = "each abstraction has a binder for each of its free variables";
            return Err(too_large("closed", reason));
        }
        let mut root = self.gamma.abstraction(net, variable, body, free)?;
        // A set that has shrunk would take long to go through, again and again.
        free.shrink_to(2 * free.len());
        let mut variables: Vec<_> = free.iter_mut().collect();
        variables.sort_by_key(|&(&binder, _)| binder);
        for (_, uses) in variables {
            let outer = net.wire();
            uses.tree = net.node(self.binder, [], &[root, uses.tree, outer]);
            root = outer;
        }
        Ok(root)
    }

    fn application(&mut self, net: &mut Net, function: Tree, argument: Tree) -> Tree {
        self.gamma.application(net, function, argument)
    }

    fn reader(&mut self, net: &mut Net) -> Tree {
        self.gamma.reader(net)
    }
}
