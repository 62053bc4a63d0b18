//! Rule fusion for the shared engine: several interactions in one step, with no cell, wire or dispatch
//! between them. It is partial evaluation of the rules, with the effect of deforestation.
//!
//! These rules add up a list. In `\a_{n}[t] {} \b[u];`, the agents `a` and `b` meet, `n` is a datum, and the
//! trees `t` and `u` are joined to what was on their auxiliary ports.
//!
//! ```text
//! \sum_{n}[r] {} \cons[\add_{n}(r, xs), xs];
//! \add_{n}[r, \sum_{n + m}(r)] {} \int_{m};
//! ```
//!
//! Unfused, each element takes two steps. The first builds an `add`, and the second takes that apart and
//! builds a `sum`. Fused, the loop is one step, and neither agent has a cell:
//!
//! ```text
//! sum-any(list, r, n):
//!     switch tag of list
//!     case cons:
//!         head, tail = the ports of list
//!         if head is a small int:
//!             safepoint, for two interactions
//!             free list
//!             jump sum-any(tail, r, n + value of head)
//!         safepoint, for one; build add and link it to head
//!     …
//! ```
//!
//! `sum-any` is the **specialised entry** of `sum`: a step that takes the word that the agent *faces* (the
//! one on its principal port), and the agent's ports and data. Of two agents that meet, the one that is like
//! a function [acts](super::roles) on the other, its *partner*. Each agent that acts has an entry, if its
//! ports and data fit the registers.
//!
//! The compiler copies the pair into a [`FusionDraft`], and fires rules on that for as long as the next
//! pair is known, or can be guessed by testing for a small number, which is an integer that lies in its word
//! and has no cell. Then the step passes one safepoint and [materialises](materialise) the draft. The nodes
//! that are left get cells, except for one, which is **carried** in registers to its own specialised entry.
//!
//! Guards and tests make the code branch. Its size is bounded by a budget of **paths**, which each branch
//! divides among its arms.
//!
//! An *outer* word stands for something beyond the draft. A *home* is a port that serves as a wire itself. A
//! *silent* rule is one that does not count as an interaction.

mod draft;
mod materialise;

use super::machine::FairMachine;
use super::pairs::attempts;
use super::wires::{is_empty, load_ports};
use crate::contract::abi::Exit;
use crate::contract::abi::net::{SMALL, TAG, WIRE};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint};
use crate::machine::firing::Firing;
use crate::machine::layout::{address_of, small_value, tag_of, tagged};
use crate::net::id::AgentId;
use crate::net::system::Rule;
use draft::{DraftNodeId, DraftPort, FusionDraft, HomePort, OuterWordId, ReadNumber};

/// The most paths through the code of a specialised entry, to be divided among the agent's partners. It is a
/// round guess: more paths fuse more rules, at a cost in code and compile time.
const PATHS: usize = 48;
/// The most paths for one partner, which is enough for three two-way branches in a row.
const PATHS_OF_PARTNER: usize = 8;
/// The most interactions in a fused step. It stops the unrolling of a rule that makes its own next pair.
/// The value is a guess: a longer step saves few more dispatches.
const MOST_INTERACTIONS: usize = 4;
/// The most rules in a fused step, counting silent ones. It only has to leave room for a few silent rules
/// before each interaction, and to stop a loop of silent rules.
const MOST_RULES_FIRED: usize = 24;
/// The most nodes in a draft with which fusion goes on. Each path has code to build all that are left. It
/// is a round guess.
const MOST_NODES: usize = 12;

impl<'a> FairMachine<'a> {
    /// In the step of a pair, jumps to the specialised entry of the agent that acts on the other, if there
    /// is one. Returns whether that ends the step on every path. If not, the caller emits the unfused
    /// rules, which also handle boxed numbers: those too large for a word.
    pub(super) fn try_entry(&self, b: &mut Builder, agents: [AgentId; 2], words: &[Expr]) -> bool {
        let acts = |side: usize| {
            let entry = self.roles.entry(agents[side])?;
            let partners = &self.roles.of(agents[side]).partners;
            partners
                .contains_key(&agents[1 - side])
                .then_some((side, entry))
        };
        let Some((side, entry)) = acts(0).or_else(|| acts(1)) else {
            return false;
        };
        let (agent, other) = (agents[side], &words[1 - side]);
        let go = |b: &mut Builder| {
            let (cell, size) = (address_of(&words[side]), self.layouts[agent].size as u64);
            let (ports, data) = self.read(b, agent, &words[side]);
            // An empty home keeps the cell, as a wire, and the entry gets an end of that wire.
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
            b.jump(entry, &[vec![other.clone()], ports, data].concat());
        };
        let may_be_boxed = self.layouts[agents[1 - side]].is_number;
        match may_be_boxed {
            true => b.when(other & SMALL, Hint::Likely, go),
            false => go(b),
        }
        !may_be_boxed
    }

    /// Loads the ports and the data of the node that `word` stands for. If it is a number, it must be
    /// small.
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

    /// Loads the node that an outer word stands for, now that its `agent` is known, and adds it to the
    /// draft. The words on its ports become outer words in turn.
    fn unpack(
        &self,
        b: &mut Builder,
        draft: &mut FusionDraft,
        outer: OuterWordId,
        agent: AgentId,
    ) -> DraftNodeId {
        let (word, layout) = (draft.outers[outer].word.clone(), self.layouts[agent]);
        let (ports, data) = self.read(b, agent, &word);
        // The index that the node's cell is about to get.
        let spare = draft.spares.len();
        if layout.is_number {
            draft.numbers.push(ReadNumber {
                agent,
                value: data[0].clone(),
                word,
            });
        } else if layout.size > 0 {
            draft.spares.push((b.copy(address_of(&word)), agent));
        }
        let node = draft.add_node(agent, ports.len(), data);
        draft.replace_outer(outer, node);
        for (port, word) in ports.into_iter().enumerate() {
            let home = (self.roles.home(agent) == Some(port)).then_some(HomePort { spare, port });
            draft.add_outer(DraftPort::Auxiliary(node, port), word, home);
        }
        node
    }

    pub(super) fn define_entries(&self, assembler: &mut Assembler) {
        for agent in self.system.agent_ids() {
            if let Some(entry) = self.roles.entry(agent) {
                assembler.define(entry, |b, params| {
                    self.define_entry(b, agent, entry, params)
                });
            }
        }
    }

    /// Emits an agent's specialised entry: a case for each partner, and one that follows a filled wire. If
    /// none applies, the agent gets a cell and is linked like any other.
    fn define_entry(&self, b: &mut Builder, agent: AgentId, entry: FunctionId, params: &[Expr]) {
        let (word, (ports, data)) = (&params[0], params[1..].split_at(self.layouts[agent].ports));
        let mut draft = FusionDraft::default();
        let node = draft.add_node(agent, ports.len(), data.to_vec());
        let outer = draft.add_outer(DraftPort::Principal(node), word.clone(), None);
        for (port, word) in draft.ports(node).zip(ports) {
            draft.add_outer(port, word.clone(), None);
        }
        let partners: Vec<AgentId> = self.roles.of(agent).partners.keys().copied().collect();
        let is_value = |agent: AgentId| self.roles.of(agent).partners.is_empty();
        let values = partners.iter().filter(|&&partner| is_value(partner));
        // Partners that act on nothing are plain values, and the likelier case. So each of those gets its
        // share of the budget as if there were no other partners.
        // What to divide the budget by: first for a partner that acts, and then for a plain value.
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
                b.pass_safepoint(Safepoint::default());
                self.wires.free(b, &cell);
                b.jump(entry, &[std::slice::from_ref(&held), &params[1..]].concat());
            });
        };
        let tags = partners.iter().map(|&partner| self.layouts[partner].tag);
        let cases = tags.chain([WIRE]).map(|tag| vec![tag]).collect();
        b.switch(tag_of(word), cases, |b, case| {
            // The case after the last partner is that of a wire, and `None` is the default case.
            match case.map(|case| partners.get(case)) {
                Some(Some(&partner)) if self.layouts[partner].is_number => {
                    b.when(word & SMALL, Hint::Likely, |b| meet(b, partner));
                }
                Some(Some(&partner)) => meet(b, partner),
                Some(None) => follow(b),
                None => {}
            }
        });
        self.materialise(b, &draft, None);
    }

    /// Ends a step by trying the rules of two nodes of the draft, of which the first acts. The rules divide
    /// the budget of `paths`.
    fn fire(&self, b: &mut Builder, draft: FusionDraft<'a>, nodes: [DraftNodeId; 2], paths: usize) {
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
                self.fuse_more(b, draft, paths);
            };
            match guard {
                Some(guard) => b.when(guard, Hint::Even, go_on),
                None => return go_on(b),
            }
        }
        let tags = (rules[0].agents()).map(|agent| self.layouts[agent].tag.into());
        b.leave(Exit::Stuck, &tags);
    }

    /// Ends a step by firing a further pair of the draft if it can, and otherwise by materialising the
    /// draft.
    fn fuse_more(&self, b: &mut Builder, mut draft: FusionDraft<'a>, paths: usize) {
        let known = draft.facing().find_map(|(node, peer)| match peer {
            DraftPort::Principal(other) => {
                let goes_on = self.may_fuse(&draft, node, draft.nodes[other].agent, paths);
                goes_on.then_some([node, other])
            }
            _ => None,
        });
        if let Some(nodes) = known {
            return self.fire(b, draft, nodes, paths);
        }
        let carried = self.node_to_carry(&draft);
        // No pair is known, so speculate that an outer word is a small number. That is a good guess if the
        // node that faces it acts on nothing else. Otherwise the test takes half the budget, and is left
        // out for the carried node, whose own entry makes the same test anyway.
        let guess = draft.facing().find_map(|(node, peer)| {
            let DraftPort::Outer(outer) = peer else {
                return None;
            };
            let partners = &self.roles.of(draft.nodes[node].agent).partners;
            let number = *partners
                .keys()
                .find(|&&partner| self.layouts[partner].is_number)?;
            let is_sure = partners.len() == 1;
            let paths = if is_sure { paths } else { paths / 2 };
            let pays = !draft.outers[outer].is_tested && (is_sure || carried != Some(node));
            (pays && self.may_fuse(&draft, node, number, paths))
                .then_some((node, outer, number, is_sure, paths))
        });
        let Some((node, outer, number, is_sure, paths)) = guess else {
            return self.materialise(b, &draft, carried);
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
            true => self.materialise(b, &draft, carried),
            false => self.fuse_more(b, draft, paths),
        }
    }

    /// Whether a fused step may go on with the pair in which `node` acts on an agent of `partner`.
    fn may_fuse(
        &self,
        draft: &FusionDraft,
        node: DraftNodeId,
        partner: AgentId,
        paths: usize,
    ) -> bool {
        let role = self.roles.of(draft.nodes[node].agent);
        let interactions = draft.fired.iter().filter(|rule| !rule.action.silent);
        let has_room =
            interactions.count() < MOST_INTERACTIONS && draft.live_nodes().count() <= MOST_NODES;
        role.partners.get(&partner).is_some_and(|rules| {
            // A transient agent, which only silent rules make, stands for a rule that is half done. That rule
            // is finished whatever the budget, unless its last part had a guard and so has branched already.
            let is_plain = |last: &&&Rule| last.action.silent && last.action.guard.is_none();
            let is_due = role.is_transient && draft.fired.last().filter(is_plain).is_some();
            // A silent rule only leads up to others, so it needs a budget for at least one branch.
            let needed = if rules[0].action.silent {
                2
            } else {
                rules.len()
            };
            draft.fired.len() < MOST_RULES_FIRED && (is_due || has_room && paths >= needed)
        })
    }

    /// The node that is carried to its specialised entry, if any can be. The first choice is a node of the
    /// same agent as the step began with, which makes the step a loop. The next is a node that will fill a
    /// wire of the draft, so that the node at the other end may find the wire filled.
    fn node_to_carry(&self, draft: &FusionDraft) -> Option<DraftNodeId> {
        let acts = |&(node, peer): &(DraftNodeId, DraftPort)| {
            let role = self.roles.of(draft.nodes[node].agent);
            role.entry.is_some()
                && match peer {
                    DraftPort::Principal(other) => {
                        role.partners.contains_key(&draft.nodes[other].agent)
                    }
                    _ => true,
                }
        };
        let actors = draft.facing().filter(acts).map(|(node, _)| node);
        let rank = |&node: &DraftNodeId| {
            let mut peers = draft.ports(node).map(|port| draft.peer(port));
            let fills_wire = peers.any(|peer| matches!(peer, DraftPort::Auxiliary(..)));
            (draft.nodes[node].agent == draft.nodes[0].agent, fills_wire)
        };
        actors.max_by_key(rank)
    }
}
