//! Ends a rule: makes the checks that need all of it, and adds it to the system.

use super::SystemBuilder;
use crate::net::span::{Checked, Span};
use crate::net::system::{Rule, RuleForm, Side, Tree};

impl SystemBuilder {
    /// Adds an equation to the body of the rule in hand.
    pub fn equation(&mut self, left: Tree, right: Tree) {
        self.scope.net.equations.push([left, right]);
    }

    /// Ends a rule for an active pair. The `span` is that of the whole rule.
    pub fn end_rule(&mut self, sides: [Side; 2], span: Span) -> Checked<()> {
        self.check_closed()?;
        if self.is_directed {
            self.check_directed_rule(&sides, &span)?;
        }
        self.add_rule(RuleForm::Pair, sides, &span)
    }

    /// Ends a merge: a rule of a directed system that rewrites the tree `pattern`, of two stacked nodes, to
    /// the tree `result`, of one. The data of the pattern come from [`bind`](Self::bind).
    pub fn end_merge(&mut self, pattern: Tree, result: Tree, span: Span) -> Checked<()> {
        self.scope.net.interface = vec![pattern, result];
        self.check_closed()?;
        let (form, sides) = self.check_merge(&span)?;
        self.add_rule(form, sides, &span)
    }

    /// Checks that the rule binds each of its variables, and has both ends of each of its wires.
    fn check_closed(&self) -> Checked<()> {
        self.scope.check_variables_are_bound()?;
        let label = "in a rule, each wire occurs twice";
        self.scope.check_no_loose_wires(label)
    }

    fn add_rule(&mut self, form: RuleForm, sides: [Side; 2], span: &Span) -> Checked<()> {
        let mut scope = std::mem::take(&mut self.scope);
        let action = std::mem::take(&mut scope.action);
        let default_name = || {
            let [left, right] = sides
                .each_ref()
                .map(|side| &self.system.agents[side.agent].name);
            let prefix = if form == RuleForm::Pair { "" } else { "merge-" };
            format!("{prefix}{left}-{right}")
        };
        let rule = Rule {
            name: action.name.clone().unwrap_or_else(default_name),
            form,
            sides,
            action,
            variables: scope.variable_names.drain(..).collect(),
            body: scope.into_net(),
        };
        self.overlaps.add(&rule, span)?;
        self.system.rules.push(rule);
        Ok(())
    }
}
