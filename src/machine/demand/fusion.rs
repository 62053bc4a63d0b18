//! Rule fusion on the demand machine: two interactions in one step, as in a peephole optimisation.
//!
//! An *operator*, such as an application `@`, waits on the stack for a *value*, such as an abstraction. A
//! rule's result is often a new value that the waiting operator would destroy at once, by β or by the
//! annihilation of two fans, the agents that share a term. The step tests the top of the stack for such an
//! operator, and if it is there, the value is never built. Here a fan copies an abstraction for an
//! application that waits:
//!
//! ```text
//! unfused                                  fused
//! step for fanin and lambda:               step for fanin and lambda:
//!     build two lambdas and two fans           if @ is on top of the stack:
//!     pop @, and dispatch                          build one lambda and two fans
//! step for @ and lambda:                           join the argument to the variable's fan
//!     join the argument to the variable            pop @, and go on with the body
//!     go on with the body                      else as unfused
//! ```
//!
//! The second rule passes no safepoint, and is fused only if there is fuel left for it. There is none while
//! safepoints are counted or traced, so `--stats`, `--trace` and `--limit` still see each rule.
//!
//! Both rules are applied to a [`BodyDraft`], whose nodes have no cells yet.

use super::draft::{BodyDraft, DraftOutput, Neighbour, leads_out, source};
use super::machine::DemandMachine;
use super::representation::{TagKind, slot};
use crate::ir::{Builder, Expr, Hint};
use crate::machine::firing::Firing;
use crate::net::id::{AgentId, NodeId};
use crate::net::system::{Port, Rule, RuleForm};

impl<'a> DemandMachine<'a> {
    /// The first rule for an operator and a value, if it only joins wires and cannot fail. Such a rule
    /// needs no room, and so no safepoint.
    fn annihilating_rule(&self, operator: AgentId, value: AgentId) -> Option<&'a Rule> {
        let pairs = [[operator, value], [value, operator]];
        let mut rules = self.repr.system.rules.iter();
        let rule =
            rules.find(|rule| rule.form == RuleForm::Pair && pairs.contains(&rule.agents()))?;
        let is_bare = rule.body.node_ids().next().is_none() && rule.action.output.is_none();
        (is_bare && rule.action.only_compares()).then_some(rule)
    }

    /// Emits a test for each operator that could be waiting and would annihilate the draft's result. A path
    /// on which one does so ends the step with both rules. All other paths fall through.
    pub fn try_fusing(&self, b: &mut Builder, firing: &Firing, draft: &BodyDraft) {
        let Some(DraftOutput::Node(result, tag)) = draft.result else {
            return;
        };
        let TagKind::Value(value) = self.repr.kinds[tag as usize] else {
            return;
        };
        // A system with merges, which are rules for two stacked operators, has so many cases that the code
        // would cost more than it saves.
        if (self.repr.system.rules.iter()).any(|rule| rule.form != RuleForm::Pair) {
            return;
        }
        // The word on top of the stack, which is loaded only if some test needs it.
        let mut waiting = None;
        for (operator_tag, &kind) in (0..).zip(&self.repr.kinds) {
            if let TagKind::Output(operator, demanded) = kind
                && let Some(rule) = self.annihilating_rule(operator, value)
            {
                let word = waiting.get_or_insert_with(|| b.peek(0)).clone();
                b.when(
                    self.repr.tag_of(&word).equals(operator_tag),
                    Hint::Even,
                    |b| {
                        let pair = SecondPair {
                            rule,
                            operator,
                            word,
                            demanded,
                            value: result,
                        };
                        self.fuse(b, firing.clone(), draft.clone(), &pair);
                    },
                );
            }
        }
    }

    /// Applies the second rule to a copy of the first rule's draft, and ends the step if its guard holds.
    fn fuse(&self, b: &mut Builder, mut firing: Firing, mut draft: BodyDraft, pair: &SecondPair) {
        let SecondPair {
            rule,
            operator,
            ref word,
            ..
        } = *pair;
        let node = draft.nodes[pair.value]
            .take()
            .expect("the result is a node");
        let agent = &self.repr.system.agents[node.agent];
        let mut data = |side: usize| match rule.sides[side].agent == operator {
            true => (0..rule.sides[side].data.len())
                .map(|index| self.repr.layouts[operator].datum(b, word, index))
                .collect(),
            false => node.data.clone(),
        };
        let data = [data(0), data(1)];
        let guard = firing.guard_of(b, rule, data);
        b.when(guard, Hint::Even, |b| {
            // The operator is in memory, but the value is only in the draft.
            let mut neighbours = Vec::new();
            for side in &rule.sides {
                if side.agent == operator {
                    neighbours.extend(self.take_apart(
                        b,
                        &mut firing,
                        operator,
                        word,
                        pair.demanded,
                    ));
                    continue;
                }
                neighbours.extend((0..agent.arity).map(
                    |port| match agent.outputs.contains(&port) {
                        true => Neighbour::Drafted(DraftOutput::Node(
                            pair.value,
                            self.repr.output_tag(node.agent, port),
                        )),
                        false => Neighbour::Output(node.inputs[slot(agent, port)].clone()),
                    },
                ));
            }
            let wires = self.repr.wires(&rule.body, &leads_out(&neighbours));
            let none = |_: Port| unreachable!("the rule has no node");
            // A wire is `[output, input]`, and has no input if it ends at an eraser.
            let erased = wires.iter().filter(|wire| wire[1].is_none());
            draft
                .garbage
                .extend(erased.map(|wire| source(wire[0], &neighbours, none)));
            draft.join_outwards(&wires, &neighbours, none);
            // If the draft still holds an output of the removed value, the rule has joined that value's
            // ports to each other. That vicious circle is left to the unfused path.
            if draft
                .outputs()
                .all(|output| !matches!(*output, DraftOutput::Node(id, _) if id == pair.value))
            {
                b.interact_without_safepoint(|b| {
                    // Pops the operator.
                    b.discard(1);
                    self.materialise(b, &mut firing, &draft, &[]);
                });
            }
        });
    }
}

/// The active pair of the second rule: the waiting operator, and the draft's result.
struct SecondPair<'a> {
    rule: &'a Rule,
    operator: AgentId,
    /// The operator's word, from the top of the stack.
    word: Expr,
    /// Which of the operator's outputs is demanded.
    demanded: usize,
    value: NodeId,
}
