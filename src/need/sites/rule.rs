//! The one description of what a site's rule does. Native code, tables and the text of `--emit inet`
//! each render these actions, and nothing else of the site.

use super::site::{Build, Operand, Site};

/// A rule starts with its captures and its arguments in its first slots, and has one action for each
/// slot in order. Then it makes its call.
pub enum Action<'a> {
    /// The one reference to an input becomes so many: it is erased, kept or shared.
    Own { slot: usize, owners: usize },
    /// Takes a reference to each operand, and fills a slot that has so many owners.
    Build {
        slot: usize,
        build: &'a Build,
        owners: usize,
    },
    /// Takes a reference to each operand, and applies the first to the others.
    Call(Operand, &'a [Operand]),
}

impl Site {
    pub fn rule(&self) -> impl Iterator<Item = Action<'_>> {
        let mut uses = vec![0; self.slots()];
        let operands = self.builds.iter().flat_map(Build::operands);
        for slot in operands.chain(self.call()).filter_map(Operand::slot) {
            uses[slot] += 1;
        }
        let action = |(slot, owners)| match self.build(slot) {
            Some(build) => Action::Build {
                slot,
                build,
                owners,
            },
            None => Action::Own { slot, owners },
        };
        let actions = uses.into_iter().enumerate().map(action);
        actions.chain([Action::Call(self.head, &self.args)])
    }
}
