//! Standard input and output, and signs of life in a long run.

pub mod input;
pub mod output;
pub mod progress;
