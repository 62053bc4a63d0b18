//! The one description of what a site's rule does, with its reference counting made explicit. The
//! specialiser, the bytecode and `--emit inet` all work from these actions, so they cannot disagree.
//!
//! ```text
//! site      [f] x, y: let t = thunk(f, x) in f t          slots: f = 0, x = 1, y = 2, t = 3
//! actions   0: dup to 2 references;  1: keep;  2: drop;  3: build thunk(0, 1);  call 0 with 3
//! ```
//!
//! The site captures `f` and has the parameters `x` and `y`. It builds a thunk that captures `f` and `x`, and
//! calls `f`, which is the *head* of the call. Its *slots* are its variables, by number, and its *inputs* are
//! its captures and parameters.

use super::site::{Build, Operand, Site};

/// One action of a rule. A rule starts with one reference to each of its inputs, which are in its first
/// slots. It has one action for each slot, in order, and then its call.
pub enum SiteAction<'a> {
    /// Turns the one reference to an input into as many `references` as the rule uses, which may be none.
    DupOrDrop { slot: usize, references: usize },
    /// Consumes a reference to each operand of `build`, and fills `slot` with the result, to which the rule
    /// needs this many `references`.
    Build {
        slot: usize,
        build: &'a Build,
        references: usize,
    },
    /// Consumes a reference to the head and to each argument, and applies the head to the arguments.
    Call(Operand, &'a [Operand]),
}

impl Site {
    /// The actions of the site's rule, in order.
    pub fn rule(&self) -> impl Iterator<Item = SiteAction<'_>> {
        let mut uses = vec![0; self.slots()];
        let operands = self.builds.iter().flat_map(Build::operands);
        for slot in operands.chain(self.call()).filter_map(Operand::slot) {
            uses[slot] += 1;
        }
        let action = |(slot, references)| match self.build(slot) {
            Some(build) => SiteAction::Build {
                slot,
                build,
                references,
            },
            None => SiteAction::DupOrDrop { slot, references },
        };
        let actions = uses.into_iter().enumerate().map(action);
        actions.chain([SiteAction::Call(self.head, &self.args)])
    }
}
