//! The front end for λ-terms: from the bytes of a source to [`Terms`](crate::base::term::Terms).
//!
//! Users paste terms in many notations and seldom say which, so a file may be parsed several times. From the
//! top down:
//!
//! | module | job |
//! |---|---|
//! | `batch` | parses a source of `--lines` a few lines at a time |
//! | `read` | reads files one after another, each in its own language, and can forget the last ones |
//! | `guess` | chooses the language of one file, by parsing it in each likely one and scoring the results |
//! | `lint` | warns of what was probably misread, and finds the cause behind a parse error |
//! | `attempt` | parses one file in one language, backtracking over the variants of that language |
//! | `prelude` | parses the predefined macros, once in a process |
//! | `parse` | the parsers, one for each grammar |
//! | `builder` | resolves names and builds the term, on top of the `Environment` of the earlier files |
//! | `text`, `latex`, `lexer`, `scanner`, `decode` | from bytes to tokens |
//!
//! `expand` goes the other way, from terms to the tokens that the printer takes, and `surface` to text with
//! the user's own names, which `save` makes a file of.
//!
//! These words are used throughout the folder:
//!
//! - A **language** is a value of `--syntax`, and so of the type `Syntax`. "Notation" means the same.
//!   docs/languages.md describes each.
//! - A **spelling** is a rewriting of a file's text before it is lexed, such as LaTeX to textbook notation.
//!   It keeps every token at its position.
//! - A **reading** is one way to parse a file: a language, a spelling, and a few switches.
//! - An **attempt** is the result of parsing a file under one reading.
//! - The **sample** is the tokens at the start of a file, which are all that most heuristics look at.
//! - A **statement** is a definition or a term at the top level of a file.
//! - A **clause** is a definition with parameters, such as `twice f x = f (f x)`.
//! - A **split word** is a word such as `xyz` that the language `compact` reads as several variables.

mod attempt;
pub mod batch;
mod builder;
mod decode;
mod expand;
mod guess;
mod latex;
mod lexer;
mod lint;
mod notation;
mod parse;
mod prelude;
mod read;
mod save;
mod scanner;
pub mod surface;
#[cfg(test)]
mod tests;
mod text;

pub use builder::{Environment, MAX_WARNINGS};
pub use decode::{Decoder, decode};
pub use expand::{expand, print};
pub use guess::{Features, is_only_bits};
pub use notation::Layout;
#[cfg(test)]
pub use prelude::built_in;
pub use prelude::prelude;
pub use read::{ChosenLanguage, FrontEnd, FrontEndMark, LAST_TERM, Vocabulary, first_guess};
pub use save::write_definitions;
pub use text::{LanguageHint, Text};
