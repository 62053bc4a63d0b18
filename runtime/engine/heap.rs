//! An engine's heap: a list of chunks for bump allocation.
//!
//! Generated code takes a cell from the free list of its size, or else advances the bump pointer
//! `State::heap`, which this file calls `next`. It never checks for the end of a chunk. Between batches the
//! runtime moves `next` to another chunk if the current one is **low**: too full for a batch of useful
//! length.

use core::iter::successors;

use crate::base::memory::{Account, Block, Refusal, granted};
use crate::contract::abi::State;

/// The bytes of the first chunk. A round guess: small jobs fit in it, and it is little to hold between jobs.
const FIRST_CHUNK: usize = 256 << 10;
/// The heap doubles with each chunk until a chunk has this many bytes. A round guess, which keeps the
/// chunks of a small heap few.
const DOUBLING_LIMIT: usize = 4 << 20;
/// Beyond that, a new chunk has the heap's size divided by this, so that at most a fifth lies unused.
const GROWTH_DIVISOR: usize = 4;
/// A chunk is low when it has room for no more than this many safepoints. A round guess: a much smaller
/// value makes many short batches at the end of each chunk.
const LOW_SAFEPOINTS: usize = 1024;
/// A chunk with more free bytes than this is not low. A round guess, which bounds the waste for an engine
/// whose rules are very large.
const LOW_BYTES: usize = 512 << 10;
/// The cells of a chunk start after this many bytes, which hold its [`Header`].
/// Rules prefetch below their cells, and a prefetch outside the chunk is slow.
const HEADER_BYTES: u64 = crate::contract::abi::PREFETCH_REACH;

/// What the heap knows about a chunk. It lies in the chunk's first bytes.
struct Header {
    /// The chunk's memory.
    block: Block,
    /// The address at which the used part ends. For the current chunk, see [`Heap::record_top`].
    top: u64,
    /// The chunk is low when it has no more free bytes than this.
    low: usize,
    older: Option<Chunk>,
}

/// The address of a chunk. It is valid until its heap frees the chunk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Chunk(u64);

impl Chunk {
    fn header(self) -> *mut Header {
        self.0 as *mut Header
    }

    pub fn first_cell(self) -> u64 {
        self.0 + HEADER_BYTES
    }
}

/// The chunks of one engine, or of one thread of a shared engine.
pub struct Heap {
    account: Account,
    newest: Option<Chunk>,
    /// The chunk that the bump pointer is in.
    current: Option<Chunk>,
    /// The address at which the current chunk ends.
    end: u64,
    /// The current chunk is low when it has no more free bytes than this.
    low: usize,
    /// The bytes of all the chunks.
    size: usize,
}

impl Heap {
    pub fn new(account: Account) -> Self {
        Self {
            account,
            newest: None,
            current: None,
            end: 0,
            low: 0,
            size: 0,
        }
    }

    fn header(&self, chunk: Chunk) -> &Header {
        // SAFETY: each chunk starts with its header, and lasts until the heap drops it.
        unsafe { &*chunk.header() }
    }

    pub fn set_top(&mut self, chunk: Chunk, top: u64) {
        // SAFETY: as in `header`, and `&mut self` excludes any other reference to a header.
        unsafe { (*chunk.header()).top = top };
    }

    /// The bytes of all the chunks.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Each chunk, with the end of its used part as of the last [`record_top`](Self::record_top).
    pub fn chunks(&self) -> impl Iterator<Item = (Chunk, u64)> + Clone {
        let chunks = successors(self.newest, |&chunk| self.header(chunk).older);
        chunks.map(|chunk| (chunk, self.header(chunk).top))
    }

    /// The bytes from `next` to the end of its chunk.
    #[inline]
    pub fn room(&self, next: u64) -> usize {
        (self.end - next) as usize
    }

    #[inline]
    pub fn is_low(&self, next: u64) -> bool {
        self.room(next) <= self.low
    }

    /// Stores the bump pointer in the current chunk's header.
    pub fn record_top(&mut self, next: u64) {
        if let Some(current) = self.current {
            self.set_top(current, next);
        }
    }

    /// Makes a chunk the current one, and gives the new bump pointer.
    fn enter(&mut self, chunk: Chunk) -> u64 {
        let header = self.header(chunk);
        let (top, end, low) = (header.top, header.block.end(), header.low);
        (self.current, self.end, self.low) = (Some(chunk), end, low);
        top
    }

    /// Makes the chunk with most room the current one, and gives the new bump pointer. Call `record_top`
    /// first.
    pub fn enter_emptiest(&mut self) -> u64 {
        let room = |&(chunk, top): &(Chunk, u64)| {
            let header = self.header(chunk);
            (header.block.end() - top) as i64 - header.low as i64
        };
        let emptiest = self.chunks().max_by_key(room);
        emptiest.map_or(0, |(chunk, _)| self.enter(chunk))
    }

    /// Makes a new chunk the current one, and gives the new bump pointer. Call `record_top` first. `bound` is
    /// the engine's allocation bound in bytes.
    ///
    /// If memory is exhausted it gives `None`, and lets the current chunk fill up to its last two safepoints.
    #[cold]
    pub fn add_chunk(&mut self, bound: usize) -> Result<Option<u64>, Refusal> {
        let low = (LOW_SAFEPOINTS * bound).min(LOW_BYTES);
        let growth = self
            .size
            .min(DOUBLING_LIMIT)
            .max(self.size / GROWTH_DIVISOR);
        let wanted = growth.max(FIRST_CHUNK.max(2 * low));
        let mut block = Block::new(self.account);
        if !granted(block.grow(wanted, HEADER_BYTES as usize + 4 * bound))? {
            self.low = 2 * bound;
            return Ok(None);
        }
        // At most half of a chunk stays unused, or a sixteenth if memory is so short that the chunk was cut.
        let parts = if block.size() < wanted { 16 } else { 2 };
        let (chunk, low) = (
            Chunk(block.start()),
            low.min(block.size() / parts).max(2 * bound),
        );
        self.size += block.size();
        let (top, older) = (chunk.first_cell(), self.newest.replace(chunk));
        // SAFETY: the block is new, and has room for a header.
        unsafe {
            chunk.header().write(Header {
                block,
                top,
                low,
                older,
            })
        };
        Ok(Some(self.enter(chunk)))
    }

    fn drop_chunk(&mut self, newest: Chunk) {
        // SAFETY: the header is moved out before its block goes, and nothing refers to it after.
        let header = unsafe { newest.header().read() };
        self.size -= header.block.size();
        self.newest = header.older;
    }

    /// Forgets all cells and frees all chunks but the first. Gives the new bump pointer.
    pub fn reset(&mut self) -> u64 {
        while let Some(newest) = self.newest {
            if self.header(newest).older.is_none() {
                self.set_top(newest, newest.first_cell());
                return self.enter(newest);
            }
            self.drop_chunk(newest);
        }
        0
    }

    /// How many words the bump pointer has passed, in all chunks.
    pub fn allocated_words(&mut self, next: u64) -> u64 {
        self.record_top(next);
        let used = self.chunks().map(|(chunk, top)| top - chunk.first_cell());
        used.sum::<u64>() / 8
    }

    /// How many words were allocated and are on no free list. The result is negative if a cell was freed
    /// twice. `image_words` is the size of the image, whose cells can be on the lists too.
    pub fn leaked(&mut self, state: &State, image_words: u64) -> i64 {
        let allocated = self.allocated_words(state.heap);
        let used = self.chunks().map(|(chunk, top)| chunk.first_cell()..top);
        let (mut freed, mut cells) = (0, 0);
        for (size, &list) in state.free.iter().enumerate() {
            let mut cell = list;
            while cell != 0 {
                // Cells of the image do not count.
                if used.clone().any(|range| range.contains(&cell)) {
                    freed += size as u64;
                }
                cells += 1;
                // More cells than there are words: a double free has made the list cyclic.
                if cells > allocated + image_words {
                    return -1;
                }
                // SAFETY: a free cell starts with the address of the next.
                cell = unsafe { *(cell as *const u64) };
            }
        }
        allocated as i64 - freed as i64
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        while let Some(newest) = self.newest {
            self.drop_chunk(newest);
        }
    }
}
