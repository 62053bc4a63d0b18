//! Compiles the body of a directed rule: it takes the active pair apart, and makes a [`BodyDraft`] of what
//! replaces the pair. Merges, which make one operator of two that are stacked, are here too.
//!
//! An active pair is an *operator*, whose principal port is an input, and a *value*. The rule fires because
//! one of the operator's outputs is *demanded*. A *reader* is an operator with no output, which writes the
//! result. A wire is `[output, input]`, with `None` for an end that is erased.

use super::draft::{BodyDraft, BodyNode, DraftOutput, Neighbour, Remnant, leads_out, source};
use super::machine::DemandMachine;
use super::representation::{DirectedWire, NOTHING, ORPHAN, has_flags, slot};
use crate::contract::abi::{Exit, token};
use crate::ir::{Builder, Expr, Hint};
use crate::machine::blueprint::RowOperand;
use crate::machine::firing::{Firing, LargeBody, depth};
use crate::machine::layout::{KnownWord, address_of};
use crate::net::action::ActionOutput;
use crate::net::id::AgentId;
use crate::net::system::{Net, Port, Role, RuleForm, Tree};

impl DemandMachine<'_> {
    /// Ends the step of a rule that has fired. `demanded` says which of the operator's outputs is demanded.
    pub fn interact(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        large: Option<LargeBody>,
        demanded: usize,
    ) {
        let mut neighbours = Vec::new();
        for (agent, word) in firing.rule.agents().into_iter().zip(firing.words.clone()) {
            neighbours.extend(self.take_apart(b, firing, agent, &word, demanded));
        }
        let wires = self.repr.wires(&firing.rule.body, &leads_out(&neighbours));
        let (draft, garbage) = match large {
            Some(large) => self.build_large(b, firing, large, &neighbours, &wires),
            None => (self.draft(b, firing, &neighbours, &wires), Vec::new()),
        };
        self.write_token(b, firing);
        self.try_fusing(b, firing, &draft);
        self.materialise(b, firing, &draft, &garbage);
    }

    /// Loads the ports of one node of an active pair, and returns what each auxiliary port was joined to.
    /// The node's cell becomes spare, for the step to reuse or free. But a node with two outputs leaves its
    /// cell as a [`Remnant`], for whatever holds the other output.
    pub fn take_apart(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        id: AgentId,
        word: &Expr,
        demanded: usize,
    ) -> Vec<Neighbour> {
        let (agent, size) = (&self.repr.system.agents[id], self.repr.layouts[id].size);
        let (cell, is_operator) = (address_of(word), agent.role == Some(Role::Operator));
        let first = has_flags(agent).then(|| b.load(&cell));
        if first.is_none() {
            firing.spare(cell.clone(), size);
        }
        let neighbour = |port| match (
            agent.outputs.iter().position(|&output| output == port),
            &first,
        ) {
            (Some(output), _) if is_operator && output == demanded => Neighbour::Demand,
            (Some(_), first) => Neighbour::Holder(Remnant {
                cell: cell.clone(),
                size,
                first: first.clone().expect("an agent with two outputs has flags"),
            }),
            // A value with two outputs has one input, which shares the first word with the flags.
            (None, Some(first)) if !is_operator => {
                Neighbour::Output(DraftOutput::Word(first & !ORPHAN))
            }
            (None, _) => Neighbour::Output(DraftOutput::Word(b.load(cell.word(slot(agent, port))))),
        };
        (0..agent.arity).map(neighbour).collect()
    }

    /// The draft of a small rule's body.
    fn draft(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        neighbours: &[Neighbour],
        wires: &[DirectedWire],
    ) -> BodyDraft {
        let body = &firing.rule.body;
        let own = |port| {
            let (node, tag) = self.repr.output(body, port);
            DraftOutput::Node(node, tag)
        };
        let mut draft = BodyDraft::default();
        for node in body.node_ids() {
            let agent = body.agent(node);
            let data = body
                .data(node)
                .iter()
                .map(|datum| firing.evaluate(b, datum))
                .collect();
            let inputs = vec![DraftOutput::Word(NOTHING.into()); self.repr.layouts[agent].ports];
            draft.nodes.push(Some(BodyNode {
                agent,
                data,
                inputs,
            }));
        }
        for &[output, input] in wires {
            match input {
                None => draft.garbage.push(source(output, neighbours, own)),
                Some(Port::Interface(_)) => {}
                Some(port) => {
                    let (node, slot) = self.repr.input(body, port);
                    let node = draft.nodes[node].as_mut().expect("none is gone yet");
                    node.inputs[slot] = source(output, neighbours, own);
                }
            }
        }
        self.join(&mut draft, body, wires, neighbours, own);
        draft
    }

    /// Builds a large rule's nodes from its [blueprint](crate::machine::blueprint), a table of cells and
    /// stores. Returns a draft, with no nodes, of what is left to do, and a row for each word that is to be
    /// erased.
    fn build_large(
        &self,
        b: &mut Builder,
        firing: &Firing,
        large: LargeBody,
        neighbours: &[Neighbour],
        wires: &[DirectedWire],
    ) -> (BodyDraft, Vec<[RowOperand; 1]>) {
        let body = &firing.rule.body;
        let LargeBody {
            mut blueprint,
            nodes: cells,
        } = large;
        let own = |port| {
            let (node, tag) = self.repr.output(body, port);
            cells[node].tagged(tag)
        };
        let mut garbage = Vec::new();
        for &[output, input] in wires {
            let word = match output {
                None => blueprint.constant(NOTHING),
                Some(Port::Interface(index)) => match &neighbours[index as usize] {
                    Neighbour::Output(DraftOutput::Word(word)) => RowOperand::holding(b, word),
                    _ => unreachable!("a wire starts at an output"),
                },
                Some(port) => own(port),
            };
            match input {
                None => garbage.push([word]),
                Some(Port::Interface(_)) => {}
                Some(port) => {
                    let (node, slot) = self.repr.input(body, port);
                    blueprint.store(cells[node].word(slot), word);
                }
            }
        }
        blueprint.build(b);
        let mut draft = BodyDraft::default();
        self.join(&mut draft, body, wires, neighbours, |port| {
            DraftOutput::Word(own(port).get(b))
        });
        (draft, garbage)
    }

    /// Adds to a draft what leads out of a rule's body: the connections to the active pair's outputs, and
    /// the new readers.
    fn join(
        &self,
        draft: &mut BodyDraft,
        body: &Net,
        wires: &[DirectedWire],
        neighbours: &[Neighbour],
        mut own: impl FnMut(Port) -> DraftOutput,
    ) {
        draft.join_outwards(wires, neighbours, &mut own);
        let readers = self.repr.readers(body).into_iter();
        draft.readers = readers.map(|node| own(Port::Principal(node))).collect();
    }

    /// Emits the token of a reader's `write` statement, if the rule has one.
    fn write_token(&self, b: &mut Builder, firing: &mut Firing) {
        match &firing.rule.action.output {
            Some(ActionOutput::Abstraction) => {
                b.emit(&[token::LAMBDA.into()]);
                let binders = b.load(depth(b));
                b.store(depth(b), binders + 1);
            }
            Some(ActionOutput::Application) => b.emit(&[token::APPLY.into()]),
            Some(ActionOutput::Variable(term)) => {
                let (variable, binders) = (firing.evaluate(b, term), b.load(depth(b)));
                // A faulty system can bring a variable out of its abstraction, and that is no term.
                // The variable is a token: its kind is in the low bits, below its binder's de Bruijn level.
                let is_bound = (&variable & ((1 << token::SHIFT) - 1)).equals(token::BOUND);
                let is_outside = (&variable >> token::SHIFT).below(binders).equals(0);
                b.when(is_bound & is_outside, Hint::Cold, |b| {
                    b.leave(Exit::Escape, &[])
                });
                b.emit(&[variable]);
            }
            Some(ActionOutput::Print(_)) | None => {}
        }
    }

    /// Ends the step of a merge that has fired. The operator `upper` has just demanded an output of
    /// `lower`. One of the two keeps its cell and gets new data, and the other is freed. `lower` is side 0 of
    /// the rule, and `upper` is side 1.
    pub fn merge(&self, b: &mut Builder, firing: &mut Firing, [lower, upper]: [&KnownWord; 2]) {
        let (RuleForm::Merge { kept, .. }, Tree::Node(result)) =
            (firing.rule.form, firing.rule.body.interface[1])
        else {
            unreachable!("a merge results in a node");
        };
        firing.store_data(b, result, &firing.cell(kept));
        let input = b.load(firing.cell(0));
        firing.consume(1 - kept);
        firing.free_spare(b);
        match kept {
            0 => self.return_result(b, lower),
            _ => self.dispatch.meet(b, upper, &KnownWord::any(&input)),
        }
    }
}
