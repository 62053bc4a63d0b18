//! The runtime that is linked into every executable. It holds no evaluator: the rules are generated code.
//! The runtime gives each engine memory, runs it a batch at a time, and prints what it produces.
//!
//! Read `contract` first, for what the runtime and the generated code agree on. A process starts in
//! `run/entry.rs`.
//!
//! The crate uses neither `std` nor an allocator, so that executables are small and start at once. Each
//! module below imports only from those above it. `build.rs` compiles the crate once to LLVM bitcode, and
//! from that to an object file for each target.

#![cfg(not(test))]
#![no_std]

pub mod contract;

mod os;

mod base;

mod io;

mod print;

mod engine;

mod run;
