//! The syntax of the IR: functions, statements and expressions. Every value is a 64-bit word.
//!
//! Rust's operators are overloaded on [`Expr`], so `sp + 8` builds an expression.

use std::ops;

use index_vec::{IndexVec, define_index_type};

/// The bytes in a word. Addresses count bytes.
pub const WORD_BYTES: u64 = 8;

define_index_type! {
    /// A function's index in its engine.
    pub struct FunctionId = u32;
    DISPLAY_FORMAT = "f{}";
}

define_index_type! {
    /// A jump table's index in its engine.
    pub struct TableId = u32;
    DISPLAY_FORMAT = "table{}";
}

define_index_type! {
    /// A local variable's index in its function.
    pub struct LocalId = u32;
    DISPLAY_FORMAT = "v{}";
}

define_index_type! {
    /// A register's index in its engine. A register is a variable that lasts from step to step.
    pub struct RegisterId = u32;
    DISPLAY_FORMAT = "r{}";
}

/// An engine's jump tables, each of which lists steps.
pub type JumpTables = IndexVec<TableId, Vec<FunctionId>>;

/// A step or a helper.
#[derive(Debug, Default, PartialEq)]
pub struct Function {
    /// Any text, such as a rule's name. A back end makes a distinct identifier of it.
    pub name: String,
    /// Whether this is a helper, which is called, returns, and uses no registers. Any other function is a
    /// step, which is jumped to, and ends by jumping on or by returning to the runtime.
    pub helper: bool,
    /// Whether the function runs so seldom that it should not be inlined.
    pub cold: bool,
    /// Whether this step is a sequel: the rest of a step that is too long for one function.
    pub sequel: bool,
    /// How many parameters the function has.
    pub params: usize,
    /// How many local variables it has.
    pub locals: usize,
    pub body: Vec<Stmt>,
}

/// A statement. Control flow is structured: a function has no labels, and a block is a list of statements.
#[derive(Clone, Debug, PartialEq)]
pub enum Stmt {
    Set(Variable, Expr),
    /// Reads the word at an address.
    Load(Variable, Expr),
    /// Reads the byte at an address.
    LoadByte(Variable, Expr),
    /// Reads the word at an address with acquire ordering. This thread then sees all that another wrote
    /// before it [released](Stmt::Release) that word.
    Acquire(Variable, Expr),
    /// `Release(address, value)` stores a word with release ordering, for another thread to acquire.
    Release(Expr, Expr),
    /// Hints that an address, which need not be valid, will soon be read.
    Prefetch(Expr),
    /// `Store(address, value)` writes a word.
    Store(Expr, Expr),
    /// `If(condition, hint, yes, no)` runs `yes` if the condition is not 0, and otherwise `no`.
    If(Expr, Hint, Vec<Stmt>, Vec<Stmt>),
    /// `Switch(value, arms, default)` runs the block of the arm that lists the value, or else `default`. No
    /// arm falls through into the next.
    Switch(Expr, Vec<(Vec<u64>, Vec<Stmt>)>, Vec<Stmt>),
    /// Repeats a block until control breaks, jumps or returns out of it.
    Loop(Vec<Stmt>),
    /// Leaves the innermost loop.
    Break,
    /// Calls a helper.
    Call(FunctionId, Vec<Expr>),
    /// A guaranteed tail call of a step. Parameters that get no argument hold any value.
    Jump(Callee, Vec<Expr>),
    /// In a helper, returns with no value. In a step, returns an [`Exit`](crate::contract::abi::Exit) to
    /// the runtime.
    Return(Option<Expr>),
}

impl Stmt {
    /// Whether control never reaches the end of a block.
    pub fn diverges(block: &[Stmt]) -> bool {
        match block.last() {
            Some(Stmt::Jump(..) | Stmt::Return(_) | Stmt::Break) => true,
            Some(Stmt::If(_, _, yes, no)) => Self::diverges(yes) && Self::diverges(no),
            Some(Stmt::Switch(_, arms, other)) => {
                arms.iter().all(|(_, arm)| Self::diverges(arm)) && Self::diverges(other)
            }
            _ => false,
        }
    }
}

/// The target of a jump.
#[derive(Clone, Debug, PartialEq)]
pub enum Callee {
    Direct(FunctionId),
    /// The step at an address that came from [`Expr::Code`] or from a table.
    Computed(Expr),
}

/// How often a condition holds. The back ends turn this into branch weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hint {
    Even,
    Likely,
    Unlikely,
    /// Next to never.
    Cold,
}

/// What a statement can assign to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Local(LocalId),
    /// A variable that lasts from step to step.
    Register(RegisterId),
}

/// A pure expression: it reads no memory and has no effect. A variable in it is read when the statement
/// that holds the expression runs, not when the expression is built.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Const(u64),
    /// A parameter, by its position. Parameters are never assigned to.
    Param(usize),
    Variable(Variable),
    /// The address of the engine's [`State`](crate::contract::abi::State), plus an offset in bytes.
    State(u64),
    /// The address of the engine's image, plus an offset in bytes.
    Image(u64),
    /// The address of one of the engine's tables.
    Table(TableId),
    /// The address of a step.
    Code(FunctionId),
    Binary(Op, Box<Expr>, Box<Expr>),
}

/// A binary operation on words. Arithmetic wraps. A comparison or a test for overflow gives 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Add,
    Sub,
    Mul,
    /// Signed. For this and `Rem`, the code must already have ruled out a zero divisor and overflow.
    Div,
    Rem,
    And,
    Or,
    Shl,
    /// Logical shift right.
    Shr,
    /// Arithmetic shift right.
    Sar,
    Eq,
    Ne,
    /// Less, unsigned.
    Below,
    /// Less, signed.
    Less,
    /// Whether the signed operation overflows.
    AddOverflows,
    SubOverflows,
    MulOverflows,
}

impl Op {
    /// Evaluates the operation on constants.
    #[inline]
    pub fn apply(self, left: u64, right: u64) -> u64 {
        let (a, b) = (left as i64, right as i64);
        match self {
            Op::Add => left.wrapping_add(right),
            Op::Sub => left.wrapping_sub(right),
            Op::Mul => left.wrapping_mul(right),
            Op::Div => (a / b) as u64,
            Op::Rem => (a % b) as u64,
            Op::And => left & right,
            Op::Or => left | right,
            Op::Shl => left << right,
            Op::Shr => left >> right,
            Op::Sar => (a >> right) as u64,
            Op::Eq => (left == right).into(),
            Op::Ne => (left != right).into(),
            Op::Below => (left < right).into(),
            Op::Less => (a < b).into(),
            Op::AddOverflows => a.checked_add(b).is_none().into(),
            Op::SubOverflows => a.checked_sub(b).is_none().into(),
            Op::MulOverflows => a.checked_mul(b).is_none().into(),
        }
    }
}

impl Expr {
    pub const fn register(register: RegisterId) -> Expr {
        Expr::Variable(Variable::Register(register))
    }

    /// The variable that this expression must be. The builder hands out variables as expressions.
    pub(super) fn variable(&self) -> Variable {
        match *self {
            Expr::Variable(variable) => variable,
            _ => panic!("only a variable is assigned to"),
        }
    }

    /// Builds an operation. It drops an operand of 0 that has no effect, and folds the addition of a
    /// constant to a constant or to an address in the state or the image.
    pub fn binary(self, op: Op, other: impl Into<Expr>) -> Expr {
        match (op, self, other.into()) {
            (Op::Add | Op::Sub | Op::Or | Op::Shl | Op::Shr, left, Expr::Const(0)) => left,
            (Op::Add, Expr::Const(a), Expr::Const(b)) => Expr::Const(a.wrapping_add(b)),
            (Op::Add, Expr::State(a), Expr::Const(b)) => Expr::State(a + b),
            (Op::Add, Expr::Image(a), Expr::Const(b)) => Expr::Image(a + b),
            (op, left, right) => Expr::Binary(op, Box::new(left), Box::new(right)),
        }
    }

    pub fn equals(&self, other: impl Into<Expr>) -> Expr {
        self.clone().binary(Op::Eq, other)
    }

    pub fn differs(&self, other: impl Into<Expr>) -> Expr {
        self.clone().binary(Op::Ne, other)
    }

    pub fn below(&self, other: impl Into<Expr>) -> Expr {
        self.clone().binary(Op::Below, other)
    }

    /// The address of the word that lies `index` words after this address.
    pub fn word(&self, index: usize) -> Expr {
        self + index as u64 * WORD_BYTES
    }

    /// As [`word`](Self::word), for an index known only at run time.
    pub fn index(&self, index: impl Into<Expr>) -> Expr {
        self + (index.into() << u64::from(WORD_BYTES.ilog2()))
    }
}

impl From<u64> for Expr {
    fn from(value: u64) -> Self {
        Expr::Const(value)
    }
}

impl From<&Expr> for Expr {
    fn from(value: &Expr) -> Self {
        value.clone()
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $op:ident),*) => {$(
        impl<T: Into<Expr>> ops::$name<T> for Expr {
            type Output = Expr;
            fn $method(self, other: T) -> Expr {
                self.binary(Op::$op, other)
            }
        }

        impl<T: Into<Expr>> ops::$name<T> for &Expr {
            type Output = Expr;
            fn $method(self, other: T) -> Expr {
                self.clone().binary(Op::$op, other)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Sub, Mul mul Mul, BitAnd bitand And, BitOr bitor Or, Shl shl Shl, Shr shr Shr);
