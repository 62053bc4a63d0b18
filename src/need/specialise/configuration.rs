//! The specialiser's symbolic state: a call, and the agents that the call can reach. It is called a
//! configuration, as in supercompilation.
//!
//! ```text
//! slot 0   live-in, known to be a pair
//! slot 1   port 0 of slot 0
//! slot 2   virtual closure of site 7, whose one port is slot 0
//! call     slot 2 applied to slot 1
//! ```
//!
//! A *slot* is one value, known by its number. A *live-in* is a value that the step receives at run time. The
//! function of the call, here slot 2, is its *head*.
//!
//! An agent that a rule builds starts *virtual*: it has no cell, and a call of it takes its ports straight
//! from the configuration. It is *materialised* (allocated) only if it escapes, that is, if the step must
//! hand it on as a cell. This is partial escape analysis with scalar replacement.

use super::profile::CallContext;
use crate::need::sites::{Build, Operand, Site, SiteAction, SiteAgent, SiteId, Sites};

/// Where the value in a slot comes from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SlotOrigin {
    /// The step receives the value, with one reference to it. These slots come first.
    LiveIn,
    /// A port of an existing cell: the cell's slot, and the port's number. The reference still belongs to
    /// the cell.
    Port(usize, usize),
    /// A closure or a thunk that has no cell yet. It can be passed to the next step as its ports.
    Virtual(Build),
    /// Something that is built in this step, if the path needs it at all. It cannot stay virtual, because it
    /// is no closure, or because something else that is built refers to it.
    Materialised(Build),
}

/// One value of a configuration.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SymbolicSlot {
    pub origin: SlotOrigin,
    /// For a cell that already exists, the agent that it is known to be.
    pub known: Option<SiteAgent>,
}

/// The call `head args`, whose operands refer to `slots`. A slot refers only to earlier slots.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration {
    pub slots: Vec<SymbolicSlot>,
    pub head: Operand,
    pub args: Vec<Operand>,
    /// The key under which the profile lists this call, if there is one.
    pub context: Option<CallContext>,
}

impl SymbolicSlot {
    fn new(origin: SlotOrigin) -> Self {
        Self {
            origin,
            known: None,
        }
    }

    /// What the slot is built from, if it is virtual or materialised.
    pub fn build(&self) -> Option<&Build> {
        match &self.origin {
            SlotOrigin::Virtual(build) | SlotOrigin::Materialised(build) => Some(build),
            SlotOrigin::LiveIn | SlotOrigin::Port(..) => None,
        }
    }
}

impl Configuration {
    /// The configuration with so many live-ins, in which the first is applied to the others.
    pub fn call(live_in_count: usize) -> Self {
        Self {
            slots: vec![SymbolicSlot::new(SlotOrigin::LiveIn); live_in_count],
            head: Operand::Slot(0),
            args: (1..live_in_count).map(Operand::Slot).collect(),
            context: None,
        }
    }

    pub fn live_in_count(&self) -> usize {
        let is_live_in = |slot: &&SymbolicSlot| slot.origin == SlotOrigin::LiveIn;
        self.slots.iter().take_while(is_live_in).count()
    }

    /// Adds a slot, and returns it as an operand.
    pub fn add(&mut self, origin: SlotOrigin) -> Operand {
        self.slots.push(SymbolicSlot::new(origin));
        Operand::Slot(self.slots.len() - 1)
    }

    pub fn slot(&self, operand: Operand) -> Option<&SymbolicSlot> {
        self.slots.get(operand.slot()?)
    }

    pub fn is_virtual(&self, operand: Operand) -> bool {
        let origin = self.slot(operand).map(|slot| &slot.origin);
        matches!(origin, Some(SlotOrigin::Virtual(_)))
    }

    /// The agent that an operand is sure to be, if that is known.
    pub fn agent(&self, operand: Operand, sites: &Sites) -> Option<SiteAgent> {
        let slot = match operand {
            Operand::Constant(id) => return Some(SiteAgent::new(sites.constants[id].site)),
            Operand::Free(_) => return None,
            Operand::Slot(slot) => &self.slots[slot],
        };
        slot.build().map_or(slot.known, |build| build.agent(sites))
    }

    /// The ports of an operand whose [agent](Self::agent) is known. For an existing cell, this adds a slot
    /// for each port that has none yet.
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
            let origin = SlotOrigin::Port(slot, index);
            let found = self.slots.iter().position(|slot| slot.origin == origin);
            found.map_or_else(|| self.add(origin), Operand::Slot)
        };
        (0..agent.ports(sites)).map(port).collect()
    }

    /// Carries out the rule of the site `id`, on `inputs`, which are its captures and its arguments. What the
    /// rule builds is added as virtual. The head of the rule's call becomes the new head, and that call's
    /// arguments go before any that were left over.
    pub fn rewrite(&mut self, id: SiteId, site: &Site, mut inputs: Vec<Operand>) {
        for action in site.rule() {
            match action {
                // Reference counts are adjusted once, at the end of the path.
                SiteAction::DupOrDrop { .. } => {}
                SiteAction::Build { build, .. } => {
                    let build = build.map(|operand| operand.within(&inputs));
                    inputs.push(self.add(SlotOrigin::Virtual(build)));
                }
                SiteAction::Call(head, args) => {
                    self.head = head.within(&inputs);
                    self.args
                        .splice(..0, args.iter().map(|arg| arg.within(&inputs)));
                }
            }
        }
        if let (Some(callee), Some(slot)) = (site.callee, self.head.slot())
            && self.slots[slot].build().is_none()
        {
            self.slots[slot].known = Some(SiteAgent::new(callee));
        }
        // A forwarder, such as a pair, calls on behalf of the site before it, so the profile's key keeps that
        // site.
        let outer = match site.is_forwarder() {
            true => self.context.and_then(|context| context.outer),
            false => Some(id),
        };
        self.context = Some(CallContext { site: id, outer });
    }

    /// For each slot, how many references it takes to hand on `operands`. That includes the references from
    /// whatever must be built for them.
    pub fn references_needed(&self, operands: impl IntoIterator<Item = Operand>) -> Vec<usize> {
        let mut references_needed = vec![0; self.slots.len()];
        for slot in operands.into_iter().filter_map(Operand::slot) {
            references_needed[slot] += 1;
        }
        for (index, slot) in self.slots.iter().enumerate().rev() {
            if let Some(build) = slot.build().filter(|_| references_needed[index] > 0) {
                for port in build.operands().into_iter().filter_map(Operand::slot) {
                    references_needed[port] += 1;
                }
            }
        }
        references_needed
    }

    /// Decides that `operands` are built in this step, and with them every virtual agent that they refer to.
    pub fn materialise(&mut self, operands: impl IntoIterator<Item = Operand>) {
        let references_needed = self.references_needed(operands);
        for (slot, references_needed) in self.slots.iter_mut().zip(references_needed) {
            if let (SlotOrigin::Virtual(build), 1..) = (&slot.origin, references_needed) {
                slot.origin = SlotOrigin::Materialised(build.clone());
            }
        }
    }

    /// Materialises every build that is no closure or thunk, since only those can be virtual.
    pub fn materialise_non_closures(&mut self) {
        let is_other = |slot: &SymbolicSlot| {
            slot.build()
                .is_some_and(|build| !matches!(build, Build::Closure(..)))
        };
        let others = (0..self.slots.len()).filter(|&slot| is_other(&self.slots[slot]));
        self.materialise(others.map(Operand::Slot).collect::<Vec<_>>());
    }

    /// The configuration for a new step that does what is left of this one, and the operands to pass as its
    /// live-ins. Virtual agents stay virtual, every other value that is still used becomes a live-in, and
    /// dead slots are dropped.
    ///
    /// The slots are numbered in the order of a depth-first search from the call. So configurations that
    /// differ only in their numbering come out equal, and a head that is not virtual is slot 0.
    pub fn canonical(&self) -> (Configuration, Vec<Operand>) {
        let virtual_build = |slot: usize| match &self.slots[slot].origin {
            SlotOrigin::Virtual(build) => Some(build),
            _ => None,
        };
        let (mut live_ins, mut builds) = (Vec::new(), Vec::new());
        let mut seen = vec![false; self.slots.len()];
        let call = [self.head].into_iter().chain(self.args.iter().copied());
        let slots = call.filter_map(Operand::slot);
        // Each slot, and whether its ports have been visited.
        let mut todo: Vec<(usize, bool)> = slots.map(|slot| (slot, false)).rev().collect();
        while let Some((slot, finished)) = todo.pop() {
            if finished {
                builds.push(slot);
            } else if !std::mem::replace(&mut seen[slot], true) {
                let Some(build) = virtual_build(slot) else {
                    live_ins.push(slot);
                    continue;
                };
                todo.push((slot, true));
                let ports = build.operands().into_iter().filter_map(Operand::slot);
                todo.extend(ports.map(|port| (port, false)).rev());
            }
        }
        // `Slot(0)` is a placeholder. It stays only for dead slots, which are never looked up.
        let mut renamed = vec![Operand::Slot(0); self.slots.len()];
        for (new, &old) in live_ins.iter().chain(&builds).enumerate() {
            renamed[old] = Operand::Slot(new);
        }
        let mut rest = Configuration {
            head: self.head.within(&renamed),
            args: self.args.iter().map(|arg| arg.within(&renamed)).collect(),
            context: self.context,
            ..Configuration::call(live_ins.len())
        };
        for build in builds.iter().copied().filter_map(virtual_build) {
            rest.add(SlotOrigin::Virtual(build.map(|port| port.within(&renamed))));
        }
        for (slot, &old) in rest.slots.iter_mut().zip(&live_ins) {
            slot.known = self.slots[old].known;
        }
        (rest, live_ins.into_iter().map(Operand::Slot).collect())
    }

    /// A [canonical](Self::canonical) configuration as a thunk's site that captures the live-ins. Bytecode
    /// can be made from that site.
    pub fn site(&self) -> Site {
        Site {
            captures: self.live_in_count(),
            arity: 0,
            builds: self
                .slots
                .iter()
                .filter_map(SymbolicSlot::build)
                .cloned()
                .collect(),
            head: self.head,
            args: self.args.clone(),
            callee: None,
        }
    }
}
