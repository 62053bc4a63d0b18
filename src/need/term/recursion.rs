//! Finds recursion that is written as self-application, as every fixed-point combinator writes it.
//!
//! Let W be `x: B`, where B uses x only as `x x`. Then `W W` reduces to B with `W W` in those
//! places, and so does `(y: y y) W`. Both become a [`Node::Fix`], whose calls the compiler can see.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Id, Node, Program, Var};

pub fn recognise(program: &mut Program, root: Id) {
    let ids: Vec<Id> = program.walk(root).collect();
    // For each variable, its uses outside a self-application.
    let mut loose = vec![0i64; program.uses.len()];
    let mut named_omegas = FxHashSet::default();
    for &id in &ids {
        match program.node(id) {
            Node::Var(var) => loose[var as usize] += 1,
            Node::Let(var, value, _) if is_omega(program, value) => drop(named_omegas.insert(var)),
            _ => {}
        }
        if let Some(var) = self_applied(program, id) {
            loose[var as usize] -= 2;
        }
    }

    let mut recursive = FxHashSet::default();
    for &id in &ids {
        if let Node::Apply(function, argument) = program.node(id)
            && let Node::Lambda(var, body) = program.node(argument)
            && loose[var as usize] == 0
            && (is_omega(program, function)
                || matches!(program.node(function), Node::Var(v) if named_omegas.contains(&v))
                || alike(program, function, argument))
        {
            recursive.insert(var);
            program.nodes[id as usize] = Node::Fix(var, body);
        } else if let Some(var) = self_applied(program, id).filter(|v| recursive.contains(v)) {
            program.nodes[id as usize] = Node::Var(var);
        }
    }
    for &id in &ids {
        lift_argument(program, id);
    }
}

/// The x of `x x`.
fn self_applied(program: &Program, id: Id) -> Option<Var> {
    let Node::Apply(function, argument) = program.node(id) else {
        return None;
    };
    match (program.node(function), program.node(argument)) {
        (Node::Var(a), Node::Var(b)) if a == b => Some(a),
        _ => None,
    }
}

fn is_omega(program: &Program, id: Id) -> bool {
    matches!(program.node(id), Node::Lambda(var, body) if self_applied(program, body) == Some(var))
}

/// Whether two terms are the same but for the names of their bound variables.
fn alike(program: &Program, left: Id, right: Id) -> bool {
    let mut twins = FxHashMap::default();
    let mut pairs = program.walk(left).zip(program.walk(right));
    pairs.all(|(a, b)| match (program.node(a), program.node(b)) {
        (Node::Lambda(a, _), Node::Lambda(b, _)) => twins.insert(a, b).is_none(),
        (Node::Var(a), Node::Var(b)) => *twins.get(&a).unwrap_or(&a) == b,
        (Node::Free(a), Node::Free(b)) => a == b,
        (Node::Apply(..), Node::Apply(..)) => true,
        _ => false,
    })
}

/// Turns Turing's combinator, `fix r. f: f (r f)`, into Curry's, `f: fix r. f r`.
fn lift_argument(program: &mut Program, id: Id) {
    if let Node::Fix(r, lambda) = program.node(id)
        && let Node::Lambda(f, body) = program.node(lambda)
        && let Node::Apply(head, again) = program.node(body)
        && let Node::Apply(callee, passed) = program.node(again)
        && [head, callee, passed].map(|id| program.node(id)) == [f, r, f].map(Node::Var)
    {
        program.nodes[id as usize] = Node::Lambda(f, lambda);
        program.nodes[lambda as usize] = Node::Fix(r, body);
        program.nodes[again as usize] = Node::Var(r);
    }
}
