//! An engine as it takes part in a race. An entrant runs one batch at a time, passes the batch's tokens on,
//! and tells the board, which is the race's scheduler, what has come of the batch.
//!
//! Two engines have special roles if the term has **parts**, which are closed subterms with a certificate of
//! their own. The engine [`PART_ENGINE`] normalises the parts. The engine [`REST_ENGINE`] reduces the whole term, with
//! those normal forms as its input.

use super::destination::Destination;
use super::options::RunOptions;
use super::parts::{self, PartScheduler};
use super::writer;
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::message;
use crate::contract::abi::{Exit, PART_ENGINE, REST_ENGINE};
use crate::contract::manifest::{Job, StartKind};
use crate::engine::Engine;

/// The nanoseconds that a safepoint is taken to cost where it is not timed. It is a round guess, and only
/// affects how the race divides its time.
pub const SAFEPOINT_TIME: u64 = 4;

/// What a batch has led to, if that is anything but another batch.
#[derive(Clone, Copy)]
pub enum News {
    /// The job has ended. A failure here is not the engine's own, so no rival can do better.
    Ended(Result<(), Failure>),
    /// The engine cannot do the job, though a rival may.
    Failed(Failure),
    /// The engine was refused memory, and can go on once rivals have given some up.
    Crowded,
    /// The engine has the normal form of a part. `is_last` says that no other part is left to try.
    Found { is_last: bool },
    /// The engine has nothing more to add to this job.
    Retired,
}

/// An engine, with what it needs to work on the current job.
pub struct Entrant {
    pub engine: Engine,
    /// The engine's index among the job's engines: 0 for the leader, or a rival's, such as [`PART_ENGINE`] or
    /// [`REST_ENGINE`].
    role: usize,
    destination: Destination,
    /// The value of `--depth`.
    depth: Option<u64>,
    /// How the last batch ended, if its tokens could not be passed on for lack of memory. The next
    /// `run_batch` tries again, and does not run the engine.
    undelivered: Option<Exit>,
    /// Present if this engine normalises the job's parts.
    scheduler: Option<PartScheduler>,
    /// The number of the job's parts.
    part_count: usize,
    /// If this engine reduces the rest of the term: its input, which is the parts' normal forms.
    forms: Array<u8>,
    check_heap: bool,
    trace: bool,
}

impl Entrant {
    /// The entrant for the engine with this number in the executable.
    pub fn new(number: usize, destination: Destination, options: &RunOptions) -> Self {
        let engine = Engine::new(number, options.metering());
        Self {
            forms: Array::new(engine.account()),
            engine,
            role: 0,
            destination,
            depth: options.depth,
            undelivered: None,
            scheduler: None,
            part_count: 0,
            // Only the leader's heap is checked, as a rival's garbage may have cycles.
            check_heap: options.check_heap && number == 0,
            trace: options.trace.is_some(),
        }
    }

    /// Takes a job, and says whether this engine has any work in it. `may_restart` says that the engine may
    /// be dropped, and so must keep a copy of its first net.
    pub fn assign(&mut self, job: &'static Job, may_restart: bool) -> bool {
        self.role = self.engine.number - job.first_engine as usize;
        let (number, parts) = (self.role, job.parts.get());
        self.engine.tidy();
        self.forms.truncate(0);
        (self.undelivered, self.scheduler, self.part_count) = (None, None, parts.len());
        self.engine.assign(&job.starts[number], may_restart);
        if number == PART_ENGINE && !parts.is_empty() {
            self.scheduler = Some(PartScheduler::new(
                self.destination.side(),
                parts,
                &mut self.engine,
            ));
        }
        // 0 means no limit. `--depth` applies to the result, and so not to the parts.
        self.engine.levels = self.depth.filter(|_| self.scheduler.is_none()).unwrap_or(0);
        self.scheduler.is_some() || job.starts[number].kind != StartKind::Absent
    }

    /// Frees all the engine's memory. Its work on the current job or part is lost, and it will start that
    /// again.
    pub fn drop_out(&mut self) {
        self.engine.rewind();
        self.engine.release();
        (self.undelivered, self.forms) = (None, Array::new(self.engine.account()));
        self.scheduler.iter_mut().for_each(PartScheduler::rewind);
    }

    /// Runs a batch. Gives the number of safepoints that it passed, and any news.
    #[inline]
    pub fn run_batch(&mut self) -> (u64, Option<News>) {
        let before = self.engine.safepoints;
        let exit = match self.undelivered.map_or_else(|| self.engine.advance(), Ok) {
            Ok(exit) => exit,
            Err(failure) => return (0, self.after_failure(failure)),
        };
        let safepoints = self.engine.safepoints - before;
        if let Some(scheduler) = &mut self.scheduler {
            let news = match (
                scheduler.take_batch(&mut self.engine, exit == Exit::Done),
                scheduler.is_done(),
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
        self.undelivered = matches!(news, Some(News::Crowded)).then_some(exit);
        (safepoints, news)
    }

    /// The news after the engine itself has failed. A failure on a part only rules that part out.
    #[cold]
    fn after_failure(&mut self, failure: Failure) -> Option<News> {
        match (failure, &mut self.scheduler) {
            (Failure::Memory(Refusal::Crowded), _) => Some(News::Crowded),
            (Failure::Memory(Refusal::Unaddressable), _) => Some(News::Ended(Err(failure))),
            (_, Some(scheduler)) => {
                scheduler.close_current(&mut self.engine);
                self.engine.release();
                scheduler.is_done().then_some(News::Retired)
            }
            (_, None) => Some(News::Failed(failure)),
        }
    }

    /// Passes on the tokens of the last batch, and does what its `exit` asks for.
    #[inline]
    fn pass_on(&mut self, exit: Exit) -> Result<Option<News>, Failure> {
        if self.trace {
            message::check().map_err(Failure::Report)?;
        }
        let (offset, tokens) = self.engine.tokens();
        self.destination.feed(offset, tokens)?;
        match exit {
            Exit::Pause => return Ok(None),
            Exit::Input => return self.read().map(|()| None),
            Exit::Idle => return Ok(Some(News::Ended(Ok(())))),
            Exit::Print => self
                .destination
                .feed_read_back(self.engine.state().args[0], self.depth)?,
            Exit::Done => {}
            _ => return Err(Failure::Internal),
        }
        if !self.destination.finish()? {
            return Ok(Some(News::Retired));
        }
        if self.check_heap {
            self.engine.check_heap()?;
        }
        Ok(Some(News::Ended(Ok(()))))
    }

    /// Gives the engine more input: the parts' normal forms if it reduces the rest of a term, and else the
    /// program's input.
    fn read(&mut self) -> Result<(), Failure> {
        if self.role != REST_ENGINE {
            return writer::read(self.engine.state());
        }
        // This happens once, as the engine reads no further than the last part's normal form.
        parts::write_input(self.destination.side(), self.part_count, &mut self.forms)?;
        let (forms, state) = (self.forms.as_ptr_range(), self.engine.state());
        (state.input, state.input_end) = (forms.start as u64, forms.end as u64);
        Ok(())
    }
}
