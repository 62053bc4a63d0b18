//! The threads of a shared engine, and how work gets from one to another.
//!
//! Each keeps its work to itself, so a rule takes no lock. One that runs out says that it is hungry, and
//! the next to end a batch offers some. A hungry thread looks for offers for a moment, and then **rests**:
//! it sleeps, and lets others fill its wires. A net is done when all rest.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use super::options::Options;
use super::writer;
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::lock::{Guard, Lock};
use crate::base::memory::{self, Account, Refusal};
use crate::base::program::{self, Pair};
use crate::contract::abi::net::{MAX_THREADS, Start};
use crate::contract::manifest::Schedule;
use crate::engine::{Gift, Metering, Pool, Taken, Tasks, Worker, ledger};
use crate::os;

/// The number of the shared engine.
const SHARED: usize = 1;
/// No thread starts before so many events, nor for fewer bytes of the limit each.
const OPENING: u64 = 1 << 16;
const BYTES_PER_THREAD: usize = 4 << 20;
/// The events between two looks at what the others want, and between two readings of the clock.
const LOOK: u64 = 2048;
const CLOCK: u64 = 1 << 18;
/// A gift that makes for fewer events than this was not worth the trouble.
const WORTH: u64 = 1 << 16;
/// How often a thread with no task looks at its deferred links before it is hungry, and before it rests.
const EAGER: u32 = 4_000;
const PATIENT: u32 = 100_000;
/// A thread posts its deferred links when it has more than this many.
const MOST_DEFERRED: usize = 64;

struct Team {
    /// What a new thread needs to know.
    brief: Option<(Metering, &'static Start)>,
    offers: Tasks,
    /// Deferred links for the owners of their wires to make.
    mail: Array<Pair>,
    /// How many threads there are, how many have a number, and which of those rest.
    members: u64,
    numbered: u64,
    resting: [u64; MAX_THREADS as usize / 64],
    taken: Taken,
    /// What to give next, and how many gifts in a row were not worth it.
    gift: Gift,
    misses: u32,
    failure: Option<Failure>,
    /// Whether the threads are to give up their memory and leave.
    is_disbanded: bool,
}

static TEAM: Lock<Team> = Lock::new(Team {
    brief: None,
    offers: Tasks::new(),
    mail: Array::new(Account::COMMON),
    members: 0,
    numbered: 0,
    resting: [0; MAX_THREADS as usize / 64],
    taken: Taken::new(),
    gift: Gift::Oldest,
    misses: 0,
    failure: None,
    is_disbanded: false,
});

/// Hints of what the team has, which are read without its lock. They count threads, or say whether
/// there are any offers, any mail, and a failure.
static MEMBERS: AtomicU64 = AtomicU64::new(0);
static HUNGRY: AtomicU64 = AtomicU64::new(0);
static HAS_OFFERS: AtomicBool = AtomicBool::new(false);
static HAS_MAIL: AtomicBool = AtomicBool::new(false);
static HAS_FAILED: AtomicBool = AtomicBool::new(false);
/// It changes, under the lock, whenever a thread that sleeps may have something to do.
static BELL: AtomicU32 = AtomicU32::new(0);

type Held = Guard<'static, Team>;

impl Team {
    fn is_resting(&self, number: u64) -> bool {
        self.resting[number as usize / 64] >> (number % 64) & 1 == 1
    }

    fn toggle(&mut self, number: u64) {
        self.resting[number as usize / 64] ^= 1 << (number % 64);
    }

    fn sleepers(&self) -> u64 {
        self.resting
            .iter()
            .map(|bits| u64::from(bits.count_ones()))
            .sum()
    }

    fn resize(&mut self, members: u64) {
        self.members = members;
        MEMBERS.store(members, Relaxed);
    }

    fn fail(&mut self, failure: Failure) {
        self.failure = self.failure.or(Some(failure));
        HAS_FAILED.store(true, Relaxed);
    }
}

fn ring() {
    BELL.fetch_add(1, Relaxed);
    os::wake(&BELL);
}

fn sleep(team: Held) -> Held {
    let rings = BELL.load(Relaxed);
    drop(team);
    os::wait(&BELL, rings);
    TEAM.lock()
}

/// Runs the program on its shared engine. It gives nothing if the fair engine is to run it instead:
/// there is none, the order matters to the options or to how the result is printed, or memory was short.
pub fn run(options: &Options) -> Option<Result<(), Failure>> {
    let (program, metering) = (program::get(), options.metering());
    let engine = program.engines.get().get(SHARED)?;
    if engine.schedule != Schedule::Shared || options.trace.is_some() || options.limit.is_some() {
        return None;
    }
    let start = &program.jobs.get().first()?.starts[SHARED];
    let worker = Worker::first(SHARED, metering, start).ok()?;
    let mut team = TEAM.lock();
    (team.brief, team.numbered) = (Some((metering, worker.net()?)), 1);
    team.resize(1);
    drop(team);
    let mut first = Member::new(worker, 0);
    first.recruits = Some(options.threads);
    match first.lead() {
        Ok(true) => return Some(Ok(())),
        Ok(false) => {}
        Err(Failure::Memory(Refusal::Exhausted | Refusal::Crowded))
            if !first.worker.has_answered() => {}
        Err(failure) => return Some(Err(failure)),
    }
    let mut team = TEAM.lock();
    (team.is_disbanded, team.offers, team.mail) = (true, Tasks::new(), Array::default());
    ring();
    while team.members > 1 {
        team = sleep(team);
    }
    team.taken = Taken::new();
    Pool::close();
    ledger::lock().forget(SHARED);
    None
}

extern "C" fn help(_: usize) -> ! {
    let mut team = TEAM.lock();
    let (brief, number) = (team.brief, team.numbered);
    team.numbered += 1;
    drop(team);
    // A thread that cannot have memory leaves the work to the others.
    if let Some(Ok(worker)) =
        brief.map(|(metering, net)| Worker::other(SHARED, metering, number, net))
    {
        drop(Member::new(worker, number).serve());
    }
    let mut team = TEAM.lock();
    let members = team.members - 1;
    team.resize(members);
    ring();
    drop(team);
    loop {
        os::wait(&AtomicU32::new(0), 0);
    }
}

struct Member {
    worker: Worker,
    number: u64,
    /// Until the first has started the others, the most threads that the options allow.
    recruits: Option<Option<u64>>,
    is_hungry: bool,
    /// Its events, and how many there were at its last look, at the clock, and at taking a gift.
    events: u64,
    looked: u64,
    clocked: u64,
    received: Option<u64>,
    /// It gives nothing before so many events.
    next_gift: u64,
}

impl Member {
    fn new(worker: Worker, number: u64) -> Self {
        Self {
            worker,
            number,
            recruits: None,
            is_hungry: false,
            events: 0,
            looked: 0,
            clocked: 0,
            received: None,
            next_gift: 0,
        }
    }

    /// Reduces each net with the others, and prints what is asked of it. It says whether it could: the
    /// way in which vicious circles are printed depends on the order.
    fn lead(&mut self) -> Result<bool, Failure> {
        loop {
            let mut team = self.serve();
            team.failure.map_or(Ok(()), Err)?;
            if self.worker.has_circle(&team.taken)? {
                return Ok(false);
            }
            if !self.worker.conclude()? {
                return Ok(true);
            }
            self.wake(&mut team);
        }
    }

    /// Works and rests by turns. The first thread comes back when all rest, and another when the team
    /// is disbanded.
    fn serve(&mut self) -> Held {
        loop {
            let mut team = self.work().unwrap_or_else(|failure| {
                let mut team = TEAM.lock();
                team.fail(failure);
                team
            });
            if let Err(refusal) = self.worker.rest(&mut team.taken) {
                team.fail(refusal.into());
            }
            self.set_hungry(true);
            team.toggle(self.number);
            if self.number != 0 && team.sleepers() == team.members {
                ring();
            }
            while team.offers.is_empty() || team.failure.is_some() {
                if team.is_disbanded || self.number == 0 && team.sleepers() == team.members {
                    return team;
                }
                team = sleep(team);
            }
            self.wake(&mut team);
            if let Err(refusal) = self.accept(&mut team) {
                team.fail(refusal.into());
            }
        }
    }

    fn wake(&mut self, team: &mut Team) {
        team.toggle(self.number);
        self.set_hungry(false);
        self.worker.wake();
    }

    fn set_hungry(&mut self, is_hungry: bool) {
        match (
            core::mem::replace(&mut self.is_hungry, is_hungry),
            is_hungry,
        ) {
            (false, true) => _ = HUNGRY.fetch_add(1, Relaxed),
            (true, false) => _ = HUNGRY.fetch_sub(1, Relaxed),
            _ => {}
        }
    }

    /// Comes back when it has nothing to do, with no deferred link and no mail, or another has failed.
    fn work(&mut self) -> Result<Held, Failure> {
        while !HAS_FAILED.load(Relaxed) {
            if let Some(events) = self.worker.run()? {
                self.events += events + 1;
                if self.events - self.looked >= LOOK {
                    self.look()?;
                }
            } else if !self.wait_for_work()? {
                let mut team = TEAM.lock();
                self.post(&mut team)?;
                self.accept(&mut team)?;
                if self.worker.tasks.is_empty() {
                    return Ok(team);
                }
                self.set_hungry(false);
            }
        }
        Ok(TEAM.lock())
    }

    /// Between two batches, does what the others wait for.
    fn look(&mut self) -> Result<(), Failure> {
        self.looked = self.events;
        let is_late = self.events - self.clocked >= CLOCK;
        if is_late {
            let events = self.events - core::mem::replace(&mut self.clocked, self.events);
            writer::show_progress(os::now(), events)?;
        }
        if self.recruits.is_some() && self.events >= OPENING && self.worker.can_give() {
            self.recruit();
        }
        self.worker.deal()?;
        self.worker.look_again()?;
        if self.worker.deferred.len() > if is_late { 0 } else { MOST_DEFERRED } {
            self.post(&mut TEAM.lock())?;
        } else if HAS_MAIL.load(Relaxed) {
            self.read_mail(&mut TEAM.lock())?;
        }
        let is_wanted = HUNGRY.load(Relaxed) != 0 && !HAS_OFFERS.load(Relaxed);
        if is_wanted && self.events >= self.next_gift && self.worker.can_give() {
            let team = &mut *TEAM.lock();
            self.worker.give(team.gift, &mut team.offers)?;
            HAS_OFFERS.store(true, Relaxed);
            self.next_gift = self.events + (LOOK << (team.misses / 4).min(9));
            if HUNGRY.load(Relaxed) <= team.sleepers() {
                ring();
            }
        }
        Ok(())
    }

    fn recruit(&mut self) {
        let most = self.recruits.take().flatten().unwrap_or_else(os::cores);
        let most = most.min((memory::limit() / BYTES_PER_THREAD) as u64);
        let mut team = TEAM.lock();
        while team.members < most.min(MAX_THREADS) && os::spawn(help) {
            let members = team.members + 1;
            team.resize(members);
        }
    }

    /// Looks for a task for a moment, and says whether it has one.
    fn wait_for_work(&mut self) -> Result<bool, Refusal> {
        for looks in 0..PATIENT {
            self.worker.look_again()?;
            if HAS_MAIL.load(Relaxed) && looks % 256 == 0 {
                self.read_mail(&mut TEAM.lock())?;
            }
            if self.is_hungry && HAS_OFFERS.load(Relaxed) {
                self.accept(&mut TEAM.lock())?;
            }
            if !self.worker.tasks.is_empty() {
                self.set_hungry(false);
                return Ok(true);
            }
            self.set_hungry(looks >= EAGER || self.worker.deferred.is_empty());
            if HUNGRY.load(Relaxed) >= MEMBERS.load(Relaxed) || HAS_FAILED.load(Relaxed) {
                break;
            }
        }
        Ok(false)
    }

    /// Takes its share of any offers. If its last gift came to little, the next is of the other kind.
    fn accept(&mut self, team: &mut Team) -> Result<(), Refusal> {
        if !team.offers.is_empty() {
            let events = self
                .received
                .replace(self.events)
                .map(|then| self.events - then);
            (team.misses, team.gift) = match (events, team.gift) {
                (None | Some(WORTH..), gift) => (0, gift),
                (_, Gift::Oldest) => (team.misses + 1, Gift::Current),
                (_, Gift::Current) => (team.misses + 1, Gift::Oldest),
            };
            let takers = HUNGRY.load(Relaxed).max(1) as usize;
            team.offers.share(takers, &mut self.worker.tasks)?;
            if !team.offers.is_empty() && team.sleepers() != 0 {
                ring();
            }
        }
        HAS_OFFERS.store(!team.offers.is_empty(), Relaxed);
        Ok(())
    }

    /// Leaves its deferred links to the owners of their wires.
    fn post(&mut self, team: &mut Team) -> Result<(), Refusal> {
        while let Some(link) = self.worker.deferred.pop() {
            team.mail.add(link)?;
        }
        self.read_mail(team)
    }

    /// Makes the links in the mail that are for this thread, or for one that rests.
    fn read_mail(&mut self, team: &mut Team) -> Result<(), Refusal> {
        let (mut mail, number) = (core::mem::take(&mut team.mail), self.number);
        let outcome =
            (self.worker).take_over(&mut mail, |owner| owner == number || team.is_resting(owner));
        HAS_MAIL.store(!mail.is_empty(), Relaxed);
        team.mail = mail;
        outcome
    }
}
