//! Finds rules that can never fire because an earlier rule has their pair.

use rustc_hash::FxHashMap;

use crate::base::diagnostic::Diagnostic;
use crate::net::action::Expr;
use crate::net::id::{AgentId, VariableId};
use crate::net::lexer::{Parsed, Place};
use crate::net::system::{Form, Rule};

/// The agents of a rule, with the port if it is a merge, and its guard.
type Key = ([AgentId; 2], Option<usize>, Option<Expr>);

#[derive(Default)]
pub struct Overlaps(FxHashMap<Key, Place>);

impl Overlaps {
    pub fn add(&mut self, rule: &Rule, place: &Place) -> Parsed<()> {
        let (agents, port, guard) = key(rule, [0, 1]);
        for (guard, label) in [(None, "has no guard"), (guard, "has the same guard")] {
            if let Some(earlier) = self.0.get(&(agents, port, guard)) {
                return Err(Diagnostic::error("two rules overlap")
                    .at(place.clone(), "this rule would never fire")
                    .at(
                        earlier.clone(),
                        format!("this one comes first, and {label}"),
                    ));
            }
        }
        self.0.insert(key(rule, [0, 1]), place.clone());
        if rule.form == Form::Pair {
            self.0.insert(key(rule, [1, 0]), place.clone());
        }
        Ok(())
    }
}

/// The key of a rule with its sides in an order, whatever it calls its variables.
fn key(rule: &Rule, order: [usize; 2]) -> Key {
    let sides = order.map(|side| &rule.sides[side]);
    let number = |variable| {
        let mut data = sides.iter().flat_map(|side| &side.data);
        let found = data.position(|&bound| bound == variable);
        VariableId::new(found.expect("a guard sees only the agents' data"))
    };
    let port = match rule.form {
        Form::Pair => None,
        Form::Merge { port, .. } => Some(port),
    };
    let guard = rule.action.guard.as_ref();
    let guard = guard.map(|guard| guard.renumbered(&number));
    (sides.map(|side| side.agent), port, guard)
}
