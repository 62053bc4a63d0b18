//! What every stage uses: sources, messages about them, terms and targets.

pub mod diagnostic;
pub mod source;
pub mod target;
pub mod term;
