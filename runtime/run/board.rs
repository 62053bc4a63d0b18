//! The state of a race: which engine may run, and which must give up its memory.
//!
//! The first engine is the leader. While it is at work, its rivals keep to their [`shares`]. When
//! memory is short, one engine has precedence: the others wait if they want more, and are dropped if
//! it does. Precedence passes round with ever longer tenures, and an engine that was dropped starts
//! again. So in the end each has all the memory, for as long as it needs.

use super::entrant::{Entrant, News};
use super::shares::{self, Stage};
use crate::base::failure::Failure;
use crate::base::memory::{Account, Refusal};
use crate::base::program;
use crate::contract::abi::{ENGINES, REST};
use crate::contract::manifest::{Job, StartKind};

const LEADER: usize = 0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// It has no work in this job, or none yet.
    Idle,
    Ready,
    /// It waits for precedence, or for an engine to fail.
    Waiting,
    /// It has precedence, and waits for an engine to be dropped that another thread is running.
    Evicting,
}

struct Seat {
    /// None while a thread runs it.
    entrant: Option<Entrant>,
    standing: Standing,
    /// Its time on the job.
    spent: u64,
    failure: Option<Failure>,
    /// Whether it is to start again when it is back, as there are more normal forms for it.
    is_outdated: bool,
}

/// What a thread is to do with an entrant.
pub struct Turn {
    pub entrant: Entrant,
    /// The nanoseconds that it may run, and the bytes that it may hold.
    pub time: u64,
    pub memory: usize,
}

/// How a turn has gone.
pub struct Report {
    pub news: Option<News>,
    pub spent: u64,
    /// Whether the result grew about as fast as the engine went.
    pub streamed: bool,
}

pub struct Board {
    seats: [Seat; ENGINES],
    /// The number of its first engine in the program, and how many it has.
    base: usize,
    count: usize,
    pub outcome: Option<Result<(), Failure>>,
    /// The time that the job has taken, on the threads together.
    pub elapsed: u64,
    /// The leader's time, less that in which it streamed.
    led: u64,
    /// How long the job's [opening](Stage::Opening) lasts.
    opening: u64,
    /// The engine that has precedence, and when that passes on, once another waits for it.
    first: usize,
    tenure_ends: Option<u64>,
    /// Whether there are threads for the rivals.
    pub has_threads: bool,
}

impl Board {
    pub const fn new() -> Self {
        const EMPTY: Seat = Seat {
            entrant: None,
            standing: Standing::Idle,
            spent: 0,
            failure: None,
            is_outdated: false,
        };
        Self {
            seats: [EMPTY; ENGINES],
            base: 0,
            count: 0,
            outcome: None,
            elapsed: 0,
            led: 0,
            opening: 0,
            first: LEADER,
            tenure_ends: None,
            has_threads: false,
        }
    }

    pub fn add(&mut self, entrant: Entrant) {
        self.base = entrant.engine.number - self.count;
        self.seats[self.count].entrant = Some(entrant);
        self.count += 1;
    }

    fn held(&self, number: usize) -> usize {
        Account(self.base + number).held()
    }

    fn seats(&self) -> &[Seat] {
        &self.seats[..self.count]
    }

    /// Whether no thread has an entrant.
    pub fn is_at_rest(&self) -> bool {
        self.seats().iter().all(|seat| seat.entrant.is_some())
    }

    fn stage(&self) -> Stage {
        let time = if self.is_led() {
            self.led
        } else {
            self.elapsed
        };
        match (time < self.opening, self.has_threads) {
            (true, _) => Stage::Opening,
            (false, false) => Stage::Turns,
            (false, true) => Stage::Threads,
        }
    }

    /// How many threads it could use.
    pub fn threads(&self) -> u64 {
        let ready = self
            .seats()
            .iter()
            .filter(|seat| seat.standing == Standing::Ready);
        if self.stage() == Stage::Opening {
            1
        } else {
            ready.count() as u64
        }
    }

    /// Whether there is a turn for a thread other than the main one.
    pub fn wants_help(&self) -> bool {
        self.stage() == Stage::Threads && self.next_rival().is_some()
    }

    /// Whether an engine waits for the other threads to end their turns.
    pub fn is_urgent(&self) -> bool {
        self.outcome.is_some() || self.seats[self.first].standing == Standing::Evicting
    }

    /// Starts a job. The board is at rest.
    pub fn begin(&mut self, job: &'static Job) {
        let is_raced = self.count > 1;
        for (number, seat) in self.seats[..self.count].iter_mut().enumerate() {
            let has_work = seat
                .entrant
                .as_mut()
                .is_some_and(|it| it.assign(job, is_raced));
            seat.standing = if has_work && number != REST {
                Standing::Ready
            } else {
                Standing::Idle
            };
            (seat.spent, seat.failure, seat.is_outdated) = (0, None, false);
        }
        let rivals = program::get().engines.get()[self.base..]
            .iter()
            .zip(&job.starts)
            .skip(1);
        let openings = rivals
            .filter(|(_, start)| start.kind != StartKind::Absent)
            .map(|(engine, _)| engine.allowance.opening);
        self.opening = openings.min().unwrap_or(0);
        (self.outcome, self.elapsed, self.led) = (None, 0, 0);
        (self.first, self.tenure_ends) = (LEADER, None);
    }

    fn is_led(&self) -> bool {
        self.seats[LEADER].standing == Standing::Ready
    }

    fn allowance(&self, number: usize, entrant: &Entrant) -> usize {
        match number != LEADER && self.is_led() {
            true => shares::memory(entrant.engine.manifest.allowance, self.led),
            false => usize::MAX,
        }
    }

    /// The rival that is next, if any may run.
    fn next_rival(&self) -> Option<usize> {
        let spent: u64 = self.seats()[1..].iter().map(|seat| seat.spent).sum();
        if self.is_urgent() || self.is_led() && spent >= shares::time(self.led, self.stage()) {
            return None;
        }
        let may_run = |&number: &usize| {
            let seat = &self.seats[number];
            let has_room = |entrant| self.held(number) <= self.allowance(number, entrant);
            seat.standing == Standing::Ready && seat.entrant.as_ref().is_some_and(has_room)
        };
        (1..self.count)
            .filter(may_run)
            .min_by_key(|&number| self.seats[number].spent)
    }

    /// Hands out a turn, if there is one for the main thread or for another.
    pub fn next(&mut self, is_main: bool) -> Option<Turn> {
        let leader = (is_main && self.is_led() && !self.is_urgent()).then_some(LEADER);
        let number = match self.stage() {
            Stage::Threads => leader.or_else(|| self.next_rival()),
            _ => self.next_rival().or(leader).filter(|_| is_main),
        }?;
        let entrant = self.seats[number].entrant.take()?;
        let is_alone = number == LEADER
            && self.seats()[1..]
                .iter()
                .all(|seat| seat.standing == Standing::Idle);
        Some(Turn {
            time: if is_alone {
                u64::MAX
            } else {
                shares::turn(self.elapsed)
            },
            memory: self.allowance(number, &entrant),
            entrant,
        })
    }

    /// Takes an entrant back after its turn.
    pub fn take_back(&mut self, mut entrant: Entrant, report: Report) {
        let number = entrant.engine.number - self.base;
        self.elapsed += report.spent;
        self.led += if number == LEADER && !report.streamed {
            report.spent
        } else {
            0
        };
        let seat = &mut self.seats[number];
        seat.spent += report.spent;
        let mut news = report.news.filter(|_| self.outcome.is_none());
        match news {
            Some(News::Ended(outcome)) => {
                entrant.engine.settle();
                self.outcome = Some(outcome);
            }
            _ if core::mem::take(&mut seat.is_outdated) => {
                entrant.drop_out();
                news = None;
            }
            _ => {}
        }
        seat.entrant = Some(entrant);
        match news {
            None | Some(News::Ended(_)) => {}
            Some(News::Crowded) if number == self.first => seat.standing = Standing::Evicting,
            Some(News::Crowded) => seat.standing = Standing::Waiting,
            Some(News::Failed(failure)) => self.retire(number, Some(failure)),
            Some(News::Retired) => self.retire(number, None),
            Some(News::Found { is_last }) => {
                self.restart_rest();
                if is_last {
                    self.retire(number, None);
                }
            }
        }
        if self.outcome.is_none() {
            self.evict();
            self.pass_precedence();
        }
    }

    fn restart_rest(&mut self) {
        let rest = &mut self.seats[REST];
        (rest.standing, rest.failure) = (Standing::Ready, None);
        match &mut rest.entrant {
            Some(entrant) => entrant.drop_out(),
            None => rest.is_outdated = true,
        }
    }

    /// Takes an engine out of the job. If it was the last, the job has failed.
    fn retire(&mut self, number: usize, failure: Option<Failure>) {
        (self.seats[number].standing, self.seats[number].failure) = (Standing::Idle, failure);
        let Some(first) = self
            .seats()
            .iter()
            .position(|seat| seat.standing != Standing::Idle)
        else {
            return self.fail();
        };
        if let Some(entrant) = &mut self.seats[number].entrant {
            entrant.engine.release();
        }
        if self.first == number {
            (self.first, self.tenure_ends) = (first, None);
        }
        for seat in self
            .seats
            .iter_mut()
            .filter(|seat| seat.standing == Standing::Waiting)
        {
            seat.standing = Standing::Ready;
        }
    }

    /// Keeps the counts of a job that is left unfinished. The board is at rest.
    pub fn abandon(&mut self) {
        if let (None, Some(leader)) = (self.outcome, &mut self.seats[LEADER].entrant) {
            leader.engine.settle();
        }
    }

    /// The failure is the leader's, but a job is out of memory only if no engine reached `--limit`.
    fn fail(&mut self) {
        let at_limit = self
            .seats()
            .iter()
            .position(|seat| matches!(seat.failure, Some(Failure::Limit(_))));
        let is_short = matches!(
            self.seats[LEADER].failure,
            None | Some(Failure::Memory(Refusal::Exhausted))
        );
        let seat = &mut self.seats[at_limit.filter(|_| is_short).unwrap_or(LEADER)];
        if let Some(entrant) = &mut seat.entrant {
            entrant.engine.settle();
        }
        self.outcome = Some(Err(seat.failure.unwrap_or(Failure::Internal)));
    }

    /// Drops the engine that holds most, other than the one with precedence, if that one wants memory.
    /// Those that have no work go first, and the leader last.
    fn evict(&mut self) {
        if self.seats[self.first].standing != Standing::Evicting {
            return;
        }
        let holders =
            (0..self.count).filter(|&number| number != self.first && self.held(number) != 0);
        let rank = |&number: &usize| {
            (
                self.seats[number].standing == Standing::Idle,
                number != LEADER,
                self.held(number),
            )
        };
        if let Some(victim) = holders
            .max_by_key(rank)
            .map(|number| &mut self.seats[number])
        {
            let Some(entrant) = &mut victim.entrant else {
                return;
            };
            entrant.drop_out();
            if victim.standing == Standing::Ready {
                victim.standing = Standing::Waiting;
            }
        }
        self.seats[self.first].standing = Standing::Ready;
    }

    fn pass_precedence(&mut self) {
        let after_first = (1..self.count).map(|step| (self.first + step) % self.count);
        let waiting = after_first
            .into_iter()
            .find(|&number| self.seats[number].standing == Standing::Waiting);
        let Some(next) = waiting.filter(|_| !self.is_urgent()) else {
            return;
        };
        // Work that is dropped is lost, and the leader's is the likeliest to be of use.
        let tenure = if self.first == LEADER {
            3 * self.elapsed
        } else {
            self.elapsed / 2
        };
        if self.elapsed
            >= *self
                .tenure_ends
                .get_or_insert(self.elapsed + tenure.max(shares::SHORTEST_TENURE))
        {
            (self.first, self.tenure_ends) = (next, None);
            self.seats[next].standing = Standing::Ready;
        }
    }
}
