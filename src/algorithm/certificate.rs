//! The stratification certificate: whether fans without an oracle reduce a term rightly.
//!
//! They do on the terms of elementary affine logic, where every part has a level that reduction
//! keeps, and a fan copies only what lies at a higher level than itself. So no fan ever copies
//! itself. We infer recursive simple types, give each type an unknown level, and ask whether the
//! inequalities between levels have a solution.

use crate::base::term::{TermId, TermNode, Terms};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;

/// The most nodes that a certified term has once its macros are inlined.
pub const BUDGET: u64 = 250_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Certified,
    /// The term is over [`BUDGET`].
    TooLarge,
    /// The variable of the abstraction `binder` is shared, and its fans may come to copy themselves.
    Unstratified {
        binder: TermId,
    },
}

/// `size` is the term's with its macros expanded.
pub fn certify(terms: &Terms, root: TermId, size: u64) -> Verdict {
    if size > BUDGET {
        return Verdict::TooLarge;
    }
    let (mut levels, roles) = Levels::infer(terms, root);
    levels.read_back(roles);
    match levels.contradiction() {
        Some(binder) => Verdict::Unstratified { binder },
        None => Verdict::Certified,
    }
}

pub enum Stratification {
    /// With so many abstractions that share their variable.
    Certified { shared: usize },
    /// Only its read-back is at fault, so it may lie in a certified term.
    NotAlone,
    /// No term that holds it is certified.
    Never,
}

/// What can be said of a small closed term, and of any term around it.
pub fn stratification(terms: &Terms, root: TermId) -> Stratification {
    let (levels, roles) = Levels::infer(terms, root);
    let (mut read, shared) = (levels.clone(), levels.below.len());
    read.read_back(roles);
    match read.contradiction().map(|_| levels.contradiction()) {
        None => Stratification::Certified { shared },
        Some(None) => Stratification::NotAlone,
        Some(Some(_)) => Stratification::Never,
    }
}

type Type = u32;

/// Simple types with no occurs check, in classes of equal ones.
#[derive(Clone, Default)]
struct Types {
    classes: UnionFind<Type>,
    /// For the representative of a class of function types, their parameter and result.
    arrows: Vec<Option<(Type, Type)>>,
}

impl Types {
    fn fresh(&mut self, arrow: Option<(Type, Type)>) -> Type {
        self.arrows.push(arrow);
        self.classes.new_set()
    }

    fn unify(&mut self, left: Type, right: Type) {
        let mut pending = vec![[left, right]];
        while let Some(pair) = pending.pop() {
            let [left, right] = pair.map(|side| self.classes.find_mut(side));
            if !self.classes.union(left, right) {
                continue;
            }
            let [first, second] = [left, right].map(|side| self.arrows[side as usize].take());
            self.arrows[self.classes.find_mut(left) as usize] = first.or(second);
            if let (Some(first), Some(second)) = (first, second) {
                pending.extend([[first.0, second.0], [first.1, second.1]]);
            }
        }
    }
}

/// How read-back meets the values of a type.
#[derive(Clone, Copy)]
enum Role {
    /// They are part of the result.
    Read,
    /// They may be a variable of the result, or a stuck application of one.
    Neutral,
}

/// An abstraction around the node being typed.
struct Binder {
    variable: Type,
    /// The abstraction's own type.
    function: Type,
}

/// A subterm that has been typed.
struct Typed {
    kind: Type,
    /// For each occurrence of a variable bound outside it, how many binders enclose that binder.
    outside: BinaryHeap<usize>,
}

/// Inequalities between the levels of types.
#[derive(Clone, Default)]
struct Levels {
    types: Types,
    /// The first type's level is at most the second's.
    at_most: Vec<(Type, Type)>,
    /// The first type's level is less than the second's, since this abstraction shares its variable.
    below: Vec<(Type, Type, TermId)>,
}

impl Levels {
    /// Types the term at `root`, with a copy of its own for each use of a macro. Gives the types that
    /// read-back starts from, too.
    fn infer(terms: &Terms, root: TermId) -> (Levels, Vec<(Type, Role)>) {
        enum Step {
            Enter(TermId),
            Abstract(TermId),
            Apply,
        }
        let mut levels = Levels::default();
        let mut free = FxHashMap::default();
        let mut binders: Vec<Binder> = Vec::new();
        let mut typed: Vec<Typed> = Vec::new();
        let mut steps = vec![Step::Enter(root)];
        while let Some(step) = steps.pop() {
            let mut operand = || typed.pop().expect("a subterm precedes its parent");
            let result = match step {
                Step::Enter(id) => match terms.node(id) {
                    TermNode::Var(index) => {
                        let depth = binders.len() - 1 - index as usize;
                        Typed {
                            kind: binders[depth].variable,
                            outside: BinaryHeap::from([depth]),
                        }
                    }
                    TermNode::Free(name) => Typed {
                        kind: *free.entry(name).or_insert_with(|| levels.types.fresh(None)),
                        outside: BinaryHeap::new(),
                    },
                    TermNode::Macro(index) => {
                        steps.push(Step::Enter(terms.macros[index as usize].body));
                        continue;
                    }
                    TermNode::Lambda(body) => {
                        binders.push(Binder {
                            variable: levels.types.fresh(None),
                            function: levels.types.fresh(None),
                        });
                        steps.extend([Step::Abstract(id), Step::Enter(body)]);
                        continue;
                    }
                    TermNode::Apply(function, argument) => {
                        steps.extend([Step::Apply, Step::Enter(argument), Step::Enter(function)]);
                        continue;
                    }
                },
                Step::Abstract(id) => levels.abstraction(id, operand(), &mut binders),
                Step::Apply => {
                    let (argument, function) = (operand(), operand());
                    levels.application(function, argument, &binders)
                }
            };
            typed.push(result);
        }
        // A free variable is like one of the result's own, bound at a level below all others.
        let free = free.into_values().map(|kind| (kind, Role::Neutral));
        (levels, free.chain([(typed[0].kind, Role::Read)]).collect())
    }

    fn abstraction(&mut self, id: TermId, body: Typed, binders: &mut Vec<Binder>) -> Typed {
        let Binder { variable, function } = binders.pop().expect("it was entered");
        let mut outside = body.outside;
        let mut uses = 0;
        while outside.peek() == Some(&binders.len()) {
            outside.pop();
            uses += 1;
        }
        if uses > 1 {
            self.below.push((function, variable, id));
        }
        self.types.arrows[function as usize] = Some((variable, body.kind));
        self.enclose(function, &outside, binders);
        Typed {
            kind: function,
            outside,
        }
    }

    fn application(&mut self, function: Typed, mut argument: Typed, binders: &[Binder]) -> Typed {
        let kind = self.types.fresh(None);
        let arrow = self.types.fresh(Some((argument.kind, kind)));
        self.types.unify(function.kind, arrow);
        let mut outside = function.outside;
        outside.append(&mut argument.outside);
        self.enclose(arrow, &outside, binders);
        Typed { kind, outside }
    }

    /// Keeps a node whose level is that of `kind` no lower than the binders of its variables. The
    /// innermost is enough, since that abstraction holds the others' variables too.
    fn enclose(&mut self, kind: Type, outside: &BinaryHeap<usize>, binders: &[Binder]) {
        if let Some(&depth) = outside.peek() {
            self.at_most.push((binders[depth].function, kind));
        }
    }

    /// Spreads roles through the types. A stuck application is a constructor that fans copy, so it
    /// must lie at the level of its own value.
    fn read_back(&mut self, mut pending: Vec<(Type, Role)>) {
        let mut seen = vec![[false; 2]; self.types.arrows.len()];
        while let Some((kind, role)) = pending.pop() {
            let class = self.types.classes.find_mut(kind);
            if std::mem::replace(&mut seen[class as usize][role as usize], true) {
                continue;
            }
            match (self.types.arrows[class as usize], role) {
                (Some((parameter, result)), Role::Read) => {
                    pending.extend([(parameter, Role::Neutral), (result, Role::Read)]);
                }
                (Some((parameter, result)), Role::Neutral) => {
                    pending.extend([(parameter, Role::Read), (result, Role::Neutral)]);
                    self.at_most.push((result, class));
                }
                (None, _) => {}
            }
        }
    }

    /// An abstraction whose strict inequality lies on a cycle, so that no levels can satisfy it.
    fn contradiction(mut self) -> Option<TermId> {
        for (kind, arrow) in (0..).zip(&self.types.arrows) {
            if let Some((parameter, result)) = *arrow {
                self.at_most.extend([(kind, parameter), (kind, result)]);
            }
        }
        let classes = self.types.classes.into_labeling();
        let class = |kind: Type| classes[kind as usize];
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
        let component = |kind| components[class(kind) as usize];
        let mut below = self.below.into_iter();
        below.find_map(|(low, high, binder)| (component(low) == component(high)).then_some(binder))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::term::Macro;

    const TWO: &str = r"\\@1@10";

    /// Adds a term in prefix notation: `\` abstracts, `@` applies, a digit is an index, `k` is free
    /// and `M` is the last macro. A node's place is its character's.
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

    /// The verdict on the last term, the others being macros, with a binder given by its place.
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
