//! Finds the closed abstractions that a large term repeats.
//!
//! A generated program spells out its booleans, numbers and instructions wherever it uses them. An
//! abstraction is a value, so naming it once changes no work and keeps nothing more alive.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::base::term::{TermId, TermNode, Terms};

/// Smaller terms are left as they are written, where the simplifier sees more.
const LARGE: usize = 1 << 17;

/// What all the subterms with one text have in common.
#[derive(Clone, Copy)]
struct Shape {
    /// The first of them.
    first: TermId,
    /// How many binders around it it needs, or [`BARRED`].
    reach: u32,
    repeated: bool,
}

/// The reach of a term that is never shared. It uses a macro, which is defined further in, or it has
/// a self-application, in which [`recursion`](super::recursion) must see a pattern.
const BARRED: u32 = u32::MAX;

#[derive(Default)]
pub struct Repeats {
    /// For each node, its place in `shapes`.
    numbers: IndexVec<TermId, u32>,
    shapes: Vec<Shape>,
}

impl Repeats {
    pub fn new(terms: &Terms) -> Self {
        let mut this = Self::default();
        if terms.nodes.len() < LARGE * terms.roots.len() {
            return this;
        }
        this.numbers.raw.reserve_exact(terms.nodes.len());
        let mut known: FxHashMap<TermNode, u32> = FxHashMap::default();
        for (first, &node) in terms.nodes.iter_enumerated() {
            let shape = |id: TermId| this.shapes[this.numbers[id] as usize];
            let (original, reach) = (|id| shape(id).first, |id| shape(id).reach);
            let (key, reach) = match node {
                TermNode::Var(index) => (node, index + 1),
                TermNode::Free(_) => (node, 0),
                TermNode::Macro(_) => (node, BARRED),
                TermNode::Lambda(body) if reach(body) == BARRED => {
                    (TermNode::Lambda(original(body)), BARRED)
                }
                TermNode::Lambda(body) => (
                    TermNode::Lambda(original(body)),
                    reach(body).saturating_sub(1),
                ),
                TermNode::Apply(left, right) => {
                    let is_variable = matches!(terms.node(left), TermNode::Var(_));
                    let reach = match is_variable && original(left) == original(right) {
                        true => BARRED,
                        false => reach(left).max(reach(right)),
                    };
                    (TermNode::Apply(original(left), original(right)), reach)
                }
            };
            let next = this.shapes.len() as u32;
            let number = *known.entry(key).or_insert(next);
            match this.shapes.get_mut(number as usize) {
                Some(shape) => shape.repeated = true,
                None => this.shapes.push(Shape {
                    first,
                    reach,
                    repeated: false,
                }),
            }
            this.numbers.push(number);
        }
        this
    }

    /// For an abstraction that is closed and repeated, the first that has its text. That stands
    /// after the first of each abstraction in it.
    pub fn original(&self, lambda: TermId) -> Option<TermId> {
        let shape = self.shapes[*self.numbers.get(lambda)? as usize];
        (shape.repeated && shape.reach == 0).then_some(shape.first)
    }
}
