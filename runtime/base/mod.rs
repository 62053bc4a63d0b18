//! What all the rest builds on: memory, the program's data, messages and failures.

pub mod array;
mod builtins;
pub mod failure;
pub mod fifo;
pub mod lock;
pub mod memory;
pub mod message;
pub mod program;
