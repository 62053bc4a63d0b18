//! Double dispatch: gets from two linked words to the step for their tags.
//!
//! Think of a matrix of steps, with a **row** for each first tag. Its form depends on the number of tags,
//! so that the code grows only in proportion to the system:
//!
//! | tags | dispatch |
//! |---|---|
//! | up to [`MOST_DENSE_TAGS`] | one jump table holds the whole matrix |
//! | up to [`MOST_ROWS`] | each row is a step, with a `switch` on the second tag |
//! | more | the agents share one row step, which searches a [hash table](hashed) |
//!
//! Besides the system's agents, there are tags for a wire, for `amb` (the built-in agent of choice), and for
//! the bottom of the stack of active pairs.

use std::collections::BTreeMap;

use super::hashed;
use crate::contract::abi::Exit;
use crate::contract::abi::net::{AMB, WIRE};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, TableId};
use crate::machine::layout::{KnownWord, tag_of};

/// The most tags for which one jump table holds the whole matrix. The table grows with the square of their
/// number, and at this size takes 8 KiB, which fits a first-level cache.
const MOST_DENSE_TAGS: u64 = 32;
/// The most rows that get a step each. It is a round guess: a row's step is quicker than the hash table,
/// but is one more function to compile.
const MOST_ROWS: u64 = 128;

/// A step, and whether it takes its two words swapped.
pub type PairStep = (FunctionId, bool);

/// The matrix of steps. It also declares the steps for wires and `amb`, which [`link`](super::link)
/// defines. Each such step is named after its two words: `any_wire` takes any word, and then a wire.
pub struct FairDispatch {
    /// The tag of the pair that marks the bottom of the stack. It is the greatest tag.
    pub bottom: u64,
    /// For each first tag, the steps for some second tags, and the step for all others.
    rows: Vec<(BTreeMap<u64, PairStep>, PairStep)>,
    /// The step for each row, unless the dispatch is dense.
    row_steps: Vec<FunctionId>,
    /// The step that all agents' rows share, if there are more than [`MOST_ROWS`].
    shared_row: Option<FunctionId>,
    /// The whole matrix if the dispatch is dense, and otherwise the `row_steps`.
    table: TableId,
    pub any_wire: FunctionId,
    /// For a wire and an agent whose rules ask which side it is on. The agent must stay on the right of what
    /// the wire holds.
    pub wire_any: Option<FunctionId>,
    pub wire_wire: FunctionId,
    pub amb_any: FunctionId,
    pub amb_wire: FunctionId,
    pub amb_amb: FunctionId,
    /// Reports an active pair that has no rule.
    stuck: FunctionId,
    /// Reports that the stack is empty.
    idle: FunctionId,
}

impl FairDispatch {
    pub fn new(assembler: &mut Assembler, agents: usize) -> Self {
        let bottom = agents as u64 + 1;
        let names = [
            "wire",
            "wire-wire",
            "amb",
            "amb-wire",
            "amb-amb",
            "stuck",
            "idle",
        ];
        let [any_wire, wire_wire, amb_any, amb_wire, amb_amb, stuck, idle] =
            names.map(|name| assembler.step(name, 2));
        // A row starts with its steps for a wire and for an `amb`. `true` swaps the words.
        let row = |tag| match tag {
            WIRE => (
                [(WIRE, (wire_wire, false)), (AMB, (amb_wire, true))],
                (any_wire, true),
            ),
            AMB => (
                [(WIRE, (amb_wire, false)), (AMB, (amb_amb, false))],
                (amb_any, false),
            ),
            _ if tag == bottom => ([(WIRE, (idle, false)), (AMB, (idle, false))], (idle, false)),
            _ => (
                [(WIRE, (any_wire, false)), (AMB, (amb_any, true))],
                (stuck, false),
            ),
        };
        let rows = (0..=bottom).map(row);
        let shared_row = (bottom > MOST_ROWS).then(|| assembler.step("row", 2));
        let row_steps = (0..=bottom)
            .filter(|_| bottom >= MOST_DENSE_TAGS)
            .map(|tag| {
                let shared = shared_row.filter(|_| ![WIRE, AMB, bottom].contains(&tag));
                shared.unwrap_or_else(|| assembler.step(format!("row{tag}"), 2))
            });
        Self {
            bottom,
            rows: rows.map(|(some, other)| (some.into(), other)).collect(),
            row_steps: row_steps.collect(),
            shared_row,
            table: assembler.table(),
            any_wire,
            wire_any: None,
            wire_wire,
            amb_any,
            amb_wire,
            amb_amb,
            stuck,
            idle,
        }
    }

    /// Adds the step for two tags. It serves them swapped too, unless another step is added for that order.
    pub fn add(&mut self, [left, right]: [u64; 2], step: FunctionId) {
        self.rows[left as usize].0.insert(right, (step, false));
        (self.rows[right as usize].0.entry(left)).or_insert((step, true));
    }

    /// Has the agents with these tags stay on the right when they are linked to a wire on their left.
    pub fn keep_sides(&mut self, assembler: &mut Assembler, tags: impl Iterator<Item = u64>) {
        for tag in tags {
            let step = (self.wire_any).get_or_insert_with(|| assembler.step("wire-any", 2));
            self.rows[WIRE as usize].0.insert(tag, (*step, false));
        }
    }

    /// Whether one jump table holds the whole matrix.
    pub fn is_dense(&self) -> bool {
        self.row_steps.is_empty()
    }

    /// The length of a row in that table. It is a power of two, so that a shift finds the row.
    fn stride(&self) -> u64 {
        (self.bottom + 1).next_power_of_two()
    }

    /// The element of the matrix for two tags.
    fn entry(&self, first: u64, second: u64) -> PairStep {
        let (some, other) = &self.rows[first as usize];
        some.get(&second).copied().unwrap_or(*other)
    }

    /// Ends a step by jumping to the step for two words, using whatever is known of their tags.
    pub fn meet(&self, b: &mut Builder, first: &KnownWord, second: &KnownWord) {
        let words = [first.word.clone(), second.word.clone()];
        let [row, column] = words.each_ref().map(tag_of);
        match (first.tag, second.tag) {
            (Some(first), Some(second)) => enter(b, self.entry(first, second), &words),
            (None, Some(_)) => self.meet(b, second, first),
            (Some(tag), None) if self.is_dense() => {
                b.dispatch(self.table, column + tag * self.stride(), &words);
            }
            (None, None) if self.is_dense() => {
                b.dispatch(self.table, row * self.stride() + column, &words);
            }
            (Some(tag), None) => b.jump(self.row_steps[tag as usize], &words),
            (None, None) => b.dispatch(self.table, row, &words),
        }
    }

    /// Ends a step by going on with the pair on top of the stack.
    pub fn next(&self, b: &mut Builder) {
        let words = b.pop(2);
        self.meet(b, &KnownWord::any(&words[0]), &KnownWord::any(&words[1]));
    }

    /// Ends a step by reporting that no rule fits two words.
    pub fn stuck(&self, b: &mut Builder, words: &[Expr]) {
        b.jump(self.stuck, words);
    }

    fn define_shared_row(&self, assembler: &mut Assembler, step: FunctionId) {
        let mut entries = Vec::new();
        for (first, (some, _)) in (0..).zip(&self.rows).skip(AMB as usize + 1) {
            let agents = some.range(AMB + 1..);
            entries.extend(agents.map(|(&second, &entry)| ([first, second], entry)));
        }
        assembler.define(step, |b, words| {
            for tag in [WIRE, AMB] {
                // All ordinary agents treat a wire or an `amb` alike, so the first one's row will do.
                let entry = self.entry(AMB + 1, tag);
                b.when(tag_of(&words[1]).equals(tag), Hint::Even, |b| {
                    enter(b, entry, words)
                });
            }
            hashed::dispatch(b, &entries, words, self.stuck);
        });
    }

    /// Defines the dispatch's own steps and fills its table, once every pair has been added.
    pub fn define(&self, assembler: &mut Assembler) {
        assembler.define(self.stuck, |b, words| {
            b.leave(Exit::Stuck, &[tag_of(&words[0]), tag_of(&words[1])]);
        });
        assembler.define(self.idle, |b, _| b.leave(Exit::Idle, &[]));
        if let Some(step) = self.shared_row {
            self.define_shared_row(assembler, step);
        }
        let rows = self.row_steps.iter().zip(&self.rows);
        for (&step, (some, other)) in rows.filter(|(step, _)| Some(**step) != self.shared_row) {
            let entries: Vec<PairStep> = some.values().copied().collect();
            assembler.define(step, |b, words| {
                let cases = some.keys().map(|&tag| vec![tag]).collect();
                b.switch(tag_of(&words[1]), cases, |b, case| {
                    enter(b, case.map_or(*other, |case| entries[case]), words);
                });
            });
        }
        let mut table = self.row_steps.clone();
        // A jump table cannot swap the words, so each step that needs that gets a small step before it.
        let mut swapped = BTreeMap::new();
        for index in (0..(self.bottom + 1) * self.stride()).take_while(|_| self.is_dense()) {
            table.push(
                match self.entry(index / self.stride(), index % self.stride()) {
                    (step, false) => step,
                    entry => *swapped.entry(entry.0).or_insert_with(|| {
                        let step = assembler.step("turn", 2);
                        assembler.define(step, |b, words| enter(b, entry, words));
                        step
                    }),
                },
            );
        }
        assembler.fill(self.table, table);
    }
}

/// Ends a step by jumping to another, with the two words swapped if `is_swapped`.
pub fn enter(b: &mut Builder, (step, is_swapped): PairStep, words: &[Expr]) {
    let first = usize::from(is_swapped);
    b.jump(step, &[words[first].clone(), words[1 - first].clone()]);
}
