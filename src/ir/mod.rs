//! The rewrite IR: what every interaction system is lowered to, and all that a back end sees. It is a
//! structured, imperative language of 64-bit words, with mutable locals, loads, stores and tail calls.
//! `machine` and `need` write it through an [`Assembler`], which gives a [`Builder`] for each function.
//!
//! This step is from `mlcc -a abstract --emit ir`, with notes added:
//!
//! ```text
//! safepoint 31: no rule, 0 β, allocates heap 0, stack 2, tokens 0
//!
//! step f37 "start"(p0) {
//!     fuel = fuel - 0x10000              safepoint 31: burn fuel,
//!     if cold fuel < 0 {
//!         [state+48] = 31
//!         v0 = [state+32]
//!         if unlikely fuel < v0 {
//!             jump f1(p0)                and pause if it is gone
//!         }
//!         v1 = [state+40]
//!         v2 = [v1 + 248]
//!         [v1 + 248] = v2 + 1            (or count the safepoint, for `--stats`)
//!     }
//!     [state+2184] = 0
//!     [sp + 8] = 0                       push two words, with no check for overflow
//!     [sp + 16] = 0
//!     sp = sp + 16
//!     v3 = [p0 >> 16]                    load the first word of the cell that p0 points to
//!     v4 = [table1 + ((((p0 & 15) * 16) + (v3 & 15)) << 3)]
//!     jump *v4(p0, v3)                   tail-call the step for the two words' tags
//! }
//! ```
//!
//! `p0` is a parameter, `v0` a local, `f1` a function, and `[a]` the word at the address `a`. In this
//! algorithm, `p0` holds an address above 16 bits of tag, and the low four bits of two words pick the next
//! step. A safepoint burns 0x10000 units of fuel, less one for each interaction that it counts.
//!
//! # Words of this folder
//!
//! - A **register** is a variable that lasts from step to step, such as `fuel` and `sp`. The back ends pass
//!   the registers as extra arguments of every tail call, so that they stay in machine registers.
//! - The **state** is the [`State`](crate::contract::abi::State) that an engine shares with the runtime.
//! - The **stack** is the engine's own array of words. It is not the machine's stack, which steps never grow.
//! - A **table** is a jump table: an array of the addresses of steps.
//! - To **allocate** is to use more of the heap, of the stack or of the buffer of tokens. A safepoint's
//!   **allocation bound** is the most that any path allocates between that safepoint and the next.
//! - A **sequel** is the rest of a step that is too long for one function. It has the allocation bound of
//!   the safepoint that was passed before the jump to it.
//! - A **pinned** size is a size of cell whose free list is kept in a register, and not in the state.

mod assembler;
mod builder;
mod code;
mod finish;
mod image;
pub mod levels;
mod module;
mod print;
mod prune;
mod query;
mod state;
mod verify;

pub use crate::contract::manifest::{Io, Schedule};
pub use assembler::Assembler;
pub use builder::Builder;
pub use code::{Callee, Expr, FunctionId, Hint, LocalId, Op, RegisterId, Stmt, TableId, Variable};
pub use image::{Image, Word};
pub use module::{Dictionary, Engine, Job, Module, Part, Safepoint, SafepointId};
pub use print::print;
