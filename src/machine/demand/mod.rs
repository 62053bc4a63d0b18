//! The demand machine: lazy graph reduction for directed systems, which include the algorithms of optimal
//! sharing. It reduces only the active pair that the result needs next.
//!
//! In a directed system each port is an input or an output. A **value**, such as an abstraction, has an
//! output as its principal port. An **operator**, such as an application, has an input there. A **reader**
//! is an operator with no output, whose rules write the result's tokens.
//!
//! Each step has two words: the output of an operator that is demanded, and the word on that operator's
//! principal port. If the second is another operator's output, the first operator waits on the stack and
//! the other is demanded. If it is a value, their rule fires, and returns its result to the operator on top
//! of the stack. Under the operators lie the readers that wait for their turn.
//!
//! In this trace, `@` is an application, and an operator *faces* the word on its principal port:
//!
//! ```text
//! the reader r faces (λx.x) a      stack     operator    faces
//!                                            r           the output of @
//! r waits                          r         @           λ
//! β fires, and returns a                     r           a
//! ```
//!
//! [`representation`] says how nodes are stored. [`meeting`] has the steps, which compile a rule's body to
//! a [`draft`] in [`rules`], try [`fusion`], and [`materialise`] what is left. [`erase`] frees garbage.

mod dispatch;
mod draft;
mod erase;
mod fusion;
mod machine;
mod materialise;
mod meeting;
mod representation;
mod rules;

use super::firing::depth;
use super::layout::{KnownWord, pinned_sizes};
use crate::contract::abi::net::SHIFT;
use crate::contract::abi::token;
use crate::ir::{Assembler, Engine, Safepoint, Schedule, Word};
use crate::net::system::System;
use dispatch::DemandDispatch;
use machine::DemandMachine;
use meeting::declare_meetings;
use representation::{NOTHING, Representation};

/// Compiles a directed system. Returns the engine, and the start word of each first net.
pub fn engine(system: &System, algorithm: &str) -> (Engine, Vec<Word>) {
    let repr = Representation::new(system);
    // The heap pointer gets no register, as that makes this machine no faster. Nor does allocation without
    // branches.
    let mut assembler =
        Assembler::new(&pinned_sizes(repr.layouts.iter().map(|layout| layout.size)));
    assembler.image.shift = SHIFT as u32;
    let meetings = declare_meetings(&mut assembler, &repr);
    let steps = meetings.iter().map(|meeting| (meeting.tags, meeting.step));
    let machine = DemandMachine {
        dispatch: DemandDispatch::new(
            &mut assembler,
            repr.kinds.len() as u64,
            repr.tag_mask(),
            steps.collect(),
        ),
        erase: erase::helper(&mut assembler, &repr),
        cut: assembler.step("cut", 2),
        repr,
    };
    for meeting in &meetings {
        assembler.define(meeting.step, |b, words| {
            machine.define_meeting(b, meeting, words)
        });
    }
    assembler.set_cold(machine.cut);
    assembler.define(machine.cut, |b, _| {
        b.pass_safepoint(Safepoint::default());
        b.emit(&[token::CUT.into()]);
        machine.read_next(b);
    });

    let start = assembler.step("start", 1);
    assembler.define(start, |b, reader| {
        b.pass_safepoint(Safepoint::default());
        b.store(depth(b), 0);
        // A waiting reader is two words: its position in the result, and its own word. `NOTHING` for the
        // second marks the bottom of the stack.
        b.push(&[0.into(), NOTHING.into()]);
        machine.read(b, &KnownWord::any(&reader[0]));
    });
    let first_net = |net| machine.repr.first_net(&mut assembler.image, net);
    let starts = system.nets.iter().map(first_net).collect();
    let names = machine.repr.names();
    let engine = assembler.finish(algorithm, Schedule::Demand, start, names);
    let shapes = machine.repr.shapes();
    (Engine { shapes, ..engine }, starts)
}
