//! An ahead-of-time compiler from λ-terms, through interaction nets, to native executables.

mod algorithm;
mod backend;
mod base;
mod cli;
#[path = "../runtime/contract/mod.rs"]
mod contract;
mod ir;
mod machine;
mod need;
mod net;
mod syntax;

pub use cli::main;
