//! How often rules run and what their calls meet, as a rehearsal found.

use std::collections::BTreeMap;

use index_vec::IndexVec;

use crate::ir::Hint;
use crate::need::sites::{Agent, SiteId, Sites};

/// Where a call is made: by `site`, and on behalf of `outer`. They differ only if `site`
/// [relays](crate::need::sites::Site::relays), when `outer` is the last site that did not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Context {
    pub site: SiteId,
    /// None stands for any.
    pub outer: Option<SiteId>,
}

/// What the head of a call may turn out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Head {
    Agent(Agent),
    /// A variable of the result.
    Atom,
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
    /// The values that it was or became, and the delayed applications that it was at first.
    pub met: BTreeMap<Head, Count>,
    /// How many calls there were.
    pub calls: u64,
    /// In how many it had been evaluated before, and lay behind an indirection.
    pub indirect: u64,
    /// In how many it had to be evaluated.
    pub delayed: u64,
}

/// One entry of a rehearsal's counters.
#[derive(Clone, Copy, Debug)]
pub enum Observation {
    /// The rule of an agent ran.
    Ran(Agent),
    /// A head was an indirection.
    Indirect,
    /// A head was a delayed application, or the rest of the input.
    Delayed(Option<Head>),
    /// A head was or became a value, which may be one that no step tests for.
    Value(Option<Head>),
}

pub struct Profile {
    /// For each site, how often its rule ran.
    pub runs: IndexVec<SiteId, u64>,
    /// The same, for each agent.
    entries: BTreeMap<Agent, Count>,
    pub heads: BTreeMap<Context, Heads>,
}

/// What to say of a branch that was taken `part` times in `whole`.
pub fn hint(part: u64, whole: u64) -> Hint {
    match 4 * part {
        quadruple if quadruple > 3 * whole => Hint::Likely,
        quadruple if quadruple < whole => Hint::Unlikely,
        _ => Hint::Even,
    }
}

impl Count {
    fn add(&mut self, times: u64, sole: bool) {
        self.all += times;
        self.sole += times * u64::from(sole);
    }
}

impl Profile {
    /// The profile in which nothing has run.
    pub fn new(sites: &Sites) -> Self {
        Self {
            runs: sites.sites.each(0),
            entries: BTreeMap::new(),
            heads: BTreeMap::new(),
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
                heads.met.entry(agent).or_default().add(times, sole);
            }
        }
    }

    /// How often an agent's rule ran.
    pub fn entered(&self, agent: Agent) -> Count {
        self.entries.get(&agent).copied().unwrap_or_default()
    }

    /// How many rules ran in all.
    pub fn total(&self) -> u64 {
        self.runs.iter().sum()
    }
}
