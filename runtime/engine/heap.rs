//! An engine's heap: chunks that generated code takes its cells from, one after another.

use core::iter::successors;

use crate::base::memory::{Account, Block, Refusal, granted};
use crate::contract::abi::State;

const FIRST_CHUNK: usize = 256 << 10;
/// A chunk is left when it has room for fewer safepoints than this.
const LOW_SAFEPOINTS: usize = 1024;
/// But it is not left with more bytes than this unused.
const LOW_BYTES: usize = 512 << 10;
/// The cells of a chunk start after this many bytes, which hold its [`Header`].
/// Rules prefetch below their cells, and a prefetch outside the chunk is slow.
const HEADER: u64 = crate::contract::abi::PREFETCH_REACH;

struct Header {
    /// The memory that the header lies at the start of.
    block: Block,
    /// Where its used part ended when it was left.
    top: u64,
    /// With no more room than this, it is left.
    low: usize,
    older: Option<Chunk>,
}

/// The address of a chunk of the heap in hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Chunk(u64);

impl Chunk {
    fn header(self) -> *mut Header {
        self.0 as *mut Header
    }

    pub fn first_cell(self) -> u64 {
        self.0 + HEADER
    }
}

pub struct Heap {
    account: Account,
    newest: Option<Chunk>,
    /// The one that cells are taken from.
    current: Option<Chunk>,
    /// Its end, and with no more room than this, it is left.
    end: u64,
    low: usize,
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
        // SAFETY: as in `header`, and the heap is borrowed.
        unsafe { (*chunk.header()).top = top };
    }

    /// The bytes of all the chunks.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Each chunk, with the end of its used part as of the last [`leave`](Self::leave).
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

    /// Notes how much of the current chunk is used.
    pub fn leave(&mut self, next: u64) {
        if let Some(current) = self.current {
            self.set_top(current, next);
        }
    }

    fn enter(&mut self, chunk: Chunk) -> u64 {
        let header = self.header(chunk);
        let (top, end, low) = (header.top, header.block.end(), header.low);
        (self.current, self.end, self.low) = (Some(chunk), end, low);
        top
    }

    /// After a `leave`, gives the next cell in the chunk that has most room.
    pub fn enter_emptiest(&mut self) -> u64 {
        let room = |&(chunk, top): &(Chunk, u64)| {
            let header = self.header(chunk);
            (header.block.end() - top) as i64 - header.low as i64
        };
        let emptiest = self.chunks().max_by_key(room);
        emptiest.map_or(0, |(chunk, _)| self.enter(chunk))
    }

    /// After a `leave`, gives the next cell in a new chunk, if memory allows. A safepoint takes at most
    /// `appetite` bytes. Without a new chunk, the current one is used up to the last two safepoints.
    #[cold]
    pub fn add_chunk(&mut self, appetite: usize) -> Result<Option<u64>, Refusal> {
        let low = (LOW_SAFEPOINTS * appetite).min(LOW_BYTES);
        let wanted = (self.size.min(4 << 20).max(self.size / 4)).max(FIRST_CHUNK.max(2 * low));
        let mut block = Block::new(self.account);
        if !granted(block.grow(wanted, HEADER as usize + 4 * appetite))? {
            self.low = 2 * appetite;
            return Ok(None);
        }
        let parts = if block.size() < wanted { 16 } else { 2 };
        let (chunk, low) = (
            Chunk(block.start()),
            low.min(block.size() / parts).max(2 * appetite),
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

    /// Forgets all cells and frees all chunks but the first. Gives the address of the next cell.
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

    /// How many words have been taken from the chunks, given the next cell.
    pub fn taken(&mut self, next: u64) -> u64 {
        self.leave(next);
        let used = self.chunks().map(|(chunk, top)| top - chunk.first_cell());
        used.sum::<u64>() / 8
    }

    /// How many more words were taken from the chunks than lie on the free lists. It is negative
    /// if a cell was freed twice.
    pub fn leaked(&mut self, state: &State, image_words: u64) -> i64 {
        let taken = self.taken(state.heap);
        let used = self.chunks().map(|(chunk, top)| chunk.first_cell()..top);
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
        while let Some(newest) = self.newest {
            self.drop_chunk(newest);
        }
    }
}
