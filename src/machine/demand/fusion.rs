//! Two rules in one step. Where a rule's result is a new value, and the operator that waits for it
//! makes both vanish, as β and the annihilation of fans do, that value is never built.
//!
//! The second rule passes no safepoint. It takes its fuel only if there is some, and there is none while
//! safepoints are counted or traced, so `--stats`, `--trace` and `--limit` see each rule as before.

use super::DemandMachine;
use super::draft::{Draft, Outer, Source, leads_out, source};
use super::nodes::{Kind, slot};
use crate::ir::{Builder, Expr, Hint};
use crate::machine::firing::Firing;
use crate::net::id::AgentId;
use crate::net::system::{Form, Port, Rule};

impl<'a> DemandMachine<'a> {
    /// The first rule for an operator and a value, if it only joins wires and cannot fail.
    fn vanishing_rule(&self, operator: AgentId, value: AgentId) -> Option<&'a Rule> {
        let pairs = [[operator, value], [value, operator]];
        let mut rules = self.nodes.system.rules.iter();
        let rule = rules.find(|rule| rule.form == Form::Pair && pairs.contains(&rule.agents()))?;
        let is_bare = rule.body.node_ids().next().is_none() && rule.action.output.is_none();
        (is_bare && rule.action.only_compares()).then_some(rule)
    }

    /// Ends the step with both rules, for each operator that may be waiting and has such a rule.
    pub fn try_fusing(&self, b: &mut Builder, firing: &Firing, draft: &Draft) {
        let Some(Source::Node(place, tag)) = draft.result else {
            return;
        };
        let Kind::Value(value) = self.nodes.kinds[tag as usize] else {
            return;
        };
        // A system that merges has so many cases that the code would cost more than it saves.
        if (self.nodes.system.rules.iter()).any(|rule| rule.form != Form::Pair) {
            return;
        }
        let mut waiting = None;
        for (operator_tag, &kind) in (0..).zip(&self.nodes.kinds) {
            if let Kind::Output(operator, demanded) = kind
                && let Some(rule) = self.vanishing_rule(operator, value)
            {
                let word = waiting.get_or_insert_with(|| b.peek(0)).clone();
                b.when(
                    self.nodes.tag_of(&word).equals(operator_tag),
                    Hint::Even,
                    |b| {
                        let pair = Pair {
                            rule,
                            operator,
                            word,
                            demanded,
                            place,
                        };
                        self.fuse(b, firing.clone(), draft.clone(), &pair);
                    },
                );
            }
        }
    }

    fn fuse(&self, b: &mut Builder, mut firing: Firing, mut draft: Draft, pair: &Pair) {
        let Pair {
            rule,
            operator,
            ref word,
            ..
        } = *pair;
        let node = draft.nodes[pair.place]
            .take()
            .expect("the result is a node");
        let agent = &self.nodes.system.agents[node.agent];
        let mut data = |side: usize| match rule.sides[side].agent == operator {
            true => (0..rule.sides[side].data.len())
                .map(|index| self.nodes.layouts[operator].datum(b, word, index))
                .collect(),
            false => node.data.clone(),
        };
        let data = [data(0), data(1)];
        let guard = firing.guard_of(b, rule, data);
        b.when(guard, Hint::Even, |b| {
            let mut outer = Vec::new();
            for side in &rule.sides {
                if side.agent == operator {
                    outer.extend(self.take_apart(b, &mut firing, operator, word, pair.demanded));
                    continue;
                }
                outer.extend(
                    (0..agent.arity).map(|port| match agent.outputs.contains(&port) {
                        true => Outer::Drafted(Source::Node(
                            pair.place,
                            self.nodes.output_tag(node.agent, port),
                        )),
                        false => Outer::Output(node.inputs[slot(agent, port)].clone()),
                    }),
                );
            }
            let wires = self.nodes.wires(&rule.body, &leads_out(&outer));
            let none = |_: Port| unreachable!("the rule has no node");
            let erased = wires.iter().filter(|wire| wire[1].is_none());
            draft
                .garbage
                .extend(erased.map(|wire| source(wire[0], &outer, none)));
            draft.join_outwards(&wires, &outer, none);
            // A rule that joins a value's ports to each other leaves a vicious circle.
            if draft
                .sources()
                .all(|it| !matches!(*it, Source::Node(place, _) if place == pair.place))
            {
                b.interact_unseen(|b| {
                    b.discard(1);
                    self.commit(b, &mut firing, &draft, &[]);
                });
            }
        });
    }
}

/// An operator that waits, and the node of a draft that it is about to meet.
struct Pair<'a> {
    rule: &'a Rule,
    operator: AgentId,
    word: Expr,
    demanded: usize,
    place: usize,
}
