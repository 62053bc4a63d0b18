//! A first-in, first-out queue, made of two stacks. Its operations take amortised constant time.

use super::array::Array;
use super::memory::{Account, Refusal};

pub struct Fifo<T: Copy> {
    /// The older elements, the oldest last.
    front: Array<T>,
    /// The newer elements, the oldest first.
    back: Array<T>,
}

impl<T: Copy> Fifo<T> {
    pub const fn new() -> Self {
        Self {
            front: Array::new(Account::COMMON),
            back: Array::new(Account::COMMON),
        }
    }

    pub fn len(&self) -> usize {
        self.front.len() + self.back.len()
    }

    /// Makes room for `more` elements. The room lasts only until the next `pop`, which may swap the stacks.
    pub fn reserve(&mut self, more: usize) -> Result<(), Refusal> {
        self.back.reserve(more)
    }

    /// Adds an element, for which room has been reserved.
    pub fn push(&mut self, value: T) {
        self.back.push(value);
    }

    pub fn pop(&mut self) -> Option<T> {
        if self.front.is_empty() {
            core::mem::swap(&mut self.front, &mut self.back);
            self.front.reverse();
        }
        self.front.pop()
    }

    pub fn clear(&mut self) {
        self.front.truncate(0);
        self.back.truncate(0);
    }

    /// The elements, the oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.front.iter().rev().chain(&*self.back)
    }
}
