//! The encoder of `abstract`: Lamping's abstract algorithm, which is optimal sharing without an *oracle*, the
//! bookkeeping that tells which fans belong together.
//!
//! A *fan* shares a variable between two uses. Each has a label of its own. Fans with equal labels
//! annihilate, and others copy each other.
//!
//! Below, `\fanin_{1}(t, u)` is a fan with the label 1 and a tree on each auxiliary port, `=` joins two
//! trees, and a name is a wire. `\r` reads the term back, and `\@(argument, result) = function` applies.
//!
//! ```text
//! f: f (x: f x)    \r = \lambda(\fanin_{1}(f1, f2), body);
//!                  \@(\lambda(x, fx), body) = f1;
//!                  \@(x, fx) = f2;
//! ```
//!
//! Labels can mislead once a fan has copied itself, so the term must have a
//! [certificate](super::certificate). Macros are inlined, which gives each use its own labels and lets more
//! terms be certified.

use super::certificate::{LARGEST_CHECKED, Verdict, certify};
use super::encode::{self, MOST_ADDED_AGENTS, Macros, VariableUses, too_large};
use super::fans::{FanEncoder, Fans};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, Terms};
use crate::net::{ActionExpr, AgentId, Net, System, Tree};

/// Fails if a term has no certificate. With `unchecked` it only warns of the first such term, and fails if
/// a term is too large to inline.
pub fn admit(
    terms: &Terms,
    unchecked: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let most = MOST_ADDED_AGENTS + terms.nodes.len() as u64;
    let sizes = terms.expanded_sizes();
    // The subterm to blame, and the text to show under it.
    let fault = |(&root, size): (&TermId, u64)| match certify(terms, root, size) {
        Verdict::Certified => None,
        Verdict::TooLarge => {
            let label =
                format!("with its macros inlined, this has over {LARGEST_CHECKED} nodes to check");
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

/// The system with a first net for each root. The terms must have been certified or [admitted](admit).
pub fn encode(terms: &Terms, roots: &[TermId]) -> Result<System, Diagnostic> {
    let rules = include_str!("rules/abstract.in");
    encode::system(rules, terms, roots, Macros::Inlined, encoder)
}

/// Adds nets for certified terms that have no free variable.
pub fn add_nets(system: &mut System, terms: &Terms, roots: &[TermId]) -> Result<(), Diagnostic> {
    encode::add_nets(system, terms, roots, Macros::Inlined, encoder)
}

fn encoder(system: &System) -> FanEncoder<Labels> {
    let fan = system.agent("fanin");
    FanEncoder::new(system, Labels { fan, last: 0 })
}

/// Numbers the fans of one net from 1.
struct Labels {
    fan: AgentId,
    /// The label of the latest fan.
    last: i64,
}

impl Fans for Labels {
    fn share(&mut self, net: &mut Net, uses: [VariableUses; 2]) -> Tree {
        self.last += 1;
        net.node(
            self.fan,
            [ActionExpr::Integer(self.last)],
            &uses.map(|uses| uses.tree),
        )
    }
}
