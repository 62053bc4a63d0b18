//! The formats in which a term can be printed.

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
    /// MLC, for a term in which names have taken the place of some subterms.
    Named,
}

/// The formats, by their names for `--format`.
pub const FORMATS: [(&str, Format); 9] = [
    ("mlc", Format::Mlc),
    ("lambda", Format::Lambda),
    ("debruijn", Format::DeBruijn),
    ("debruijn0", Format::DeBruijn0),
    ("blc", Format::Blc),
    ("blc8", Format::Blc8),
    ("number", Format::Number),
    ("size", Format::Size),
    ("named", Format::Named),
];
