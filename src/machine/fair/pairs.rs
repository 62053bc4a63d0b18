//! A system's rules, grouped by the pair of agents that they rewrite.

use std::collections::BTreeMap;

use crate::net::id::AgentId;
use crate::net::system::{Rule, System};

/// The rules of each pair of agents, in the order in which they are tried. The lesser id comes first in a
/// key.
pub type RulesByPair<'a> = BTreeMap<[AgentId; 2], Vec<&'a Rule>>;

pub fn rules_by_pair(system: &System) -> RulesByPair<'_> {
    let mut pairs = RulesByPair::new();
    for rule in &system.rules {
        let [left, right] = rule.agents();
        let pair = [left.min(right), left.max(right)];
        pairs.entry(pair).or_default().push(rule);
    }
    pairs
}

/// Whether it matters to a pair's rules which agent is on the left of the equation. It does if one of them
/// has the statement `left`.
pub fn is_sided(rules: &[&Rule]) -> bool {
    rules.iter().any(|rule| rule.action.left)
}

/// The ways to try a pair's rules on two nodes of `agents`. Each is a rule and an order, in which
/// `order[side]` says which of the two nodes is the rule's first agent (side 0) or its second (side 1). A
/// rule for two agents of one kind is tried both ways round, unless it has `left`.
pub fn attempts<'a>(
    rules: &[&'a Rule],
    agents: [AgentId; 2],
) -> impl Iterator<Item = (&'a Rule, [usize; 2])> {
    rules.iter().flat_map(move |&rule| {
        let fits = move |order: &[usize; 2]| order.map(|side| agents[side]) == rule.agents();
        let ways = if rule.action.left { 1 } else { 2 };
        let orders = [[0, 1], [1, 0]].into_iter().take(ways).filter(fits);
        orders.map(move |order| (rule, order))
    })
}
