//! The table of source languages. "Language", "notation" and [`Syntax`] all mean a value of `--syntax`. For
//! each, the table has its file extension, its parser and the default format of its results.
//!
//! The file also defines [`Layout`], which says how a file is divided into terms, in whatever language.

use std::path::Path;

use super::lexer::{Rule, first_match};
use crate::choices::Syntax;
use crate::contract::format::Format;

/// How a file is divided into the terms that are to be normalised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// The file has one term, which may span lines.
    Whole,
    /// `--lines`: the file has a term on each line that is not blank, a comment or a definition.
    Lines,
    /// `--macros`: the file has only definitions, and no term.
    Macros,
}

/// Which parser reads a notation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GrammarKind {
    Mlc,
    /// Textbook notation, such as `\x y. x`, and its relatives.
    Textbook(Variables),
    Scheme,
    /// Binary lambda calculus, written with the characters `0` and `1`.
    Bits,
    /// Binary lambda calculus, packed into bytes.
    Bytes,
    /// An interaction system, which `net` or `inpla` parses and this folder does not.
    Net,
}

/// How textbook notation writes its variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variables {
    /// A whole word is one variable.
    Words,
    /// Each letter is one variable, as in `λxy.yx`.
    Letters,
    /// As de Bruijn indices. The number, 0 or 1, is the index of the nearest binder.
    IndicesFrom(u32),
}

/// One row of the table.
pub struct Notation {
    syntax: Syntax,
    extension: Option<&'static str>,
    pub grammar: GrammarKind,
    /// The default `--format` of results. The rows for nets have `Mlc` only as a placeholder: other modules
    /// parse nets, and they do not read this field.
    pub format: Format,
}

/// `Lambda` and `Latex` have the same parser. They differ in that `attempt.rs` has LaTeX's markup rewritten
/// as textbook notation first.
#[rustfmt::skip]
const NOTATIONS: [Notation; 11] = {
    use {GrammarKind::*, Variables::*};
    const fn row(syntax: Syntax, extension: Option<&'static str>, grammar: GrammarKind, format: Format) -> Notation {
        Notation { syntax, extension, grammar, format }
    }
    [
        row(Syntax::Mlc,       Some("mlc"),  Mlc,                      Format::Mlc),
        row(Syntax::Lambda,    Some("lam"),  Textbook(Words),          Format::Lambda),
        row(Syntax::Compact,   None,         Textbook(Letters),        Format::Lambda),
        row(Syntax::Latex,     None,         Textbook(Words),          Format::Lambda),
        row(Syntax::Scheme,    None,         Scheme,                   Format::Lambda),
        row(Syntax::Debruijn,  None,         Textbook(IndicesFrom(1)), Format::DeBruijn),
        row(Syntax::Debruijn0, None,         Textbook(IndicesFrom(0)), Format::DeBruijn0),
        row(Syntax::Blc,       Some("blc"),  Bits,                     Format::Blc),
        row(Syntax::Blc8,      Some("blc8"), Bytes,                    Format::Blc8),
        row(Syntax::Inet,      Some("in"),   Net,                      Format::Mlc),
        row(Syntax::Inpla,     None,         Net,                      Format::Mlc),
    ]
};

impl Syntax {
    pub(crate) fn notation(self) -> &'static Notation {
        let row = NOTATIONS.iter().find(|row| row.syntax == self);
        row.expect("each language has a row")
    }

    pub(crate) fn by_extension(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_ascii_lowercase();
        let extension = Some(extension.to_str()?);
        let row = NOTATIONS.iter().find(|row| row.extension == extension);
        row.map(|row| row.syntax)
    }

    /// The variable's name that `text` starts with, by this language's rule for names. Gives `None` if there
    /// is none, and in a language whose variables have no names.
    pub(crate) fn leading_name(self, text: &str) -> Option<&str> {
        let rule = match self.notation().grammar {
            GrammarKind::Mlc => Rule::mlc_name,
            GrammarKind::Textbook(Variables::Words) => Rule::textbook_name,
            GrammarKind::Textbook(Variables::Letters) => Rule::letter,
            GrammarKind::Scheme => Rule::scheme_name,
            _ => return None,
        };
        first_match(rule, text).map(|(_, length)| &text[..length])
    }
}
