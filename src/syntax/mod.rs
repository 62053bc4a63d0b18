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
mod scanner;
mod scope;
#[cfg(test)]
mod tests;
mod tree;

pub use decode::decode;
pub use detect::{by_content, by_extension, refuse_textbook};
pub use expand::{expand, print};
pub use lexer::leading_name;
pub use tree::Tree;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::File;
use lambda::Variables;

/// The name and the text of the macros that MLC predefines.
pub const PRELUDE: (&str, &str) = ("<prelude>", include_str!("prelude.mlc"));

/// A language that sources are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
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

/// A source of λ-terms, and how to read it.
pub struct Text<'a> {
    pub file: &'a File,
    /// The file before it was decoded.
    pub raw: &'a [u8],
    pub syntax: Syntax,
    pub layout: Layout,
    /// For MLC, the files of macros that come before it.
    pub macros: &'a [File],
    /// For MLC, whether a number that is not bound is a Church numeral.
    pub numerals: bool,
}

/// Adds the source's terms to `tree`, and gives the bytes that follow a binary program.
pub fn parse(tree: &mut Tree, source: &Text) -> Result<Vec<u8>, Diagnostic> {
    let &Text {
        file, raw, layout, ..
    } = source;
    match source.syntax {
        Syntax::Mlc => mlc::parse(tree, source)?,
        Syntax::Lambda => lambda::parse(tree, file, layout, Variables::Names)?,
        Syntax::Debruijn => lambda::parse(tree, file, layout, Variables::IndicesFrom(1))?,
        Syntax::Debruijn0 => lambda::parse(tree, file, layout, Variables::IndicesFrom(0))?,
        Syntax::Blc => return blc::parse_characters(tree, file, raw, layout),
        Syntax::Blc8 => return blc::parse_packed(tree, raw, file.base),
        Syntax::Inet => return Err(Diagnostic::error("a net is no λ-term")),
    }
    Ok(Vec::new())
}
