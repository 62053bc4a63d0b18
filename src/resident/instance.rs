//! A running engine in this process: its state, its memory, and the batch.
//!
//! Generated code never checks for room. So before each batch the heap is collected and the stack grown as
//! needed, and the engine gets only as much fuel as is safe if every safepoint allocates the most that any can.

use std::mem;

use super::linked::LinkedEngine;
use crate::contract::abi::{self, Exit, State, scratch};
use crate::contract::krivine::{self, SHORTEST_BATCH, Semispaces, Space, TAGGED_ARGS};
use crate::krivine::{Loader, Variant};

/// The most safepoints in a batch. It makes the cost of a pause negligible, and lasts some microseconds.
const BATCH: usize = 2048;
/// The most words of stack that are kept for the next term. Ordinary terms then allocate nothing, and one deep
/// term does not hold its memory for good.
const KEPT_STACK: usize = 1 << 17;

/// What an engine is to do with the code that is loaded.
#[derive(Clone, Copy)]
pub enum Task {
    /// Write the normal form, or this many levels of it.
    Normalise(Option<u64>),
    Compare {
        eta: bool,
    },
}

/// Which of its limits a term has reached. Memory also runs out if the system refuses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Interactions,
    Memory,
}

/// A cell's two words, with a cell's alignment.
#[repr(C, align(16))]
struct HeapCell([u64; 2]);

/// A semispace. Only the machine and the collector use its cells, so the vector's length stays 0.
#[derive(Default)]
struct Cells(Vec<HeapCell>);

impl Space for Cells {
    type Refusal = Exhausted;
    const EXHAUSTED: Exhausted = Exhausted::Memory;

    fn start(&self) -> u64 {
        self.0.as_ptr() as u64
    }

    fn size(&self) -> usize {
        self.0.capacity() * size_of::<HeapCell>()
    }
}

/// An empty vector with room for this many elements, unless the system refuses.
fn with_room<T>(elements: usize) -> Result<Vec<T>, Exhausted> {
    let mut vector = Vec::<T>::new();
    vector
        .try_reserve_exact(elements)
        .map_err(|_| Exhausted::Memory)?;
    // Words have room only for addresses of 48 bits. No system gives out others unless it is asked to.
    let end = vector.as_ptr().wrapping_add(elements) as u64;
    (end >> abi::ADDRESS_BITS == 0)
        .then_some(vector)
        .ok_or(Exhausted::Memory)
}

/// One of the engines that are linked into mlcc, with all that it needs to run.
pub struct Instance {
    engine: &'static LinkedEngine,
    state: Box<State>,
    heap: Semispaces<Cells>,
    /// The engine's own copy of the term, with addresses for offsets.
    image: Vec<HeapCell>,
    /// The engine's stack, of which it alone knows the length.
    stack: Vec<u64>,
    /// The tokens of the last batch.
    tokens: Vec<u64>,
    progress: Progress,
    /// The interactions of the current term so far.
    pub interactions: u64,
    /// Its tokens so far, with those of the last batch.
    pub produced: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    /// The next batch begins a term.
    Fresh,
    Paused,
    /// The engine has finished or failed, and must not be resumed.
    Ended,
}

impl Instance {
    pub fn new(variant: Variant) -> Self {
        Self {
            engine: LinkedEngine::krivine(variant),
            // SAFETY: a state consists of integers.
            state: Box::new(unsafe { mem::zeroed() }),
            heap: Semispaces::default(),
            image: Vec::new(),
            stack: Vec::new(),
            tokens: Vec::new(),
            progress: Progress::Fresh,
            interactions: 0,
            produced: 0,
        }
    }

    /// Drops the current term, and keeps only a little memory. The next batch begins a term.
    #[inline]
    pub fn reset(&mut self) {
        if mem::replace(&mut self.progress, Progress::Fresh) != Progress::Fresh {
            (self.interactions, self.produced) = (0, 0);
            self.heap.reset(0);
            if self.stack.capacity().max(self.image.capacity()) > KEPT_STACK {
                (self.stack, self.image) = (Vec::new(), Vec::new());
            }
        }
    }

    /// The tokens of the last batch.
    #[inline]
    pub fn tokens(&self) -> &[u64] {
        &self.tokens
    }

    /// After a batch that has not failed, whether the result is whole.
    #[inline]
    pub fn is_done(&self) -> bool {
        self.progress == Progress::Ended
    }

    /// Whether the engine has found that it will never end.
    pub fn is_endless(&self) -> bool {
        self.progress == Progress::Paused && self.state.scratch[krivine::scratch::IS_ENDLESS] != 0
    }

    /// Runs a batch, in at most `memory` bytes. `code` is the loaded term. The batch ends by the time that the
    /// engine has made `until` interactions, and fails if the next would be more than `limit`.
    #[inline]
    pub fn run(
        &mut self,
        code: &[u64],
        task: Task,
        until: u64,
        limit: Option<u64>,
        memory: usize,
    ) -> Result<(), Exhausted> {
        match mem::replace(&mut self.progress, Progress::Ended) {
            Progress::Fresh => self.begin(code, task)?,
            Progress::Paused => {}
            Progress::Ended => panic!("the engine has no term"),
        }
        let (engine, limit) = (self.engine, limit.unwrap_or(u64::MAX));
        if self.interactions == limit && engine.is_at_interaction(&self.state) {
            return Err(Exhausted::Interactions);
        }
        let quota = (self.make_room(memory)? as u64)
            .min(until.min(limit) - self.interactions)
            .max(1);
        // SAFETY: the engine is about to start on a whole term, or has paused, and there is room for the quota.
        let (exit, interactions) = unsafe { engine.run(&mut self.state, quota, &mut self.tokens) };
        self.produced += self.tokens.len() as u64;
        self.interactions += interactions;
        if exit == Exit::Pause {
            self.progress = Progress::Paused;
        }
        Ok(())
    }

    /// Copies the term to the image, and sets the state up to start on it.
    #[inline]
    fn begin(&mut self, code: &[u64], task: Task) -> Result<(), Exhausted> {
        let (cells, _) = code.as_chunks::<2>();
        if self.image.capacity() < cells.len() {
            self.image = with_room(cells.len())?;
        }
        let base = self.image.as_mut_ptr() as u64;
        let place = |word| word + if Loader::is_pointer(word) { base } else { 0 };
        self.image.clear();
        self.image
            .extend(cells.iter().map(|cell| HeapCell(cell.map(place))));
        let state = &mut *self.state;
        (state.heap, state.sp) = (
            self.heap.reset(size_of_val(code)),
            self.stack.as_ptr() as u64,
        );
        state.safepoint = abi::START;
        state.args[..TAGGED_ARGS].copy_from_slice(&[base, 0]);
        let (word, value) = match task {
            Task::Normalise(depth) => (
                scratch::LEVELS,
                depth.unwrap_or(0).saturating_mul(scratch::ONE_LEVEL),
            ),
            Task::Compare { eta } => (krivine::scratch::ETA, eta.into()),
        };
        state.scratch[word] = value;
        Ok(())
    }

    /// Lets a test meddle with the paused engine: change its scratch words, and have its heap collected.
    #[cfg(test)]
    pub fn meddle(&mut self, collects: bool, change: impl FnOnce(&mut [u64])) {
        change(&mut self.state.scratch);
        if collects {
            self.heap.fill(&self.state);
        }
    }

    /// Makes room for a batch within `most` bytes, and gives how many safepoints the batch may have.
    #[inline]
    fn make_room(&mut self, most: usize) -> Result<usize, Exhausted> {
        let engine = self.engine;
        if self.tokens.capacity() == 0 {
            self.tokens = with_room(BATCH * engine.tokens)?;
        }
        // The stack's first word is not used.
        let depth = (self.state.sp - self.stack.as_ptr() as u64) as usize / 8 + 1;
        if self.stack.capacity() < depth + SHORTEST_BATCH * engine.stack {
            self.grow_stack(depth, most)?;
        }
        let left = most.saturating_sub(8 * self.stack.capacity());
        // A collection needs two spaces, so each may take half.
        let allocate = |wanted: usize, least: usize| match wanted.min(left / 2) {
            bytes if bytes < least => Err(Exhausted::Memory),
            bytes => with_room(bytes.div_ceil(size_of::<HeapCell>())).map(Cells),
        };
        let (bottom, least) = (self.stack.as_ptr() as u64, 8 * SHORTEST_BATCH * engine.heap);
        // SAFETY: the engine has paused or is about to start, with this heap and this stack.
        let heap = unsafe {
            self.heap
                .make_room(&mut self.state, bottom, least, allocate)
        }?;
        Ok(BATCH
            .min(heap / 8 / engine.heap)
            .min((self.stack.capacity() - depth) / engine.stack))
    }

    /// Moves the stack, which has `depth` words, to a larger vector.
    #[cold]
    fn grow_stack(&mut self, depth: usize, most: usize) -> Result<(), Exhausted> {
        let for_each = self.engine.stack;
        let words = (2 * depth + BATCH * for_each).min(most.saturating_sub(self.heap.held()) / 8);
        if words < depth + SHORTEST_BATCH * for_each {
            return Err(Exhausted::Memory);
        }
        let mut stack = with_room::<u64>(words)?;
        // SAFETY: the words from the second to the top are in the old stack, and the new one has room for them.
        unsafe {
            (stack.as_mut_ptr().add(1))
                .copy_from_nonoverlapping(self.stack.as_ptr().wrapping_add(1), depth - 1);
        }
        self.state.sp = stack.as_ptr() as u64 + 8 * (depth as u64 - 1);
        self.stack = stack;
        Ok(())
    }
}
