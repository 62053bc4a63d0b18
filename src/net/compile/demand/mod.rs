//! The machine for directed systems, which reduces only the active pair that the result needs.
//!
//! Each step has two words: an operator's demanded output, and what is on its principal port. If
//! that is another operator's output, the first waits on the stack and the other is demanded. If it
//! is a value, their rule fires, and gives its result to the operator on top of the stack. Under
//! the operators lie the readers that wait, each with its number of binders.

mod erase;
mod nodes;
mod rules;

use super::firing::{Firing, depth, try_rules};
use super::layout::{address_of, pinned, tag_of};
use crate::abi::Exit;
use crate::abi::net::SHIFT;
use crate::ir::{Assembler, Builder, Engine, Event, Expr, FunctionId, Hint, Schedule, Word};
use crate::net::system::{AgentId, Form, Rule, System};
use nodes::{FIRED, Kind, NOTHING, Nodes, ORPHAN, has_flags};

/// A word, with its tag if that is known.
struct Known {
    word: Expr,
    tag: Option<u64>,
}

impl Known {
    fn new(word: Expr, tag: u64) -> Self {
        let tag = Some(tag);
        Self { word, tag }
    }

    fn any(word: Expr) -> Self {
        Self { word, tag: None }
    }
}

struct Machine<'a> {
    nodes: Nodes<'a>,
    /// The steps, by the tag of the word and then that of the operator.
    table: usize,
    stuck: FunctionId,
    erase: FunctionId,
}

/// The engine, and the start word of each first net.
pub fn engine(system: &System, algorithm: &str) -> (Engine, Vec<Word>) {
    let nodes = Nodes::new(system);
    let mut assembler = Assembler::new(&pinned(nodes.layouts.iter().map(|layout| layout.size)));
    assembler.image.shift = SHIFT as u32;
    let machine = Machine {
        table: assembler.table(),
        stuck: assembler.step("stuck", 2),
        erase: erase::helper(&mut assembler, &nodes),
        nodes,
    };
    assembler.define(machine.stuck, |b, words| {
        b.leave(Exit::Stuck, &[tag_of(&words[0]), tag_of(&words[1])]);
    });
    let tags = 0..machine.nodes.kinds.len() as u64;
    let steps = tags
        .flat_map(|tag| machine.steps(&mut assembler, tag))
        .collect();
    assembler.fill(machine.table, steps);

    let start = assembler.step("start", 1);
    assembler.define(start, |b, reader| {
        b.tick(Event::default());
        b.store(depth(b), 0);
        b.push(&[0.into(), NOTHING.into()]);
        let input = b.load(address_of(&reader[0]));
        machine.meet(b, &Known::any(reader[0].clone()), &Known::any(input));
    });
    let first_net = |net| machine.nodes.first_net(&mut assembler.image, net);
    let starts = system.nets.iter().map(first_net).collect();
    let names = machine.nodes.names();
    (
        assembler.finish(algorithm, Schedule::Demand, start, names),
        starts,
    )
}

impl Machine<'_> {
    fn stride(&self) -> u64 {
        self.nodes.kinds.len().next_power_of_two() as u64
    }

    /// Ends a step by going to the one for an operator and the word on its principal port.
    fn meet(&self, b: &mut Builder, operator: &Known, input: &Known) {
        let tag = |known: &Known| known.tag.map_or(tag_of(&known.word), Expr::Const);
        let words = [operator.word.clone(), input.word.clone()];
        b.dispatch(
            self.table,
            tag(input) * self.stride() + tag(operator),
            &words,
        );
    }

    /// Ends a step by giving a word to the operator that waits for it.
    fn give(&self, b: &mut Builder, result: &Known) {
        let operator = b.pop(1).remove(0);
        self.meet(b, &Known::any(operator), result);
    }

    /// For each operator's tag, the step at which it meets a word with this tag.
    fn steps(&self, assembler: &mut Assembler, tag: u64) -> Vec<FunctionId> {
        let kind = self.nodes.kinds[tag as usize];
        let usual = match kind {
            Kind::Nothing | Kind::Value(_) => self.stuck,
            Kind::Variable(agent) | Kind::Output(agent, _) => {
                self.demand(assembler, agent, tag, &[])
            }
        };
        let mut steps = vec![usual; self.stride() as usize];
        for (step, &operator) in steps.iter_mut().zip(&self.nodes.kinds) {
            let Kind::Output(operator, demanded) = operator else {
                continue;
            };
            let applies = |rule: &&Rule| match (rule.form, kind) {
                (Form::Pair, Kind::Value(value)) => {
                    [[operator, value], [value, operator]].contains(&rule.agents())
                }
                (Form::Merge { port, .. }, Kind::Output(lower, output)) => {
                    rule.agents() == [lower, operator] && port == output
                }
                _ => false,
            };
            let rules: Vec<&Rule> = self.nodes.system.rules.iter().filter(applies).collect();
            *step = match kind {
                _ if rules.is_empty() => usual,
                Kind::Output(lower, _) => self.demand(assembler, lower, tag, &rules),
                _ => self.pair(assembler, operator, demanded, &rules),
            };
        }
        steps
    }

    /// The step for the rules of an operator and a value.
    fn pair(
        &self,
        assembler: &mut Assembler,
        operator: AgentId,
        demanded: usize,
        rules: &[&Rule],
    ) -> FunctionId {
        let step = assembler.step(&rules[0].name, 2);
        assembler.define(step, |b, words| {
            let word = |agent| words[usize::from(agent != operator)].clone();
            let attempts = rules.iter().map(|&rule| (rule, rule.agents().map(word)));
            let body = |b: &mut Builder, firing: &mut Firing| self.interact(b, firing, demanded);
            if try_rules(b, self.nodes.system, &self.nodes.layouts, attempts, body) {
                b.jump(self.stuck, words);
            }
        });
        step
    }

    /// The step that demands an auxiliary output, unless one of the `merges` applies.
    fn demand(
        &self,
        assembler: &mut Assembler,
        id: AgentId,
        tag: u64,
        merges: &[&Rule],
    ) -> FunctionId {
        let Nodes {
            system,
            layouts,
            kinds,
        } = &self.nodes;
        let agent = &system.agents[id];
        let step = assembler.step(format!("demand-{}", agent.name), 2);
        assembler.define(step, |b, words| {
            let cell = address_of(&words[1]);
            let mut first = b.load(&cell);
            if has_flags(agent) {
                b.when(&first & FIRED, Hint::Even, |b| {
                    b.free(&cell, layouts[id].size as u64);
                    self.meet(
                        b,
                        &Known::any(words[0].clone()),
                        &Known::any(&first - FIRED),
                    );
                });
            }
            if let Kind::Variable(_) = kinds[tag as usize] {
                return b.jump(self.stuck, words);
            }
            let attempts = merges
                .iter()
                .map(|&rule| (rule, [words[1].clone(), words[0].clone()]));
            if !try_rules(b, system, layouts, attempts, |b, firing| {
                self.merge(b, firing)
            }) {
                return;
            }
            b.tick(Event::default());
            b.push(&words[..1]);
            if has_flags(agent) {
                // In a vicious circle, the other output is demanded meanwhile and finds nothing.
                b.store(&cell, &first & ORPHAN);
                first = first & !ORPHAN;
            }
            self.meet(b, &Known::new(words[1].clone(), tag), &Known::any(first));
        });
        step
    }
}
