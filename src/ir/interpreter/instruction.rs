//! Instructions, each of which holds the function that carries it out.
//!
//! That function goes on with the next instruction itself, until one branches. A processor foresees
//! such calls far better than those of one loop, and they nest no deeper than a step is long.

use crate::ir::Op;

/// A place among [`Store::variables`].
pub type Slot = u16;
/// A place among the instructions. It is also the address of the step that starts there.
pub type Label = u32;

/// The label at which an engine has come back, with its exit in the first variable.
pub const LEFT: Label = Label::MAX;

pub struct Store {
    pub variables: Box<[u64; 1 << Slot::BITS]>,
    /// An address counts its bytes.
    pub memory: Vec<u64>,
}

/// Carries out the first instruction and those that follow it, and gives the label to go to.
pub type Run = fn(&mut Store, &[Instruction]) -> Label;

#[derive(Clone, Copy)]
pub struct Instruction {
    pub run: Run,
    /// What is written, or what is stored.
    pub subject: Slot,
    /// An address is their sum.
    pub operands: [Slot; 2],
    pub target: Label,
}

/// The function that does something with an instruction and its operands' values, and goes on.
macro_rules! run {
    (|$store:ident, $this:ident, $left:ident, $right:ident| $action:expr) => {
        |$store: &mut Store, code: &[Instruction]| {
            let [$this, next, ..] = code else {
                unreachable!("a function does not run off its end")
            };
            let [$left, $right] = $this.operands.map(|at| $store.variables[usize::from(at)]);
            $action;
            (next.run)($store, &code[1..])
        }
    };
}

macro_rules! by_operation {
    ($op:ident, $make:ident) => {
        by_operation!($op, $make: Add Sub Mul Div Rem And Or Shl Shr Sar Eq Ne Below Less
            AddOverflows SubOverflows MulOverflows)
    };
    ($op:ident, $make:ident: $($name:ident)*) => {
        match $op { $(Op::$name => $make!(Op::$name),)* }
    };
}

pub fn compute(op: Op) -> Run {
    macro_rules! compute {
        ($op:expr) => {
            run!(|store, this, a, b| store.variables[usize::from(this.subject)] = $op.apply(a, b))
        };
    }
    by_operation!(op, compute)
}

/// Goes to the target if the operation gives 0.
pub fn go_unless(op: Op) -> Run {
    macro_rules! go_unless {
        ($op:expr) => {
            run!(|store, this, a, b| if $op.apply(a, b) == 0 {
                return this.target;
            })
        };
    }
    by_operation!(op, go_unless)
}

pub const LOAD: Run = run!(|store, this, base, offset| {
    let address = base.wrapping_add(offset) as usize;
    store.variables[usize::from(this.subject)] = store.memory[address / 8]
});

pub const LOAD_BYTE: Run = run!(|store, this, base, offset| {
    let address = base.wrapping_add(offset) as usize;
    let bytes = store.memory[address / 8].to_le_bytes();
    store.variables[usize::from(this.subject)] = bytes[address % 8].into()
});

pub const STORE: Run = run!(|store, this, base, offset| {
    let address = base.wrapping_add(offset) as usize;
    store.memory[address / 8] = store.variables[usize::from(this.subject)]
});

pub const GO: Run = |_, code| code[0].target;

/// Goes to the label that the subject holds.
pub const GO_TO: Run = |store, code| store.variables[usize::from(code[0].subject)] as Label;
