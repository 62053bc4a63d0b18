//! The runtime that is linked into every executable. It gives the engines room and time, and prints
//! what they produce. It holds no evaluator.
//!
//! Each module imports only from those above it. `build.rs` compiles the crate once to bitcode, and
//! from that to an object for each target.

#![cfg(not(test))]
#![no_std]

pub mod contract;

mod os;

mod base;

mod io;

mod print;

mod engine;

mod run;
