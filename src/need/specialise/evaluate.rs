//! The partial evaluator: carries out rules on a [`Configuration`] for as long as its *head*, the function of
//! its call, is known. That makes one *path*: straight-line code that ends in a jump.
//!
//! ```text
//! before   let p = pair(a, b), k = closure(x, y: y c) in p k           where pair is [h, t] f: f h t
//!          k a b                                                       by the rule of pair
//! after    b c                                                         by the rule of k
//! ```
//!
//! `x, y: B` is λx.λy.B, and `[h, t]` lists the variables that a closure captures. `p` and `k` stay
//! *virtual*: neither is ever allocated. The path ends at the unknown head `b`, with a generic call or with a
//! jump to [guards](super::guards).
//!
//! Rules are carried out in the order of call-by-need, with one exception: a virtual thunk that a callee is
//! [sure to force](super::usage) may be evaluated before the call. No shared thunk is evaluated twice.
//!
//! | word | meaning |
//! |---|---|
//! | live-in | a run-time value that a step receives |
//! | hot | of a site or a path: it ran often enough to get native code, or must get code anyway |
//! | forwarder | a site that builds nothing and only hands on its inputs, as the pair does |
//! | generic body | the step for a site's rule with nothing known of its inputs |
//! | entry | the step by which an agent is called with exactly the arguments that it still lacks |
//! | atom, reader | a variable of the normal form, and the continuation that does read-back |

use super::configuration::{Configuration, SlotOrigin};
use super::open_path::{History, OpenPath};
use super::profile::hint;
use super::residual::{Entrance, Jump, PushedFrame, ResidualPath};
use super::worklist::Specialiser;
use crate::contract::abi::ARGS;
use crate::need::limits::MAX_ARGS;
use crate::need::sites::{Build, Operand, SiteAgent, SiteId};

/// The most rules in one path. It stops the evaluation of a term that loops through forwarders alone. A
/// round guess: a lower bound leaves more calls between steps.
const MAX_RULES: usize = 24;
/// The most arguments that may wait in a configuration. Inlining stops there, as a term such as
/// `(x: x x x) (x: x x x)` gains arguments without end. It is two full calls' worth.
const MAX_WAITING_ARGS: usize = 2 * MAX_ARGS;
/// The most sites that are inlined on the way from one site's entry, over any number of steps. A round guess:
/// a higher bound spends the program's allowance of native code on copies of the same rules.
const MAX_INLINED: usize = 12;
/// A rule with at most this many builds is inlined even where nothing is known of its inputs. A round
/// guess at where a copy is not much larger than a jump to the generic body.
const SHORT_BODY: usize = 2;
/// The most live-ins of a step with guards that is added after inlining: as many as are passed in registers.
const MAX_LIVE_INS: usize = ARGS;
/// The most virtual agents of a step with guards that is added after inlining. A round guess: the step's
/// fallback must build them all, and a larger configuration is less likely to be met twice.
const MAX_VIRTUAL: usize = 6;

/// What a configuration does next, by what is known of its head.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    /// The head is this agent and has all its arguments, so its rule can run.
    Rule(SiteAgent),
    /// The head is this closure, and wants more arguments than there are, so the call is a value.
    Value(SiteAgent),
    /// The head is the virtual thunk in this slot, and an argument refers to it too. Its value must be
    /// shared, so its rule cannot simply be inlined.
    SharedThunk(usize),
    /// The head is an atom, and the reader is the call's continuation.
    Read,
    /// The head is unknown, and is worth guards.
    Guarded,
    /// The head gets a generic call: it is unknown, or is cold, or is an existing thunk that may be shared.
    Unknown,
}

impl Specialiser<'_> {
    /// The path of the entry of `agent`. A short rule is always inlined there. A longer one is inlined only
    /// in the entry of the agent that has taken no arguments, and only if no step has the generic body yet.
    /// Otherwise the entry jumps to the generic body.
    pub(super) fn enter(&mut self, mut state: OpenPath, agent: SiteAgent) -> ResidualPath {
        let count = self.profile.entered(agent);
        state.unique = Some(hint(count.unique, count.all));
        let site = &self.sites.sites[agent.site];
        let (body, _) = self.generic_body(agent.site);
        let is_first = agent.taken == 0 && !self.known.contains_key(&(Entrance::Direct, body));
        if !is_first && site.builds.len() > SHORT_BODY {
            return self.jump_to_body(state, Vec::new(), agent);
        }
        self.fire(&mut state, agent);
        self.finish(state)
    }

    /// Evaluates to the end of a path.
    pub(super) fn finish(&mut self, mut state: OpenPath) -> ResidualPath {
        let mut frames = Vec::new();
        loop {
            let slot = match self.advance(&mut state) {
                Next::SharedThunk(slot) => slot,
                Next::Read => {
                    frames.push(state.read());
                    continue;
                }
                Next::Rule(agent) => match self.strict_input(&state, agent) {
                    Some(slot) => slot,
                    None => return self.jump_to_body(state, frames, agent),
                },
                Next::Value(agent) => {
                    state.config.head = self.take_arguments(&mut state, agent);
                    return self.jump_with_value(state, frames, agent.site);
                }
                Next::Guarded => {
                    let (config, passed) = self.generalise(&state.config);
                    // A generic body is reached from all of the site's callers, so it has the site's whole
                    // weight.
                    let history = match self.generic_body(state.site).0 == config {
                        true => self.generic_history(state.site),
                        false => state.history.clone(),
                    };
                    let step = self.request(Entrance::Direct, config, state.site, history);
                    return state.end(frames, Jump::Step(step), passed);
                }
                Next::Unknown => return state.end_unknown(frames),
            };
            frames.push(self.evaluate_first(&mut state, slot));
        }
    }

    /// Classifies the configuration by its head.
    fn next(&self, state: &OpenPath) -> Next {
        let config = &state.config;
        if state.reader_waits
            && config.head == Operand::Slot(0)
            && !config.args.is_empty()
            && state.rules < MAX_RULES
        {
            return Next::Read;
        }
        let Some(agent) = config.agent(config.head, self.sites) else {
            return self.predict(state).map_or(Next::Unknown, |_| Next::Guarded);
        };
        let site = &self.sites.sites[agent.site];
        match config.head.slot() {
            _ if agent.wanted(self.sites) > config.args.len() => Next::Value(agent),
            _ if !self.is_hot(agent.site) && !site.is_forwarder() => Next::Unknown,
            // A guard has shown that the head is a unique thunk, so nothing else needs its value. The guard
            // records that as a `unique` of None.
            Some(0) if state.unique.is_none() => Next::Rule(agent),
            _ if site.arity == 0 && !config.is_virtual(config.head) => Next::Unknown,
            Some(slot)
                if site.arity == 0 && config.references_needed(config.args.clone())[slot] > 0 =>
            {
                Next::SharedThunk(slot)
            }
            _ => Next::Rule(agent),
        }
    }

    /// Inlines the rules that are worth it, and returns what the configuration does next.
    ///
    /// It evaluates speculatively beyond the first rule that is not worth inlining, in case that leads to a
    /// configuration whose step exists already, as it does around a loop. If not, it backtracks.
    fn advance(&self, state: &mut OpenPath) -> Next {
        // Two points to backtrack to, each a state with its `Next`. `before_last_rule` is before the latest
        // rule that is no forwarder. `before_costly_rule` is before the first rule not worth inlining.
        let (mut before_last_rule, mut before_costly_rule) = (None, None);
        let next = loop {
            let next = self.next(state);
            let Next::Rule(agent) = next else { break next };
            if !self.optimise
                || state.rules >= MAX_RULES
                || state.config.args.len() > MAX_WAITING_ARGS
            {
                break next;
            }
            if !self.sites.sites[agent.site].is_forwarder() {
                before_last_rule = Some((state.clone(), next));
                if before_costly_rule.is_none() && !self.is_worth_inlining(state, agent) {
                    before_costly_rule.clone_from(&before_last_rule);
                }
                state.may_add_step = false;
            }
            self.fire(state, agent);
        };
        if next == Next::Guarded {
            let (config, passed) = self.generalise(&state.config);
            let small =
                passed.len() <= MAX_LIVE_INS && config.slots.len() - passed.len() <= MAX_VIRTUAL;
            let wanted = state.may_add_step || small && state.history.weight >= self.threshold;
            if self.known.contains_key(&(Entrance::Direct, config))
                || wanted && before_costly_rule.is_none()
            {
                return next;
            }
            // No step with guards is to be made for this configuration.
            if before_last_rule.is_none() {
                return Next::Unknown;
            }
            before_costly_rule = before_costly_rule.or(before_last_rule);
        }
        before_costly_rule.map_or(next, |(before, next)| {
            *state = before;
            next
        })
    }

    /// The inlining heuristic. The path must be hot, and must not have inlined the site before. Then the
    /// rule is inlined if it is short, if arguments wait for its result, or if it calls an input whose agent
    /// is known.
    fn is_worth_inlining(&self, state: &OpenPath, agent: SiteAgent) -> bool {
        let (history, site) = (&state.history, &self.sites.sites[agent.site]);
        if history.weight < self.threshold
            || history.inlined.len() >= MAX_INLINED
            || history.has_inlined(agent.site)
        {
            return false;
        }
        let mut config = state.config.clone();
        let inputs = self.take_inputs(&mut config, agent);
        let helps = |(slot, &input): (usize, &Operand)| {
            self.usage.is_called(agent.site, slot) && config.agent(input, self.sites).is_some()
        };
        site.builds.len() <= SHORT_BODY
            || !config.args.is_empty()
            || inputs.iter().enumerate().any(helps)
    }

    /// The inputs for the rule of the head, which is `agent`: its ports, and then as many arguments as it
    /// wants or as there are. Those arguments are removed from the configuration.
    fn take_inputs(&self, config: &mut Configuration, agent: SiteAgent) -> Vec<Operand> {
        let mut inputs = config.open(config.head, self.sites);
        let count = agent.wanted(self.sites).min(config.args.len());
        inputs.extend(config.args.drain(..count));
        inputs
    }

    /// Inlines the rule of the head, which is `agent`.
    pub(super) fn fire(&self, state: &mut OpenPath, agent: SiteAgent) {
        let (site, history) = (&self.sites.sites[agent.site], &mut state.history);
        let inputs = self.take_inputs(&mut state.config, agent);
        let waiting = state.config.args.len();
        // Forget the calls whose arguments have been used up. If this rule is a thunk's, remember the call
        // that waits for its value.
        history.waiting.retain(|&(count, _)| count <= waiting);
        if site.arity == 0
            && history
                .waiting
                .last()
                .is_none_or(|&(count, _)| count < waiting)
        {
            history.waiting.push((waiting, state.config.context));
        }
        if !site.is_forwarder() {
            history.inlined.push(agent.site);
            state.site = agent.site;
        }
        state.config.rewrite(agent.site, site, inputs);
        state.config.materialise_non_closures();
        state.rules += 1;
        state.betas += agent.wanted(self.sites);
    }

    /// The head, partially applied to the arguments, which are too few for its rule. That is a new virtual
    /// closure, unless there are no arguments.
    fn take_arguments(&self, state: &mut OpenPath, agent: SiteAgent) -> Operand {
        if state.config.args.is_empty() {
            return state.config.head;
        }
        state.rules += 1;
        state.betas += state.config.args.len();
        let ports = self.take_inputs(&mut state.config, agent);
        (state.config).add(SlotOrigin::Virtual(Build::Closure(agent.site, ports)))
    }

    /// The slot of a hot virtual thunk that the rule of the head is sure to force, if there is one.
    fn strict_input(&self, state: &OpenPath, agent: SiteAgent) -> Option<usize> {
        let mut config = state.config.clone();
        let inputs = self.take_inputs(&mut config, agent).into_iter().enumerate();
        let demanded = inputs.filter(|&(slot, _)| self.usage.is_strict(agent.site, slot));
        let is_thunk = |inner: SiteAgent| inner.wanted(self.sites) == 0 && self.is_hot(inner.site);
        let mut virtuals = demanded.filter(|&(_, input)| config.is_virtual(input));
        let found =
            virtuals.find(|&(_, input)| config.agent(input, self.sites).is_some_and(is_thunk));
        found.and_then(|(_, input)| input.slot())
    }

    /// Makes the virtual thunk in `slot` the head, so that it is evaluated now and is never built. Returns
    /// the frame that does the rest of the configuration with the thunk's value.
    fn evaluate_first(&mut self, state: &mut OpenPath, slot: usize) -> PushedFrame {
        let thunk = Operand::Slot(slot);
        let ports = state.config.open(thunk, self.sites);
        let frame = self.suspend(state, &ports, |rest| {
            rest.slots[slot].origin = SlotOrigin::LiveIn;
            thunk
        });
        (state.config.head, state.config.args, state.config.context) = (thunk, Vec::new(), None);
        state.history.waiting.clear();
        state.reader_waits = false;
        frame
    }

    /// Makes a continuation of the current configuration, and returns its frame. `make_hole` changes a copy
    /// of the configuration to have a live-in for the awaited value, and returns that live-in. `others` are
    /// the operands that the path itself goes on with. A virtual agent that both sides need is materialised,
    /// so that it is built only once.
    fn suspend(
        &mut self,
        state: &mut OpenPath,
        others: &[Operand],
        make_hole: impl FnOnce(&mut Configuration) -> Operand,
    ) -> PushedFrame {
        let mut rest = state.config.clone();
        let value = make_hole(&mut rest);
        let needed_later = rest.references_needed([rest.head].into_iter().chain(rest.args.clone()));
        let needed_now = state.config.references_needed(others.iter().copied());
        let both =
            (0..needed_now.len()).filter(|&slot| needed_later[slot] > 0 && needed_now[slot] > 0);
        let both: Vec<Operand> = both.map(Operand::Slot).collect();
        rest.materialise(both.clone());
        state.config.materialise(both);
        let (config, mut saved) = self.generalise(&rest);
        let place = saved.iter().position(|&operand| operand == value);
        let place = place.expect("the value is needed");
        saved.remove(place);
        let step = self.request(
            Entrance::Frame(place),
            config,
            state.site,
            state.history.clone(),
        );
        PushedFrame::Resume(step, saved)
    }

    /// Ends the path by returning the head, which is a closure of `site`. On a hot path, a virtual closure
    /// whose ports fit in registers goes to a step that [tests its continuation](super::continuations).
    fn jump_with_value(
        &mut self,
        mut state: OpenPath,
        frames: Vec<PushedFrame>,
        site: SiteId,
    ) -> ResidualPath {
        let value = state.config.head;
        let hot = self.optimise && state.history.weight >= self.threshold;
        let ports = match state.config.is_virtual(value) {
            true => state.config.open(value, self.sites),
            false => Vec::new(),
        };
        if !hot || !(1..=ARGS).contains(&ports.len()) {
            return state.end(frames, Jump::Return, vec![value]);
        }
        let mut config = Configuration::call(ports.len());
        let live_ins = (0..ports.len()).map(Operand::Slot).collect();
        (config.head, config.args) = (
            config.add(SlotOrigin::Virtual(Build::Closure(site, live_ins))),
            Vec::new(),
        );
        let step = self.request(Entrance::Direct, config, state.site, state.history.clone());
        state.end(frames, Jump::Step(step), ports)
    }

    /// Ends the path with a jump to the generic body of the head, which is `agent`.
    fn jump_to_body(
        &mut self,
        mut state: OpenPath,
        mut frames: Vec<PushedFrame>,
        agent: SiteAgent,
    ) -> ResidualPath {
        let inputs = self.take_inputs(&mut state.config, agent);
        let (body, used) = self.generic_body(agent.site);
        let passed: Vec<Operand> = used.iter().map(|slot| slot.within(&inputs)).collect();
        state.rules += 1;
        state.betas += agent.wanted(self.sites);

        // Any arguments that are left over wait for the body's result. If that result is worth guards, they
        // wait in a specialised continuation, where they can stay virtual.
        let count = state.config.args.len();
        let earlier_call = state
            .history
            .waiting
            .iter()
            .find(|&&(args, _)| args == count);
        // The key under which the profile lists the call of the body's result with those arguments.
        state.config.context = match self.sites.sites[agent.site].arity {
            0 if earlier_call.is_none() => state.config.context,
            _ => earlier_call.and_then(|&(_, context)| context),
        };
        let result = |config: &mut Configuration| {
            config.head = config.add(SlotOrigin::LiveIn);
            config.head
        };
        let mut after = state.clone();
        result(&mut after.config);
        frames.push(match self.predict(&after).is_some() {
            true => self.suspend(&mut state, &passed, result),
            false => PushedFrame::Apply(state.config.args.clone()),
        });
        let history = self.generic_history(agent.site);
        let step = self.request(Entrance::Direct, body, agent.site, history);
        state.end(frames, Jump::Step(step), passed)
    }

    /// The generic body of a site, and which of the site's inputs are its live-ins.
    fn generic_body(&self, id: SiteId) -> (Configuration, Vec<Operand>) {
        let site = &self.sites.sites[id];
        let mut config = Configuration::call(site.first_built());
        config.args.clear();
        let inputs = (0..site.first_built()).map(Operand::Slot);
        config.rewrite(id, site, inputs.collect());
        let (mut body, used) = self.generalise(&config);
        body.materialise_non_closures();
        (body, used)
    }

    /// The history with which a site's generic body starts.
    fn generic_history(&self, id: SiteId) -> History {
        History {
            inlined: vec![id],
            ..History::new(self.profile.runs[id])
        }
    }

    /// As [`Configuration::canonical`], but generalised: it forgets the agent of each live-in that neither
    /// the head nor a virtual closure may call. That knowledge gains nothing, and without it more
    /// configurations share a step.
    fn generalise(&self, config: &Configuration) -> (Configuration, Vec<Operand>) {
        let (mut rest, passed) = config.canonical();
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
