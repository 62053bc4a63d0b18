//! The actions of rules, and the expressions that compute the data of nodes.
//!
//! ```text
//! \f_{n}[\g_{m + 1}] { when n > 0; let m = n * n; } \go;
//! ```
//!
//! This is a rule for the agents `\f` and `\go`. Its *action*, between the braces, has a guard and a `let`. A
//! *datum*, in `_{…}`, is a value that a node carries, and that of `\g` is an expression. A datum is an
//! integer, a name, or, for reading a result back, a λ-term or a context: a term with one hole, written `C[
//! ]`.

use std::fmt;

use super::id::VariableId;
pub use crate::contract::abi::net::Type;

/// The type as an error message names it.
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

/// The statements between a rule's braces.
#[derive(Debug, Default)]
pub struct Action {
    /// The name that the action gives its rule, in place of the default.
    pub name: Option<String>,
    /// The rule fires only if this is not 0.
    pub guard: Option<ActionExpr>,
    /// Local variables with their values, which are computed in this order.
    pub lets: Vec<(VariableId, ActionExpr)>,
    /// Whether the rule counts as a β step.
    pub beta: bool,
    /// Whether the rule is no interaction, so that it is neither counted nor traced.
    pub silent: bool,
    /// Whether the rule fires only if its first agent is on the left of the equation.
    pub left: bool,
    pub output: Option<ActionOutput>,
}

/// What a rule adds to the result. A directed system, whose ports are declared as inputs and outputs, writes
/// a token at a time. Any other prints a whole term at once.
#[derive(Debug)]
pub enum ActionOutput {
    /// The term is the result, and the job ends.
    Print(ActionExpr),
    /// The next token of the result is an abstraction.
    Abstraction,
    /// The next token of the result is an application.
    Application,
    /// The next token of the result is this variable.
    Variable(ActionExpr),
}

impl Action {
    /// Whether the action has no `let`, and any guard is just `a == b` or `a != b` on two variables.
    pub fn only_compares(&self) -> bool {
        let compares = |guard: &ActionExpr| match guard {
            ActionExpr::Call(Operation::Equal | Operation::Unequal, operands) => operands
                .iter()
                .all(|operand| matches!(operand, ActionExpr::Variable(_))),
            _ => false,
        };
        self.lets.is_empty() && self.guard.iter().all(compares)
    }

    /// The guard, the values of the `let`s, and the operand of the output.
    pub fn expressions(&self) -> impl Iterator<Item = &ActionExpr> {
        let output = match &self.output {
            Some(ActionOutput::Print(term) | ActionOutput::Variable(term)) => Some(term),
            _ => None,
        };
        let lets = self.lets.iter().map(|(_, value)| value);
        self.guard.iter().chain(lets).chain(output)
    }
}

/// An expression on data. The builder bounds its depth, so passes may recurse on it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ActionExpr {
    Integer(i64),
    /// A string, by its index in [`System::names`](super::System::names).
    Name(u32),
    Variable(VariableId),
    Call(Operation, Box<[ActionExpr]>),
}

impl ActionExpr {
    /// Whether this is a literal, `hole` or `free("x")`, which are all that a first net may hold.
    pub fn is_constant(&self) -> bool {
        matches!(
            self,
            ActionExpr::Integer(_)
                | ActionExpr::Name(_)
                | ActionExpr::Call(Operation::Hole | Operation::Free, _)
        )
    }

    /// The number of operations in the expression.
    pub fn operations(&self) -> usize {
        match self {
            ActionExpr::Call(_, operands) => {
                1 + operands.iter().map(ActionExpr::operations).sum::<usize>()
            }
            ActionExpr::Integer(_) | ActionExpr::Name(_) | ActionExpr::Variable(_) => 0,
        }
    }

    /// Whether any operation in the expression is `wanted`.
    pub fn has(&self, wanted: &impl Fn(Operation) -> bool) -> bool {
        match self {
            ActionExpr::Call(operation, operands) => {
                wanted(*operation) || operands.iter().any(|operand| operand.has(wanted))
            }
            ActionExpr::Integer(_) | ActionExpr::Name(_) | ActionExpr::Variable(_) => false,
        }
    }

    /// Calls `visit` with the index of each string in the expression.
    pub fn names(&self, visit: &mut impl FnMut(u32)) {
        match self {
            ActionExpr::Name(name) => visit(*name),
            ActionExpr::Call(_, operands) => {
                operands.iter().for_each(|operand| operand.names(visit))
            }
            ActionExpr::Integer(_) | ActionExpr::Variable(_) => {}
        }
    }

    /// The expression with each variable `v` replaced by `number(v)`.
    pub fn renumbered(&self, number: &impl Fn(VariableId) -> VariableId) -> ActionExpr {
        match self {
            ActionExpr::Variable(variable) => ActionExpr::Variable(number(*variable)),
            ActionExpr::Call(operation, operands) => {
                let operands = operands.iter().map(|operand| operand.renumbered(number));
                ActionExpr::Call(*operation, operands.collect())
            }
            ActionExpr::Integer(_) | ActionExpr::Name(_) => self.clone(),
        }
    }
}

/// An operator or a built-in function. Tests give 1 or 0, and `And` and `Or` short-circuit.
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
    /// The next number of a fixed pseudo-random sequence, modulo the operand.
    Random,
    /// The number of first nets that were reduced before the present one.
    Stage,
    /// The empty context.
    Hole,
    /// A new variable of a λ-term. In a directed system, it is bound by the abstraction that is written.
    Fresh,
    /// The free variable of a λ-term whose name is the operand.
    Free,
    /// Puts an abstraction into the hole of a context: C, y ↦ C[λy.[ ]]
    Abstraction,
    /// Puts an application, with a hole for its argument, into the hole of a context: C, M ↦ C[M [ ]]
    Application,
    /// Fills the hole of a context, which gives a term: C, M ↦ `C[M]`
    Plug,
}

/// How an operation is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fixity {
    /// Between two integers; `==` and `!=` also take two names. A higher precedence binds tighter.
    Infix(u8),
    /// Before an integer.
    Prefix,
    /// A name, with any operands in parentheses. It holds the types of the operands, and of the result.
    Function(&'static [Type], Type),
}

/// Each operation with its spelling. The precedences are in the same order as C's.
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
    /// The operations that are written with this text. Only `-` has two: the infix one, then the prefix one.
    pub fn spelled(text: &str) -> impl Iterator<Item = (Operation, Fixity)> {
        let rows = OPERATIONS.into_iter().filter(move |row| row.1 == text);
        rows.map(|(operation, _, syntax)| (operation, syntax))
    }

    /// Whether the operation's name is a keyword only before `(`, and may otherwise name a variable.
    pub fn is_soft_keyword(self) -> bool {
        matches!(self, Operation::Random | Operation::Stage)
    }

    /// The operation's symbol or name, and where that stands among the operands.
    pub fn spelling(self) -> (&'static str, Fixity) {
        let row = OPERATIONS.into_iter().find(|row| row.0 == self);
        let (_, text, syntax) = row.expect("each operation has a row");
        (text, syntax)
    }

    /// Whether the `operand` at this `index` must be written in parentheses, to be parsed as the same tree.
    pub fn parenthesises(self, index: usize, operand: &ActionExpr) -> bool {
        let inner = match operand {
            ActionExpr::Call(operation, _) => operation.spelling().1,
            // `-1` would be parsed as one literal.
            ActionExpr::Integer(value) => return self == Operation::Negate && *value >= 0,
            ActionExpr::Name(_) | ActionExpr::Variable(_) => return false,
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

    /// The expression that applies the operation to these operands.
    pub fn of<const N: usize>(self, operands: [ActionExpr; N]) -> ActionExpr {
        ActionExpr::Call(self, operands.into())
    }
}
