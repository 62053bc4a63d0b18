//! Finds the parts of a term.

use rustc_hash::FxHashMap;

use crate::algorithm::certificate::{Stratification, stratification};
use crate::base::term::{TermId, TermNode, Terms};
use crate::contract::abi::MAX_PARTS;

/// The most nodes in a term that is searched, with each macro counted once.
const SEARCHED: usize = 20_000;
/// The most nodes in a part, with its macros inlined, and the most holes.
const LARGEST: u64 = 20_000;
const MAX_HOLES: u64 = 64;
/// The most nodes that are checked for one term, and for all those of a source.
const CHECKED: u64 = 100_000;
const CHECKED_IN_ALL: u64 = 1_000_000;
/// With fewer shared variables than this, optimal sharing has nothing to gain.
const LEAST_SHARED: usize = 2;

pub struct Part {
    pub node: TermId,
    /// In the order of their variables.
    pub holes: Vec<TermId>,
    /// The abstraction, among the [`Finder::abstractions`].
    pub abstraction: TermId,
    /// The place of the nearest part that it lies within, outside that one's holes.
    pub within: Option<usize>,
}

/// What is known of a subterm.
#[derive(Clone, Copy, Default)]
struct Facts {
    /// How many of the binders around it are needed to close it.
    reach: u32,
    /// Its nodes with macros inlined, and its holes, if it is no hole itself.
    size: u64,
    holes: u64,
    is_hole: bool,
    is_part: bool,
}

pub struct Finder<'a> {
    terms: &'a Terms,
    /// They hold for every term, as the terms share their macros.
    facts: FxHashMap<TermId, Facts>,
    /// How many more nodes may be checked.
    room: u64,
    pub abstractions: Terms,
}

impl<'a> Finder<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        Self {
            terms,
            facts: FxHashMap::default(),
            room: CHECKED_IN_ALL,
            abstractions: Terms::default(),
        }
    }

    /// The nodes of a term and of its macros, each after its children, unless they are too many.
    pub fn nodes(&self, root: TermId) -> Option<Vec<TermId>> {
        let terms = self.terms;
        let bodies = terms
            .used_macros(root)
            .into_iter()
            .map(|index| terms.macros[index as usize].body);
        let (mut pending, mut nodes): (Vec<TermId>, Vec<TermId>) =
            (bodies.chain([root]).collect(), Vec::new());
        while let Some(id) = pending.pop() {
            nodes.push(id);
            pending.extend(children(terms.node(id)));
            if nodes.len() > SEARCHED {
                return None;
            }
        }
        nodes.sort_unstable();
        Some(nodes)
    }

    pub fn is_hole(&self, id: TermId) -> bool {
        self.facts[&id].is_hole
    }

    /// The parts of a term, the outer ones first.
    pub fn parts(&mut self, root: TermId) -> Vec<Part> {
        let Some(nodes) = self
            .nodes(root)
            .filter(|nodes| self.room >= nodes.len() as u64)
        else {
            return Vec::new();
        };
        self.room -= nodes.len() as u64;
        let floor = self.room.saturating_sub(CHECKED);
        for &id in &nodes {
            if !self.facts.contains_key(&id) {
                let facts = self.examine(id, id == root, floor);
                self.facts.insert(id, facts);
            }
        }
        // For each node, the nearest part around it and the number of such parts.
        let mut around: FxHashMap<TermId, (TermId, usize)> = FxHashMap::default();
        let mut found = Vec::new();
        for &id in nodes.iter().rev() {
            let (facts, mut outer) = (self.facts[&id], around.remove(&id));
            if facts.is_part {
                let depth = outer.map_or(0, |(_, depth)| depth);
                found.push((
                    depth,
                    std::cmp::Reverse(facts.size),
                    id,
                    outer.map(|(part, _)| part),
                ));
                outer = Some((id, depth + 1));
            }
            let outer = outer.filter(|_| !facts.is_hole);
            around.extend(children(self.terms.node(id)).filter_map(|child| Some((child, outer?))));
        }
        found.sort_unstable();
        found.truncate(MAX_PARTS);
        let part = |&(.., node, outer): &(_, _, TermId, Option<TermId>)| {
            let mut abstractions = std::mem::take(&mut self.abstractions);
            let (abstraction, holes) = self.abstraction(node, &mut abstractions);
            self.abstractions = abstractions;
            let within = found.iter().position(|other| Some(other.2) == outer);
            Part {
                node,
                holes,
                abstraction,
                within,
            }
        };
        found.iter().map(part).collect()
    }

    /// The facts of a node whose children's are known. No check takes the room under `floor`.
    fn examine(&mut self, id: TermId, is_root: bool, floor: u64) -> Facts {
        let hole = Facts {
            is_hole: true,
            size: 1,
            holes: 1,
            ..Facts::default()
        };
        let (node, leaf) = (
            self.terms.node(id),
            Facts {
                size: 1,
                ..Facts::default()
            },
        );
        let mut facts = match node {
            TermNode::Free(_) => return hole,
            TermNode::Var(index) => {
                return Facts {
                    reach: index + 1,
                    ..leaf
                };
            }
            TermNode::Macro(index) => {
                return Facts {
                    is_part: false,
                    ..self.facts[&self.terms.macros[index as usize].body]
                };
            }
            TermNode::Lambda(_) | TermNode::Apply(..) => children(node).fold(leaf, |all, child| {
                let child = self.facts[&child];
                Facts {
                    reach: all.reach.max(child.reach),
                    size: all.size + child.size,
                    holes: all.holes + child.holes,
                    ..all
                }
            }),
        };
        facts.reach = facts
            .reach
            .saturating_sub(matches!(node, TermNode::Lambda(_)).into());
        if facts.reach > 0 {
            return facts;
        }
        let is_stuck = matches!(node, TermNode::Apply(function, _) if self.is_hole(function));
        if is_stuck || facts.size > LARGEST.min(self.room - floor) || facts.holes > MAX_HOLES {
            return hole;
        }
        self.room -= facts.size;
        self.facts.insert(id, facts);
        let mut scratch = Terms::default();
        let (abstraction, _) = self.abstraction(id, &mut scratch);
        let may_reduce = is_root || matches!(node, TermNode::Apply(..));
        match stratification(&scratch, abstraction) {
            Stratification::Never => hole,
            Stratification::Certified { shared } => Facts {
                is_part: may_reduce && shared >= LEAST_SHARED,
                ..facts
            },
            Stratification::NotAlone => facts,
        }
    }

    /// Adds to `out` a closed subterm with its macros inlined, abstracted from its holes, and gives
    /// that with the holes.
    fn abstraction(&self, root: TermId, out: &mut Terms) -> (TermId, Vec<TermId>) {
        let count = self.facts[&root].holes as u32;
        let mut add = |node| {
            out.places.push(0);
            out.nodes.push(node)
        };
        let (mut holes, mut done) = (Vec::new(), Vec::new());
        // Each node, the binders around it, and whether its children are done.
        let mut pending = vec![(root, 0, false)];
        while let Some((id, depth, is_ready)) = pending.pop() {
            let mut child = || done.pop().expect("a child precedes its parent");
            let node = match self.terms.node(id) {
                _ if self.is_hole(id) => {
                    holes.push(id);
                    TermNode::Var(depth + count - holes.len() as u32)
                }
                TermNode::Macro(index) => {
                    pending.push((self.terms.macros[index as usize].body, depth, false));
                    continue;
                }
                TermNode::Lambda(_) if is_ready => TermNode::Lambda(child()),
                TermNode::Apply(..) if is_ready => TermNode::Apply(child(), child()),
                node @ (TermNode::Lambda(_) | TermNode::Apply(..)) => {
                    let inner = depth + u32::from(matches!(node, TermNode::Lambda(_)));
                    pending.push((id, depth, true));
                    pending.extend(children(node).map(|child| (child, inner, false)));
                    continue;
                }
                leaf => leaf,
            };
            done.push(add(node));
        }
        (
            (0..count).fold(done[0], |body, _| add(TermNode::Lambda(body))),
            holes,
        )
    }
}

/// The function comes first.
fn children(node: TermNode) -> impl Iterator<Item = TermId> {
    let children = match node {
        TermNode::Lambda(body) => [Some(body), None],
        TermNode::Apply(function, argument) => [Some(function), Some(argument)],
        _ => [None; 2],
    };
    children.into_iter().flatten()
}
