//! Data, and what a rule does with them between its braces.

use std::fmt;

use super::id::VariableId;
pub use crate::contract::abi::net::Type;

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Type::Integer => "an integer",
            Type::Name => "a name",
            Type::Term => "a term",
            Type::Context => "a context",
        })
    }
}

#[derive(Debug, Default)]
pub struct Action {
    /// The name that the action gives its rule, in place of the default.
    pub name: Option<String>,
    /// The rule fires only if this is not 0.
    pub guard: Option<Expr>,
    /// Variables with their values, in order.
    pub lets: Vec<(VariableId, Expr)>,
    /// Whether the rule counts as a β step.
    pub beta: bool,
    /// Whether the rule is no interaction, so that it is neither counted nor traced.
    pub silent: bool,
    /// Whether the rule fires only if its first agent is on the left of the equation.
    pub left: bool,
    pub output: Option<Output>,
}

#[derive(Debug)]
pub enum Output {
    /// The term is the result, and the job ends.
    Print(Expr),
    /// The next node of the result is an abstraction.
    Abstraction,
    /// The next node of the result is an application.
    Application,
    /// The next node of the result is this variable.
    Variable(Expr),
}

impl Action {
    /// Whether it computes nothing but, as its guard, whether two variables are equal.
    pub fn only_compares(&self) -> bool {
        let compares = |guard: &Expr| match guard {
            Expr::Call(Operation::Equal | Operation::Unequal, operands) => operands
                .iter()
                .all(|operand| matches!(operand, Expr::Variable(_))),
            _ => false,
        };
        self.lets.is_empty() && self.guard.iter().all(compares)
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let output = match &self.output {
            Some(Output::Print(term) | Output::Variable(term)) => Some(term),
            _ => None,
        };
        let lets = self.lets.iter().map(|(_, value)| value);
        self.guard.iter().chain(lets).chain(output)
    }
}

/// The parser bounds an expression's depth, so code may recurse on it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Integer(i64),
    /// By its place in [`System::names`](super::System::names).
    Name(u32),
    /// By its place in [`Rule::variables`](super::system::Rule::variables).
    Variable(VariableId),
    Call(Operation, Box<[Expr]>),
}

impl Expr {
    /// Whether a first net can hold it.
    pub fn is_constant(&self) -> bool {
        matches!(
            self,
            Expr::Integer(_) | Expr::Name(_) | Expr::Call(Operation::Hole | Operation::Free, _)
        )
    }

    /// How many operations it has.
    pub fn operations(&self) -> usize {
        match self {
            Expr::Call(_, operands) => 1 + operands.iter().map(Expr::operations).sum::<usize>(),
            Expr::Integer(_) | Expr::Name(_) | Expr::Variable(_) => 0,
        }
    }

    /// Whether it has an operation that is `wanted`.
    pub fn has(&self, wanted: &impl Fn(Operation) -> bool) -> bool {
        match self {
            Expr::Call(operation, operands) => {
                wanted(*operation) || operands.iter().any(|operand| operand.has(wanted))
            }
            Expr::Integer(_) | Expr::Name(_) | Expr::Variable(_) => false,
        }
    }

    /// Calls `visit` with each name in the expression.
    pub fn names(&self, visit: &mut impl FnMut(u32)) {
        match self {
            Expr::Name(name) => visit(*name),
            Expr::Call(_, operands) => operands.iter().for_each(|operand| operand.names(visit)),
            Expr::Integer(_) | Expr::Variable(_) => {}
        }
    }

    /// The expression with other numbers for its variables.
    pub fn renumbered(&self, number: &impl Fn(VariableId) -> VariableId) -> Expr {
        match self {
            Expr::Variable(variable) => Expr::Variable(number(*variable)),
            Expr::Call(operation, operands) => {
                let operands = operands.iter().map(|operand| operand.renumbered(number));
                Expr::Call(*operation, operands.collect())
            }
            Expr::Integer(_) | Expr::Name(_) => self.clone(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
    Not,
    /// The next number of a fixed sequence, modulo its operand.
    Random,
    /// How many nets were reduced before the one in hand.
    Stage,
    /// The empty context.
    Hole,
    /// A new variable. With directions, that of the abstraction which the rule writes.
    Fresh,
    /// The free variable with a name.
    Free,
    /// C, y ↦ C[λy.[ ]]
    Abstraction,
    /// C, M ↦ C[M [ ]]
    Application,
    /// C, M ↦ C[M]
    Plug,
}

/// How an operation is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fixity {
    /// Between two integers, or two names if it tests equality. A higher level binds tighter.
    Infix(u8),
    /// Before an integer.
    Prefix,
    /// A word, before any operands in parentheses: their types, and that of the result.
    Function(&'static [Type], Type),
}

const OPERATIONS: [(Operation, &str, Fixity); 23] = {
    use {Fixity::*, Operation::*, Type::*};
    [
        (Or, "||", Infix(1)),
        (And, "&&", Infix(2)),
        (Equal, "==", Infix(3)),
        (Unequal, "!=", Infix(3)),
        (Less, "<", Infix(4)),
        (AtMost, "<=", Infix(4)),
        (Greater, ">", Infix(4)),
        (AtLeast, ">=", Infix(4)),
        (Add, "+", Infix(5)),
        (Subtract, "-", Infix(5)),
        (Multiply, "*", Infix(6)),
        (Divide, "/", Infix(6)),
        (Remainder, "%", Infix(6)),
        (Negate, "-", Prefix),
        (Not, "!", Prefix),
        (Random, "random", Function(&[Integer], Integer)),
        (Stage, "stage", Function(&[], Integer)),
        (Hole, "hole", Function(&[], Context)),
        (Fresh, "fresh", Function(&[], Term)),
        (Free, "free", Function(&[Name], Term)),
        (
            Abstraction,
            "abstraction",
            Function(&[Context, Term], Context),
        ),
        (
            Application,
            "application",
            Function(&[Context, Term], Context),
        ),
        (Plug, "plug", Function(&[Context, Term], Term)),
    ]
};

impl Operation {
    /// The operations that are written with this text.
    pub fn spelled(text: &str) -> impl Iterator<Item = (Operation, Fixity)> {
        let rows = OPERATIONS.into_iter().filter(move |row| row.1 == text);
        rows.map(|(operation, _, syntax)| (operation, syntax))
    }

    /// Whether its word is an operation only before `(`, and else may name a variable.
    pub fn is_soft_keyword(self) -> bool {
        matches!(self, Operation::Random | Operation::Stage)
    }

    pub fn spelling(self) -> (&'static str, Fixity) {
        let row = OPERATIONS.into_iter().find(|row| row.0 == self);
        let (_, text, syntax) = row.expect("each operation has a row");
        (text, syntax)
    }

    /// Whether the `operand` at this `index` must be written in parentheses, to be parsed as the same tree.
    pub fn parenthesises(self, index: usize, operand: &Expr) -> bool {
        let inner = match operand {
            Expr::Call(operation, _) => operation.spelling().1,
            // `-1` would be parsed as one literal.
            Expr::Integer(value) => return self == Operation::Negate && *value >= 0,
            Expr::Name(_) | Expr::Variable(_) => return false,
        };
        match (self.spelling().1, inner) {
            // All infix operators associate to the left.
            (Fixity::Infix(outer), Fixity::Infix(inner)) => {
                inner < outer || inner == outer && index == 1
            }
            (Fixity::Prefix, Fixity::Infix(_)) => true,
            _ => false,
        }
    }

    pub fn of<const N: usize>(self, operands: [Expr; N]) -> Expr {
        Expr::Call(self, operands.into())
    }
}
