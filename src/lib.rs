//! An ahead-of-time compiler from λ-terms, through interaction nets, to native executables.
//!
//! Build or parse a [`Term`], and ask a [`Normaliser`] about it. Or parse a [`Source`] into a [`Program`],
//! and then compile that or normalise it:
//!
//! ```
//! use mlcc::{Limits, Options, Program, Source, Term};
//!
//! let program = Program::parse(&Source::text("sum", "+ 1 2"))?;
//! let normal_forms = program.normalise(&Options::default(), &Limits::default())?;
//! assert_eq!(normal_forms, ["f, x: f (f (f x))".parse::<Term>()?]);
//! # Ok::<(), mlcc::Error>(())
//! ```
//!
//! Terms are normalised in the caller's process. With the default feature `hand-over`, one that runs long
//! is compiled meanwhile. Only compiling takes LLVM's shared library and lld.
//!
//! Errors are values. Nothing but [`main`] exits, prints or handles signals, no allocator is
//! installed, and any number of threads may use the library at once. The first compile sets some of
//! LLVM's options, which hold for the whole process.

#![warn(missing_docs, clippy::missing_errors_doc)]
#![warn(clippy::exit, clippy::print_stderr, clippy::print_stdout)]
// The few modules that call LLVM's C interface or the system say so.
#![deny(unsafe_code)]

mod algorithm;
mod api;
mod backend;
mod base;
mod choices;
mod cli;
#[path = "../runtime/contract/mod.rs"]
mod contract;
mod inpla;
mod ir;
mod krivine;
mod machine;
mod need;
mod net;
mod resident;
mod steps;
mod syntax;
#[cfg(test)]
mod testing;

/// Makes the examples of the library's manual run as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

pub use api::{Error, ErrorKind, Limits, Node, Normaliser, Options, Program, Source, Term};
pub use choices::{Algorithm, Backend, Syntax, Tier};
pub use cli::main;
#[doc(hidden)]
pub use cli::out_of_memory;
pub use ir::Io;
