//! Chains of rules, with no cell, wire or stack between one and the next.
//!
//! An agent that acts on others has a step, its **face**, which holds its ports and data in registers
//! and looks at one word. It reads what that stands for into a [`Draft`], and fires rules there for as
//! long as their pairs are known, or turn out to be with numbers. Only then does it pass a safepoint,
//! and [`settle`] the draft: the nodes that are left get cells, but for one that the next face takes.

mod draft;
mod roles;
mod settle;

pub use roles::Roles;

use super::wires::{is_empty, load_ports};
use super::{FairMachine, attempts};
use crate::contract::abi::Exit;
use crate::contract::abi::net::{SMALL, TAG, WIRE};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint};
use crate::machine::firing::Firing;
use crate::machine::layout::{address_of, small_value, tag_of, tagged};
use crate::net::id::AgentId;
use crate::net::system::Rule;
use draft::{Draft, End};

/// How many free lists have registers, and the most ports and data that are left room in the others.
pub const LISTS: usize = 2;
const HAND: usize = 5;
/// An agent that acts on more than this many has no face.
const MOST_PARTNERS: usize = 64;
/// About how many paths a face has for all its partners, and for each.
const PATHS: usize = 48;
const PATHS_OF_PARTNER: usize = 8;
/// A chain ends at this many interactions, rules, or nodes.
const LONGEST: usize = 4;
const LONGEST_WITH_SILENT: usize = 24;
const MOST_NODES: usize = 12;

impl<'a> FairMachine<'a> {
    /// In the step of a pair, goes to the face of the agent that acts, if it has one for the other.
    /// Says whether that always ends the step.
    pub(super) fn take_in_hand(
        &self,
        b: &mut Builder,
        agents: [AgentId; 2],
        words: &[Expr],
    ) -> bool {
        let acts = |side: usize| {
            let face = self.roles.face(agents[side])?;
            let partners = &self.roles.of(agents[side]).partners;
            partners
                .contains_key(&agents[1 - side])
                .then_some((side, face))
        };
        let Some((side, face)) = acts(0).or_else(|| acts(1)) else {
            return false;
        };
        let (agent, other) = (agents[side], &words[1 - side]);
        let go = |b: &mut Builder| {
            let (cell, size) = (address_of(&words[side]), self.layouts[agent].size as u64);
            let (ports, data) = self.read(b, agent, &words[side]);
            match self.roles.home(agent) {
                Some(port) => b.branch(
                    is_empty(&ports[port]),
                    Hint::Even,
                    |b| b.set(&ports[port], tagged(&cell.word(port), WIRE)),
                    |b| b.free(&cell, size),
                ),
                None if size > 0 => b.free(&cell, size),
                None => {}
            }
            b.jump(face, &[vec![other.clone()], ports, data].concat());
        };
        let may_be_boxed = self.layouts[agents[1 - side]].is_number;
        match may_be_boxed {
            true => b.when(other & SMALL, Hint::Likely, go),
            false => go(b),
        }
        !may_be_boxed
    }

    /// The ports and the data of the node that a word stands for, which is no large number.
    fn read(&self, b: &mut Builder, agent: AgentId, word: &Expr) -> (Vec<Expr>, Vec<Expr>) {
        let layout = self.layouts[agent];
        if layout.is_number {
            return (Vec::new(), vec![b.copy(small_value(word))]);
        }
        let ports = load_ports(b, &address_of(word), layout.ports, self.roles.home(agent));
        let data = 0..self.system.agents[agent].data.len();
        (
            ports,
            data.map(|index| layout.datum(b, word, index)).collect(),
        )
    }

    /// Reads the node that an outer word stands for into the draft.
    fn unpack(&self, b: &mut Builder, draft: &mut Draft, outer: usize, agent: AgentId) -> usize {
        let (word, layout) = (draft.outers[outer].word.clone(), self.layouts[agent]);
        let (ports, data) = self.read(b, agent, &word);
        let spare = draft.spares.len();
        if layout.is_number {
            draft.numbers.push((agent, data[0].clone(), word));
        } else if layout.size > 0 {
            draft.spares.push((b.copy(address_of(&word)), agent));
        }
        let node = draft.add_node(agent, ports.len(), data);
        draft.replace_outer(outer, node);
        for (port, word) in ports.into_iter().enumerate() {
            let home = (self.roles.home(agent) == Some(port)).then_some((spare, port));
            draft.add_outer(End::Auxiliary(node, port), word, home);
        }
        node
    }

    pub(super) fn define_faces(&self, assembler: &mut Assembler) {
        for agent in self.system.agent_ids() {
            if let Some(face) = self.roles.face(agent) {
                assembler.define(face, |b, params| self.face(b, agent, face, params));
            }
        }
    }

    fn face(&self, b: &mut Builder, agent: AgentId, face: FunctionId, params: &[Expr]) {
        let (word, (ports, data)) = (&params[0], params[1..].split_at(self.layouts[agent].ports));
        let mut draft = Draft::default();
        let node = draft.add_node(agent, ports.len(), data.to_vec());
        let outer = draft.add_outer(End::Principal(node), word.clone(), None);
        for (port, word) in draft.ports(node).zip(ports) {
            draft.add_outer(port, word.clone(), None);
        }
        let partners: Vec<AgentId> = self.roles.of(agent).partners.keys().copied().collect();
        let is_value = |agent: AgentId| self.roles.of(agent).partners.is_empty();
        let values = partners.iter().filter(|&&partner| is_value(partner));
        let shares = [partners.len(), values.count()];
        let meet = |b: &mut Builder, partner: AgentId| {
            let mut draft = draft.clone();
            let other = self.unpack(b, &mut draft, outer, partner);
            let paths = PATHS / shares[usize::from(is_value(partner))];
            self.fire(b, draft, [node, other], paths.min(PATHS_OF_PARTNER));
        };
        let follow = |b: &mut Builder| {
            let cell = address_of(word);
            let held = b.acquire(&cell);
            b.when(is_empty(&held).equals(0), Hint::Even, |b| {
                b.tick(Safepoint::default());
                self.wires.free(b, &cell);
                b.jump(face, &[std::slice::from_ref(&held), &params[1..]].concat());
            });
        };
        let tags = partners.iter().map(|&partner| self.layouts[partner].tag);
        let cases = tags.chain([WIRE]).map(|tag| vec![tag]).collect();
        b.switch(tag_of(word), cases, |b, case| {
            match case.map(|case| partners.get(case)) {
                Some(Some(&partner)) if self.layouts[partner].is_number => {
                    b.when(word & SMALL, Hint::Likely, |b| meet(b, partner));
                }
                Some(Some(&partner)) => meet(b, partner),
                Some(None) => follow(b),
                None => {}
            }
        });
        self.settle(b, &draft, None);
    }

    /// Ends a step by trying the rules of two nodes, of which the first acts. It is to make about so
    /// many `paths`.
    fn fire(&self, b: &mut Builder, draft: Draft<'a>, nodes: [usize; 2], paths: usize) {
        let agents = nodes.map(|node| draft.nodes[node].agent);
        let rules = &self.roles.of(agents[0]).partners[&agents[1]];
        let paths = paths / rules.len();
        for (rule, order) in attempts(rules, agents) {
            let sides = order.map(|side| nodes[side]);
            let data = sides.map(|node| draft.nodes[node].data.clone());
            let mut firing = Firing::with_data(self.system, &self.layouts, rule, data);
            let guard = (rule.action.guard.as_ref()).map(|guard| firing.evaluate(b, guard));
            let mut go_on = |b: &mut Builder| {
                firing.evaluate_lets(b);
                let data = rule.body.node_ids().map(|node| {
                    let data = rule.body.data(node).iter();
                    data.map(|datum| firing.evaluate(b, datum)).collect()
                });
                let mut draft = draft.clone();
                draft.rewrite(rule, sides, data.collect());
                self.explore(b, draft, paths);
            };
            match guard {
                Some(guard) => b.when(guard, Hint::Even, go_on),
                None => return go_on(b),
            }
        }
        let tags = (rules[0].agents()).map(|agent| self.layouts[agent].tag.into());
        b.leave(Exit::Stuck, &tags);
    }

    /// Ends a step by firing what more it can, and settling.
    fn explore(&self, b: &mut Builder, mut draft: Draft<'a>, paths: usize) {
        let known = draft.fronts().find_map(|(node, peer)| match peer {
            End::Principal(other) => {
                let goes_on = self.affords(&draft, node, draft.nodes[other].agent, paths);
                goes_on.then_some([node, other])
            }
            _ => None,
        });
        if let Some(nodes) = known {
            return self.fire(b, draft, nodes, paths);
        }
        let held = self.next_in_hand(&draft);
        let guess = draft.fronts().find_map(|(node, peer)| {
            let End::Outer(outer) = peer else {
                return None;
            };
            let partners = &self.roles.of(draft.nodes[node].agent).partners;
            let number = *partners.keys().find(|&&it| self.layouts[it].is_number)?;
            let is_sure = partners.len() == 1;
            let paths = if is_sure { paths } else { paths / 2 };
            let pays = !draft.outers[outer].is_tested && (is_sure || held != Some(node));
            (pays && self.affords(&draft, node, number, paths))
                .then_some((node, outer, number, is_sure, paths))
        });
        let Some((node, outer, number, is_sure, paths)) = guess else {
            return self.settle(b, &draft, held);
        };
        let test =
            (&draft.outers[outer].word & (SMALL | TAG)).equals(SMALL | self.layouts[number].tag);
        b.when(test, Hint::Likely, |b| {
            let mut draft = draft.clone();
            let other = self.unpack(b, &mut draft, outer, number);
            self.fire(b, draft, [node, other], paths);
        });
        draft.outers[outer].is_tested = true;
        match is_sure {
            true => self.settle(b, &draft, held),
            false => self.explore(b, draft, paths),
        }
    }

    /// Whether a chain may go on with a node that acts on an agent.
    fn affords(&self, draft: &Draft, node: usize, partner: AgentId, paths: usize) -> bool {
        let role = self.roles.of(draft.nodes[node].agent);
        let interactions = draft.fired.iter().filter(|rule| !rule.action.silent);
        let has_room = interactions.count() < LONGEST && draft.live_nodes().count() <= MOST_NODES;
        role.partners.get(&partner).is_some_and(|rules| {
            // A rule that is half done is finished, unless it has branched already.
            let is_plain = |last: &&&Rule| last.action.silent && last.action.guard.is_none();
            let is_due = role.is_transient && draft.fired.last().filter(is_plain).is_some();
            let needed = if rules[0].action.silent {
                2
            } else {
                rules.len()
            };
            draft.fired.len() < LONGEST_WITH_SILENT && (is_due || has_room && paths >= needed)
        })
    }

    /// The node that the next face is to take. The agent that began the chain goes on with its loop.
    /// One that fills a wire goes first, so that whatever needs that may find it full.
    fn next_in_hand(&self, draft: &Draft) -> Option<usize> {
        let acts = |&(node, peer): &(usize, End)| {
            let role = self.roles.of(draft.nodes[node].agent);
            role.face.is_some()
                && match peer {
                    End::Principal(other) => role.partners.contains_key(&draft.nodes[other].agent),
                    _ => true,
                }
        };
        let actors = draft.fronts().filter(acts).map(|(node, _)| node);
        let rank = |&node: &usize| {
            let mut peers = draft.ports(node).map(|port| draft.peer(port));
            let fills_wire = peers.any(|peer| matches!(peer, End::Auxiliary(..)));
            (draft.nodes[node].agent == draft.nodes[0].agent, fills_wire)
        };
        actors.max_by_key(rank)
    }
}
