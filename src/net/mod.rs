//! Interaction systems: the rule language, and the compiler from rules to the rewrite IR.

mod action;
mod compile;
mod dot;
mod parse;
mod print;
mod system;
mod wiring;

pub use action::{Expr, Operation};
pub use compile::program;
pub use dot::dot;
pub use parse::parse;
pub use print::{print, string};
pub use system::{AMB, AgentId, Net, System, Tree};
