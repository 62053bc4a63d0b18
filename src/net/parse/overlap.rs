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
        let orders = match rule.form == Form::Pair && !rule.action.left {
            true => &[[0, 1], [1, 0]][..],
            false => &[[0, 1]],
        };
        let keys = Vec::from_iter(orders.iter().map(|&order| key(rule, order)));
        let shadows: Option<Vec<_>> = keys.iter().map(|key| self.shadow(key)).collect();
        if let Some(&[(earlier, label), ..]) = shadows.as_deref() {
            return Err(Diagnostic::error("two rules overlap")
                .at(place.clone(), "this rule would never fire")
                .at(
                    earlier.clone(),
                    format!("this one comes first, and {label}"),
                ));
        }
        (self.0).extend(keys.into_iter().map(|key| (key, place.clone())));
        Ok(())
    }

    /// An earlier rule that fires whenever one with this key would, and the reason.
    fn shadow(&self, key @ &(agents, port, _): &Key) -> Option<(&Place, &'static str)> {
        let unguarded = self.0.get(&(agents, port, None));
        (unguarded.map(|place| (place, "has no guard")))
            .or_else(|| Some((self.0.get(key)?, "has the same guard")))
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
