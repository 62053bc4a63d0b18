//! Warns of a word that is not in scope but is made of names that are, such as `NOTp` or `k*k`. Its writer
//! has probably left out the spaces, or expected infix operators.

use super::parser::Parser;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::syntax::builder::Meaning;
use crate::syntax::lexer::Token;
use crate::syntax::notation::{GrammarKind, Variables};

/// How many words of a source are examined. A round value that bounds the time: only warnings are lost.
const MAX_WORDS: usize = 10_000;
/// The longest word that is examined, in bytes. The time is quadratic in the length, and hand-written words
/// are shorter than this round value.
const MAX_WORD_BYTES: usize = 40;

/// The characters that make a word look like arithmetic.
const OPERATORS: [char; 5] = ['+', '-', '*', '/', '^'];

/// The note on a message about an operator between its operands.
pub const NO_INFIX: &str =
    "there are no infix operators: a function stands before its arguments, as in `+ a b`";

/// Examines a word that is a free variable. In the language `compact`, where each letter is a variable, it
/// examines a word that has a free variable among its letters.
pub fn check(parser: &mut Parser, word: Token) {
    parser.words_searched += 1;
    if parser.words_searched > MAX_WORDS || word.text.len() > MAX_WORD_BYTES {
        return;
    }
    let note = match parts(parser, word.text) {
        _ if is_arithmetic(parser, word.text) => NO_INFIX.to_owned(),
        Some(parts) => format!(
            "put spaces between names, as in {}",
            quoted(&parts.join(" "))
        ),
        None => return,
    };
    let message = match parser.grammar {
        GrammarKind::Textbook(Variables::Letters) => {
            "is read as letters, some of them free variables"
        }
        _ => "is a free variable",
    };
    parser.notes.has_joined_names = true;
    let warning = Diagnostic::warning(format!("{} {message}", quoted(word.text)));
    let warning = warning.at(word.place(), "this looks like several names");
    parser.builder.arena.warn(warning.note(note));
}

/// Whether a word is numbers and known names with operators between them, as `2+3` and `n-1` are.
pub fn is_arithmetic(parser: &Parser, word: &str) -> bool {
    let is_operand =
        |part: &str| part.parse::<u64>().is_ok() || parser.builder.meaning(part).is_some();
    word.contains(OPERATORS) && word.split(OPERATORS).all(is_operand)
}

/// Splits `word` into names in scope, by longest match. To avoid false alarms, it gives the names only if one
/// of them is a macro of several letters.
fn parts<'a>(parser: &Parser, word: &'a str) -> Option<Vec<&'a str>> {
    let has_free_letters = parser.grammar == GrammarKind::Textbook(Variables::Letters);
    let (mut parts, mut rest, mut has_macro) = (Vec::new(), word, false);
    while let Some(first) = rest.chars().next() {
        let ends = (1..=rest.len()).rev().filter_map(|end| rest.get(..end));
        let mut known = ends.filter_map(|name| Some((name, parser.builder.meaning(name)?)));
        let name = match known.next() {
            Some((name, meaning)) => {
                has_macro |= matches!(meaning, Meaning::Macro(_)) && name.chars().count() > 1;
                name
            }
            None if has_free_letters => &rest[..first.len_utf8()],
            None => return None,
        };
        parts.push(name);
        rest = &rest[name.len()..];
    }
    has_macro.then_some(parts)
}
