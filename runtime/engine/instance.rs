//! One engine: its memory, and running it for a batch of safepoints.

use core::slice;

use super::collector::{Net, collect};
use super::heap::Heap;
use super::image::Image;
use super::meter::{Meter, Metering};
use super::queue::Queue;
use crate::base::failure::Failure;
use crate::base::memory::{Account, Block, Refusal, granted, uncounted};
use crate::base::program::{self, Pair};
use crate::contract::abi::{self, Exit, State};
use crate::contract::manifest::{self, Schedule, Start, StartKind};
use crate::print::net::Ports;

/// The most safepoints between two pauses.
const BATCH: u64 = 4096;
const _: () = assert!(BATCH < abi::BURN);
/// The most room, in bytes, that is made on the stack or for tokens for the sake of a whole batch.
const AMPLE: usize = 256 << 10;

/// A heap is collected when it could grow by less than one part in this many, and has grown or been
/// filled by as much since the last time.
const SHORT: usize = 8;

/// What an engine gives back when it is dropped from a job.
pub(super) struct Memory {
    pub heap: Heap,
    pub stack: Block,
    /// With no more room than this, the stack grows.
    stack_low: usize,
    tokens: Block,
    pub queue: Queue,
}

impl Memory {
    fn new(account: Account) -> Self {
        Self {
            heap: Heap::new(account),
            stack: Block::new(account),
            stack_low: 0,
            tokens: Block::new(account),
            queue: Queue::new(),
        }
    }
}

pub struct Engine {
    pub number: usize,
    pub manifest: &'static manifest::Engine,
    /// How many levels of a result it reads, or 0 for all.
    pub levels: u64,
    /// The safepoints that it has passed in this job.
    pub safepoints: u64,
    /// The interactions of the last batch.
    pub(super) interactions: u64,
    /// The tokens that it put out in this job before the last batch, and with it.
    produced_before: u64,
    produced: u64,
    /// Where the job starts, whether it has, and whether it may have to start again.
    start: Option<&'static Start>,
    has_begun: bool,
    may_restart: bool,
    /// The bytes of the heap that the last collection of the job has left in use.
    live: usize,
    /// The net in hand, if the engine is a fair one, and the ports that its nets have left open.
    pub(super) net: Option<&'static abi::net::Start>,
    pub(super) ports: Ports,
    /// The pairs of that net that are still [held back](abi::net::Start::held_back).
    pub(super) held_back: &'static [Pair],
    /// The address of its state.
    state: usize,
    image: Image,
    pub(super) meter: Option<Meter>,
    pub(super) memory: Memory,
}

impl Engine {
    pub fn new(number: usize, metering: Metering) -> Self {
        let manifest = &program::get().engines.get()[number];
        Self {
            number,
            manifest,
            levels: 0,
            safepoints: 0,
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
            memory: Memory::new(Account(number)),
        }
    }

    /// One thread's part of an engine that threads share. It has begun, with nothing to do.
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

    /// Its memory, and its state.
    pub(super) fn parts(&mut self) -> (&mut Memory, &mut State) {
        // SAFETY: there is one `Engine` for each state, and it is borrowed while its code runs.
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
        (self.safepoints, self.produced_before, self.produced) = (0, 0, 0);
    }

    /// Readies the image for a start, and gives its word.
    pub(super) fn prepare(&mut self, start: &Start, may_restart: bool) -> Result<u64, Refusal> {
        (self.image).prepare(self.manifest, start.changes, may_restart)?;
        Ok(match start.kind {
            StartKind::Pointer => start.word.wrapping_add(self.manifest.base()),
            _ => start.word,
        })
    }

    /// Puts the image back as it was before a start that may restart.
    pub(super) fn restore(&mut self) {
        self.image.restore(self.manifest);
    }

    fn begin(&mut self, start: &Start) -> Result<(), Refusal> {
        let word = self.prepare(start, self.may_restart)?;
        let (heap, sp) = (self.memory.heap.reset(), self.memory.stack.start());
        let counts = self.meter.as_mut().map_or(Ok(0), Meter::begin)?;
        self.live = 0;
        let (levels, state) = (self.levels, self.state());
        (state.heap, state.sp, state.counts) = (heap, sp, counts);
        (state.safepoint, state.args[0]) = (abi::START, word);
        // No input has been read, and yet the file has not ended.
        (state.input, state.input_end) = (1, 1);
        state.free.fill(0);
        state.scratch.fill(0);
        state.scratch[abi::scratch::LEVELS] = levels.saturating_mul(abi::scratch::ONE_LEVEL);
        if self.manifest.schedule == Schedule::Fair {
            self.memory.queue.pairs.clear();
            self.begin_net(program::first_net(word))?;
        }
        Ok(())
    }

    /// Ends a job, and keeps only a little memory for the next.
    pub fn tidy(&mut self) {
        self.memory.heap.reset();
        if self.memory.stack.size() > 4 * AMPLE {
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
        self.memory = Memory::new(self.account());
    }

    /// Keeps the counts of the job in hand, which it has ended for better or worse.
    pub fn settle(&mut self) {
        if let Some(meter) = &mut self.meter {
            meter.settle(self.has_begun);
        }
    }

    /// Runs one batch. After a refusal of memory it may be tried again.
    pub fn advance(&mut self) -> Result<Exit, Failure> {
        if !self.has_begun {
            self.begin(self.start.ok_or(Failure::Internal)?)?;
            self.has_begun = true;
        }
        match self.net {
            Some(_) => self.advance_fairly(),
            None => self.batch(BATCH).map(|(exit, _)| exit),
        }
    }

    /// Runs a batch of at most so many safepoints, and gives the number that it passed.
    #[inline]
    pub(super) fn batch(&mut self, most: u64) -> Result<(Exit, u64), Failure> {
        let mut quota = self.make_room()?.min(most);
        let (safepoint, out) = (self.state().safepoint, self.memory.tokens.start());
        if let Some(meter) = &self.meter {
            quota = meter.allow(safepoint, quota)?;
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

    /// Runs the engine for at most `quota` safepoints, and gives the number that it passed.
    fn run(&mut self, quota: u64) -> (Exit, u64) {
        let (all, state) = (quota * abi::BURN, self.state());
        let fuel = if state.counts == 0 { all } else { 0 };
        (state.fuel, state.floor) = (fuel, fuel.wrapping_sub(all));
        // SAFETY: the job has begun, and `batch` has made room for the quota.
        let exit = unsafe { program::run(self.number, self.state as *mut State) };
        let mut burnt = fuel.wrapping_sub(self.state().fuel);
        if exit == Exit::Pause {
            let safepoint = &self.manifest.safepoints.get()[self.state().safepoint as usize];
            burnt -=
                abi::BURN - u64::from(safepoint.rule != manifest::NONE) - safepoint.chained.length;
        }
        let safepoints = burnt.div_ceil(abi::BURN);
        self.safepoints += safepoints;
        self.interactions = safepoints * abi::BURN - burnt;
        if let Some(meter) = &mut self.meter {
            meter.add(self.interactions);
        }
        (exit, safepoints)
    }

    /// The tokens of the last batch, and the place of the first of them in the result.
    pub fn tokens(&self) -> (u64, &[u64]) {
        let start = self.memory.tokens.start();
        let length = (self.produced - self.produced_before) as usize;
        // SAFETY: a batch has run, so the buffer exists, and the engine wrote these words.
        let tokens = unsafe { slice::from_raw_parts(start as *const u64, length) };
        (self.produced_before, tokens)
    }

    /// Gives the batch's quota: the number of safepoints for which there is room, at least 1.
    fn make_room(&mut self) -> Result<u64, Refusal> {
        let bytes = |words: u64| words.max(1) as usize * 8;
        let heap = bytes(self.manifest.heap_appetite);
        let stack = bytes(self.manifest.stack_appetite);
        let tokens = bytes(self.manifest.token_appetite);
        if self.memory.tokens.size() == 0 {
            self.memory.tokens.grow(ample(tokens), 2 * tokens)?;
        }
        let stack_room = self.make_stack_room(stack)?;
        let heap_room = self.make_heap_room(heap)?;
        let token_room = self.memory.tokens.size();
        let safepoints = (heap_room / heap).min(stack_room / stack);
        Ok(BATCH.min(safepoints.min(token_room / tokens) as u64 - 1))
    }

    /// Gives the bytes after the next cell of the heap, which are enough for two safepoints.
    #[inline]
    fn make_heap_room(&mut self, appetite: usize) -> Result<usize, Refusal> {
        let next = self.state().heap;
        if self.memory.heap.is_low(next) {
            self.memory.heap.leave(next);
            self.find_heap_room(appetite)?;
        }
        let next = self.state().heap;
        let room = self.memory.heap.room(next);
        (room >= 2 * appetite)
            .then_some(room)
            .ok_or(Refusal::Exhausted)
    }

    /// Moves on to a chunk that has room: an old one, one that a collection has emptied, or a new one.
    #[cold]
    fn find_heap_room(&mut self, appetite: usize) -> Result<(), Refusal> {
        let reuses = |engine: &mut Self| {
            let next = engine.memory.heap.enter_emptiest();
            engine.state().heap = next;
            !engine.memory.heap.is_low(next)
        };
        if self.live != 0 && reuses(self) || self.collect()? && reuses(self) {
            return Ok(());
        }
        if let Some(next) = self.memory.heap.add_chunk(appetite)? {
            self.state().heap = next;
        }
        Ok(())
    }

    /// Collects the heap's garbage if that is due and there is room for it, and says whether it has.
    fn collect(&mut self) -> Result<bool, Refusal> {
        let (size, shapes) = (self.memory.heap.size(), self.manifest.shapes.get());
        let is_due = || {
            self.account().spare(0) < size / SHORT + AMPLE && size > self.live + self.live / SHORT
        };
        if shapes.is_empty() || self.safepoints == 0 || !is_due() {
            return Ok(false);
        }
        let net = Net {
            shapes,
            image: self.image.addresses(self.manifest),
            // SAFETY: as in `parts`.
            state: unsafe { &mut *(self.state as *mut State) },
            heap: &mut self.memory.heap,
            bottom: self.memory.stack.start(),
        };
        // SAFETY: the engine has passed safepoints, and it goes on, so it has paused.
        let collected = unsafe { collect(net, Account(self.number)) };
        self.live = match collected {
            Err(Refusal::Exhausted) => size,
            _ => collected?.max(1),
        };
        Ok(collected.is_ok())
    }

    /// Gives the bytes above the top of the stack, which are enough for two safepoints.
    pub(super) fn make_stack_room(&mut self, appetite: usize) -> Result<usize, Refusal> {
        let depth = self.state().sp - self.memory.stack.start();
        let (stack, low) = (&mut self.memory.stack, &mut self.memory.stack_low);
        let room = |stack: &Block| stack.size().saturating_sub(depth as usize + 8);
        if room(stack) <= *low {
            let wanted = ample(appetite).max(stack.size() / 3);
            let has_grown = granted(stack.grow(wanted, 8 + 4 * appetite))?;
            *low = 2 * appetite;
            if has_grown {
                *low = (ample(appetite).min(room(stack)) / 4).max(*low);
            }
        }
        let (room, sp) = (room(stack), stack.start() + depth);
        self.state().sp = sp;
        (room >= 2 * appetite)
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

/// The room for a whole batch, within reason.
fn ample(appetite: usize) -> usize {
    (appetite * (BATCH as usize + 1)).min(AMPLE)
}
