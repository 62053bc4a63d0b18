//! One thread's part of a shared engine. `run::team` decides when work moves between threads, and this file
//! moves it.
//!
//! A worker's work lies in four places:
//!
//! | place | what it holds |
//! |---|---|
//! | the *current step* | the step that paused at the end of the last batch, with its arguments |
//! | the stack | the links that the current burst has made, which it reduces newest first |
//! | `tasks` | what earlier bursts have left, and what other threads have donated |
//! | `deferred` | links to empty wires that other threads own |
//!
//! Only a wire's owner may fill it ("Why linking is sound" in docs/architecture.md). So generated code emits
//! a link to another thread's empty wire instead of making it, and the worker *defers* that link. The worker
//! retries it between batches, and can make it as soon as the wire's other end has been linked.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::instance::Engine;
use super::meter::Metering;
use super::pool::CellPool;
use super::queue::stacked;
use super::sweeper::{Sweeper, WINDOW, free_words};
use super::tasks::{Task, Tasks};
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::{self, Account, Refusal};
use crate::base::program::{self, Pair, pairs};
use crate::contract::abi::net::{DRAWERS, FirstNet, SHIFT, SWEPT, is_empty};
use crate::contract::abi::scratch::MINE;
use crate::contract::abi::{self, Exit};
use crate::contract::manifest;
use crate::print::net::{census, shape};

/// The interactions of the first burst, and the fewest of any. At the end of a burst, the work in progress
/// goes to the back of the tasks. So an endless part of the net cannot hide a fault in another, and a
/// producer cannot get far ahead of its consumer. The value is a round guess. A producer that starts with the
/// longest burst exhausts a limit of 12 MiB.
const SHORTEST_BURST: u64 = 1 << 12;
/// The most interactions of a burst. Ending a burst breaks the depth-first order, so it should be rare. A
/// round guess, which the manual states as the most that a producer gets ahead.
const LONGEST_BURST: u64 = 1 << 21;
/// A burst has at most one interaction for this many bytes of `--max-memory`, so that the cells that it
/// builds are a small part of the limit. The value is a round guess. Without the bound, a streaming net
/// exhausts a limit of 12 MiB.
const BYTES_PER_INTERACTION: u64 = 256;
/// A batch counts against its burst as at least one interaction for this many safepoints, so every burst
/// ends. A round guess. If every safepoint counted, a consumer that needs more steps than its producer would
/// fall behind, and a streaming net would exhaust a limit of 12 MiB.
const SAFEPOINTS_PER_INTERACTION: u64 = 16;
/// How many of the latest deferred links a new one is compared with. Without the comparison, Inpla's n-queens
/// takes twice as long on two threads. The bound is a round guess, which keeps the search short.
const RECENT_LINKS: usize = 64;

/// What a thread donates if it has no queued task.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Donation {
    /// The bottom of its stack. In a tree of work, that is the largest subtree.
    Oldest,
    /// The current step. That cuts a pipeline in two: the donor keeps the early stages, the receiver gets the
    /// later ones, and each thread goes on with its own part of the list.
    Current,
}

/// Why a shared engine stops before the end of the program.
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

/// An instance of the shared engine, with one thread's work and free cells.
pub struct Worker {
    engine: Engine,
    pub tasks: Tasks,
    /// Each link is a word, and the end of another thread's empty wire that the word is to be joined to.
    pub deferred: Array<Pair>,
    /// The interactions in a whole burst.
    burst_length: u64,
    /// The interactions that are left of the current burst.
    burst_left: u64,
    pool: CellPool,
    sweeper: Sweeper,
    /// How much of its memory is in the team's [`Allocated`]: the words of its heap, and its windows.
    reported: (u64, usize),
}

/// The memory that all workers have allocated cells from, as of each worker's last rest.
pub struct Allocated {
    /// The words of their heaps.
    words: u64,
    /// The addresses of their sweepers' windows.
    windows: Array<u64>,
}

impl Allocated {
    pub const fn new() -> Self {
        Self {
            words: 0,
            windows: Array::new(Account::COMMON),
        }
    }
}

/// The word that both ends of a wire point to.
fn cell(wire: u64) -> &'static AtomicU64 {
    // SAFETY: a wire lasts until both its ends are linked, and the caller has one of them.
    unsafe { AtomicU64::from_ptr((wire >> SHIFT) as *mut u64) }
}

impl Worker {
    /// The main thread's worker, which has the job's first net as its tasks. If the job `may_restart` on this
    /// engine, the worker keeps a backup of the first nets.
    pub fn first(
        engine: usize,
        metering: Metering,
        start: &manifest::Start,
        may_restart: bool,
    ) -> Result<Self, Halt> {
        let mut engine = Engine::for_thread(engine, metering)?;
        let net = program::first_net(engine.prepare(start, may_restart)?);
        let mut worker = Self::new(engine, 0, net)?;
        worker.load_net(net)?;
        Ok(worker)
    }

    /// Restores the first nets from the [first](Self::first) worker's backup. No other worker may be left.
    pub fn restore(mut self) {
        self.engine.restore();
    }

    /// Adds a net's first links to the tasks. No other thread may be at work.
    fn load_net(&mut self, net: &'static FirstNet) -> Result<(), Halt> {
        self.add_drawers(net.drawers)?;
        Ok(self.engine.load_net(net, &mut self.tasks.0)?)
    }

    /// Counts `more` agents that may yet draw a random number. With two, the order of reduction matters.
    fn add_drawers(&self, more: u64) -> Result<(), Halt> {
        match self.engine.image_counter(DRAWERS).fetch_add(more, Relaxed) + more {
            0 | 1 => Ok(()),
            _ => Err(Halt::NeedsOrder),
        }
    }

    /// Queues the next pair that the net has [held back](FirstNet::held_back), and says whether there was one.
    /// All threads must be resting.
    pub fn release_held_pair(&mut self) -> Result<bool, Halt> {
        let Some(&pair) = self.engine.held_back.split_off_first() else {
            return Ok(false);
        };
        self.add_drawers(1)?;
        self.tasks.add(Task::Link(pair))?;
        Ok(true)
    }

    /// The worker of a further thread, with no work yet. `net` is a net that the first worker has loaded.
    pub fn other(
        engine: usize,
        metering: Metering,
        number: u64,
        net: &FirstNet,
    ) -> Result<Self, Refusal> {
        Self::new(Engine::for_thread(engine, metering)?, number, net)
    }

    /// `number` identifies the thread as the owner of its wires.
    fn new(mut engine: Engine, number: u64, net: &FirstNet) -> Result<Self, Refusal> {
        // The stack's bottom is marked by a pair of this tag, the first that no agent has.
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
            burst_length: SHORTEST_BURST,
            burst_left: 0,
            pool: CellPool::new(largest as usize),
            reported: (0, 0),
        };
        worker.push([bottom; 2]).map(|()| worker)
    }

    /// The current net. Only the first worker has one.
    pub fn net(&self) -> Option<&'static FirstNet> {
        self.engine.net
    }

    /// Pushes a pair on its stack.
    fn push(&mut self, pair: Pair) -> Result<(), Refusal> {
        self.engine.make_stack_room(size_of::<Pair>())?;
        let state = self.engine.state();
        // SAFETY: `make_stack_room` has made room for a pair above `sp`.
        unsafe { ((state.sp + 8) as *mut Pair).write(pair) };
        state.sp += size_of::<Pair>() as u64;
        Ok(())
    }

    /// The pairs on its stack, the oldest first.
    fn stack<'a>(&mut self) -> &'a mut [Pair] {
        let (memory, state) = self.engine.parts();
        // SAFETY: the engine has paused, and callers are done with the slice before the next batch.
        unsafe { stacked(state, memory.stack.start()) }
    }

    /// Keeps only this many `pairs` on its stack, the oldest.
    fn truncate_stack(&mut self, pairs: usize) {
        let (memory, state) = self.engine.parts();
        state.sp = memory.stack.start() + ((1 + pairs) * size_of::<Pair>()) as u64;
    }

    /// Removes the current step from the engine, if there is one.
    fn take_current_step(&mut self) -> Option<Task> {
        let state = self.engine.state();
        let safepoint = core::mem::replace(&mut state.safepoint, abi::START);
        (safepoint != abi::START).then_some(Task::Paused(safepoint, state.args))
    }

    /// Whether it has a current step, or pairs on its stack.
    fn is_busy(&mut self) -> bool {
        self.engine.state().safepoint != abi::START || !self.stack().is_empty()
    }

    /// Whether it can run a batch. Deferred links do not count.
    pub fn has_work(&mut self) -> bool {
        self.is_busy() || !self.tasks.is_empty()
    }

    /// Runs a batch, and gives the number of its safepoints, or `None` if there is no work.
    pub fn run(&mut self) -> Result<Option<u64>, Halt> {
        if self.burst_left == 0 {
            self.end_burst()?;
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
            self.burst_left = self.burst_length;
        }
        let bound = self.engine.manifest.heap_bound.max(1) as usize;
        let room = self.sweeper.make_room(self.engine.state(), bound)?;
        let (exit, safepoints) = self.engine.batch(self.burst_left.min(room))?;
        let least = safepoints.div_ceil(SAFEPOINTS_PER_INTERACTION);
        self.burst_left = (self.burst_left).saturating_sub(self.engine.interactions.max(least));
        if exit == Exit::NeedsOrder {
            return Err(Halt::NeedsOrder);
        }
        if exit == Exit::Idle {
            self.engine.state().safepoint = abi::START;
            self.truncate_stack(0);
        }
        // A shared engine emits no tokens of a result, only the links that it cannot make.
        for index in 0..self.engine.tokens().1.len() / 2 {
            self.defer(self.engine.tokens().1.as_chunks().0[index])?;
        }
        Ok(Some(safepoints))
    }

    /// Defers a link. But if the wire's other end was deferred recently, this thread holds both ends and no
    /// other can reach the wire, so the two links are made at once.
    fn defer(&mut self, [word, wire]: Pair) -> Result<(), Refusal> {
        let mut recent = (0..self.deferred.len()).rev().take(RECENT_LINKS);
        let Some(index) = recent.find(|&index| self.deferred[index][1] == wire) else {
            return self.deferred.add([word, wire]);
        };
        cell(wire).store(self.deferred.swap_remove(index)[0], Release);
        self.push([word, wire])
    }

    /// Moves the current step and the stack to the back of the tasks.
    fn end_burst(&mut self) -> Result<(), Refusal> {
        // The first burst stays short.
        if self.engine.safepoints != 0 {
            self.burst_length = (memory::limit() as u64 / BYTES_PER_INTERACTION)
                .clamp(SHORTEST_BURST, LONGEST_BURST);
        }
        self.take_current_step()
            .map_or(Ok(()), |task| self.tasks.add(task))?;
        let mut stack = self.stack().iter().rev();
        stack.try_for_each(|&link| self.tasks.add(Task::Link(link)))?;
        self.truncate_stack(0);
        Ok(())
    }

    /// Whether it has work to spare: any besides the current step.
    pub fn can_donate(&mut self) -> bool {
        !self.tasks.is_empty() || !self.stack().is_empty()
    }

    /// Moves some of its work to `to`: half of its tasks if it has any, and otherwise what `donation` names.
    /// It must have [work to spare](Self::can_donate).
    pub fn donate(&mut self, donation: Donation, to: &mut Tasks) -> Result<(), Refusal> {
        if !self.tasks.is_empty() {
            return self.tasks.move_share(2, to);
        }
        if let Some(task) = (donation == Donation::Current)
            .then(|| self.take_current_step())
            .flatten()
        {
            return to.add(task);
        }
        let stack = self.stack();
        to.add(Task::Link(stack[0]))?;
        stack.copy_within(1.., 0);
        self.truncate_stack(stack.len() - 1);
        Ok(())
    }

    /// Moves all its work to `to`, except its deferred links.
    pub fn donate_all(&mut self, to: &mut Tasks) -> Result<(), Refusal> {
        self.end_burst()?;
        self.tasks.move_share(1, to)
    }

    /// Moves each deferred link whose wire has been filled to the stack.
    pub fn retry_deferred(&mut self) -> Result<(), Refusal> {
        let mut deferred = core::mem::take(&mut self.deferred);
        let outcome = self.make_deferred_links(&mut deferred, |_| false);
        self.deferred = deferred;
        outcome
    }

    /// Removes from `links` each deferred link that this thread can make now. If the wire has been filled,
    /// the link goes on the stack. If the wire is empty and the thread `acts_for` its owner, the thread fills
    /// it.
    pub fn make_deferred_links(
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

    /// Passes free cells to and from the other threads.
    pub fn exchange_cells(&mut self) -> Result<(), Refusal> {
        self.pool.exchange(self.engine.state())
    }

    /// Before the thread rests: hands in its counters and its free cells, and brings `allocated` up to date.
    pub fn rest(&mut self, allocated: &mut Allocated) -> Result<(), Refusal> {
        self.engine.settle();
        let (memory, state) = self.engine.parts();
        self.pool.deposit_all(state)?;
        let (words, windows) = (
            memory.heap.allocated_words(state.heap),
            self.sweeper.entered(),
        );
        let (words_before, windows_before) =
            core::mem::replace(&mut self.reported, (words, windows.len()));
        allocated.words += words - words_before;
        (windows[windows_before..].iter()).try_for_each(|&window| allocated.windows.add(window))
    }

    /// After a rest: takes free cells from the pool again.
    pub fn wake(&mut self) {
        self.pool.fill_reserves(self.engine.state());
    }

    /// Whether the net's whole interface is to be printed, and the net has a vicious circle. A circle shows
    /// as cells that are neither free nor reachable from the interface. All threads must be resting.
    pub fn has_vicious_circle(&self, allocated: &Allocated) -> Result<bool, Failure> {
        let cells = self.engine.cells()?;
        let net = cells.net;
        if net.commands[0] != 0 {
            return Ok(false);
        }
        let swept = allocated
            .windows
            .iter()
            .map(|&window| [window, WINDOW as u64]);
        let swept = swept.chain([[net.wires[0] >> SHIFT, net.wires[1]]]);
        let free = CellPool::words()
            + swept
                .map(|[first, count]| free_words(first, count))
                .sum::<u64>();
        let all = net.size + allocated.words + (allocated.windows.len() * WINDOW * SWEPT) as u64;
        Ok(census::reached(&cells, pairs(net.interface))? + free != all)
    }

    /// Prints the net's interface or runs its commands, and then loads the next net. Says whether there was
    /// one. All threads must be resting.
    pub fn finish_net(&mut self) -> Result<bool, Halt> {
        let Some(next) = self.engine.finish_net()? else {
            return Ok(false);
        };
        self.load_net(next).map(|()| true)
    }
}
