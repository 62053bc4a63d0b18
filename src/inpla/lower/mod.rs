//! Lowers a program to a [`System`], through the rule language's checked builder.
//!
//! An integer on a port becomes the agent `\int`, with the integer as its datum. On the left is a program,
//! and on the right the same in the [rule language](crate::net), where `$$` ends the rules:
//!
//! ```text
//! inc(r) >< (int n) => r ~ n + 1;          \inc[r] { name "inc-int"; } \int_{n}, r = \int_{n + 1};
//!                                          $$
//! inc(x) ~ 2;                              \inc(x) = \int_{2};
//! x;                                       show x;
//! ```
//!
//! [`rules`] lowers written rules, and [`generic`] makes the built-in ones of `Eraser`, `Dup` and `%f`. Both
//! drive the builder through a [`RuleEmitter`].

mod emitter;
mod generic;
mod rules;

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::agents::mangle;
use super::dispatch::{PairRule, RuleOrigin};
use super::fold::FoldedTerms;
use super::program::{InplaNet, InplaProgram, ScriptItem};
use crate::net::System;
use crate::net::span::Checked;
use crate::net::system::{Command, Verb};
use emitter::{AgentPattern, Conjunct, IntegerTerms, RuleEmitter, RuleKind};

/// The system of a program. An error is one that only the builder can find, such as a limit.
pub fn system<'p>(
    program: &'p InplaProgram<'p>,
    rules: &[PairRule<'p>],
    folded: &FoldedTerms,
) -> Checked<System> {
    let mut emitter = RuleEmitter::new(program);
    let starters = program.nets().map(|net| starter_rule(&mut emitter, net));
    let mut starters = starters.collect::<Checked<Vec<_>>>()?.into_iter();
    pair_rules(&mut emitter, rules)?;

    for (index, item) in program.script.iter().enumerate() {
        let (verb, ports) = match item {
            ScriptItem::Net(net) => {
                first_net(&mut emitter, net, starters.next().flatten(), folded)?;
                // Any command ends the net. If the program has none here, `reduce` does.
                if let Some(ScriptItem::Command(..)) = program.script.get(index + 1) {
                    continue;
                }
                (Verb::Reduce, Vec::new())
            }
            ScriptItem::Command(verb, ports) => {
                (*verb, ports.iter().map(|port| mangle(port)).collect())
            }
        };
        emitter
            .builder
            .command(Command { verb, ports }, emitter.span.clone())?;
    }
    emitter.builder.end_first_nets(emitter.span)?;
    emitter.builder.finish()
}

fn pair_rules<'p>(emitter: &mut RuleEmitter<'p>, pair_rules: &[PairRule<'p>]) -> Checked<()> {
    // A rule with a wildcard, which matches any agent, is emitted once, for an invented agent: its proxy.
    // This has the name of each proxy, by the rule's index.
    let mut proxies = FxHashMap::default();
    for pair_rule in pair_rules {
        let agents = pair_rule.agents;
        let guard = Vec::from_iter(pair_rule.from_stage.map(Conjunct::FromStage));
        emitter.span = pair_rule.span.clone();
        match pair_rule.origin {
            RuleOrigin::Written(rule) => rules::written(emitter, rule, agents, guard)?,
            RuleOrigin::Wildcard { index, only_left } => {
                let rule = &emitter.program.rules[index].rule;
                emitter.point_at_rule(&rule.syntax);
                let proxy = match proxies.entry(index) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        new.insert(rules::wildcard_proxy(emitter, rule, agents[0])?)
                    }
                };
                rules::wildcard_match(emitter, agents, proxy, &guard, only_left)?;
            }
            RuleOrigin::Erase => generic::erase(emitter, agents, &guard)?,
            RuleOrigin::Duplicate => generic::duplicate(emitter, agents, &guard)?,
            RuleOrigin::Call(callee) => generic::call(emitter, agents, callee, &guard)?,
        }
    }
    Ok(())
}

/// Only a rule can draw a random number. So a net with `rand` becomes the body of a rule, and this returns
/// its starter: an invented agent that fires the rule by meeting `\go@`. Any other net has no starter.
///
/// ```text
/// x ~ rand(6);          \net@_1[x] { silent; } \go@, x = \int_{random(6)};   $$   \net@_1(x) = \go@;
/// ```
fn starter_rule<'p>(
    emitter: &mut RuleEmitter<'p>,
    net: &InplaNet<'p>,
) -> Checked<Option<AgentPattern>> {
    if !emitter.program.terms.has_rand(&net.body.terms()) {
        return Ok(None);
    }
    emitter.span = emitter.span_of(net.body.pairs[0][0]);
    let mut starter = AgentPattern::bare(emitter.auxiliary_name("net"));
    starter.ports = net.ports.iter().map(|port| mangle(port)).collect();
    let sides = [starter.clone(), AgentPattern::go()];
    emitter.case_rule(
        &sides,
        RuleKind::Silent,
        &[],
        &net.body,
        &Default::default(),
    )?;
    Ok(Some(starter))
}

/// Adds the equations of a net, or else the one equation that fires its `starter`.
fn first_net<'p>(
    emitter: &mut RuleEmitter<'p>,
    net: &InplaNet<'p>,
    starter: Option<AgentPattern>,
    folded: &FoldedTerms,
) -> Checked<()> {
    emitter.span = emitter.span_of(net.body.pairs[0][0]);
    if let Some(starter) = starter {
        let (starter, go) = (emitter.node(&starter)?, emitter.node(&AgentPattern::go())?);
        return emitter.builder.first_net_equation(starter, go);
    }
    let integers = IntegerTerms::Folded(folded);
    for &[left, right] in &net.body.pairs {
        let (left, right) = (
            emitter.tree(left, integers)?,
            emitter.tree(right, integers)?,
        );
        emitter.builder.first_net_equation(left, right)?;
    }
    Ok(())
}
