//! The formats in which a term can be printed.

/// A value of `--format`. The examples show the Church numeral 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    /// `v1, v2: v1 v2`
    #[default]
    Mlc,
    /// `\v1.\v2.v1 v2`
    Lambda,
    /// De Bruijn indices from 1: `\\2 1`
    DeBruijn,
    /// De Bruijn indices from 0: `\\1 0`
    DeBruijn0,
    /// Binary λ-calculus, with a character for each bit: `00000111010`
    Blc,
    /// Binary λ-calculus, with eight bits to a byte.
    Blc8,
    /// The value of a Church numeral.
    Number,
    /// The number of nodes.
    Size,
    /// The number of bits in `Blc`: `11`
    Bits,
    /// As `Mlc`, after macros' names and decimal numerals have replaced some subterms: `1`
    Named,
}

/// The formats, by their names for `--format`.
pub const FORMATS: [(&str, Format); 10] = [
    ("mlc", Format::Mlc),
    ("lambda", Format::Lambda),
    ("debruijn", Format::DeBruijn),
    ("debruijn0", Format::DeBruijn0),
    ("blc", Format::Blc),
    ("blc8", Format::Blc8),
    ("number", Format::Number),
    ("size", Format::Size),
    ("bits", Format::Bits),
    ("named", Format::Named),
];
