//! Runs a job on one engine, or on two that take turns on one core until either has the answer.
//!
//! The first engine is the general one. The second wins by far or not at all, so it needs only a
//! small share of the time and the memory. Both put out the same tokens.

use core::cell::RefCell;
use core::mem::swap;

use crate::contract::abi::Exit;
use crate::contract::manifest::{Job, Schedule, StartKind};
use crate::engine::Engine;
use crate::failure::Failure;
use crate::input::Input;
use crate::options::Options;
use crate::progress::Progress;
use crate::result::Consumer;
use crate::{Global, array, interface, memory, os, output, program, readback, stats};

/// The events between two readings of the clock, at the start of a race and otherwise.
const EVENTS_PER_LOOK: [u64; 2] = [4096, 65536];
/// For this many nanoseconds, the engines share the time equally.
const OPENING: u64 = 2_000_000;
/// Later, the second engine gets this many hundredths of the time that the first has had.
const SECOND_SHARE: u64 = 24;
/// The first engine's turn is a tenth of the time so far, within these bounds in nanoseconds.
const SHORTEST_TURN: u64 = 250_000;
const LONGEST_TURN: u64 = 100_000_000;
/// The second engine retires when it holds more than one part in this many of the memory allowed.
const SECOND_MEMORY_PARTS: usize = 4;
/// While the first engine takes fewer events than this for each new token, it is in no need of help.
const STREAMING: u64 = 50;

/// The engine that waits for its turn.
static RIVAL: Global<RefCell<Option<Engine>>> = Global(RefCell::new(None));
/// The engine that takes no part in the job, or no longer.
static BENCHED: Global<RefCell<Option<Engine>>> = Global(RefCell::new(None));

/// Frees the memory of the engine that is not running, and says whether it had any.
fn retire_other() -> bool {
    let Some(mut engine) = RIVAL.take().or_else(|| BENCHED.take()) else {
        return false;
    };
    let held = engine.size() != 0;
    engine.retire();
    BENCHED.replace(Some(engine));
    held
}

fn racing() -> bool {
    RIVAL.borrow().is_some()
}

/// How things stood when the running engine's turn began.
#[derive(Default)]
struct Turn {
    time: u64,
    events: u64,
    printed: u64,
}

pub struct Race {
    engine: Engine,
    consumer: Consumer,
    input: Input,
    progress: Progress,
    check_heap: bool,
    /// The tokens of this job that the consumer has had.
    printed: u64,
    /// The events since the clock was read.
    unclocked: u64,
    /// The events from one reading of the clock to the next.
    look: u64,
    began: u64,
    turn: Turn,
    /// The nanoseconds that the second engine is owed.
    credit: i64,
}

impl Race {
    pub fn new(options: &Options) -> Self {
        if options.check_heap && program::get().engines.get()[0].schedule == Schedule::Fair {
            let cause =
                "--check-heap is not for this program, which stops with its result on the heap";
            Failure::Usage(&[&cause]).exit();
        }
        if program::get().engines.length > 1 {
            BENCHED.replace(Some(Engine::new(1, options)));
            array::RELIEF.set(retire_other);
        }
        Self {
            engine: Engine::new(0, options),
            consumer: Consumer::new(options),
            input: Input::default(),
            progress: Progress::default(),
            check_heap: options.check_heap,
            printed: 0,
            unclocked: 0,
            look: 0,
            began: 0,
            turn: Turn::default(),
            credit: 0,
        }
    }

    /// Prints a job's result, or ends the run.
    pub fn run(&mut self, job: &'static Job) {
        self.line_up(job);
        self.consumer.begin(job);
        loop {
            match self.batch() {
                Ok(Exit::Done) => break,
                Ok(Exit::Print) => {
                    let term = self.engine.state().args[0];
                    readback::write(term, |tokens| self.consumer.feed(tokens));
                    break;
                }
                Ok(Exit::Idle) => return self.print_interface(),
                Ok(Exit::Pause) => {}
                Ok(Exit::Input) => self.read(),
                Ok(_) => Failure::Internal.exit(),
                Err(failure) => self.recover(failure),
            }
            if self.unclocked >= self.look {
                self.look_at_clock();
            }
        }
        self.consumer.finish();
        stats::settle();
        if self.check_heap {
            self.engine.check_heap().unwrap_or_else(|leak| leak.exit());
        }
    }

    /// Ends a job whose net has no active pair left.
    fn print_interface(&mut self) {
        let Some(net) = self.engine.net.filter(|net| net.interface[0] != 0) else {
            Failure::NoResult.exit();
        };
        interface::print(self.engine.manifest, net, self.engine.state());
        stats::settle();
    }

    /// Gives the job to the engines that can take it. The last of them goes first.
    fn line_up(&mut self, job: &Job) {
        let takes = |engine: &Engine| job.starts[engine.number].kind != StartKind::Absent;
        self.engine.tidy();
        (self.printed, self.look) = (0, EVENTS_PER_LOOK[1]);
        if let Some(mut other) = RIVAL.take().or_else(|| BENCHED.take()) {
            other.tidy();
            if takes(&other) && (other.number > self.engine.number || !takes(&self.engine)) {
                swap(&mut self.engine, &mut other);
            }
            other.assign(&job.starts[other.number]);
            if takes(&other) { &RIVAL } else { &BENCHED }.replace(Some(other));
        }
        self.engine.assign(&job.starts[self.engine.number]);
        stats::running(self.engine.number, racing());
        if racing() {
            (self.began, self.credit) = (os::now(), SHORTEST_TURN as i64);
            self.look = EVENTS_PER_LOOK[0];
            self.begin_turn(self.began);
        }
    }

    /// Runs a batch, and passes on the tokens that the rival has not already given.
    fn batch(&mut self) -> Result<Exit, Failure<'static>> {
        let (events, before) = (self.engine.events, self.engine.produced);
        let exit = self.engine.advance()?;
        // A batch that is cut short still costs a pause.
        self.unclocked += self.engine.events - events + 1;
        let tokens = self.engine.tokens();
        let after = before + tokens.len() as u64;
        if after > self.printed {
            self.consumer
                .feed(&tokens[(self.printed - before) as usize..]);
            self.printed = after;
        }
        self.engine.produced = after;
        Ok(exit)
    }

    /// Input is read once, so only one engine can have it: the first, if it is still there.
    fn read(&mut self) {
        if racing() && self.engine.number != 0 {
            return self.hand_over();
        }
        retire_other();
        output::flush();
        self.input.supply(self.engine.state());
        self.progress.restart();
    }

    /// Goes on with one engine fewer, or ends the run.
    fn recover(&mut self, failure: Failure) {
        let rival = RIVAL.borrow().as_ref().map(Engine::size);
        let other_is_larger = rival.is_none_or(|size| size > self.engine.size());
        if matches!(failure, Failure::OutOfMemory) && other_is_larger && retire_other() {
            return;
        }
        if !racing() {
            failure.exit();
        }
        self.hand_over();
    }

    /// Retires the running engine in favour of its rival.
    fn hand_over(&mut self) {
        self.switch();
        retire_other();
    }

    fn switch(&mut self) {
        if let Some(rival) = &mut *RIVAL.borrow_mut() {
            swap(&mut self.engine, rival);
        }
        stats::running(self.engine.number, true);
    }

    fn begin_turn(&mut self, time: u64) {
        self.turn = Turn {
            time,
            events: self.engine.events,
            printed: self.printed,
        };
    }

    fn look_at_clock(&mut self) {
        let now = os::now();
        self.progress.update(now, self.unclocked);
        (self.unclocked, self.look) = (0, EVENTS_PER_LOOK[1]);
        if racing() {
            self.share_time(now);
        }
    }

    /// Ends the running engine's turn if it is over.
    fn share_time(&mut self, now: u64) {
        let (elapsed, spent) = (now - self.began, now - self.turn.time);
        let turn = (elapsed / 10).clamp(SHORTEST_TURN, LONGEST_TURN);
        // A turn that is far too long was spent waiting, for a pipe or for the processor.
        let spent = spent.min(2 * turn + OPENING);
        if elapsed < 10 * OPENING {
            self.look = EVENTS_PER_LOOK[0];
        }
        if self.engine.number == 0 {
            if spent < turn {
                return;
            }
            let tokens = self.printed - self.turn.printed;
            if tokens * STREAMING <= self.engine.events - self.turn.events {
                let share = if elapsed < OPENING { 100 } else { SECOND_SHARE };
                self.credit += (spent * share / 100) as i64;
            }
        } else if memory::exceeds_share(self.engine.size(), SECOND_MEMORY_PARTS) {
            return self.hand_over();
        } else {
            self.credit -= spent as i64;
        }
        if (self.credit > 0) == (self.engine.number == 0) {
            self.switch();
        }
        self.begin_turn(now);
    }
}
