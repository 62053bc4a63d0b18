//! The prelude, MLC's predefined macros, in parsed form. It is parsed once in a process, and copied into the
//! arena of each source that has it.

use rustc_hash::FxHashMap;

use crate::base::term::Terms;

/// The predefined macros, and the numerals that they use.
pub struct Prelude {
    pub terms: Terms,
    /// The name of each macro of `terms`.
    names: Vec<String>,
    /// The inverse of `names`.
    indices: FxHashMap<String, u32>,
    /// The position and the name of each binder.
    pub(super) binders: Vec<(u32, String)>,
}

impl Prelude {
    /// `named` has the name and the index of each macro of `terms`.
    pub fn new(terms: Terms, mut named: Vec<(String, u32)>, binders: Vec<(u32, String)>) -> Self {
        named.sort_by_key(|&(_, index)| index);
        Self {
            terms,
            names: named.iter().map(|(name, _)| name.clone()).collect(),
            indices: named.into_iter().collect(),
            binders,
        }
    }

    /// The name and the index of each macro that is no numeral, in order of definition.
    pub fn macros(&self) -> impl DoubleEndedIterator<Item = (&str, u32)> {
        let all = self.names.iter().zip(0..self.names.len() as u32);
        all.filter(|(name, _)| !name.bytes().all(|byte| byte.is_ascii_digit()))
            .map(|(name, index)| (name.as_str(), index))
    }
}

/// The prelude, as it lies among the macros of one arena.
#[derive(Clone, Copy)]
pub struct LoadedPrelude {
    pub prelude: &'static Prelude,
    /// The index that its first macro has there.
    pub first_macro: u32,
}

impl LoadedPrelude {
    #[inline]
    pub fn index(self, name: &str) -> Option<u32> {
        Some(self.first_macro + self.prelude.indices.get(name)?)
    }

    pub fn name(self, index: u32) -> Option<&'static str> {
        let own = index.checked_sub(self.first_macro)?;
        Some(self.prelude.names.get(own as usize)?)
    }
}
