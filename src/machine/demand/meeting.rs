//! The steps of the demand machine. There is one for each **meeting**: an operator's demanded output, and
//! the tag of the word on that operator's principal port.
//!
//! An *operator*, such as an application, has an input as its principal port, and a *value* has an output
//! there. A meeting with a value fires a rule. A meeting with an auxiliary output does one of three things:
//!
//! - If that output's node has been consumed ([`FIRED`]), it follows the indirection in the node's cell.
//! - If a *merge* applies, which is a rule for two stacked operators, it makes one operator of the two.
//! - Otherwise the operator waits on the stack, and the other operator is demanded.
//!
//! A meeting is *stuck* if there is nothing that it could do.

use super::machine::DemandMachine;
use super::representation::{FIRED, NOTHING, ORPHAN, Representation, TagKind, has_flags};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint};
use crate::machine::firing::{Firing, try_rules};
use crate::machine::layout::{KnownWord, address_of};
use crate::net::id::AgentId;
use crate::net::system::{Rule, RuleForm};

/// A meeting that is not stuck, with its step.
pub struct Meeting<'a> {
    pub step: FunctionId,
    /// The tags of the operator and of the word.
    pub tags: [u64; 2],
    /// The rules to try: those of the pair if the word is a value's, and otherwise the merges.
    rules: Vec<&'a Rule>,
}

/// Declares a step for each meeting that is not stuck.
pub fn declare_meetings<'a>(
    assembler: &mut Assembler,
    repr: &Representation<'a>,
) -> Vec<Meeting<'a>> {
    let (system, mut meetings) = (repr.system, Vec::new());
    for (operator_tag, &operator) in (0..).zip(&repr.kinds) {
        let TagKind::Output(operator, _) = operator else {
            continue;
        };
        for (tag, &kind) in (0..).zip(&repr.kinds) {
            let applies = |rule: &&Rule| match (rule.form, kind) {
                (RuleForm::Pair, TagKind::Value(value)) => {
                    [[operator, value], [value, operator]].contains(&rule.agents())
                }
                (RuleForm::Merge { port, .. }, TagKind::Output(lower, output)) => {
                    rule.agents() == [lower, operator] && port == output
                }
                _ => false,
            };
            let rules: Vec<&Rule> = system.rules.iter().filter(applies).collect();
            let name = match (kind, rules.first()) {
                (TagKind::Value(_), Some(rule)) => rule.name.clone(),
                (TagKind::Variable(id) | TagKind::Output(id, _), _)
                    if !system.agents[id].is_reader() =>
                {
                    let [operator, other] = [operator, id].map(|id| &system.agents[id].name);
                    format!("{operator}-demands-{other}")
                }
                _ => continue,
            };
            let (step, tags) = (assembler.step(name, 2), [operator_tag, tag]);
            meetings.push(Meeting { step, tags, rules });
        }
    }
    meetings
}

impl DemandMachine<'_> {
    pub fn define_meeting(&self, b: &mut Builder, meeting: &Meeting, words: &[Expr]) {
        let Representation {
            system,
            layouts,
            kinds,
            ..
        } = &self.repr;
        match meeting.tags.map(|tag| kinds[tag as usize]) {
            [TagKind::Output(operator, demanded), TagKind::Value(_)] => {
                let word = |agent| words[usize::from(agent != operator)].clone();
                let attempts = meeting
                    .rules
                    .iter()
                    .map(|&rule| (rule, rule.agents().map(word)));
                let body = |b: &mut Builder, firing: &mut Firing, large| {
                    self.interact(b, firing, large, demanded);
                };
                let stuck = |b: &mut Builder| self.dispatch.stuck(b, words);
                try_rules(b, system, layouts, attempts, body, stuck);
            }
            [_, TagKind::Variable(agent) | TagKind::Output(agent, _)] => {
                self.demand(b, agent, meeting, words);
            }
            _ => unreachable!("there is no such meeting"),
        }
    }

    /// Ends the step of an operator whose principal port holds an auxiliary output of the agent `id`.
    fn demand(&self, b: &mut Builder, id: AgentId, meeting: &Meeting, words: &[Expr]) {
        let Representation {
            system,
            layouts,
            kinds,
            ..
        } = &self.repr;
        let [operator, output] =
            [0, 1].map(|at| KnownWord::new(words[at].clone(), meeting.tags[at]));
        let (cell, has_flags) = (address_of(&output.word), has_flags(&system.agents[id]));
        let first = b.load(&cell);
        // No other distance of prefetch is faster here.
        b.prefetch_around(&cell);
        if has_flags {
            // The node is gone, and its cell is an indirection.
            b.when(&first & FIRED, Hint::Even, |b| {
                b.free(&cell, layouts[id].size as u64);
                self.dispatch
                    .meet(b, &operator, &KnownWord::any(&(&first - FIRED)));
            });
        }
        // A variable has no value until its abstraction has met an operator.
        if let TagKind::Variable(_) = kinds[meeting.tags[1] as usize] {
            return self.dispatch.stuck(b, words);
        }
        let sides = [output.word.clone(), operator.word.clone()];
        let attempts = meeting.rules.iter().map(|&rule| (rule, sides.clone()));
        let merge =
            |b: &mut Builder, firing: &mut Firing, _| self.merge(b, firing, [&output, &operator]);
        try_rules(b, system, layouts, attempts, merge, |b| {
            let first = b.load(&cell);
            b.pass_safepoint(Safepoint::default());
            b.push(&words[..1]);
            if has_flags {
                // The demanded operator's input moves to a register, and is cleared in the cell. In a vicious
                // circle its other output is demanded meanwhile, and so finds nothing. The flag `ORPHAN`,
                // which says that the other output has been erased, stays in the cell.
                b.when(&first & ORPHAN, Hint::Unlikely, |b| {
                    b.store(&cell, ORPHAN | NOTHING);
                    self.dispatch
                        .meet(b, &output, &KnownWord::any(&(&first - ORPHAN)));
                });
                b.store(&cell, NOTHING);
            }
            self.dispatch.meet(b, &output, &KnownWord::any(&first));
        });
    }
}
