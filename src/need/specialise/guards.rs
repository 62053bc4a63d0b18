//! Guarded inlining, as with a polymorphic inline cache that is filled at compile time. Where the *head* of a
//! call (its function) is unknown, the step tests for the likeliest agents. Each test is a *guard*, under
//! which that agent's rule is inlined. An argument that the rule calls or drops is then never built.
//!
//! ```text
//! before   let k = closure(h, t: g t) in xs k                the profile: xs is mostly a pair
//!
//! after    if xs is a pair:          g (port 1 of xs)
//!          if xs is an indirection:  follow it, and test again
//!          if xs is a thunk:         force it, and test again
//!          else:                     allocate k; call xs with k
//! ```
//!
//! Here `k` is a closure of λh.λt. g t. A pair is λf. f h t, with `h` and `t` on its ports 0 and 1. An
//! indirection is a thunk that has been evaluated, and points to its value.
//!
//! The agents to test for come from the profile. Where that says nothing, they are the constructors whose
//! shapes fit the call's arguments.
//!
//! A *constructor* is a site of the pair's shape: it applies one parameter to its ports. A *forwarder* is a
//! constructor, or a site such as λx.λy. x that only returns an operand. An *atom* is a variable of the
//! normal form. A *chosen* site is one that must get code whatever the profile says, and a *hot* site is
//! chosen or ran often.

use std::cmp::Reverse;

use super::configuration::Configuration;
use super::open_path::OpenPath;
use super::profile::{AgentCount, CallContext, CallProfile, CallTarget, hint};
use super::residual::{Entrance, Guard, GuardedCall, Jump};
use super::worklist::Specialiser;
use crate::need::sites::{Constructor, Operand, SiteAgent};

/// The most guards that a call gets from the profile, or from a guess alone. A round guess: each guard adds
/// a path of code, and a test on the way to all later guards.
const MAX_GUARDS: usize = 4;
/// An agent gets a guard only if it was the head in at least one call of this many. A round guess.
const RAREST_AGENT: u64 = 8;
/// As [`RAREST_AGENT`], for a forwarder. A forwarder's rule adds next to no code, so a rarer one still repays
/// its guard.
const RAREST_FORWARDER: u64 = 64;
/// For the same reason, a forwarder's guard needs only one part in this many of the threshold. A round guess.
const FORWARDER_DISCOUNT: u64 = 1024;

/// What the head of a call is expected to be. The totals are those of [`CallProfile`], and all counts are 0
/// where they are only guessed.
#[derive(Default)]
pub struct Prediction {
    /// What to test for, in order, and how often each was met.
    targets: Vec<(CallTarget, AgentCount)>,
    calls: u64,
    indirect: u64,
    thunks: u64,
}

impl Specialiser<'_> {
    /// The prediction for the head of the path's call, if the head is unknown and is worth guards.
    pub(super) fn predict(&self, state: &OpenPath) -> Option<Prediction> {
        let config = &state.config;
        let unknown =
            config.head.slot().is_some() && config.agent(config.head, self.sites).is_none();
        if !self.optimise || !unknown || config.args.is_empty() {
            return None;
        }
        let call_profile = config.context.and_then(|context| {
            let any = CallContext {
                outer: None,
                ..context
            };
            let mut found = [context, any]
                .into_iter()
                .flat_map(|key| self.profile.calls_by_context.get(&key));
            found.find(|counts| counts.calls > 0)
        });
        let measured = call_profile.map(|counts| self.measured(state, counts));
        let mut prediction = measured.unwrap_or_default();
        let knows_argument = config
            .args
            .iter()
            .any(|&arg| config.agent(arg, self.sites).is_some());
        // The profiling run may have missed the end of a loop, or a whole phase of the program. So guessed
        // guards fill in where there is no profile, and a chosen site gets one beside those that were
        // measured.
        if knows_argument && (call_profile.is_none() || self.chosen[state.site]) {
            let seen = |head| call_profile.is_some_and(|counts| counts.met.contains_key(head));
            let fitting = self.fitting(config);
            let room = if prediction.targets.is_empty() {
                MAX_GUARDS
            } else {
                1
            };
            let others = fitting
                .iter()
                .filter(|head| prediction.targets.iter().all(|(target, _)| target != *head));
            let mut others: Vec<&CallTarget> = others.collect();
            others.sort_by_key(|head| !seen(head));
            let guesses = others
                .into_iter()
                .take(room)
                .map(|&head| (head, AgentCount::default()));
            prediction.targets.extend(guesses);
        }
        // Guards pay if an argument is known, as that argument may then never be built. Otherwise guards pay
        // only for a forwarder, or for an agent that takes another number of arguments than the call has.
        let gains = |&(head, _): &(CallTarget, AgentCount)| match head {
            CallTarget::Agent(agent) if !knows_argument => {
                self.is_forwarder(head) || agent.wanted(self.sites) != config.args.len()
            }
            _ => knows_argument,
        };
        prediction.targets.iter().any(gains).then_some(prediction)
    }

    fn is_forwarder(&self, head: CallTarget) -> bool {
        matches!(head, CallTarget::Agent(agent) if self.sites.sites[agent.site].is_forwarder())
    }

    fn is_thunk(&self, head: CallTarget) -> bool {
        matches!(head, CallTarget::Agent(agent) if agent.wanted(self.sites) == 0)
    }

    /// Whether the call may have a guard for `head`. A thunk's rule is inlined only if no argument needs the
    /// thunk too, and a cold rule is never inlined unless it is a forwarder.
    fn can_test(&self, config: &Configuration, head: CallTarget) -> bool {
        let is_shared = |slot| config.references_needed(config.args.clone())[slot] > 0;
        match head {
            _ if self.is_thunk(head) && config.head.slot().is_some_and(is_shared) => false,
            CallTarget::Agent(agent) => self.is_forwarder(head) || self.is_hot(agent.site),
            CallTarget::Atom => true,
        }
    }

    /// The prediction from the profile: the targets that are common at this call, and hot on this path.
    fn measured(&self, state: &OpenPath, call_profile: &CallProfile) -> Prediction {
        // The guard for a thunk holds only if the thunk is unique, so only the calls that found it unique
        // count.
        let met = |(&head, &count): (&CallTarget, &AgentCount)| match self.is_thunk(head) {
            true => (
                head,
                AgentCount {
                    all: count.unique,
                    ..count
                },
            ),
            false => (head, count),
        };
        let is_likely = |&(head, count): &(CallTarget, AgentCount)| {
            let weight = scale(state.history.weight, count.all, call_profile.calls);
            let (rarest, least_weight) = match self.is_forwarder(head) {
                true => (
                    RAREST_FORWARDER,
                    self.threshold.div_ceil(FORWARDER_DISCOUNT),
                ),
                false => (RAREST_AGENT, self.threshold),
            };
            count.all * rarest >= call_profile.calls
                && weight >= least_weight
                && self.can_test(&state.config, head)
        };
        let mut targets: Vec<_> = call_profile.met.iter().map(met).filter(is_likely).collect();
        targets.sort_by_key(|(_, count)| Reverse(count.all));
        targets.truncate(MAX_GUARDS);
        Prediction {
            targets,
            calls: call_profile.calls,
            indirect: call_profile.indirect,
            thunks: call_profile.thunks,
        }
    }

    /// The constructors that fit the call's arguments, the best first. A `case` on Scott data, or a
    /// conditional, is a call whose arguments are its branches.
    fn fitting(&self, config: &Configuration) -> Vec<CallTarget> {
        let rank = |&(site, shape)| Some((self.misfit(config, shape)?, site));
        let mut ranked: Vec<_> = self.constructors.iter().filter_map(rank).collect();
        ranked.sort_unstable();
        let target = |(_, site)| CallTarget::Agent(SiteAgent::new(site));
        ranked.into_iter().map(target).collect()
    }

    /// How badly a constructor fits the call's arguments, where 0 is best. None if it does not fit at all.
    /// The constructor would pass its fields to one argument, its branch, so the branch should have a
    /// parameter for each field.
    fn misfit(&self, config: &Configuration, shape: Constructor) -> Option<usize> {
        // The spare arguments are those beyond the constructor's own. They go to what the branch returns.
        let spare = config.args.len().checked_sub(shape.arity)?;
        let branch = config.agent(config.args[shape.chosen], self.sites);
        let branch_arity = branch.map_or(0, |agent| agent.wanted(self.sites));
        let is_constructor =
            |agent: SiteAgent| self.sites.sites[agent.site].constructor().is_some();
        let is_data = branch_arity == 0 || branch.is_some_and(is_constructor);
        let fit = match shape.fields {
            // The identity fits every call, so it says nothing.
            0 if shape.arity == 1 => return None,
            // No fields, and the branch is a plain result.
            0 if is_data => 1,
            // No fields, and the branch is a function of the spare arguments.
            0 if branch_arity <= spare => 2,
            // The branch takes the fields, with or without the spare arguments.
            fields if fields > 0 && branch_arity == fields + spare => 0,
            fields if fields > 0 && branch_arity == fields => 1,
            // Nothing shows that the branch takes the fields, but it is one of several.
            1.. if is_data && spare == 0 && config.args.len() > 1 => 3,
            _ => return None,
        };
        // Of two that fit alike, the one that uses up all the arguments is better.
        Some(2 * fit + usize::from(spare > 0))
    }

    /// The body of a step that tests the head of its [canonical](Configuration::canonical) configuration.
    pub(super) fn guard_call(&mut self, state: OpenPath, prediction: Prediction) -> GuardedCall {
        let weight = state.history.weight;
        // How many of the values, and how many of the thunks, no guard has taken so far. A guard's branch
        // weight is its share of all that reaches it.
        let (mut values_left, mut thunks_left) = (prediction.calls, prediction.thunks);
        let mut guards = Vec::new();
        for &(head, count) in &prediction.targets {
            let mut guarded = state.clone();
            guarded.history.weight = scale(weight, count.all, prediction.calls);
            // None records that the guard itself shows the head to be unique, as the guard for a thunk does.
            guarded.unique = (!self.is_thunk(head)).then(|| hint(count.unique, count.all));
            guarded.may_add_step = false;
            match head {
                CallTarget::Agent(agent) => {
                    // In a canonical configuration, an unknown head is slot 0.
                    guarded.config.slots[0].known = Some(agent);
                    self.residual.named.insert(agent.site);
                }
                CallTarget::Atom => guarded.reader_waits = true,
            }
            let awaited = scale(
                guarded.history.weight,
                prediction.thunks.min(prediction.calls),
                prediction.calls,
            );
            guards.push(Guard {
                head,
                hint: hint(count.all, values_left + prediction.indirect + thunks_left),
                awaited,
                path: self.finish(guarded),
            });
            let rest = if self.is_thunk(head) {
                &mut thunks_left
            } else {
                &mut values_left
            };
            *rest = rest.saturating_sub(count.all);
        }
        let is_rare = |part| {
            prediction.calls > 0
                && !self.chosen[state.site]
                && scale(weight, part, prediction.calls) < self.threshold
        };
        let (thunks_are_rare, others_are_rare) = (is_rare(prediction.thunks), is_rare(values_left));
        let tests_indirection = !thunks_are_rare || prediction.indirect > 0;
        let indirect = tests_indirection.then(|| {
            hint(
                prediction.indirect,
                values_left + prediction.indirect + thunks_left,
            )
        });
        let thunk_hint = hint(thunks_left, values_left + thunks_left);
        let retry = (!thunks_are_rare).then(|| {
            let (config, history) = (state.config.clone(), state.history.clone());
            // The thunk's value is returned to this step as live-in 0, which is the head.
            let step = self.request(Entrance::Frame(0), config, state.site, history);
            (step, thunk_hint)
        });
        let tests_atom = prediction
            .targets
            .iter()
            .any(|&(target, _)| target == CallTarget::Atom);
        // A fallback that is hardly ever taken goes on in bytecode, which takes less code than building every
        // virtual agent. A guard for an atom also fails if read-back is not the continuation. The profile
        // does not count that case, so the fallback may then be common.
        let fallback = match others_are_rare && !tests_atom {
            true => {
                let live_ins = (0..state.config.live_in_count())
                    .map(Operand::Slot)
                    .collect();
                state.end(Vec::new(), Jump::Bytecode, live_ins)
            }
            false => state.end_unknown(Vec::new()),
        };
        GuardedCall {
            guards,
            indirect,
            retry,
            fallback,
        }
    }
}

/// `weight`, scaled by the fraction `part / whole`.
fn scale(weight: u64, part: u64, whole: u64) -> u64 {
    (u128::from(weight) * u128::from(part) / u128::from(whole.max(1))) as u64
}
