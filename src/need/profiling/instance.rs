//! Runs the engine of the profiling run, which is linked into mlcc: gives it an image, memory and fuel, as
//! `runtime/engine` would in an executable.
//!
//! The engine's state and the first words of its image lie at fixed addresses, so one thread has it at a time.

use std::mem;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::contract::abi::{self, Exit, State};
use crate::contract::symbol;
use crate::ir::{Image, Word};
use crate::need::emit::counters::ProfilingWords;
use crate::need::emit::{Emitted, FIXED_WORDS, abandon};
use crate::resident::LinkedEngine;

/// The most safepoints in a batch. It makes the cost of a pause negligible.
const BATCH: usize = 1024;
/// The words of one chunk of the heap. The room for a batch, which may stay unused, is a small part of it.
const CHUNK_WORDS: usize = 1 << 19;

unsafe extern "C" {
    #[link_name = symbol!(DATA)]
    static mut FIXED: [u64; FIXED_WORDS];
    #[link_name = symbol!(STATES)]
    static mut STATES: [State; LinkedEngine::COUNT];
}

/// Whoever holds this may use [`FIXED`] and the engine's state.
static LOCK: Mutex<()> = Mutex::new(());

/// The engine's state, where its code expects it.
fn engine_state() -> *mut State {
    let first = (&raw mut STATES).cast::<State>();
    first.wrapping_add(LinkedEngine::profiling().number)
}

/// What a job reads back.
#[derive(Clone, Copy)]
pub enum Root {
    /// The program's term with this index.
    Term(usize),
    /// A cell that an abandoned job has dropped.
    Cell(DroppedCell),
}

/// The address of a cell that a job of the current instance has dropped, with one reference to it.
#[derive(Clone, Copy)]
pub struct DroppedCell(u64);

/// How a batch has ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Progress {
    Paused,
    Done,
    /// The memory is used up, so the job can only be abandoned.
    Full,
}

/// The engine, loaded with one program and its input.
pub struct ProfilingInstance<'a> {
    _lock: MutexGuard<'static, ()>,
    starts: &'a [Word],
    words: &'a ProfilingWords,
    /// The relocated image. The engine has its first words in [`FIXED`] instead.
    image: Vec<u64>,
    /// The chunks of the heap, the stack and the tokens. Only the engine knows their lengths.
    heap: Vec<Vec<u64>>,
    stack: Vec<u64>,
    tokens: Vec<u64>,
    /// The most bytes of heap and stack.
    memory: usize,
    /// The words that the current job starts from, if it reads back a dropped cell.
    root: Box<[u64; 2]>,
    is_done: bool,
    /// The interactions of all the jobs so far.
    pub interactions: u64,
    /// How many tokens of its result the current job has written.
    pub written: usize,
    /// The branches that the current job has dropped, the innermost first.
    pub branches: Vec<DroppedCell>,
    /// The parts that it has dropped, in the result's order.
    pub parts: Vec<DroppedCell>,
}

impl<'a> ProfilingInstance<'a> {
    /// `program` and `words` must come from one call of [`profiling_engine`](crate::need::emit::profiling_engine).
    pub fn new(
        program: &'a Emitted,
        words: &'a ProfilingWords,
        input: &'a [u8],
        memory: usize,
    ) -> Self {
        let image: &Image = &program.engine.image;
        let mut this = Self {
            // A thread that has panicked leaves nothing behind that is not overwritten here.
            _lock: LOCK.lock().unwrap_or_else(PoisonError::into_inner),
            starts: &program.starts,
            words,
            image: Vec::with_capacity(image.words.len()),
            heap: Vec::new(),
            stack: Vec::new(),
            tokens: Vec::with_capacity(BATCH * LinkedEngine::profiling().tokens),
            memory,
            root: Box::default(),
            is_done: true,
            interactions: 0,
            written: 0,
            branches: Vec::new(),
            parts: Vec::new(),
        };
        for word in image.iter() {
            this.image.push(this.relocate(word));
        }
        let input = input.as_ptr_range();
        // SAFETY: the lock is held, and a state consists of integers.
        unsafe {
            FIXED = *this.image.first_chunk().expect("it has the fixed words");
            *this.state() = mem::zeroed();
        }
        (this.state().input, this.state().input_end) = (input.start as u64, input.end as u64);
        this
    }

    fn relocate(&self, word: Word) -> u64 {
        match word {
            Word::Plain(bits) => bits,
            Word::Pointer(offset) if offset < 8 * FIXED_WORDS as u64 => {
                &raw const FIXED as u64 + offset
            }
            Word::Pointer(offset) => self.image.as_ptr() as u64 + offset,
        }
    }

    fn state(&mut self) -> &mut State {
        // SAFETY: the lock is held, and the engine cannot run during this borrow.
        unsafe { &mut *engine_state() }
    }

    /// The hash table of the counters.
    pub fn counters(&mut self) -> &mut [u64] {
        let table = &self.words.table;
        &mut self.image[table.start as usize / 8..table.end as usize / 8]
    }

    /// Starts a job. The last one must be done, as thunks that it is evaluating could not be entered.
    pub fn begin(&mut self, root: Root) {
        assert!(self.is_done, "one job runs at a time");
        let start = match root {
            Root::Term(index) => self.relocate(self.starts[index]),
            Root::Cell(DroppedCell(cell)) => {
                *self.root = abandon::root_for(cell);
                self.root.as_ptr() as u64
            }
        };
        *self.must_abandon() = 0;
        (self.is_done, self.written) = (false, 0);
        let (bottom, state) = (self.stack.as_ptr() as u64, self.state());
        (state.sp, state.safepoint, state.args[0]) = (bottom, abi::START, start);
    }

    /// Makes the job [abandon] its work at its next call.
    pub fn abandon(&mut self) {
        *self.must_abandon() = 1;
    }

    fn must_abandon(&mut self) -> &mut u64 {
        let fixed = &raw mut FIXED;
        // SAFETY: the lock is held, and the engine cannot run during this borrow.
        unsafe { &mut (*fixed)[self.words.must_abandon as usize / 8] }
    }

    /// Runs a batch of the job, if that is unfinished.
    pub fn advance(&mut self) -> Progress {
        if self.is_done {
            return Progress::Done;
        }
        // Abandoning a job takes next to no memory, and empties the stack.
        if !self.make_room() && *self.must_abandon() == 0 {
            return Progress::Full;
        }
        let (engine, tokens) = (LinkedEngine::profiling(), &mut self.tokens);
        // SAFETY: the lock is held. The engine is about to start on an image that was made for it, or has paused,
        // and `make_room` has made room for the batch.
        let (exit, interactions) =
            unsafe { engine.run(&mut *engine_state(), BATCH as u64, tokens) };
        self.interactions += interactions;
        match exit {
            Exit::Pause => {}
            // Two null addresses say that the input has ended.
            Exit::Input => (self.state().input, self.state().input_end) = (0, 0),
            _ => self.is_done = true,
        }
        for &token in &self.tokens {
            match abandon::Dropped::of_token(token) {
                Some(abandon::Dropped::Branch(cell)) => self.branches.push(DroppedCell(cell)),
                Some(abandon::Dropped::Part(cell)) => self.parts.push(DroppedCell(cell)),
                None => self.written += 1,
            }
        }
        match self.is_done {
            true => Progress::Done,
            false => Progress::Paused,
        }
    }

    /// Grows the heap and the stack as far as a batch may need. Says whether what is in use is within the limit.
    fn make_room(&mut self) -> bool {
        let engine = LinkedEngine::profiling();
        let end =
            (self.heap.last()).map_or(0, |chunk| chunk.as_ptr() as u64 + 8 * CHUNK_WORDS as u64);
        if self.state().heap + (8 * BATCH * engine.heap) as u64 > end {
            let mut chunk = Vec::with_capacity(CHUNK_WORDS);
            self.state().heap = chunk.as_mut_ptr() as u64;
            self.heap.push(chunk);
        }
        // The stack's first word is not used.
        let depth = (self.state().sp - self.stack.as_ptr() as u64) as usize / 8;
        let needed = 1 + depth + BATCH * engine.stack;
        if self.stack.len() < needed {
            self.stack.resize(2 * needed, 0);
            self.state().sp = self.stack.as_mut_ptr() as u64 + 8 * depth as u64;
        }
        8 * (self.heap.len() * CHUNK_WORDS + depth) <= self.memory
    }
}
