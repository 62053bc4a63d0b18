//! Carries out rules on a [`Net`] for as long as their agents are known, and ends the path.
//!
//! It takes the steps that call-by-need would, but for one thing: a delayed application that is sure
//! to be needed may be evaluated early. It never evaluates a shared one twice.

use super::net::{Net, Origin};
use super::planner::Planner;
use super::profile::hint;
use super::step::{Entrance, Frame, Jump, Path};
use super::trail::{Trail, Walk};
use crate::contract::abi::ARGS;
use crate::need::limits::MAX_ARGS;
use crate::need::sites::{Agent, Build, Operand, SiteId};

/// The most rules in one path.
const MAX_RULES: usize = 24;
/// The most sites whose rules are copied on the way from a rule's own code.
const MAX_COPIED: usize = 12;
/// A rule that builds no more than this is copied even where nothing is known of its inputs.
const SHORT_BODY: usize = 2;
/// The most held slots, and the most pending ones, that a step is specialised for.
const MAX_HELD: usize = ARGS;
const MAX_PENDING: usize = 6;

/// What a net does next.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    /// The head has all its arguments.
    Rule(Agent),
    /// The head is an abstraction that wants more.
    Value(Agent),
    /// The head is a pending delayed application that an argument needs too.
    Shared(usize),
    /// The head is an atom, and the reader waits for the call.
    Read,
    /// The head is unknown, and worth testing.
    Select,
    Unknown,
}

impl Planner<'_> {
    /// The path that starts where an agent is entered.
    pub(super) fn enter(&mut self, mut walk: Walk, agent: Agent) -> Path {
        let count = self.profile.entered(agent);
        walk.sole = Some(hint(count.sole, count.all));
        let site = &self.sites.sites[agent.site];
        let (body, _) = self.generic(agent.site);
        let is_first = agent.taken == 0 && !self.known.contains_key(&(Entrance::Direct, body));
        if !is_first && site.builds.len() > SHORT_BODY {
            return self.jump_to_body(walk, Vec::new(), agent);
        }
        self.fire(&mut walk, agent);
        self.finish(walk)
    }

    /// Goes on to the end of a path.
    pub(super) fn finish(&mut self, mut walk: Walk) -> Path {
        let mut frames = Vec::new();
        loop {
            let slot = match self.advance(&mut walk) {
                Next::Shared(slot) => slot,
                Next::Read => {
                    frames.push(walk.read());
                    continue;
                }
                Next::Rule(agent) => match self.strict_input(&walk, agent) {
                    Some(slot) => slot,
                    None => return self.jump_to_body(walk, frames, agent),
                },
                Next::Value(agent) => {
                    walk.net.head = self.take_arguments(&mut walk, agent);
                    return self.jump_with_value(walk, frames, agent.site);
                }
                Next::Select => {
                    let (net, passed) = self.remainder(&walk.net);
                    let trail = match self.generic(walk.site).0 == net {
                        true => self.generic_trail(walk.site),
                        false => walk.trail.clone(),
                    };
                    let step = self.request(Entrance::Direct, net, walk.site, trail);
                    return walk.end(frames, Jump::Step(step), passed);
                }
                Next::Unknown => return walk.end_unknown(frames),
            };
            frames.push(self.evaluate_first(&mut walk, slot));
        }
    }

    fn next(&self, walk: &Walk) -> Next {
        let net = &walk.net;
        if walk.reads
            && net.head == Operand::Slot(0)
            && !net.args.is_empty()
            && walk.rules < MAX_RULES
        {
            return Next::Read;
        }
        let Some(agent) = net.agent(net.head, self.sites) else {
            return self.odds(walk).map_or(Next::Unknown, |_| Next::Select);
        };
        let site = &self.sites.sites[agent.site];
        match net.head.slot() {
            _ if agent.wanted(self.sites) > net.args.len() => Next::Value(agent),
            _ if !self.is_hot(agent.site) && !site.relays() => Next::Unknown,
            Some(0) if walk.sole.is_none() => Next::Rule(agent),
            _ if site.arity == 0 && !net.is_pending(net.head) => Next::Unknown,
            Some(slot) if site.arity == 0 && net.needs(net.args.clone())[slot] > 0 => {
                Next::Shared(slot)
            }
            _ => Next::Rule(agent),
        }
    }

    /// Carries out the rules that are worth copying, and gives what comes after them.
    fn advance(&self, walk: &mut Walk) -> Next {
        // The last point before a rule that did more than relay, and the first before one that is
        // not worth its code. From there the walk goes on only in the hope of a step that exists.
        let (mut last, mut limit) = (None, None);
        let next = loop {
            let next = self.next(walk);
            let Next::Rule(agent) = next else { break next };
            if !self.optimise || walk.rules >= MAX_RULES || walk.net.args.len() > 2 * MAX_ARGS {
                break next;
            }
            if !self.sites.sites[agent.site].relays() {
                last = Some((walk.clone(), next));
                if limit.is_none() && !self.is_worth_copying(walk, agent) {
                    limit.clone_from(&last);
                }
                walk.essential = false;
            }
            self.fire(walk, agent);
        };
        if next == Next::Select {
            let (net, passed) = self.remainder(&walk.net);
            let small = passed.len() <= MAX_HELD && net.slots.len() - passed.len() <= MAX_PENDING;
            let wanted = walk.essential || small && walk.trail.weight >= self.least;
            if self.known.contains_key(&(Entrance::Direct, net)) || wanted && limit.is_none() {
                return next;
            }
            if last.is_none() {
                return Next::Unknown;
            }
            limit = limit.or(last);
        }
        limit.map_or(next, |(before, next)| {
            *walk = before;
            next
        })
    }

    fn is_worth_copying(&self, walk: &Walk, agent: Agent) -> bool {
        let (trail, site) = (&walk.trail, &self.sites.sites[agent.site]);
        if trail.weight < self.least
            || trail.copied.len() >= MAX_COPIED
            || trail.has_copied(agent.site)
        {
            return false;
        }
        let mut net = walk.net.clone();
        let inputs = self.take_inputs(&mut net, agent);
        let helps = |(slot, &input): (usize, &Operand)| {
            self.usage.is_called(agent.site, slot) && net.agent(input, self.sites).is_some()
        };
        site.builds.len() <= SHORT_BODY
            || !net.args.is_empty()
            || inputs.iter().enumerate().any(helps)
    }

    /// The head's ports and the arguments that it takes, which are no longer the net's.
    fn take_inputs(&self, net: &mut Net, agent: Agent) -> Vec<Operand> {
        let mut inputs = net.open(net.head, self.sites);
        let count = agent.wanted(self.sites).min(net.args.len());
        inputs.extend(net.args.drain(..count));
        inputs
    }

    pub(super) fn fire(&self, walk: &mut Walk, agent: Agent) {
        let (site, trail) = (&self.sites.sites[agent.site], &mut walk.trail);
        let inputs = self.take_inputs(&mut walk.net, agent);
        let waiting = walk.net.args.len();
        trail.waiting.retain(|&(count, _)| count <= waiting);
        if site.arity == 0 && trail.waiting.last().is_none_or(|last| last.0 < waiting) {
            trail.waiting.push((waiting, walk.net.context));
        }
        if !site.relays() {
            trail.copied.push(agent.site);
            walk.site = agent.site;
        }
        walk.net.rewrite(agent.site, site, inputs);
        walk.net.keep_only_closures();
        walk.rules += 1;
        walk.betas += agent.wanted(self.sites);
    }

    /// The head with the arguments that there are, which are too few.
    fn take_arguments(&self, walk: &mut Walk, agent: Agent) -> Operand {
        if walk.net.args.is_empty() {
            return walk.net.head;
        }
        walk.rules += 1;
        walk.betas += walk.net.args.len();
        let ports = self.take_inputs(&mut walk.net, agent);
        (walk.net).add(Origin::Pending(Build::Closure(agent.site, ports)))
    }

    /// A pending delayed application that the head's rule is sure to evaluate.
    fn strict_input(&self, walk: &Walk, agent: Agent) -> Option<usize> {
        let mut net = walk.net.clone();
        let inputs = self.take_inputs(&mut net, agent).into_iter().enumerate();
        let demanded = inputs.filter(|&(slot, _)| self.usage.is_strict(agent.site, slot));
        let is_delayed = |inner: Agent| inner.wanted(self.sites) == 0 && self.is_hot(inner.site);
        let mut pending = demanded.filter(|&(_, input)| net.is_pending(input));
        let found =
            pending.find(|&(_, input)| net.agent(input, self.sites).is_some_and(is_delayed));
        found.and_then(|(_, input)| input.slot())
    }

    /// Leaves the net to wait for the value of a pending delayed application, which becomes the head.
    fn evaluate_first(&mut self, walk: &mut Walk, slot: usize) -> Frame {
        let delayed = Operand::Slot(slot);
        let ports = walk.net.open(delayed, self.sites);
        let frame = self.suspend(walk, &ports, |rest| {
            rest.slots[slot].origin = Origin::Held;
            delayed
        });
        (walk.net.head, walk.net.args, walk.net.context) = (delayed, Vec::new(), None);
        walk.trail.waiting.clear();
        walk.reads = false;
        frame
    }

    /// The frame that does the rest of the net once `change` has made a slot for the value that it
    /// waits for. What it shares with `others` is built now.
    fn suspend(
        &mut self,
        walk: &mut Walk,
        others: &[Operand],
        change: impl FnOnce(&mut Net) -> Operand,
    ) -> Frame {
        let mut rest = walk.net.clone();
        let value = change(&mut rest);
        let ours = rest.needs([rest.head].into_iter().chain(rest.args.clone()));
        let theirs = walk.net.needs(others.iter().copied());
        let both = (0..theirs.len()).filter(|&slot| ours[slot] > 0 && theirs[slot] > 0);
        let both: Vec<Operand> = both.map(Operand::Slot).collect();
        rest.commit(both.clone());
        walk.net.commit(both);
        let (net, mut saved) = self.remainder(&rest);
        let place = saved.iter().position(|&operand| operand == value);
        let place = place.expect("the value is needed");
        saved.remove(place);
        let step = self.request(Entrance::Frame(place), net, walk.site, walk.trail.clone());
        Frame::Resume(step, saved)
    }

    /// Ends by giving the head, an abstraction of a site, to its consumer.
    fn jump_with_value(&mut self, mut walk: Walk, frames: Vec<Frame>, site: SiteId) -> Path {
        let value = walk.net.head;
        let hot = self.optimise && walk.trail.weight >= self.least;
        let ports = match walk.net.is_pending(value) {
            true => walk.net.open(value, self.sites),
            false => Vec::new(),
        };
        if !hot || !(1..=ARGS).contains(&ports.len()) {
            return walk.end(frames, Jump::Give, vec![value]);
        }
        let mut net = Net::call(ports.len());
        let held = (0..ports.len()).map(Operand::Slot).collect();
        (net.head, net.args) = (
            net.add(Origin::Pending(Build::Closure(site, held))),
            Vec::new(),
        );
        let step = self.request(Entrance::Direct, net, walk.site, walk.trail.clone());
        walk.end(frames, Jump::Step(step), ports)
    }

    /// Ends with a jump to the code that the head's site has for any inputs.
    fn jump_to_body(&mut self, mut walk: Walk, mut frames: Vec<Frame>, agent: Agent) -> Path {
        let inputs = self.take_inputs(&mut walk.net, agent);
        let (body, used) = self.generic(agent.site);
        let passed: Vec<Operand> = used.iter().map(|slot| slot.within(&inputs)).collect();
        walk.rules += 1;
        walk.betas += agent.wanted(self.sites);

        // The arguments that are left wait for the result, and stay pending if it is worth testing.
        let count = walk.net.args.len();
        let given = walk.trail.waiting.iter().find(|given| given.0 == count);
        walk.net.context = match self.sites.sites[agent.site].arity {
            0 if given.is_none() => walk.net.context,
            _ => given.and_then(|given| given.1),
        };
        let result = |net: &mut Net| {
            net.head = net.add(Origin::Held);
            net.head
        };
        let mut after = walk.clone();
        result(&mut after.net);
        frames.push(match self.odds(&after).is_some() {
            true => self.suspend(&mut walk, &passed, result),
            false => Frame::Apply(walk.net.args.clone()),
        });
        let trail = self.generic_trail(agent.site);
        let step = self.request(Entrance::Direct, body, agent.site, trail);
        walk.end(frames, Jump::Step(step), passed)
    }

    /// A site's body with nothing known of its inputs, and those of them that it holds.
    fn generic(&self, id: SiteId) -> (Net, Vec<Operand>) {
        let site = &self.sites.sites[id];
        let mut net = Net::call(site.first_built());
        net.args.clear();
        let inputs = (0..site.first_built()).map(Operand::Slot);
        net.rewrite(id, site, inputs.collect());
        let (mut body, used) = self.remainder(&net);
        body.keep_only_closures();
        (body, used)
    }

    fn generic_trail(&self, id: SiteId) -> Trail {
        Trail {
            copied: vec![id],
            ..Trail::new(self.profile.runs[id])
        }
    }

    /// As [`Net::remainder`], but forgets the agents of the slots that nothing is about to call.
    fn remainder(&self, net: &Net) -> (Net, Vec<Operand>) {
        let (mut rest, passed) = net.remainder();
        let mut called = vec![rest.head];
        for slot in &rest.slots {
            if let Some(Build::Closure(site, ports)) = slot.build() {
                let calls = |&(index, _): &(usize, &Operand)| self.usage.is_called(*site, index);
                called.extend(
                    ports
                        .iter()
                        .enumerate()
                        .filter(calls)
                        .map(|(_, &port)| port),
                );
            }
        }
        for (index, slot) in rest.slots.iter_mut().enumerate() {
            slot.known
                .take_if(|_| !called.contains(&Operand::Slot(index)));
        }
        (rest, passed)
    }
}
