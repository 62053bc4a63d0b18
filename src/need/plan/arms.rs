//! Which agents to test an unknown head for. On meeting one, the step goes straight on with its rule,
//! and builds none of the arguments that the rule calls or drops.

use std::cmp::Reverse;

use super::net::Net;
use super::planner::Planner;
use super::profile::{Context, Count, Head, Heads, hint};
use super::step::{Arm, Entrance, Jump, Select};
use super::trail::Walk;
use crate::need::sites::{Agent, Constructor, Operand};

/// The most agents that one call tests for.
const MAX_ARMS: usize = 4;
/// An agent is tested for if it is met in one call of so many, or of the second if it only relays.
const RAREST: [u64; 2] = [8, 64];

/// What a head is expected to be. The counts are 0 where it is only guessed.
#[derive(Default)]
pub struct Odds {
    arms: Vec<(Head, Count)>,
    calls: u64,
    indirect: u64,
    delayed: u64,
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
            let mut found = [context, any]
                .into_iter()
                .flat_map(|key| self.profile.heads.get(&key));
            found.find(|heads| heads.calls > 0)
        });
        let mut odds = heads.map_or_else(Odds::default, |heads| self.measured(walk, heads));
        let knows_argument = net
            .args
            .iter()
            .any(|&arg| net.agent(arg, self.sites).is_some());
        // A rehearsal may have missed the end of a loop, or a whole phase of the program.
        if knows_argument && (heads.is_none() || self.chosen[walk.site]) {
            let seen = |head| heads.is_some_and(|heads| heads.met.contains_key(head));
            let fitting = self.fitting(net);
            let room = if odds.arms.is_empty() { MAX_ARMS } else { 1 };
            let others = fitting
                .iter()
                .filter(|head| odds.arms.iter().all(|arm| arm.0 != **head));
            let mut others: Vec<&Head> = others.collect();
            others.sort_by_key(|head| !seen(head));
            let guesses = others
                .into_iter()
                .take(room)
                .map(|&head| (head, Count::default()));
            odds.arms.extend(guesses);
        }
        let gains = |&(head, _): &(Head, Count)| match head {
            Head::Agent(agent) if !knows_argument => {
                self.relays(head) || agent.wanted(self.sites) != net.args.len()
            }
            _ => knows_argument,
        };
        odds.arms.iter().any(gains).then_some(odds)
    }

    fn relays(&self, head: Head) -> bool {
        matches!(head, Head::Agent(agent) if self.sites.sites[agent.site].relays())
    }

    fn is_delayed(&self, head: Head) -> bool {
        matches!(head, Head::Agent(agent) if agent.wanted(self.sites) == 0)
    }

    /// A delayed application is taken apart only if nothing else needs its value.
    fn can_test(&self, net: &Net, head: Head) -> bool {
        let is_shared = |slot| net.needs(net.args.clone())[slot] > 0;
        match head {
            _ if self.is_delayed(head) && net.head.slot().is_some_and(is_shared) => false,
            Head::Agent(agent) => self.relays(head) || self.is_hot(agent.site),
            Head::Atom => true,
        }
    }

    fn measured(&self, walk: &Walk, heads: &Heads) -> Odds {
        let met = |(&head, &count): (&Head, &Count)| match self.is_delayed(head) {
            true => (
                head,
                Count {
                    all: count.sole,
                    ..count
                },
            ),
            false => (head, count),
        };
        let is_likely = |&(head, count): &(Head, Count)| {
            count.all * RAREST[usize::from(self.relays(head))] >= heads.calls
                && share(walk.trail.weight, count.all, heads.calls) >= self.least
                && self.can_test(&walk.net, head)
        };
        let mut arms: Vec<_> = heads.met.iter().map(met).filter(is_likely).collect();
        arms.sort_by_key(|(_, count)| Reverse(count.all));
        arms.truncate(MAX_ARMS);
        Odds {
            arms,
            calls: heads.calls,
            indirect: heads.indirect,
            delayed: heads.delayed,
        }
    }

    /// The constructors that fit the arguments, as in a `case` on Scott data or a conditional.
    fn fitting(&self, net: &Net) -> Vec<Head> {
        let rank = |&(site, shape)| Some((self.misfit(net, shape)?, site));
        let mut ranked: Vec<_> = self.constructors.iter().filter_map(rank).collect();
        ranked.sort_unstable();
        let heads = ranked
            .into_iter()
            .map(|(_, site)| Head::Agent(Agent::new(site)));
        heads.collect()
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
    pub(super) fn select(&mut self, walk: Walk, odds: Odds) -> Select {
        let weight = walk.trail.weight;
        // How many of the values, and how many of the delayed applications, no arm has taken.
        let (mut left, mut waits) = (odds.calls, odds.delayed);
        let mut arms = Vec::new();
        for &(head, count) in &odds.arms {
            let mut arm = walk.clone();
            arm.trail.weight = share(weight, count.all, odds.calls);
            arm.sole = (!self.is_delayed(head)).then(|| hint(count.sole, count.all));
            arm.essential = false;
            match head {
                Head::Agent(agent) => {
                    arm.net.slots[0].known = Some(agent);
                    self.plan.named.insert(agent.site);
                }
                Head::Atom => arm.reads = true,
            }
            let awaited = share(arm.trail.weight, odds.delayed.min(odds.calls), odds.calls);
            arms.push(Arm {
                head,
                hint: hint(count.all, left + odds.indirect + waits),
                awaited,
                path: self.finish(arm),
            });
            let rest = if self.is_delayed(head) {
                &mut waits
            } else {
                &mut left
            };
            *rest = rest.saturating_sub(count.all);
        }
        let is_rare = |part| {
            odds.calls > 0
                && !self.chosen[walk.site]
                && share(weight, part, odds.calls) < self.least
        };
        let (never_waits, never_other) = (is_rare(odds.delayed), is_rare(left));
        let follows = !never_waits || odds.indirect > 0;
        let indirect = follows.then(|| hint(odds.indirect, left + odds.indirect + waits));
        let delayed = hint(waits, left + waits);
        let retry = (!never_waits).then(|| {
            let (net, trail) = (walk.net.clone(), walk.trail.clone());
            let step = self.request(Entrance::Frame(0), net, walk.site, trail);
            (step, delayed)
        });
        let tests_atom = odds.arms.iter().any(|arm| arm.0 == Head::Atom);
        let other = match never_other && !tests_atom {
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
    (u128::from(weight) * u128::from(part) / u128::from(whole.max(1))) as u64
}
