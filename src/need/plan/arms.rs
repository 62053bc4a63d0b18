//! Which agents to test an unknown head for. On meeting one, the step goes straight on with its rule,
//! and builds none of the arguments that the rule calls or drops.

use std::cmp::Reverse;

use super::profile::{Context, Count, Heads};
use super::walk::Walk;
use super::{Arm, Entrance, Jump, Net, Planner, Select};
use crate::need::sites::{Agent, Constructor, Operand};
use crate::need::tune;

/// The most agents that one call tests for.
const MAX_ARMS: usize = 4;

/// What a head is expected to be, of `calls`.
pub struct Odds {
    arms: Vec<(Agent, Count)>,
    calls: u64,
    indirect: u64,
    delayed: u64,
    measured: bool,
}

impl Planner<'_> {
    /// The odds of an unknown head, if it is worth testing.
    pub(super) fn odds(&self, walk: &Walk) -> Option<Odds> {
        let net = &walk.net;
        let unknown = net.head.slot().is_some() && net.agent(net.head, self.sites).is_none();
        if !self.optimise || !unknown || net.args.is_empty() {
            return None;
        }
        let heads = net.context.and_then(|context| {
            let any = Context {
                outer: None,
                ..context
            };
            let mut found = [context, any].into_iter().flat_map(|key| self.profile.heads.get(&key));
            found.find(|heads| heads.calls > 0)
        });
        let odds = match heads {
            Some(heads) => self.measured(walk, heads),
            None => self.guessed(net),
        };
        (!odds.arms.is_empty()).then_some(odds)
    }

    fn measured(&self, walk: &Walk, heads: &Heads) -> Odds {
        let net = &walk.net;
        let relays = |agent: Agent| self.sites.sites[agent.site].relays();
        let is_likely = |&(agent, count): &(Agent, Count)| {
            agent.wanted(self.sites) > 0
                && count.all * [tune("RARE",8) as u64, 64][usize::from(relays(agent))] >= heads.calls
                && share(walk.trail.weight, count.all, heads.calls) >= self.least * tune("ARM", 1) as u64
                && (relays(agent) || self.is_hot(agent.site))
        };
        let agents = heads.agents.iter().map(|(&agent, &count)| (agent, count));
        let mut arms: Vec<_> = agents.filter(is_likely).collect();
        arms.sort_by_key(|(_, count)| Reverse(count.all));
        arms.truncate(MAX_ARMS);
        let knows_argument = net.args.iter().any(|&arg| net.agent(arg, self.sites).is_some());
        let gains = |&(agent, _): &(Agent, Count)| {
            knows_argument || relays(agent) || agent.wanted(self.sites) != net.args.len()
        };
        if !arms.iter().any(gains) && tune("ALL", 0) == 0 {
            arms.clear();
        }
        Odds {
            arms,
            calls: heads.calls,
            indirect: heads.indirect,
            delayed: heads.delayed,
            measured: true,
        }
    }

    /// The constructors that fit the arguments, as in a `case` on Scott data or a conditional.
    fn guessed(&self, net: &Net) -> Odds {
        let mut ranked = Vec::new();
        if net.args.iter().any(|&arg| net.agent(arg, self.sites).is_some()) {
            for &(site, shape) in self.constructors {
                ranked.extend(self.misfit(net, shape).map(|rank| (rank, site)));
            }
        }
        ranked.sort_unstable();
        ranked.truncate(MAX_ARMS);
        let arm = |&(_, site)| (Agent::new(site), Count { all: 1, sole: 0 });
        Odds {
            arms: ranked.iter().map(arm).collect(),
            calls: ranked.len() as u64,
            indirect: 0,
            delayed: 0,
            measured: false,
        }
    }

    /// How badly a constructor fits a call's arguments, if it fits at all.
    fn misfit(&self, net: &Net, shape: Constructor) -> Option<usize> {
        let spare = net.args.len().checked_sub(shape.arity)?;
        let chosen = net.agent(net.args[shape.chosen], self.sites);
        let takes = chosen.map_or(0, |agent| agent.wanted(self.sites));
        let is_constructor = |agent: Agent| self.sites.sites[agent.site].constructor().is_some();
        let is_data = takes == 0 || chosen.is_some_and(is_constructor);
        let fit = match shape.fields {
            0 if shape.arity == 1 => return None,
            0 if is_data => 1,
            0 if takes <= spare => 2,
            fields if fields > 0 && takes == fields + spare => 0,
            fields if fields > 0 && takes == fields => 1,
            1.. if is_data && spare == 0 && net.args.len() > 1 => 3,
            _ => return None,
        };
        Some(2 * fit + usize::from(spare > 0))
    }

    /// The step that tests the head of a [remainder](Net::remainder).
    pub(super) fn select(&mut self, mut walk: Walk, odds: Odds) -> Select {
        let weight = walk.trail.weight;
        let hint = |part, whole| match odds.measured {
            true => self.profile.hint(part, whole),
            false => crate::ir::Hint::Even,
        };
        let (mut arms, mut left) = (Vec::new(), odds.calls);
        for &(agent, count) in &odds.arms {
            let mut arm = walk.clone();
            arm.net.slots[0].known = Some(agent);
            arm.trail.weight = share(weight, count.all, odds.calls);
            (arm.sole, arm.essential) = (hint(count.sole, count.all), false);
            self.plan.named.insert(agent.site);
            let others = left.saturating_add(odds.indirect + odds.delayed);
            arms.push((agent, hint(count.all, others), arm));
            left -= count.all;
        }
        let indirect = hint(odds.indirect, left + odds.indirect + odds.delayed);
        let delayed = hint(odds.delayed, left + odds.delayed);
        let is_rare = |part| odds.measured && share(weight, part, odds.calls) < self.least;
        let (never_waits, never_other) = (is_rare(odds.delayed), is_rare(left));
        let indirect = (!never_waits || !is_rare(odds.indirect * tune("IND", 4) as u64)).then_some(indirect);
        let arms = arms.into_iter().map(|(agent, hint, walk)| Arm {
            agent,
            hint,
            path: self.finish(walk),
        });
        let arms = arms.collect();
        let retry = (!never_waits).then(|| {
            let (net, trail) = (walk.net.clone(), walk.trail.clone());
            let step = self.request(Entrance::Frame(0), net, walk.site, trail);
            (step, delayed)
        });
        walk.trail.weight = 0;
        let other = match never_other {
            true => {
                let held = (0..walk.net.held()).map(Operand::Slot).collect();
                walk.end(Vec::new(), Jump::Table, held)
            }
            false => walk.end_unknown(Vec::new()),
        };
        Select {
            arms,
            indirect,
            retry,
            other,
        }
    }
}

/// As much of `weight` as `part` is of `whole`.
fn share(weight: u64, part: u64, whole: u64) -> u64 {
    (u128::from(weight) * u128::from(part) / u128::from(whole)) as u64
}
