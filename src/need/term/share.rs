//! Common-subexpression elimination for closed abstractions, by hash-consing. This pass finds the repeats,
//! and [`translate`](super::translate) binds each to a variable.
//!
//! ```text
//! before   f (x, y: x) (g (a, b: a))
//! after    let t = (x, y: x) in f t (g t)
//! ```
//!
//! `x, y: x` is λx.λy.x. A generated program spells out its booleans, numbers and instructions wherever it
//! uses them, so this pass makes such a program much smaller. A closed abstraction is already a value, so
//! naming it changes no work and keeps nothing more alive.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::base::term::{TermId, TermNode, Terms};

/// The pass runs only if the terms have at least this many nodes on average. A smaller term is left as it is
/// written, because the simplifier does better on an abstraction that is used once. A round guess.
const MIN_NODES: usize = 1 << 17;

index_vec::define_index_type! {
    /// A class's index in [`Repeats::classes`].
    struct ClassId = u32;
}

/// A class of subterms that are equal up to the names of their binders.
#[derive(Clone, Copy)]
struct TermClass {
    /// The member that comes first in the arena.
    first: TermId,
    /// How many enclosing binders the members refer to, so 0 if they are closed. Or [`BARRED`].
    reach: u32,
    /// Whether the class has more than one member.
    repeated: bool,
}

/// The `reach` of a term that must not be shared. Either it uses a macro, whose `let` lies inside those of
/// the repeats, or it holds a self-application, which [`recursion`](super::recursion) must find where it was
/// written.
const BARRED: u32 = u32::MAX;

/// The classes of equal subterms in a source. It is empty if the pass was not run.
#[derive(Default)]
pub struct Repeats {
    class_of: IndexVec<TermId, ClassId>,
    classes: IndexVec<ClassId, TermClass>,
}

impl Repeats {
    pub fn new(terms: &Terms) -> Self {
        let mut this = Self::default();
        if terms.nodes.len() < MIN_NODES * terms.roots.len() {
            return this;
        }
        this.class_of.raw.reserve_exact(terms.nodes.len());
        let mut known: FxHashMap<TermNode, ClassId> = FxHashMap::default();
        // Children come before their parents in the arena. A node's key has the first member of each child's
        // class in place of the child, so equal subterms have equal keys.
        for (first, &node) in terms.nodes.iter_enumerated() {
            let class = |id: TermId| this.classes[this.class_of[id]];
            let (original, reach) = (|id| class(id).first, |id| class(id).reach);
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
            let next = this.classes.next_idx();
            let class_id = *known.entry(key).or_insert(next);
            match this.classes.get_mut(class_id) {
                Some(class) => class.repeated = true,
                None => {
                    this.classes.push(TermClass {
                        first,
                        reach,
                        repeated: false,
                    });
                }
            }
            this.class_of.push(class_id);
        }
        this
    }

    /// If `lambda` is closed and repeated, the first abstraction in the arena that equals it.
    pub fn original(&self, lambda: TermId) -> Option<TermId> {
        let class = self.classes[*self.class_of.get(lambda)?];
        (class.repeated && class.reach == 0).then_some(class.first)
    }
}
