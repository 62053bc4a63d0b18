//! Takes a job to its end: runs batches, passes their tokens on, supplies input, and decides who
//! gives way when memory is short. Rivals put out the same tokens, so either may go on with a result.

use super::lineup::Lineup;
use super::options::Options;
use super::race::{Race, Verdict};
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::message;
use crate::contract::abi::Exit;
use crate::contract::manifest::Job;
use crate::engine::{Engine, ledger};
use crate::io::input::Input;
use crate::io::output;
use crate::io::progress::Progress;
use crate::os;
use crate::print::consumer::Consumer;
use crate::print::interface;
use crate::print::readback::ReadBack;

/// The events between two readings of the clock.
const EVENTS_PER_LOOK: u64 = 65536;
/// The same, at the start of a race.
const EVENTS_PER_EARLY_LOOK: u64 = 4096;

pub struct Driver {
    engines: Lineup,
    /// It means nothing while the running engine has no rival.
    race: Race,
    consumer: Consumer,
    input: Input,
    progress: Progress,
    check_heap: bool,
    trace: bool,
    /// The events since the clock was read.
    unclocked: u64,
    /// The events from one reading of the clock to the next.
    look: u64,
}

impl Driver {
    pub fn new(options: &Options) -> Self {
        Self {
            engines: Lineup::new(options.metering()),
            race: Race::default(),
            consumer: Consumer::new(options.format, options.eta),
            input: Input::default(),
            progress: Progress::default(),
            check_heap: options.check_heap,
            trace: options.trace,
            unclocked: 0,
            look: 0,
        }
    }

    /// Prints a job's result.
    pub fn run(&mut self, job: &Job) -> Result<(), Failure> {
        self.engines.assign(job);
        self.look = EVENTS_PER_LOOK;
        if self.engines.rival().is_some() {
            (self.race, self.look) = (Race::new(os::now()), EVENTS_PER_EARLY_LOOK);
        }
        self.with_room(|driver| driver.consumer.begin(job))?;
        loop {
            output::check()?;
            if self.trace {
                message::check().map_err(Failure::Report)?;
            }
            match self.batch()? {
                Exit::Done => break,
                Exit::Print => break self.print_read_back()?,
                Exit::Idle => return self.print_interface(),
                Exit::Pause => {}
                Exit::Input => self.read()?,
                _ => return Err(Failure::Internal),
            }
            if self.unclocked >= self.look {
                self.look_at_clock();
            }
        }
        self.with_room(|driver| driver.consumer.finish())?;
        ledger::settle();
        if self.check_heap {
            self.engines.running.check_heap()?;
        }
        Ok(())
    }

    /// Takes a step that can be tried again, if need be with the other engine's memory.
    fn with_room<T>(
        &mut self,
        mut step: impl FnMut(&mut Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        loop {
            match step(self) {
                Err(Failure::Memory(Refusal::Exhausted)) if self.engines.retire_other() => {}
                outcome => return outcome,
            }
        }
    }

    /// Runs a batch and passes its tokens on. A failure that the job survives is only a pause.
    fn batch(&mut self) -> Result<Exit, Failure> {
        let events = self.engines.running.events;
        let exit = match self.engines.running.advance() {
            Ok(exit) => exit,
            Err(failure) => return self.recover(failure).map(|()| Exit::Pause),
        };
        // A batch that is cut short still costs a pause.
        self.unclocked += self.engines.running.events - events + 1;
        self.with_room(|driver| {
            let (place, tokens) = driver.engines.running.tokens();
            driver.consumer.feed(place, tokens)
        })?;
        Ok(exit)
    }

    /// Goes on with one engine fewer after the running one has failed, if there is one to spare.
    #[cold]
    fn recover(&mut self, failure: Failure) -> Result<(), Failure> {
        let rival = self.engines.rival().map(Engine::size);
        let other_is_larger = rival.is_none_or(|size| size > self.engines.running.size());
        match failure {
            Failure::Memory(Refusal::Exhausted)
                if other_is_larger && self.engines.retire_other() => {}
            Failure::Memory(Refusal::Unaddressable) => return Err(failure),
            _ if rival.is_some() => self.engines.hand_over(),
            _ => return Err(failure),
        }
        Ok(())
    }

    /// Input is read once, so only one engine can have it: the first, if it is still there.
    fn read(&mut self) -> Result<(), Failure> {
        if self.engines.rival().is_some() && self.engines.running.number != 0 {
            self.engines.hand_over();
            return Ok(());
        }
        self.engines.retire_other();
        output::flush();
        output::check()?;
        self.input.supply(self.engines.running.state())?;
        self.progress.restart();
        Ok(())
    }

    /// Passes on the read-back term with which the engine has stopped.
    fn print_read_back(&mut self) -> Result<(), Failure> {
        let mut term = ReadBack::new(self.engines.running.state().args[0]);
        loop {
            let place = self.consumer.taken();
            self.with_room(|driver| driver.consumer.feed(place, term.tokens()?))?;
            if self.consumer.taken() == place {
                return Ok(());
            }
            term.advance();
        }
    }

    /// Ends a job whose net has no active pair left.
    fn print_interface(&mut self) -> Result<(), Failure> {
        // Printing takes the net apart and cannot be tried again, so it gets all the room at once.
        self.engines.retire_other();
        let engine = &mut self.engines.running;
        let net = engine.net.filter(|net| net.interface[0] != 0);
        interface::print(
            engine.manifest,
            net.ok_or(Failure::NoResult)?,
            engine.state(),
        )?;
        ledger::settle();
        Ok(())
    }

    fn look_at_clock(&mut self) {
        let now = os::now();
        self.progress.update(now, self.unclocked);
        (self.unclocked, self.look) = (0, EVENTS_PER_LOOK);
        if self.engines.rival().is_none() {
            return;
        }
        if self.race.is_young(now) {
            self.look = EVENTS_PER_EARLY_LOOK;
        }
        match self
            .race
            .judge(now, &self.engines.running, self.consumer.taken())
        {
            Verdict::Stay => {}
            Verdict::Yield => self.engines.switch(),
            Verdict::Retire => self.engines.hand_over(),
        }
    }
}
