//! An ahead-of-time compiler from λ-terms, through interaction nets, to native executables.

#[path = "../runtime/abi.rs"]
mod abi;

mod algorithm;

mod ir;

mod term;
