//! Decides which code to write, before any is written.
//!
//! Code starts at the agents whose rules run often. From each, a [`walk`] carries out as many rules
//! as are known, and ends where it must look at an agent: there the [`arms`] go on with the likely
//! ones. Whatever is left to do at such a point is a [`Net`], and each distinct net is one step.

mod arms;
mod consumers;
mod guess;
mod net;
mod planner;
mod profile;
mod step;
mod trail;
mod usage;
mod walk;

pub use guess::{UNIT_COST, fits, guess};
pub use net::Origin;
pub use profile::{Context, Head, Observation, Profile};
pub use step::{Body, Consumer, Entrance, Frame, Jump, Path, Plan, Return, Select, Step, StepId};

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::IndexSlice;
use rustc_hash::FxHashMap;

use super::limits::MAX_KINDS;
use super::sites::{Build, Operand, SiteId, Sites};
use planner::{Planner, Request};
use trail::Walk;
use usage::Usage;

/// What to plan.
#[derive(Clone, Copy)]
pub struct Brief<'a> {
    pub sites: &'a Sites,
    pub profile: &'a Profile,
    /// The sites that get code for every case, however seldom they ran.
    pub chosen: &'a IndexSlice<SiteId, [bool]>,
    /// Without it, each step is one rule of plain call-by-need.
    pub optimise: bool,
}

impl Brief<'_> {
    /// The plan with code for what happened at least `least` times, or more often than that if it
    /// would cost over `room` more than the chosen sites alone.
    pub fn plan(self, least: u64, room: usize) -> Plan {
        let Self { sites, profile, .. } = self;
        let is_wanted = |&id: &SiteId| self.optimise && (self.chosen[id] || profile.runs[id] > 0);
        let wanted: Vec<SiteId> = sites.sites.ids().filter(is_wanted).collect();
        let usage = Usage::new(sites, &wanted);
        let shape = |&id: &SiteId| Some((id, sites.sites[id].constructor()?));
        let constructors: Vec<_> = wanted.iter().filter_map(shape).collect();
        let attempt = |least, budget| {
            let planner = Planner {
                sites,
                profile,
                chosen: self.chosen,
                optimise: self.optimise,
                usage: &usage,
                constructors: &constructors,
                least,
                plan: Plan::default(),
                steps: Vec::new(),
                known: FxHashMap::default(),
                queue: BinaryHeap::new(),
                reached: sites.sites.each(false),
                reached_constants: sites.constants.each(false),
            };
            planner.run(budget)
        };
        let most = profile.total();
        let next = |&least: &u64| (least <= most).then_some(least + least.div_ceil(8));
        let mut thresholds: Vec<u64> = std::iter::successors(Some(least), next).collect();
        let highest = thresholds.pop().expect("there is a first");
        let mut best =
            attempt(highest, usize::MAX).expect("the chosen sites have few enough kinds");
        let budget = best.cost + room;
        // The lower the threshold, the more code. Most programs fit at the lowest.
        let (mut low, mut high) = (0, thresholds.len());
        while low < high {
            let middle = if low == 0 { 0 } else { low.midpoint(high) };
            match attempt(thresholds[middle], budget) {
                Some(plan) => (high, best) = (middle, plan),
                None => low = middle + 1,
            }
        }
        best
    }
}

impl Planner<'_> {
    fn run(mut self, budget: usize) -> Option<Plan> {
        let mut roots = self.sites.roots.clone();
        let mut constants = Vec::new();
        if let Some(input) = &self.sites.input {
            roots.push(input.cell);
            constants.extend(input.elements.iter().copied().map(Operand::Constant));
        }
        self.reach(roots, constants);
        let mut cost = 0;
        while let Some((.., Reverse(id))) = self.queue.pop() {
            if self.steps[id.0].body.is_some() {
                continue;
            }
            let body = self.body(id);
            let paths: Vec<&Path> = match &body {
                Body::Path(path) => vec![path],
                Body::Select(select) => {
                    cost += 20;
                    let arms = select.arms.iter().map(|arm| &arm.path);
                    arms.chain([&select.other]).collect()
                }
                Body::Return(give) => {
                    let arms = give.arms.iter().map(|(_, path)| path);
                    arms.chain([&give.other]).collect()
                }
            };
            cost += 15;
            for path in paths {
                cost += path.cost();
                let builds = || path.builds().map(|(_, build)| build);
                let built = builds().filter_map(|build| Some(build.agent(self.sites)?.site));
                let operands = path.operands().chain(builds().flat_map(Build::operands));
                self.reach(built.collect(), operands.collect());
            }
            if cost > budget {
                return None;
            }
            self.steps[id.0].body = Some(body);
        }
        let named = self.plan.named.iter();
        if named
            .map(|&id| self.sites.sites[id].agents(id).count())
            .sum::<usize>()
            > MAX_KINDS
        {
            return None;
        }
        let step = |request: Request| Step {
            site: request.site,
            entrance: request.entrance,
            held: request.net.held(),
            body: request.body.expect("every step is planned"),
        };
        self.plan.steps = self.steps.into_iter().map(step).collect();
        self.plan.cost = cost;
        self.plan.sites = self.plan.steps.iter().map(|step| step.site).collect();
        Some(self.plan)
    }

    fn body(&mut self, id: StepId) -> Body {
        let step = &self.steps[id.0];
        let walk = Walk::new(step.net.clone(), step.site, step.trail.clone());
        let is_settled =
            !(walk.net.slots.iter()).any(|slot| matches!(slot.origin, Origin::Built(_)));
        match (step.agent, step.entrance) {
            (Some(agent), _) => Body::Path(self.enter(walk, agent)),
            (None, Entrance::Direct) if self.is_value(&walk.net) => {
                let agent = walk.net.agent(walk.net.head, self.sites);
                Body::Return(self.give(walk, agent.expect("a pending closure")))
            }
            (None, Entrance::Direct) if is_settled && let Some(odds) = self.odds(&walk) => {
                Body::Select(self.select(walk, odds))
            }
            _ => Body::Path(self.finish(walk)),
        }
    }
}
