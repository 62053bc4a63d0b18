//! The counts of each engine's events. Those of a job that it loses are taken back.

use core::cell::Cell;

use crate::base::array::Array;
use crate::base::global::Global;
use crate::base::memory::Refusal;
use crate::base::program;
use crate::contract::abi::ENGINES;
use crate::contract::manifest::Event;

type Counters = &'static [Cell<u64>];

/// An engine's counts for the jobs that it won, and for the one in hand.
struct Ledger {
    /// One for each event, which generated code adds to under `--stats`, and then the interactions.
    counts: Cell<Counters>,
    /// The counts before the job in hand, if the engine has begun it and may yet lose it.
    saved: Cell<Counters>,
    at_stake: Cell<bool>,
    has_won: Cell<bool>,
}

static LEDGERS: Global<[Ledger; ENGINES]> = Global(
    [const {
        Ledger {
            counts: Cell::new(&[]),
            saved: Cell::new(&[]),
            at_stake: Cell::new(false),
            has_won: Cell::new(false),
        }
    }; ENGINES],
);
/// One counter for each rule's name. They are set aside early, for a report when memory is gone.
static RULES: Global<Cell<Counters>> = Global(Cell::new(&[]));
static RUNNING: Global<Cell<usize>> = Global(Cell::new(0));
static RACING: Global<Cell<bool>> = Global(Cell::new(false));

/// Sets the counters up.
pub fn open() -> Result<(), Refusal> {
    let program = program::get();
    let engines = program.engines.get();
    let events: u64 = engines.iter().map(|engine| engine.events.length + 1).sum();
    let all = Array::filled(0, (2 * events + program.rules.length) as usize)?.leak();
    let mut rest = Cell::from_mut(all).as_slice_of_cells();
    for (engine, ledger) in engines.iter().zip(&*LEDGERS) {
        for counters in [&ledger.counts, &ledger.saved] {
            let (own, others) = rest.split_at(engine.events.length as usize + 1);
            counters.set(own);
            rest = others;
        }
    }
    RULES.set(rest);
    Ok(())
}

/// Says which engine runs, and whether another may take the job from it.
pub fn running(engine: usize, racing: bool) {
    RUNNING.set(engine);
    RACING.set(racing);
}

/// Ends a job: the running engine keeps its counts, and its rival does not.
pub fn settle() {
    for (engine, ledger) in LEDGERS.iter().enumerate() {
        let at_stake = ledger.at_stake.take();
        if engine == RUNNING.get() {
            ledger.has_won.set(true);
        } else if at_stake {
            copy(ledger.saved.get(), ledger.counts.get());
        }
    }
}

fn copy(from: Counters, to: Counters) {
    to.iter()
        .zip(from)
        .for_each(|(to, from)| to.set(from.get()));
}

/// Each of an engine's events, with its count.
pub fn counted(engine: usize) -> impl Iterator<Item = (&'static Event, u64)> {
    let events = program::get().engines.get()[engine].events.get();
    let counts = LEDGERS[engine].counts.get();
    events.iter().zip(counts.iter().map(Cell::get))
}

/// Whether an engine has settled any job.
pub fn has_won(engine: usize) -> bool {
    LEDGERS[engine].has_won.get()
}

/// One counter for each rule's name, for the report to add up in.
pub fn rule_totals() -> Counters {
    RULES.get()
}

/// Starts an engine's job, and gives the address of its events' counters.
pub(super) fn begin(engine: usize) -> u64 {
    let ledger = &LEDGERS[engine];
    if RACING.get() {
        copy(ledger.counts.get(), ledger.saved.get());
        ledger.at_stake.set(true);
    }
    ledger.counts.get().as_ptr() as u64
}

/// An engine's number of interactions.
pub(super) fn interactions(engine: usize) -> &'static Cell<u64> {
    let counts = LEDGERS[engine].counts.get();
    &counts[counts.len() - 1]
}
