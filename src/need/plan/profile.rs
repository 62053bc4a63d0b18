//! How often rules run and what their calls meet: measured by a rehearsal, or guessed.

use std::collections::BTreeMap;

use crate::ir::Hint;
use crate::need::sites::{Agent, SiteId};

/// Where a call is made: by `site`, and on behalf of `outer`. They differ only if `site`
/// [relays](crate::need::sites::Site::relays), when `outer` is the last site that did not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Context {
    pub site: SiteId,
    /// None stands for any.
    pub outer: Option<SiteId>,
}

/// How often something happened to an agent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Count {
    pub all: u64,
    /// Of those, with one owner.
    pub sole: u64,
}

/// What the head of a call has been.
#[derive(Clone, Debug, Default)]
pub struct Heads {
    /// The abstractions that it was or became, and the delayed applications that it was at first.
    pub agents: BTreeMap<Agent, Count>,
    /// How many calls there were.
    pub calls: u64,
    /// In how many it had been evaluated before, and lay behind an indirection.
    pub indirect: u64,
    /// In how many it had to be evaluated.
    pub delayed: u64,
}

/// One entry of a rehearsal's tally.
#[derive(Clone, Copy, Debug)]
pub enum Observation {
    /// The rule of an agent ran.
    Ran(Agent),
    /// A head was an indirection.
    Indirect,
    /// A head was a delayed application, or the rest of the input.
    Delayed(Option<Agent>),
    /// A head was or became a value, which is no abstraction of the term if there is no agent.
    Value(Option<Agent>),
}

/// How often a guess takes each rule that it chooses to run.
pub const GUESSED_RUNS: u64 = 1 << 10;

#[derive(Default)]
pub struct Profile {
    /// For each site, how often its rule ran.
    pub runs: Vec<u64>,
    /// The same, for each agent.
    entries: BTreeMap<Agent, Count>,
    pub heads: BTreeMap<Context, Heads>,
    pub measured: bool,
}

impl Count {
    fn add(&mut self, times: u64, sole: bool) {
        self.all += times;
        self.sole += times * u64::from(sole);
    }
}

impl Profile {
    /// A measured profile with nothing in it yet.
    pub fn new(sites: usize) -> Self {
        Self {
            runs: vec![0; sites],
            measured: true,
            ..Self::default()
        }
    }

    /// Adds something that happened so many `times`, to an agent with one owner or with more.
    pub fn add(&mut self, context: Context, what: Observation, sole: bool, times: u64) {
        if let Observation::Ran(agent) = what {
            self.runs[agent.site] += times;
            return self.entries.entry(agent).or_default().add(times, sole);
        }
        for outer in [context.outer, None] {
            let heads = self.heads.entry(Context { outer, ..context }).or_default();
            let (total, agent) = match what {
                Observation::Delayed(agent) => (&mut heads.delayed, agent),
                Observation::Value(agent) => (&mut heads.calls, agent),
                _ => (&mut heads.indirect, None),
            };
            *total += times;
            if let Some(agent) = agent {
                heads.agents.entry(agent).or_default().add(times, sole);
            }
        }
    }

    /// How often an agent's rule ran.
    pub fn entered(&self, agent: Agent) -> Count {
        let guess = Count {
            all: u64::from(!self.measured) * self.runs[agent.site],
            sole: 0,
        };
        self.entries.get(&agent).copied().unwrap_or(guess)
    }

    /// What to say of a branch that is taken `part` times in `whole`.
    pub fn hint(&self, part: u64, whole: u64) -> Hint {
        match self.measured {
            true if 4 * part > 3 * whole => Hint::Likely,
            true if 4 * part < whole => Hint::Unlikely,
            _ => Hint::Even,
        }
    }

    /// The counts below which something may be left without code of its own, in ascending order.
    /// A guess has chosen its rules, and they only decide how far those are specialised.
    pub fn thresholds(&self) -> Vec<u64> {
        if !self.measured {
            return [crate::need::tune("LEAST", 4) as u64, 2, 1].map(|part| GUESSED_RUNS / part).into_iter().chain([u64::MAX / 64]).collect();
        }
        let (total, first) = (self.total(), (self.total() >> 17).max(2));
        let next = |&least: &u64| (least <= total).then_some(least + least.div_ceil(4));
        std::iter::successors(Some(first), next).collect()
    }

    /// Whether a rule that runs so often gets code, at one of the thresholds.
    pub fn is_hot(&self, runs: u64, least: u64) -> bool {
        runs >= if self.measured { least } else { GUESSED_RUNS }
    }

    pub fn dump(&self, sites: &crate::need::sites::Sites) {
        let any = || self.heads.iter().filter(|x| x.0.outer.is_none()).map(|x| x.1);
        let th = || self.entries.iter().filter(|x| x.0.wanted(sites) == 0).map(|x| x.1);
        eprintln!("calls {} ind {} delayed {} thunks {} sole {}", any().map(|h| h.calls).sum::<u64>(), any().map(|h| h.indirect).sum::<u64>(), any().map(|h| h.delayed).sum::<u64>(), th().map(|c| c.all).sum::<u64>(), th().map(|c| c.sole).sum::<u64>());
        for (c, h) in &self.heads { if c.outer.is_some() && h.calls * 100 > self.total() {
            let s = &sites.sites[c.site];
            let t = format!("{:?}<-{} c{} a{} {:?} {:?} {:?} | n {} ind {} del {} {}", c.outer.unwrap(), c.site, s.captures, s.arity, s.builds, s.head, s.args, h.calls, h.indirect, h.delayed, h.agents.iter().filter(|x| x.1.all * 20 > h.calls).map(|(a, c)| format!("{}{}.{}:{}%/{}%", if a.wanted(sites) == 0 { "d" } else { "" }, a.site, a.taken, c.all * 100 / h.calls, c.sole * 100 / c.all)).collect::<Vec<_>>().join(" "));
            eprintln!("{}", t.replace("Slot", "").replace("Closure", "").replace("Constant", "K").replace(['(', ')', ','], ""));
        } }
    }

    /// How many rules ran in all.
    pub fn total(&self) -> u64 {
        self.runs.iter().sum()
    }
}
