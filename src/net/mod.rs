//! Interaction systems: the rule language, and their text and pictures.

pub mod action;
mod dot;
mod parse;
pub mod print;
pub mod system;
pub mod wiring;

pub use action::{Expr, Operation};
pub use dot::dot;
pub use parse::parse;
pub use print::{print, string};
pub use system::{AMB, AgentId, Net, System, Tree};
