//! Searches a term for its certified [parts](super).
//!
//! A *part* is a closed subterm that the algorithm `abstract` is to normalise. Its *holes* are the free
//! variables and the uncertifiable closed subterms in it. They are abstracted out: `2 2 g`, with the hole
//! `g`, is checked as `h: 2 2 h`. The *rest* is the term that is left around the parts.
//!
//! A bottom-up pass checks each closed subterm, with the holes that were found below it abstracted out, and
//! marks it as a part, a hole or neither. A top-down pass then collects the outermost parts. Nested
//! subterms are checked again and again, so a budget, counted in nodes, bounds the work.
//!
//! The limits here are round guesses. Higher ones cost compile time on every term that has no certificate,
//! and lower ones only miss parts: neither changes a result.

use rustc_hash::FxHashMap;

use crate::algorithm::certificate::{Stratification, stratification};
use crate::base::term::{TermId, TermNode, Terms};
use crate::contract::abi::MAX_PARTS;

/// The most nodes in a term that is searched, with each macro counted once. The rest is a second copy of
/// the term, so this bounds its size too.
const LARGEST_SEARCHED: usize = 20_000;
/// The most nodes in a part, with its macros inlined. It keeps one check to a fraction of a term's budget.
const LARGEST_PART: u64 = 20_000;
/// The most holes in a part. Each adds an abstraction to the part, and an application to the rest.
const MAX_HOLES: u64 = 64;
/// The budget of one term: the nodes of all the subterms that are checked.
const CHECKED_PER_TERM: u64 = 100_000;
/// The budget of all the terms of a source, in nodes that are searched or checked. It matters with
/// `--lines`.
const CHECKED_PER_SOURCE: u64 = 1_000_000;
/// The fewest variables that must occur more than once in a part. With fewer, optimal sharing has nothing to
/// gain over `need`.
const LEAST_SHARED: usize = 2;

/// A subterm that `abstract` is to normalise.
pub struct CertifiedPart {
    /// The subterm, in the source.
    pub node: TermId,
    /// Its holes, in the order in which the abstraction binds them.
    pub holes: Vec<TermId>,
    /// The subterm with its holes abstracted out, in [`PartFinder::abstractions`].
    pub abstraction: TermId,
    /// The index, among its term's parts, of the nearest part around it. A part in another's hole is not
    /// within it.
    pub within: Option<usize>,
}

/// What is known of a subterm.
#[derive(Clone, Copy, Default)]
struct SubtermFacts {
    /// How many of the binders around it are needed to close it. It is 0 if the subterm is closed.
    reach: u32,
    /// Its number of nodes with macros inlined, in which a hole counts as one.
    size: u64,
    /// Its number of holes, which is 1 if it is a hole itself.
    holes: u64,
    is_hole: bool,
    is_part: bool,
}

/// The state of the search, over all the terms of one source.
pub struct PartFinder<'a> {
    terms: &'a Terms,
    /// The facts are kept from term to term, so that a macro is examined once.
    facts: FxHashMap<TermId, SubtermFacts>,
    /// What is left of [`CHECKED_PER_SOURCE`].
    budget: u64,
    /// The arena that holds the abstraction of every part found so far.
    pub abstractions: Terms,
}

impl<'a> PartFinder<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        Self {
            terms,
            facts: FxHashMap::default(),
            budget: CHECKED_PER_SOURCE,
            abstractions: Terms::default(),
        }
    }

    /// The nodes of a term and of the macros that it uses, each after its children. It is `None` if there
    /// are more than [`LARGEST_SEARCHED`].
    pub fn nodes(&self, root: TermId) -> Option<Vec<TermId>> {
        let terms = self.terms;
        let bodies = terms
            .used_macros(root)
            .into_iter()
            .map(|index| terms.macros[index as usize].body);
        let (mut worklist, mut nodes): (Vec<TermId>, Vec<TermId>) =
            (bodies.chain([root]).collect(), Vec::new());
        while let Some(id) = worklist.pop() {
            nodes.push(id);
            worklist.extend(children(terms.node(id)));
            if nodes.len() > LARGEST_SEARCHED {
                return None;
            }
        }
        // A child has a lower id than its parent.
        nodes.sort_unstable();
        Some(nodes)
    }

    pub fn is_hole(&self, id: TermId) -> bool {
        self.facts[&id].is_hole
    }

    /// The parts of a term, the outer ones first.
    pub fn parts(&mut self, root: TermId) -> Vec<CertifiedPart> {
        let Some(nodes) = self
            .nodes(root)
            .filter(|nodes| self.budget >= nodes.len() as u64)
        else {
            return Vec::new();
        };
        self.budget -= nodes.len() as u64;
        // This term may use the budget down to here.
        let floor = self.budget.saturating_sub(CHECKED_PER_TERM);
        for &id in &nodes {
            if !self.facts.contains_key(&id) {
                let facts = self.examine(id, id == root, floor);
                self.facts.insert(id, facts);
            }
        }
        // For each node, the nearest part around it, and how many parts are around it.
        let mut around: FxHashMap<TermId, (TermId, usize)> = FxHashMap::default();
        // For each part: how many parts are around it, its size, its node, and the nearest part around it.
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
        // Keep the outermost parts, and among those the largest.
        found.sort_unstable();
        found.truncate(MAX_PARTS);
        let part = |&(.., node, outer): &(_, _, TermId, Option<TermId>)| {
            let mut abstractions = std::mem::take(&mut self.abstractions);
            let (abstraction, holes) = self.abstraction(node, &mut abstractions);
            self.abstractions = abstractions;
            let within = found.iter().position(|other| Some(other.2) == outer);
            CertifiedPart {
                node,
                holes,
                abstraction,
                within,
            }
        };
        found.iter().map(part).collect()
    }

    /// Computes the facts of a node from those of its children. A subterm whose check would take the budget
    /// below `floor` becomes a hole.
    fn examine(&mut self, id: TermId, is_root: bool, floor: u64) -> SubtermFacts {
        let hole = SubtermFacts {
            is_hole: true,
            size: 1,
            holes: 1,
            ..SubtermFacts::default()
        };
        let (node, leaf) = (
            self.terms.node(id),
            SubtermFacts {
                size: 1,
                ..SubtermFacts::default()
            },
        );
        let mut facts = match node {
            TermNode::Free(_) => return hole,
            TermNode::Var(index) => {
                return SubtermFacts {
                    reach: index + 1,
                    ..leaf
                };
            }
            TermNode::Macro(index) => {
                return SubtermFacts {
                    is_part: false,
                    ..self.facts[&self.terms.macros[index as usize].body]
                };
            }
            TermNode::Lambda(_) | TermNode::Apply(..) => children(node).fold(leaf, |all, child| {
                let child = self.facts[&child];
                SubtermFacts {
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
        // The application of a hole cannot reduce within a part, so it may as well be one hole.
        let is_stuck = matches!(node, TermNode::Apply(function, _) if self.is_hole(function));
        if is_stuck || facts.size > LARGEST_PART.min(self.budget - floor) || facts.holes > MAX_HOLES
        {
            return hole;
        }
        self.budget -= facts.size;
        self.facts.insert(id, facts);
        let mut scratch = Terms::default();
        let (abstraction, _) = self.abstraction(id, &mut scratch);
        let may_reduce = is_root || matches!(node, TermNode::Apply(..));
        match stratification(&scratch, abstraction) {
            Stratification::Never => hole,
            Stratification::Certified { shared } => SubtermFacts {
                is_part: may_reduce && shared >= LEAST_SHARED,
                ..facts
            },
            Stratification::NotAlone => facts,
        }
    }

    /// Copies a closed subterm to `out`, with its macros inlined and its holes abstracted out. Returns the
    /// abstraction and the holes.
    fn abstraction(&self, root: TermId, out: &mut Terms) -> (TermId, Vec<TermId>) {
        let count = self.facts[&root].holes as u32;
        let mut add = |node| {
            // The copy has no position in the source.
            out.places.push(0);
            out.nodes.push(node)
        };
        let (mut holes, mut done) = (Vec::new(), Vec::new());
        // Each node, the binders around it, and whether its children are done.
        let mut worklist = vec![(root, 0, false)];
        while let Some((id, depth, is_ready)) = worklist.pop() {
            let mut child = || done.pop().expect("a child precedes its parent");
            let node = match self.terms.node(id) {
                _ if self.is_hole(id) => {
                    holes.push(id);
                    // The de Bruijn index of the hole's binder. The first hole is bound outermost.
                    TermNode::Var(depth + count - holes.len() as u32)
                }
                TermNode::Macro(index) => {
                    worklist.push((self.terms.macros[index as usize].body, depth, false));
                    continue;
                }
                TermNode::Lambda(_) if is_ready => TermNode::Lambda(child()),
                TermNode::Apply(..) if is_ready => TermNode::Apply(child(), child()),
                node @ (TermNode::Lambda(_) | TermNode::Apply(..)) => {
                    let inner = depth + u32::from(matches!(node, TermNode::Lambda(_)));
                    worklist.push((id, depth, true));
                    worklist.extend(children(node).map(|child| (child, inner, false)));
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

/// A node's children, with a function before its argument.
fn children(node: TermNode) -> impl Iterator<Item = TermId> {
    let children = match node {
        TermNode::Lambda(body) => [Some(body), None],
        TermNode::Apply(function, argument) => [Some(function), Some(argument)],
        _ => [None; 2],
    };
    children.into_iter().flatten()
}
