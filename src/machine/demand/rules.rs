//! The bodies of directed rules.

use super::nodes::{FIRED, NOTHING, ORPHAN, Wire, has_flags, slot};
use super::{DemandMachine, Known};
use crate::contract::abi::{Exit, token};
use crate::ir::{Builder, Expr, Hint};
use crate::machine::blueprint::{Operand, for_each};
use crate::machine::firing::{Firing, Large, depth};
use crate::machine::layout::tagged;
use crate::net::action::Output;
use crate::net::id::NodeId;
use crate::net::system::{Form, Net, Port, Role, Tree};

/// What a port of the active pair was joined to.
enum Outer {
    /// The output with this word.
    Output(Expr),
    /// The input that is waiting for the rule.
    Demand,
    /// Another input, which will find its new word in this side's cell.
    Holder(usize),
}

/// A word for the holder of a side's output, with the first word that the side's cell had.
struct Bequest {
    side: usize,
    first: Expr,
    word: Expr,
}

/// The nodes of a rule's body, once they are built and joined.
enum Built {
    /// The address of each node, and the words that nothing holds.
    Code(Vec<Expr>, Vec<Expr>),
    /// The same for a large rule.
    Blueprint(Vec<Operand>, Vec<[Operand; 1]>),
}

impl DemandMachine<'_> {
    /// Writes a rule for an active pair, whose operator is demanded at one of its outputs.
    pub fn interact(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        large: Option<Large>,
        demanded: usize,
    ) {
        let (nodes, body) = (&self.nodes, &firing.rule.body);
        let (outer, firsts) = self.take_apart(b, firing, demanded);
        let leads_out: Vec<bool> = outer
            .iter()
            .map(|o| matches!(o, Outer::Output(_)))
            .collect();
        let wires = nodes.wires(body, &leads_out);
        let built = match large {
            Some(large) => self.build_large(b, firing, large, &outer, &wires),
            None => self.build(b, firing, &outer, &wires),
        };
        let known = |b: &mut Builder, port| {
            self.output(body, &outer, port, |node| match &built {
                Built::Code(cells, _) => cells[node].clone(),
                Built::Blueprint(cells, _) => cells[node].get(b),
            })
        };

        let (mut result, mut bequests) = (None, Vec::new());
        for [output, input] in wires {
            if let Some(Port::Interface(index)) = input {
                let known = known(b, output);
                match outer[index as usize] {
                    Outer::Holder(side) => {
                        let (first, word) = (firsts[side].clone(), known.word);
                        bequests.push(Bequest { side, first, word });
                    }
                    _ => result = Some(known),
                }
            }
        }
        self.write(b, firing);
        firing.free_spare(b);
        for Bequest { side, word, .. } in &bequests {
            b.store(firing.cell(*side), word + FIRED);
        }
        let reader = |node| known(b, Some(Port::Principal(node)));
        let readers: Vec<Known> = nodes.readers(body).into_iter().map(reader).collect();
        // Erasing may reach any cell, so it waits until every word is in its place.
        self.erase_orphans(b, firing, &bequests, |b| {
            let erase =
                |b: &mut Builder, word: &Expr| b.call(self.erase, std::slice::from_ref(word));
            match &built {
                Built::Code(_, garbage) => garbage.iter().for_each(|word| erase(b, word)),
                Built::Blueprint(_, garbage) => for_each(b, garbage, |b, [word]| erase(b, &word)),
            }
            match &result {
                Some(result) => self.give(b, result),
                None => self.read_on(b, &readers),
            }
        });
    }

    /// The word at the output of a wire, given how to get a node's address.
    fn output(
        &self,
        body: &Net,
        outer: &[Outer],
        port: Option<Port>,
        address: impl FnOnce(NodeId) -> Expr,
    ) -> Known {
        match port {
            None => Known::any(NOTHING.into()),
            Some(Port::Interface(index)) => match &outer[index as usize] {
                Outer::Output(word) => Known::any(word.clone()),
                _ => unreachable!("a wire starts at an output"),
            },
            Some(port) => {
                let (node, tag) = self.nodes.output(body, port);
                Known::new(tagged(&address(node), tag), tag)
            }
        }
    }

    fn build(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        outer: &[Outer],
        wires: &[Wire],
    ) -> Built {
        let body = &firing.rule.body;
        let cells: Vec<Expr> = body.node_ids().map(|node| firing.build(b, node)).collect();
        let word = |port| {
            self.output(body, outer, port, |node| cells[node].clone())
                .word
        };
        let mut garbage = Vec::new();
        for &[output, input] in wires {
            match input {
                None => garbage.push(word(output)),
                Some(Port::Interface(_)) => {}
                Some(port) => {
                    let (node, slot) = self.nodes.input(body, port);
                    b.store(cells[node].word(slot), word(output));
                }
            }
        }
        Built::Code(cells, garbage)
    }

    fn build_large(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        large: Large,
        outer: &[Outer],
        wires: &[Wire],
    ) -> Built {
        let body = &firing.rule.body;
        let Large {
            mut blueprint,
            nodes: cells,
        } = large;
        let mut garbage = Vec::new();
        for &[output, input] in wires {
            let word = match output {
                None => blueprint.constant(NOTHING),
                Some(Port::Interface(index)) => match &outer[index as usize] {
                    Outer::Output(word) => Operand::holding(b, word),
                    _ => unreachable!("a wire starts at an output"),
                },
                Some(port) => {
                    let (node, tag) = self.nodes.output(body, port);
                    cells[node].tagged(tag)
                }
            };
            match input {
                None => garbage.push([word]),
                Some(Port::Interface(_)) => {}
                Some(port) => {
                    let (node, slot) = self.nodes.input(body, port);
                    blueprint.store(cells[node].word(slot), word);
                }
            }
        }
        blueprint.build(b);
        Built::Blueprint(cells, garbage)
    }

    /// Reads the pair's ports, and gives them with the first word of each cell that must stay.
    fn take_apart(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        demanded: usize,
    ) -> (Vec<Outer>, [Expr; 2]) {
        let mut outer = Vec::new();
        let firsts = [0, 1].map(|side| {
            let agent = &self.nodes.system.agents[firing.rule.sides[side].agent];
            let is_operator = agent.role == Some(Role::Operator);
            let cell = firing.cell(side);
            for port in 0..agent.arity {
                outer.push(
                    match agent.outputs.iter().position(|&output| output == port) {
                        Some(output) if is_operator && output == demanded => Outer::Demand,
                        Some(_) => Outer::Holder(side),
                        None if is_operator || !has_flags(agent) => {
                            Outer::Output(b.load(cell.word(slot(agent, port))))
                        }
                        None => Outer::Output(b.load(&cell) & !ORPHAN),
                    },
                );
            }
            if has_flags(agent) {
                return b.load(cell);
            }
            firing.consume(side);
            NOTHING.into()
        });
        (outer, firsts)
    }

    /// Erases the words that have no holder, and has `finish` end the step. The usual path gets an
    /// ending of its own, so that it does not pay for the calls.
    fn erase_orphans(
        &self,
        b: &mut Builder,
        firing: &Firing,
        bequests: &[Bequest],
        finish: impl Fn(&mut Builder),
    ) {
        let firsts = bequests.iter().map(|bequest| bequest.first.clone());
        if let Some(flags) = firsts.reduce(|all, first| all | first) {
            b.when(flags & ORPHAN, Hint::Unlikely, |b| {
                for Bequest { side, first, word } in bequests {
                    b.when(first & ORPHAN, Hint::Even, |b| {
                        b.free(&firing.cell(*side), firing.layout(*side).size as u64);
                        b.call(self.erase, std::slice::from_ref(word));
                    });
                }
                finish(b);
            });
        }
        finish(b);
    }

    fn write(&self, b: &mut Builder, firing: &mut Firing) {
        match &firing.rule.action.output {
            Some(Output::Abstraction) => {
                b.emit(&[token::LAMBDA.into()]);
                let binders = b.load(depth(b));
                b.store(depth(b), binders + 1);
            }
            Some(Output::Application) => b.emit(&[token::APPLY.into()]),
            Some(Output::Variable(term)) => {
                let (variable, binders) = (firing.evaluate(b, term), b.load(depth(b)));
                let is_bound = (&variable & ((1 << token::SHIFT) - 1)).equals(token::BOUND);
                let is_outside = (&variable >> token::SHIFT).below(binders).equals(0);
                b.when(is_bound & is_outside, Hint::Cold, |b| {
                    b.leave(Exit::Escape, &[])
                });
                b.emit(&[variable]);
            }
            Some(Output::Print(_)) | None => {}
        }
    }

    /// Ends a reader's rule: goes on with the first new reader, or else with one that has waited.
    fn read_on(&self, b: &mut Builder, readers: &[Known]) {
        for reader in readers.iter().skip(1).rev() {
            let binders = b.load(depth(b));
            b.push(&[binders, reader.word.clone()]);
        }
        if let Some(first) = readers.first() {
            return self.read(b, first);
        }
        let waiting = b.pop(2);
        b.when(waiting[1].equals(NOTHING), Hint::Cold, |b| {
            b.leave(Exit::Done, &[])
        });
        b.store(depth(b), &waiting[0]);
        self.read(b, &Known::any(waiting[1].clone()));
    }

    /// Writes a merge. Its second side is the operator that has just demanded the first.
    pub fn merge(&self, b: &mut Builder, firing: &mut Firing, [lower, upper]: [&Known; 2]) {
        let (Form::Merge { kept, .. }, Tree::Node(result)) =
            (firing.rule.form, firing.rule.body.interface[1])
        else {
            unreachable!("a merge results in a node");
        };
        firing.store_data(b, result, &firing.cell(kept));
        let input = b.load(firing.cell(0));
        firing.consume(1 - kept);
        firing.free_spare(b);
        match kept {
            0 => self.give(b, lower),
            _ => self.dispatch.meet(b, upper, &Known::any(input)),
        }
    }
}
