//! An engine's heap: chunks that generated code takes its cells from, one after another.

use core::iter::successors;
use core::mem::take;

use crate::base::memory::{Block, Refusal, granted};
use crate::contract::abi::State;

const FIRST_CHUNK: usize = 256 << 10;
/// A chunk is left when it has room for fewer events than this.
const LOW_EVENTS: usize = 1024;
/// But it is not left with more bytes than this unused.
const LOW_BYTES: usize = 512 << 10;
/// The cells of a chunk start after this many bytes, which hold the [`Chunk`] before it.
/// Rules prefetch below their cells, and a prefetch outside the chunk is slow.
const HEADER: u64 = crate::contract::abi::PREFETCH_REACH;

#[derive(Default)]
struct Chunk {
    block: Block,
    /// Where its used part ended when it was left.
    top: u64,
}

impl Chunk {
    fn previous(&self) -> Option<&Chunk> {
        // SAFETY: a chunk that is not empty starts with the one before it.
        let previous = unsafe { (self.block.start() as *const Chunk).as_ref()? };
        (previous.block.size() != 0).then_some(previous)
    }
}

#[derive(Default)]
pub struct Heap {
    newest: Chunk,
    size: usize,
    /// With less room than this, the newest chunk is left.
    low: usize,
}

impl Heap {
    /// The bytes of all the chunks.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Gives the room in bytes from `next`, after moving it to a new chunk if there was too little.
    /// An event takes at most `appetite` bytes, and there is room for two.
    #[inline]
    pub fn make_room(&mut self, next: &mut u64, appetite: usize) -> Result<usize, Refusal> {
        if (self.newest.block.end() - *next) as usize <= self.low {
            self.add_chunk(next, appetite)?;
        }
        let room = (self.newest.block.end() - *next) as usize;
        (room >= 2 * appetite)
            .then_some(room)
            .ok_or(Refusal::Exhausted)
    }

    /// Adds a chunk, if memory allows.
    #[cold]
    fn add_chunk(&mut self, next: &mut u64, appetite: usize) -> Result<(), Refusal> {
        let low = (LOW_EVENTS * appetite).min(LOW_BYTES);
        let wanted = (self.size.min(4 << 20).max(self.size / 4)).max(FIRST_CHUNK.max(2 * low));
        let mut block = Block::EMPTY;
        self.low = 2 * appetite;
        if !granted(block.grow(wanted, HEADER as usize + 4 * appetite))? {
            return Ok(());
        }
        let parts = if block.size() < wanted { 16 } else { 2 };
        self.low = self.low.max(low.min(block.size() / parts));
        self.size += block.size();
        self.newest.top = *next;
        *next = block.start() + HEADER;
        // SAFETY: the header has room for a `Chunk`.
        unsafe { (block.start() as *mut Chunk).write(take(&mut self.newest)) };
        self.newest.block = block;
        Ok(())
    }

    fn drop_chunk(&mut self) {
        self.size -= self.newest.block.size();
        // SAFETY: the chunk starts with the one before it, which is moved out before it goes.
        self.newest = unsafe { (self.newest.block.start() as *const Chunk).read() };
    }

    /// Forgets all cells and frees all chunks but the first. Gives the address of the next cell.
    pub fn reset(&mut self) -> u64 {
        while self.newest.previous().is_some() {
            self.drop_chunk();
        }
        self.low = self.low.min(self.size / 2);
        match self.size {
            0 => 0,
            _ => self.newest.block.start() + HEADER,
        }
    }

    /// How many more words were taken from the chunks than lie on the free lists. It is negative
    /// if a cell was freed twice.
    pub fn leaked(&mut self, state: &State, image_words: u64) -> i64 {
        self.newest.top = state.heap;
        let first = (self.size != 0).then_some(&self.newest);
        let chunks = successors(first, |chunk| chunk.previous());
        let used = chunks.map(|chunk| chunk.block.start() + HEADER..chunk.top);
        let taken: u64 = used
            .clone()
            .map(|range| (range.end - range.start) / 8)
            .sum();
        let (mut freed, mut cells) = (0, 0);
        for (size, &list) in state.free.iter().enumerate() {
            let mut cell = list;
            while cell != 0 {
                // The lists may hold cells of the image, and a cell freed twice makes a circle.
                if used.clone().any(|range| range.contains(&cell)) {
                    freed += size as u64;
                }
                cells += 1;
                if cells > taken + image_words {
                    return -1;
                }
                // SAFETY: a free cell starts with the address of the next.
                cell = unsafe { *(cell as *const u64) };
            }
        }
        taken as i64 - freed as i64
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        while self.size != 0 {
            self.drop_chunk();
        }
    }
}
