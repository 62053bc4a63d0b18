//! The steps that have been asked for so far, and the sites whose agents they may meet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::{IndexSlice, IndexVec};
use rustc_hash::FxHashMap;

use super::net::Net;
use super::profile::Profile;
use super::step::{Body, Entrance, Plan, StepId};
use super::trail::Trail;
use super::usage::Usage;
use crate::need::sites::{Agent, ConstantId, Constructor, Operand, SiteId, Sites};

/// A step that has been asked for.
pub struct Request {
    pub site: SiteId,
    pub entrance: Entrance,
    pub net: Net,
    pub trail: Trail,
    /// For the step that an agent is entered at.
    pub agent: Option<Agent>,
    pub body: Option<Body>,
}

pub struct Planner<'a> {
    pub sites: &'a Sites,
    pub profile: &'a Profile,
    pub chosen: &'a IndexSlice<SiteId, [bool]>,
    pub usage: &'a Usage,
    /// Those that ran or are chosen.
    pub constructors: &'a [(SiteId, Constructor)],
    pub optimise: bool,
    /// What happens less often than this gets no code of its own.
    pub least: u64,
    pub plan: Plan,
    pub steps: Vec<Request>,
    pub known: FxHashMap<(Entrance, Net), StepId>,
    /// The steps to plan, the likeliest first.
    pub queue: BinaryHeap<(bool, u64, Reverse<StepId>)>,
    pub reached: IndexVec<SiteId, bool>,
    pub reached_constants: IndexVec<ConstantId, bool>,
}

impl Planner<'_> {
    pub fn is_hot(&self, site: SiteId) -> bool {
        self.chosen[site] || self.profile.runs[site] >= self.least
    }

    /// Notes that agents of these sites and constants are built, and gives code to the hot ones. The
    /// tables of the others build more.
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

    fn add_entry(&mut self, agent: Agent) {
        // Code may give an abstraction all its arguments at once where tables did not.
        let weight = match agent.taken {
            0 => self.profile.runs[agent.site],
            _ => self.profile.entered(agent).all,
        };
        if self.chosen[agent.site] || weight >= self.least {
            let mut net = Net::call(1 + agent.wanted(self.sites));
            net.slots[0].known = Some(agent);
            let step = self.request(Entrance::Direct, net, agent.site, Trail::new(weight));
            self.steps[step.0].agent = Some(agent);
            self.plan.entries.insert(agent, step);
            self.plan.named.insert(agent.site);
        }
    }

    /// The step for a [remainder](Net::remainder).
    pub fn request(&mut self, entrance: Entrance, net: Net, site: SiteId, trail: Trail) -> StepId {
        let next = StepId(self.steps.len());
        let id = *self.known.entry((entrance, net.clone())).or_insert(next);
        // A value's consumers are looked for once all else is planned.
        let urgent = !self.is_value(&net);
        self.queue.push((urgent, trail.weight, Reverse(id)));
        match self.steps.get_mut(id.0) {
            Some(step) if step.trail.weight < trail.weight => step.trail = trail,
            Some(_) => {}
            None => self.steps.push(Request {
                site,
                entrance,
                net,
                trail,
                agent: None,
                body: None,
            }),
        }
        id
    }

    /// Whether a net is that of a [`Return`].
    pub fn is_value(&self, net: &Net) -> bool {
        let is_function = |agent: Agent| agent.wanted(self.sites) > 0;
        let alone =
            net.args.is_empty() && net.context.is_none() && net.slots.len() == net.held() + 1;
        alone
            && net.is_pending(net.head)
            && net.agent(net.head, self.sites).is_some_and(is_function)
    }
}
