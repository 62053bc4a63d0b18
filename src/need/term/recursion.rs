//! Recognises recursion that is written as self-application, as every fixed-point combinator writes it, and
//! makes it an explicit `fix`. A recursive call then has a known callee.
//!
//! ```text
//! before   f: (x: f (x x)) (x: f (x x))
//! after    f: fix x. f x
//! ```
//!
//! `x: B` is λx.B, and in `fix x. B`, `x` stands for the whole `fix` again.
//!
//! Let W be `x: B`, where B uses x only as `x x`. Then `W W` reduces to B with `W W` for each `x x`, and so
//! does `(y: y y) W`. Both become a [`NamedNode::Fix`].

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::named::{NamedId, NamedNode, NamedTerm, Var};

/// Rewrites the term at `root` in place.
pub fn recognise(named: &mut NamedTerm, root: NamedId) {
    let ids: Vec<NamedId> = named.walk(root).collect();
    // For each variable, its uses outside a self-application.
    let mut other_uses: IndexVec<Var, _> = index_vec::index_vec![0i64; named.uses.len()];
    // The variables that a `let` binds to `y: y y`.
    let mut named_omegas = FxHashSet::default();
    for &id in &ids {
        match named.node(id) {
            NamedNode::Var(var) => other_uses[var] += 1,
            NamedNode::Let(var, value, _) if is_omega(named, value) => {
                named_omegas.insert(var);
            }
            _ => {}
        }
        if let Some(var) = self_applied(named, id) {
            // Take back the two uses in `x x`, which are each counted as a variable.
            other_uses[var] -= 2;
        }
    }

    // The variables that have become binders of a `fix`. The nodes are in prefix order, so a `fix` is made
    // before the self-applications inside it are met.
    let mut recursive = FxHashSet::default();
    for &id in &ids {
        if let NamedNode::Apply(function, argument) = named.node(id)
            && let NamedNode::Lambda(var, body) = named.node(argument)
            && other_uses[var] == 0
            && (is_omega(named, function)
                || matches!(named.node(function), NamedNode::Var(v) if named_omegas.contains(&v))
                || alpha_equivalent(named, function, argument))
        {
            recursive.insert(var);
            named.nodes[id] = NamedNode::Fix(var, body);
        } else if let Some(var) = self_applied(named, id).filter(|v| recursive.contains(v)) {
            named.nodes[id] = NamedNode::Var(var);
        }
    }
    for &id in &ids {
        lift_argument(named, id);
    }
}

/// The variable x, if the term is `x x`.
fn self_applied(named: &NamedTerm, id: NamedId) -> Option<Var> {
    let NamedNode::Apply(function, argument) = named.node(id) else {
        return None;
    };
    match (named.node(function), named.node(argument)) {
        (NamedNode::Var(a), NamedNode::Var(b)) if a == b => Some(a),
        _ => None,
    }
}

/// Whether the term is `y: y y`.
fn is_omega(named: &NamedTerm, id: NamedId) -> bool {
    matches!(named.node(id), NamedNode::Lambda(var, body) if self_applied(named, body) == Some(var))
}

/// Whether two terms are the same but for the names of their bound variables. A term with a `let` or a `fix`
/// never is.
fn alpha_equivalent(named: &NamedTerm, left: NamedId, right: NamedId) -> bool {
    let mut renaming = FxHashMap::default();
    let mut pairs = named.walk(left).zip(named.walk(right));
    pairs.all(|(a, b)| match (named.node(a), named.node(b)) {
        (NamedNode::Lambda(a, _), NamedNode::Lambda(b, _)) => renaming.insert(a, b).is_none(),
        (NamedNode::Var(a), NamedNode::Var(b)) => *renaming.get(&a).unwrap_or(&a) == b,
        (NamedNode::Free(a), NamedNode::Free(b)) => a == b,
        (NamedNode::Apply(..), NamedNode::Apply(..)) => true,
        _ => false,
    })
}

/// The static-argument transformation, for Turing's combinator only: turns `fix r. f: f (r f)` into Curry's,
/// `f: fix r. f r`.
fn lift_argument(named: &mut NamedTerm, id: NamedId) {
    if let NamedNode::Fix(r, lambda) = named.node(id)
        && let NamedNode::Lambda(f, body) = named.node(lambda)
        && let NamedNode::Apply(head, again) = named.node(body)
        && let NamedNode::Apply(callee, passed) = named.node(again)
        && [head, callee, passed].map(|id| named.node(id)) == [f, r, f].map(NamedNode::Var)
    {
        named.nodes[id] = NamedNode::Lambda(f, lambda);
        named.nodes[lambda] = NamedNode::Fix(r, body);
        named.nodes[again] = NamedNode::Var(r);
    }
}
