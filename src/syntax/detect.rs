//! Which language a source is in, when the command line does not say.

use std::ops::Range;
use std::path::Path;

use super::lexer::{Lexer, Rule, Token};
use super::mlc::textbook_notation;
use super::{Layout, Syntax, Tree, blc};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::File;

/// How many tokens at the start of a source decide its language.
const SAMPLE: usize = 100_000;

pub fn by_extension(path: &Path) -> Option<Syntax> {
    match path.extension()?.to_ascii_lowercase().to_str()? {
        "mlc" => Some(Syntax::Mlc),
        "lam" => Some(Syntax::Lambda),
        "blc" => Some(Syntax::Blc),
        "blc8" => Some(Syntax::Blc8),
        "in" => Some(Syntax::Inet),
        _ => None,
    }
}

/// The language of `source`, whose bytes are `raw`. It is MLC unless something shows otherwise.
pub fn by_content(source: &File, raw: &[u8]) -> Syntax {
    if is_packed(source, raw) {
        Syntax::Blc8
    } else if is_bits(source) {
        Syntax::Blc
    } else if is_net(source) {
        Syntax::Inet
    } else {
        textbook(source).map_or(Syntax::Mlc, |(syntax, _)| syntax)
    }
}

/// Refuses a source that is named as MLC, but is all in textbook notation.
pub fn refuse_textbook(source: &File) -> Result<(), Diagnostic> {
    textbook(source).map_or(Ok(()), |(_, sign)| Err(textbook_notation(sign)))
}

fn sample(source: &File, token: Rule) -> impl Iterator<Item = Token<'_>> {
    let mut lexer = Lexer::new(source, token, Layout::Whole);
    std::iter::from_fn(move || lexer.take()).take(SAMPLE)
}

/// Packed bits hold control characters, and start with a closed term.
fn is_packed(source: &File, raw: &[u8]) -> bool {
    let is_binary = |c: char| c.is_control() && !c.is_whitespace();
    let mut strays = sample(source, Rule::mlc).filter(|token| token.rule == Rule::stray);
    strays.any(|token| token.text.contains(is_binary))
        && blc::parse_packed(&mut Tree::default(), raw, 0).is_ok()
}

/// A closed term starts with `00` or `01`, and no numeral does.
fn is_bits(source: &File) -> bool {
    let is_bit = |byte: &u8| matches!(byte, b'0' | b'1');
    let mut tokens = sample(source, Rule::mlc).map(|token| token.text.as_bytes());
    match tokens.next() {
        Some(first @ [b'0', _, ..]) => match first.iter().take_while(|b| is_bit(b)).count() {
            4.. => true,
            run => run == first.len() && tokens.next().is_some_and(|next| next.iter().all(is_bit)),
        },
        _ => false,
    }
}

/// A net has agents, and `$$` at the start of a line or after a rule.
fn is_net(source: &File) -> bool {
    let text = &source.text;
    let separates = |(at, _)| {
        let before = text[..at].trim_end_matches([' ', '\t']);
        before.is_empty() || before.ends_with(['\n', ';']) || before.ends_with("*/")
    };
    let is_agent = |token: Token| token.text.contains('\\');
    text.match_indices("$$").any(separates) && sample(source, Rule::mlc).any(is_agent)
}

/// The textbook notation that the source is in, with the place of its first binding.
fn textbook(source: &File) -> Option<(Syntax, Range<u32>)> {
    if !source.text.contains(['\\', 'λ']) && !source.text.contains("let") {
        return None;
    }
    let tokens: Vec<_> = sample(source, Rule::textbook).collect();
    let has = |rule| tokens.iter().any(|token| token.rule == rule);
    let has_let = tokens
        .windows(3)
        .find(|t| t[0].text == "let" && t[2].rule == Rule::equals);
    let is_mlc = |token: &Token| matches!(token.text, ":" | "#" | "{");
    if let Some(start) = has_let
        && !tokens
            .iter()
            .take_while(|token| token.start < start[0].start)
            .any(is_mlc)
    {
        return Some((Syntax::Lambda, start[0].place()));
    }
    if has(Rule::stray) || has(Rule::equals) {
        return None;
    }
    // Without a dot, a `\` or `λ` within a word or before a Greek letter is part of a name.
    let dotted = has(Rule::dot);
    let binds = |&index: &usize| {
        let (token, before) = (tokens[index], tokens[..index].last());
        let in_word =
            before.is_some_and(|b| b.rule == Rule::textbook_name && b.place().end == token.start);
        let in_greek = |next: &Token| {
            token.text == "λ" && next.rule == Rule::textbook_name && !next.text.is_ascii()
        };
        let opens = tokens.get(index + 1).is_some_and(|next| !in_greek(next));
        token.rule == Rule::lambda && (dotted || (opens && !in_word))
    };
    let first = tokens[(0..tokens.len()).find(binds)?];
    let mut names = tokens
        .iter()
        .filter(|token| token.rule == Rule::textbook_name);
    let syntax = if dotted
        || !names
            .clone()
            .all(|name| name.text.bytes().all(|b| b.is_ascii_digit()))
    {
        Syntax::Lambda
    } else if names.any(|name| name.text == "0") {
        Syntax::Debruijn0
    } else {
        Syntax::Debruijn
    };
    Some((syntax, first.place()))
}
