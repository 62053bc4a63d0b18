//! One engine: its memory, and running it for a batch of events.

use core::slice;

use super::heap::Heap;
use super::meter::{Meter, Metering};
use super::queue::Queue;
use crate::base::failure::Failure;
use crate::base::memory::{Block, Refusal, granted};
use crate::base::program;
use crate::contract::abi::{self, Exit, State};
use crate::contract::manifest::{self, Schedule, Start, StartKind};

/// The most events between two pauses.
const BATCH: u64 = 4096;
const _: () = assert!(BATCH < abi::BURN);
/// The most room, in bytes, that is made on the stack or for tokens for the sake of a whole batch.
const AMPLE: usize = 256 << 10;

/// What an engine gives back when it retires.
#[derive(Default)]
struct Memory {
    heap: Heap,
    stack: Block,
    /// With no more room than this, the stack grows.
    stack_low: usize,
    tokens: Block,
    queue: Queue,
}

pub struct Engine {
    pub number: usize,
    pub manifest: &'static manifest::Engine,
    /// The events that it has passed in this job.
    pub events: u64,
    /// The tokens that it put out in this job before the last batch, and with it.
    produced_before: u64,
    produced: u64,
    /// Where the next job starts, until it has.
    start: Option<u64>,
    /// The first net of the job in hand, if the engine is a fair one.
    pub net: Option<&'static abi::net::Start>,
    relocated: bool,
    meter: Option<Meter>,
    memory: Memory,
}

impl Engine {
    pub fn new(number: usize, metering: Metering) -> Self {
        let manifest = &program::get().engines.get()[number];
        Self {
            number,
            manifest,
            events: 0,
            produced_before: 0,
            produced: 0,
            start: None,
            net: None,
            relocated: false,
            meter: metering.counts().then(|| Meter::new(number, metering)),
            memory: Memory::default(),
        }
    }

    pub fn state(&mut self) -> &mut State {
        // SAFETY: there is one `Engine` for each state, and it is borrowed while its code runs.
        unsafe { &mut *program::state(self.number) }
    }

    /// The bytes of memory that it holds.
    pub fn size(&self) -> usize {
        self.memory.heap.size() + self.memory.stack.size() + self.memory.tokens.size()
    }

    /// Takes a job. Nothing is spent on it before the first batch.
    pub fn assign(&mut self, start: &Start) {
        self.start = Some(match start.kind {
            StartKind::Pointer => start.word.wrapping_add(self.manifest.base()),
            _ => start.word,
        });
        (self.events, self.produced) = (0, 0);
    }

    fn begin(&mut self, word: u64) -> Result<(), Refusal> {
        if !self.relocated {
            self.manifest.relocate();
            self.relocated = true;
        }
        let (heap, sp) = (self.memory.heap.reset(), self.memory.stack.start());
        let counts = self.meter.as_ref().map_or(0, Meter::begin);
        let state = self.state();
        (state.heap, state.sp, state.counts) = (heap, sp, counts);
        (state.event, state.args[0]) = (abi::START, word);
        // No input has been read, and yet the file has not ended.
        (state.input, state.input_end) = (1, 1);
        state.free.fill(0);
        state.scratch.fill(0);
        if self.manifest.schedule == Schedule::Fair {
            let net = program::first_net(word);
            self.net = Some(net);
            let (queue, state, bottom) = self.queue();
            queue.begin(net, state, bottom)?;
        }
        Ok(())
    }

    /// The queue, with the state and the bottom of the stack that it works on.
    fn queue(&mut self) -> (&mut Queue, &mut State, u64) {
        // SAFETY: as in `state`.
        let state = unsafe { &mut *program::state(self.number) };
        (&mut self.memory.queue, state, self.memory.stack.start())
    }

    /// Ends a job, and keeps only a little memory for the next.
    pub fn tidy(&mut self) {
        self.memory.heap.reset();
        if self.memory.stack.size() > 4 * AMPLE {
            (self.memory.stack, self.memory.stack_low) = (Block::EMPTY, 0);
        }
    }

    /// Gives up the job and all memory.
    pub fn retire(&mut self) {
        self.memory = Memory::default();
    }

    /// Runs one batch. After a refusal of memory it may be tried again.
    pub fn advance(&mut self) -> Result<Exit, Failure> {
        if let Some(word) = self.start {
            self.begin(word)?;
            self.start = None;
        }
        if self.net.is_some() {
            let (queue, state, bottom) = self.queue();
            queue.rotate(state, bottom)?;
        }
        let mut quota = self.make_room()?;
        let (event, out) = (self.state().event, self.memory.tokens.start());
        if self.net.is_some() {
            quota = quota.min(self.memory.queue.burst);
        }
        if let Some(meter) = &self.meter {
            quota = meter.allow(event, quota)?;
        }
        self.state().out = out;
        let (mut exit, events) = self.run(quota);
        self.produced_before = self.produced;
        self.produced += (self.state().out - out) / 8;
        if self.net.is_some() {
            let (queue, state, bottom) = self.queue();
            exit = queue.account(exit, events, state, bottom);
        }
        let [first, second, ..] = self.state().args;
        match exit {
            Exit::Stuck => Err(Failure::Stuck(self.manifest, first, second)),
            Exit::Overflow => Err(Failure::Overflow(self.manifest, first)),
            Exit::DivisionByZero => Err(Failure::DivisionByZero(self.manifest, first)),
            Exit::Escape => Err(Failure::Escape),
            _ => Ok(exit),
        }
    }

    /// Runs the engine for at most `quota` events, and gives the number that it passed.
    fn run(&mut self, quota: u64) -> (Exit, u64) {
        let (all, state) = (quota * abi::BURN, self.state());
        let fuel = if state.counts == 0 { all } else { 0 };
        (state.fuel, state.floor) = (fuel, fuel.wrapping_sub(all));
        // SAFETY: the job has begun, and `advance` has made room for the quota.
        let exit = unsafe { program::run(self.number) };
        let mut burnt = fuel.wrapping_sub(self.state().fuel);
        if exit == Exit::Pause {
            let event = &self.manifest.events.get()[self.state().event as usize];
            burnt -= abi::BURN - u64::from(event.rule != manifest::NONE);
        }
        let events = burnt.div_ceil(abi::BURN);
        self.events += events;
        if let Some(meter) = &self.meter {
            meter.add(events * abi::BURN - burnt);
        }
        (exit, events)
    }

    /// The tokens of the last batch, and the place of the first of them in the result.
    pub fn tokens(&self) -> (u64, &[u64]) {
        let start = self.memory.tokens.start();
        let length = (self.produced - self.produced_before) as usize;
        // SAFETY: a batch has run, so the buffer exists, and the engine wrote these words.
        let tokens = unsafe { slice::from_raw_parts(start as *const u64, length) };
        (self.produced_before, tokens)
    }

    /// Gives the batch's quota: the number of events for which there is room, at least 1.
    fn make_room(&mut self) -> Result<u64, Refusal> {
        let bytes = |words: u64| words.max(1) as usize * 8;
        let heap = bytes(self.manifest.heap_appetite);
        let stack = bytes(self.manifest.stack_appetite);
        let tokens = bytes(self.manifest.token_appetite);
        if self.memory.tokens.size() == 0 {
            self.memory.tokens.grow(ample(tokens), 2 * tokens)?;
        }
        let stack_room = self.make_stack_room(stack)?;
        let mut next = self.state().heap;
        let heap_room = self.memory.heap.make_room(&mut next, heap);
        self.state().heap = next;
        let token_room = self.memory.tokens.size();
        let events = (heap_room? / heap).min(stack_room / stack);
        Ok(BATCH.min(events.min(token_room / tokens) as u64 - 1))
    }

    /// Gives the bytes above the top of the stack, which are enough for two events.
    fn make_stack_room(&mut self, appetite: usize) -> Result<usize, Refusal> {
        let depth = self.state().sp - self.memory.stack.start();
        let (stack, low) = (&mut self.memory.stack, &mut self.memory.stack_low);
        let room = |stack: &Block| stack.size().saturating_sub(depth as usize + 8);
        if room(stack) <= *low {
            let wanted = ample(appetite).max(stack.size() / 3);
            *low = 2 * appetite;
            if granted(stack.grow(wanted, 8 + 4 * appetite))? {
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
        // SAFETY: the engine is not running.
        let state = unsafe { &*program::state(self.number) };
        match self.memory.heap.leaked(state, self.manifest.image.length) {
            0 => Ok(()),
            words => Err(Failure::Leak(words)),
        }
    }
}

/// The room for a whole batch, within reason.
fn ample(appetite: usize) -> usize {
    (appetite * (BATCH as usize + 1)).min(AMPLE)
}
