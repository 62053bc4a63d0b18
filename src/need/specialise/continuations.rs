//! Guarded inlining of continuations. A step that returns a virtual closure (one that has no cell yet) first
//! tests the frame on top of the stack. If that is a frame which would only take the closure apart, the step
//! does the frame's work itself, and the closure is never built. It is GHC's constructed product result, with
//! the test made at run time.
//!
//! ```text
//! before   producer:  return pair(a, b)
//!          frame K:   if the value is a pair: g (its port 1)
//!
//! after    producer:  if K is on top of the stack:  pop it; drop a; g b
//!                     else:                         allocate pair(a, b); return it
//! ```
//!
//! The pair has `a` and `b` on its ports 0 and 1. A step's *live-ins* are the run-time values that it
//! receives, and a *weight* is an estimate of how often something happened in the profiling run.

use std::cmp::Reverse;

use super::configuration::{Configuration, SlotOrigin};
use super::open_path::OpenPath;
use super::profile::CallTarget;
use super::residual::{Continuation, Entrance, GuardedReturn, Jump, StepBody, StepId};
use super::worklist::Specialiser;
use crate::need::sites::{Operand, SiteAgent};

/// The most continuations that one return tests for. A round guess: the profile does not record which
/// continuation a value met, so further tests would seldom hold, and each adds a path of code.
const MAX_CONTINUATIONS: usize = 2;

impl Specialiser<'_> {
    /// The body of a step that only returns a virtual closure, which is `agent`.
    pub(super) fn guard_return(&mut self, state: OpenPath, agent: SiteAgent) -> GuardedReturn {
        let mut likely = self.likely_continuations(&state, agent);
        likely.truncate(MAX_CONTINUATIONS);
        // Both kinds of continuation receive the returned value as their live-in 0.
        let guard = |(continuation, weight): (Continuation, u64)| {
            let mut joined = match continuation {
                Continuation::Apply(count) => {
                    let config = join(&state.config, &Configuration::call(1 + count), 0);
                    OpenPath::new(config, state.site, state.history.clone())
                }
                Continuation::Resume(id) => {
                    let step = &self.steps[id];
                    let config = join(&state.config, &step.config, 0);
                    OpenPath::new(config, step.site, step.history.clone())
                }
            };
            (joined.history.weight, joined.may_add_step) =
                (weight.min(state.history.weight), false);
            (continuation, self.finish(joined))
        };
        let guards = likely.into_iter().map(guard).collect();
        let value = vec![state.config.head];
        GuardedReturn {
            guards,
            fallback: state.end(Vec::new(), Jump::Return, value),
        }
    }

    /// The continuations to which `agent` is likely to be returned, each with its weight, the likeliest
    /// first. They are the frames that a [guarded call](super::residual::GuardedCall::retry) pushes while it
    /// forces its function, where that function often turns out to be `agent`. The frames of sites that were
    /// inlined on the way here come first. A partial application may also meet the frame with the rest of its
    /// arguments.
    fn likely_continuations(&self, state: &OpenPath, agent: SiteAgent) -> Vec<(Continuation, u64)> {
        let mut found = Vec::new();
        for (id, step) in self.steps.iter_enumerated() {
            if let Some(StepBody::Call(call)) = &step.body
                && let Some((retry, _)) = call.retry
                && let Some(guard) = call
                    .guards
                    .iter()
                    .find(|guard| guard.head == CallTarget::Agent(agent))
                && guard.awaited >= self.threshold
            {
                let near = state.history.has_inlined(self.steps[id].site);
                found.push((Reverse((near, guard.awaited)), retry));
            }
        }
        found.sort_unstable();
        let frame = |(Reverse((_, weight)), id): (Reverse<(bool, u64)>, StepId)| {
            debug_assert_eq!(self.steps[id].entrance, Entrance::Frame(0));
            (Continuation::Resume(id), weight)
        };
        let mut likely: Vec<_> = found.into_iter().map(frame).collect();
        if agent.taken > 0 {
            likely.push((
                Continuation::Apply(agent.wanted(self.sites)),
                state.history.weight,
            ));
        }
        likely
    }
}

/// Joins a return to its continuation. Gives the configuration of `frame`, with the virtual closure of
/// `value` in place of its live-in number `place`. The new live-ins are the closure's ports, and then the
/// frame's other live-ins. With `x` and `y` for the frame's live-ins, and `place` 0:
///
/// ```text
/// value    live-ins a, b      returns pair(a, b)
/// frame    live-ins x, y      calls x y
/// joined   live-ins a, b, y   calls pair(a, b) y
/// ```
fn join(value: &Configuration, frame: &Configuration, place: usize) -> Configuration {
    let (ports, live_in_count) = (value.live_in_count(), frame.live_in_count());
    let mut config = value.clone();
    let closure = config.slots.split_off(ports);
    let mut renamed: Vec<Operand> = Vec::new();
    for (index, slot) in frame.slots[..live_in_count].iter().enumerate() {
        if index != place {
            renamed.push(Operand::Slot(config.slots.len()));
            config.slots.push(slot.clone());
        }
    }
    renamed.insert(place, config.add(closure[0].origin.clone()));
    for build in frame.slots.iter().filter_map(|slot| slot.build()) {
        let build = build.map(|port| port.within(&renamed));
        renamed.push(config.add(SlotOrigin::Virtual(build)));
    }
    Configuration {
        head: frame.head.within(&renamed),
        args: frame.args.iter().map(|arg| arg.within(&renamed)).collect(),
        context: frame.context,
        ..config
    }
}
