//! Lints: what to say of a source whose language is settled, beyond what its parser says.
//!
//! [`check`] looks at a reading that parses for signs that it is not what was meant. [`explain`] looks
//! at one that does not for the true cause.

mod clauses;
mod foreign;
mod grouping;
mod infix;
mod unsupported;

pub use clauses::equation;

use super::attempt::{Failure, Read, Reader, TYPED};
use super::lexer::{Rule, Token};
use super::notation::Layout;
use super::text::Spelling;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::choices::Syntax;

const PACKED: &str =
    "the bytes are a program in packed binary lambda calculus: for that, pass `--syntax blc8`";

/// Adds the warnings about a reading, or refuses it.
pub fn check(reader: &Reader, read: &mut Read) -> Result<(), Diagnostic> {
    if let Some(error) = equation(reader.text, read) {
        return Err(error);
    }
    let swallowed = unsupported::keyword(reader.text, read).map(Diagnostic::into_warning);
    let warnings = [
        swallowed.or_else(|| clauses::doubt(reader.text, read)),
        infix::doubt(reader.text, read),
        unsupported::floor_division(reader.text, read),
        second_term(reader, read),
        missing_prelude(reader, read).filter(|_| !is_misleading(reader, read)),
        first_index(reader, read),
        grouping::doubt(reader, read),
        packed_program(reader, read),
    ];
    warnings.into_iter().flatten().for_each(|it| read.warn(it));
    Ok(())
}

/// Whether a reading is one that no advice should lead to.
pub fn is_misleading(reader: &Reader, read: &Read) -> bool {
    infix::doubt(reader.text, read).is_some() || read.notes.has_joined_names
}

/// The error for a reading that shows a notation, or types, that mlcc does not read. `has_evidence` says
/// that one of its names looks like another notation's syntax.
pub fn foreign_notation(reader: &Reader, read: &Read, has_evidence: bool) -> Option<Diagnostic> {
    let is_in_doubt = has_evidence || read.builder.free.iter().any(|it| foreign::is_iota(it.text));
    let foreign = is_in_doubt.then(|| foreign::name(reader.text)).flatten();
    // MLC reads `λx:T. x` as binding the name `λx`.
    let may_have_types = has_evidence || read.notes.has_lambda_in_binder && !read.is_closed();
    foreign.or_else(|| may_have_types.then(|| unsupported::types(reader.text, u32::MAX))?)
}

/// The error of a failure, or a truer one, with the advice to pass a flag if that helps.
pub fn explain(reader: &Reader, failure: Failure) -> Diagnostic {
    let (text, read, syntax) = (reader.text, &failure.read, failure.read.reading.syntax);
    if failure.is_final() || syntax == Syntax::Blc8 {
        return failure.error;
    }
    if syntax == Syntax::Blc && !reader.has_bits() && reader.read_as(Syntax::Blc8, true).is_ok() {
        return failure.error.note(PACKED);
    }
    let place = failure
        .error
        .position()
        .unwrap_or(0)
        .max(read.notes.reached);
    let cause = (foreign::name(text))
        .or_else(|| unsupported::keyword(text, read))
        .or_else(|| unsupported::types(text, place))
        .or_else(|| clauses::stray_equals(text, read, &failure.error));
    if let Some(cause) = cause {
        return cause;
    }
    if syntax == Syntax::Mlc
        && let Some(comment) = grouping::term_as_comment(text, read)
    {
        let place = comment.position().unwrap_or(0);
        return failure.error.at(
            place..place + 1,
            "braces do not group: this starts a comment",
        );
    }
    if may_be_packed(reader) {
        return failure.error.note(PACKED);
    }
    if failure.has_many_terms() {
        return advise_lines(reader, failure.error, syntax);
    }
    let with_prelude = Reader {
        wants_prelude: Some(true),
        ..*reader
    };
    let lacks_prelude = syntax != Syntax::Mlc
        && reader.wants_prelude.is_none()
        && text.file.text.len() <= TYPED
        && (with_prelude.read_as(syntax, true)).is_ok_and(|read| !is_misleading(reader, &read));
    match lacks_prelude {
        true => (failure.error).note("for the prelude's macros and numerals, pass `--prelude`"),
        false => failure.error,
    }
}

fn may_be_packed(reader: &Reader) -> bool {
    reader.layout == Layout::Whole && foreign::may_be_packed(reader.text, reader.has_io)
}

fn packed_program(reader: &Reader, read: &Read) -> Option<Diagnostic> {
    let free = read.builder.free.first()?;
    (reader.has_io && may_be_packed(reader)).then(|| {
        Diagnostic::warning("the source is read as text, and has a free variable")
            .at(free.place(), "this is not defined")
            .note(PACKED)
    })
}

fn second_term(reader: &Reader, read: &Read) -> Option<Diagnostic> {
    let warning = Diagnostic::warning("two lines are read as one term")
        .at(
            read.notes.second_term?.place(),
            "this is an argument of the line before",
        )
        .note("if that is meant, indent this line");
    Some(advise_lines(reader, warning, read.reading.syntax))
}

/// Adds the advice to pass `--lines`, if the source can be read so.
fn advise_lines(reader: &Reader, message: Diagnostic, syntax: Syntax) -> Diagnostic {
    let by_lines = Reader {
        layout: Layout::Lines,
        ..*reader
    };
    let helps = reader.layout == Layout::Whole
        && !reader.has_io
        && by_lines.read_as(syntax, !reader.is_guessed()).is_ok();
    match helps {
        true => message.note("for a term on each line, pass `--lines`"),
        false => message,
    }
}

/// The first two free names that the prelude would define, had it been neither asked for nor refused.
pub fn missed_in_prelude<'a>(reader: &Reader, read: &Read<'a>) -> Vec<Token<'a>> {
    if read.builder.has_prelude || reader.wants_prelude.is_some() || read.is_closed() {
        return Vec::new();
    }
    let tokens: Vec<_> = reader.prelude.sample(Spelling::Plain, Rule::mlc).collect();
    let heads = tokens
        .windows(2)
        .filter(|pair| pair[1].rule == Rule::equals);
    let names: Vec<_> = heads.map(|pair| pair[0].text).collect();
    let is_given = |free: &&Token| free.is_number() || names.contains(&free.text);
    let missed = read.builder.free.iter().filter(is_given);
    missed.take(2).copied().collect()
}

fn missing_prelude(reader: &Reader, read: &Read) -> Option<Diagnostic> {
    let missed = missed_in_prelude(reader, read);
    let (first, others) = missed.split_first()?;
    let warning = Diagnostic::warning(format!("{} is a free variable", quoted(first.text))).at(
        first.place(),
        "the prelude defines this, but only MLC has it unasked",
    );
    let warning = (others.iter()).fold(warning, |warning, it| warning.at(it.place(), "and this"));
    Some(
        warning.note(
            "pass `--prelude` for its macros and numerals, or `--no-prelude` to leave them free",
        ),
    )
}

fn first_index(reader: &Reader, read: &Read) -> Option<Diagnostic> {
    if read.reading.syntax != Syntax::Debruijn
        || !reader.is_guessed()
        || read.notes.reaches_outermost
    {
        return None;
    }
    let mut tokens = reader.text.sample(read.reading.spelling, Rule::textbook);
    let first = tokens.find(Token::is_number).map_or(0..0, |it| it.place());
    let warning = Diagnostic::warning("the indices are read as counting from 1")
        .at(first, "the term is also closed if they count from 0");
    Some(match reader.layout {
        Layout::Macros => warning,
        _ => warning.note("say which with `--syntax debruijn` or `--syntax debruijn0`"),
    })
}
