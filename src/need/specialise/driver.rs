//! The specialiser's main loop, and the search for the lowest threshold at which the code fits its budget. A
//! path's *weight* is how often it ran in the profiling run, and the *threshold* is the least weight that
//! gets native code. The *budget* is the most IR statements that the code may have.
//!
//! One attempt starts from each term's root thunk, and works off a list of steps. Making one step's body asks
//! for further steps, and finds further agents that can be built. The attempt fails once its code is over the
//! budget, and a binary search then tries a higher threshold.
//!
//! ```text
//! weights of the paths   9000   800    70     6
//! threshold 5            code   code   code   code     over the budget
//! threshold 100          code   code   ·      ·        fits; the other paths go on in bytecode
//! threshold 10           code   code   code   ·        fits too, with more code, so it is preferred
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::{IndexSlice, IndexVec};
use rustc_hash::FxHashMap;

use super::configuration::SlotOrigin;
use super::open_path::OpenPath;
use super::profile::Profile;
use super::residual::{Entrance, ResidualPath, ResidualProgram, ResidualStep, StepBody, StepId};
use super::usage::SlotUsage;
use super::worklist::{Specialiser, StepRequest};
use crate::need::limits::MAX_KINDS;
use crate::need::sites::{Build, Operand, SiteId, Sites};

/// Each threshold that may be tried is higher than the one before by one part in this many. A round guess:
/// finer steps use the budget more fully, and take more attempts.
const THRESHOLD_STEP_DIVISOR: u64 = 8;
/// A rough count of the IR statements that any step has beside its paths.
const STEP_COST: usize = 15;
/// A rough count of the further statements in a step with guards: the tests for an indirection and a thunk.
const GUARDED_CALL_COST: usize = 20;

/// The program to specialise, and what is known of it.
#[derive(Clone, Copy)]
pub struct SpecialiserInput<'a> {
    pub sites: &'a Sites,
    pub profile: &'a Profile,
    /// For each site, whether it is *chosen*: [`tiering`](crate::need::tiering) wants code for its every
    /// case, however seldom it ran.
    pub chosen: &'a IndexSlice<SiteId, [bool]>,
    /// False at `-O0`. Then nothing is inlined, and each step is one rule of plain call-by-need.
    pub optimise: bool,
}

impl SpecialiserInput<'_> {
    /// Makes code for the chosen sites, and for whatever happened at least `min_threshold` times. The code
    /// may have at most `room` IR statements more than that of the chosen sites alone. The threshold is
    /// raised until it fits.
    pub fn specialise(self, min_threshold: u64, room: usize) -> ResidualProgram {
        let Self { sites, profile, .. } = self;
        let is_wanted = |&id: &SiteId| self.optimise && (self.chosen[id] || profile.runs[id] > 0);
        let wanted: Vec<SiteId> = sites.sites.ids().filter(is_wanted).collect();
        let usage = SlotUsage::new(sites, &wanted);
        let shape = |&id: &SiteId| Some((id, sites.sites[id].constructor()?));
        let constructors: Vec<_> = wanted.iter().filter_map(shape).collect();
        let attempt = |threshold, budget| {
            let specialiser = Specialiser {
                sites,
                profile,
                chosen: self.chosen,
                optimise: self.optimise,
                usage: &usage,
                constructors: &constructors,
                threshold,
                residual: ResidualProgram::default(),
                steps: IndexVec::new(),
                known: FxHashMap::default(),
                queue: BinaryHeap::new(),
                reached: sites.sites.each(false),
                reached_constants: sites.constants.each(false),
            };
            specialiser.run(budget)
        };
        let most = profile.total();
        let next = |&threshold: &u64| {
            (threshold <= most).then_some(threshold + threshold.div_ceil(THRESHOLD_STEP_DIVISOR))
        };
        let mut thresholds: Vec<u64> = std::iter::successors(Some(min_threshold), next).collect();
        // The last threshold is above every count, so it gives code to the chosen sites alone.
        let highest = thresholds.pop().expect("there is a first");
        let mut best =
            attempt(highest, usize::MAX).expect("the chosen sites have few enough kinds");
        let budget = best.cost + room;
        // The lower the threshold, the more code. Most programs fit at the lowest, so that is tried first.
        let (mut low, mut high) = (0, thresholds.len());
        while low < high {
            let middle = if low == 0 { 0 } else { low.midpoint(high) };
            match attempt(thresholds[middle], budget) {
                Some(residual) => (high, best) = (middle, residual),
                None => low = middle + 1,
            }
        }
        best
    }
}

impl Specialiser<'_> {
    /// One attempt, at one threshold. None if the code takes over `budget` statements, or if the agents need
    /// more kinds than a cell's header can tell apart.
    fn run(mut self, budget: usize) -> Option<ResidualProgram> {
        let mut roots = self.sites.roots.clone();
        let mut constants = Vec::new();
        if let Some(input) = &self.sites.input {
            roots.push(input.cell);
            constants.extend(input.elements.iter().copied().map(Operand::Constant));
        }
        self.reach(roots, constants);
        let mut cost = 0;
        while let Some((.., Reverse(id))) = self.queue.pop() {
            // A step is queued once for each time that it was asked for.
            if self.steps[id].body.is_some() {
                continue;
            }
            let body = self.body(id);
            let paths: Vec<&ResidualPath> = match &body {
                StepBody::Path(path) => vec![path],
                StepBody::Call(guarded) => {
                    cost += GUARDED_CALL_COST;
                    let guards = guarded.guards.iter().map(|guard| &guard.path);
                    guards.chain([&guarded.fallback]).collect()
                }
                StepBody::Return(guarded) => {
                    let guards = guarded.guards.iter().map(|(_, path)| path);
                    guards.chain([&guarded.fallback]).collect()
                }
            };
            cost += STEP_COST;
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
            self.steps[id].body = Some(body);
        }
        let kinds_of = |&id: &SiteId| self.sites.sites[id].agents(id).count();
        if self.residual.named.iter().map(kinds_of).sum::<usize>() > MAX_KINDS {
            return None;
        }
        let step = |request: StepRequest| ResidualStep {
            site: request.site,
            entrance: request.entrance,
            live_in_count: request.config.live_in_count(),
            body: request.body.expect("every step has a body"),
        };
        self.residual.steps = self.steps.into_iter().map(step).collect();
        (self.residual.cost, self.residual.is_optimised) = (cost, self.optimise);
        self.residual.sites = self.residual.steps.iter().map(|step| step.site).collect();
        Some(self.residual)
    }

    /// Specialises the body of one step.
    fn body(&mut self, id: StepId) -> StepBody {
        let step = &self.steps[id];
        let state = OpenPath::new(step.config.clone(), step.site, step.history.clone());
        // A step's guards (its tests of the function that is called) come before it builds anything. So a
        // step that must build first gets a plain path, which ends in a jump to another step with the guards.
        let builds_nothing = !(state.config.slots.iter())
            .any(|slot| matches!(slot.origin, SlotOrigin::Materialised(_)));
        match (step.agent, step.entrance) {
            (Some(agent), _) => StepBody::Path(self.enter(state, agent)),
            (None, Entrance::Direct) if self.is_value(&state.config) => {
                let agent = state.config.agent(state.config.head, self.sites);
                StepBody::Return(self.guard_return(state, agent.expect("a virtual closure")))
            }
            (None, Entrance::Direct)
                if builds_nothing && let Some(prediction) = self.predict(&state) =>
            {
                StepBody::Call(self.guard_call(state, prediction))
            }
            _ => StepBody::Path(self.finish(state)),
        }
    }
}
