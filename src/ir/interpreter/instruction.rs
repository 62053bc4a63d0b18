//! The interpreter's instructions, as threaded code: each holds a pointer to the handler that executes it.
//!
//! A handler ends by calling the next instruction's handler, until an instruction branches. Each handler thus
//! has its own indirect call, which a processor predicts far better than the single one of a dispatch loop.
//! A branch returns to the loop, so even if Rust makes no tail calls, the calls nest no deeper than a step
//! is long.

use index_vec::define_index_type;

use crate::ir::code::{Op, WORD_BYTES};

define_index_type! {
    /// A *slot*: an index in [`Storage::variables`].
    pub struct VariableSlot = u16;
}

define_index_type! {
    /// An instruction's index. The label of a step's first instruction serves as the step's address.
    pub struct Label = u32;
}

/// How many variables there are. Every `u16` is then a valid slot, so handlers need no bounds check.
pub const SLOTS: usize = 1 << u16::BITS;

/// The slot that holds the [`Exit`](crate::contract::abi::Exit) once the engine has returned. While the
/// engine runs, this slot is the steps' first parameter.
pub const EXIT_SLOT: VariableSlot = VariableSlot::from_raw_unchecked(0);

/// The label that no instruction has. Going there returns from the engine.
pub const RETURNED: Label = Label::from_raw_unchecked(u32::MAX);

/// All that instructions read and write.
pub struct Storage {
    /// The parameters, registers, locals, temporaries and constants of all the functions.
    pub variables: Box<[u64; SLOTS]>,
    /// The engine's whole address space. An address is an offset in bytes into this.
    pub memory: Vec<u64>,
}

/// The index in [`Storage::memory`] of the word that contains an address.
#[inline]
pub const fn word_at(address: u64) -> usize {
    (address / WORD_BYTES) as usize
}

/// Executes the instructions from the first of the slice until one branches, and gives the label to go to.
pub type Handler = fn(&mut Storage, &[ThreadedInstruction]) -> Label;

/// A three-address instruction. Each handler ignores the fields that it has no use for.
#[derive(Clone, Copy)]
pub struct ThreadedInstruction {
    pub handler: Handler,
    /// The variable that gets the result. For a store, it is the variable whose value is stored.
    pub subject: VariableSlot,
    /// The operands of an operation. For a load or a store, their sum is the address.
    pub operands: [VariableSlot; 2],
    /// Where a branch goes.
    pub target: Label,
}

/// Makes a handler that runs `$action` and then the next instruction. The action sees the storage, its own
/// instruction, and the values of the two operands.
macro_rules! handler {
    (|$storage:ident, $this:ident, $left:ident, $right:ident| $action:expr) => {
        |$storage: &mut Storage, code: &[ThreadedInstruction]| {
            let [$this, next, ..] = code else {
                unreachable!("a function does not run off its end")
            };
            let [$left, $right] = $this.operands.map(|at| $storage.variables[at.index()]);
            $action;
            (next.handler)($storage, &code[1..])
        }
    };
}

/// Expands `$make!(op)` for every operation, and picks the one for `$op`. Each operation thus gets a
/// handler of its own, with no `match` in it.
macro_rules! by_operation {
    ($op:ident, $make:ident) => {
        by_operation!($op, $make: Add Sub Mul Div Rem And Or Shl Shr Sar Eq Ne Below Less
            AddOverflows SubOverflows MulOverflows)
    };
    ($op:ident, $make:ident: $($name:ident)*) => {
        match $op { $(Op::$name => $make!(Op::$name),)* }
    };
}

/// The handler that sets the subject to the result of an operation.
pub fn compute(op: Op) -> Handler {
    macro_rules! compute {
        ($op:expr) => {
            handler!(
                |storage, this, a, b| storage.variables[this.subject.index()] = $op.apply(a, b)
            )
        };
    }
    by_operation!(op, compute)
}

/// The handler that goes to the target if an operation gives 0.
pub fn go_unless(op: Op) -> Handler {
    macro_rules! go_unless {
        ($op:expr) => {
            handler!(|storage, this, a, b| if $op.apply(a, b) == 0 {
                return this.target;
            })
        };
    }
    by_operation!(op, go_unless)
}

pub const LOAD: Handler = handler!(|storage, this, base, offset| {
    let address = base.wrapping_add(offset);
    storage.variables[this.subject.index()] = storage.memory[word_at(address)]
});

pub const LOAD_BYTE: Handler = handler!(|storage, this, base, offset| {
    let address = base.wrapping_add(offset);
    let bytes = storage.memory[word_at(address)].to_le_bytes();
    storage.variables[this.subject.index()] = bytes[(address % WORD_BYTES) as usize].into()
});

pub const STORE: Handler = handler!(|storage, this, base, offset| {
    let address = base.wrapping_add(offset);
    storage.memory[word_at(address)] = storage.variables[this.subject.index()]
});

/// Goes to the target.
pub const GO: Handler = |_, code| code[0].target;

/// Goes to the label that the subject holds.
pub const GO_TO: Handler =
    |storage, code| Label::from_raw(storage.variables[code[0].subject.index()] as u32);
