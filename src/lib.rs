//! An ahead-of-time compiler from λ-terms, through interaction nets, to native executables.

#[path = "../runtime/abi.rs"]
mod abi;
mod algorithm;
mod backend;
mod cli;
mod diagnostic;
#[path = "../runtime/format/mod.rs"]
mod format;
mod ir;
#[path = "../runtime/manifest.rs"]
mod manifest;
mod need;
mod net;
mod source;
mod syntax;
mod target;
mod term;

pub use cli::main;
