//! An engine's image: its initial, writable data, which are its first nets and its static cells.
//!
//! A pointer within the image is stored as an offset, and the runtime relocates it at start-up. The linker
//! sees only bytes, and so has no relocations to process.

use super::code::WORD_BYTES;

/// A word of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Word {
    Plain(u64),
    /// A pointer into the image: an offset in bytes, shifted left by [`Image::shift`] above a tag. The
    /// runtime adds the image's address, shifted likewise.
    Pointer(u64),
}

/// The words of an image, with what the runtime needs to relocate them.
#[derive(Debug, Default)]
pub struct Image {
    pub words: Vec<u64>,
    /// For each word, whether it is a [`Word::Pointer`].
    pub pointers: Vec<bool>,
    /// How many bits of tag lie below the address in a pointer.
    pub shift: u32,
    /// The offset in bytes at which each first net starts, in order. A front end records these only if the
    /// nets share no word. They are ignored unless the first is 0.
    pub nets: Vec<u64>,
}

impl Image {
    /// The offset in bytes of the next word.
    pub fn end(&self) -> u64 {
        self.words.len() as u64 * WORD_BYTES
    }

    /// Adds words, and gives the offset in bytes of the first.
    pub fn append(&mut self, words: impl IntoIterator<Item = Word>) -> u64 {
        let start = self.end();
        for word in words {
            self.words.push(0);
            self.pointers.push(false);
            self.set(self.end() - WORD_BYTES, word);
        }
        start
    }

    /// The words that a job may write to, given its start word: the index of the first, and one past the
    /// last. The range is the job's own first net if [`nets`](Self::nets) tells where it lies, and otherwise
    /// the whole image. The runtime keeps a copy of these words if the job may have to restart.
    pub fn mutable_range(&self, start: Word) -> [u64; 2] {
        let (Word::Pointer(bits), [0, ..]) = (start, &self.nets[..]) else {
            return [0, self.words.len() as u64];
        };
        let next = self.nets.partition_point(|&net| net <= bits >> self.shift);
        [
            self.nets[next - 1],
            self.nets.get(next).copied().unwrap_or(self.end()),
        ]
        .map(|bytes| bytes / WORD_BYTES)
    }

    /// The words in order, each with its kind.
    pub fn iter(&self) -> impl Iterator<Item = Word> {
        let word = |(&bits, &is_pointer)| match is_pointer {
            true => Word::Pointer(bits),
            false => Word::Plain(bits),
        };
        self.words.iter().zip(&self.pointers).map(word)
    }

    /// Replaces the word at an offset in bytes.
    pub fn set(&mut self, offset: u64, word: Word) {
        let index = (offset / WORD_BYTES) as usize;
        (self.words[index], self.pointers[index]) = match word {
            Word::Plain(bits) => (bits, false),
            Word::Pointer(bits) => (bits, true),
        };
    }
}
