//! A sliding mark-compact garbage collector for [demand](crate::contract::abi::demand) nets. It reclaims
//! what erasure cannot reach: cycles, and the forwarding words that fired agents leave for holders that
//! never come. `instance` calls it only when memory is nearly gone.
//!
//! It marks what the result can still need in a bitmap beside the heap, and then slides the live words to
//! the start of their chunk. A word's new address comes from counting the live bits before it. So the
//! collector needs no second heap, and no cell has a header.
//!
//! ```text
//! before   A A x x x B B F F C C      A points to the fired agent F, which forwards to C. x is garbage.
//! live     1 1 0 0 0 1 1 0 0 1 1
//! after    A A B B C C                A points to C.
//! ```
//!
//! The roots are the paused step's two arguments and the engine's stack. On the stack, *operators* are
//! agents that wait for their first input to become a value, and *readers* are the agents of the read-back.

use core::slice;

use super::heap::{Chunk, Heap};
use crate::base::array::Array;
use crate::base::memory::{Account, Refusal};
use crate::contract::abi::State;
use crate::contract::abi::demand::{FIRED, ORPHAN};
use crate::contract::abi::net::{SHIFT, TAG};
use crate::contract::manifest::{Output, Shape};

/// The most regions. A heap with more chunks is not collected. Chunks grow geometrically, so the number only
/// has to be generous, while the table of regions must fit the machine's stack.
const REGIONS: usize = 200;
/// The words that one [`Group`] describes: one for each bit of a `u64`.
const GROUP_WORDS: usize = u64::BITS as usize;
/// The bytes of those words.
const GROUP_BYTES: u64 = 8 * GROUP_WORDS as u64;

/// The used words of a chunk or of the image, from the address `start` up to `end`.
#[derive(Clone, Copy, Default)]
struct Region {
    start: u64,
    end: u64,
    /// The index of its first [`Group`].
    first_group: usize,
    /// `None` for the image, whose cells do not move.
    chunk: Option<Chunk>,
}

/// The mark bits of consecutive words. A word's *bit* is its index in the bitmap that all groups make up.
#[derive(Clone, Copy, Default)]
struct Group {
    /// The words that belong to live cells.
    live: u64,
    /// The live words that point to cells, and so must be updated.
    pointers: u64,
    /// The address that the first live word moves to.
    destination: u64,
}

/// The tables of one collection.
struct Collector {
    /// For each tag, the layout of its cell.
    shapes: &'static [Shape],
    /// The bits of a word that hold its tag. Flags and a label may lie above them.
    tag_mask: usize,
    /// The first `count` are in use, in the order of their addresses.
    regions: [Region; REGIONS],
    count: usize,
    /// The region of the last lookup, which is tried first in the next.
    latest: Region,
    groups: Array<Group>,
    /// The mark stack: the address and the bit of each input that is yet to be followed.
    mark_stack: Array<(u64, usize)>,
}

/// The parts of a paused engine that a collection reads and changes.
pub struct PausedNet<'a> {
    pub shapes: &'static [Shape],
    pub heap: &'a mut Heap,
    /// The addresses of the part of the image that is in use.
    pub image: [u64; 2],
    pub state: &'a mut State,
    /// The address under the first word of the stack.
    pub bottom: u64,
}

/// Collects the heap, and gives the bytes that survive. After a refusal of memory the net is still valid.
///
/// # Safety
/// The engine has paused in a job, `net.shapes` are its shapes, and the top of its heap is recorded.
pub unsafe fn collect(net: PausedNet, account: Account) -> Result<usize, Refusal> {
    let mut collector = Collector::new(&net, account)?;
    let depth = (net.state.sp - net.bottom) as usize / 8;
    // SAFETY: the stack holds `depth` words, and the engine is not running.
    let stack = unsafe { slice::from_raw_parts_mut((net.bottom + 8) as *mut u64, depth) };
    let [operator, faced, ..] = &mut net.state.args;
    // From the bottom, the stack holds pairs of a number and a reader, then the topmost reader, and then the
    // operators that work for that reader. The topmost reader is traced like an operator.
    let is_reader = |word: &u64| collector.shape(*word).output == Output::Reader;
    let reader_words = match is_reader(operator) {
        true => stack.len(),
        false => stack
            .iter()
            .rposition(is_reader)
            .ok_or(Refusal::Exhausted)?,
    };
    let (readers, operators) = stack.split_at_mut(reader_words);
    // SAFETY: all these words are the engine's, as its caller promises.
    let live = unsafe {
        // An operator that waits may be reached by its other output, so all are marked first.
        operators
            .iter()
            .chain([&*operator])
            .for_each(|&word| _ = collector.mark(word));
        for &word in operators.iter().chain([&*operator]) {
            // Input 0 of an operator that waits is stale.
            collector.follow_inputs(word, 1)?;
        }
        *faced = collector.trace(*faced)?;
        for reader in readers.iter_mut().skip(1).step_by(2) {
            *reader = collector.trace(*reader)?;
        }
        collector.slide(net.heap)
    };
    let readers = readers.iter_mut().skip(1).step_by(2);
    for word in readers.chain(operators).chain([operator, faced]) {
        if collector.shape(*word).size != 0 {
            *word = collector.moved(*word);
        }
    }
    // Free cells were not marked, so the slide has overwritten them.
    net.state.free.fill(0);
    Ok(live)
}

impl Collector {
    fn new(net: &PausedNet, account: Account) -> Result<Self, Refusal> {
        let (mut regions, mut count, mut groups_so_far) = ([Region::default(); REGIONS], 0, 0);
        let chunks = net
            .heap
            .chunks()
            .map(|(chunk, top)| ([chunk.first_cell(), top], Some(chunk)));
        for ([start, end], chunk) in chunks.chain([(net.image, None)]) {
            let index = regions[..count].partition_point(|region| region.start < start);
            count += 1;
            let later = regions.get_mut(index..count).ok_or(Refusal::Exhausted)?;
            later.copy_within(..later.len() - 1, 1);
            later[0] = Region {
                start,
                end,
                first_group: groups_so_far,
                chunk,
            };
            groups_so_far += (end - start).div_ceil(GROUP_BYTES) as usize;
        }
        let mut groups = Array::new(account);
        groups.reserve(groups_so_far)?;
        (0..groups_so_far).for_each(|_| groups.push(Group::default()));
        let (latest, mark_stack) = (regions[0], Array::new(account));
        Ok(Self {
            shapes: net.shapes,
            tag_mask: net.shapes.len().next_power_of_two() - 1,
            regions,
            count,
            latest,
            groups,
            mark_stack,
        })
    }

    #[inline]
    fn shape(&self, word: u64) -> Shape {
        self.shapes[word as usize & self.tag_mask]
    }

    /// The bit of the word at an address. It leaves that word's region in `latest`.
    #[inline]
    fn bit(&mut self, address: u64) -> usize {
        if address.wrapping_sub(self.latest.start) >= self.latest.end - self.latest.start {
            let regions = &self.regions[..self.count];
            self.latest = regions[regions.partition_point(|region| region.start <= address) - 1];
        }
        self.latest.first_group * GROUP_WORDS + ((address - self.latest.start) / 8) as usize
    }

    /// Marks the cell that a word points to as live, and gives the bit of the cell's first word.
    #[inline]
    fn mark(&mut self, word: u64) -> usize {
        let first = self.bit(word >> SHIFT);
        for bit in first..first + self.shape(word).size as usize {
            self.groups[bit / GROUP_WORDS].live |= 1 << (bit % GROUP_WORDS);
        }
        first
    }

    /// Marks all that the inputs of a marked cell lead to, starting with input number `from`.
    ///
    /// # Safety
    /// The word is the engine's, and those inputs are not stale.
    unsafe fn follow_inputs(&mut self, word: u64, from: u64) -> Result<(), Refusal> {
        let (cell, inputs) = (word >> SHIFT, self.shape(word).inputs);
        let first = self.bit(cell);
        self.mark_stack.reserve(inputs as usize)?;
        (from..inputs).for_each(|input| {
            self.mark_stack
                .push((cell + 8 * input, first + input as usize))
        });
        // SAFETY: as the caller promises.
        unsafe { self.drain() }
    }

    /// Marks all that a word leads to, and gives the word that replaces it, as [`visit`](Self::visit) does.
    ///
    /// # Safety
    /// The word is the engine's, and is not stale.
    unsafe fn trace(&mut self, word: u64) -> Result<u64, Refusal> {
        // SAFETY: as the caller promises.
        unsafe {
            let word = self.visit(word)?;
            self.drain().map(|()| word)
        }
    }

    /// Follows inputs until the mark stack is empty.
    ///
    /// # Safety
    /// The inputs on the mark stack are the engine's, and are not stale.
    unsafe fn drain(&mut self) -> Result<(), Refusal> {
        while let Some((address, bit)) = self.mark_stack.pop() {
            let input = address as *mut u64;
            // SAFETY: as the caller promises.
            let word = unsafe {
                let word = self.visit(*input & !ORPHAN)?;
                *input = word | *input & ORPHAN;
                word
            };
            self.groups[bit / GROUP_WORDS].pointers |=
                u64::from(self.shape(word).size != 0) << (bit % GROUP_WORDS);
        }
        Ok(())
    }

    /// Follows a word past any fired agents, marks the cell that it arrives at, and gives the word for that
    /// cell. The fired agents have no other holder, so they stay unmarked.
    ///
    /// # Safety
    /// The word is the engine's, and is not stale.
    #[inline]
    unsafe fn visit(&mut self, mut word: u64) -> Result<u64, Refusal> {
        let shape = loop {
            let shape = self.shape(word);
            if shape.size == 0 {
                return Ok(word);
            }
            // SAFETY: the shape has a size, so the word points to a cell.
            match unsafe { *((word >> SHIFT) as *const u64) } {
                first if shape.inputs != 0 && first & FIRED != 0 => word = first & !FIRED,
                _ => break shape,
            }
        };
        let (cell, first) = (word >> SHIFT, self.bit(word >> SHIFT));
        let was_live = self.groups[first / GROUP_WORDS].live >> (first % GROUP_WORDS) & 1 != 0;
        // A value's variable keeps the cell alive, but not the cell's inputs. So a value's inputs are
        // followed when it is reached by its principal port, which happens at most once, even if the cell
        // is marked already. An operator's inputs are followed when it is first reached.
        let follows = match shape.output {
            Output::Variable => false,
            Output::Principal => true,
            Output::Auxiliary | Output::Reader => !was_live,
        };
        self.mark(word);
        if follows {
            self.mark_stack.reserve(shape.inputs as usize)?;
            for input in (0..shape.inputs).rev() {
                self.mark_stack
                    .push((cell + 8 * input, first + input as usize));
            }
        }
        Ok(word)
    }

    /// The word that points to the same live cell as `word` once the cells have moved.
    #[inline]
    fn moved(&mut self, word: u64) -> u64 {
        let bit = self.bit(word >> SHIFT);
        if self.latest.chunk.is_none() {
            return word;
        }
        let group = self.groups[bit / GROUP_WORDS];
        let before = (group.live & ((1 << (bit % GROUP_WORDS)) - 1)).count_ones();
        (group.destination + 8 * u64::from(before)) << SHIFT | word & TAG
    }

    /// Computes each group's destination, then moves the live words and updates the pointers among them.
    /// Gives the bytes of the heap that are live.
    ///
    /// # Safety
    /// Marking is complete.
    unsafe fn slide(&mut self, heap: &mut Heap) -> usize {
        let groups = |region: &Region| {
            region.first_group
                ..region.first_group + (region.end - region.start).div_ceil(GROUP_BYTES) as usize
        };
        let mut live = 0;
        for region in &self.regions[..self.count] {
            let Some(chunk) = region.chunk else { continue };
            let mut top = region.start;
            for group in &mut self.groups[groups(region)] {
                group.destination = top;
                top += 8 * u64::from(group.live.count_ones());
            }
            heap.set_top(chunk, top);
            live += (top - region.start) as usize;
        }
        for index in 0..self.count {
            let region = self.regions[index];
            for (start, group) in (region.start..)
                .step_by(GROUP_BYTES as usize)
                .zip(groups(&region))
            {
                let Group {
                    mut live,
                    pointers,
                    mut destination,
                } = self.groups[group];
                while live != 0 {
                    let from = start + 8 * u64::from(live.trailing_zeros());
                    let to = if region.chunk.is_some() {
                        destination
                    } else {
                        from
                    };
                    // SAFETY: both words are in the region, and one that is overwritten has been moved.
                    unsafe {
                        let word = *(from as *const u64);
                        let points = pointers & live & live.wrapping_neg() != 0;
                        *(to as *mut u64) = if points { self.moved(word) } else { word };
                    }
                    (live, destination) = (live & (live - 1), destination + 8);
                }
            }
        }
        live
    }
}
