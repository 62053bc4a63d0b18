//! What names mean at a point of a program, and warnings of names that look misspelt.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::tree::Tree;
use crate::base::diagnostic::{Diagnostic, quoted};

/// How many pairs of names are compared in one source, so that the search takes bounded time.
const MAX_COMPARISONS: usize = 1_000_000;
/// The longest name, in bytes, that is searched for a misspelling.
const MAX_COMPARED: usize = 40;

/// Names with their meanings, each hiding the earlier ones of its spelling.
#[derive(Clone)]
pub struct Scope<'a, M> {
    /// For each name that has ever been bound, its place in `meanings`.
    slots: FxHashMap<&'a str, usize>,
    meanings: Vec<Option<M>>,
    /// The slot of each name that is bound, with the meaning that it hides.
    hidden: Vec<(usize, Option<M>)>,
}

impl<'a, M: Copy> Scope<'a, M> {
    pub fn new() -> Self {
        Self {
            slots: FxHashMap::default(),
            meanings: Vec::new(),
            hidden: Vec::new(),
        }
    }

    /// The number of `bind`s that are not undone.
    pub fn height(&self) -> usize {
        self.hidden.len()
    }

    /// Every name that has ever been bound.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.slots.keys().copied()
    }

    #[inline]
    pub fn get(&self, name: &str) -> Option<M> {
        self.meanings[*self.slots.get(name)?]
    }

    pub fn bind(&mut self, name: &'a str, meaning: M) {
        let slot = *self.slots.entry(name).or_insert_with(|| {
            self.meanings.push(None);
            self.meanings.len() - 1
        });
        self.hidden
            .push((slot, self.meanings[slot].replace(meaning)));
    }

    /// Undoes the last `bind`.
    pub fn unbind(&mut self) {
        if let Some((slot, outer)) = self.hidden.pop() {
            self.meanings[slot] = outer;
        }
    }
}

/// The free variables of the program being read, and the names that it defines.
#[derive(Clone, Default)]
pub struct Mentions<'a> {
    /// Where each free variable is first used.
    first_use: FxHashMap<&'a str, Range<u32>>,
    /// Each with the position from which it can be used.
    pub defined: Vec<(&'a str, u32)>,
    comparisons: usize,
}

impl<'a> Mentions<'a> {
    /// Notes a use of a free variable, and says whether it is the first.
    pub fn add_free(&mut self, name: &'a str, place: Range<u32>) -> bool {
        *self.first_use.entry(name).or_insert(place.clone()) == place
    }

    /// Notes that `name` is defined at `place`, for use `from` a position on, and warns if it has been
    /// used as a free variable.
    pub fn define(&mut self, tree: &mut Tree, name: &'a str, place: Range<u32>, from: u32) {
        self.defined.push((name, from));
        let Some(used) = self.first_use.remove(name) else {
            return;
        };
        let name = quoted(name);
        tree.warn(if used.start > place.start {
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

    /// Ends a program: warns of each free variable that is one edit away from a name that it
    /// defines, or from one of the `given`.
    pub fn check_spelling(&mut self, tree: &mut Tree, given: &[&str]) {
        let mut free: Vec<_> = std::mem::take(&mut self.first_use).into_iter().collect();
        free.sort_by_key(|(_, place)| place.start);
        for (name, place) in free {
            if self.comparisons > MAX_COMPARISONS {
                return;
            }
            if tree
                .warnings
                .iter()
                .any(|it| it.position() == Some(place.start))
            {
                continue;
            }
            self.comparisons += given.len() + self.defined.len();
            let visible = self.defined.iter().filter(|it| it.1 <= place.start);
            let mut known = given.iter().chain(visible.map(|(name, _)| name));
            if let Some(near) = known.rfind(|other| is_slip(name, other)) {
                let message = format!("{} is a free variable", quoted(name));
                let label = format!("did you mean {}?", quoted(near));
                tree.warn(Diagnostic::warning(message).at(place, label));
            }
        }
    }
}

/// Whether one name looks like a slip for the other. Very short names are all one edit apart.
fn is_slip(a: &str, b: &str) -> bool {
    let shares_an_end =
        a.chars().next() == b.chars().next() || a.chars().last() == b.chars().last();
    if a.len().max(b.len()) > MAX_COMPARED || a == b || !shares_an_end {
        return false;
    }
    match (a.chars().count(), b.chars().count()) {
        (1, _) | (_, 1) => false,
        (2, 2) => a.eq_ignore_ascii_case(b),
        (m, n) => m.abs_diff(n) <= 1 && strsim::osa_distance(a, b) == 1,
    }
}
