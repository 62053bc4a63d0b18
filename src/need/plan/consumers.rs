//! Which consumers to test the stack for when a value is pending. On finding one, the step goes
//! straight on with it, and the value is never built.

use std::cmp::Reverse;

use super::net::{Net, Origin};
use super::planner::Planner;
use super::profile::Head;
use super::step::{Body, Consumer, Entrance, Jump, Return, StepId};
use super::trail::Walk;
use crate::need::sites::{Agent, Operand};

/// The most frames that one value is tested against.
const MAX_CONSUMERS: usize = 2;

impl Planner<'_> {
    /// The step for a net that is only a pending value.
    pub(super) fn give(&mut self, walk: Walk, agent: Agent) -> Return {
        let mut likely = self.consumers(&walk, agent);
        likely.truncate(MAX_CONSUMERS);
        let arm = |(consumer, weight): (Consumer, u64)| {
            let mut arm = match consumer {
                Consumer::Apply(count) => {
                    let net = join(&walk.net, &Net::call(1 + count), 0);
                    Walk::new(net, walk.site, walk.trail.clone())
                }
                Consumer::Resume(id) => {
                    let step = &self.steps[id.0];
                    let net = join(&walk.net, &step.net, 0);
                    Walk::new(net, step.site, step.trail.clone())
                }
            };
            (arm.trail.weight, arm.essential) = (weight.min(walk.trail.weight), false);
            (consumer, self.finish(arm))
        };
        let arms = likely.into_iter().map(arm).collect();
        let value = vec![walk.net.head];
        Return {
            arms,
            other: walk.end(Vec::new(), Jump::Give, value),
        }
    }

    /// The frames that test for an agent, the likeliest first.
    fn consumers(&self, walk: &Walk, agent: Agent) -> Vec<(Consumer, u64)> {
        let mut found = Vec::new();
        for (id, step) in self.steps.iter().enumerate() {
            if let Some(Body::Select(select)) = &step.body
                && let Some((retry, _)) = select.retry
                && let Some(arm) = select
                    .arms
                    .iter()
                    .find(|arm| arm.head == Head::Agent(agent))
                && arm.awaited >= self.least
            {
                let near = walk.trail.has_copied(self.steps[id].site);
                found.push((Reverse((near, arm.awaited)), retry));
            }
        }
        found.sort_unstable();
        let frame = |(Reverse((_, weight)), id): (Reverse<(bool, u64)>, StepId)| {
            debug_assert_eq!(self.steps[id.0].entrance, Entrance::Frame(0));
            (Consumer::Resume(id), weight)
        };
        let mut likely: Vec<_> = found.into_iter().map(frame).collect();
        if agent.taken > 0 {
            likely.push((Consumer::Apply(agent.wanted(self.sites)), walk.trail.weight));
        }
        likely
    }
}

/// The net of a frame, with the value of another net in its held slot at `place`.
fn join(value: &Net, frame: &Net, place: usize) -> Net {
    let (ports, held) = (value.held(), frame.held());
    let mut net = value.clone();
    let pending = net.slots.split_off(ports);
    let mut renamed: Vec<Operand> = Vec::new();
    for (index, slot) in frame.slots[..held].iter().enumerate() {
        if index != place {
            renamed.push(Operand::Slot(net.slots.len()));
            net.slots.push(slot.clone());
        }
    }
    renamed.insert(place, net.add(pending[0].origin.clone()));
    for build in frame.slots.iter().filter_map(|slot| slot.build()) {
        let build = build.map(|port| port.within(&renamed));
        renamed.push(net.add(Origin::Pending(build)));
    }
    Net {
        head: frame.head.within(&renamed),
        args: frame.args.iter().map(|arg| arg.within(&renamed)).collect(),
        context: frame.context,
        ..net
    }
}
