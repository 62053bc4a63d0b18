//! Standard input, standard output, and the line of progress in a long run.

pub mod input;
pub mod output;
pub mod progress;
