//! Decides which code to write, before any is written.
//!
//! Code starts at the agents whose rules run often. From each, a [`walk`] carries out as many rules
//! as are known, and ends where it must look at an agent: there the [`arms`] go on with the likely
//! ones. Whatever is left to do at such a point is a [`Net`], and each distinct net is one step.

mod arms;
mod consumers;
mod guess;
mod net;
mod profile;
mod usage;
mod walk;

pub use consumers::{Consumer, Return};
pub use guess::{UNIT_COST, fits, guess};
pub use net::{Net, Origin};
pub use profile::{Context, Head, Observation, Profile};

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use rustc_hash::FxHashMap;

use super::sites::{Agent, Build, Constructor, Operand, SiteId, Sites};
use crate::ir::Hint;
use usage::Usage;
use walk::{Trail, Walk};

/// A step's place in [`Plan::steps`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct StepId(pub usize);

/// How a step gets the held slots of its net.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entrance {
    /// As its parameters.
    Direct,
    /// The one at this place is the value that it is given, and the others wait on the stack.
    Frame(usize),
}

pub struct Step {
    /// The site that it is named after.
    pub site: SiteId,
    pub entrance: Entrance,
    pub held: usize,
    pub body: Body,
}

pub enum Body {
    Path(Path),
    Select(Select),
    Return(Return),
}

/// Tests the agent in the first slot.
pub struct Select {
    pub arms: Vec<Arm>,
    /// How often it is an indirection, unless `other` is to take those.
    pub indirect: Option<Hint>,
    /// Where to come back once a delayed application is evaluated, and how often it is one. If
    /// nowhere, `other` takes it.
    pub retry: Option<(StepId, Hint)>,
    pub other: Path,
}

pub struct Arm {
    /// An atom counts only while the reader is on top of the stack.
    pub head: Head,
    pub hint: Hint,
    /// How often the agent comes as the value of a delayed application.
    awaited: u64,
    pub path: Path,
}

/// Straight code: it builds what its operands need, lets go of all else, pushes and jumps.
pub struct Path {
    pub net: Net,
    /// The deepest first.
    pub frames: Vec<Frame>,
    pub jump: Jump,
    pub passed: Vec<Operand>,
    /// How many rules it stands for, and how many β steps.
    pub rules: usize,
    pub betas: usize,
    /// How often the first slot's cell has one owner. None if that has been tested for.
    pub sole: Option<Hint>,
}

pub enum Frame {
    /// Arguments for the next value.
    Apply(Vec<Operand>),
    Resume(StepId, Vec<Operand>),
    /// Writes out the atom in the first slot as the head of an application, and leaves the reader
    /// these arguments, which follow the first.
    Read(Vec<Operand>),
}

pub enum Jump {
    Step(StepId),
    /// To whatever the first operand turns out to be.
    Enter,
    /// To the consumer of the one operand, which is a value.
    Give,
    /// To a table that does the rest of the step's net, for a case too rare to have code.
    Table,
}

#[derive(Default)]
pub struct Plan {
    pub steps: Vec<Step>,
    /// The step that takes an agent with the arguments that it wants. Other agents have tables.
    pub entries: BTreeMap<Agent, StepId>,
    /// The sites whose agents are told apart by their kinds.
    pub named: BTreeSet<SiteId>,
    /// The sites that steps are named after.
    pub sites: BTreeSet<SiteId>,
    /// About how many statements it is.
    pub cost: usize,
}

impl Path {
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        let saved = self.frames.iter().flat_map(|frame| match frame {
            Frame::Apply(saved) | Frame::Resume(_, saved) | Frame::Read(saved) => saved,
        });
        saved.chain(&self.passed).copied()
    }

    /// What it builds, by slot.
    pub fn builds(&self) -> impl Iterator<Item = (usize, &Build)> {
        let needs = self.net.needs(self.operands());
        let slots = self.net.slots.iter().enumerate();
        slots.filter_map(move |(index, slot)| {
            Some((index, slot.build().filter(|_| needs[index] > 0)?))
        })
    }

    /// About how many statements it is.
    fn cost(&self) -> usize {
        if matches!(self.jump, Jump::Table) {
            return 4 + self.passed.len();
        }
        let needs = self.net.needs(self.operands());
        let counted = (self.net.slots.iter().zip(needs)).filter(|(slot, needs)| {
            matches!(
                (&slot.origin, needs),
                (Origin::Port(..), _) | (Origin::Held, 0 | 2..)
            )
        });
        let builds = self.builds().map(|(_, build)| 8 + build.operands().len());
        12 + 7 * counted.count() + builds.sum::<usize>() + self.operands().count()
    }
}

/// What to plan.
#[derive(Clone, Copy)]
pub struct Brief<'a> {
    pub sites: &'a Sites,
    pub profile: &'a Profile,
    /// The sites that get code for every case, however seldom they ran.
    pub chosen: &'a [bool],
    /// Without it, each step is one rule of plain call-by-need.
    pub optimise: bool,
}

impl Brief<'_> {
    /// The plan with code for what happened at least `least` times, or more often than that if it
    /// would cost over `room` more than the chosen sites alone.
    pub fn plan(self, least: u64, room: usize) -> Plan {
        let Self { sites, profile, .. } = self;
        let is_wanted = |&id: &SiteId| self.optimise && (self.chosen[id] || profile.runs[id] > 0);
        let wanted: Vec<SiteId> = (0..sites.sites.len()).filter(is_wanted).collect();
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
                reached: vec![false; sites.sites.len()],
                reached_constants: vec![false; sites.constants.len()],
            };
            planner.run(budget)
        };
        let most = profile.total();
        let next = |&least: &u64| (least <= most).then_some(least + least.div_ceil(8));
        let mut thresholds: Vec<u64> = std::iter::successors(Some(least), next).collect();
        let highest = thresholds.pop().expect("there is a first");
        let mut best = attempt(highest, usize::MAX).expect("there is no limit to exceed");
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

/// A step that has been asked for.
struct Request {
    site: SiteId,
    entrance: Entrance,
    net: Net,
    trail: Trail,
    /// For the step that an agent is entered at.
    agent: Option<Agent>,
    body: Option<Body>,
}

struct Planner<'a> {
    sites: &'a Sites,
    profile: &'a Profile,
    chosen: &'a [bool],
    usage: &'a Usage,
    /// Those that ran or are chosen.
    constructors: &'a [(SiteId, Constructor)],
    optimise: bool,
    /// What happens less often than this gets no code of its own.
    least: u64,
    plan: Plan,
    steps: Vec<Request>,
    known: FxHashMap<(Entrance, Net), StepId>,
    /// The steps to plan, the likeliest first.
    queue: BinaryHeap<(bool, u64, Reverse<StepId>)>,
    reached: Vec<bool>,
    reached_constants: Vec<bool>,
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

    fn is_hot(&self, site: SiteId) -> bool {
        self.chosen[site] || self.profile.runs[site] >= self.least
    }

    /// Notes that agents of these sites and constants are built, and gives code to the hot ones. The
    /// tables of the others build more.
    fn reach(&mut self, mut sites: Vec<SiteId>, mut operands: Vec<Operand>) {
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
    fn request(&mut self, entrance: Entrance, net: Net, site: SiteId, trail: Trail) -> StepId {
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
    fn is_value(&self, net: &Net) -> bool {
        let is_function = |agent: Agent| agent.wanted(self.sites) > 0;
        let alone =
            net.args.is_empty() && net.context.is_none() && net.slots.len() == net.held() + 1;
        alone
            && net.is_pending(net.head)
            && net.agent(net.head, self.sites).is_some_and(is_function)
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
