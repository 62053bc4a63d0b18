//! Finds unreachable rules: those that follow a rule for the same agents with no guard or the same guard.
//!
//! These are two rules for the agents `\a`, which carries an integer, and `\b`. `when` starts a guard.
//!
//! ```text
//! \a_{n} { when n > 0; } \b;
//! \b { when m > 0; } \a_{m};     // an error: the same rule, but for order and names
//! ```
//!
//! Guards are compared as syntax, so two that are only logically equivalent are not found.

use rustc_hash::FxHashMap;

use crate::net::action::ActionExpr;
use crate::net::id::{AgentId, VariableId};
use crate::net::span::{Checked, Span, error_at};
use crate::net::system::{Rule, RuleForm};

/// What decides whether a rule fires, with its sides in one of their two orders.
#[derive(PartialEq, Eq, Hash)]
struct Trigger {
    agents: [AgentId; 2],
    /// For a [merge](RuleForm::Merge), the auxiliary port of the first agent that the second is on.
    port: Option<usize>,
    /// Its variables are numbered by their positions among the data of the sides.
    guard: Option<ActionExpr>,
}

/// The triggers of the rules so far, each with the span of its rule.
#[derive(Default)]
pub struct Overlaps(FxHashMap<Trigger, Span>);

impl Overlaps {
    /// Records the next rule. It is an error if, for each order of its two agents in which it could fire, an
    /// earlier rule always fires first.
    pub fn add(&mut self, rule: &Rule, span: &Span) -> Checked<()> {
        let orders = match rule.form == RuleForm::Pair && !rule.action.left {
            true => &[[0, 1], [1, 0]][..],
            false => &[[0, 1]],
        };
        let triggers = Vec::from_iter(orders.iter().map(|&order| trigger(rule, order)));
        let shadows: Option<Vec<_>> = triggers
            .iter()
            .map(|trigger| self.shadow(trigger))
            .collect();
        if let Some(&[(earlier, reason), ..]) = shadows.as_deref() {
            let error = error_at(span, "two rules overlap", "this rule would never fire");
            return Err(error.at(
                earlier.clone(),
                format!("this one comes first, and {reason}"),
            ));
        }
        (self.0).extend(triggers.into_iter().map(|trigger| (trigger, span.clone())));
        Ok(())
    }

    /// The span of an earlier rule that fires whenever this trigger holds, and the reason.
    fn shadow(&self, trigger: &Trigger) -> Option<(&Span, &'static str)> {
        let unguarded = Trigger {
            guard: None,
            ..*trigger
        };
        match self.0.get(&unguarded) {
            Some(span) => Some((span, "has no guard")),
            None => Some((self.0.get(trigger)?, "has the same guard")),
        }
    }
}

/// The trigger of a rule whose sides are taken in this `order`.
fn trigger(rule: &Rule, order: [usize; 2]) -> Trigger {
    let sides = order.map(|side| &rule.sides[side]);
    let position = |variable| {
        let mut data = sides.iter().flat_map(|side| &side.data);
        let found = data.position(|&bound| bound == variable);
        VariableId::new(found.expect("a guard sees only the agents' data"))
    };
    Trigger {
        agents: sides.map(|side| side.agent),
        port: match rule.form {
            RuleForm::Pair => None,
            RuleForm::Merge { port, .. } => Some(port),
        },
        guard: (rule.action.guard.as_ref()).map(|guard| guard.renumbered(&position)),
    }
}
