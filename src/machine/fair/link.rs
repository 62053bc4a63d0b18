//! Linking two words on the fair machine, which joins what they stand for. Either may be a node, the end of a
//! wire, or an [`amb`](crate::net::AMB), the built-in agent with two principal ports.
//!
//! A wire is one word of memory, and starts out *empty*. The first end to be linked *fills* it with the word
//! that it is linked to. The second end takes that word, frees the wire, and links the two words. Only when
//! both words are nodes does a rule fire, through [`dispatch`](super::dispatch).
//!
//! In the shared engine only a wire's owner, the thread that made it, may fill it, so no link needs an atomic
//! read-modify-write. A thread that finds another's empty wire defers the link, by writing its two words to
//! the output buffer for the runtime.

use super::dispatch::{PairStep, enter};
use super::join;
use super::machine::FairMachine;
use super::wires::{Wires, is_empty};
use crate::contract::abi::net::{SPENT, WIRE};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint};
use crate::machine::layout::{KnownWord, address_of, tag_of};

impl FairMachine<'_> {
    /// Links the end of a wire to a word. If the wire is empty, the word fills it. Otherwise the wire is
    /// freed, and `then` gets the word that the other end left there.
    fn arrive(
        &self,
        b: &mut Builder,
        wire: &Expr,
        word: &Expr,
        then: impl FnOnce(&mut Builder, Expr),
    ) {
        let cell = address_of(wire);
        if self.wires == Wires::Owned {
            // `mine` is what an empty wire holds if this thread owns it.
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

    /// Whether a rule's own code goes through the wires that it links. That is faster than leaving them to
    /// the common step for wires, but takes more code.
    fn looks_at_wires(&self) -> bool {
        self.dispatch.is_dense() || self.wires == Wires::Owned && self.has_few_rules()
    }

    /// Ends a step by linking the end of a wire to a word, and going on with the pair that this makes or
    /// else with the top of the stack.
    fn arrive_last(&self, b: &mut Builder, wire: &Expr, known: &KnownWord) {
        self.arrive(b, wire, &known.word, |b, other| {
            self.dispatch.meet(b, known, &KnownWord::any(&other));
        });
        self.dispatch.next(b);
    }

    /// Links two words, of which the second has a known tag only if the first has. The step goes on, so any
    /// active pair is pushed on the stack.
    pub fn link(&self, b: &mut Builder, [first, second]: &[KnownWord; 2]) {
        match (first.tag, second.tag) {
            (Some(_), None) => self.link_agent(b, &first.word, &second.word),
            _ => b.push(&[first.word.clone(), second.word.clone()]),
        }
    }

    /// As [`link`](Self::link), for an ordinary agent and a word of which nothing is known.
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
    pub fn link_all(&self, b: &mut Builder, links: &[[KnownWord; 2]]) {
        let Some((last, others)) = links.split_last() else {
            return self.dispatch.next(b);
        };
        others.iter().for_each(|link| self.link(b, link));
        self.link_last(b, last);
    }

    /// Ends a step by linking two words, ordered as for [`link`](Self::link), and going on with their pair.
    pub fn link_last(&self, b: &mut Builder, [first, second]: &[KnownWord; 2]) {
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
                // `any_wire` fills the wire that is its second word. `true` swaps the two words first.
                let swap = |b: &mut Builder| enter(b, (dispatch.any_wire, true), words);
                if self.wires == Wires::Owned {
                    return join::by_priority(b, &cells, swap);
                }
                join::by_rank(b, &cells[0], [&first, &second], swap);
                b.prefetch_around(&cells[1]);
                b.store(&cells[1], &words[0]);
                dispatch.next(b);
            });
            enter(b, (dispatch.any_wire, false), words);
        });
        self.wires.free(b, &cells[0]);
        dispatch.meet(b, &KnownWord::any(&first), &KnownWord::any(&words[1]));
    }

    /// Defines the steps for wires, `amb` and dispatch, and returns the step that the engine starts at.
    pub fn define_linking(&self, assembler: &mut Assembler) -> FunctionId {
        let dispatch = &self.dispatch;
        dispatch.define(assembler);
        assembler.define(dispatch.wire_wire, |b, words| self.link_wires(b, words));
        if self.wires == Wires::Owned {
            return self.define_owned_linking(assembler);
        }
        // The cell of an `amb` holds a wire, and then the word on its middle port, or `SPENT` once it has
        // fired.
        let middle = |amb: &Expr| address_of(amb).word(1);
        // An `amb` that has fired is just the end of a wire, so the words go to `entry`, a step for wires.
        // Otherwise this returns the word on its middle port, which the first agent to arrive is joined to.
        let if_fired = |b: &mut Builder, amb: &Expr, entry: PairStep, words: &[Expr]| {
            let port = b.load(middle(amb));
            b.when(port.equals(SPENT), Hint::Even, |b| enter(b, entry, words));
            port
        };
        assembler.define(dispatch.any_wire, |b, words| {
            b.prefetch_further(&address_of(&words[1]));
            self.arrive_last(b, &words[1], &KnownWord::any(&words[0]));
        });
        if let Some(step) = dispatch.wire_any {
            assembler.define(step, |b, words| {
                self.arrive(b, &words[0], &words[1], |b, other| {
                    dispatch.meet(b, &KnownWord::any(&other), &KnownWord::any(&words[1]));
                });
                dispatch.next(b);
            });
        }
        assembler.define(dispatch.amb_any, |b, words| {
            let port = if_fired(b, &words[0], (dispatch.any_wire, true), words);
            b.store(middle(&words[0]), SPENT);
            dispatch.meet(b, &KnownWord::any(&port), &KnownWord::any(&words[1]));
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
            b.pass_safepoint(Safepoint::default());
            b.push(&[dispatch.bottom.into(), dispatch.bottom.into()]);
            dispatch.meet(b, &KnownWord::any(&words[0]), &KnownWord::any(&words[1]));
        });
        start
    }

    /// The rest of [`define_linking`](Self::define_linking) for the shared engine.
    fn define_owned_linking(&self, assembler: &mut Assembler) -> FunctionId {
        let dispatch = &self.dispatch;
        assembler.define(dispatch.any_wire, |b, words| {
            // A deferred link takes room in the output buffer, so this step needs a safepoint.
            b.pass_safepoint(Safepoint::default());
            self.arrive_last(b, &words[1], &KnownWord::any(&words[0]));
        });
        // A confluent system has no `amb`.
        for step in [dispatch.amb_any, dispatch.amb_wire, dispatch.amb_amb] {
            assembler.define(step, |b, words| dispatch.stuck(b, words));
        }
        let start = assembler.step("start", 0);
        assembler.define(start, |b, _| {
            b.pass_safepoint(Safepoint::default());
            dispatch.next(b);
        });
        start
    }
}
