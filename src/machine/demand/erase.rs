//! The rules of the eraser, which follow from the declarations: one helper that frees garbage.
//!
//! A dead cell with several inputs waits in a list, linked through the cells' first words. Each
//! link is a word with a tag of its own, which says whose cell it is and which input is next.

use super::nodes::{FIRED, Kind, NOTHING, Nodes, ORPHAN, has_flags};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint};
use crate::machine::layout::{address_of, tagged};
use crate::net::id::AgentId;

struct Eraser<'a> {
    nodes: &'a Nodes<'a>,
    /// The agents and inputs that the links' tags stand for. They come after all other tags.
    links: Vec<(AgentId, usize)>,
    /// What is erased next.
    word: Expr,
    /// The cell of the word that is being erased.
    cell: Expr,
    waiting: Expr,
}

/// The helper that takes a word which no input holds any more.
pub fn helper(assembler: &mut Assembler, nodes: &Nodes) -> FunctionId {
    let helper = assembler.helper("erase", 1);
    let has_role = |&(id, _): &(AgentId, _)| nodes.system.agents[id].role.is_some();
    let layouts = nodes
        .system
        .agent_ids()
        .zip(&nodes.layouts)
        .filter(has_role);
    let links = layouts.flat_map(|(id, layout)| (1..layout.ports).map(move |slot| (id, slot)));
    assembler.define(helper, |b, params| {
        let eraser = Eraser {
            nodes,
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
    fn round(&self, b: &mut Builder) {
        b.when(self.word.equals(NOTHING), Hint::Even, |b| {
            b.break_if(self.waiting.equals(NOTHING));
            b.set(&self.word, &self.waiting);
        });
        let tag = b.copy(self.nodes.tag_of(&self.word));
        b.set(&self.cell, address_of(&self.word));
        b.set(&self.word, NOTHING);
        let kinds = &self.nodes.kinds;
        let tags = (0..kinds.len() + self.links.len()).map(|tag| vec![tag as u64]);
        b.switch(tag, tags.collect(), |b, case| match case {
            Some(tag) if tag < kinds.len() => self.output(b, kinds[tag]),
            Some(tag) => self.next_input(b, self.links[tag - kinds.len()]),
            None => {}
        });
    }

    fn free(&self, b: &mut Builder, agent: AgentId) {
        b.free(&self.cell, self.nodes.layouts[agent].size as u64);
    }

    fn output(&self, b: &mut Builder, kind: Kind) {
        let (Kind::Value(agent) | Kind::Variable(agent) | Kind::Output(agent, _)) = kind else {
            return;
        };
        if self.nodes.layouts[agent].size == 0 {
            return;
        }
        let first = b.load(&self.cell);
        if !has_flags(&self.nodes.system.agents[agent]) {
            return self.dismantle(b, agent, first);
        }
        let dismantle = |b: &mut Builder| self.dismantle(b, agent, &first & !ORPHAN);
        if let Kind::Value(_) = kind {
            return b.branch(&first & ORPHAN, Hint::Even, dismantle, |b| {
                b.store(&self.cell, FIRED | NOTHING);
                b.set(&self.word, &first);
            });
        }
        let take = |b: &mut Builder| {
            self.free(b, agent);
            b.set(&self.word, &first - FIRED);
        };
        b.branch(&first & FIRED, Hint::Even, take, |b| {
            let orphan = |b: &mut Builder| b.store(&self.cell, &first | ORPHAN);
            b.branch(&first & ORPHAN, Hint::Even, dismantle, orphan);
        });
    }

    /// Starts on the inputs of a cell that nothing holds, given the first.
    fn dismantle(&self, b: &mut Builder, agent: AgentId, first: Expr) {
        if self.nodes.layouts[agent].ports > 0 {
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

    /// The link to the cell in hand, if it has an input in this slot.
    fn link(&self, agent: AgentId, slot: usize) -> Option<Expr> {
        let index = self.links.binary_search(&(agent, slot)).ok()?;
        Some(tagged(&self.cell, (self.nodes.kinds.len() + index) as u64))
    }
}
