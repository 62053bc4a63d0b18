//! The eraser of a directed system: one helper that takes a word which no input holds any more, and frees
//! whatever only that word leads to.
//!
//! The eraser's rules follow from the agents' declarations, so none is written. The helper traverses the
//! garbage depth first and needs no stack. A dead cell with inputs left to erase waits in a list, which is
//! threaded through the cells' first words. Each **link** of that list is a word with a tag of its own,
//! which gives the cell's agent and the next *slot*, the index of an input in the cell.
//!
//! A node with two outputs has two flags in its first word. [`FIRED`] says that the node has been consumed,
//! and that the rest of the word is what its other output stands for. [`ORPHAN`] says that an auxiliary
//! output has been erased.
//!
//! Garbage that holds itself is never reached this way. The runtime's collector frees that.

use super::representation::{FIRED, NOTHING, ORPHAN, Representation, TagKind, has_flags};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint};
use crate::machine::layout::{address_of, tagged};
use crate::net::id::AgentId;

/// The helper's variables, while it is being emitted.
struct Eraser<'a> {
    repr: &'a Representation<'a>,
    /// The agent and the slot that each link's tag stands for. These tags follow all the others.
    links: Vec<(AgentId, usize)>,
    /// The word to erase next, or [`NOTHING`] to go on with the list.
    word: Expr,
    /// The cell of the word that is being erased.
    cell: Expr,
    /// The first link of the list, or [`NOTHING`] if the list is empty.
    waiting: Expr,
}

/// Defines the helper. Its parameter is a word that no input holds any more.
pub fn helper(assembler: &mut Assembler, repr: &Representation) -> FunctionId {
    let helper = assembler.helper("erase", 1);
    let has_role = |&(id, _): &(AgentId, _)| repr.system.agents[id].role.is_some();
    let layouts = repr.system.agent_ids().zip(&repr.layouts).filter(has_role);
    let links = layouts.flat_map(|(id, layout)| (1..layout.ports).map(move |slot| (id, slot)));
    assembler.define(helper, |b, params| {
        let eraser = Eraser {
            repr,
            links: links.collect(),
            word: b.copy(&params[0]),
            cell: b.local(),
            waiting: b.copy(NOTHING),
        };
        b.repeat(|b| eraser.round(b));
        b.end();
    });
    helper
}

impl Eraser<'_> {
    /// One round of the loop, which handles one word or link.
    fn round(&self, b: &mut Builder) {
        b.when(self.word.equals(NOTHING), Hint::Even, |b| {
            b.break_if(self.waiting.equals(NOTHING));
            b.set(&self.word, &self.waiting);
        });
        let tag = b.copy(self.repr.tag_of(&self.word));
        b.set(&self.cell, address_of(&self.word));
        b.set(&self.word, NOTHING);
        let kinds = &self.repr.kinds;
        let tags = (0..kinds.len() + self.links.len()).map(|tag| vec![tag as u64]);
        b.switch(tag, tags.collect(), |b, case| match case {
            Some(tag) if tag < kinds.len() => self.output(b, kinds[tag]),
            Some(tag) => self.next_input(b, self.links[tag - kinds.len()]),
            None => {}
        });
    }

    fn free(&self, b: &mut Builder, agent: AgentId) {
        b.free(&self.cell, self.repr.layouts[agent].size as u64);
    }

    /// Erases an output of this kind. A cell with two outputs is freed only when both are gone.
    fn output(&self, b: &mut Builder, kind: TagKind) {
        let (TagKind::Value(agent) | TagKind::Variable(agent) | TagKind::Output(agent, _)) = kind
        else {
            return;
        };
        if self.repr.layouts[agent].size == 0 {
            return;
        }
        let first = b.load(&self.cell);
        if !has_flags(&self.repr.system.agents[agent]) {
            return self.dismantle(b, agent, first);
        }
        let dismantle = |b: &mut Builder| self.dismantle(b, agent, &first & !ORPHAN);
        // A value, such as an abstraction, has its one input erased at once. If an input still holds its
        // variable, the cell stays, as an indirection to nothing.
        if let TagKind::Value(_) = kind {
            return b.branch(&first & ORPHAN, Hint::Even, dismantle, |b| {
                b.store(&self.cell, FIRED | NOTHING);
                b.set(&self.word, &first);
            });
        }
        // An auxiliary output. If the node has fired, erase what it forwards to. If its other output is gone
        // too, erase its inputs. Otherwise only mark it.
        let take = |b: &mut Builder| {
            self.free(b, agent);
            b.set(&self.word, &first - FIRED);
        };
        b.branch(&first & FIRED, Hint::Even, take, |b| {
            let orphan = |b: &mut Builder| b.store(&self.cell, &first | ORPHAN);
            b.branch(&first & ORPHAN, Hint::Even, dismantle, orphan);
        });
    }

    /// Starts to erase the inputs of a cell that nothing holds. `first` is the word in its first slot.
    fn dismantle(&self, b: &mut Builder, agent: AgentId, first: Expr) {
        if self.repr.layouts[agent].ports > 0 {
            b.set(&self.word, first);
        }
        match self.link(agent, 1) {
            Some(link) => {
                b.store(&self.cell, &self.waiting);
                b.set(&self.waiting, link);
            }
            None => self.free(b, agent),
        }
    }

    /// Goes on with a slot of the first cell in the list, and frees the cell if that slot is its last.
    fn next_input(&self, b: &mut Builder, (agent, slot): (AgentId, usize)) {
        let input = b.load(self.cell.word(slot));
        b.set(&self.word, input);
        match self.link(agent, slot + 1) {
            Some(link) => b.set(&self.waiting, link),
            None => {
                let others = b.load(&self.cell);
                b.set(&self.waiting, others);
                self.free(b, agent);
            }
        }
    }

    /// The link to the current cell and this slot, if the agent has such a slot.
    fn link(&self, agent: AgentId, slot: usize) -> Option<Expr> {
        let index = self.links.binary_search(&(agent, slot)).ok()?;
        Some(tagged(&self.cell, (self.repr.kinds.len() + index) as u64))
    }
}
