//! An engine's writable data: its first nets and its static cells.

/// A word of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Word {
    Plain(u64),
    /// A word that points into the image. At start-up the runtime adds the image's address, shifted
    /// left by [`Image::shift`].
    Pointer(u64),
}

/// Words that the executable holds as bytes, so that the linker has nothing to do for each.
#[derive(Debug, Default)]
pub struct Image {
    pub words: Vec<u64>,
    /// For each word, whether it is a [`Word::Pointer`].
    pub pointers: Vec<bool>,
    /// How many bits of tag lie below the address in a pointer.
    pub shift: u32,
    /// The offset at which each first net starts, if they are all that it holds and share nothing.
    pub nets: Vec<u64>,
}

impl Image {
    /// The offset in bytes of the next word.
    pub fn end(&self) -> u64 {
        self.words.len() as u64 * 8
    }

    /// Adds words, and gives the offset in bytes of the first.
    pub fn append(&mut self, words: impl IntoIterator<Item = Word>) -> u64 {
        let start = self.end();
        for word in words {
            self.words.push(0);
            self.pointers.push(false);
            self.set(self.end() - 8, word);
        }
        start
    }

    /// The words that a job which starts from `start` may change: the first, and one past the last.
    pub fn changes(&self, start: Word) -> [u64; 2] {
        let (Word::Pointer(bits), [0, ..]) = (start, &self.nets[..]) else {
            return [0, self.words.len() as u64];
        };
        let next = self.nets.partition_point(|&net| net <= bits >> self.shift);
        [
            self.nets[next - 1],
            self.nets.get(next).copied().unwrap_or(self.end()),
        ]
        .map(|bytes| bytes / 8)
    }

    /// Replaces the word at an offset in bytes.
    pub fn set(&mut self, offset: u64, word: Word) {
        let index = (offset / 8) as usize;
        (self.words[index], self.pointers[index]) = match word {
            Word::Plain(bits) => (bits, false),
            Word::Pointer(bits) => (bits, true),
        };
    }
}
