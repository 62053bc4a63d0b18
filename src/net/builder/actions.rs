//! Builds the action of a rule, which is what stands between its braces, one statement at a time.

use std::mem::replace;

use super::SystemBuilder;
use super::pieces::{ActionStatement, TypedExpr};
use crate::base::diagnostic::quoted;
use crate::net::action::{ActionExpr, ActionOutput, Operation, Type};
use crate::net::span::{Checked, Span, error_at};

impl SystemBuilder {
    /// Adds a statement to the rule in hand. The `span` is that of the statement's keyword, or for a
    /// `let` that of its variable.
    pub fn statement(&mut self, statement: ActionStatement, span: Span) -> Checked<()> {
        use ActionStatement::*;
        let keyword = statement.keyword();
        if !matches!(statement, Name(_) | When(_) | Let(..) | Beta) {
            self.check_available(keyword, &span)?;
        }
        let is_repeated = match statement {
            Name(name) => self.scope.action.name.replace(name).is_some(),
            When(test) => {
                let guard = self.guard(test, &span)?;
                self.scope.action.guard.replace(guard).is_some()
            }
            Let(name, value) => return self.define(name, value, &span),
            Beta => replace(&mut self.scope.action.beta, true),
            Silent => replace(&mut self.scope.action.silent, true),
            Left => replace(&mut self.scope.action.left, true),
            Print(term) => {
                let term = self.read_as(term, Type::Term)?;
                self.replace_output(ActionOutput::Print(term))
            }
            WriteAbstraction => self.replace_output(ActionOutput::Abstraction),
            WriteApplication => self.replace_output(ActionOutput::Application),
            WriteVariable(term) => {
                let term = self.read_as(term, Type::Term)?;
                self.replace_output(ActionOutput::Variable(term))
            }
        };
        if is_repeated {
            let message = format!("an action has at most one `{keyword}`");
            return Err(error_at(&span, message, "this is the second"));
        }
        Ok(())
    }

    /// Checks a statement or a function that only one kind of system has. `word` is its keyword or name.
    /// `write` needs a system with directions, whose ports are declared as inputs and outputs. Every other
    /// `word` needs a system without them.
    pub(super) fn check_available(&self, word: &str, span: &Span) -> Checked<()> {
        let (kind, label) = match (self.is_directed, word) {
            (false, "write") => ("without", "it reads back by `print` and contexts"),
            (false, _) | (true, "write") => return Ok(()),
            (true, "silent" | "left" | "random" | "stage") => ("with", "it is reduced on demand"),
            (true, _) => ("with", "it reads back by `write`"),
        };
        let message = format!("a system {kind} directions has no `{word}`");
        Err(error_at(span, message, label))
    }

    fn guard(&mut self, test: TypedExpr, keyword: &Span) -> Checked<ActionExpr> {
        if !self.scope.action.lets.is_empty() {
            let message = "a guard comes before every `let`";
            return Err(error_at(keyword, message, "move this up"));
        }
        if test.expr.has(&|operation| operation == Operation::Random) {
            let message = "a guard cannot use `random`";
            return Err(error_at(
                &test.span,
                message,
                "it may be tested more than once",
            ));
        }
        self.read_as(test, Type::Integer)
    }

    /// Adds a `let`.
    fn define(&mut self, name: &str, value: TypedExpr, span: &Span) -> Checked<()> {
        self.mark_read(&value.expr);
        let id = self.bind_variable(name, span)?;
        let variable = &self.scope.variables[id];
        if variable.is_read {
            let message = format!("{} is used before its `let`", quoted(name));
            return Err(error_at(span, message, "defined here"));
        }
        self.types.unify(value.ty, variable.ty, &value.span)?;
        self.scope.action.lets.push((id, value.expr));
        Ok(())
    }

    /// Sets the action's output, and returns whether it had one already.
    fn replace_output(&mut self, output: ActionOutput) -> bool {
        self.scope.action.output.replace(output).is_some()
    }

    /// Takes an expression that the action reads, and that must be of the `wanted` type.
    fn read_as(&mut self, value: TypedExpr, wanted: Type) -> Checked<ActionExpr> {
        self.types.require(value.ty, wanted, &value.span)?;
        self.mark_read(&value.expr);
        Ok(value.expr)
    }

    /// Records that the action has read the expression's variables, so that a later `let` for one is refused.
    fn mark_read(&mut self, expr: &ActionExpr) {
        match expr {
            ActionExpr::Variable(variable) => self.scope.variables[*variable].is_read = true,
            ActionExpr::Call(_, operands) => {
                operands.iter().for_each(|operand| self.mark_read(operand))
            }
            ActionExpr::Integer(_) | ActionExpr::Name(_) => {}
        }
    }
}
