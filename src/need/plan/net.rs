//! A piece of the running net as the compiler knows it: a call, and the agents that it can reach.
//!
//! An agent is built only when it must be handed on. Until then it is *pending*, and a call of it
//! takes its ports straight from here.

use super::profile::Context;
use crate::need::sites::{Action, Agent, Build, Operand, Site, SiteId, Sites};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// A parameter of the step, which owns one reference to it. These slots come first.
    Held,
    /// A port of the cell in a slot, by its number. The reference is still that cell's.
    Port(usize, usize),
    Pending(Build),
    /// What is built in this step if it is needed: no closure, or one that something built needs.
    Built(Build),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub origin: Origin,
    /// What a cell that already exists is known to be.
    pub known: Option<Agent>,
}

/// A slot refers only to those before it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Net {
    pub slots: Vec<Slot>,
    pub head: Operand,
    pub args: Vec<Operand>,
    /// Under which the profile lists the call, if it does.
    pub context: Option<Context>,
}

impl Slot {
    fn new(origin: Origin) -> Self {
        Self {
            origin,
            known: None,
        }
    }

    pub fn build(&self) -> Option<&Build> {
        match &self.origin {
            Origin::Pending(build) | Origin::Built(build) => Some(build),
            Origin::Held | Origin::Port(..) => None,
        }
    }
}

impl Net {
    /// So many parameters, of which the first is called with the others.
    pub fn call(held: usize) -> Self {
        Self {
            slots: vec![Slot::new(Origin::Held); held],
            head: Operand::Slot(0),
            args: (1..held).map(Operand::Slot).collect(),
            context: None,
        }
    }

    pub fn held(&self) -> usize {
        let is_held = |slot: &&Slot| slot.origin == Origin::Held;
        self.slots.iter().take_while(is_held).count()
    }

    pub fn add(&mut self, origin: Origin) -> Operand {
        self.slots.push(Slot::new(origin));
        Operand::Slot(self.slots.len() - 1)
    }

    pub fn slot(&self, operand: Operand) -> Option<&Slot> {
        self.slots.get(operand.slot()?)
    }

    pub fn is_pending(&self, operand: Operand) -> bool {
        let origin = self.slot(operand).map(|slot| &slot.origin);
        matches!(origin, Some(Origin::Pending(_)))
    }

    /// The agent that an operand is sure to be.
    pub fn agent(&self, operand: Operand, sites: &Sites) -> Option<Agent> {
        let slot = match operand {
            Operand::Constant(id) => return Some(Agent::new(sites.constants[id].site)),
            Operand::Free(_) => return None,
            Operand::Slot(slot) => &self.slots[slot],
        };
        slot.build().map_or(slot.known, |build| build.agent(sites))
    }

    /// The ports of an operand whose [agent](Self::agent) is known.
    pub fn open(&mut self, operand: Operand, sites: &Sites) -> Vec<Operand> {
        let slot = match operand {
            Operand::Constant(id) => return sites.constants[id].captures.clone(),
            Operand::Free(_) => unreachable!("a free variable is no agent of the term"),
            Operand::Slot(slot) => slot,
        };
        if let Some(build) = self.slots[slot].build() {
            return build.operands();
        }
        let agent = self.slots[slot].known.expect("a known agent");
        let port = |index| {
            let origin = Origin::Port(slot, index);
            let found = self.slots.iter().position(|slot| slot.origin == origin);
            found.map_or_else(|| self.add(origin), Operand::Slot)
        };
        (0..agent.ports(sites)).map(port).collect()
    }

    /// Carries out a site's rule: its body takes the place of the head, before the arguments that
    /// are left. `inputs` are its captures and its arguments.
    pub fn rewrite(&mut self, id: SiteId, site: &Site, mut inputs: Vec<Operand>) {
        for action in site.rule() {
            match action {
                // References are counted once, at the end of the path.
                Action::Own { .. } => {}
                Action::Build { build, .. } => {
                    let build = build.map(|operand| operand.within(&inputs));
                    inputs.push(self.add(Origin::Pending(build)));
                }
                Action::Call(head, args) => {
                    self.head = head.within(&inputs);
                    self.args
                        .splice(..0, args.iter().map(|arg| arg.within(&inputs)));
                }
            }
        }
        if let (Some(callee), Some(slot)) = (site.callee, self.head.slot())
            && self.slots[slot].build().is_none()
        {
            self.slots[slot].known = Some(Agent::new(callee));
        }
        let outer = match site.relays() {
            true => self.context.and_then(|context| context.outer),
            false => Some(id),
        };
        self.context = Some(Context { site: id, outer });
    }

    /// How many references to each slot it takes to hand on `operands`, building what they need.
    pub fn needs(&self, operands: impl IntoIterator<Item = Operand>) -> Vec<usize> {
        let mut needs = vec![0; self.slots.len()];
        for slot in operands.into_iter().filter_map(Operand::slot) {
            needs[slot] += 1;
        }
        for (index, slot) in self.slots.iter().enumerate().rev() {
            if let Some(build) = slot.build().filter(|_| needs[index] > 0) {
                for port in build.operands().into_iter().filter_map(Operand::slot) {
                    needs[port] += 1;
                }
            }
        }
        needs
    }

    /// Decides that `operands` are built in this step, with all that they need.
    pub fn commit(&mut self, operands: impl IntoIterator<Item = Operand>) {
        let needs = self.needs(operands);
        for (slot, needs) in self.slots.iter_mut().zip(needs) {
            if let (Origin::Pending(build), 1..) = (&slot.origin, needs) {
                slot.origin = Origin::Built(build.clone());
            }
        }
    }

    /// Only a closure can stay pending: decides that all else is built in this step.
    pub fn keep_only_closures(&mut self) {
        let is_other = |slot: &Slot| {
            slot.build()
                .is_some_and(|build| !matches!(build, Build::Closure(..)))
        };
        let others = (0..self.slots.len()).filter(|&slot| is_other(&self.slots[slot]));
        self.commit(others.map(Operand::Slot).collect::<Vec<_>>());
    }

    /// What is left to do, as the net of a new step, and the operands that this one must hand it.
    /// Nets that differ only in the numbers of their slots come out equal, and a head that is not
    /// pending comes first.
    pub fn remainder(&self) -> (Net, Vec<Operand>) {
        let pending = |slot: usize| match &self.slots[slot].origin {
            Origin::Pending(build) => Some(build),
            _ => None,
        };
        let (mut held, mut builds) = (Vec::new(), Vec::new());
        let mut seen = vec![false; self.slots.len()];
        let call = [self.head].into_iter().chain(self.args.iter().copied());
        let slots = call.filter_map(Operand::slot);
        let mut todo: Vec<(usize, bool)> = slots.map(|slot| (slot, false)).rev().collect();
        while let Some((slot, finished)) = todo.pop() {
            if finished {
                builds.push(slot);
            } else if !std::mem::replace(&mut seen[slot], true) {
                let Some(build) = pending(slot) else {
                    held.push(slot);
                    continue;
                };
                todo.push((slot, true));
                let ports = build.operands().into_iter().filter_map(Operand::slot);
                todo.extend(ports.map(|port| (port, false)).rev());
            }
        }
        let mut renamed = vec![Operand::Slot(0); self.slots.len()];
        for (new, &old) in held.iter().chain(&builds).enumerate() {
            renamed[old] = Operand::Slot(new);
        }
        let mut rest = Net {
            head: self.head.within(&renamed),
            args: self.args.iter().map(|arg| arg.within(&renamed)).collect(),
            context: self.context,
            ..Net::call(held.len())
        };
        for build in builds.iter().copied().filter_map(pending) {
            rest.add(Origin::Pending(build.map(|port| port.within(&renamed))));
        }
        for (slot, &old) in rest.slots.iter_mut().zip(&held) {
            slot.known = self.slots[old].known;
        }
        (rest, held.into_iter().map(Operand::Slot).collect())
    }

    /// A [remainder](Self::remainder) as the rule of a site that captures its parameters.
    pub fn site(&self) -> Site {
        Site {
            captures: self.held(),
            arity: 0,
            builds: self.slots.iter().filter_map(Slot::build).cloned().collect(),
            head: self.head,
            args: self.args.clone(),
            callee: None,
        }
    }
}
