//! What a native rule does, decided before any code is written: which calls are known, which delayed
//! applications are sure to be needed, and which constructors a call is likely to meet.
//!
//! A rule builds a slot only when it must hand it on. Until then the slot is *pending*, and a call
//! of it goes straight to its site's body with no agent in between.

use super::blocks::MAX_ARITY;
use super::cells::Cells;
use super::sites::{Build, Constructor, Operand, Site, SiteId};

/// The most constructors that one call tests for.
const MAX_ARMS: usize = 4;

/// Where a call goes.
#[derive(Clone, Copy)]
pub enum Callee {
    /// To a site's body, with those of its captures and arguments that it uses.
    Body(SiteId),
    /// To a site's rule, with an agent of it and its arguments.
    Agent(SiteId),
    /// To whatever the first operand turns out to be.
    Unknown,
    /// Nowhere: the one operand is a value.
    Value,
}

pub struct Call {
    pub callee: Callee,
    pub passed: Vec<Operand>,
    /// The arguments that wait on the stack for the result.
    pub waiting: Vec<Operand>,
}

/// What holds of the native sites.
pub struct Facts<'a> {
    sites: &'a super::sites::Sites,
    native: Vec<bool>,
    /// For each site, the slots that its body is sure to evaluate, as bits.
    strict: Vec<u128>,
    constructors: Vec<(SiteId, Constructor)>,
}

/// A point in a site's rule.
#[derive(Clone)]
pub struct Point<'a> {
    pub facts: &'a Facts<'a>,
    pub site: &'a Site,
    /// For each slot, whether the rule holds it. Those of a constructor's fields come last.
    pub held: Vec<bool>,
}

/// The captures and parameters that a site uses: what its body is passed.
pub fn inputs(site: &Site) -> Vec<usize> {
    let uses = site.uses();
    (0..site.first_built())
        .filter(|&slot| uses[slot] > 0)
        .collect()
}

impl<'a> Facts<'a> {
    /// Without `optimise`, rules are plain call-by-need.
    pub fn new(cells: &Cells<'a>, optimise: bool) -> Self {
        let sites = cells.sites;
        let mut facts = Self {
            sites,
            native: (0..sites.sites.len())
                .map(|id| cells.is_native(id))
                .collect(),
            strict: vec![0; sites.sites.len()],
            constructors: Vec::new(),
        };
        let chosen: Vec<SiteId> = (0..sites.sites.len())
            .filter(|&id| optimise && cells.is_native(id))
            .collect();
        let shape = |&id: &SiteId| Some((id, sites.sites[id].constructor()?));
        facts.constructors = chosen.iter().filter_map(shape).collect();
        // Sites mostly follow those that they call; the further rounds are for recursion.
        for &id in chosen.iter().cycle().take(3 * chosen.len()) {
            facts.strict[id] = facts.demands(&sites.sites[id]);
        }
        facts
    }

    fn demands(&self, site: &Site) -> u128 {
        let of = |callee: SiteId, operands: &[Operand], first: usize| {
            let demanded = |index: &usize| self.strict[callee] >> (first + index) & 1 == 1;
            let bits = (0..operands.len())
                .filter(demanded)
                .map(|index| bit(operands[index]));
            bits.fold(0, |all, bit| all | bit)
        };
        let mut demanded = bit(site.head);
        let known = self.closure(site, site.head);
        if let Some(id) = known.map(|(id, _)| id).or(site.callee)
            && let Some(args) = site.args.get(..self.sites.sites[id].arity)
        {
            demanded |= of(id, args, self.sites.sites[id].captures);
            demanded |= of(id, known.map_or(&[], |(_, captures)| captures), 0);
        }
        for slot in (site.first_built()..site.slots()).rev() {
            if let Some(Build::Closure(id, captures)) = site.build(slot)
                && self.sites.sites[*id].arity == 0
                && demanded >> slot & 1 == 1
            {
                demanded |= of(*id, captures, 0);
            }
        }
        demanded
    }

    /// The native site and the captures of an operand that is a constant or built by `site`.
    fn closure<'b>(&'b self, site: &'b Site, operand: Operand) -> Option<(SiteId, &'b [Operand])> {
        let (id, captures) = match operand {
            Operand::Constant(id) => (
                self.sites.constants[id].site,
                &self.sites.constants[id].captures,
            ),
            Operand::Slot(slot) => match site.build(slot)? {
                Build::Closure(id, captures) => (*id, captures),
                _ => return None,
            },
            Operand::Free(_) => return None,
        };
        self.native[id].then_some((id, captures))
    }

    /// The point in a site at which these slots are held.
    pub fn point(&'a self, id: SiteId, slots: &[usize]) -> Point<'a> {
        let site = &self.sites.sites[id];
        Point {
            facts: self,
            site,
            held: (0..site.slots())
                .map(|slot| slots.contains(&slot))
                .collect(),
        }
    }
}

fn bit(operand: Operand) -> u128 {
    match operand {
        Operand::Slot(slot) => 1 << slot,
        _ => 0,
    }
}

impl Point<'_> {
    /// How many references to each slot it takes to hand on `operands`, building what is pending.
    pub fn needs(&self, operands: impl IntoIterator<Item = Operand>) -> Vec<usize> {
        let mut needs = vec![0; self.held.len()];
        let count = |needs: &mut [usize], operand| {
            if let Operand::Slot(slot) = operand {
                needs[slot] += 1;
            }
        };
        operands
            .into_iter()
            .for_each(|operand| count(&mut needs, operand));
        for slot in (0..self.site.slots()).rev() {
            if let Some(build) = self
                .site
                .build(slot)
                .filter(|_| needs[slot] > 0 && !self.held[slot])
            {
                build
                    .operands()
                    .into_iter()
                    .for_each(|operand| count(&mut needs, operand));
            }
        }
        needs
    }

    /// The slots that the rest of the rule needs to hold, once `built` is built and `result` is
    /// evaluated.
    pub fn survivors(&self, built: &[Operand], result: Option<usize>) -> Vec<usize> {
        let mut after = self.clone();
        for (slot, needs) in self.needs(built.iter().copied()).into_iter().enumerate() {
            after.held[slot] |= needs > 0 || result == Some(slot);
        }
        let needs = after.needs(self.site.call());
        (0..needs.len())
            .filter(|&slot| after.held[slot] && needs[slot] > 0)
            .collect()
    }

    /// The site and the captures of a constant or a pending closure.
    fn known(&self, operand: Operand) -> Option<(SiteId, &[Operand])> {
        let held = matches!(operand, Operand::Slot(slot) if self.held[slot]);
        self.facts.closure(self.site, operand).filter(|_| !held)
    }

    fn arity(&self, id: SiteId) -> usize {
        self.facts.sites.sites[id].arity
    }

    fn body_call(&self, id: SiteId, captures: &[Operand], args: &[Operand]) -> Call {
        let (taken, waiting) = args.split_at(self.arity(id));
        let all = [captures, taken].concat();
        let used = inputs(&self.facts.sites.sites[id]).into_iter();
        Call {
            callee: Callee::Body(id),
            passed: used.map(|slot| all[slot]).collect(),
            waiting: waiting.to_vec(),
        }
    }

    /// The next pending delayed application that is sure to be needed, and the call that evaluates
    /// it now. The head of a call with no arguments is left to be a tail call.
    pub fn strict(&self, id: SiteId) -> Option<(usize, Call)> {
        (self.site.first_built()..self.site.slots()).find_map(|slot| {
            let (thunk, captures) = self.known(Operand::Slot(slot))?;
            let is_tail = self.site.args.is_empty() && self.site.head == Operand::Slot(slot);
            let wanted =
                self.facts.strict[id] >> slot & 1 == 1 && self.needs(self.site.call())[slot] > 0;
            (self.arity(thunk) == 0 && wanted && !is_tail)
                .then(|| (slot, self.body_call(thunk, captures, &[])))
        })
    }

    pub fn call(&self, head: Operand, args: &[Operand]) -> Call {
        if let Some((id, captures)) = self.known(head)
            && self.arity(id) <= args.len()
        {
            // A delayed application that an argument shares must be built, to be evaluated once.
            let shared =
                matches!(head, Operand::Slot(slot) if self.needs(args.iter().copied())[slot] > 0);
            if self.arity(id) > 0 || !shared {
                return self.body_call(id, captures, args);
            }
        }
        let (callee, count) = match self.function(head) {
            Some(_) if args.is_empty() => (Callee::Value, 0),
            Some(id) if self.arity(id) <= args.len() => (Callee::Agent(id), self.arity(id)),
            _ => (Callee::Unknown, args.len().min(MAX_ARITY)),
        };
        Call {
            callee,
            passed: [&[head], &args[..count]].concat(),
            waiting: args[count..].to_vec(),
        }
    }

    /// The site of an operand that is sure to be a native abstraction.
    fn function(&self, operand: Operand) -> Option<SiteId> {
        let outer = self
            .site
            .callee
            .filter(|&id| operand == self.site.head && self.facts.native[id]);
        let id = self
            .facts
            .closure(self.site, operand)
            .map(|(id, _)| id)
            .or(outer)?;
        (self.arity(id) > 0).then_some(id)
    }

    /// The constructors to test the head for. On meeting one, the rule goes straight on with the
    /// argument that it chooses, and builds none of the others.
    pub fn arms(&self) -> Vec<(SiteId, Constructor)> {
        let (head, args) = (self.site.head, &self.site.args);
        let unknown = matches!(head, Operand::Slot(_)) && self.function(head).is_none();
        if !unknown || args.iter().all(|&arg| self.known(arg).is_none()) {
            return Vec::new();
        }
        let rank =
            |&(id, shape): &(SiteId, Constructor)| Some((self.unlikelihood(shape)?, id, shape));
        let mut ranked: Vec<_> = self.facts.constructors.iter().filter_map(rank).collect();
        ranked.sort_by_key(|&(rank, id, _)| (rank, id));
        ranked
            .into_iter()
            .take(MAX_ARMS)
            .map(|(_, id, shape)| (id, shape))
            .collect()
    }

    /// How badly a constructor fits the call's arguments, if it fits at all.
    fn unlikelihood(&self, shape: Constructor) -> Option<usize> {
        let args = &self.site.args;
        let spare = args.len().checked_sub(shape.arity)?;
        let chosen = self
            .known(args[shape.chosen])
            .map(|(id, _)| &self.facts.sites.sites[id]);
        let takes = chosen.map_or(0, |site| site.arity);
        let is_data = chosen.is_none_or(|site| site.arity == 0 || site.constructor().is_some());
        let fit = match shape.fields {
            0 if shape.arity == 1 => return None,
            0 if is_data => 1,
            0 if takes <= spare => 2,
            fields if fields > 0 && takes == fields + spare => 0,
            fields if fields > 0 && takes == fields => 1,
            1.. if is_data && spare == 0 && args.len() > 1 => 3,
            _ => return None,
        };
        Some(2 * fit + usize::from(spare > 0))
    }
}
