//! A running engine: its state, its memory, and the batch.
//!
//! Generated code never checks for room. So before each batch, the engine grows its heap and its stack as
//! needed, and gets only as much fuel as the room allows if every safepoint allocates the most that any can.
//! The [quota](super) is one safepoint less than the room would allow, as a margin.

use core::slice;

use super::collector::{PausedNet, collect};
use super::heap::Heap;
use super::image::Image;
use super::krivine::KrivineHeap;
use super::meter::{Meter, Metering};
use super::queue::Queue;
use crate::base::failure::Failure;
use crate::base::memory::{Account, Block, Refusal, granted, uncounted};
use crate::base::program::{self, Pair};
use crate::contract::abi::{self, Exit, State};
use crate::contract::krivine;
use crate::contract::manifest::{self, Schedule, Start, StartKind};
use crate::print::net::Ports;

/// The most safepoints in a batch. A round guess: it makes the cost of a pause negligible, while output,
/// the race and other threads still wait only some microseconds for the next one.
const BATCH: u64 = 4096;
const _: () = assert!(BATCH < abi::BURN);
/// The most bytes of stack, or of tokens, that are reserved so that a batch can have its full length. A
/// round guess. An engine with very large rules gets shorter batches instead of more memory.
const MOST_BATCH_ROOM: usize = 256 << 10;
/// The most bytes of stack that are kept for the next job. A round guess: ordinary jobs then map no memory,
/// and one deep job does not crowd those after it.
const KEPT_STACK: usize = 4 * MOST_BATCH_ROOM;
/// A stack grows by its size divided by this. Any ratio makes growth linear in all, and a small one leaves
/// little unused under `--max-memory`.
const STACK_GROWTH_DIVISOR: usize = 3;
/// The heap is collected when the memory that is left under the limit is less than the heap's size divided
/// by this. Collecting sooner does not pay, as most of a large net is live. The heap must also exceed what
/// the last collection left by the same fraction, or a nearly full heap would be collected over and over.
const COLLECTION_DIVISOR: usize = 8;

/// An engine is reducing if at least one in this many of its safepoints is a β-step. Where optimal sharing wins, one
/// in ten is usual. Where it copies a net that grows exponentially, one in ten thousand is.
const REDUCING_DIVISOR: u64 = 64;

/// All the memory that an engine frees when it is dropped from a job.
pub(super) struct EngineMemory {
    pub heap: Heap,
    /// The Krivine machine has this heap instead.
    krivine: KrivineHeap,
    pub stack: Block,
    /// The stack grows when it has no more free bytes than this.
    stack_low: usize,
    /// What a batch emits: tokens of the result, or in a shared engine the links that it defers.
    tokens: Block,
    pub queue: Queue,
}

impl EngineMemory {
    fn new(account: Account) -> Self {
        Self {
            heap: Heap::new(account),
            krivine: KrivineHeap::new(account),
            stack: Block::new(account),
            stack_low: 0,
            tokens: Block::new(account),
            queue: Queue::new(),
        }
    }
}

/// The run-time side of a [`manifest::Engine`].
pub struct Engine {
    /// Its index among the program's engines.
    pub number: usize,
    pub manifest: &'static manifest::Engine,
    /// How many levels of nested arguments it reads back, or 0 for all.
    pub levels: u64,
    /// Whether the Krivine machine compares two terms up to η.
    pub eta: bool,
    /// The safepoints that it has passed in this job.
    pub safepoints: u64,
    /// An estimate of how many of those were β-steps, by sampling: a batch counts if it has paused at one.
    sampled_betas: u64,
    /// The interactions of the last batch.
    pub(super) interactions: u64,
    /// How many tokens it had emitted in this job before the last batch.
    produced_before: u64,
    /// How many tokens it has emitted in this job.
    produced: u64,
    /// Where the current job starts.
    start: Option<&'static Start>,
    /// Whether the state and the image have been set up for that job.
    has_begun: bool,
    /// Whether the job may have to start again, and so needs a backup of its first net.
    may_restart: bool,
    /// The bytes of the heap that survived the job's last collection, or 0 if there has been none.
    live: usize,
    /// The current net, if this is an engine of the fair machine.
    pub(super) net: Option<&'static abi::net::FirstNet>,
    /// The free ports that earlier nets have left open, for later nets and commands to use.
    pub(super) ports: Ports,
    /// The pairs of the current net that are still [held back](abi::net::FirstNet::held_back).
    pub(super) held_back: &'static [Pair],
    /// The address of its [`State`]. Generated code writes there, so no reference to it is kept.
    state: usize,
    image: Image,
    pub(super) meter: Option<Meter>,
    pub(super) memory: EngineMemory,
}

impl Engine {
    pub fn new(number: usize, metering: Metering) -> Self {
        let manifest = &program::get().engines.get()[number];
        Self {
            number,
            manifest,
            levels: 0,
            eta: false,
            safepoints: 0,
            sampled_betas: 0,
            interactions: 0,
            produced_before: 0,
            produced: 0,
            start: None,
            has_begun: false,
            may_restart: false,
            live: 0,
            net: None,
            ports: Ports::default(),
            held_back: &[],
            state: program::state(number) as usize,
            image: Image::default(),
            meter: metering.counts().then(|| Meter::new(number, metering)),
            memory: EngineMemory::new(Account(number)),
        }
    }

    /// One thread's instance of a shared engine, with a state of its own. It is ready to run, but has no
    /// work.
    pub(super) fn for_thread(number: usize, metering: Metering) -> Result<Self, Refusal> {
        let mut engine = Self::new(number, metering);
        let size = size_of::<State>() as u64;
        let state = uncounted((size + engine.manifest.workspace) as usize / 8)?.as_mut_ptr();
        (engine.state, engine.has_begun) = (state as usize, true);
        engine.state().counts = engine.meter.as_mut().map_or(Ok(0), Meter::begin)?;
        engine.state().workspace = state as u64 + size;
        engine.make_room()?;
        Ok(engine)
    }

    pub fn state(&mut self) -> &mut State {
        self.parts().1
    }

    /// Borrows its memory and its state at once.
    pub(super) fn parts(&mut self) -> (&mut EngineMemory, &mut State) {
        // SAFETY: each state belongs to one `Engine`, whose code cannot run during this borrow.
        (&mut self.memory, unsafe {
            &mut *(self.state as *mut State)
        })
    }

    pub fn account(&self) -> Account {
        Account(self.number)
    }

    /// Takes a job. Nothing is spent on it before the first batch.
    pub fn assign(&mut self, start: &'static Start, may_restart: bool) {
        (self.start, self.has_begun, self.may_restart) = (Some(start), false, may_restart);
        (self.safepoints, self.sampled_betas) = (0, 0);
        (self.produced_before, self.produced) = (0, 0);
    }

    /// Relocates the job's part of the image, and gives the first argument of the job's first step.
    pub(super) fn prepare(&mut self, start: &Start, may_restart: bool) -> Result<u64, Refusal> {
        (self.image).prepare(self.manifest, start.changes, may_restart)?;
        Ok(match start.kind {
            StartKind::Pointer => start.word.wrapping_add(self.manifest.base()),
            _ => start.word,
        })
    }

    /// Puts the image back as it was before the job, which was prepared with `may_restart`.
    pub(super) fn restore(&mut self) {
        self.image.restore(self.manifest);
    }

    /// Has it stop at this share of `--limit`.
    pub fn share_limit(&mut self, share: impl FnOnce(u64) -> u64) {
        if let Some(meter) = &mut self.meter {
            meter.allowed = meter.metering.limit.map_or(0, share);
        }
    }

    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Whether a fair part of its work in this job has been β-steps, and not just copying.
    pub fn is_reducing(&self) -> bool {
        self.sampled_betas * REDUCING_DIVISOR > self.safepoints
    }

    /// Whether it is a Krivine machine that has found that its job has no end.
    pub fn is_endless(&mut self) -> bool {
        self.manifest.schedule == Schedule::Krivine
            && self.state().scratch[krivine::scratch::IS_ENDLESS] != 0
    }

    /// Begins the Krivine machine's job with closed terms written into its program. Each is given as the index of
    /// the word in the image that it replaces, and its tokens. After a refusal of memory it may be tried again.
    pub fn begin_with<'a>(
        &mut self,
        terms: impl Iterator<Item = (u64, &'a [u32])> + Clone,
    ) -> Result<(), Failure> {
        let tokens = terms.clone().map(|(_, tokens)| tokens.len()).sum();
        self.memory.krivine.reserve(tokens)?;
        self.begin(tokens)?;
        for (index, tokens) in terms {
            let word = (self.manifest.image.address() + 8 * index) as *mut u64;
            // SAFETY: the word lies in the image, which is writable, and the engine has not run yet.
            unsafe { *word = self.memory.krivine.load(tokens) };
        }
        Ok(())
    }

    /// Sets up the image, the memory and the state for a job's first batch. `added` is the number of tokens
    /// that are to be written into the Krivine machine's program.
    fn begin(&mut self, added: usize) -> Result<(), Failure> {
        let start = self.start.ok_or(Failure::Internal)?;
        let word = self.prepare(start, self.may_restart)?;
        let heap = match self.manifest.schedule {
            Schedule::Krivine => {
                let [first, end] = start.changes;
                self.memory.krivine.reset((end - first) as usize, added)
            }
            _ => self.memory.heap.reset(),
        };
        let sp = self.memory.stack.start();
        let counts = self.meter.as_mut().map_or(Ok(0), Meter::begin)?;
        self.live = 0;
        let (levels, eta, state) = (self.levels, self.eta, self.state());
        (state.heap, state.sp, state.counts) = (heap, sp, counts);
        (state.safepoint, state.args[0], state.args[1]) = (abi::START, word, 0);
        // The input buffer is empty. Its addresses are not 0, which would mean the end of the file.
        (state.input, state.input_end) = (1, 1);
        state.free.fill(0);
        state.scratch.fill(0);
        state.scratch[abi::scratch::LEVELS] = levels.saturating_mul(abi::scratch::ONE_LEVEL);
        state.scratch[krivine::scratch::ETA] = eta.into();
        if self.manifest.schedule == Schedule::Fair {
            self.memory.queue.pairs.clear();
            self.begin_net(program::first_net(word))?;
        }
        self.has_begun = true;
        Ok(())
    }

    /// Ends a job, and keeps only a little memory for the next.
    pub fn tidy(&mut self) {
        self.memory.heap.reset();
        self.memory.krivine.reset(0, 0);
        if self.memory.stack.size() > KEPT_STACK {
            (self.memory.stack, self.memory.stack_low) = (Block::new(self.account()), 0);
        }
    }

    /// Undoes its work on a job that may start again.
    pub fn rewind(&mut self) {
        if let Some(start) = self.start.filter(|_| self.may_restart) {
            self.restore();
            self.assign(start, true);
        }
        self.tidy();
    }

    /// Gives up all memory. If it has begun a job, it must not go on with that.
    pub fn release(&mut self) {
        self.memory = EngineMemory::new(self.account());
    }

    /// Adds the current job's counters to the totals, whether the job has succeeded or failed.
    pub fn settle(&mut self) {
        if let Some(meter) = &mut self.meter {
            meter.settle(self.has_begun);
        }
    }

    /// Runs one batch. After a refusal of memory it may be tried again.
    pub fn advance(&mut self) -> Result<Exit, Failure> {
        if !self.has_begun {
            self.begin(0)?;
        }
        match self.net {
            Some(_) => self.advance_fairly(),
            None => self.batch(BATCH).map(|(exit, _)| exit),
        }
    }

    /// Runs a batch of at most `most` safepoints. Gives why it ended, and how many safepoints it passed.
    #[inline]
    pub(super) fn batch(&mut self, most: u64) -> Result<(Exit, u64), Failure> {
        let mut quota = self.make_room()?.min(most);
        let (safepoint, out) = (self.state().safepoint, self.memory.tokens.start());
        if let Some(meter) = &self.meter {
            quota = meter.limit_quota(safepoint, quota)?;
        }
        self.state().out = out;
        let (exit, safepoints) = self.run(quota);
        self.produced_before = self.produced;
        self.produced += (self.state().out - out) / 8;
        let [first, second, ..] = self.state().args;
        match exit {
            Exit::Stuck => Err(Failure::Stuck(self.manifest, first, second)),
            Exit::Overflow => Err(Failure::Overflow(self.manifest, first)),
            Exit::DivisionByZero => Err(Failure::DivisionByZero(self.manifest, first)),
            Exit::Escape => Err(Failure::Escape),
            _ => Ok((exit, safepoints)),
        }
    }

    /// Calls the generated code with fuel for `quota` safepoints, and gives what [`batch`](Self::batch) does.
    fn run(&mut self, quota: u64) -> (Exit, u64) {
        let (all, state) = (quota * abi::BURN, self.state());
        // With no fuel, every safepoint takes its cold path, which counts it and goes on down to the floor.
        let fuel = if state.counts == 0 { all } else { 0 };
        (state.fuel, state.floor) = (fuel, fuel.wrapping_sub(all));
        // SAFETY: the job has begun, and `batch` has made room for the quota.
        let exit = unsafe { program::run(self.number, self.state as *mut State) };
        let state = self.state();
        let mut burnt = all.wrapping_sub(state.fuel.wrapping_sub(state.floor));
        if exit == Exit::Pause {
            // The safepoint that paused has burnt its fuel, but has not been passed.
            let safepoint = &self.manifest.safepoints.get()[self.state().safepoint as usize];
            burnt -=
                abi::BURN - u64::from(safepoint.rule != manifest::NONE) - safepoint.fused.length;
            self.sampled_betas += if safepoint.betas > 0 { quota } else { 0 };
        }
        // Each safepoint burns `BURN` less its interactions, so one number gives both counts.
        let safepoints = burnt.div_ceil(abi::BURN);
        self.safepoints += safepoints;
        self.interactions = safepoints * abi::BURN - burnt;
        if let Some(meter) = &mut self.meter {
            meter.add(self.interactions);
        }
        (exit, safepoints)
    }

    /// What the last batch emitted: the index of its first token in the whole result, and its tokens.
    pub fn tokens(&self) -> (u64, &[u64]) {
        let start = self.memory.tokens.start();
        let length = (self.produced - self.produced_before) as usize;
        // SAFETY: a batch has run, so the buffer exists, and the engine wrote these words.
        let tokens = unsafe { slice::from_raw_parts(start as *const u64, length) };
        (self.produced_before, tokens)
    }

    /// Grows the heap, the stack and the token buffer as needed, and gives the batch's quota, at least 1.
    fn make_room(&mut self) -> Result<u64, Refusal> {
        let bytes = |words: u64| words.max(1) as usize * 8;
        let heap = bytes(self.manifest.heap_bound);
        let stack = bytes(self.manifest.stack_bound);
        let tokens = bytes(self.manifest.token_bound);
        if self.memory.tokens.size() == 0 {
            self.memory.tokens.grow(batch_room(tokens), 2 * tokens)?;
        }
        let stack_room = self.make_stack_room(stack)?;
        let heap_room = match self.manifest.schedule {
            Schedule::Krivine => {
                let (memory, state) = self.parts();
                // SAFETY: the job has begun with this heap and this stack, and the engine is not running.
                unsafe { memory.krivine.make_room(state, memory.stack.start(), heap) }?
            }
            _ => self.make_heap_room(heap)?,
        };
        let token_room = self.memory.tokens.size();
        let safepoints = (heap_room / heap).min(stack_room / stack);
        Ok(BATCH.min(safepoints.min(token_room / tokens) as u64 - 1))
    }

    /// Gives the free bytes of the current chunk, which are at least twice the allocation `bound`.
    #[inline]
    fn make_heap_room(&mut self, bound: usize) -> Result<usize, Refusal> {
        let next = self.state().heap;
        if self.memory.heap.is_low(next) {
            self.memory.heap.record_top(next);
            self.find_heap_room(bound)?;
        }
        let next = self.state().heap;
        let room = self.memory.heap.room(next);
        (room >= 2 * bound)
            .then_some(room)
            .ok_or(Refusal::Exhausted)
    }

    /// Moves on to a chunk that has room: an old one, one that a collection has emptied, or a new one.
    #[cold]
    fn find_heap_room(&mut self, bound: usize) -> Result<(), Refusal> {
        let reuses_chunk = |engine: &mut Self| {
            let next = engine.memory.heap.enter_emptiest();
            engine.state().heap = next;
            !engine.memory.heap.is_low(next)
        };
        // An old chunk can have room only after a collection.
        if self.live != 0 && reuses_chunk(self) || self.collect()? && reuses_chunk(self) {
            return Ok(());
        }
        if let Some(next) = self.memory.heap.add_chunk(bound)? {
            self.state().heap = next;
        }
        Ok(())
    }

    /// Collects garbage if a collection is due and the collector's tables fit. Says whether it has collected.
    fn collect(&mut self) -> Result<bool, Refusal> {
        let (size, shapes) = (self.memory.heap.size(), self.manifest.shapes.get());
        let is_due = || {
            self.account().spare(0) < size / COLLECTION_DIVISOR + MOST_BATCH_ROOM
                && size > self.live + self.live / COLLECTION_DIVISOR
        };
        if shapes.is_empty() || self.safepoints == 0 || !is_due() {
            return Ok(false);
        }
        let net = PausedNet {
            shapes,
            image: self.image.addresses(self.manifest),
            // SAFETY: as in `parts`.
            state: unsafe { &mut *(self.state as *mut State) },
            heap: &mut self.memory.heap,
            bottom: self.memory.stack.start(),
        };
        // SAFETY: the engine has passed safepoints and is to go on, so it has paused. The caller has
        // recorded the top of the heap.
        let collected = unsafe { collect(net, Account(self.number)) };
        self.live = match collected {
            // Counting the whole heap as live puts off the next attempt until the heap has grown.
            Err(Refusal::Exhausted) => size,
            _ => collected?.max(1),
        };
        Ok(collected.is_ok())
    }

    /// Gives the free bytes of the stack, which are at least twice the allocation `bound`. The stack may
    /// move.
    pub(super) fn make_stack_room(&mut self, bound: usize) -> Result<usize, Refusal> {
        let depth = self.state().sp - self.memory.stack.start();
        let (stack, low) = (&mut self.memory.stack, &mut self.memory.stack_low);
        let room = |stack: &Block| stack.size().saturating_sub(depth as usize + 8);
        if room(stack) <= *low {
            let wanted = batch_room(bound).max(stack.size() / STACK_GROWTH_DIVISOR);
            let has_grown = granted(stack.grow(wanted, 8 + 4 * bound))?;
            // The stack next grows when about a quarter of a batch fits, or, if it could not grow now,
            // when it is full.
            *low = 2 * bound;
            if has_grown {
                *low = (batch_room(bound).min(room(stack)) / 4).max(*low);
            }
        }
        let (room, sp) = (room(stack), stack.start() + depth);
        self.state().sp = sp;
        (room >= 2 * bound)
            .then_some(room)
            .ok_or(Refusal::Exhausted)
    }

    /// After a job, fails unless every cell of the heap has been freed once.
    pub fn check_heap(&mut self) -> Result<(), Failure> {
        let image_words = self.manifest.image.length;
        let (memory, state) = self.parts();
        match memory.heap.leaked(state, image_words) {
            0 => Ok(()),
            words => Err(Failure::Leak(words)),
        }
    }
}

/// The bytes that a batch of full length needs with this allocation `bound`, but at most [`MOST_BATCH_ROOM`].
fn batch_room(bound: usize) -> usize {
    (bound * (BATCH as usize + 1)).min(MOST_BATCH_ROOM)
}
