//! The pieces of a rule or a net that a front end hands to the builder.

use super::types::TypeVariable;
use crate::net::action::ActionExpr;
use crate::net::span::Span;

/// An expression that the builder has made and checked.
pub struct TypedExpr {
    pub(super) expr: ActionExpr,
    pub(super) ty: TypeVariable,
    pub(super) span: Span,
    /// The number of its literals, variables, prefix operators, functions and pairs of parentheses when it is
    /// printed. [`limits`](super::limits) bounds that.
    pub(super) parts: usize,
}

/// One mention of an agent with its data, such as `\cons_{n + 1}`, without its ports.
pub struct AgentUse<'a> {
    /// The agent's name, without the backslash.
    pub name: &'a str,
    pub data: Vec<TypedExpr>,
    pub span: Span,
}

impl<'a> AgentUse<'a> {
    /// A mention with no data.
    pub fn new(name: &'a str, span: Span) -> Self {
        let data = Vec::new();
        Self { name, data, span }
    }
}

/// A statement of an action, which is what stands between a rule's braces. The fields of
/// [`Action`](crate::net::action::Action) say what each means.
pub enum ActionStatement<'a> {
    Name(String),
    When(TypedExpr),
    /// The name of the new variable, and its value.
    Let(&'a str, TypedExpr),
    Beta,
    Silent,
    Left,
    Print(TypedExpr),
    WriteAbstraction,
    WriteApplication,
    WriteVariable(TypedExpr),
}

impl ActionStatement<'_> {
    /// The keyword that starts the statement.
    pub(super) fn keyword(&self) -> &'static str {
        match self {
            Self::Name(_) => "name",
            Self::When(_) => "when",
            Self::Let(..) => "let",
            Self::Beta => "beta",
            Self::Silent => "silent",
            Self::Left => "left",
            Self::Print(_) => "print",
            Self::WriteAbstraction | Self::WriteApplication | Self::WriteVariable(_) => "write",
        }
    }
}
