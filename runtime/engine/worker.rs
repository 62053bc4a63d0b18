//! One thread's part in a shared engine: its tasks, its stack, and the links that it may not make.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::instance::Engine;
use super::meter::Metering;
use super::pool::Pool;
use super::queue::stacked;
use super::sweeper::{Sweeper, WINDOW, free_words};
use super::tasks::{Task, Tasks};
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::{self, Account, Refusal};
use crate::base::program::{self, Pair, pairs};
use crate::contract::abi::net::{DRAWERS, SHIFT, SWEPT, Start, is_empty};
use crate::contract::abi::scratch::MINE;
use crate::contract::abi::{self, Exit};
use crate::contract::manifest;
use crate::print::net::{census, shape};

/// After a burst of interactions, what is in hand goes to the back of the tasks. So an endless part of the net
/// cannot hide a fault in another, and a producer cannot get far ahead of its consumer. A burst is as long
/// as it can be with its cells a small part of the memory.
const BURSTS: [u64; 2] = [1 << 12, 1 << 21];
const BYTES_PER_SAFEPOINT: u64 = 256;
/// A stack of more pairs than this is no path down a tree of work, and gives half of them.
const DEEP: usize = 64;
/// How many deferred links a new one is compared with.
const RECENT: usize = 64;

/// What a thread gives up, if it has no task waiting.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gift {
    /// The bottom of its stack, which is the largest piece of work that divides.
    Oldest,
    /// The step in hand, so that it keeps the start of a pipeline, and gives the rest.
    Current,
}

/// Why a shared engine stops before it has done.
#[derive(Clone, Copy)]
pub enum Halt {
    Failed(Failure),
    /// What is to be printed depends on the order of reduction.
    NeedsOrder,
}

impl<T: Into<Failure>> From<T> for Halt {
    fn from(failure: T) -> Self {
        Self::Failed(failure.into())
    }
}

pub struct Worker {
    engine: Engine,
    pub tasks: Tasks,
    /// Words, each with the end of another thread's empty wire that it is to be linked to.
    pub deferred: Array<Pair>,
    /// The length of a burst, and what is left of this one.
    period: u64,
    burst: u64,
    pool: Pool,
    sweeper: Sweeper,
    /// The words of its heap, and the windows, that it had taken when it last rested.
    taken: (u64, usize),
}

/// The memory that workers had taken when each last rested: words of their heaps, and windows.
pub struct Taken {
    words: u64,
    windows: Array<u64>,
}

impl Taken {
    pub const fn new() -> Self {
        Self {
            words: 0,
            windows: Array::new(Account::COMMON),
        }
    }
}

fn cell(wire: u64) -> &'static AtomicU64 {
    // SAFETY: a wire lasts until both its ends are linked, and the caller has one of them.
    unsafe { AtomicU64::from_ptr((wire >> SHIFT) as *mut u64) }
}

impl Worker {
    /// The first of an engine's workers, which has a job's first net as its tasks.
    pub fn first(
        engine: usize,
        metering: Metering,
        start: &manifest::Start,
        may_restart: bool,
    ) -> Result<Self, Halt> {
        let mut engine = Engine::for_thread(engine, metering)?;
        let net = program::first_net(engine.prepare(start, may_restart)?);
        let mut worker = Self::with(engine, 0, net)?;
        worker.enter(net)?;
        Ok(worker)
    }

    /// Puts back the first nets that the [first](Self::first) worker has kept. No other is left.
    pub fn restore(mut self) {
        self.engine.restore();
    }

    /// Makes a net's links its tasks. No other thread is at work.
    fn enter(&mut self, net: &'static Start) -> Result<(), Halt> {
        self.add_drawers(net.drawers)?;
        Ok(self.engine.enter(net, &mut self.tasks.0)?)
    }

    fn add_drawers(&self, more: u64) -> Result<(), Halt> {
        match self.engine.count(DRAWERS).fetch_add(more, Relaxed) + more {
            0 | 1 => Ok(()),
            _ => Err(Halt::NeedsOrder),
        }
    }

    /// Takes up the next pair that its net has held back, and says whether there was one. All threads rest.
    pub fn release_pair(&mut self) -> Result<bool, Halt> {
        let Some(&pair) = self.engine.held_back.split_off_first() else {
            return Ok(false);
        };
        self.add_drawers(1)?;
        self.tasks.add(Task::Link(pair))?;
        Ok(true)
    }

    /// One more, with nothing to do. The first has begun the `net`.
    pub fn other(
        engine: usize,
        metering: Metering,
        number: u64,
        net: &Start,
    ) -> Result<Self, Refusal> {
        Self::with(Engine::for_thread(engine, metering)?, number, net)
    }

    fn with(mut engine: Engine, number: u64, net: &Start) -> Result<Self, Refusal> {
        let bottom = engine.manifest.agents.length;
        let largest = (1..bottom)
            .map(|tag| shape(net, tag).size)
            .fold(2, u64::max);
        engine.state().scratch[MINE] = number << SHIFT;
        let mut worker = Self {
            sweeper: Sweeper::new(engine.account()),
            engine,
            tasks: Tasks::new(),
            deferred: Array::default(),
            period: BURSTS[0],
            burst: 0,
            pool: Pool::new(largest as usize),
            taken: (0, 0),
        };
        worker.push([bottom; 2]).map(|()| worker)
    }

    pub fn net(&self) -> Option<&'static Start> {
        self.engine.net
    }

    /// Pushes a pair on its stack.
    fn push(&mut self, pair: Pair) -> Result<(), Refusal> {
        self.engine.make_stack_room(size_of::<Pair>())?;
        let state = self.engine.state();
        // SAFETY: there is room for it.
        unsafe { ((state.sp + 8) as *mut Pair).write(pair) };
        state.sp += size_of::<Pair>() as u64;
        Ok(())
    }

    /// The pairs on its stack, the oldest first.
    fn stack<'a>(&mut self) -> &'a mut [Pair] {
        let (memory, state) = self.engine.parts();
        // SAFETY: the stack always has its mark, and callers are done with it before the next batch.
        unsafe { stacked(state, memory.stack.start()) }
    }

    /// Keeps only the oldest of the pairs on its stack.
    fn keep(&mut self, pairs: usize) {
        let (memory, state) = self.engine.parts();
        state.sp = memory.stack.start() + ((1 + pairs) * size_of::<Pair>()) as u64;
    }

    /// Takes the step in hand, if there is one.
    fn put_aside(&mut self) -> Option<Task> {
        let state = self.engine.state();
        let safepoint = core::mem::replace(&mut state.safepoint, abi::START);
        (safepoint != abi::START).then_some(Task::Paused(safepoint, state.args))
    }

    /// Whether it has a step in hand, or pairs on its stack.
    fn is_busy(&mut self) -> bool {
        self.engine.state().safepoint != abi::START || !self.stack().is_empty()
    }

    pub fn has_work(&mut self) -> bool {
        self.is_busy() || !self.tasks.is_empty()
    }

    /// Runs a batch, and gives the number of its safepoints. It gives none if it has nothing to do.
    pub fn run(&mut self) -> Result<Option<u64>, Halt> {
        if self.burst == 0 {
            self.rotate()?;
        }
        if !self.is_busy() {
            match self.tasks.pop() {
                Some(Task::Link(link)) => self.push(link)?,
                Some(Task::Paused(safepoint, args)) => {
                    let state = self.engine.state();
                    (state.safepoint, state.args) = (safepoint, args);
                }
                None => return Ok(None),
            }
            self.burst = self.period;
        }
        let appetite = self.engine.manifest.heap_appetite.max(1) as usize;
        let room = self.sweeper.make_room(self.engine.state(), appetite)?;
        let (exit, safepoints) = self.engine.batch(self.burst.min(room))?;
        // Other safepoints count for little, or a consumer with slower steps would fall behind.
        self.burst =
            (self.burst).saturating_sub(self.engine.interactions.max(safepoints.div_ceil(16)));
        if exit == Exit::NeedsOrder {
            return Err(Halt::NeedsOrder);
        }
        if exit == Exit::Idle {
            self.engine.state().safepoint = abi::START;
            self.keep(0);
        }
        for index in 0..self.engine.tokens().1.len() / 2 {
            self.defer(self.engine.tokens().1.as_chunks().0[index])?;
        }
        Ok(Some(safepoints))
    }

    /// If it has just deferred the wire's other end, no other thread can reach that, so it joins the two.
    fn defer(&mut self, [word, wire]: Pair) -> Result<(), Refusal> {
        let mut recent = (0..self.deferred.len()).rev().take(RECENT);
        let Some(index) = recent.find(|&index| self.deferred[index][1] == wire) else {
            return self.deferred.add([word, wire]);
        };
        cell(wire).store(self.deferred.swap_remove(index)[0], Release);
        self.push([word, wire])
    }

    fn rotate(&mut self) -> Result<(), Refusal> {
        if self.engine.safepoints != 0 {
            self.period =
                (memory::limit() as u64 / BYTES_PER_SAFEPOINT).clamp(BURSTS[0], BURSTS[1]);
        }
        self.put_aside()
            .map_or(Ok(()), |task| self.tasks.add(task))?;
        let mut stack = self.stack().iter().rev();
        stack.try_for_each(|&link| self.tasks.add(Task::Link(link)))?;
        self.keep(0);
        Ok(())
    }

    /// Whether it has work beside the step in hand.
    pub fn can_give(&mut self) -> bool {
        !self.tasks.is_empty() || !self.stack().is_empty()
    }

    /// Gives up some of its work. It [can](Self::can_give).
    pub fn give(&mut self, gift: Gift, to: &mut Tasks) -> Result<(), Refusal> {
        if !self.tasks.is_empty() {
            return self.tasks.share(2, to);
        }
        if let Some(task) = (gift == Gift::Current).then(|| self.put_aside()).flatten() {
            return to.add(task);
        }
        let stack = self.stack();
        let count = if stack.len() > DEEP {
            stack.len() / 2
        } else {
            1
        };
        (stack[..count].iter()).try_for_each(|&link| to.add(Task::Link(link)))?;
        stack.copy_within(count.., 0);
        self.keep(stack.len() - count);
        Ok(())
    }

    pub fn give_all(&mut self, to: &mut Tasks) -> Result<(), Refusal> {
        self.rotate()?;
        self.tasks.share(1, to)
    }

    /// Takes up each deferred link whose wire has been filled.
    pub fn look_again(&mut self) -> Result<(), Refusal> {
        let mut deferred = core::mem::take(&mut self.deferred);
        let outcome = self.take_over(&mut deferred, |_| false);
        self.deferred = deferred;
        outcome
    }

    /// Does that with some `links`, and fills each wire whose owner it `acts_for`.
    pub fn take_over(
        &mut self,
        links: &mut Array<Pair>,
        acts_for: impl Fn(u64) -> bool,
    ) -> Result<(), Refusal> {
        for index in (0..links.len()).rev() {
            let wire = cell(links[index][1]);
            let held = wire.load(Acquire);
            if !is_empty(held) {
                self.push(links.swap_remove(index))?;
            } else if acts_for(held >> SHIFT) {
                wire.store(links.swap_remove(index)[0], Release);
            }
        }
        Ok(())
    }

    /// Gives and takes free cells.
    pub fn deal(&mut self) -> Result<(), Refusal> {
        self.pool.deal(self.engine.state())
    }

    /// Hands in its counts and its free cells, and adds the memory that it has taken since it last did.
    pub fn rest(&mut self, taken: &mut Taken) -> Result<(), Refusal> {
        self.engine.settle();
        let (memory, state) = self.engine.parts();
        self.pool.give_all(state)?;
        let (words, windows) = (memory.heap.taken(state.heap), self.sweeper.entered());
        let (words_before, windows_before) =
            core::mem::replace(&mut self.taken, (words, windows.len()));
        taken.words += words - words_before;
        (windows[windows_before..].iter()).try_for_each(|&window| taken.windows.add(window))
    }

    pub fn wake(&mut self) {
        self.pool.stock(self.engine.state());
    }

    /// Whether the net is to be printed, and has a vicious circle. All threads rest.
    pub fn has_circle(&self, taken: &Taken) -> Result<bool, Failure> {
        let cells = self.engine.cells()?;
        let net = cells.net;
        if net.asks[0] != 0 {
            return Ok(false);
        }
        let swept = taken.windows.iter().map(|&window| [window, WINDOW as u64]);
        let swept = swept.chain([[net.wires[0] >> SHIFT, net.wires[1]]]);
        let free = Pool::words()
            + swept
                .map(|[first, count]| free_words(first, count))
                .sum::<u64>();
        let all = net.size + taken.words + (taken.windows.len() * WINDOW * SWEPT) as u64;
        Ok(census::reached(&cells, pairs(net.interface))? + free != all)
    }

    /// Prints what is asked of the net, and says whether another has become its tasks. All threads rest.
    pub fn conclude(&mut self) -> Result<bool, Halt> {
        let Some(next) = self.engine.conclude()? else {
            return Ok(false);
        };
        self.enter(next).map(|()| true)
    }
}
