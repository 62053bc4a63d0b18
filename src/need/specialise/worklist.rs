//! The state of the specialiser: the steps that have been asked for, the memo table that maps a
//! configuration to its step, and the sites that have been found to be reachable.
//!
//! The methods that make the steps' bodies are in [`driver`](super::driver), [`evaluate`](super::evaluate),
//! [`guards`](super::guards) and [`continuations`](super::continuations).
//!
//! A *configuration* is a call that is left to make, with what is known of its operands. A *weight* is an
//! estimate of how often something happened in the profiling run. An agent's *entry* is the step by which it
//! is called with exactly the arguments that it still lacks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::{IndexSlice, IndexVec};
use rustc_hash::FxHashMap;

use super::configuration::Configuration;
use super::open_path::History;
use super::profile::Profile;
use super::residual::{Entrance, ResidualProgram, StepBody, StepId};
use super::usage::SlotUsage;
use crate::need::sites::{ConstantId, Constructor, Operand, SiteAgent, SiteId, Sites};

/// A step that has been asked for, and in time gets its body.
pub struct StepRequest {
    /// The site that the step is named after.
    pub site: SiteId,
    pub entrance: Entrance,
    /// What the step must do.
    pub config: Configuration,
    /// Of the ways that lead to the step, the one with the greatest weight.
    pub history: History,
    /// If this step is an agent's entry, that agent.
    pub agent: Option<SiteAgent>,
    pub body: Option<StepBody>,
}

/// One attempt at specialisation, at one threshold. [`SpecialiserInput`](super::SpecialiserInput) explains
/// the fields that come from it.
pub struct Specialiser<'a> {
    pub sites: &'a Sites,
    pub profile: &'a Profile,
    pub chosen: &'a IndexSlice<SiteId, [bool]>,
    pub usage: &'a SlotUsage,
    /// The constructors (such as pairs and booleans) that ran or are `chosen`. Where the profile says nothing
    /// of a call, the agents to test for are guessed from these.
    pub constructors: &'a [(SiteId, Constructor)],
    pub optimise: bool,
    /// What happened less often than this gets no code of its own.
    pub threshold: u64,
    /// The output so far. Its steps are filled in at the end, from `steps`.
    pub residual: ResidualProgram,
    pub steps: IndexVec<StepId, StepRequest>,
    /// The memo table: the step for each configuration that has been met.
    pub known: FxHashMap<(Entrance, Configuration), StepId>,
    /// The steps that await a body. Each item has three keys: false for a [guarded return](Self::is_value),
    /// so that those come last; the weight, with the heaviest first; and the step, with the oldest first.
    pub queue: BinaryHeap<(bool, u64, Reverse<StepId>)>,
    /// For each site, whether code or bytecode can build one of its agents.
    pub reached: IndexVec<SiteId, bool>,
    pub reached_constants: IndexVec<ConstantId, bool>,
}

impl Specialiser<'_> {
    /// Whether a site is *hot*, and so gets native code. Any other site is *cold*.
    pub fn is_hot(&self, site: SiteId) -> bool {
        self.chosen[site] || self.profile.runs[site] >= self.threshold
    }

    /// Records that agents of `sites` are built, and that the constants among `operands` are used. Each hot
    /// site among them gets entries. Each cold one runs as bytecode, so all that its rule builds is reached
    /// in turn.
    pub fn reach(&mut self, mut sites: Vec<SiteId>, mut operands: Vec<Operand>) {
        loop {
            while let Some(operand) = operands.pop() {
                if let Operand::Constant(id) = operand
                    && !std::mem::replace(&mut self.reached_constants[id], true)
                {
                    sites.push(self.sites.constants[id].site);
                    operands.extend(&self.sites.constants[id].captures);
                }
            }
            let Some(id) = sites.pop() else { return };
            if std::mem::replace(&mut self.reached[id], true) {
                continue;
            }
            let site = &self.sites.sites[id];
            if self.is_hot(id) {
                site.agents(id).for_each(|agent| self.add_entry(agent));
                continue;
            }
            operands.extend(site.call());
            for build in &site.builds {
                sites.extend(build.agent(self.sites).map(|agent| agent.site));
                operands.extend(build.operands());
            }
        }
    }

    /// Asks for the entry of `agent`, if its site is chosen or such calls are common enough.
    fn add_entry(&mut self, agent: SiteAgent) {
        // Bytecode may have passed the arguments one at a time where native code passes them all at once. So
        // every run of the site counts for the agent that has taken none.
        let weight = match agent.taken {
            0 => self.profile.runs[agent.site],
            _ => self.profile.entered(agent).all,
        };
        if self.chosen[agent.site] || weight >= self.threshold {
            let mut config = Configuration::call(1 + agent.wanted(self.sites));
            // Slot 0 is the agent itself, and the other slots are its arguments.
            config.slots[0].known = Some(agent);
            let step = self.request(Entrance::Direct, config, agent.site, History::new(weight));
            self.steps[step].agent = Some(agent);
            self.residual.entries.insert(agent, step);
            self.residual.named.insert(agent.site);
        }
    }

    /// The step for a [canonical](Configuration::canonical) configuration. It is made and queued if it is
    /// new.
    pub fn request(
        &mut self,
        entrance: Entrance,
        config: Configuration,
        site: SiteId,
        history: History,
    ) -> StepId {
        let next = self.steps.next_idx();
        let id = *self.known.entry((entrance, config.clone())).or_insert(next);
        // A guarded return tests for the frames that other steps push, so it is made after all of those.
        let urgent = !self.is_value(&config);
        self.queue.push((urgent, history.weight, Reverse(id)));
        match self.steps.get_mut(id) {
            Some(step) if step.history.weight < history.weight => step.history = history,
            Some(_) => {}
            None => {
                self.steps.push(StepRequest {
                    site,
                    entrance,
                    config,
                    history,
                    agent: None,
                    body: None,
                });
            }
        }
        id
    }

    /// Whether all that a configuration does is to return one virtual closure. Its step is then a
    /// [`GuardedReturn`](super::residual::GuardedReturn).
    pub fn is_value(&self, config: &Configuration) -> bool {
        let is_function = |agent: SiteAgent| agent.wanted(self.sites) > 0;
        let alone = config.args.is_empty()
            && config.context.is_none()
            && config.slots.len() == config.live_in_count() + 1;
        alone
            && config.is_virtual(config.head)
            && config
                .agent(config.head, self.sites)
                .is_some_and(is_function)
    }
}
