//! The integration tests. They are one binary, so that it is linked once and its tests keep every core
//! busy to the end. Only two files are apart: `runtime.rs`, which stands in for the root of the runtime's
//! crate, and `dependent.rs`, which is a crate of its own.

pub mod common;

mod algorithms;
mod allocator;
mod backends;
mod batches;
mod bits;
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
mod normaliser;
mod notations;
mod parallel;
mod profiling;
mod prompt;
mod questions;
mod reference;
mod run;
mod steps;
mod streaming;
mod targets;
mod traces;
mod windows;
