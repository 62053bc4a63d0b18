//! The rewrite IR: what every interaction system is lowered to, and all that a back end sees.

mod assembler;
mod builder;
mod code;
mod finish;
mod image;
mod interpreter;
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
pub use code::{Callee, Expr, Function, FunctionId, Hint, Op, Stmt, TableId, Variable};
pub use image::{Image, Word};
pub use interpreter::{interpret, results};
pub use module::{Dictionary, Engine, Job, Module, Safepoint};
pub use print::print;
