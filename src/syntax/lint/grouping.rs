//! Brackets that group otherwise than their writer may think.

use crate::base::diagnostic::Diagnostic;
use crate::syntax::attempt::{Read, Reader, TYPED};
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::notation::{Grammar, Variables};
use crate::syntax::parse::Reading;
use crate::syntax::text::{Spelling, Text};

const USE_PARENTHESES: &str = "braces do not group: use parentheses for that";

pub fn doubt(reader: &Reader, read: &Read) -> Option<Diagnostic> {
    match read.reading.grammar() {
        Grammar::Mlc => term_as_comment(reader.text, read),
        Grammar::Textbook(Variables::Words | Variables::Letters) => {
            braces_in_latex(reader, read).or_else(|| body_in_parentheses(reader.text, read))
        }
        _ => None,
    }
}

/// A comment of MLC that stands within a statement and reads as a term, as `{K a}` in `S {K a} b` does.
pub fn term_as_comment(text: &Text, read: &Read) -> Option<Diagnostic> {
    let (source, base) = (text.spelled(read.reading.spelling), text.file.base);
    if !source.contains('{') {
        return None;
    }
    let is_term = |comment: &str| {
        let is_name = |word: &str| {
            word.chars().count() == 1 && word.starts_with(char::is_alphabetic)
                || read.builder.meaning(word).is_some()
                || word.parse::<u32>().is_ok()
        };
        let words = comment.split(|c: char| c.is_whitespace() || "(){:,".contains(c));
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let has_binder = comment.contains(['\\', 'λ', '→', '↦'])
            || comment.contains("->")
            || comment.contains("=>");
        has_binder && !read.notes.has_mlc_binder
            || words.len() > 1 && words.into_iter().all(is_name)
    };
    let tokens: Vec<_> = text.sample(read.reading.spelling, Rule::mlc).collect();
    (0..=tokens.len()).find_map(|at| {
        let (before, after) = (tokens[..at].last(), tokens.get(at));
        let start = before.map_or(base, Token::end);
        let gap = &source
            [(start - base) as usize..after.map_or(source.len(), |it| (it.start - base) as usize)];
        let (lead, rest) = gap
            .split_once('{')
            .filter(|(lead, _)| lead.trim().is_empty())?;
        let (comment, trail) = rest.split_once('}')?;
        let touches = |token: Option<&Token>, space: &str| {
            token.is_some_and(|it| it.rule != Rule::semicolon) && !space.contains('\n')
        };
        let place = start + lead.len() as u32;
        let is_within = tokens.is_empty() || touches(before, lead) || touches(after, trail);
        (is_within && is_term(comment)).then(|| {
            Diagnostic::warning("a term in braces is read as a comment")
                .at(place..place + comment.len() as u32 + 2, "this is left out")
                .note(USE_PARENTHESES)
                .note("a comment may also run from `#` to the end of its line")
        })
    })
}

/// Braces that LaTeX would not show, where parentheses in their place would give another term.
fn braces_in_latex(reader: &Reader, read: &Read) -> Option<Diagnostic> {
    let source = &reader.text.file.text;
    if read.reading.spelling != Spelling::Latex || source.len() > TYPED {
        return None;
    }
    let (shown, grouped) = (
        reader.text.spelled(Spelling::Latex),
        reader.text.spelled(Spelling::LatexWithGroups),
    );
    let at = shown
        .bytes()
        .zip(grouped.bytes())
        .position(|(a, b)| a != b)?;
    let other = reader.read(Reading {
        spelling: Spelling::LatexWithGroups,
        ..read.reading
    });
    let place = reader.text.file.base + at as u32;
    (other.ok()?.builder.tree.terms.nodes != read.builder.tree.terms.nodes).then(|| {
        Diagnostic::warning("the source is read as LaTeX would show it, without its braces")
            .at(
                place..place + 1,
                "the term would differ if braces were parentheses",
            )
            .note(USE_PARENTHESES)
    })
}

/// Where every abstraction is like `λx(body)`, the writer may think that it ends there.
fn body_in_parentheses(text: &Text, read: &Read) -> Option<Diagnostic> {
    let mut lexer = text.lexer(read.reading.spelling, Rule::textbook);
    // For each open parenthesis, the lambda whose body it starts.
    let (mut open, mut found) = (Vec::new(), None);
    while let Some(token) = lexer.take() {
        match token.rule {
            Rule::lambda if lexer.is_at(1, Rule::lambda) => {}
            Rule::lambda => {
                lexer.take_if(Rule::textbook_name)?;
                lexer.take_if(Rule::open)?;
                open.push(Some(token));
            }
            Rule::dot | Rule::arrow => return None,
            Rule::open => open.push(None),
            Rule::close => {
                let goes_on = |next: &Token| {
                    !next.starts_line
                        && next.text != "in"
                        && (next.rule.is_name() || matches!(next.rule, Rule::open | Rule::lambda))
                };
                found = found.or(open.pop()?.zip(lexer.peek(0).filter(goes_on)));
            }
            _ => {}
        }
    }
    let (lambda, next) = found?;
    Some(Diagnostic::warning("an abstraction goes on after the parentheses that follow its binder")
            .at(next.place(), "this is part of the body")
            .at(lambda.place(), "of this abstraction")
            .note("to end it there, write `λx(body)` as `(λx.body)`; to keep this reading, put a dot after the binder"))
}
