//! `abstract`: each fan has a label of its own, and each use of a macro its own copy.

use super::certificate::{BUDGET, Verdict, certify};
use super::encode::{self, GROWTH, Macros, Uses, too_large};
use super::fans::{Fans, Sharing};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{AgentId, Expr, Net, System, Tree};

/// Refuses a term that has no certificate, or warns of the first if they are to go `unchecked`.
pub fn admit(
    terms: &Terms,
    unchecked: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let most = GROWTH + terms.nodes.len() as u64;
    let sizes = terms.expanded_sizes();
    let fault = |(&root, size): (&TermId, u64)| match certify(terms, root, size) {
        Verdict::Certified => None,
        Verdict::TooLarge => {
            let label = format!("with its macros inlined, this has over {BUDGET} nodes to check");
            Some((root, label))
        }
        Verdict::Unstratified { binder } => {
            let label = "this variable is shared, and its fans may come to copy themselves";
            Some((binder, label.to_owned()))
        }
    };
    let Some((node, label)) = terms
        .roots
        .iter()
        .zip(sizes.iter().copied())
        .find_map(fault)
    else {
        return Ok(());
    };
    let start = terms.places[node];
    let message = "this term has no certificate, so `abstract` may reduce it wrongly";
    if unchecked {
        if sizes.iter().any(|&size| size > most) {
            return Err(too_large(
                "abstract",
                "each use of a macro has its own copy",
            ));
        }
        warnings.push(Diagnostic::warning(message).at(start..start + 1, label));
        return Ok(());
    }
    let advice = "`-a auto`, `-a need` and `-a optimal` are right on every term; \
        `--unchecked` takes the risk";
    Err(Diagnostic::error(message)
        .at(start..start + 1, label)
        .note(advice))
}

/// The terms must have been certified or [admitted](admit).
pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/abstract.in");
    encode::system(rules, terms, roots, Macros::Inlined, encoder)
}

/// Adds nets for certified terms that have no free variable.
pub fn add_nets(system: &mut System, terms: &Terms, roots: &[TermId]) -> Result<(), Diagnostic> {
    encode::add_nets(system, terms, roots, Macros::Inlined, encoder)
}

fn encoder(system: &System) -> Sharing<Labels> {
    let fan = system.agent("fanin");
    Sharing::new(system, Labels { fan, last: 0 })
}

struct Labels {
    fan: AgentId,
    last: i64,
}

impl Fans for Labels {
    fn share(&mut self, net: &mut Net, uses: [Uses; 2]) -> Tree {
        self.last += 1;
        net.node(
            self.fan,
            [Expr::Integer(self.last)],
            &uses.map(|uses| uses.tree),
        )
    }
}
