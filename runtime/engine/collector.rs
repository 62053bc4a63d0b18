//! Reclaims the garbage of a [demand](crate::contract::abi::demand) net that erasing cannot reach:
//! cycles, and what fired agents leave for holders that never come.
//!
//! It marks what the result can still need, and then slides that to the start of each chunk. So it
//! needs no second heap, and no cell has a header.

use core::slice;

use super::heap::{Chunk, Heap};
use crate::base::array::Array;
use crate::base::memory::{Account, Refusal};
use crate::contract::abi::State;
use crate::contract::abi::demand::{FIRED, ORPHAN};
use crate::contract::abi::net::{SHIFT, TAG};
use crate::contract::manifest::{Output, Shape};

/// The most chunks, with the image. A heap that has more is not collected.
const REGIONS: usize = 200;

/// The words of a chunk or of the image.
#[derive(Clone, Copy, Default)]
struct Region {
    start: u64,
    end: u64,
    /// Its first group.
    first: usize,
    /// The image's cells do not move.
    chunk: Option<Chunk>,
}

/// What is known of 64 words.
#[derive(Clone, Copy, Default)]
struct Group {
    live: u64,
    /// The live ones that point to cells.
    pointers: u64,
    /// Where the first live one goes.
    destination: u64,
}

struct Collector {
    shapes: &'static [Shape],
    /// The bits of a word that hold its tag. Flags and a label may lie above them.
    mask: usize,
    /// In the order of their addresses.
    regions: [Region; REGIONS],
    count: usize,
    /// The one that was last looked for.
    latest: Region,
    groups: Array<Group>,
    /// The inputs that are yet to be followed, each with the place of its bit.
    pending: Array<(u64, usize)>,
}

/// What an engine that has paused holds.
pub struct Net<'a> {
    pub shapes: &'static [Shape],
    pub heap: &'a mut Heap,
    /// The addresses of the part of the image that is in use.
    pub image: [u64; 2],
    pub state: &'a mut State,
    /// The address under the first word of the stack.
    pub bottom: u64,
}

/// Gives the bytes of the heap that are left in use. After a refusal, the net means what it did.
///
/// # Safety
/// The engine has paused in a job, its shapes are these, and it has left its heap.
pub unsafe fn collect(net: Net, account: Account) -> Result<usize, Refusal> {
    let mut collector = Collector::new(&net, account)?;
    let depth = (net.state.sp - net.bottom) as usize / 8;
    // SAFETY: the stack holds so many words.
    let stack = unsafe { slice::from_raw_parts_mut((net.bottom + 8) as *mut u64, depth) };
    let [operator, faced, ..] = &mut net.state.args;
    // The operators end with the reader that they work for.
    let is_reader = |word: &u64| collector.shape(*word).output == Output::Reader;
    let readers = match is_reader(operator) {
        true => stack.len(),
        false => stack
            .iter()
            .rposition(is_reader)
            .ok_or(Refusal::Exhausted)?,
    };
    let (readers, operators) = stack.split_at_mut(readers);
    // SAFETY: all these words are the engine's, as its caller promises.
    let live = unsafe {
        // An operator that waits may be reached by its other output, so all are marked first.
        operators
            .iter()
            .chain([&*operator])
            .for_each(|&word| _ = collector.mark(word));
        for &word in operators.iter().chain([&*operator]) {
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
    net.state.free.fill(0);
    Ok(live)
}

impl Collector {
    fn new(net: &Net, account: Account) -> Result<Self, Refusal> {
        let (mut regions, mut count, mut first) = ([Region::default(); REGIONS], 0, 0);
        let chunks = net
            .heap
            .chunks()
            .map(|(chunk, top)| ([chunk.first_cell(), top], Some(chunk)));
        for ([start, end], chunk) in chunks.chain([(net.image, None)]) {
            let place = regions[..count].partition_point(|region| region.start < start);
            count += 1;
            let later = regions.get_mut(place..count).ok_or(Refusal::Exhausted)?;
            later.copy_within(..later.len() - 1, 1);
            later[0] = Region {
                start,
                end,
                first,
                chunk,
            };
            first += (end - start).div_ceil(8 * 64) as usize;
        }
        let mut groups = Array::new(account);
        groups.reserve(first)?;
        (0..first).for_each(|_| groups.push(Group::default()));
        let (latest, pending) = (regions[0], Array::new(account));
        Ok(Self {
            shapes: net.shapes,
            mask: net.shapes.len().next_power_of_two() - 1,
            regions,
            count,
            latest,
            groups,
            pending,
        })
    }

    #[inline]
    fn shape(&self, word: u64) -> Shape {
        self.shapes[word as usize & self.mask]
    }

    /// The place of the bit of the word at an address.
    #[inline]
    fn place(&mut self, address: u64) -> usize {
        if address.wrapping_sub(self.latest.start) >= self.latest.end - self.latest.start {
            let regions = &self.regions[..self.count];
            self.latest = regions[regions.partition_point(|region| region.start <= address) - 1];
        }
        self.latest.first * 64 + ((address - self.latest.start) / 8) as usize
    }

    /// Marks the cell of a word as live, and gives the place of its first bit.
    #[inline]
    fn mark(&mut self, word: u64) -> usize {
        let first = self.place(word >> SHIFT);
        for place in first..first + self.shape(word).size as usize {
            self.groups[place / 64].live |= 1 << (place % 64);
        }
        first
    }

    /// Marks all that the inputs of a marked cell lead to, from some input on.
    ///
    /// # Safety
    /// The word is the engine's, and those inputs are not stale.
    unsafe fn follow_inputs(&mut self, word: u64, from: u64) -> Result<(), Refusal> {
        let (cell, inputs) = (word >> SHIFT, self.shape(word).inputs);
        let first = self.place(cell);
        self.pending.reserve(inputs as usize)?;
        (from..inputs).for_each(|input| {
            self.pending
                .push((cell + 8 * input, first + input as usize))
        });
        // SAFETY: as the caller promises.
        unsafe { self.drain() }
    }

    /// Marks all that a word leads to, and gives what the word stands for.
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

    /// # Safety
    /// The pending inputs are the engine's, and are not stale.
    unsafe fn drain(&mut self) -> Result<(), Refusal> {
        while let Some((address, place)) = self.pending.pop() {
            let input = address as *mut u64;
            // SAFETY: as the caller promises.
            let word = unsafe {
                let word = self.visit(*input & !ORPHAN)?;
                *input = word | *input & ORPHAN;
                word
            };
            self.groups[place / 64].pointers |=
                u64::from(self.shape(word).size != 0) << (place % 64);
        }
        Ok(())
    }

    /// Marks the cell that a word stands for, past any agents that have fired, and gives its word.
    /// Those have no other holder, so they are dead.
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
            // SAFETY: the word has a cell.
            match unsafe { *((word >> SHIFT) as *const u64) } {
                first if shape.inputs != 0 && first & FIRED != 0 => word = first & !FIRED,
                _ => break shape,
            }
        };
        let (cell, first) = (word >> SHIFT, self.place(word >> SHIFT));
        let was_live = self.groups[first / 64].live >> (first % 64) & 1 != 0;
        // A value that was reached only by its variable has yet to be followed, and is reached by its
        // principal port just once. The other agents with two outputs are operators.
        let follows = match shape.output {
            Output::Variable => false,
            Output::Principal => true,
            Output::Auxiliary | Output::Reader => !was_live,
        };
        self.mark(word);
        if follows {
            self.pending.reserve(shape.inputs as usize)?;
            for input in (0..shape.inputs).rev() {
                self.pending
                    .push((cell + 8 * input, first + input as usize));
            }
        }
        Ok(word)
    }

    /// The word for a live cell after the slide.
    #[inline]
    fn moved(&mut self, word: u64) -> u64 {
        let place = self.place(word >> SHIFT);
        if self.latest.chunk.is_none() {
            return word;
        }
        let group = self.groups[place / 64];
        let before = (group.live & ((1 << (place % 64)) - 1)).count_ones();
        (group.destination + 8 * u64::from(before)) << SHIFT | word & TAG
    }

    /// Moves the live words, and gives their bytes in the heap.
    ///
    /// # Safety
    /// The marking is whole.
    unsafe fn slide(&mut self, heap: &mut Heap) -> usize {
        let groups = |region: &Region| {
            region.first..region.first + (region.end - region.start).div_ceil(8 * 64) as usize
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
            for (start, group) in (region.start..).step_by(8 * 64).zip(groups(&region)) {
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
