//! Finds recursion that is written as self-application, as every fixed-point combinator writes it.
//!
//! Let W be `x: B`, where B uses x only as `x x`. Then `W W` reduces to B with `W W` in those
//! places, and so does `(y: y y) W`. Both become a [`Node::Fix`], whose calls the compiler can see.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Id, NamedTerm, Node, Var};

pub fn recognise(named: &mut NamedTerm, root: Id) {
    let ids: Vec<Id> = named.walk(root).collect();
    // For each variable, its uses outside a self-application.
    let mut loose: IndexVec<Var, _> = index_vec::index_vec![0i64; named.uses.len()];
    let mut named_omegas = FxHashSet::default();
    for &id in &ids {
        match named.node(id) {
            Node::Var(var) => loose[var] += 1,
            Node::Let(var, value, _) if is_omega(named, value) => drop(named_omegas.insert(var)),
            _ => {}
        }
        if let Some(var) = self_applied(named, id) {
            loose[var] -= 2;
        }
    }

    let mut recursive = FxHashSet::default();
    for &id in &ids {
        if let Node::Apply(function, argument) = named.node(id)
            && let Node::Lambda(var, body) = named.node(argument)
            && loose[var] == 0
            && (is_omega(named, function)
                || matches!(named.node(function), Node::Var(v) if named_omegas.contains(&v))
                || alike(named, function, argument))
        {
            recursive.insert(var);
            named.nodes[id] = Node::Fix(var, body);
        } else if let Some(var) = self_applied(named, id).filter(|v| recursive.contains(v)) {
            named.nodes[id] = Node::Var(var);
        }
    }
    for &id in &ids {
        lift_argument(named, id);
    }
}

/// The x of `x x`.
fn self_applied(named: &NamedTerm, id: Id) -> Option<Var> {
    let Node::Apply(function, argument) = named.node(id) else {
        return None;
    };
    match (named.node(function), named.node(argument)) {
        (Node::Var(a), Node::Var(b)) if a == b => Some(a),
        _ => None,
    }
}

fn is_omega(named: &NamedTerm, id: Id) -> bool {
    matches!(named.node(id), Node::Lambda(var, body) if self_applied(named, body) == Some(var))
}

/// Whether two terms are the same but for the names of their bound variables.
fn alike(named: &NamedTerm, left: Id, right: Id) -> bool {
    let mut twins = FxHashMap::default();
    let mut pairs = named.walk(left).zip(named.walk(right));
    pairs.all(|(a, b)| match (named.node(a), named.node(b)) {
        (Node::Lambda(a, _), Node::Lambda(b, _)) => twins.insert(a, b).is_none(),
        (Node::Var(a), Node::Var(b)) => *twins.get(&a).unwrap_or(&a) == b,
        (Node::Free(a), Node::Free(b)) => a == b,
        (Node::Apply(..), Node::Apply(..)) => true,
        _ => false,
    })
}

/// Turns Turing's combinator, `fix r. f: f (r f)`, into Curry's, `f: fix r. f r`.
fn lift_argument(named: &mut NamedTerm, id: Id) {
    if let Node::Fix(r, lambda) = named.node(id)
        && let Node::Lambda(f, body) = named.node(lambda)
        && let Node::Apply(head, again) = named.node(body)
        && let Node::Apply(callee, passed) = named.node(again)
        && [head, callee, passed].map(|id| named.node(id)) == [f, r, f].map(Node::Var)
    {
        named.nodes[id] = Node::Lambda(f, lambda);
        named.nodes[lambda] = Node::Fix(r, body);
        named.nodes[again] = Node::Var(r);
    }
}
