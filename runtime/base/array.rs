//! A growable array, in memory that is counted against `--max-memory`.

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use core::slice;

use super::memory::{Account, Block, Refusal};

/// Like `Vec`, but `push` never allocates. So an operation can reserve all that it needs before it changes
/// anything, and be tried again after a [`Refusal`] of memory. An array that holds any memory holds at least
/// a page.
pub struct Array<T: Copy> {
    block: Block,
    length: usize,
    element: PhantomData<T>,
}

impl<T: Copy> Default for Array<T> {
    fn default() -> Self {
        Self::new(Account::COMMON)
    }
}

impl<T: Copy> Array<T> {
    pub const fn new(account: Account) -> Self {
        Self {
            block: Block::new(account),
            length: 0,
            element: PhantomData,
        }
    }

    pub fn filled(value: T, length: usize) -> Result<Self, Refusal> {
        let mut array = Self::default();
        array.reserve(length)?;
        (0..length).for_each(|_| array.push(value));
        Ok(array)
    }

    /// Makes room for `more` elements beyond the length. An array never gives room back.
    #[inline]
    pub fn reserve(&mut self, more: usize) -> Result<(), Refusal> {
        let size = (self.length + more) * size_of::<T>();
        if size > self.block.size() {
            return grow(&mut self.block, size);
        }
        Ok(())
    }

    /// Adds an element, for which room has been reserved.
    #[inline]
    pub fn push(&mut self, value: T) {
        assert!((self.length + 1) * size_of::<T>() <= self.block.size());
        // SAFETY: the block has room for the element.
        unsafe { self.start().add(self.length).write(value) };
        self.length += 1;
    }

    /// Makes room for an element, and adds it.
    pub fn add(&mut self, value: T) -> Result<(), Refusal> {
        self.reserve(1)?;
        self.push(value);
        Ok(())
    }

    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let last = *self.last()?;
        self.length -= 1;
        Some(last)
    }

    /// Makes room for some elements, and adds them.
    pub fn extend(&mut self, values: &[T]) -> Result<(), Refusal> {
        self.reserve(values.len())?;
        // SAFETY: the block has room for the values. They cannot lie in it, as the array is borrowed mutably.
        unsafe {
            self.start()
                .add(self.length)
                .copy_from_nonoverlapping(values.as_ptr(), values.len())
        };
        self.length += values.len();
        Ok(())
    }

    /// Removes an element, and puts the last in its place.
    pub fn swap_remove(&mut self, index: usize) -> T {
        let last = self[self.length - 1];
        let value = core::mem::replace(&mut self[index], last);
        self.length -= 1;
        value
    }

    pub fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }

    /// The address of the first element. It is aligned and not null even when the block is empty, as a
    /// slice demands.
    fn start(&self) -> *mut T {
        (self.block.start() as usize).max(align_of::<T>()) as *mut T
    }
}

impl Array<u64> {
    /// Makes the array at least this long. The new words are not written, so their pages are not touched.
    /// They are 0, unless the array was once longer.
    pub fn lengthen(&mut self, length: usize) -> Result<(), Refusal> {
        self.reserve(length.saturating_sub(self.length))?;
        self.length = self.length.max(length);
        Ok(())
    }
}

/// Grows a block to at least `size` bytes. It tries to add half of the block, so that adding an element
/// takes amortised constant time.
#[cold]
fn grow(block: &mut Block, size: usize) -> Result<(), Refusal> {
    block.grow(block.size() / 2, size - block.size())
}

impl<T: Copy> Deref for Array<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: the first `length` elements have been written.
        unsafe { slice::from_raw_parts(self.start(), self.length) }
    }
}

impl<T: Copy> DerefMut for Array<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `length` elements have been written, and the array is borrowed.
        unsafe { slice::from_raw_parts_mut(self.start(), self.length) }
    }
}
