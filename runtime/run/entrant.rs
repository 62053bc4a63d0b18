//! An engine at work on a job: it runs a batch at a time, and what that puts out is passed on.

use super::options::RunOptions;
use super::outlet::Outlet;
use super::scout::{self, Scout};
use super::writer;
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::message;
use crate::contract::abi::{Exit, REST, SCOUT};
use crate::contract::manifest::{Job, StartKind};
use crate::engine::Engine;

/// What has come of a batch, other than more work.
#[derive(Clone, Copy)]
pub enum News {
    /// The job has ended, and with a failure so has the run.
    Ended(Result<(), Failure>),
    /// The engine cannot do the job, though a rival may.
    Failed(Failure),
    /// It goes on once rivals have given up memory.
    Crowded,
    /// It has the normal form of a part, and says whether that was the last to try.
    Found { is_last: bool },
    /// It has nothing more to add.
    Retired,
}

pub struct Entrant {
    pub engine: Engine,
    /// Its place among the job's engines.
    role: usize,
    outlet: Outlet,
    /// How many levels of the result are wanted.
    depth: Option<u64>,
    /// How the last batch ended, until what it put out has been passed on.
    pending: Option<Exit>,
    scout: Option<Scout>,
    /// For the rest of a term, the number of its parts and, once it asks, their normal forms.
    parts: usize,
    forms: Array<u8>,
    check_heap: bool,
    trace: bool,
}

impl Entrant {
    pub fn new(number: usize, outlet: Outlet, options: &RunOptions) -> Self {
        let engine = Engine::new(number, options.metering());
        Self {
            forms: Array::new(engine.account()),
            engine,
            role: 0,
            outlet,
            depth: options.depth,
            pending: None,
            scout: None,
            parts: 0,
            // A rival's garbage may have cycles.
            check_heap: options.check_heap && number == 0,
            trace: options.trace.is_some(),
        }
    }

    /// Takes a job, and says whether it has any work in that.
    pub fn assign(&mut self, job: &'static Job, may_restart: bool) -> bool {
        self.role = self.engine.number - job.first_engine as usize;
        let (number, parts) = (self.role, job.parts.get());
        self.engine.tidy();
        self.forms.truncate(0);
        (self.pending, self.scout, self.parts) = (None, None, parts.len());
        self.engine.assign(&job.starts[number], may_restart);
        if number == SCOUT && !parts.is_empty() {
            self.scout = Some(Scout::new(self.outlet.side(), parts, &mut self.engine));
        }
        self.engine.levels = self.depth.filter(|_| self.scout.is_none()).unwrap_or(0);
        self.scout.is_some() || job.starts[number].kind != StartKind::Absent
    }

    /// Gives up all its memory, and with it all its work on the job or the part in hand.
    pub fn drop_out(&mut self) {
        self.engine.rewind();
        self.engine.release();
        (self.pending, self.forms) = (None, Array::new(self.engine.account()));
        self.scout.iter_mut().for_each(Scout::rewind);
    }

    /// Runs a batch, and gives the number of its safepoints.
    #[inline]
    pub fn step(&mut self) -> (u64, Option<News>) {
        let before = self.engine.safepoints;
        let exit = match self.pending.map_or_else(|| self.engine.advance(), Ok) {
            Ok(exit) => exit,
            Err(failure) => return (0, self.after_failure(failure)),
        };
        let safepoints = self.engine.safepoints - before;
        if let Some(scout) = &mut self.scout {
            let news = match (
                scout.take(&mut self.engine, exit == Exit::Done),
                scout.is_done(),
            ) {
                (true, is_last) => Some(News::Found { is_last }),
                (false, is_done) => is_done.then_some(News::Retired),
            };
            return (safepoints, news);
        }
        let news = self.pass_on(exit).unwrap_or_else(|failure| {
            Some(match failure {
                Failure::Memory(Refusal::Crowded) => News::Crowded,
                Failure::Memory(Refusal::Exhausted) => News::Failed(failure),
                _ => News::Ended(Err(failure)),
            })
        });
        self.pending = matches!(news, Some(News::Crowded)).then_some(exit);
        (safepoints, news)
    }

    #[cold]
    fn after_failure(&mut self, failure: Failure) -> Option<News> {
        match (failure, &mut self.scout) {
            (Failure::Memory(Refusal::Crowded), _) => Some(News::Crowded),
            (Failure::Memory(Refusal::Unaddressable), _) => Some(News::Ended(Err(failure))),
            (_, Some(scout)) => {
                scout.give_up(&mut self.engine);
                self.engine.release();
                scout.is_done().then_some(News::Retired)
            }
            (_, None) => Some(News::Failed(failure)),
        }
    }

    #[inline]
    fn pass_on(&mut self, exit: Exit) -> Result<Option<News>, Failure> {
        if self.trace {
            message::check().map_err(Failure::Report)?;
        }
        let (place, tokens) = self.engine.tokens();
        self.outlet.feed(place, tokens)?;
        match exit {
            Exit::Pause => return Ok(None),
            Exit::Input => return self.read().map(|()| None),
            Exit::Idle => return Ok(Some(News::Ended(Ok(())))),
            Exit::Print => self
                .outlet
                .feed_read_back(self.engine.state().args[0], self.depth)?,
            Exit::Done => {}
            _ => return Err(Failure::Internal),
        }
        if !self.outlet.finish()? {
            return Ok(Some(News::Retired));
        }
        if self.check_heap {
            self.engine.check_heap()?;
        }
        Ok(Some(News::Ended(Ok(()))))
    }

    fn read(&mut self) -> Result<(), Failure> {
        if self.role != REST {
            return writer::read(self.engine.state());
        }
        // It reads no further than the last part's.
        scout::report(self.outlet.side(), self.parts, &mut self.forms)?;
        let (forms, state) = (self.forms.as_ptr_range(), self.engine.state());
        (state.input, state.input_end) = (forms.start as u64, forms.end as u64);
        Ok(())
    }
}
