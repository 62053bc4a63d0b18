//! From the bytes of a source to terms, and from terms back to tokens.

mod blc;
mod decode;
mod detect;
mod expand;
mod lambda;
mod lexer;
mod mlc;
mod nest;
mod numeral;
mod scope;
mod tree;

pub use blc::{parse_blc, parse_blc8};
pub use decode::decode;
pub use detect::{by_content, by_extension, refuse_textbook};
pub use expand::{expanded_sizes, print};
pub use lambda::{Variables, parse_lambda};
pub use mlc::parse_mlc;
pub use tree::Tree;

/// The name and the text of the macros that MLC predefines.
pub const PRELUDE: (&str, &str) = ("<prelude>", include_str!("prelude.mlc"));

/// A language that sources are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Syntax {
    /// Macros and a term: `I = x: x; I I`
    Mlc,
    /// Textbook notation, with `let`: `\f x. f x`
    Lambda,
    /// De Bruijn indices from 1: `\\2 1`
    Debruijn,
    /// De Bruijn indices from 0: `\\1 0`
    Debruijn0,
    /// Binary lambda calculus as the characters 0 and 1
    Blc,
    /// Binary lambda calculus packed into bytes
    Blc8,
    /// The rules and the net of an interaction system
    Inet,
}

/// How many programs a source holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Whole,
    /// One on each line that is not blank or a comment.
    Lines,
}
