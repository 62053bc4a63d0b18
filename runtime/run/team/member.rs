//! One thread of a team: how it works, gives, waits and rests.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::roster::{
    HAS_FAILED, HAS_MAIL, HAS_OFFERS, HUNGRY, Held, IS_SOLO, MEMBERS, TEAM, Team, ring, sleep,
};
use crate::base::failure::Failure;
use crate::base::memory::{self, Refusal};
use crate::contract::abi::net::MAX_THREADS;
use crate::engine::{Gift, Halt, Worker};
use crate::os;
use crate::run::writer;

/// The number of the shared engine.
pub const SHARED: usize = 1;
/// No thread starts for fewer bytes of the limit than this.
const BYTES_PER_THREAD: usize = 4 << 20;
/// The safepoints between two looks at what the others want, and between two readings of the clock.
const LOOK: u64 = 2048;
const CLOCK: u64 = 1 << 15;
/// A gift that makes for fewer safepoints than this was not worth the trouble.
const WORTH: u64 = 1 << 16;
/// A thread with no task reads its deferred links' wires, as it may be next in a pipeline. It is hungry
/// once it has read one for every two safepoints that it has passed, or this many. It rests after some more.
const EAGER: u64 = 8_000;
const PATIENT: u64 = 50_000;
/// A thread posts its deferred links when it has more than this many, and after so many safepoints.
const MOST_DEFERRED: usize = 64;
const POST: u64 = 1 << 18;

/// Then one thread works alone. A producer with a thread of its own may outrun its consumer for good.
fn is_memory_short() -> bool {
    memory::total() > memory::limit() / 4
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

pub struct Member {
    pub worker: Worker,
    number: u64,
    /// Until the first has started the others, the most threads that the options allow.
    pub recruits: Option<Option<u64>>,
    is_hungry: bool,
    /// Its safepoints, and how many there were at its last look, at the clock, and at taking a gift.
    safepoints: u64,
    looked: u64,
    clocked: u64,
    received: Option<u64>,
    /// It gives nothing before so many safepoints.
    next_gift: u64,
    /// How many wires it may read before it is hungry.
    credit: u64,
}

impl Member {
    pub fn new(worker: Worker, number: u64) -> Self {
        Self {
            worker,
            number,
            recruits: None,
            is_hungry: false,
            safepoints: 0,
            looked: 0,
            clocked: 0,
            received: None,
            next_gift: 0,
            credit: 0,
        }
    }

    /// Reduces each net with the others, and prints what is asked of it. The way in which vicious
    /// circles are printed depends on the order.
    pub fn lead(&mut self) -> Result<(), Halt> {
        loop {
            let mut team = self.serve();
            team.failure.map_or(Ok(()), Err)?;
            if !self.worker.release_pair()? {
                if self.worker.has_circle(&team.taken)? {
                    return Err(Halt::NeedsOrder);
                }
                if !self.worker.conclude()? {
                    return Ok(());
                }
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
            while team.offers.is_empty() || team.failure.is_some() || self.is_benched() {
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

    fn is_benched(&self) -> bool {
        self.number != 0 && IS_SOLO.load(Relaxed)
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
    fn work(&mut self) -> Result<Held, Halt> {
        while !HAS_FAILED.load(Relaxed) {
            if self.is_benched() {
                let mut team = TEAM.lock();
                self.post(&mut team)?;
                self.worker.give_all(&mut team.offers)?;
                HAS_OFFERS.store(!team.offers.is_empty(), Relaxed);
                ring();
                return Ok(team);
            } else if let Some(safepoints) = self.worker.run()? {
                self.safepoints += safepoints + 1;
                self.credit = (self.credit + safepoints / 2).min(EAGER);
                if self.safepoints - self.looked >= LOOK {
                    self.look()?;
                }
            } else if !self.wait_for_work()? {
                let mut team = TEAM.lock();
                self.post(&mut team)?;
                self.accept(&mut team)?;
                if !self.worker.has_work() {
                    return Ok(team);
                }
                self.set_hungry(false);
            }
        }
        Ok(TEAM.lock())
    }

    /// Between two batches, does what the others wait for.
    fn look(&mut self) -> Result<(), Failure> {
        let is_late =
            core::mem::replace(&mut self.looked, self.safepoints) / POST != self.safepoints / POST;
        if self.safepoints - self.clocked >= CLOCK || !IS_SOLO.load(Relaxed) && is_memory_short() {
            self.read_clock()?;
        }
        if IS_SOLO.load(Relaxed) && self.number == 0 && HAS_OFFERS.load(Relaxed) {
            self.accept(&mut TEAM.lock())?;
        }
        self.worker.deal()?;
        self.worker.look_again()?;
        if self.worker.deferred.len() > if is_late { 0 } else { MOST_DEFERRED } {
            self.post(&mut TEAM.lock())?;
        } else if HAS_MAIL.load(Relaxed) {
            self.read_mail(&mut TEAM.lock())?;
        }
        let is_wanted = HUNGRY.load(Relaxed) != 0 && !HAS_OFFERS.load(Relaxed);
        if is_wanted
            && !IS_SOLO.load(Relaxed)
            && self.safepoints >= self.next_gift
            && self.worker.can_give()
        {
            let team = &mut *TEAM.lock();
            self.worker.give(team.gift, &mut team.offers)?;
            HAS_OFFERS.store(true, Relaxed);
            self.next_gift = self.safepoints + (LOOK << (team.misses / 4).min(9));
            if HUNGRY.load(Relaxed) <= team.sleepers() {
                ring();
            }
        }
        Ok(())
    }

    /// Shows progress, and asks the governor whether the first thread is to work alone.
    fn read_clock(&mut self) -> Result<(), Failure> {
        let safepoints = self.safepoints - core::mem::replace(&mut self.clocked, self.safepoints);
        let (now, mut team) = (os::now(), TEAM.lock());
        let is_solo = team
            .governor
            .is_solo(now, safepoints, self.worker.can_give())
            || is_memory_short();
        IS_SOLO.store(is_solo, Relaxed);
        drop(team);
        if !is_solo && self.recruits.is_some() {
            self.recruit();
        }
        writer::show_progress(now, safepoints)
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
        let mut reads = 0;
        while reads < PATIENT {
            self.worker.look_again()?;
            if HAS_MAIL.load(Relaxed) {
                self.read_mail(&mut TEAM.lock())?;
                reads += 64;
            }
            if self.is_hungry && HAS_OFFERS.load(Relaxed) {
                self.accept(&mut TEAM.lock())?;
            }
            if self.worker.has_work() {
                self.set_hungry(false);
                return Ok(true);
            }
            let wires = self.worker.deferred.len() as u64;
            (reads, self.credit) = (reads + 1 + wires, self.credit.saturating_sub(wires));
            self.set_hungry(self.credit == 0 || wires == 0);
            let others = HUNGRY.load(Relaxed) + u64::from(!self.is_hungry);
            if others >= MEMBERS.load(Relaxed) || IS_SOLO.load(Relaxed) || HAS_FAILED.load(Relaxed)
            {
                break;
            }
        }
        Ok(false)
    }

    /// Takes its share of any offers. If its last gift came to little, the next is of the other kind.
    fn accept(&mut self, team: &mut Team) -> Result<(), Refusal> {
        if !team.offers.is_empty() && !self.is_benched() {
            let safepoints = self
                .received
                .replace(self.safepoints)
                .map(|then| self.safepoints - then);
            (team.misses, team.gift) = match (safepoints, team.gift) {
                (None | Some(WORTH..), gift) => (0, gift),
                (_, Gift::Oldest) => (team.misses + 1, Gift::Current),
                (_, Gift::Current) => (team.misses + 1, Gift::Oldest),
            };
            let takers = if IS_SOLO.load(Relaxed) {
                1
            } else {
                HUNGRY.load(Relaxed).max(1) as usize
            };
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
