//! The parsers: one reading of one file.

mod blc;
mod joined;
mod mlc;
mod parser;
mod scheme;
mod statements;
mod textbook;

pub use blc::parse_packed;
pub use mlc::textbook_notation;
pub use parser::{Notes, Reading, Run, letters};

use super::builder::Builder;
use super::lexer::Rule;
use super::notation::{Grammar, Layout};
use super::text::Text;
use crate::base::diagnostic::Diagnostic;
use crate::choices::spelling;
use parser::Parser;

/// Adds the definitions and the terms of `text` to `builder`.
pub fn parse<'a>(
    builder: &mut Builder<'a>,
    text: &'a Text,
    reading: Reading,
    notes: &mut Notes<'a>,
) -> Result<(), Diagnostic> {
    type Read<'a> = fn(&mut Parser<'a, '_>) -> Result<(), Diagnostic>;
    let (token, read): (Rule, Read) = match reading.grammar() {
        Grammar::Mlc => (Rule::mlc, |parser| statements::read(parser, mlc::term)),
        Grammar::Textbook(_) => (Rule::textbook, |it| statements::read(it, textbook::term)),
        Grammar::Scheme => (Rule::scheme, scheme::read),
        Grammar::Bits if reading.layout != Layout::Macros => {
            let data =
                blc::parse_characters(&mut builder.tree, text.file, text.raw, reading.layout);
            return data.map(|data| notes.data = data);
        }
        Grammar::Bytes if reading.layout == Layout::Whole => {
            let data = parse_packed(&mut builder.tree, text.raw, text.file.base);
            return data.map(|data| notes.data = data);
        }
        _ => {
            let start = text.file.base..text.file.base;
            let label = format!("this is `{}`", spelling(reading.syntax));
            return Err(Diagnostic::error("the file cannot hold macros").at(start, label));
        }
    };
    let mut parser = Parser::new(text, token, builder, reading, notes);
    let outcome = read(&mut parser);
    parser.notes.reached = parser.lexer.end;
    outcome
}
