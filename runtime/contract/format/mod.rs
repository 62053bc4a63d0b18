//! Prints a stream of tokens as text.
//!
//! A printer keeps two words for each argument still to come and one for each binder in scope, so
//! a term that nests to the right takes no more memory than its binders do.

mod binder;
mod buffer;
mod spelling;
mod text;

pub use spelling::is_lambda_name;

use crate::contract::abi::token;
use binder::Binders;
use buffer::{Buffer, CAPACITY};
use text::Cursor;

/// How many tokens are printed between two requests for memory.
const BATCH: usize = 1024;

/// What is printed of a term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Mlc,
    Lambda,
    DeBruijn,
    DeBruijn0,
    Blc,
    Blc8,
    /// The value of a Church numeral.
    Number,
    /// The number of nodes.
    Size,
}

/// The formats, by their names for `--format`.
pub const FORMATS: [(&str, Format); 8] = [
    ("mlc", Format::Mlc),
    ("lambda", Format::Lambda),
    ("debruijn", Format::DeBruijn),
    ("debruijn0", Format::DeBruijn0),
    ("blc", Format::Blc),
    ("blc8", Format::Blc8),
    ("number", Format::Number),
    ("size", Format::Size),
];

/// An array of words that can grow.
pub trait Memory: Default {
    /// The array, at least `length` words long. It keeps what was stored in it.
    fn words(&mut self, length: usize) -> &mut [u64];
}

/// The names of the free variables.
pub trait Names {
    fn name(&self, index: usize) -> &str;
}

/// Where the text goes, in small pieces.
pub trait Sink {
    fn write(&mut self, bytes: &[u8]);
}

/// Why a term cannot be printed in a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unfit {
    /// The format has no free variables, and the term has this one.
    Free(usize),
    /// This free variable's name is no name in `lambda`.
    Unspellable(usize),
    NoNumeral,
}

impl Unfit {
    /// The cause, as the pieces of one sentence.
    pub fn message(self, names: &impl Names) -> [&str; 3] {
        match self {
            Self::Free(name) => [
                "the free variable `",
                names.name(name),
                "` has no de Bruijn index, so this format cannot hold it",
            ],
            Self::Unspellable(name) => [
                "the free variable `",
                names.name(name),
                "` is no name in the `lambda` format",
            ],
            Self::NoNumeral => ["the result is not a Church numeral", "", ""],
        }
    }
}

/// Prints terms one after another: `start`, `feed` as often as needed, `finish`.
pub struct Printer<M> {
    format: Format,
    cursor: Cursor,
    /// How many tokens of this term have been fed.
    seen: u64,
    /// For each argument still to come, its depth and the parentheses that close after it.
    pending: M,
    binders: Binders<M>,
    bytes: [u8; CAPACITY],
}

impl<M: Memory> Printer<M> {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            cursor: Cursor::default(),
            seen: 0,
            pending: M::default(),
            binders: Binders::default(),
            bytes: [0; CAPACITY],
        }
    }

    /// Starts a term whose binders may not take the names of the variables in `free`.
    pub fn start(&mut self, names: &impl Names, free: impl Iterator<Item = usize>) {
        self.cursor = Cursor::default();
        self.seen = 0;
        self.binders.reset(free.map(|index| names.name(index)));
    }

    /// Prints the next tokens of the term. All their text reaches the sink before this returns.
    pub fn feed(
        &mut self,
        tokens: &[u64],
        names: &impl Names,
        sink: &mut impl Sink,
    ) -> Result<(), Unfit> {
        match self.format {
            Format::Size => {}
            Format::Number => check_numeral(self.seen, tokens)?,
            _ => {
                for batch in tokens.chunks(BATCH) {
                    self.print(batch, names, sink)?;
                }
            }
        }
        self.seen += tokens.len() as u64;
        Ok(())
    }

    /// Ends a term whose last token has been fed: with a newline, or in `blc8` with a whole byte.
    pub fn finish(&mut self, sink: &mut impl Sink) {
        let mut out = Buffer::new(&mut self.bytes, sink);
        match self.format {
            Format::Size => out.decimal(self.seen),
            Format::Number => out.decimal(self.seen.saturating_sub(3) / 2),
            _ => {}
        }
        match self.format {
            Format::Blc8 => self.cursor.pad(&mut out),
            _ => out.byte(b'\n'),
        }
        out.flush();
    }
}

/// Checks tokens that follow `seen` others against `f, x: f (f (… x))`.
fn check_numeral(seen: u64, tokens: &[u64]) -> Result<(), Unfit> {
    const F: u64 = token::BOUND;
    const X: u64 = 1 << token::SHIFT | token::BOUND;
    for (place, &word) in (seen..).zip(tokens) {
        let fits = match place {
            0 | 1 => word == token::LAMBDA,
            _ if place % 2 == 0 => word == token::APPLY || word == X,
            _ => word == F,
        };
        if !fits {
            return Err(Unfit::NoNumeral);
        }
    }
    Ok(())
}
