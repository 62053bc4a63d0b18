//! Functions, statements and expressions. Every value is a 64-bit word.

use std::ops;

/// A function's place in its engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub usize);

/// A table's place in its engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TableId(pub usize);

#[derive(Debug, Default, PartialEq)]
pub struct Function {
    /// Any text. A back end makes a distinct identifier of it.
    pub name: String,
    /// A helper is called, returns, and uses no registers. Any other function is a step: it is
    /// jumped to, and ends in a jump or leaves the engine.
    pub helper: bool,
    /// Whether it runs so seldom that its code should be kept out of the way.
    pub cold: bool,
    /// Whether it is the rest of a step that is too long for one function, and shares its safepoint.
    pub sequel: bool,
    pub params: usize,
    pub locals: usize,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stmt {
    Set(Variable, Expr),
    /// Reads the word at an address.
    Load(Variable, Expr),
    /// Reads the byte at an address.
    LoadByte(Variable, Expr),
    /// Reads a word that another thread may write, and sees all that it wrote before that.
    Acquire(Variable, Expr),
    /// Writes, at the address, a value that another thread may [acquire](Stmt::Acquire).
    Release(Expr, Expr),
    /// Hints that an address, which need not be valid, is soon read.
    Prefetch(Expr),
    /// Writes, at the address, the value.
    Store(Expr, Expr),
    /// Takes the first branch if the value is not 0.
    If(Expr, Hint, Vec<Stmt>, Vec<Stmt>),
    /// Takes the arm that lists the value, or else the last block. No arm falls into the next.
    Switch(Expr, Vec<(Vec<u64>, Vec<Stmt>)>, Vec<Stmt>),
    Loop(Vec<Stmt>),
    /// Leaves the innermost loop.
    Break,
    /// Calls a helper.
    Call(FunctionId, Vec<Expr>),
    /// Goes on with a step, and grows no machine stack. Parameters left out hold any value.
    Jump(Callee, Vec<Expr>),
    /// Ends a helper, or comes back from a step to the runtime with an [`Exit`](crate::contract::abi::Exit).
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

#[derive(Clone, Debug, PartialEq)]
pub enum Callee {
    Direct(FunctionId),
    /// The step at an address that came from [`Expr::Code`] or from a table.
    Computed(Expr),
}

/// How often a condition holds.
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
    Local(usize),
    /// It lasts from step to step.
    Register(usize),
}

/// A value. It reads no memory and has no effect.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Const(u64),
    /// Parameters never change.
    Param(usize),
    Variable(Variable),
    /// The address of the engine's [`State`](crate::contract::abi::State), plus an offset in bytes. Only
    /// addresses made from this one reach the state.
    State(u64),
    /// The address of the engine's image, plus an offset in bytes.
    Image(u64),
    /// The address of one of the engine's tables.
    Table(TableId),
    /// The address of a step.
    Code(FunctionId),
    Binary(Op, Box<Expr>, Box<Expr>),
}

/// Arithmetic wraps. A comparison or a test gives 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Add,
    Sub,
    Mul,
    /// Signed. The code must have ruled out a zero divisor and overflow, as for `Rem`.
    Div,
    Rem,
    And,
    Or,
    Shl,
    /// Shifts zeros in.
    Shr,
    /// Shifts copies of the sign in.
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
    pub fn register(index: usize) -> Expr {
        Expr::Variable(Variable::Register(index))
    }

    /// The variable that a builder has handed out as a value.
    pub(super) fn variable(&self) -> Variable {
        match *self {
            Expr::Variable(variable) => variable,
            _ => panic!("only a variable is assigned to"),
        }
    }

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
        self + index as u64 * 8
    }

    /// As [`word`](Self::word), for an index known only at run time.
    pub fn index(&self, index: impl Into<Expr>) -> Expr {
        self + (index.into() << 3)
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
