//! The bodies of directed rules.

use super::draft::{Draft, Node, Outer, Remnant, Source, leads_out, source};
use super::nodes::{FIRED, Kind, NOTHING, ORPHAN, Wire, has_flags, slot};
use super::{DemandMachine, Known};
use crate::contract::abi::{Exit, token};
use crate::ir::levels;
use crate::ir::{Builder, Expr, Hint};
use crate::machine::blueprint::{Operand, for_each};
use crate::machine::firing::{Firing, Large, depth};
use crate::machine::layout::{address_of, tagged};
use crate::net::action::Output;
use crate::net::id::AgentId;
use crate::net::system::{Form, Net, Port, Role, Tree};

impl DemandMachine<'_> {
    /// Writes a rule for an active pair, whose operator is demanded at one of its outputs.
    pub fn interact(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        large: Option<Large>,
        demanded: usize,
    ) {
        let mut outer = Vec::new();
        for (agent, word) in firing.rule.agents().into_iter().zip(firing.words.clone()) {
            outer.extend(self.take_apart(b, firing, agent, &word, demanded));
        }
        let wires = self.nodes.wires(&firing.rule.body, &leads_out(&outer));
        let (draft, garbage) = match large {
            Some(large) => self.build_large(b, firing, large, &outer, &wires),
            None => (self.draft(b, firing, &outer, &wires), Vec::new()),
        };
        self.write(b, firing);
        self.try_fusing(b, firing, &draft);
        self.commit(b, firing, &draft, &garbage);
    }

    /// Reads the ports of one agent of a pair, and gives up its cell unless that must stay.
    pub fn take_apart(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        id: AgentId,
        word: &Expr,
        demanded: usize,
    ) -> Vec<Outer> {
        let (agent, size) = (&self.nodes.system.agents[id], self.nodes.layouts[id].size);
        let (cell, is_operator) = (address_of(word), agent.role == Some(Role::Operator));
        let first = has_flags(agent).then(|| b.load(&cell));
        if first.is_none() {
            firing.spare(cell.clone(), size);
        }
        let outer = |port| match (
            agent.outputs.iter().position(|&output| output == port),
            &first,
        ) {
            (Some(output), _) if is_operator && output == demanded => Outer::Demand,
            (Some(_), first) => Outer::Holder(Remnant {
                cell: cell.clone(),
                size,
                first: first.clone().expect("an agent with two outputs has flags"),
            }),
            (None, Some(first)) if !is_operator => Outer::Output(Source::Word(first & !ORPHAN)),
            (None, _) => Outer::Output(Source::Word(b.load(cell.word(slot(agent, port))))),
        };
        (0..agent.arity).map(outer).collect()
    }

    fn draft(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        outer: &[Outer],
        wires: &[Wire],
    ) -> Draft {
        let body = &firing.rule.body;
        let own = |port| {
            let (node, tag) = self.nodes.output(body, port);
            Source::Node(node.index(), tag)
        };
        let mut draft = Draft::default();
        for node in body.node_ids() {
            let agent = body.agent(node);
            let data = body
                .data(node)
                .iter()
                .map(|datum| firing.evaluate(b, datum))
                .collect();
            let inputs = vec![Source::Word(NOTHING.into()); self.nodes.layouts[agent].ports];
            draft.nodes.push(Some(Node {
                agent,
                data,
                inputs,
            }));
        }
        for &[output, input] in wires {
            match input {
                None => draft.garbage.push(source(output, outer, own)),
                Some(Port::Interface(_)) => {}
                Some(port) => {
                    let (node, slot) = self.nodes.input(body, port);
                    let node = draft.nodes[node.index()]
                        .as_mut()
                        .expect("none is gone yet");
                    node.inputs[slot] = source(output, outer, own);
                }
            }
        }
        self.join(&mut draft, body, wires, outer, own);
        draft
    }

    /// Builds the nodes from a blueprint, and gives what is left to do with the words that nothing holds.
    fn build_large(
        &self,
        b: &mut Builder,
        firing: &Firing,
        large: Large,
        outer: &[Outer],
        wires: &[Wire],
    ) -> (Draft, Vec<[Operand; 1]>) {
        let body = &firing.rule.body;
        let Large {
            mut blueprint,
            nodes: cells,
        } = large;
        let own = |port| {
            let (node, tag) = self.nodes.output(body, port);
            cells[node].tagged(tag)
        };
        let mut garbage = Vec::new();
        for &[output, input] in wires {
            let word = match output {
                None => blueprint.constant(NOTHING),
                Some(Port::Interface(index)) => match &outer[index as usize] {
                    Outer::Output(Source::Word(word)) => Operand::holding(b, word),
                    _ => unreachable!("a wire starts at an output"),
                },
                Some(port) => own(port),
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
        let mut draft = Draft::default();
        self.join(&mut draft, body, wires, outer, |port| {
            Source::Word(own(port).get(b))
        });
        (draft, garbage)
    }

    /// Gives a draft what leads out of a rule's body: the wires to the pair's ports, and the new readers.
    fn join(
        &self,
        draft: &mut Draft,
        body: &Net,
        wires: &[Wire],
        outer: &[Outer],
        mut own: impl FnMut(Port) -> Source,
    ) {
        draft.join_outwards(wires, outer, &mut own);
        let readers = self.nodes.readers(body).into_iter();
        draft.readers = readers.map(|node| own(Port::Principal(node))).collect();
    }

    /// Ends a step by giving cells to a draft. `garbage` is that of a large rule.
    pub fn commit(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        draft: &Draft,
        garbage: &[[Operand; 1]],
    ) {
        let layouts = &self.nodes.layouts;
        let mut place = |node: &Node| match layouts[node.agent].size {
            0 => node.data.first().cloned().unwrap_or(Expr::Const(0)),
            size => firing.allocate(b, size),
        };
        let cells: Vec<Option<Expr>> = draft
            .nodes
            .iter()
            .map(|node| node.as_ref().map(&mut place))
            .collect();
        let built = |at: usize| draft.nodes[at].as_ref().zip(cells[at].as_ref());
        let known = |source: &Source| match *source {
            Source::Word(ref word) => Known::any(word.clone()),
            Source::Node(at, tag) => {
                let (node, cell) = built(at).expect("nothing holds a node that is gone");
                let label = node
                    .data
                    .first()
                    .filter(|_| layouts[node.agent].is_labelled);
                Known::new(
                    tagged(cell, tag) + label.cloned().unwrap_or(Expr::Const(0)),
                    tag,
                )
            }
        };
        // A result that is a new operator's output is demanded at once, so its first input is stale.
        let demanded = match draft.result {
            Some(Source::Node(at, tag)) if self.is_simply_demanded(tag) => Some(at),
            _ => None,
        };
        for (at, (node, cell)) in (0..cells.len()).filter_map(|at| Some((at, built(at)?))) {
            let (layout, flags) = (
                layouts[node.agent],
                has_flags(&self.nodes.system.agents[node.agent]),
            );
            let data = node
                .data
                .iter()
                .filter(|_| layout.size > layout.ports)
                .cloned();
            for (slot, word) in node
                .inputs
                .iter()
                .map(|input| known(input).word)
                .chain(data)
                .enumerate()
            {
                match (slot, demanded) {
                    (0, Some(operator)) if operator == at && flags => b.store(cell, NOTHING),
                    (0, Some(operator)) if operator == at => {}
                    _ => b.store(cell.word(slot), word),
                }
            }
        }
        firing.free_spare(b);
        let bequests: Vec<_> = draft
            .bequests
            .iter()
            .map(|(remnant, source)| (remnant, known(source).word))
            .collect();
        for (remnant, word) in &bequests {
            b.store(&remnant.cell, word + FIRED);
        }
        // Erasing may reach any cell, so it waits until every word is in its place.
        self.erase_orphans(b, &bequests, |b| {
            draft
                .garbage
                .iter()
                .for_each(|source| b.call(self.erase, &[known(source).word]));
            for_each(b, garbage, |b, [word]| b.call(self.erase, &[word]));
            match (&draft.result, demanded.and_then(built)) {
                (Some(result), Some((node, _))) => {
                    self.dispatch
                        .meet(b, &known(result), &known(&node.inputs[0]))
                }
                (Some(result), None) => self.give(b, &known(result)),
                (None, _) => self.read_on(b, &Vec::from_iter(draft.readers.iter().map(known))),
            }
        });
    }

    /// Whether a tag is that of an operator's output which merges with nothing.
    fn is_simply_demanded(&self, tag: u64) -> bool {
        let Kind::Output(agent, _) = self.nodes.kinds[tag as usize] else {
            return false;
        };
        let mut rules = self.nodes.system.rules.iter();
        !rules.any(|rule| rule.form != Form::Pair && rule.agents()[0] == agent)
    }

    /// Erases the words that have no holder, and has `finish` end the step. The usual path gets an
    /// ending of its own, so that it does not pay for the calls.
    fn erase_orphans(
        &self,
        b: &mut Builder,
        bequests: &[(&Remnant, Expr)],
        finish: impl Fn(&mut Builder),
    ) {
        let firsts = bequests.iter().map(|(remnant, _)| remnant.first.clone());
        if let Some(flags) = firsts.reduce(|all, first| all | first) {
            b.when(flags & ORPHAN, Hint::Unlikely, |b| {
                for (remnant, word) in bequests {
                    b.when(&remnant.first & ORPHAN, Hint::Even, |b| {
                        b.free(&remnant.cell, remnant.size as u64);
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
            let place = levels::of_argument(b);
            b.push(&[place, reader.word.clone()]);
        }
        match readers.first() {
            Some(first) => self.read(b, first),
            None => self.read_next(b),
        }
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
