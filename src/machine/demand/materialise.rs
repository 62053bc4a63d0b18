//! The end of a rule's step on the demand machine: it gives cells to the virtual nodes of a [`BodyDraft`],
//! turns the remnants into indirections, erases the garbage, and goes on with the result.
//!
//! A *remnant* is the cell of a consumed node that had two outputs. The input that holds its other output
//! finds the new word there, marked [`FIRED`], unless [`ORPHAN`] says that this holder has been erased. An
//! *operator* is an agent whose principal port is an input, and a *reader* is one that writes the result.

use index_vec::IndexVec;

use super::draft::{BodyDraft, BodyNode, DraftOutput, Remnant};
use super::machine::DemandMachine;
use super::representation::{FIRED, NOTHING, ORPHAN, TagKind, has_flags};
use crate::ir::{Builder, Expr, Hint, levels};
use crate::machine::blueprint::{RowOperand, for_each};
use crate::machine::firing::Firing;
use crate::machine::layout::{KnownWord, tagged};
use crate::net::id::NodeId;
use crate::net::system::RuleForm;

impl DemandMachine<'_> {
    /// Ends a step by building a draft. `garbage` has the words that a large rule erases, beside the
    /// draft's own.
    pub fn materialise(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        draft: &BodyDraft,
        garbage: &[[RowOperand; 1]],
    ) {
        let layouts = &self.repr.layouts;
        // A node's payload: the address of its cell, or without a cell its one datum or 0.
        let mut place = |node: &BodyNode| match layouts[node.agent].size {
            0 => node.data.first().cloned().unwrap_or(Expr::Const(0)),
            size => firing.allocate(b, size),
        };
        let cells: IndexVec<NodeId, Option<Expr>> = draft
            .nodes
            .iter()
            .map(|node| node.as_ref().map(&mut place))
            .collect();
        let built = |id: NodeId| draft.nodes[id].as_ref().zip(cells[id].as_ref());
        let known = |source: &DraftOutput| match *source {
            DraftOutput::Word(ref word) => KnownWord::any(word),
            DraftOutput::Node(id, tag) => {
                let (node, cell) = built(id).expect("nothing holds a node that is gone");
                let label = node
                    .data
                    .first()
                    .filter(|_| layouts[node.agent].is_labelled);
                KnownWord::new(
                    tagged(cell, tag) + label.cloned().unwrap_or(Expr::Const(0)),
                    tag,
                )
            }
        };
        // If the result is the output of a new operator, the waiting operator would demand it at once. So the
        // waiting operator stays on the stack. The new operator goes straight to the step for its first
        // input, which is therefore never stored in its cell.
        let demanded = match draft.result {
            Some(DraftOutput::Node(id, tag)) if self.is_output_without_merge(tag) => Some(id),
            _ => None,
        };
        for (id, (node, cell)) in cells.indices().filter_map(|id| Some((id, built(id)?))) {
            let (layout, flags) = (
                layouts[node.agent],
                has_flags(&self.repr.system.agents[node.agent]),
            );
            // A label, or the datum of a node with no cell, lies in the word and is not stored.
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
                    // The first word also holds the flags, so those must still be cleared.
                    (0, Some(operator)) if operator == id && flags => b.store(cell, NOTHING),
                    (0, Some(operator)) if operator == id => {}
                    _ => b.store(cell.word(slot), word),
                }
            }
        }
        firing.free_spare(b);
        let forwards: Vec<_> = draft
            .forwards
            .iter()
            .map(|(remnant, source)| (remnant, known(source).word))
            .collect();
        for (remnant, word) in &forwards {
            b.store(&remnant.cell, word + FIRED);
        }
        // Erasing may reach any cell, so it waits until every word is in its place.
        self.erase_orphans(b, &forwards, |b| {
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
                (Some(result), None) => self.return_result(b, &known(result)),
                (None, _) => self.read_on(b, &Vec::from_iter(draft.readers.iter().map(known))),
            }
        });
    }

    /// Whether a tag is that of an operator's output, and no merge (a rule for two stacked operators) could
    /// apply when that output is demanded.
    fn is_output_without_merge(&self, tag: u64) -> bool {
        let TagKind::Output(agent, _) = self.repr.kinds[tag as usize] else {
            return false;
        };
        let mut rules = self.repr.system.rules.iter();
        !rules.any(|rule| rule.form != RuleForm::Pair && rule.agents()[0] == agent)
    }

    /// Frees each remnant whose holder has been erased, erases the word that it forwards to, and has
    /// `finish` end the step. The usual path has no such remnant. That path gets its own copy of the code of
    /// `finish`, so that it does not pay for the calls.
    fn erase_orphans(
        &self,
        b: &mut Builder,
        forwards: &[(&Remnant, Expr)],
        finish: impl Fn(&mut Builder),
    ) {
        let firsts = forwards.iter().map(|(remnant, _)| remnant.first.clone());
        if let Some(flags) = firsts.reduce(|all, first| all | first) {
            b.when(flags & ORPHAN, Hint::Unlikely, |b| {
                for (remnant, word) in forwards {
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

    /// Ends a reader's rule: goes on with the first new reader, or else with one that has waited.
    fn read_on(&self, b: &mut Builder, readers: &[KnownWord]) {
        for reader in readers.iter().skip(1).rev() {
            let place = levels::of_argument(b);
            b.push(&[place, reader.word.clone()]);
        }
        match readers.first() {
            Some(first) => self.read(b, first),
            None => self.read_next(b),
        }
    }
}
