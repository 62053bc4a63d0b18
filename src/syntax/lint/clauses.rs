//! Definitions with parameters that were meant as something else: an equation, one case of several,
//! or a definition with a word before it.

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::syntax::attempt::Read;
use crate::syntax::builder::{Clause, Parameter};
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::notation::Grammar;
use crate::syntax::text::Text;

const COMPARE: &str =
    "to test an equation, give one side as the source and the other to `--equals`";

fn own<'a, 'b>(
    text: &Text,
    read: &'b Read<'a>,
) -> impl Iterator<Item = &'b Clause<'a>> + use<'a, 'b> {
    let base = text.file.base;
    (read.builder.clauses.iter()).filter(move |clause| clause.name.start >= base)
}

fn is_repeated(first: &Parameter, again: &Parameter) -> bool {
    first.name.text == again.name.text && first.name.start < again.name.start
}

/// The error for a definition that can only be an equation, as `Fact 3 = 6`, `S K K = I` and `Not T = F` are.
pub fn equation(text: &Text, read: &Read) -> Option<Diagnostic> {
    own(text, read).find_map(|clause| {
        let parameters = &clause.parameters;
        let repeats_a_macro = |it: &&Parameter| {
            (parameters.iter()).any(|other| other.is_defined && is_repeated(other, it))
        };
        let are_all_terms = clause.redefines && parameters.iter().all(|it| it.is_defined);
        let (parameter, label) =
            if let Some(number) = parameters.iter().find(|it| it.name.is_number()) {
                (number, "a number cannot be a parameter")
            } else if let Some(again) = parameters.iter().find(repeats_a_macro) {
                (again, "this is defined, and would be a parameter twice")
            } else {
                let unused = parameters.iter().find(|it| are_all_terms && !it.is_used)?;
                (
                    unused,
                    "this is defined, and would be a parameter that is never used",
                )
            };
        Some(
            Diagnostic::error("this is an equation, and not a definition")
                .at(parameter.name.place(), label)
                .note(COMPARE)
                .note("a definition has one case, and its parameters are new names"),
        )
    })
}

/// The error for a source that has failed at the `=` of an equation like `S (K I) = I` or `K a b == a`.
pub fn stray_equals(text: &Text, read: &Read, error: &Diagnostic) -> Option<Diagnostic> {
    let token = match read.reading.grammar() {
        Grammar::Mlc => Rule::mlc,
        Grammar::Textbook(_) => Rule::textbook,
        _ => return None,
    };
    let place = error.position()?;
    let mut statement: Vec<Token> = Vec::new();
    for token in text
        .sample(read.reading.spelling, token)
        .take_while(|it| it.start <= place)
    {
        if token.starts_line
            || statement
                .last()
                .is_some_and(|it| it.rule == Rule::semicolon)
        {
            statement.clear();
        }
        statement.push(token);
    }
    let [left @ .., before, sign] = &statement[..] else {
        return None;
    };
    let is_first = left.iter().all(|it| it.rule != Rule::equals);
    let is_doubled = before.rule == Rule::equals && before.end() == sign.start;
    let has_group = statement.iter().any(|it| it.rule == Rule::close);
    (sign.start == place
        && sign.rule == Rule::equals
        && is_first
        && (is_doubled || has_group && before.rule != Rule::equals))
        .then(|| {
            Diagnostic::error("this is an equation, and not a definition")
                .at(
                    sign.place(),
                    "only a name and its parameters may stand before a definition's `=`",
                )
                .note(COMPARE)
        })
}

pub fn doubt(text: &Text, read: &Read) -> Option<Diagnostic> {
    lost_case(text, read)
        .or_else(|| word_before(text, read))
        .or_else(|| likely_equation(text, read))
}

/// `unknown f = …` defines `unknown`. It was meant to define `f` if nothing uses `unknown`, and `f` is
/// used as a name of its own.
fn word_before(text: &Text, read: &Read) -> Option<Diagnostic> {
    read.builder.clauses.iter().find_map(|clause| {
        let (last, others) = clause.parameters.split_last()?;
        // `unknown fact = λn. fact n` uses the name to recur. `pair a = λb. …` is an ordinary definition.
        let may_recur = clause.is_abstraction && last.name.text.chars().count() > 1;
        if others.iter().any(|it| it.is_used) || last.is_used && !may_recur {
            return None;
        }
        let is_later = |free: &Token| free.text == last.name.text && free.start > last.name.start;
        let is_wanted = match last.is_defined {
            true => !clause.redefines && clause.name.start >= text.file.base,
            false => read.builder.free.iter().any(is_later),
        };
        (is_wanted && !read.builder.is_used(clause)).then(|| {
            let (word, name) = (quoted(clause.name.text), quoted(last.name.text));
            Diagnostic::warning(format!("this defines {word}, and not {name}"))
                .at(
                    clause.name.place(),
                    "this word is read as the name, and is never used",
                )
                .at(last.name.place(), "this is read as a parameter")
                .note(format!("to define {name}, remove what stands before it"))
        })
    })
}

/// Haskell's `not True = False` and `not False = True`, of which only the second would count.
fn lost_case(text: &Text, read: &Read) -> Option<Diagnostic> {
    let (first, second) =
        own(text, read)
            .zip(own(text, read).skip(1))
            .find(|(first, second)| {
                first.name.text == second.name.text
                    && first
                        .index
                        .is_some_and(|index| second.index == Some(index + 1))
                    && !read.builder.is_used(first)
            })?;
    let message = format!(
        "{} is defined again before it is used",
        quoted(first.name.text)
    );
    Some(
        Diagnostic::warning(message)
            .at(second.name.place(), "this replaces the definition")
            .at(first.name.place(), "this one is lost")
            .note("a definition has one case: its parameters are names, and not patterns"),
    )
}

/// `Not T a b = b`, which redefines `Not` and ignores its first argument, or `S K K = I` with no prelude.
fn likely_equation(text: &Text, read: &Read) -> Option<Diagnostic> {
    own(text, read).find_map(|clause| {
        let (first, all) = (clause.parameters.first()?, &clause.parameters);
        let repeats = |it: &&Parameter| {
            !it.name.text.starts_with('_') && all.iter().any(|other| is_repeated(other, it))
        };
        let (parameter, label) = match clause.redefines && first.is_defined && !first.is_used {
            true => (
                first,
                "this is a parameter, which hides the definition of that name",
            ),
            false => (all.iter().find(repeats)?, "this is a parameter twice"),
        };
        let message = format!(
            "this defines {}, and is not read as an equation",
            quoted(clause.name.text)
        );
        Some(
            Diagnostic::warning(message)
                .at(parameter.name.place(), label)
                .note(COMPARE),
        )
    })
}
