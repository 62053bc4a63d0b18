//! Whether words are names, or one-letter variables that are run together.

use super::attempt::Read;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::parse::{Run, letters};
use crate::syntax::text::Text;

/// The variables that textbooks end a list of binders with.
const USUAL_ENDS: [&str; 12] = [
    "ab", "xy", "yz", "xz", "yx", "fx", "gx", "fg", "sz", "tf", "pq", "mn",
];
/// Neighbours in the alphabet that are names all the same.
const SHORT_NAMES: [&str; 7] = ["op", "no", "hi", "st", "de", "def", "rs"];

/// Whether a word reads as a list of variables, as `xyz` and `nfx` do and `xs` and `acc` do not.
fn is_list(word: Token) -> bool {
    let text = word.text;
    let characters: Vec<char> = text.chars().take(30).collect();
    let is_distinct = (1..characters.len()).all(|at| !characters[..at].contains(&characters[at]));
    let ascends = characters
        .windows(2)
        .all(|pair| pair[1] as u32 == pair[0] as u32 + 1);
    let ends_usually = characters.len() <= 5 && USUAL_ENDS.iter().any(|end| text.ends_with(end));
    let is_indexed =
        letters(word).all(|letter| letter.text.chars().count() > 1) && !text.contains('_');
    is_indexed || is_distinct && (ascends && !SHORT_NAMES.contains(&text) || ends_usually)
}

/// Whether a binder is surely one name, as `succ` and `first` are.
fn is_name(word: Token) -> bool {
    let text = word.text;
    let repeats = || {
        text.char_indices()
            .take(30)
            .any(|(at, c)| c.is_alphabetic() && text[..at].contains(c))
    };
    let length = letters(word).count();
    !is_list(word)
        && (length >= 3 && repeats() || length >= 4 && text.contains(['e', 'i', 'o', 'u']))
}

/// Whether any word that `read` binds or leaves free could be several variables.
pub fn has_runs(read: &Read) -> bool {
    let is_run = |name: &str| name.chars().skip(1).any(char::is_alphabetic);
    read.builder.free.iter().any(|free| is_run(free.text)) || read.builder.names().any(is_run)
}

/// Whether only `compact` makes sense: it closes a term that is open in `words`.
pub fn is_compact(words: &Read, compact: &Read) -> bool {
    !words.builder.free.is_empty()
        && compact.builder.free.is_empty()
        && !compact
            .notes
            .runs
            .iter()
            .any(|run| run.is_binder && is_name(run.word))
}

/// The word for which the reading in `words` may be the wrong one.
pub fn doubt<'a>(words: &Read<'a>, compact: &Read<'a>, text: &Text) -> Option<Token<'a>> {
    let runs = &compact.notes.runs;
    // The free variables are in the order of their places.
    let is_free = |read: &Read, token: Token| {
        read.builder
            .free
            .binary_search_by_key(&token.start, |free| free.start)
            .is_ok()
    };
    let is_free_word = |run: &&Run| !run.is_binder && is_free(words, run.word);
    if let Some(run) = runs.iter().filter(is_free_word).find(|run| run.free == 0) {
        return Some(run.word);
    }
    let binders = || runs.iter().filter(|run| run.is_binder);
    let is_long = |run: &Run| match run.is_binder {
        true => is_name(run.word),
        false => {
            run.free == 0 && !is_list(run.word) && binders().any(|it| it.word.text == run.word.text)
        }
    };
    if runs.iter().take(1000).any(is_long) {
        return None;
    }
    let captured = |run: &&Run| {
        let mut free = words.builder.free.iter().take(1000);
        free.any(|&it| {
            letters(run.word).any(|letter| letter.text == it.text) && !is_free(compact, it)
        })
    };
    let is_partly_bound = |run: &&Run| {
        let length = letters(run.word).count();
        run.free < length && (is_list(run.word) || length == 2 && !has_spaced_names(text, compact))
    };
    let binder = binders()
        .take(1000)
        .find(|run| is_list(run.word) || captured(run));
    let found = binder.or_else(|| {
        runs.iter()
            .filter(is_free_word)
            .take(20)
            .find(is_partly_bound)
    });
    found.map(|run| run.word)
}

/// Whether two names stand side by side with a space between them.
fn has_spaced_names(text: &Text, read: &Read) -> bool {
    let tokens: Vec<_> = text.sample(read.reading.spelling, Rule::textbook).collect();
    tokens
        .windows(2)
        .any(|pair| pair.iter().all(|token| token.rule.is_name()) && !pair[1].starts_line)
}

/// The free name of MLC that looks like variables or combinators run together, as `SKK` does.
pub fn doubt_in_mlc<'a>(read: &Read<'a>) -> Option<Token<'a>> {
    let is_joined = |run: &&Run| {
        let text = run.word.text;
        let arguments = text.trim_start_matches(char::is_uppercase);
        let combinators = &text[..text.len() - arguments.len()];
        let are_variables =
            arguments.len() == run.free && ("xyz".contains(arguments) || "abc".contains(arguments));
        // `T` and `F` are truth values, and make too many English words.
        (run.free == 0 || !combinators.is_empty() && are_variables)
            && !combinators.contains(['T', 'F'])
            && text.starts_with(char::is_alphabetic)
    };
    read.notes.runs.iter().find(is_joined).map(|run| run.word)
}

pub fn warning(word: Token) -> Diagnostic {
    let apart: Vec<_> = letters(word).take(40).map(|letter| letter.text).collect();
    Diagnostic::warning(format!("{} is read as one name", quoted(word.text)))
        .at(word.place(), "this may be several variables")
        .note(format!("for several, write {}", quoted(&apart.join(" "))))
}
