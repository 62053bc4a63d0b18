//! What every stage of the compiler uses: source files, diagnostics about them, λ-terms and targets.

pub mod diagnostic;
pub mod source;
pub mod target;
pub mod term;
