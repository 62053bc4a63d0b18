//! Warns of free variables that were probably meant to be defined: those that are defined later, and those
//! that look like a misspelling of a defined name.
//!
//! A free variable is legal, so without these warnings a typing mistake would only show in the result.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::arena::TermArena;
use crate::base::diagnostic::{Diagnostic, quoted};

/// How many pairs of names are compared in one source. The search is quadratic, and this round value keeps it
/// brief. Beyond it, only warnings are lost.
const MAX_COMPARISONS: usize = 1_000_000;
/// The longest name, in bytes, that is checked for a misspelling. Edit distance is quadratic in the length,
/// and hand-written names are shorter than this round value.
const MAX_NAME_BYTES: usize = 40;

/// The free variables of the term being read, and the names that have been defined.
#[derive(Clone, Default)]
pub struct NameUses<'a> {
    /// The place, a range of byte positions in the sources, of each free variable's first use.
    first_use: FxHashMap<&'a str, Range<u32>>,
    /// Each defined name, with the position from which it is in scope.
    pub defined: Vec<(&'a str, u32)>,
    /// How many of the [`MAX_COMPARISONS`] have been spent.
    comparisons: usize,
    /// The position at which the current file starts.
    pub file_start: u32,
}

impl<'a> NameUses<'a> {
    /// Notes a use of a free variable, and says whether it is the first in the current file.
    pub fn add_free(&mut self, name: &'a str, place: Range<u32>) -> bool {
        let first = self.first_use.entry(name).or_insert(place.clone());
        if first.start < self.file_start {
            *first = place.clone();
        }
        *first == place
    }

    /// Notes that `name` is defined at `place`, and is in scope from the position `from`. Warns if the name
    /// has already been used as a free variable.
    pub fn define(&mut self, arena: &mut TermArena, name: &'a str, place: Range<u32>, from: u32) {
        self.defined.push((name, from));
        let Some(used) = self.first_use.remove(name) else {
            return;
        };
        let name = quoted(name);
        arena.warn(if used.start > place.start {
            Diagnostic::warning(format!("the macro {name} mentions itself"))
                .at(used, "this is a free variable")
                .note("a macro is not recursive: use a fixed point, as in `Y (self: …)`")
        } else {
            Diagnostic::warning(format!("{name} is used before it is defined"))
                .at(used, "this is a free variable")
                .at(place, "the definition comes later")
                .note("a definition sees only those before it")
        });
    }

    /// At the end of a term, warns of each free variable that is one edit away from a defined name or from
    /// one of `predefined`. A variable that has a warning already gets no second one.
    pub fn check_spelling(&mut self, arena: &mut TermArena, predefined: &[&str]) {
        let mut free: Vec<_> = std::mem::take(&mut self.first_use).into_iter().collect();
        free.sort_by_key(|(_, place)| place.start);
        for (name, place) in free {
            if self.comparisons > MAX_COMPARISONS {
                return;
            }
            if arena
                .warnings
                .iter()
                .any(|it| it.position() == Some(place.start))
            {
                continue;
            }
            self.comparisons += predefined.len() + self.defined.len();
            let visible = self.defined.iter().filter(|it| it.1 <= place.start);
            let mut known = predefined.iter().chain(visible.map(|(name, _)| name));
            if let Some(near) = known.rfind(|other| is_misspelling(name, other)) {
                let message = format!("{} is a free variable", quoted(name));
                let label = format!("did you mean {}?", quoted(near));
                arena.warn(Diagnostic::warning(message).at(place, label));
            }
        }
    }
}

/// Whether one name looks like a misspelling of the other. Very short names are all one edit apart, so a name
/// of one letter never counts, and names of two count only if they differ in case alone.
fn is_misspelling(a: &str, b: &str) -> bool {
    let shares_an_end =
        a.chars().next() == b.chars().next() || a.chars().last() == b.chars().last();
    if a.len().max(b.len()) > MAX_NAME_BYTES || a == b || !shares_an_end {
        return false;
    }
    match (a.chars().count(), b.chars().count()) {
        (1, _) | (_, 1) => false,
        (2, 2) => a.eq_ignore_ascii_case(b),
        (m, n) => m.abs_diff(n) <= 1 && strsim::osa_distance(a, b) == 1,
    }
}
