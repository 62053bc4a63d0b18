//! Counting interactions, for `--stats`, `--limit` and `--trace`.

use core::cell::Cell;

use crate::array::Array;
use crate::contract::abi::ENGINES;
use crate::contract::manifest::{Event, NONE};
use crate::failure::Failure;
use crate::message::{self, Escaped, Seconds, say};
use crate::options::{Options, Style};
use crate::{Global, memory, os, program};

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
static STYLE: Global<Cell<Option<Style>>> = Global(Cell::new(None));
static BEGAN: Global<Cell<u64>> = Global(Cell::new(0));
static RUNNING: Global<Cell<usize>> = Global(Cell::new(0));
static RACING: Global<Cell<bool>> = Global(Cell::new(false));

/// Sets the counters up.
pub fn open(style: Option<Style>) {
    let program = program::get();
    let engines = program.engines.get();
    let events: u64 = engines.iter().map(|engine| engine.events.length + 1).sum();
    let all = Array::filled(0, (2 * events + program.rules.length) as usize).leak();
    let mut rest = Cell::from_mut(all).as_slice_of_cells();
    for (engine, ledger) in engines.iter().zip(&*LEDGERS) {
        for counters in [&ledger.counts, &ledger.saved] {
            let (own, others) = rest.split_at(engine.events.length as usize + 1);
            counters.set(own);
            rest = others;
        }
    }
    RULES.set(rest);
    STYLE.set(style);
    BEGAN.set(os::now());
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
fn counted(engine: usize) -> impl Iterator<Item = (&'static Event, u64)> {
    let events = program::get().engines.get()[engine].events.get();
    let counts = LEDGERS[engine].counts.get();
    events.iter().zip(counts.iter().map(Cell::get))
}

/// Writes the statistics if they were asked for, any other message that waits, and any tally.
pub fn report() {
    if let Some(style) = STYLE.take() {
        write_report(style);
    }
    message::flush();
    _ = os::write(os::Stream::Error, program::get().tally.get());
}

fn write_report(style: Style) {
    let (program, rules) = (program::get(), RULES.get());
    let engines = program.engines.get();
    let (mut interactions, mut betas) = (0, 0);
    for (event, count) in (0..engines.len()).flat_map(counted) {
        betas += event.betas * count as i64;
        if let Some(total) = rules.get(event.rule as usize) {
            total.set(total.get() + count);
            interactions += count;
        }
    }
    let json = style == Style::Json;
    let either = |in_json, in_text| if json { in_json } else { in_text };
    say(&[&either("{\"algorithm\":\"", "algorithm     ")]);
    let winners = (engines.iter().zip(&*LEDGERS)).filter(|(_, ledger)| ledger.has_won.get());
    for (index, (engine, _)) in winners.enumerate() {
        let separator = if index == 0 { "" } else { "+" };
        say(&[&separator, &Escaped(engine.algorithm.get())]);
    }
    say(&[
        &either("\",\"interactions\":", "\ninteractions  "),
        &interactions,
        &either(",\"betas\":", "\nbetas         "),
        &betas,
        &either(",\"seconds\":", "\nseconds       "),
        &Seconds(os::now() - BEGAN.get()),
        &either(",\"peak_bytes\":", "\npeak bytes    "),
        &(memory::peak() as u64),
        &either(",\"rules\":{", "\nrules\n"),
    ]);
    let fired = (program.rules.get().iter().zip(rules)).filter(|(_, count)| count.get() != 0);
    for (index, (name, count)) in fired.enumerate() {
        if json {
            let opening = if index == 0 { "\"" } else { ",\"" };
            say(&[&opening, &Escaped(name.get()), &"\":", &count.get()]);
        } else {
            say(&[&"  ", name, &"  ", &count.get(), &"\n"]);
        }
    }
    say(&[&either("}}\n", "")]);
}

/// Holds one engine to `--limit`, and traces it.
pub struct Meter {
    engine: usize,
    limit: Option<u64>,
    trace: bool,
    /// Whether each event is counted on its own.
    itemised: bool,
}

impl Meter {
    pub fn new(engine: usize, options: &Options) -> Self {
        message::LEAVE_IF_CLOSED.set(options.trace);
        Self {
            engine,
            limit: options.limit,
            trace: options.trace,
            itemised: options.stats.is_some(),
        }
    }

    /// Starts a job, and gives the address of the events' counters, or 0 if they are not wanted.
    pub fn begin(&self) -> u64 {
        let ledger = &LEDGERS[self.engine];
        if RACING.get() {
            copy(ledger.counts.get(), ledger.saved.get());
            ledger.at_stake.set(true);
        }
        u64::from(self.itemised) * ledger.counts.get().as_ptr() as u64
    }

    fn interactions(&self) -> &Cell<u64> {
        let counts = LEDGERS[self.engine].counts.get();
        &counts[counts.len() - 1]
    }

    /// Takes the number of interactions in a batch.
    pub fn add(&self, interactions: u64) {
        self.interactions().update(|total| total + interactions);
    }

    /// Cuts down the budget of a batch that starts with `event`.
    pub fn allow(&self, event: u64, mut budget: u64) -> Result<u64, Failure<'static>> {
        let program = program::get();
        let event = &program.engines.get()[self.engine].events.get()[event as usize];
        let interacts = event.rule != NONE;
        if let Some(limit) = self.limit {
            let left = limit - self.interactions().get();
            if left == 0 && interacts {
                return Err(Failure::Limit(limit));
            }
            budget = budget.min(left.max(1));
        }
        if self.trace && interacts {
            let name = &program.rules.get()[event.rule as usize];
            say(&[name, &": ", &event.notation, &"\n"]);
        }
        Ok(if self.trace { 1 } else { budget })
    }
}
