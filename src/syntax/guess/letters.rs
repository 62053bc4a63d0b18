//! Whether words are names, or one-letter variables that are run together.
//!
//! A word of several letters is a **run** in the reading that takes it apart.

use rustc_hash::FxHashSet;

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::TermNode;
use crate::syntax::attempt::Read;
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::parse::{Run, letters};
use crate::syntax::text::Text;

/// How many runs, and how many free variables, are compared with each other. The time is quadratic.
const COMPARED: usize = 300;
/// How many letters of a word are looked at or shown. No list of variables is longer.
const LONGEST: usize = 40;
/// The fewest letters in a binder that is likelier to be a word than a list. `nfx` has one fewer.
const WORD_LETTERS: usize = 4;

/// How much a run is like a list of variables.
#[derive(PartialEq, PartialOrd)]
enum Likeness {
    None,
    /// Its letters run up the alphabet or end in x, y or z, as in `abc` and `nfx`, but also `op` and `key`.
    Some,
    /// As in `fx`, `xyz` and `x1x2`.
    Great,
}

fn likeness(word: Token) -> Likeness {
    let characters: Vec<char> = word.text.chars().take(LONGEST).collect();
    let ascends = (characters.windows(2)).all(|pair| pair[1] as u32 == pair[0] as u32 + 1);
    let is_indexed =
        letters(word).all(|letter| letter.text.chars().count() > 1) && !word.text.contains('_');
    match word.text.ends_with(['x', 'y', 'z']) && !repeats_a_letter(word) {
        _ if is_indexed => Likeness::Great,
        true if ascends || characters.len() == 2 => Likeness::Great,
        true => Likeness::Some,
        false if ascends => Likeness::Some,
        false => Likeness::None,
    }
}

fn repeats_a_letter(word: Token) -> bool {
    let all: Vec<_> = letters(word).take(LONGEST).map(|it| it.text).collect();
    (1..all.len()).any(|at| all[..at].contains(&all[at]))
}

fn is_long(word: Token) -> bool {
    letters(word).count() >= WORD_LETTERS && likeness(word) == Likeness::None
}

fn runs<'a, 'b>(read: &'b Read<'a>) -> impl Iterator<Item = &'b Run<'a>> + Clone {
    read.notes.runs.iter().take(COMPARED)
}

fn binders<'a, 'b>(read: &'b Read<'a>) -> impl Iterator<Item = Token<'a>> + use<'a, 'b> {
    runs(read).filter(|run| run.is_binder).map(|run| run.word)
}

fn is_free(read: &Read, token: Token) -> bool {
    // The free variables are in the order of their places.
    (read.builder.free)
        .binary_search_by_key(&token.start, |free| free.start)
        .is_ok()
}

/// Whether any word that `read` binds or leaves free could be several variables.
pub fn has_runs(read: &Read) -> bool {
    let is_run = |name: &str| name.chars().skip(1).any(char::is_alphabetic);
    read.builder.free.iter().any(|free| is_run(free.text)) || read.builder.names().any(is_run)
}

/// Whether `compact` has taken apart a binder that is plainly one name: it would bind a letter twice,
/// as `succ` would, or it is long and is used whole.
pub fn binds_a_word(compact: &Read) -> bool {
    let is_used_whole =
        |word: Token| runs(compact).any(|run| !run.is_binder && run.word.text == word.text);
    binders(compact).any(|word| {
        letters(word).count() > 2 && repeats_a_letter(word) || is_long(word) && is_used_whole(word)
    })
}

/// The warning that the reading in `words` has taken several variables for one.
pub fn doubt<'a>(words: &Read<'a>, compact: &Read<'a>, text: &Text) -> Option<Diagnostic> {
    let free_runs = || runs(compact).filter(|run| !run.is_binder && is_free(words, run.word));
    // `xx` in `(λx.xx)y`.
    if let Some(run) = free_runs().find(|run| run.free == 0) {
        return Some(one_name(run.word));
    }
    // `pq` in `(λpq.p) a`.
    let terms = &compact.builder.tree.terms;
    let nodes = terms.nodes.iter().zip(&terms.places);
    let bound: FxHashSet<u32> = nodes
        .filter_map(|(node, &place)| matches!(node, TermNode::Var(_)).then_some(place))
        .collect();
    let captures = |binder: &Token| {
        let is_letter = |free: &Token| letters(*binder).any(|letter| letter.text == free.text);
        let mut free = words.builder.free.iter().take(COMPARED);
        free.any(|free| is_letter(free) && bound.contains(&free.start))
    };
    if let Some(binder) = binders(compact).find(captures) {
        return Some(one_name(binder));
    }
    let is_used = |word: Token| runs(compact).any(|it| !it.is_binder && it.word.text == word.text);
    if binds_a_word(compact)
        || binders(compact).any(|it| likeness(it) == Likeness::None && is_used(it))
    {
        return None;
    }
    // Programming languages do not run names together.
    let has_lambda = text
        .spelled(compact.reading.spelling)
        .contains(['\\', 'λ', '^'])
        || text.file.text.contains("lambda") && !words.notes.is_python;
    if !has_lambda || words.is_closed() && !compact.is_closed() {
        return None;
    }
    // Nothing else tells `λfx.fx` from `λxs.xs`, or `λx.xy` from `λx.ax`, but how the word looks.
    let spaced = spaced_names(text, compact);
    let has_word = binders(compact).any(|word| likeness(word) == Likeness::None);
    let is_list = |word: Token| match likeness(word) {
        Likeness::Great => true,
        Likeness::Some => !has_word && !spaced.contains(&word.text),
        Likeness::None => false,
    };
    let is_partly_bound = |run: &&Run| {
        let length = letters(run.word).count();
        run.free < length && (is_list(run.word) || length == 2 && spaced.is_empty())
    };
    let binder = binders(compact).find(|&word| is_list(word));
    let word = binder.or_else(|| free_runs().find(is_partly_bound).map(|run| run.word));
    word.map(one_name)
}

/// The names that stand beside another, with only a space between them.
fn spaced_names<'a>(text: &'a Text, read: &Read) -> Vec<&'a str> {
    let tokens: Vec<_> = text.sample(read.reading.spelling, Rule::textbook).collect();
    let pairs = tokens.windows(2);
    let spaced =
        pairs.filter(|pair| pair.iter().all(|it| it.rule.is_name()) && !pair[1].starts_line);
    spaced.flatten().map(|token| token.text).collect()
}

/// The warning that `compact` has taken apart a long binder and uses only some of its letters, as in
/// `λlist.lst`.
pub fn doubt_in_compact(words: &Read, compact: &Read) -> Option<Diagnostic> {
    let free = || words.builder.free.iter().take(COMPARED);
    let is_unused = |letter: Token| !free().any(|it| it.text.contains(letter.text));
    let word = binders(compact).find(|&word| is_long(word) && letters(word).any(is_unused))?;
    let message = format!("{} is read as several variables", quoted(word.text));
    Some(Diagnostic::warning(message).at(word.place(), "this may be one name"))
}

/// The warning that a free name of MLC looks like variables or combinators run together, as `SKK` and
/// `Kxy` do.
pub fn doubt_in_mlc(read: &Read) -> Option<Diagnostic> {
    let is_joined = |run: &&Run| {
        let text = run.word.text;
        let arguments = text.trim_start_matches(char::is_uppercase);
        let combinators = &text[..text.len() - arguments.len()];
        let are_variables =
            arguments.len() == run.free && ("xyz".contains(arguments) || "abc".contains(arguments));
        // `T` and `F` are truth values, and start too many English words.
        (run.free == 0 || !combinators.is_empty() && are_variables)
            && !combinators.contains(['T', 'F'])
            && text.starts_with(char::is_alphabetic)
    };
    let run = read.notes.runs.iter().find(is_joined)?;
    Some(one_name(run.word))
}

fn one_name(word: Token) -> Diagnostic {
    let apart: Vec<_> = letters(word).take(LONGEST).map(|it| it.text).collect();
    Diagnostic::warning(format!("{} is read as one name", quoted(word.text)))
        .at(word.place(), "this may be several variables")
        .note(format!("for several, write {}", quoted(&apart.join(" "))))
}
