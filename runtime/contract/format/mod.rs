//! Prints a stream of tokens as text.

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
