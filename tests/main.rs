//! The integration tests. They are one binary, so that it is linked once and its tests keep every core
//! busy to the end. Only `runtime.rs` is apart, as it stands in for the root of the runtime's crate.

pub mod common;

mod algorithms;
mod backends;
mod batches;
mod browser;
mod cli;
mod docs;
mod errors;
mod executable;
mod inpla;
mod io;
mod ir;
mod languages;
mod library;
mod nets;
mod notations;
mod parallel;
mod profiling;
mod prompt;
mod questions;
mod reference;
mod targets;
mod traces;
mod windows;
