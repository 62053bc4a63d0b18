//! Notations that mlcc does not read, and packed bits that happen to be text.

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::syntax::builder::Tree;
use crate::syntax::lexer::{Rule, first_match};
use crate::syntax::parse::parse_packed;
use crate::syntax::text::Text;

/// How many lines are searched for a mark.
const LINES: usize = 200;
/// The longest Unlambda that is translated.
const TRANSLATED: usize = 60;

/// The error for a source in such a notation.
pub fn name(text: &Text) -> Option<Diagnostic> {
    let source = text.file.text.as_str();
    let has_lambda = source.contains(['λ', '\\']);
    let mut offset = 0;
    for line in source.split_inclusive('\n').take(LINES) {
        let start = offset + line.len() - line.trim_start().len();
        offset += line.len();
        let is = |rule, text: &str| first_match(rule, text).is_some();
        let (notation, note) = if is(Rule::unlambda, &source[start..]) {
            ("Unlambda", unlambda(&source[start..]))
        } else if !has_lambda && is(Rule::bruijn, line.trim_start()) {
            let note = "with `--syntax debruijn0`, its `[body]` is written `(\\ body)`";
            (
                "bruijn's notation, with brackets for binders",
                note.to_owned(),
            )
        } else if (has_lambda || source.contains("@main")) && is(Rule::hvm, line.trim_start()) {
            let note =
                "where it has only λ-terms, write each `@name` as `name` and each `λ&x` as `λx`";
            ("HVM", note.to_owned())
        } else if is(Rule::ivy, line.trim_start()) {
            let note = "a net is written in the notation of `--syntax inet`, or in Inpla's";
            ("Ivy", note.to_owned())
        } else if is(Rule::elsa, &source[start..]) {
            let note = "keep the definitions, and put the first term of one `eval` after them; `--equals` tests a step";
            ("Elsa's `eval`", note.to_owned())
        } else if is_iota(&line.trim().replace(' ', "")) && !line.trim_start().starts_with("* i") {
            let note = "in MLC, define `i = f: f S K;` and write each `*ab` as `(a b)`";
            ("Iota", note.to_owned())
        } else {
            continue;
        };
        let place = text.file.base + start as u32;
        let message = format!("this looks like {notation}, which mlcc does not read");
        return Some(
            Diagnostic::error(message)
                .at(place..place + 1, "it shows here")
                .note(note),
        );
    }
    None
}

/// Whether a text is an application in Iota, whose one combinator is `i` and whose `*` applies.
pub fn is_iota(text: &str) -> bool {
    let count = |symbol| text.matches(symbol).count();
    text.starts_with('*') && count('*') + count('i') == text.len() && count('i') >= 2
}

fn unlambda(program: &str) -> String {
    match translated(program.trim()) {
        Some(term) => format!("in MLC it is {}", quoted(&term)),
        None => "MLC has its `s`, `k` and `i` as `S`, `K` and `I`, and applies with no backquote"
            .to_owned(),
    }
}

fn translated(program: &str) -> Option<String> {
    let mut terms: Vec<String> = Vec::new();
    let symbols = program.chars().rev().filter(|c| !c.is_whitespace());
    for symbol in symbols.take(TRANSLATED).map(|c| c.to_ascii_uppercase()) {
        let term = match symbol {
            'S' | 'K' | 'I' => symbol.to_string(),
            '`' => match (terms.pop()?, terms.pop()?) {
                (function, argument) if argument.len() == 1 => format!("{function} {argument}"),
                (function, argument) => format!("{function} ({argument})"),
            },
            _ => return None,
        };
        terms.push(term);
    }
    let is_whole = terms.len() == 1 && program.len() <= TRANSLATED;
    terms
        .pop()
        .filter(|term| is_whole && term.len() <= TRANSLATED)
}

/// Whether the bytes are likelier to be a packed program than a faulty text. Any text that starts
/// with a space or a parenthesis is the packed identity and its input, so that alone is not enough.
pub fn may_be_packed(text: &Text, has_io: bool) -> bool {
    let source = &text.file.text;
    let is_unlike_text = || {
        let has_binder = source.contains(['\\', 'λ', ':', '=']);
        !has_binder || source.contains(char::REPLACEMENT_CHARACTER)
    };
    let rest = parse_packed(&mut Tree::default(), text.raw, 0);
    let is_padded = text
        .raw
        .last()
        .is_some_and(|last| last.trailing_zeros() >= 2);
    rest.is_ok_and(|rest| match has_io {
        true => is_unlike_text(),
        false => rest.is_empty() && (is_padded && text.raw != b"(" || text.raw.len() > 1),
    })
}
