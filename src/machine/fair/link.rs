//! Linking two words: through wires and `amb`, to the step of their pair.

use std::collections::BTreeMap;

use super::wires::{Wires, is_empty};
use super::{FairMachine, join, pairs};
use crate::contract::abi::Exit;
use crate::contract::abi::net::{AMB, SPENT, WIRE};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint, TableId};
use crate::machine::layout::{address_of, tag_of};

/// With at most this many tags, one table has a step for every two of them.
const DENSE: u64 = 32;
/// With more tags than this, the agents share one row step, which finds their pairs in a hash table.
const MOST_ROWS: u64 = 128;

/// A word, with its tag if that is known to be an ordinary agent's.
#[derive(Clone)]
pub struct Known {
    pub word: Expr,
    pub tag: Option<u64>,
}

fn unknown(word: &Expr) -> Known {
    let word = word.clone();
    Known { word, tag: None }
}

/// A step, and whether it takes its two words the other way round.
type Entry = (FunctionId, bool);

/// Finds the step for two tags.
pub struct Dispatch {
    /// The tag of the words at the bottom of the stack, which is the last.
    pub bottom: u64,
    /// For each first tag, the steps for some second tags, and the step for all others.
    rows: Vec<(BTreeMap<u64, Entry>, Entry)>,
    /// In a large system, a step for each row that looks at the second tag.
    row_steps: Vec<FunctionId>,
    shared_row: Option<FunctionId>,
    table: TableId,
    any_wire: FunctionId,
    /// For a wire and an agent that stays on the right of what the wire holds.
    wire_any: Option<FunctionId>,
    wire_wire: FunctionId,
    amb_any: FunctionId,
    amb_wire: FunctionId,
    amb_amb: FunctionId,
    stuck: FunctionId,
    idle: FunctionId,
}

impl Dispatch {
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
        let row_steps = (0..=bottom).filter(|_| bottom >= DENSE).map(|tag| {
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

    /// Adds the step for two tags. It also serves them the other way round, if no other is added for that.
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

    /// A small system gets fast code, and a large one short code.
    pub fn is_dense(&self) -> bool {
        self.row_steps.is_empty()
    }

    fn stride(&self) -> u64 {
        (self.bottom + 1).next_power_of_two()
    }

    fn entry(&self, first: u64, second: u64) -> Entry {
        let (some, other) = &self.rows[first as usize];
        some.get(&second).copied().unwrap_or(*other)
    }

    /// Ends a step by going to the one for two words.
    fn meet(&self, b: &mut Builder, first: &Known, second: &Known) {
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
        self.meet(b, &unknown(&words[0]), &unknown(&words[1]));
    }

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
                let entry = self.entry(AMB + 1, tag);
                b.when(tag_of(&words[1]).equals(tag), Hint::Even, |b| {
                    enter(b, entry, words)
                });
            }
            pairs::dispatch(b, &entries, words, self.stuck);
        });
    }

    fn define(&self, assembler: &mut Assembler) {
        assembler.define(self.stuck, |b, words| {
            b.leave(Exit::Stuck, &[tag_of(&words[0]), tag_of(&words[1])]);
        });
        assembler.define(self.idle, |b, _| b.leave(Exit::Idle, &[]));
        if let Some(step) = self.shared_row {
            self.define_shared_row(assembler, step);
        }
        let rows = self.row_steps.iter().zip(&self.rows);
        for (&step, (some, other)) in rows.filter(|(step, _)| Some(**step) != self.shared_row) {
            let entries: Vec<Entry> = some.values().copied().collect();
            assembler.define(step, |b, words| {
                let cases = some.keys().map(|&tag| vec![tag]).collect();
                b.switch(tag_of(&words[1]), cases, |b, case| {
                    enter(b, case.map_or(*other, |case| entries[case]), words);
                });
            });
        }
        let mut table = self.row_steps.clone();
        let mut turned = BTreeMap::new();
        for index in (0..(self.bottom + 1) * self.stride()).take_while(|_| self.is_dense()) {
            table.push(
                match self.entry(index / self.stride(), index % self.stride()) {
                    (step, false) => step,
                    entry => *turned.entry(entry.0).or_insert_with(|| {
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

fn enter(b: &mut Builder, (step, is_turned): Entry, words: &[Expr]) {
    let first = usize::from(is_turned);
    b.jump(step, &[words[first].clone(), words[1 - first].clone()]);
}

impl FairMachine<'_> {
    /// Links the end of a wire to a word. If the other end came first, `then` gets what it brought.
    fn arrive(
        &self,
        b: &mut Builder,
        wire: &Expr,
        word: &Expr,
        then: impl FnOnce(&mut Builder, Expr),
    ) {
        let cell = address_of(wire);
        if self.wires == Wires::Owned {
            let (other, mine) = (b.acquire(&cell), self.wires.empty(b));
            let take = |b: &mut Builder| {
                self.wires.free(b, &cell);
                then(b, other.clone());
            };
            let defer = |b: &mut Builder| b.emit(&[word.clone(), wire.clone()]);
            return b.branch(
                other.equals(mine),
                Hint::Even,
                |b| b.release(&cell, word),
                |b| b.branch(is_empty(&other), Hint::Cold, defer, take),
            );
        }
        let other = b.load(&cell);
        b.prefetch_around(&cell);
        let wait = |b: &mut Builder| b.store(&cell, word);
        b.branch(is_empty(&other), Hint::Even, wait, |b| {
            self.wires.free(b, &cell);
            then(b, other.clone());
        });
    }

    /// Whether a rule's own code goes through the wires that it links.
    fn looks_at_wires(&self) -> bool {
        self.dispatch.is_dense() || self.wires == Wires::Owned && self.is_small()
    }

    fn arrive_last(&self, b: &mut Builder, wire: &Expr, known: &Known) {
        self.arrive(b, wire, &known.word, |b, other| {
            self.dispatch.meet(b, known, &unknown(&other));
        });
        self.dispatch.next(b);
    }

    /// Links two words, of which only the first may have a known tag, or leaves that for later.
    pub fn link(&self, b: &mut Builder, [first, second]: &[Known; 2]) {
        match (first.tag, second.tag) {
            (Some(_), None) => self.link_agent(b, &first.word, &second.word),
            _ => b.push(&[first.word.clone(), second.word.clone()]),
        }
    }

    /// The same for an ordinary agent and a word of which nothing is known.
    pub fn link_agent(&self, b: &mut Builder, agent: &Expr, word: &Expr) {
        let later = |b: &mut Builder, other: Expr| b.push(&[agent.clone(), other]);
        if !self.looks_at_wires() {
            return later(b, word.clone());
        }
        b.branch(
            tag_of(word).equals(WIRE),
            Hint::Even,
            |b| self.arrive(b, word, agent, later),
            |b| later(b, word.clone()),
        );
    }

    /// Ends a step by making links in order.
    pub fn link_all(&self, b: &mut Builder, links: &[[Known; 2]]) {
        let Some((last, others)) = links.split_last() else {
            return self.dispatch.next(b);
        };
        others.iter().for_each(|link| self.link(b, link));
        self.link_last(b, last);
    }

    /// Ends a step by linking two such words.
    pub fn link_last(&self, b: &mut Builder, [first, second]: &[Known; 2]) {
        if first.tag.is_some() && second.tag.is_none() && self.looks_at_wires() {
            b.when(tag_of(&second.word).equals(WIRE), Hint::Even, |b| {
                self.arrive_last(b, &second.word, first);
            });
        }
        self.dispatch.meet(b, first, second);
    }

    /// Ends a step by linking the ends of two wires. One is stored in the other only if both are empty.
    fn link_wires(&self, b: &mut Builder, words: &[Expr]) {
        let (dispatch, cells) = (&self.dispatch, [0, 1].map(|side| address_of(&words[side])));
        let look = |b: &mut Builder, side: usize| match self.wires {
            Wires::Owned => b.acquire(&cells[side]),
            _ => b.load(&cells[side]),
        };
        let first = look(b, 0);
        b.when(is_empty(&first), Hint::Even, |b| {
            let second = look(b, 1);
            b.when(is_empty(&second), Hint::Even, |b| {
                // The two ends of one wire close a loop, which is gone.
                b.when(cells[0].equals(&cells[1]), Hint::Cold, |b| {
                    self.wires.free(b, &cells[0]);
                    dispatch.next(b);
                });
                let turn = |b: &mut Builder| enter(b, (dispatch.any_wire, true), words);
                if self.wires == Wires::Owned {
                    return join::by_priority(b, &cells, turn);
                }
                join::by_rank(b, &cells[0], [&first, &second], turn);
                b.prefetch_around(&cells[1]);
                b.store(&cells[1], &words[0]);
                dispatch.next(b);
            });
            enter(b, (dispatch.any_wire, false), words);
        });
        self.wires.free(b, &cells[0]);
        dispatch.meet(b, &unknown(&first), &unknown(&words[1]));
    }

    /// Writes the steps that are no rule's, and gives the one that the engine starts at.
    pub fn define_linking(&self, assembler: &mut Assembler) -> FunctionId {
        let dispatch = &self.dispatch;
        dispatch.define(assembler);
        assembler.define(dispatch.wire_wire, |b, words| self.link_wires(b, words));
        if self.wires == Wires::Owned {
            return self.define_owned_linking(assembler);
        }
        let middle = |amb: &Expr| address_of(amb).word(1);
        let if_fired = |b: &mut Builder, amb: &Expr, entry: Entry, words: &[Expr]| {
            let port = b.load(middle(amb));
            b.when(port.equals(SPENT), Hint::Even, |b| enter(b, entry, words));
            port
        };
        assembler.define(dispatch.any_wire, |b, words| {
            b.prefetch_further(&address_of(&words[1]));
            self.arrive_last(b, &words[1], &unknown(&words[0]));
        });
        if let Some(step) = dispatch.wire_any {
            assembler.define(step, |b, words| {
                self.arrive(b, &words[0], &words[1], |b, other| {
                    dispatch.meet(b, &unknown(&other), &unknown(&words[1]));
                });
                dispatch.next(b);
            });
        }
        assembler.define(dispatch.amb_any, |b, words| {
            let port = if_fired(b, &words[0], (dispatch.any_wire, true), words);
            b.store(middle(&words[0]), SPENT);
            dispatch.meet(b, &unknown(&port), &unknown(&words[1]));
        });
        assembler.define(dispatch.amb_wire, |b, words| {
            if_fired(b, &words[0], (dispatch.wire_wire, false), words);
            enter(b, (dispatch.any_wire, false), words);
        });
        assembler.define(dispatch.amb_amb, |b, words| {
            if_fired(b, &words[1], (dispatch.amb_wire, false), words);
            b.jump(dispatch.amb_any, words);
        });
        let start = assembler.step("start", 2);
        assembler.define(start, |b, words| {
            b.tick(Safepoint::default());
            b.push(&[dispatch.bottom.into(), dispatch.bottom.into()]);
            dispatch.meet(b, &unknown(&words[0]), &unknown(&words[1]));
        });
        start
    }

    fn define_owned_linking(&self, assembler: &mut Assembler) -> FunctionId {
        let dispatch = &self.dispatch;
        assembler.define(dispatch.any_wire, |b, words| {
            b.tick(Safepoint::default());
            self.arrive_last(b, &words[1], &unknown(&words[0]));
        });
        // The system has no `amb`.
        for step in [dispatch.amb_any, dispatch.amb_wire, dispatch.amb_amb] {
            assembler.define(step, |b, words| dispatch.stuck(b, words));
        }
        let start = assembler.step("start", 0);
        assembler.define(start, |b, _| {
            b.tick(Safepoint::default());
            dispatch.next(b);
        });
        start
    }
}
