//! One thread of a [team](super): the loop in which it works, donates, waits for work and rests. Intervals
//! are counted in the thread's own safepoints, which cost nothing to count, and not in time.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::state::{
    HAS_FAILED, HAS_MAIL, HAS_OFFERS, IDLE, IS_SOLO, MEMBERS, TEAM, Team, TeamGuard, wait, wake_all,
};
use crate::base::failure::Failure;
use crate::base::memory::{self, Refusal};
use crate::contract::abi::net::MAX_THREADS;
use crate::engine::{Donation, Halt, Worker};
use crate::os;
use crate::run::writer;

/// The shared engine's index in the program. Engine 0 is the one that keeps the order.
pub const SHARED: usize = 1;
/// The bytes of `--max-memory` that each thread needs before it is started. A thread holds memory of its own,
/// so without this bound, 64 threads on a small tree of work exhaust a limit of 16 MiB. A round guess.
const BYTES_PER_THREAD: usize = 4 << 20;
/// The team goes solo while the memory in use exceeds the limit divided by this. Without that, a producer and
/// its consumer exhaust a limit of 12 MiB and must start again. A round guess, which leaves room for the
/// bursts that are under way.
const SHORT_MEMORY_DIVISOR: usize = 4;
/// The safepoints between two polls, which is half a full batch. It spares a poll after each short batch.
/// That gains nothing on two threads, and perhaps a fifth on examples/nets/primes.in with more threads than
/// cores.
const POLL_INTERVAL: u64 = 2048;
/// The safepoints between two readings of the clock, each of which takes the team's lock. Reading it at every
/// poll makes Inpla's merge sort about a fifth slower. A much longer interval would outlast the governor's
/// trial.
const CLOCK_INTERVAL: u64 = 1 << 15;
/// A donation that keeps its receiver busy for fewer safepoints than this was of the wrong [kind](Donation).
/// A round guess. If only the oldest work is donated, examples/nets/primes.in and Inpla's Ackermann function
/// take 1.3 to 1.8 times as long. If only the current step is, primes.in is slower with more threads than
/// cores.
const USEFUL_DONATION: u64 = 1 << 16;
/// How long an idle thread spins before it rests, in reads of a wire or a flag. The next stage of a pipeline
/// is usually about to get work, and without spinning, primes.in and Inpla's merge and insertion sorts take
/// about a fifth longer. A round guess: with more threads than cores, a much longer spin holds up the threads
/// that work.
const SPIN_READS: u64 = 50_000;
/// How many of those reads one look at the mailbox counts as, since it takes the team's lock. A round guess.
/// Mail for a thread that has no core stays there, and uncounted looks slow primes.in with more threads than
/// cores.
const MAILBOX_READS: u64 = 64;

/// Whether so much memory is in use that the team must go solo. A producer with a thread of its own can
/// outrun its consumer for good, while on one thread the two take turns.
fn is_memory_short() -> bool {
    memory::total() > memory::limit() / SHORT_MEMORY_DIVISOR
}

/// The entry point of every thread but the main one.
extern "C" fn thread_main(_: usize) -> ! {
    let mut team = TEAM.lock();
    let (setup, number) = (team.setup, team.numbered);
    team.numbered += 1;
    drop(team);
    // A thread that cannot have memory leaves the work to the others.
    if let Some(Ok(worker)) =
        setup.map(|(metering, net)| Worker::other(SHARED, metering, number, net))
    {
        drop(Member::new(worker, number).serve());
    }
    let mut team = TEAM.lock();
    let members = team.members - 1;
    team.set_members(members);
    wake_all();
    drop(team);
    // The OS layer has no way to end a thread, so it sleeps until the process exits.
    loop {
        os::wait(&AtomicU32::new(0), 0);
    }
}

/// A thread's worker, and what the thread knows of its own part in the team.
pub struct Member {
    pub worker: Worker,
    /// The thread's number, which its wires hold as their owner. The main thread's is 0.
    number: u64,
    /// Whether the thread has yet to start the others. Only the main thread does that, once.
    must_spawn: bool,
    /// The most threads that `--threads` allows, if it is given.
    most_threads: Option<u64>,
    /// Whether the thread is counted in [`IDLE`].
    is_idle: bool,
    /// The safepoints that the thread has passed, plus one for each batch.
    safepoints: u64,
    /// The value of `safepoints` at the last poll.
    polled_at: u64,
    /// The value of `safepoints` when the thread last read the clock.
    clocked_at: u64,
    /// The value of `safepoints` when the thread last took an offer.
    received_at: Option<u64>,
}

impl Member {
    /// The main thread, which may start others, up to `most_threads` in all.
    pub fn main(worker: Worker, most_threads: Option<u64>) -> Self {
        Self {
            must_spawn: true,
            most_threads,
            ..Self::new(worker, 0)
        }
    }

    fn new(worker: Worker, number: u64) -> Self {
        Self {
            worker,
            number,
            must_spawn: false,
            most_threads: None,
            is_idle: false,
            safepoints: 0,
            polled_at: 0,
            clocked_at: 0,
            received_at: None,
        }
    }

    /// The main thread's loop: reduces each net together with the other threads, and prints its result.
    pub fn lead(&mut self) -> Result<(), Halt> {
        loop {
            let mut team = self.serve();
            team.failure.map_or(Ok(()), Err)?;
            if !self.worker.release_held_pair()? {
                // How a vicious circle is printed depends on the order of reduction.
                if self.worker.has_vicious_circle(&team.allocated)? {
                    return Err(Halt::NeedsOrder);
                }
                if !self.worker.finish_net()? {
                    return Ok(());
                }
            }
            self.wake(&mut team);
        }
    }

    /// Works and rests by turns. On the main thread it returns when all threads rest, and on any other when
    /// the team is disbanded. Either way this thread is resting, and the team is locked.
    fn serve(&mut self) -> TeamGuard {
        loop {
            let mut team = self.work().unwrap_or_else(|failure| {
                let mut team = TEAM.lock();
                team.fail(failure);
                team
            });
            if let Err(refusal) = self.worker.rest(&mut team.allocated) {
                team.fail(refusal.into());
            }
            self.set_idle(true);
            team.toggle_resting(self.number);
            if self.number != 0 && team.resting_count() == team.members {
                wake_all();
            }
            while team.offers.is_empty() || team.failure.is_some() || self.is_parked() {
                if team.is_disbanded || self.number == 0 && team.resting_count() == team.members {
                    return team;
                }
                team = wait(team);
            }
            self.wake(&mut team);
            if let Err(refusal) = self.take_offers(&mut team) {
                team.fail(refusal.into());
            }
        }
    }

    fn is_parked(&self) -> bool {
        self.number != 0 && IS_SOLO.load(Relaxed)
    }

    /// Ends a rest.
    fn wake(&mut self, team: &mut Team) {
        team.toggle_resting(self.number);
        self.set_idle(false);
        self.worker.wake();
    }

    fn set_idle(&mut self, is_idle: bool) {
        match (core::mem::replace(&mut self.is_idle, is_idle), is_idle) {
            (false, true) => _ = IDLE.fetch_add(1, Relaxed),
            (true, false) => _ = IDLE.fetch_sub(1, Relaxed),
            _ => {}
        }
    }

    /// Runs batches until the thread can rest: it has no work, no deferred link and no mail, or some thread
    /// has failed. The team is locked on return, so that no work can be offered unseen before the rest
    /// begins.
    fn work(&mut self) -> Result<TeamGuard, Halt> {
        while !HAS_FAILED.load(Relaxed) {
            if self.is_parked() {
                let mut team = TEAM.lock();
                self.post(&mut team)?;
                self.worker.donate_all(&mut team.offers)?;
                HAS_OFFERS.store(!team.offers.is_empty(), Relaxed);
                wake_all();
                return Ok(team);
            } else if let Some(safepoints) = self.worker.run()? {
                self.safepoints += safepoints + 1;
                if self.safepoints - self.polled_at >= POLL_INTERVAL {
                    self.poll()?;
                }
            } else if !self.wait_for_work()? {
                let mut team = TEAM.lock();
                self.post(&mut team)?;
                self.take_offers(&mut team)?;
                if !self.worker.has_work() {
                    return Ok(team);
                }
                self.set_idle(false);
            }
        }
        Ok(TEAM.lock())
    }

    /// Between two batches, does what other threads may be waiting for: passes on free cells, makes or posts
    /// deferred links, and donates work.
    fn poll(&mut self) -> Result<(), Failure> {
        self.polled_at = self.safepoints;
        let is_clock_due = self.safepoints - self.clocked_at >= CLOCK_INTERVAL;
        if is_clock_due || !IS_SOLO.load(Relaxed) && is_memory_short() {
            self.read_clock()?;
        }
        // Parked threads leave their work as offers.
        if IS_SOLO.load(Relaxed) && self.number == 0 && HAS_OFFERS.load(Relaxed) {
            self.take_offers(&mut TEAM.lock())?;
        }
        self.worker.exchange_cells()?;
        self.worker.retry_deferred()?;
        // Most deferred links resolve by themselves, so they are posted only as often as the clock is read.
        // They must be posted in the end, or a thread with endless work could hold one back forever.
        if is_clock_due && !self.worker.deferred.is_empty() {
            self.post(&mut TEAM.lock())?;
        } else if HAS_MAIL.load(Relaxed) {
            self.read_mail(&mut TEAM.lock())?;
        }
        let is_wanted = IDLE.load(Relaxed) != 0 && !HAS_OFFERS.load(Relaxed);
        if is_wanted && !IS_SOLO.load(Relaxed) && self.worker.can_donate() {
            let team = &mut *TEAM.lock();
            self.worker.donate(team.donation, &mut team.offers)?;
            HAS_OFFERS.store(true, Relaxed);
            // An idle thread that is still awake finds the offer without a system call.
            if IDLE.load(Relaxed) <= team.resting_count() {
                wake_all();
            }
        }
        Ok(())
    }

    /// Shows progress, and asks the governor whether the team is to be solo. The other threads start when
    /// the answer is first no.
    fn read_clock(&mut self) -> Result<(), Failure> {
        let safepoints =
            self.safepoints - core::mem::replace(&mut self.clocked_at, self.safepoints);
        let (now, mut team) = (os::now(), TEAM.lock());
        let is_solo = team
            .governor
            .is_solo(now, safepoints, self.worker.can_donate())
            || is_memory_short();
        IS_SOLO.store(is_solo, Relaxed);
        drop(team);
        if !is_solo && core::mem::take(&mut self.must_spawn) {
            self.spawn_threads();
        }
        writer::show_progress(now, safepoints)
    }

    /// Starts the other threads, or as many of them as the system allows.
    fn spawn_threads(&mut self) {
        let most = self.most_threads.unwrap_or_else(os::cores);
        let most = most.min((memory::limit() / BYTES_PER_THREAD) as u64);
        let mut team = TEAM.lock();
        while team.members < most.min(MAX_THREADS) && os::spawn(thread_main) {
            let members = team.members + 1;
            team.set_members(members);
        }
    }

    /// Spins for a moment, in case a wire is filled or work is offered. Says whether the thread has work now.
    fn wait_for_work(&mut self) -> Result<bool, Refusal> {
        let mut reads = 0;
        while reads < SPIN_READS {
            self.worker.retry_deferred()?;
            if HAS_MAIL.load(Relaxed) {
                self.read_mail(&mut TEAM.lock())?;
                reads += MAILBOX_READS;
            }
            if self.is_idle && HAS_OFFERS.load(Relaxed) {
                self.take_offers(&mut TEAM.lock())?;
            }
            if self.worker.has_work() {
                self.set_idle(false);
                return Ok(true);
            }
            self.set_idle(true);
            reads += 1 + self.worker.deferred.len() as u64;
            let are_all_idle = IDLE.load(Relaxed) >= MEMBERS.load(Relaxed);
            if are_all_idle || IS_SOLO.load(Relaxed) || HAS_FAILED.load(Relaxed) {
                break;
            }
        }
        Ok(false)
    }

    /// Takes this thread's share of any offers. If the work that it took last came to little, the team's next
    /// donation is of the other kind.
    fn take_offers(&mut self, team: &mut Team) -> Result<(), Refusal> {
        if !team.offers.is_empty() && !self.is_parked() {
            let last = self.received_at.replace(self.safepoints);
            if last.is_some_and(|then| self.safepoints - then < USEFUL_DONATION) {
                team.donation = match team.donation {
                    Donation::Oldest => Donation::Current,
                    Donation::Current => Donation::Oldest,
                };
            }
            let takers = if IS_SOLO.load(Relaxed) {
                1
            } else {
                IDLE.load(Relaxed).max(1) as usize
            };
            team.offers.move_share(takers, &mut self.worker.tasks)?;
            if !team.offers.is_empty() && team.resting_count() != 0 {
                wake_all();
            }
        }
        HAS_OFFERS.store(!team.offers.is_empty(), Relaxed);
        Ok(())
    }

    /// Moves the thread's deferred links to the mailbox, and then reads the mail.
    fn post(&mut self, team: &mut Team) -> Result<(), Refusal> {
        while let Some(link) = self.worker.deferred.pop() {
            team.mailbox.add(link)?;
        }
        self.read_mail(team)
    }

    /// Makes each link in the mailbox whose wire is filled, or is owned by this thread or by one that rests.
    fn read_mail(&mut self, team: &mut Team) -> Result<(), Refusal> {
        let (mut mail, number) = (core::mem::take(&mut team.mailbox), self.number);
        let outcome = (self.worker)
            .make_deferred_links(&mut mail, |owner| owner == number || team.is_resting(owner));
        HAS_MAIL.store(!mail.is_empty(), Relaxed);
        team.mailbox = mail;
        outcome
    }
}
