//! Builds expressions, and records what each says about the types of its operands.

use super::SystemBuilder;
use super::limits::{MAX_EXPRESSION_PARTS, expression_too_large};
use super::pieces::TypedExpr;
use crate::base::diagnostic::quoted;
use crate::net::action::{ActionExpr, Fixity, Operation, Type};
use crate::net::id::VariableId;
use crate::net::span::{Checked, Span, error_at};

impl SystemBuilder {
    pub fn integer(&mut self, value: i64, span: Span) -> TypedExpr {
        self.literal(ActionExpr::Integer(value), Type::Integer, span)
    }

    /// A string literal. Equal strings get one index in the system's names.
    pub fn string(&mut self, text: String, span: Span) -> TypedExpr {
        let names = &mut self.system.names;
        let index = *self.name_ids.entry(text).or_insert_with_key(|text| {
            names.push(text.clone());
            names.len() as u32 - 1
        });
        self.literal(ActionExpr::Name(index), Type::Name, span)
    }

    /// A use of a variable, which must be bound by the end of the rule.
    pub fn variable(&mut self, name: &str, span: Span) -> TypedExpr {
        let variable = self.scope.variable(name, &span, &mut self.types);
        self.mention(variable, span)
    }

    /// Binds a variable to a datum of one of a rule's two agents: `n` in `\f_{n}[…]`.
    pub fn bind(&mut self, name: &str, span: Span) -> Checked<TypedExpr> {
        let variable = self.bind_variable(name, &span)?;
        Ok(self.mention(variable, span))
    }

    /// Applies an operation to as many operands as it takes. The `span` is that of the whole.
    pub fn call(
        &mut self,
        operation: Operation,
        operands: Vec<TypedExpr>,
        span: Span,
    ) -> Checked<TypedExpr> {
        let (word, fixity) = operation.spelling();
        let result = match (fixity, &operands[..]) {
            (_, [left, right]) if matches!(operation, Operation::Equal | Operation::Unequal) => {
                self.types.unify(right.ty, left.ty, &right.span)?;
                self.types.note_comparison(left.ty, left.span.clone());
                Type::Integer
            }
            (Fixity::Infix(_) | Fixity::Prefix, _) => {
                for operand in &operands {
                    self.types
                        .require(operand.ty, Type::Integer, &operand.span)?;
                }
                Type::Integer
            }
            (Fixity::Function(parameters, result), _) => {
                if !matches!(operation, Operation::Free | Operation::Fresh) {
                    self.check_available(word, &span)?;
                }
                for (operand, &wanted) in operands.iter().zip(parameters) {
                    self.types.require(operand.ty, wanted, &operand.span)?;
                }
                result
            }
        };
        // Counts the parts, as `MAX_EXPRESSION_PARTS` defines them. An infix operator is not one, and each
        // pair of parentheses that printing needs is.
        let mut parts = usize::from(!matches!(fixity, Fixity::Infix(_)));
        for (index, operand) in operands.iter().enumerate() {
            parts += operand.parts + usize::from(operation.parenthesises(index, &operand.expr));
        }
        if parts > MAX_EXPRESSION_PARTS {
            return Err(expression_too_large(&span, "this takes it past the limit"));
        }
        let operands = operands.into_iter().map(|operand| operand.expr);
        Ok(TypedExpr {
            expr: ActionExpr::Call(operation, operands.collect()),
            ty: self.types.known(result, span.clone()),
            span,
            parts,
        })
    }

    /// Binds a variable, for a datum of a rule's agent or for a `let`.
    pub(super) fn bind_variable(&mut self, name: &str, span: &Span) -> Checked<VariableId> {
        if Operation::spelled(name).any(|(operation, _)| !operation.is_soft_keyword()) {
            let message = format!("{} is an operation", quoted(name));
            return Err(error_at(span, message, "choose another name"));
        }
        let variable = self.scope.variable(name, span, &mut self.types);
        if std::mem::replace(&mut self.scope.variables[variable].is_bound, true) {
            let message = format!("{} is bound twice", quoted(name));
            return Err(error_at(span, message, "the second time"));
        }
        Ok(variable)
    }

    fn literal(&mut self, expr: ActionExpr, ty: Type, span: Span) -> TypedExpr {
        TypedExpr {
            expr,
            ty: self.types.known(ty, span.clone()),
            span,
            parts: 1,
        }
    }

    fn mention(&self, variable: VariableId, span: Span) -> TypedExpr {
        TypedExpr {
            expr: ActionExpr::Variable(variable),
            ty: self.scope.variables[variable].ty,
            span,
            parts: 1,
        }
    }
}
