//! Lowers a written rule to one or more rules of the rule language.
//!
//! A rule of that language sees only its two agents, and not the integers on their ports. So the lowering
//! curries a rule that computes with those integers: *silent* rules, which do not count as interactions, wait
//! for the integers one at a time, and an invented *auxiliary* agent holds what is known so far. Each *case*,
//! or guarded body, then becomes a rule of its own.
//!
//! On the left is a rule of Inpla's, and on the right its rules in the [rule language](crate::net). `\max@_1`
//! is the auxiliary agent, and `_{b}` is a datum.
//!
//! ```text
//! max(r, int a) >< (int b)          \max[r, a] { silent; } \int_{b}, \max@_1_{b}(r) = a;
//!   | a > b => r ~ a                \max@_1_{b}[r] { name "max-int"; when a > b; } \int_{a}, r = \int_{a};
//!   | _     => r ~ b;               \max@_1_{b}[r] { name "max-int"; } \int_{a}, r = \int_{b};
//! ```

use rustc_hash::FxHashSet;

use super::emitter::{AgentPattern, Conjunct, DRAWN, RuleEmitter, RuleKind, variable_name};
use crate::inpla::agents::{InplaAgent, mangle, rule_name};
use crate::inpla::ast::CaseTree;
use crate::inpla::scope::{ScopedRule, ScopedSide};
use crate::net::span::Checked;

/// Emits a rule that names both its `agents`.
pub fn written<'p>(
    emitter: &mut RuleEmitter<'p>,
    rule: &ScopedRule<'p>,
    agents: [InplaAgent; 2],
    guard: Vec<Conjunct>,
) -> Checked<()> {
    emitter.point_at_rule(&rule.syntax);
    let mut sides = [0, 1].map(|side| written_pattern(emitter, agents[side], &rule.sides[side]));
    // Of two equal agents, Inpla takes the one on the right of `~` for the rule's first.
    if agents[0] == agents[1] {
        sides.reverse();
    }
    wait_for_integers(emitter, rule, sides, &rule_name(agents), guard)
}

/// Emits a rule that has a wildcard, a bare name that matches any agent. The rule is emitted for a *proxy*,
/// whose name is returned. The proxy is an auxiliary agent with the ports of `agent`, and one more for
/// whatever the wildcard has matched. So the body is emitted once, and each agent that may match needs only a
/// small [`wildcard_match`]. `\go@` is a partner with no ports, which only makes the proxy's rule fire.
///
/// ```text
/// f(r) >< x => r ~ W(x);          \f@_1[r, x] { name "f-x"; } \go@, r = \W(x);
///                                 \f[a0] { silent; } \W[b0], \f@_1(a0, \W(b0)) = \go@;
/// ```
pub fn wildcard_proxy<'p>(
    emitter: &mut RuleEmitter<'p>,
    rule: &ScopedRule<'p>,
    agent: InplaAgent,
) -> Checked<String> {
    let (own, wildcard) = match &rule.sides {
        [wildcard @ ScopedSide { agent: None, .. }, own] | [own, wildcard] => {
            (own, wildcard.names[0])
        }
    };
    let mut proxy = written_pattern(emitter, agent, own);
    proxy.agent = emitter.auxiliary_name(&proxy.agent);
    proxy.ports.push(mangle(wildcard));
    let (proxy_name, rule_name) = (proxy.agent.clone(), format!("{agent}-{wildcard}"));
    wait_for_integers(
        emitter,
        rule,
        [proxy, AgentPattern::go()],
        &rule_name,
        Vec::new(),
    )?;
    Ok(proxy_name)
}

/// Emits the rule by which the first of two `agents` hands the second to the `proxy` of its wildcard.
pub fn wildcard_match(
    emitter: &mut RuleEmitter,
    agents: [InplaAgent; 2],
    proxy: &str,
    guard: &[Conjunct],
    only_left: bool,
) -> Checked<()> {
    let sides = emitter.lettered_sides(agents);
    let mut proxy = AgentPattern::bare(proxy);
    proxy.ports.clone_from(&sides[0].ports);
    let kind = if only_left {
        RuleKind::SilentLeft
    } else {
        RuleKind::Silent
    };
    emitter.rule(&sides, kind, guard, |emitter| {
        let matched = emitter.node(&sides[1])?;
        let proxy = emitter.extended_node(&proxy, None, Some(matched))?;
        emitter.activate(proxy)
    })
}

/// The pattern of one side of a rule, with the names that the program gives its ports.
fn written_pattern(emitter: &RuleEmitter, agent: InplaAgent, side: &ScopedSide) -> AgentPattern {
    match agent {
        InplaAgent::Integer => emitter.pattern(agent, |_| variable_name(side.names[0])),
        _ => emitter.pattern(agent, |port| mangle(side.names[port])),
    }
}

/// A new auxiliary agent that has all the data and ports of two sides.
fn gather(emitter: &mut RuleEmitter, [left, right]: &[AgentPattern; 2]) -> AgentPattern {
    AgentPattern {
        agent: emitter.auxiliary_name(&left.agent),
        data: [&left.data[..], &right.data].concat(),
        ports: [&left.ports[..], &right.ports].concat(),
    }
}

/// Emits a silent rule for each port whose integer the rule needs, and then the rules of its cases. Only
/// the first rule of that series needs the `guard`.
fn wait_for_integers<'p>(
    emitter: &mut RuleEmitter<'p>,
    rule: &ScopedRule<'p>,
    mut sides: [AgentPattern; 2],
    name: &str,
    mut guard: Vec<Conjunct>,
) -> Checked<()> {
    let names = rule.sides.iter().flat_map(|side| &side.names);
    for &integer in names.filter(|name| rule.integers.contains(*name)) {
        let port = mangle(integer);
        // An integer that is a side itself is on no port, and is known from the start.
        if sides.iter().any(|side| side.ports.contains(&port)) {
            let mut waiter = gather(emitter, &sides);
            waiter.ports.retain(|other| *other != port);
            emitter.rule(&sides, RuleKind::Silent, &guard, |emitter| {
                emitter.join(&waiter, &port)
            })?;
            guard.clear();
            sides = [
                waiter,
                emitter.pattern(InplaAgent::Integer, |_| variable_name(integer)),
            ];
        }
    }
    cases(
        emitter,
        &rule.syntax.cases,
        sides,
        name,
        guard,
        &rule.integers,
    )
}

/// Emits a rule for each case of a decision `tree`. The guard of a case has the conditions that hold on
/// the path to it. It need not negate the conditions that fail, as their rules are tried first.
fn cases<'p>(
    emitter: &mut RuleEmitter<'p>,
    tree: &CaseTree<'p>,
    mut sides: [AgentPattern; 2],
    name: &str,
    mut guard: Vec<Conjunct>,
    integers: &FxHashSet<&'p str>,
) -> Checked<()> {
    let terms = &emitter.program.terms;
    // The conditions that have failed for the present `sides`, each as its terms in prefix order.
    let mut failed = FxHashSet::default();
    for &(condition, ref subtree) in &tree.branches {
        let conjunct = if terms.has_rand(&[condition]) {
            // A guard may not draw a number. So a silent rule evaluates the condition, and stores the
            // outcome in a datum of an auxiliary agent, which gets the remaining cases.
            let mut holder = gather(emitter, &sides);
            holder.data.retain(|datum| datum != DRAWN);
            emitter.rule(&sides, RuleKind::Silent, &guard, |emitter| {
                let outcome = emitter.expression(condition)?;
                let holder = emitter.extended_node(&holder, Some(outcome), None)?;
                emitter.activate(holder)
            })?;
            holder.data.push(DRAWN.to_owned());
            sides = [holder, AgentPattern::go()];
            guard.clear();
            failed.clear();
            Conjunct::Drawn(condition)
        } else {
            // A repeated condition is dead code. Inpla accepts that, but the builder would refuse its rule.
            let roots = terms
                .subterms(&[condition])
                .map(|(term, _)| terms[term].root);
            if !failed.insert(Vec::from_iter(roots)) {
                continue;
            }
            Conjunct::Condition(condition)
        };
        let guard = [&guard[..], &[conjunct]].concat();
        cases(emitter, subtree, sides.clone(), name, guard, integers)?;
    }
    emitter.case_rule(
        &sides,
        RuleKind::Named(name),
        &guard,
        &tree.otherwise,
        integers,
    )
}
