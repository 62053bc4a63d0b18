//! The printer of terms: it turns a stream of [tokens](super::abi::token) into text in any `--format`.
//!
//! Executables print their results with it, and the compiler prints terms with it, so the two always agree.
//! Start at `printer`. `host` has what the printer needs from either.

mod binder;
mod buffer;
mod cursor;
mod host;
mod kinds;
mod printer;
mod spelling;
mod unfit;

pub use host::{Memory, Names, Sink};
#[allow(unused_imports, reason = "the compiler need not name them all")]
pub use {
    binder::is_binder_name,
    kinds::{FORMATS, Format},
    printer::{BATCH, Printer},
    spelling::is_lambda_name,
    unfit::Unfit,
};
