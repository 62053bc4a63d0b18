//! The parser of terms in textbook notation, such as `\x y. x`, with its relatives in ML, Python and
//! JavaScript, and in de Bruijn notation.
//!
//! The grammar needs unbounded lookahead: only the arrow shows that `x y z -> body` starts with parameters
//! and is no application. Each function that looks ahead for a binder gives `true` if it has found and
//! consumed one, and `false` if it has consumed nothing.
//!
//! It also parses `compact`, the language in which each letter is a variable, as in `λxy.yx`.

use super::joined_names::{self, NO_INFIX};
use super::parser::{Parser, check_name, letters};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::notation::{GrammarKind, Variables};

/// Words that act as a lambda, where they are not in scope as names and parameters follow them.
const KEYWORDS: [&str; 7] = ["lambda", "Lambda", "lam", "fun", "fn", "func", "function"];

/// The label on a token that de Bruijn notation does not have.
const DE_BRUIJN_TOKENS: &str = "de Bruijn notation has only `\\`, numbers and parentheses";

/// The least de Bruijn index that has two digits.
const FIRST_TWO_DIGIT_INDEX: u32 = 10;

/// How far lookahead has already failed to find a binder. Without this memo, each name of a long application
/// would search the rest of it again, in quadratic time.
#[derive(Default)]
struct FailedLookahead {
    /// No name before this position starts `x y ->`.
    for_arrow: u32,
    /// No keyword before this position has parameters.
    after_keyword: u32,
}

/// Parses up to the end of a term. The term's last abstractions stay open on the builder's stack, for the
/// caller to close.
pub fn term(parser: &mut Parser) -> Result<(), Diagnostic> {
    if let GrammarKind::Textbook(Variables::IndicesFrom(first)) = parser.grammar {
        return nameless(parser, first);
    }
    let mut searched = FailedLookahead::default();
    loop {
        while let Some(token) = parser.next_in_term() {
            // The order of the arms matters: a guard that looks ahead consumes the binder that it finds, so
            // an arm with an empty body has done its work in its guard.
            match (token.rule, token.text) {
                (Rule::textbook_name, "let") => start_let(parser, "let")?,
                (Rule::textbook_name, "in") => end_let(parser, token)?,
                (Rule::textbook_name, _) => name(parser, token, &mut searched)?,
                (Rule::lambda, _) => after_lambda(parser)?,
                (Rule::caret, _)
                    if after_keyword(parser, token, &mut searched)?
                        || parser.builder.known_variable(token)? => {}
                (Rule::open, _) if parser.has_arrows && listed_before_arrow(parser)? => {}
                (Rule::open_block, _) if parser.builder.has_term() => return Err(misplaced(token)),
                (Rule::open | Rule::open_square | Rule::open_block, _) => {
                    parser.builder.open_group(token)?
                }
                (Rule::close | Rule::close_square, _) => parser.builder.close_group(token)?,
                (Rule::close_block, _) => close_block(parser, token)?,
                (Rule::comma, _) => parser.builder.next_argument(token)?,
                (Rule::semicolon, _) if parser.lexer.is_at(0, Rule::close_block) => {}
                (Rule::semicolon, _) => end_let(parser, token)?,
                _ => return Err(misplaced(token)),
            }
        }
        // A line may start the next definition of a `let`.
        if !parser.in_let() || parser.lexer.peek(0).is_none() {
            return Ok(());
        }
        parser.builder.end_let(parser.lexer.end..parser.lexer.end)?;
        start_let(parser, "")?;
    }
}

/// Takes a `}`. Only a `function` in a term may be called after it.
fn close_block(parser: &mut Parser, token: Token) -> Result<(), Diagnostic> {
    if parser.builder.close_block(token)? {
        return Ok(());
    }
    let Some(next) = parser.lexer.peek(0) else {
        return Ok(());
    };
    let is_term =
        matches!(next.rule, Rule::open | Rule::open_square | Rule::lambda) || parser.is_name(&next);
    match is_term && !parser.ends_before(next) {
        true => Err(Diagnostic::error("a term follows the block of a function")
            .at(next.place(), "this would be part of the body")
            .note("to call the function, put it in parentheses; to end a definition, start a new line")),
        false => Ok(()),
    }
}

/// Starts a definition of a `let`. `introducer` is the `let` that has just been taken, or is empty for a
/// later definition.
fn start_let(parser: &mut Parser, introducer: &str) -> Result<(), Diagnostic> {
    match parser.head_after(0, introducer) {
        Some(head) => parser.start_definition(&head),
        None => Err(Diagnostic::error("a `let` has no definition")
            .at(parser.lexer.here(), "expected a name and `=`")
            .note("definitions are written `let a = t; b = u in term`")),
    }
}

/// Ends the right side of a `let` at `token`, which is `;` or `in`, and starts any definition that follows.
fn end_let(parser: &mut Parser, token: Token) -> Result<(), Diagnostic> {
    if !parser.in_let() {
        return Err(token.unexpected("no `let` is open here"));
    }
    parser.builder.end_let(token.place())?;
    let goes_on = token.rule == Rule::semicolon && parser.lexer.take_word("in").is_none();
    match goes_on.then(|| parser.head_after(0, "")).flatten() {
        Some(head) => parser.start_definition(&head),
        None => Ok(()),
    }
}

/// Handles a name that has just been taken. In this order, it may be a parameter before an arrow, a name in
/// scope, a keyword, a free variable, or in `compact` several variables.
#[inline]
fn name<'a>(
    parser: &mut Parser<'a, '_>,
    word: Token<'a>,
    searched: &mut FailedLookahead,
) -> Result<(), Diagnostic> {
    if parser.has_arrows
        && word.start >= searched.for_arrow
        && before_arrow(parser, word, searched)?
        || parser.builder.known_variable(word)?
        || KEYWORDS.contains(&word.text) && after_keyword(parser, word, searched)?
    {
        return Ok(());
    }
    if let Err(error) = check_name(word) {
        let is_operator =
            parser.builder.has_term() && !word.text.starts_with(char::is_alphanumeric);
        return Err(
            match is_operator || joined_names::is_arithmetic(parser, word.text) {
                true => word.unexpected("this is not defined").note(NO_INFIX),
                false => error,
            },
        );
    }
    if parser.grammar != GrammarKind::Textbook(Variables::Letters) {
        if parser.builder.free_variable(word)? {
            joined_names::check(parser, word);
        }
        return Ok(());
    }
    let mut free = 0;
    for letter in letters(word) {
        if !parser.builder.known_variable(letter)? {
            if parser.reading.closed {
                return Err(letter.unexpected("this is a free variable"));
            }
            parser.builder.free_variable(letter)?;
            free += 1;
        }
    }
    parser.note_split_word(word, false, free);
    if free > 0 {
        joined_names::check(parser, word);
    }
    Ok(())
}

/// How many of the next tokens are parameters, and the rule of the token after them.
#[inline]
fn parameters(parser: &mut Parser) -> (usize, Option<Rule>) {
    let by_line = parser.reading.by_line;
    let count = parser.parameters(0, usize::MAX, |token| !(by_line && token.starts_line));
    (count, parser.lexer.peek(count).map(|token| token.rule))
}

/// Binds the names among the next `count` tokens, and takes the token after them, which ends the parameters.
#[inline]
fn bind_up_to(parser: &mut Parser, count: usize) -> Result<(), Diagnostic> {
    parser.bind_parameters(count)?;
    parser.lexer.take();
    Ok(())
}

/// The distance to the first comma among the next `count` tokens, unless they start with a parenthesis. Lean
/// 3 ends its parameters with a comma, as in `λ x y, body`.
fn first_comma(parser: &mut Parser, count: usize) -> Option<usize> {
    let is_bare = !parser.lexer.is_at(0, Rule::open);
    (0..count).find(|&distance| is_bare && parser.lexer.is_at(distance, Rule::comma))
}

/// Reads what follows a `\`: all the parameters up to a dot, or without a dot only the first.
#[inline]
fn after_lambda(parser: &mut Parser) -> Result<(), Diagnostic> {
    let (count, after) = parameters(parser);
    if count > 0 && matches!(after, Some(Rule::dot | Rule::arrow)) {
        return bind_up_to(parser, count);
    }
    if let Some(comma) = first_comma(parser, count) {
        return bind_up_to(parser, comma);
    }
    let place = parser.lexer.here();
    match parser.lexer.take() {
        Some(name) if parser.is_name(&name) => parser.bind(name),
        Some(other) if other.rule == Rule::lambda => {
            Err(other.unexpected("expected the name of a binder").note(
                "de Bruijn notation has only `\\` or `λ`, numbers and parentheses, as in `λλ2 1`",
            ))
        }
        Some(other) => Err(other.unexpected("expected the name of a binder")),
        None => {
            Err(Diagnostic::error("the name of a binder is missing").at(place, "expected a name"))
        }
    }
}

/// Reads the parameters that follow `keyword`, if it is a binder.
fn after_keyword(
    parser: &mut Parser,
    keyword: Token,
    searched: &mut FailedLookahead,
) -> Result<bool, Diagnostic> {
    if keyword.start < searched.after_keyword {
        return Ok(false);
    }
    match parameters(parser) {
        (0, _) => return Ok(false),
        (count, Some(Rule::dot | Rule::arrow)) => bind_up_to(parser, count)?,
        (count, Some(Rule::colon)) if keyword.text == "lambda" => {
            parser.notes.is_python = true;
            bind_up_to(parser, count)?;
        }
        (count, Some(Rule::open_block)) => {
            let block = parser
                .lexer
                .peek(count)
                .expect("the token after the parameters");
            parser.builder.open_function(block)?;
            bind_up_to(parser, count)?;
        }
        (count, _) => match first_comma(parser, count).filter(|_| keyword.text == "fun") {
            Some(comma) => bind_up_to(parser, comma)?,
            None => {
                // A later `fun` may yet end its parameters at a comma.
                if !(0..count).any(|distance| parser.lexer.is_at(distance, Rule::comma)) {
                    searched.after_keyword =
                        parser.lexer.peek(count - 1).map_or(0, |last| last.start);
                }
                return Ok(false);
            }
        },
    }
    Ok(true)
}

/// Reads `x y ->`, if that is what `first` starts.
fn before_arrow<'a>(
    parser: &mut Parser<'a, '_>,
    first: Token<'a>,
    searched: &mut FailedLookahead,
) -> Result<bool, Diagnostic> {
    let (mut count, mut last, mut has_keyword) = (0, first, false);
    // Within brackets a comma separates arguments, as in `f(a, x => x)`, and so cannot separate parameters.
    let allows_commas = !parser.builder.in_group();
    while let Some(next) = parser.lexer.peek(count)
        && !next.starts_line
        && (parser.is_name(&next) || allows_commas && next.rule == Rule::comma)
    {
        has_keyword |= KEYWORDS.contains(&last.text);
        (count, last) = (count + 1, next);
    }
    if has_keyword || !parser.lexer.is_at(count, Rule::arrow) {
        searched.for_arrow = last.end();
        return Ok(false);
    }
    if count > 0 && (parser.builder.has_term() || parser.builder.meaning(first.text).is_some()) {
        let message = format!(
            "{} may be a parameter, or a term before the abstraction",
            quoted(first.text)
        );
        return Err(Diagnostic::error(message)
            .at(
                first.start..last.end(),
                "several names stand before an arrow",
            )
            .note("write `\\x y. body` for two parameters, or `f (x -> body)` for an argument"));
    }
    if count > 0
        && parser
            .lexer
            .peek(count)
            .is_some_and(|arrow| arrow.text == "=>")
    {
        parser.notes.first_bare_parameter.get_or_insert(first);
    }
    parser.bind(first)?;
    bind_up_to(parser, count).map(|()| true)
}

/// Reads the rest of `(x, y) =>`, if that is what follows a `(`.
fn listed_before_arrow(parser: &mut Parser) -> Result<bool, Diagnostic> {
    let count = parser.parameters(0, usize::MAX, |token| token.rule != Rule::open);
    let binds = count > 0
        && parser.lexer.is_at(count, Rule::close)
        && parser.lexer.is_at(count + 1, Rule::arrow);
    if binds {
        bind_up_to(parser, count + 1)?;
    }
    Ok(binds)
}

/// The error for a token that starts no term.
fn misplaced(token: Token) -> Diagnostic {
    token.unexpected(match token.rule {
        Rule::equals => "a definition starts a line, or follows a `;` or `let`",
        Rule::dot => "only a binder and its parameters may stand before this",
        Rule::arrow => "only parameters may stand before this",
        Rule::colon => "types are not read, and a binder's parameters end with `.`",
        Rule::caret => "there are no infix operators; as a binder, this needs parameters and a `.`",
        Rule::open_block => "a block is only the body of a function",
        _ if token.text == "{" => {
            "braces do not group, as parentheses do: they hold only the `return` of a function"
        }
        _ if token.text == "$" => {
            "Haskell's `f $ g x` is written `f (g x)`, and LaTeX's dollars come in pairs"
        }
        _ if token.text == "%" => {
            "there are no infix operators, and only LaTeX has this for a comment"
        }
        _ => "a name has only letters, digits, `_` and `'`",
    })
}

/// Parses a term in de Bruijn notation, in which the nearest binder has the index `first`.
fn nameless(parser: &mut Parser, first: u32) -> Result<(), Diagnostic> {
    while let Some(token) = parser.next_in_term() {
        match token.rule {
            Rule::lambda => {
                parser.builder.open_abstraction(token)?;
                parser.lexer.take_if(Rule::dot);
            }
            Rule::open | Rule::open_square => parser.builder.open_group(token)?,
            Rule::close | Rule::close_square => parser.builder.close_group(token)?,
            Rule::textbook_name if token.is_number() => indices(parser, token, first)?,
            Rule::textbook_name if parser.builder.known_variable(token)? => {}
            _ => return Err(token.unexpected(DE_BRUIJN_TOKENS)),
        }
    }
    Ok(())
}

/// Adds the de Bruijn index that `number` is, or with `by_digit` an index for each of its digits.
#[inline]
fn indices(parser: &mut Parser, number: Token, first: u32) -> Result<(), Diagnostic> {
    // Under enough binders, two digits may be one index, so a number is not split there.
    if !parser.reading.by_digit || parser.builder.depth() + first > FIRST_TWO_DIGIT_INDEX {
        if parser.reading.by_digit && number.text.len() > 1 {
            return Err(number.unexpected("is this one index, or several?"));
        }
        if let [b'0', _, ..] = number.text.as_bytes() {
            let warning = Diagnostic::warning("an index starts with 0")
                .at(number.place(), "this is read as one number");
            parser
                .builder
                .arena
                .warn(warning.note("put spaces between indices"));
        }
        return index(parser, number, first);
    }
    (0..number.text.len()).try_for_each(|at| {
        let (text, start) = (&number.text[at..=at], number.start + at as u32);
        index(
            parser,
            Token {
                text,
                start,
                ..number
            },
            first,
        )
    })
}

/// Adds one de Bruijn index, which counts from `first`.
#[inline]
fn index(parser: &mut Parser, token: Token, first: u32) -> Result<(), Diagnostic> {
    let depth = parser.builder.depth();
    match token.text.parse().unwrap_or(u32::MAX).checked_sub(first) {
        Some(index) if index < depth => {
            parser.notes.reaches_outermost |= index + 1 == depth;
            parser.builder.index(index, token.start)
        }
        Some(_) => Err(Diagnostic::error(format!(
            "the index {} has no binder",
            quoted(token.text)
        ))
        .at(token.place(), format!("abstractions around this: {depth}"))
        .note("de Bruijn notation has no free variables")),
        None => Err(Diagnostic::error("the index 0 has no binder")
            .at(token.place(), "indices start from 1")),
    }
}
