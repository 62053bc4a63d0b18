//! From the bytes of a source to terms, and from terms back to tokens.

mod attempt;
mod builder;
mod decode;
mod expand;
mod guess;
mod latex;
mod lexer;
mod lint;
mod notation;
mod parse;
mod read;
mod scanner;
#[cfg(test)]
mod tests;
mod text;

pub use decode::decode;
pub use expand::{expand, print};
pub use notation::Layout;
pub use read::{
    LAST_TERM, PRELUDE, Parsed, Request, Vocabulary, built_in, first_guess, prelude, read,
};
pub use text::{Naming, Text};
