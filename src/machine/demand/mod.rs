//! The machine for directed systems, which reduces only the active pair that the result needs.
//!
//! Each step has two words: an operator's demanded output, and what is on its principal port. If
//! that is another operator's output, the first waits on the stack and the other is demanded. If it
//! is a value, their rule fires, and gives its result to the operator on top of the stack. Under
//! the operators lie the readers that wait, each with its [place](levels).

mod dispatch;
mod draft;
mod erase;
mod fusion;
mod nodes;
mod rules;

use super::firing::{Firing, depth, try_rules};
use super::layout::{address_of, pinned};
use crate::contract::abi::net::SHIFT;
use crate::contract::abi::{Exit, token};
use crate::ir::levels;
use crate::ir::{Assembler, Builder, Engine, Expr, FunctionId, Hint, Safepoint, Schedule, Word};
use crate::net::id::AgentId;
use crate::net::system::{Form, Rule, System};
use dispatch::{Dispatch, Known};
use nodes::{FIRED, Kind, NOTHING, Nodes, ORPHAN, has_flags};

struct DemandMachine<'a> {
    nodes: Nodes<'a>,
    dispatch: Dispatch,
    erase: FunctionId,
    /// The step that passes over a reader whose argument lies too deep.
    cut: FunctionId,
}

/// The step at which an operator meets a word.
struct Meeting<'a> {
    step: FunctionId,
    /// The tags of the operator and of the word.
    tags: [u64; 2],
    /// The rules of the pair, or the merges.
    rules: Vec<&'a Rule>,
}

/// The engine, and the start word of each first net.
pub fn engine(system: &System, algorithm: &str) -> (Engine, Vec<Word>) {
    let nodes = Nodes::new(system);
    let mut assembler = Assembler::new(&pinned(nodes.layouts.iter().map(|layout| layout.size)));
    assembler.image.shift = SHIFT as u32;
    let meetings = meetings(&mut assembler, &nodes);
    let steps = meetings.iter().map(|meeting| (meeting.tags, meeting.step));
    let machine = DemandMachine {
        dispatch: Dispatch::new(
            &mut assembler,
            nodes.kinds.len() as u64,
            nodes.tag_mask(),
            steps.collect(),
        ),
        erase: erase::helper(&mut assembler, &nodes),
        cut: assembler.step("cut", 2),
        nodes,
    };
    for meeting in &meetings {
        assembler.define(meeting.step, |b, words| machine.meeting(b, meeting, words));
    }
    assembler.set_cold(machine.cut);
    assembler.define(machine.cut, |b, _| {
        b.tick(Safepoint::default());
        b.emit(&[token::CUT.into()]);
        machine.read_next(b);
    });

    let start = assembler.step("start", 1);
    assembler.define(start, |b, reader| {
        b.tick(Safepoint::default());
        b.store(depth(b), 0);
        b.push(&[0.into(), NOTHING.into()]);
        machine.read(b, &Known::any(reader[0].clone()));
    });
    let first_net = |net| machine.nodes.first_net(&mut assembler.image, net);
    let starts = system.nets.iter().map(first_net).collect();
    let names = machine.nodes.names();
    let engine = assembler.finish(algorithm, Schedule::Demand, start, names);
    let shapes = machine.nodes.shapes();
    (Engine { shapes, ..engine }, starts)
}

/// Declares a step for each operator and each word with which it is not stuck.
fn meetings<'a>(assembler: &mut Assembler, nodes: &Nodes<'a>) -> Vec<Meeting<'a>> {
    let (system, mut meetings) = (nodes.system, Vec::new());
    for (operator_tag, &operator) in (0..).zip(&nodes.kinds) {
        let Kind::Output(operator, _) = operator else {
            continue;
        };
        for (tag, &kind) in (0..).zip(&nodes.kinds) {
            let applies = |rule: &&Rule| match (rule.form, kind) {
                (Form::Pair, Kind::Value(value)) => {
                    [[operator, value], [value, operator]].contains(&rule.agents())
                }
                (Form::Merge { port, .. }, Kind::Output(lower, output)) => {
                    rule.agents() == [lower, operator] && port == output
                }
                _ => false,
            };
            let rules: Vec<&Rule> = system.rules.iter().filter(applies).collect();
            let name = match (kind, rules.first()) {
                (Kind::Value(_), Some(rule)) => rule.name.clone(),
                (Kind::Variable(id) | Kind::Output(id, _), _) if !system.agents[id].is_reader() => {
                    let [operator, other] = [operator, id].map(|id| &system.agents[id].name);
                    format!("{operator}-demands-{other}")
                }
                _ => continue,
            };
            let (step, tags) = (assembler.step(name, 2), [operator_tag, tag]);
            meetings.push(Meeting { step, tags, rules });
        }
    }
    meetings
}

impl DemandMachine<'_> {
    fn meeting(&self, b: &mut Builder, meeting: &Meeting, words: &[Expr]) {
        let Nodes {
            system,
            layouts,
            kinds,
            ..
        } = &self.nodes;
        match meeting.tags.map(|tag| kinds[tag as usize]) {
            [Kind::Output(operator, demanded), Kind::Value(_)] => {
                let word = |agent| words[usize::from(agent != operator)].clone();
                let attempts = meeting
                    .rules
                    .iter()
                    .map(|&rule| (rule, rule.agents().map(word)));
                let body = |b: &mut Builder, firing: &mut Firing, large| {
                    self.interact(b, firing, large, demanded);
                };
                let stuck = |b: &mut Builder| self.dispatch.stuck(b, words);
                try_rules(b, system, layouts, attempts, body, stuck);
            }
            [_, Kind::Variable(agent) | Kind::Output(agent, _)] => {
                self.demand(b, agent, meeting, words);
            }
            _ => unreachable!("there is no such meeting"),
        }
    }

    /// Demands an agent's auxiliary output, unless a merge applies.
    fn demand(&self, b: &mut Builder, id: AgentId, meeting: &Meeting, words: &[Expr]) {
        let Nodes {
            system,
            layouts,
            kinds,
            ..
        } = &self.nodes;
        let [operator, output] = [0, 1].map(|at| Known::new(words[at].clone(), meeting.tags[at]));
        let (cell, has_flags) = (address_of(&output.word), has_flags(&system.agents[id]));
        let first = b.load(&cell);
        b.prefetch_around(&cell);
        if has_flags {
            b.when(&first & FIRED, Hint::Even, |b| {
                b.free(&cell, layouts[id].size as u64);
                self.dispatch
                    .meet(b, &operator, &Known::any(&first - FIRED));
            });
        }
        if let Kind::Variable(_) = kinds[meeting.tags[1] as usize] {
            return self.dispatch.stuck(b, words);
        }
        let sides = [output.word.clone(), operator.word.clone()];
        let attempts = meeting.rules.iter().map(|&rule| (rule, sides.clone()));
        let merge =
            |b: &mut Builder, firing: &mut Firing, _| self.merge(b, firing, [&output, &operator]);
        try_rules(b, system, layouts, attempts, merge, |b| {
            let first = b.load(&cell);
            b.tick(Safepoint::default());
            b.push(&words[..1]);
            if has_flags {
                // In a vicious circle, the other output is demanded meanwhile and finds nothing.
                b.when(&first & ORPHAN, Hint::Unlikely, |b| {
                    b.store(&cell, ORPHAN | NOTHING);
                    self.dispatch.meet(b, &output, &Known::any(&first - ORPHAN));
                });
                b.store(&cell, NOTHING);
            }
            self.dispatch.meet(b, &output, &Known::any(first));
        });
    }

    /// Ends a step by giving a word to the operator that waits for it.
    fn give(&self, b: &mut Builder, result: &Known) {
        let operator = b.pop(1).remove(0);
        self.dispatch.meet(b, &Known::any(operator), result);
    }

    /// Ends a step by going on with the reader that has waited least.
    fn read_next(&self, b: &mut Builder) {
        let [place, reader] = &b.pop(2)[..] else {
            unreachable!("two words are popped");
        };
        b.when(reader.equals(NOTHING), Hint::Cold, |b| {
            b.leave(Exit::Done, &[])
        });
        levels::go_to(b, place, |b| {
            let input = b.load(address_of(reader));
            b.jump(self.cut, &[reader.clone(), input]);
        });
        self.read(b, &Known::any(reader.clone()));
    }

    /// Ends a step by going on with a reader.
    fn read(&self, b: &mut Builder, reader: &Known) {
        let input = b.load(address_of(&reader.word));
        self.dispatch.meet(b, reader, &Known::any(input));
    }
}
