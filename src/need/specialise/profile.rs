//! The profile: how often each rule ran in the profiling run, and what the head of each call turned out to
//! be. It is a call-target profile, with one level of calling context for forwarders.
//! [`counters`](crate::need::emit::counters) fills it in.
//!
//! The *head* of a call is its function. A *forwarder* is a site that builds nothing and only hands on what
//! it was given, as a pair or a boolean does. An agent is *unique* if there is just one reference to it.

use std::collections::BTreeMap;

use index_vec::IndexVec;

use crate::ir::Hint;
use crate::need::sites::{SiteAgent, SiteId, Sites};

/// Where a call is made: by the rule of `site`, on behalf of `outer`. The two differ only if `site` is a
/// [forwarder](crate::need::sites::Site::is_forwarder). Then `outer` is the last site to run that was no
/// forwarder. For example, all pairs `f: f a b` share one site, so without `outer` their calls of `f` would
/// all be counted together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CallContext {
    pub site: SiteId,
    /// None stands for all callers together.
    pub outer: Option<SiteId>,
}

/// What the head of a call may turn out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CallTarget {
    Agent(SiteAgent),
    /// A variable of the normal form: one that is free in the source, or that read-back has made for a
    /// binder.
    Atom,
}

/// How often something happened to an agent.
#[derive(Clone, Copy, Debug, Default)]
pub struct AgentCount {
    pub all: u64,
    /// How many of those times the agent was unique.
    pub unique: u64,
}

/// What the head of one call has been.
#[derive(Clone, Debug, Default)]
pub struct CallProfile {
    /// Each value that the head was or evaluated to, and each thunk that it was before it was evaluated.
    pub met: BTreeMap<CallTarget, AgentCount>,
    /// How many calls reached a value.
    pub calls: u64,
    /// How often the head was an indirection, which is a thunk that had been evaluated before.
    pub indirect: u64,
    /// How often the head was a thunk that had to be forced.
    pub thunks: u64,
}

/// What one counter of the profiling run counts.
#[derive(Clone, Copy, Debug)]
pub enum Observation {
    /// The rule of an agent ran.
    Ran(SiteAgent),
    /// A head was an indirection.
    Indirect,
    /// A head was a thunk. None is the rest of the input, which has no site.
    Thunk(Option<CallTarget>),
    /// A head was a value, or evaluated to one. None is a value that no guard can test for, such as a stuck
    /// application.
    Value(Option<CallTarget>),
}

/// The counts of a profiling run, or their sums over several.
pub struct Profile {
    /// For each site, how often its rule ran.
    pub runs: IndexVec<SiteId, u64>,
    /// For each agent, how often it was entered and its rule ran. A site has one agent for each number of
    /// arguments that its closure may already hold.
    entries: BTreeMap<SiteAgent, AgentCount>,
    pub calls_by_context: BTreeMap<CallContext, CallProfile>,
}

/// The branch weight for a branch that was taken `part` times out of `whole`: likely if that is over three
/// quarters, and unlikely if it is under one quarter.
pub fn hint(part: u64, whole: u64) -> Hint {
    match 4 * part {
        quadruple if quadruple > 3 * whole => Hint::Likely,
        quadruple if quadruple < whole => Hint::Unlikely,
        _ => Hint::Even,
    }
}

impl AgentCount {
    fn add(&mut self, times: u64, unique: bool) {
        self.all += times;
        self.unique += times * u64::from(unique);
    }
}

impl Profile {
    /// The profile in which nothing has run.
    pub fn new(sites: &Sites) -> Self {
        Self {
            runs: sites.sites.each(0),
            entries: BTreeMap::new(),
            calls_by_context: BTreeMap::new(),
        }
    }

    /// Records that `what` happened so many `times` in `context`. `unique` says whether the agent was
    /// unique.
    pub fn add(&mut self, context: CallContext, what: Observation, unique: bool, times: u64) {
        if let Observation::Ran(agent) = what {
            self.runs[agent.site] += times;
            return self.entries.entry(agent).or_default().add(times, unique);
        }
        // Each call is counted twice: for its own caller, and in the total for all callers.
        for outer in [context.outer, None] {
            let call = self
                .calls_by_context
                .entry(CallContext { outer, ..context })
                .or_default();
            let (total, agent) = match what {
                Observation::Thunk(agent) => (&mut call.thunks, agent),
                Observation::Value(agent) => (&mut call.calls, agent),
                _ => (&mut call.indirect, None),
            };
            *total += times;
            if let Some(agent) = agent {
                call.met.entry(agent).or_default().add(times, unique);
            }
        }
    }

    /// How often an agent's rule ran.
    pub fn entered(&self, agent: SiteAgent) -> AgentCount {
        self.entries.get(&agent).copied().unwrap_or_default()
    }

    /// How many rules ran in all.
    pub fn total(&self) -> u64 {
        self.runs.iter().sum()
    }
}
