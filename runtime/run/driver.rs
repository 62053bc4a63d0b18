//! The threads. Each takes turns from the [`Board`], and runs them; the main one also starts the
//! jobs, and is the only one to run the leader.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32};

use super::board::{Board, Report, Turn};
use super::entrant::{Entrant, News};
use super::options::RunOptions;
use super::outlet::Outlet;
use super::{ending, equals, shares, team, writer};
use crate::base::failure::Failure;
use crate::base::lock::{Guard, Lock};
use crate::base::memory::Refusal;
use crate::base::program;
use crate::contract::manifest::Schedule;
use crate::os::{self, Error};

/// The most safepoints between two readings of the clock, and the fewest nanoseconds that they take.
const SAFEPOINTS_PER_LOOK: u64 = 65536;
const SAFEPOINT_TIME: u64 = 16;

struct Race {
    board: Board,
    /// How many threads wait for the bell, and whether the main one does.
    asleep: u32,
    main_is_asleep: bool,
}

static RACE: Lock<Race> = Lock::new(Race {
    board: Board::new(),
    asleep: 0,
    main_is_asleep: false,
});
/// It changes, under the lock, whenever a thread that sleeps may have something to do.
static BELL: AtomicU32 = AtomicU32::new(0);
/// Whether every turn should end after its batch.
static URGENT: AtomicBool = AtomicBool::new(false);

type Held = Guard<'static, Race>;

/// Runs every job. Other threads may still be running when it returns, but they write nothing.
pub fn run(options: &RunOptions) -> Result<(), Failure> {
    writer::open(options);
    let outcome = match program::get().compared() {
        Some(jobs) => equals::run(jobs, options),
        None => team::run(options).unwrap_or_else(|| race(options)),
    };
    writer::close();
    outcome
}

fn race(options: &RunOptions) -> Result<(), Failure> {
    let mut race = RACE.lock();
    for (number, engine) in program::get().engines.get().iter().enumerate() {
        if engine.schedule != Schedule::Shared {
            race.board
                .add(Entrant::new(number, Outlet::Writer, options));
        }
    }
    // Two threads would mix the lines of a trace.
    let mut pool = Pool {
        most: options.trace.map_or(options.threads, |_| Some(1)),
        count: 1,
    };
    let (mut worker, mut outcome) = (Worker::default(), Ok(()));
    for job in options.shard.of(program::get().jobs.get()) {
        while !race.board.is_at_rest() {
            race = sleep(race, true);
        }
        writer::begin(job);
        race.board.begin(job);
        URGENT.store(false, Relaxed);
        let ended = loop {
            if let Some(outcome) = race.board.outcome {
                break outcome;
            }
            pool.grow(&mut race.board);
            race = worker.serve(race, true);
        };
        let Err(failure) = ended else { continue };
        let marked = match cause(failure).filter(|_| options.keep_going) {
            Some(cause) => {
                outcome = Err(match outcome {
                    Err(Failure::Lines(count, status)) => Failure::Lines(count + 1, status),
                    _ => Failure::Lines(1, ending::status(failure)),
                });
                writer::mark(cause)
            }
            None => Err(failure),
        };
        match marked {
            Ok(()) => {}
            // The lines that have failed still decide the status after a reader has left.
            Err(Failure::Write(Error::Closed) | Failure::Report(Error::Closed)) => {
                return outcome.and(marked);
            }
            Err(_) => return marked,
        }
    }
    outcome
}

/// What marks a line that has failed, unless the failure is the whole run's.
fn cause(failure: Failure) -> Option<&'static str> {
    match failure {
        Failure::Limit(_) => Some("limit reached"),
        Failure::Memory(Refusal::Exhausted | Refusal::Crowded) => Some("out of memory"),
        Failure::Unfit(_) => Some("does not fit the format"),
        Failure::Stuck(..) | Failure::Escape | Failure::NoResult | Failure::Overflow(..) => {
            Some("stuck")
        }
        _ => None,
    }
}

/// The number of threads, and the most that there may be, once that is known.
struct Pool {
    count: u64,
    most: Option<u64>,
}

impl Pool {
    fn grow(&mut self, board: &mut Board) {
        while self.count < board.threads() && self.count < *self.most.get_or_insert_with(os::cores)
        {
            match os::spawn(help) {
                true => (self.count, board.has_threads) = (self.count + 1, true),
                false => self.most = Some(self.count),
            }
        }
    }
}

extern "C" fn help(_: usize) -> ! {
    let (mut worker, mut race) = (Worker::default(), RACE.lock());
    loop {
        race = worker.serve(race, false);
    }
}

fn sleep(mut race: Held, is_main: bool) -> Held {
    race.asleep += 1;
    race.main_is_asleep |= is_main;
    let rings = BELL.load(Relaxed);
    drop(race);
    os::wait(&BELL, rings);
    let mut race = RACE.lock();
    race.asleep -= 1;
    race.main_is_asleep &= !is_main;
    race
}

#[derive(Default)]
struct Worker {
    /// The safepoints since the clock was read.
    unclocked: u64,
}

impl Worker {
    /// Runs a turn, or sleeps if there is none.
    fn serve(&mut self, mut race: Held, is_main: bool) -> Held {
        let Some(mut turn) = race.board.next(is_main) else {
            return sleep(race, is_main);
        };
        let is_first = race.board.elapsed == 0;
        if race.asleep != 0 && race.board.wants_help() {
            ring();
        }
        drop(race);
        let report = self.run(&mut turn, is_first);
        let mut race = RACE.lock();
        race.board.take_back(turn.entrant, report);
        URGENT.store(race.board.is_urgent(), Relaxed);
        if race.main_is_asleep {
            ring();
        }
        race
    }

    /// A job's first turn is one batch and is not timed, as most jobs of a batch end within it.
    fn run(&mut self, turn: &mut Turn, is_first: bool) -> Report {
        let is_timed = turn.time != u64::MAX && !is_first;
        let (began, printed) = (if is_timed { os::now() } else { 0 }, writer::taken());
        let look = SAFEPOINTS_PER_LOOK.min(turn.time / SAFEPOINT_TIME);
        let (account, mut safepoints) = (turn.entrant.engine.account(), 0);
        let news = loop {
            let (passed, news) = turn.entrant.step();
            // A batch that is cut short still costs a pause.
            (safepoints, self.unclocked) = (safepoints + passed, self.unclocked + passed + 1);
            let mut is_over = is_first && turn.time != u64::MAX;
            if news.is_none() && self.unclocked >= look && !is_over
                || self.unclocked >= 2 * SAFEPOINTS_PER_LOOK
            {
                let now = os::now();
                if let Err(failure) =
                    writer::show_progress(now, core::mem::take(&mut self.unclocked))
                {
                    break Some(News::Ended(Err(failure)));
                }
                is_over |= is_timed && now - began >= turn.time;
            }
            if news.is_some() || is_over || URGENT.load(Relaxed) || account.held() > turn.memory {
                break news;
            }
        };
        // A turn that is far too long was spent waiting, for a pipe or for the processor.
        let spent = match (is_timed, turn.entrant.engine.number) {
            (true, 0) => (os::now() - began).min(4 * turn.time + 4 * shares::MILLISECOND),
            (true, _) => os::now() - began,
            (false, _) => safepoints * SAFEPOINT_TIME / 4,
        };
        let streamed = (writer::taken() - printed) * shares::STREAMING > safepoints;
        Report {
            news,
            spent: spent.max(1),
            streamed,
        }
    }
}

fn ring() {
    BELL.fetch_add(1, Relaxed);
    os::wake(&BELL);
}
