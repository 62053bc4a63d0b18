//! The registers, the fields of the state and the steps that every engine has.

use super::code::{Expr, FunctionId, TableId, Variable};

/// The address of a field of the engine's state.
macro_rules! field {
    ($name:ident) => {
        $crate::ir::Expr::State(std::mem::offset_of!($crate::contract::abi::State, $name) as u64)
    };
}

pub(super) use field;

/// See [`State::fuel`](crate::contract::abi::State::fuel).
pub const FUEL: Expr = Expr::Variable(Variable::Register(0));
pub const SP: Expr = Expr::Variable(Variable::Register(1));
/// The registers from this one on hold free lists.
pub const FIRST_LIST: usize = 2;

pub const ENTRY: FunctionId = FunctionId(0);
pub const PAUSE: FunctionId = FunctionId(1);
pub const LEAVE: FunctionId = FunctionId(2);
/// The table that gives each safepoint's step.
pub const RESUME: TableId = TableId(0);
