//! The certificate: a static analysis of whether fans without an oracle reduce a term correctly. A *fan* is
//! an agent that shares a term, and an *oracle* is the bookkeeping that tells which fans belong together. The
//! analysis is type inference for a variant of elementary affine logic, with constraints on levels.
//!
//! In a term of that logic, which is called *stratified*, every subterm has a level that reduction keeps,
//! and a fan copies only what lies at a higher level than itself. So no fan ever copies itself, and labels
//! are enough to tell which fans belong together.
//!
//! We infer simple types by unification, allowing recursive ones. Each type τ gets an unknown level ℓ(τ),
//! and the term is certified if the inequalities between levels have a solution. The chief ones are that a
//! function type is no higher than its parameter and its result, and that it is strictly lower than its
//! parameter if the variable is *shared*, which is to occur more than once. Below, `f, x: M` is λf.λx.M.
//!
//! ```text
//! f, x: f (f x)        has the type T = F → G, with F = α → α and G = α → α.
//!                      f is shared, so ℓ(T) < ℓ(F).
//!                      Solved by ℓ(T) = 0 and all other levels 1: certified.
//!
//! (x: x x) (x: x x)    Unification gives the argument a type X = X → ρ, and its x the same X.
//!                      x is shared, so ℓ(X) < ℓ(X).
//!                      No solution: x is blamed.
//! ```
//!
//! The inequalities are the edges of a graph. They have a solution unless a strict edge lies on a cycle, so
//! finding the strongly connected components decides it in near-linear time.
//!
//! `docs/algorithms.md` lists all the constraints. Recursive types and the constraints of read-back go
//! beyond the published theory, and rest on testing.

use std::collections::BinaryHeap;

use index_vec::{IndexVec, index_vec};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::base::term::{TermId, TermNode, Terms};

/// The most nodes that a term may have, with its macros inlined, to be checked. Inlining can be
/// exponential, and the default checks every term, so this round guess bounds what that adds to the compile
/// time.
pub const LARGEST_CHECKED: u64 = 250_000;

/// Whether a term has a certificate, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Certified,
    /// The term has more than [`LARGEST_CHECKED`] nodes.
    TooLarge,
    /// The variable of the abstraction `binder` is shared, and its fans may come to copy themselves.
    Unstratified {
        binder: TermId,
    },
}

/// Checks a whole term. `size` is its number of nodes with its macros inlined.
pub fn certify(terms: &Terms, root: TermId, size: u64) -> Verdict {
    if size > LARGEST_CHECKED {
        return Verdict::TooLarge;
    }
    let (mut constraints, roles) = Constraints::infer(terms, root);
    constraints.read_back(roles);
    match constraints.contradiction() {
        Some(binder) => Verdict::Unstratified { binder },
        None => Verdict::Certified,
    }
}

/// What the analysis says of a closed subterm, both alone and within a larger term.
pub enum Stratification {
    /// It is certified. `shared` is how many of its abstractions share their variable.
    Certified { shared: usize },
    /// Only the constraints of read-back fail, so it may still lie within a certified term.
    NotAlone,
    /// No term that contains it is certified.
    Never,
}

/// Checks a closed subterm, for the search for [parts](super::parts). The caller bounds its size.
pub fn stratification(terms: &Terms, root: TermId) -> Stratification {
    let (constraints, roles) = Constraints::infer(terms, root);
    // There is one strict inequality for each abstraction that shares its variable.
    let (mut read, shared) = (constraints.clone(), constraints.below.len());
    read.read_back(roles);
    // Only if there is no solution with read-back is the term solved again without it.
    match read.contradiction().map(|_| constraints.contradiction()) {
        None => Stratification::Certified { shared },
        Some(None) => Stratification::NotAlone,
        Some(Some(_)) => Stratification::Never,
    }
}

index_vec::define_index_type! {
    /// A type's index in [`SimpleTypes`].
    struct TypeId = u32;
}

/// Simple types under unification, as a union-find. There is no occurs check, so types may be recursive.
#[derive(Clone, Default)]
struct SimpleTypes {
    classes: UnionFind<u32>,
    /// For the representative of a class of function types, their parameter and result.
    arrows: IndexVec<TypeId, Option<(TypeId, TypeId)>>,
}

impl SimpleTypes {
    /// A new type: the function type with this parameter and result, or else a type variable.
    fn fresh(&mut self, arrow: Option<(TypeId, TypeId)>) -> TypeId {
        self.classes.new_set();
        self.arrows.push(arrow)
    }

    /// The representative of a type's class.
    fn find(&mut self, ty: TypeId) -> TypeId {
        TypeId::from_raw(self.classes.find_mut(ty.raw()))
    }

    fn unify(&mut self, left: TypeId, right: TypeId) {
        let mut worklist = vec![[left, right]];
        while let Some(pair) = worklist.pop() {
            let [left, right] = pair.map(|side| self.find(side));
            if !self.classes.union(left.raw(), right.raw()) {
                continue;
            }
            let [first, second] = [left, right].map(|side| self.arrows[side].take());
            let class = self.find(left);
            self.arrows[class] = first.or(second);
            if let (Some(first), Some(second)) = (first, second) {
                worklist.extend([[first.0, second.0], [first.1, second.1]]);
            }
        }
    }
}

/// How read-back meets the values of a type.
#[derive(Clone, Copy)]
enum ReadBackRole {
    /// They are part of the result.
    Read,
    /// They may be a variable of the result, or a stuck application of one.
    Neutral,
}

/// An abstraction whose body is being typed.
struct OpenBinder {
    /// The type of its variable.
    variable: TypeId,
    /// The abstraction's own type.
    function: TypeId,
}

/// A subterm that has been typed.
struct TypedTerm {
    ty: TypeId,
    /// For each occurrence of a variable that is bound outside the subterm, the number of abstractions around
    /// its binder. (That de Bruijn level has nothing to do with the levels of types.) The innermost binder is
    /// on top of the heap.
    outside: BinaryHeap<usize>,
}

/// Inequalities between the levels of types.
#[derive(Clone, Default)]
struct Constraints {
    types: SimpleTypes,
    /// Each `(σ, τ)` says that ℓ(σ) ≤ ℓ(τ).
    at_most: Vec<(TypeId, TypeId)>,
    /// Each `(σ, τ, binder)` says that ℓ(σ) < ℓ(τ), because the abstraction `binder` shares its variable.
    below: Vec<(TypeId, TypeId, TermId)>,
}

impl Constraints {
    /// Types the term at `root`, with a copy of its own for each use of a macro. Returns the constraints,
    /// and the types that [`read_back`](Self::read_back) starts from.
    fn infer(terms: &Terms, root: TermId) -> (Constraints, Vec<(TypeId, ReadBackRole)>) {
        /// The work of a post-order traversal: to enter a node, or to finish one whose children are typed.
        enum Visit {
            Enter(TermId),
            Abstract(TermId),
            Apply,
        }
        let mut constraints = Constraints::default();
        let mut free = FxHashMap::default();
        let mut binders: Vec<OpenBinder> = Vec::new();
        let mut typed: Vec<TypedTerm> = Vec::new();
        let mut visits = vec![Visit::Enter(root)];
        while let Some(visit) = visits.pop() {
            let mut operand = || typed.pop().expect("a subterm precedes its parent");
            let result = match visit {
                Visit::Enter(id) => match terms.node(id) {
                    TermNode::Var(index) => {
                        let depth = binders.len() - 1 - index as usize;
                        TypedTerm {
                            ty: binders[depth].variable,
                            outside: BinaryHeap::from([depth]),
                        }
                    }
                    TermNode::Free(name) => TypedTerm {
                        ty: *free
                            .entry(name)
                            .or_insert_with(|| constraints.types.fresh(None)),
                        outside: BinaryHeap::new(),
                    },
                    TermNode::Macro(index) => {
                        visits.push(Visit::Enter(terms.macros[index as usize].body));
                        continue;
                    }
                    TermNode::Lambda(body) => {
                        binders.push(OpenBinder {
                            variable: constraints.types.fresh(None),
                            function: constraints.types.fresh(None),
                        });
                        visits.extend([Visit::Abstract(id), Visit::Enter(body)]);
                        continue;
                    }
                    TermNode::Apply(function, argument) => {
                        visits.extend([
                            Visit::Apply,
                            Visit::Enter(argument),
                            Visit::Enter(function),
                        ]);
                        continue;
                    }
                },
                Visit::Abstract(id) => constraints.abstraction(id, operand(), &mut binders),
                Visit::Apply => {
                    let (argument, function) = (operand(), operand());
                    constraints.application(function, argument, &binders)
                }
            };
            typed.push(result);
        }
        // A free variable is like one of the result's own, bound at a level below all others.
        let free = free.into_values().map(|ty| (ty, ReadBackRole::Neutral));
        (
            constraints,
            free.chain([(typed[0].ty, ReadBackRole::Read)]).collect(),
        )
    }

    /// Types the abstraction `id`, which is the innermost of `binders`.
    fn abstraction(
        &mut self,
        id: TermId,
        body: TypedTerm,
        binders: &mut Vec<OpenBinder>,
    ) -> TypedTerm {
        let OpenBinder { variable, function } = binders.pop().expect("it was entered");
        let mut outside = body.outside;
        let mut uses = 0;
        while outside.peek() == Some(&binders.len()) {
            outside.pop();
            uses += 1;
        }
        if uses > 1 {
            self.below.push((function, variable, id));
        }
        self.types.arrows[function] = Some((variable, body.ty));
        self.enclose(function, &outside, binders);
        TypedTerm {
            ty: function,
            outside,
        }
    }

    fn application(
        &mut self,
        function: TypedTerm,
        mut argument: TypedTerm,
        binders: &[OpenBinder],
    ) -> TypedTerm {
        let ty = self.types.fresh(None);
        let arrow = self.types.fresh(Some((argument.ty, ty)));
        self.types.unify(function.ty, arrow);
        let mut outside = function.outside;
        outside.append(&mut argument.outside);
        self.enclose(arrow, &outside, binders);
        TypedTerm { ty, outside }
    }

    /// Requires a node at the level of `ty` to be no lower than the binders of its free variables. The
    /// innermost binder is enough: the other variables are free in that abstraction too, so it is already no
    /// lower than their binders.
    fn enclose(&mut self, ty: TypeId, outside: &BinaryHeap<usize>, binders: &[OpenBinder]) {
        if let Some(&depth) = outside.peek() {
            self.at_most.push((binders[depth].function, ty));
        }
    }

    /// Adds the constraints of read-back, by propagating roles through the types. Read-back applies a
    /// function to a fresh variable, so roles swap in a parameter. A stuck application is a constructor
    /// that fans copy, so it must lie at the level of its own value.
    fn read_back(&mut self, mut worklist: Vec<(TypeId, ReadBackRole)>) {
        // For each class of types, whether it has been met in each of the two roles.
        let mut seen: IndexVec<TypeId, _> = index_vec![[false; 2]; self.types.arrows.len()];
        while let Some((ty, role)) = worklist.pop() {
            let class = self.types.find(ty);
            if std::mem::replace(&mut seen[class][role as usize], true) {
                continue;
            }
            match (self.types.arrows[class], role) {
                (Some((parameter, result)), ReadBackRole::Read) => {
                    worklist.extend([
                        (parameter, ReadBackRole::Neutral),
                        (result, ReadBackRole::Read),
                    ]);
                }
                (Some((parameter, result)), ReadBackRole::Neutral) => {
                    worklist.extend([
                        (parameter, ReadBackRole::Read),
                        (result, ReadBackRole::Neutral),
                    ]);
                    self.at_most.push((result, class));
                }
                (None, _) => {}
            }
        }
    }

    /// Solves the constraints. If there is no solution, returns an abstraction whose strict inequality lies
    /// on a cycle.
    fn contradiction(mut self) -> Option<TermId> {
        for (ty, arrow) in self.types.arrows.iter_enumerated() {
            if let Some((parameter, result)) = *arrow {
                self.at_most.extend([(ty, parameter), (ty, result)]);
            }
        }
        let classes = self.types.classes.into_labeling();
        let class = |ty: TypeId| classes[ty.index()];
        let strict = self.below.iter().map(|&(low, high, _)| (low, high));
        let edges = self.at_most.into_iter().chain(strict);
        let graph: DiGraph<(), ()> =
            DiGraph::from_edges(edges.map(|(low, high)| (class(low), class(high))));
        let mut components = vec![0; graph.node_count()];
        // Kosaraju's algorithm is the one that petgraph runs without recursion.
        for (number, members) in petgraph::algo::kosaraju_scc(&graph).iter().enumerate() {
            for member in members.iter().copied().map(NodeIndex::index) {
                components[member] = number;
            }
        }
        let component = |ty| components[class(ty) as usize];
        let mut below = self.below.into_iter();
        below.find_map(|(low, high, binder)| (component(low) == component(high)).then_some(binder))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::term::Macro;

    /// The Church numeral 2, in the notation of [`add`].
    const TWO: &str = r"\\@1@10";

    /// Adds a term in prefix notation: `\` abstracts, `@` applies, a digit is an index, `k` is free
    /// and `M` is the last macro. A node's position is the offset of its character.
    fn add(terms: &mut Terms, prefix: &str) -> TermId {
        let mut operands = Vec::new();
        for (place, character) in prefix.char_indices().rev() {
            let node = match character {
                '\\' => TermNode::Lambda(operands.pop().unwrap()),
                '@' => TermNode::Apply(operands.pop().unwrap(), operands.pop().unwrap()),
                'k' => TermNode::Free(0),
                'M' => TermNode::Macro(terms.macros.len() as u32 - 1),
                digit => TermNode::Var(digit.to_digit(10).unwrap()),
            };
            operands.push(terms.nodes.next_idx());
            terms.nodes.push(node);
            terms.places.push(place as u32);
        }
        operands[0]
    }

    /// The verdict on the last term, the others being macros, with a binder given by its position.
    fn verdict(program: &[&str]) -> Verdict {
        let mut terms = Terms::default();
        for prefix in program {
            let body = add(&mut terms, prefix);
            terms.macros.push(Macro { body });
        }
        terms.roots.push(terms.macros.last().unwrap().body);
        match certify(&terms, terms.roots[0], terms.expanded_sizes()[0]) {
            Verdict::Unstratified { binder } => Verdict::Unstratified {
                binder: TermId::from_raw(terms.places[binder]),
            },
            other => other,
        }
    }

    #[test]
    fn each_use_of_a_macro_has_levels_of_its_own() {
        assert_eq!(verdict(&[TWO, "@@@MMMM"]), Verdict::Certified);
        let shared = verdict(&[TWO, r"@\@00M"]);
        assert!(matches!(shared, Verdict::Unstratified { .. }));
    }

    #[test]
    fn types_may_be_recursive() {
        assert_eq!(verdict(&[r"@\@00\0"]), Verdict::Certified);
    }

    #[test]
    fn the_variable_that_copies_itself_is_blamed() {
        let omega = verdict(&[r"@@\\@1@10k@\@00\@00"]);
        assert!(
            matches!(omega, Verdict::Unstratified { binder } if matches!(binder.raw(), 11 | 15))
        );
    }

    #[test]
    fn a_shared_stuck_application_is_refused_whether_its_head_is_bound_or_free() {
        assert_ne!(verdict(&[r"\@\@0@10\@00"]), Verdict::Certified);
        assert_ne!(verdict(&[r"@\@0@k0\@00"]), Verdict::Certified);
    }

    #[test]
    fn a_doubling_chain_of_macros_is_not_inlined() {
        let chain = [&[TWO][..], &["@MM"; 100]].concat();
        assert_eq!(verdict(&chain), Verdict::TooLarge);
    }

    #[test]
    fn depth_costs_no_stack() {
        let numeral = format!(r"\\{}0", "@1".repeat(100_000));
        assert_eq!(verdict(&[&numeral]), Verdict::Certified);
    }
}
