//! Interaction systems: the rule language, and their text and pictures.

pub mod action;
mod confluence;
mod dot;
pub mod id;
pub mod lexer;
mod parse;
pub mod print;
pub mod system;
pub mod wiring;

pub use action::{Expr, Operation};
pub use dot::dot;
pub use id::AgentId;
pub use parse::parse;
pub use print::{print, string};
pub use system::{AMB, Net, System, Tree};
