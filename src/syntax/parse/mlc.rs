//! The parser of terms in MLC, mlcc's own language, where `f, x: f (f x)` is `λf. λx. f (f x)`.
//!
//! Almost any run of characters is a name in MLC, so textbook notation such as `\x.x` would parse as a free
//! variable. Much of this file catches that mistake.

use std::ops::Range;

use super::joined_names;
use super::parser::{Parser, letters};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::syntax::builder::Meaning;
use crate::syntax::lexer::{Rule, Token};

/// The binders of textbook notation, which are characters of a name in MLC.
const LAMBDAS: [char; 2] = ['\\', 'λ'];
/// How many tokens after a name like `\x` are searched for the rest of a textbook abstraction. A round value,
/// longer than a usual list of parameters.
const LOOKAHEAD: usize = 32;

/// Parses up to the end of a term. The term's last abstractions stay open on the builder's stack, for the
/// caller to close.
pub fn term(parser: &mut Parser) -> Result<(), Diagnostic> {
    while let Some(token) = parser.next_in_term() {
        match token.rule {
            Rule::mlc_name if at_binder(parser) => binders(parser, token)?,
            Rule::mlc_name if parser.builder.known_variable(token)? => {}
            Rule::mlc_name => free_variable(parser, token)?,
            Rule::open => parser.builder.open_group(token)?,
            Rule::close => parser.builder.close_group(token)?,
            _ => return Err(misplaced(token)),
        }
    }
    Ok(())
}

/// Whether the name that has just been taken is a parameter, as a `,` or a `:` follows it.
#[inline]
fn at_binder(parser: &mut Parser) -> bool {
    let next = parser.lexer.peek(0);
    next.is_some_and(|next| matches!(next.rule, Rule::comma | Rule::colon))
}

/// Reads the rest of `x, y:`, whose first `name` has been taken.
fn binders<'a>(parser: &mut Parser<'a, '_>, mut name: Token<'a>) -> Result<(), Diagnostic> {
    if parser.builder.has_term() {
        parser.notes.has_many_terms = name.starts_line;
        return Err(
            Diagnostic::error("an abstraction as an argument needs parentheses")
                .at(name.place(), "this binder follows a term")
                .note("write `f (x: body)`, or `x, y: body` for two binders"),
        );
    }
    // `λx:T. x` is a typed abstraction of textbook notation, so its colon is no evidence for MLC.
    let has_lambda =
        name.text.starts_with(LAMBDAS) && name.text[name.text.ceil_char_boundary(1)..].is_ascii();
    parser.notes.has_lambda_in_binder |= has_lambda;
    if name.text.len() > 2 && (name.text.starts_with("--") || name.text.starts_with("//")) {
        check_dashed_binder(parser, name);
    }
    loop {
        parser.builder.open_abstraction(name)?;
        if parser.lexer.take_if(Rule::colon).is_some() {
            parser.notes.has_mlc_binder |= !has_lambda;
            return Ok(());
        }
        let comma = parser.lexer.take_if(Rule::comma);
        let Some(next) = comma.and_then(|_| parser.lexer.take_if(Rule::mlc_name)) else {
            let expected = comma.map_or("expected `,` or `:`", |_| "expected a name");
            return Err(Diagnostic::error("a list of binders is unfinished")
                .at(parser.lexer.here(), expected)
                .note("an abstraction is written `x, y: body`"));
        };
        name = next;
    }
}

/// Adds a name that is not in scope. At its first use, warns if it looks like something else.
fn free_variable<'a>(parser: &mut Parser<'a, '_>, token: Token<'a>) -> Result<(), Diagnostic> {
    if is_textbook_binder(parser, token.text) {
        return Err(textbook_notation(token.place()));
    }
    if parser.builder.free_variable(token)? {
        check_half_textbook(parser, token);
        joined_names::check(parser, token);
        // A name like `SKK`, whose first letter is in scope, may be variables that are run together.
        let first_letter = &token.text[..token.text.ceil_char_boundary(1)];
        if parser.builder.meaning(first_letter).is_some() {
            let is_free = |letter: &Token| parser.builder.meaning(letter.text).is_none();
            let free = letters(token).filter(is_free).count();
            // `false`: the name is no parameter. `free` of its letters are not in scope.
            parser.note_split_word(token, false, free);
        }
    }
    Ok(())
}

/// Whether the free `name` and the next few tokens are like `\x.`, `λx y ->` or `\x f x`.
fn is_textbook_binder(parser: &mut Parser, name: &str) -> bool {
    let Some((before, after)) = name.split_once(LAMBDAS) else {
        return false;
    };
    let ends_binders = |text: &str| text.contains(['.', '→']) || text.contains("->");
    let ahead = (0..LOOKAHEAD).map_while(|distance| parser.lexer.peek(distance));
    let ahead: Vec<_> = ahead
        .take_while(|token| token.rule != Rule::semicolon)
        .collect();
    let mut names = ahead
        .iter()
        .take_while(|token| token.rule == Rule::mlc_name);
    let is_used = |binder| ahead.iter().any(|token| token.text == binder);
    ends_binders(after)
        || before.is_empty()
            && (names.any(|token| ends_binders(token.text)) || after.split(LAMBDAS).any(is_used))
}

/// Warns of `\x: x`, which binds the name `\x`, at the free variable `x`.
fn check_half_textbook(parser: &mut Parser, token: Token) {
    let is_bound = |name: &String| matches!(parser.builder.meaning(name), Some(Meaning::Bound(_)));
    let spellings = LAMBDAS.map(|lambda| format!("{lambda}{}", token.text));
    if let Some(binder) = spellings.into_iter().find(is_bound) {
        let message = format!("{} is a free variable", quoted(token.text));
        let label = format!("the binder's name is {}", quoted(&binder));
        let warning = Diagnostic::warning(message).at(token.place(), label);
        (parser.builder.arena).warn(warning.note("MLC writes an abstraction as `x: body`"));
    }
}

/// Warns of `--note: …`, which is an abstraction.
#[cold]
fn check_dashed_binder(parser: &mut Parser, name: Token) {
    if name.text[2..].starts_with(char::is_alphabetic) {
        let warning = Diagnostic::warning(format!("{} is the name of a binder", quoted(name.text)))
            .at(name.place(), "this looks like the start of a comment");
        (parser.builder.arena).warn(warning.note("a comment of MLC starts with `#`"));
    }
}

/// The error for an abstraction of textbook notation in MLC.
pub fn textbook_notation(place: Range<u32>) -> Diagnostic {
    Diagnostic::error("textbook notation in an MLC source")
        .at(
            place,
            "in MLC this would be a free variable, not an abstraction",
        )
        .note("MLC writes `\\x y. body` as `x, y: body`")
}

/// The error for a token that starts no term.
fn misplaced(token: Token) -> Diagnostic {
    match token.rule {
        Rule::comma | Rule::colon => token.unexpected("only a binder's name may stand before this"),
        Rule::equals => token.unexpected("a definition starts a line, or follows a `;`"),
        _ => token.unexpected("no comment is open here; comments do not nest"),
    }
}
