//! An interning table, by which equal sites, and equal constants, get one number.

use index_vec::{Idx, IndexVec};
use rustc_hash::FxHashMap;

/// Values that are stored once each, and are known by their numbers.
pub struct Pool<I: Idx, T> {
    /// None for a number that is reserved and not yet filled.
    values: IndexVec<I, Option<T>>,
    numbers: FxHashMap<T, I>,
}

impl<I: Idx, T> Default for Pool<I, T> {
    fn default() -> Self {
        Self {
            values: IndexVec::new(),
            numbers: FxHashMap::default(),
        }
    }
}

impl<I: Idx, T: Clone + Eq + std::hash::Hash> Pool<I, T> {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = I> + Clone + use<I, T> {
        (0..self.len()).map(I::from_usize)
    }

    /// A table with a copy of `start` for each value.
    pub fn each<U: Clone>(&self, start: U) -> IndexVec<I, U> {
        IndexVec::from_vec(vec![start; self.len()])
    }

    /// A number for a value that is not yet known. A recursive value needs one, as it contains its own
    /// number.
    pub(super) fn reserve(&mut self) -> I {
        self.values.push(None)
    }

    /// Stores a value, and returns its number. If a number was `reserved` for it, that number is already in
    /// use, so the value goes there even if the pool has an equal one.
    pub(super) fn add(&mut self, value: T, reserved: Option<I>) -> I {
        if reserved.is_none()
            && let Some(&number) = self.numbers.get(&value)
        {
            return number;
        }
        let number = reserved.unwrap_or_else(|| self.reserve());
        self.values[number] = Some(value.clone());
        self.numbers.entry(value).or_insert(number);
        number
    }
}

impl<I: Idx, T> std::ops::Index<I> for Pool<I, T> {
    type Output = T;

    fn index(&self, number: I) -> &T {
        self.values[number]
            .as_ref()
            .expect("a reserved place is filled")
    }
}
