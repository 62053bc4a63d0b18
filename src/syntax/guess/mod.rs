//! Settles the language of a file.
//!
//! 1. List the [`candidates`]: the language that is named or that the content suggests, then each
//!    other one that the source has a mark of, and last `compact`.
//! 2. Read the source in each, and give the reading a [`Score`]. The search ends at the first reading
//!    that has no [`evidence`] of another notation in it, so most sources are read once.
//! 3. Take the first of the best. A language that is named is taken all the same, and a message
//!    advises the flag for a better one, after a reading with that flag has succeeded.

mod candidates;
mod evidence;
mod letters;

pub use candidates::{Candidate, by_content};

use std::cmp::Reverse;

use super::attempt::{Failure, Read, Reader, TYPED};
use super::lint;
use super::notation::{Grammar, Layout, Variables};
use super::parse::{Reading, textbook_notation};
use super::text::Naming;
use crate::base::diagnostic::Diagnostic;
use crate::choices::{Syntax, spelling};
use evidence::{Evidence, Strength};

/// A `.mlc` file that has any of these is never refused for being all in textbook notation.
const MLC_ALONE: [&str; 6] = ["#", "//", "/*", "/-", "(*", "{"];

/// A reading that parses.
pub struct Judged<'a> {
    pub read: Read<'a>,
    pub candidate: Candidate,
    evidence: Option<Evidence>,
}

/// How much sense a reading makes. Each field counts only where those before it are equal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    /// None of its names is surely another notation's binder.
    is_possible: bool,
    binds_a_variable: bool,
    uses_a_definition: bool,
    /// None of its names is likely to be another notation's syntax.
    is_likely: bool,
    is_closed: bool,
}

/// What the candidates made of a source, in the order of the list.
#[derive(Default)]
struct Outcomes<'a> {
    readings: Vec<Judged<'a>>,
    failures: Vec<Failure<'a>>,
    /// Whether the first of the `readings` is that of the first candidate.
    first_parses: bool,
    /// The reading in `compact`, if that parses and cannot be what is meant. It may be worth a warning.
    open_compact: Option<Read<'a>>,
}

/// Reads the file of `reader`, whose language is `first` unless that was only guessed.
pub fn choose<'a>(reader: &Reader<'a, '_>, first: Candidate) -> Result<Judged<'a>, Diagnostic> {
    let mut outcomes = read_candidates(reader, first);
    let best = outcomes.best(reader);
    let taken = match reader.is_guessed() {
        true => best.filter(|&best| !outcomes.is_senseless(best)),
        false => outcomes.first_parses.then_some(0),
    };
    let Some(taken) = taken else {
        return Err(outcomes.into_error(reader, best));
    };
    let warning = outcomes.doubt(reader, taken);
    let has_evidence = outcomes.readings[0].evidence.is_some();
    let mut taken = outcomes.readings.swap_remove(taken);
    match lint::foreign_notation(reader, &taken.read, has_evidence) {
        Some(foreign) if reader.is_guessed() && !taken.read.notes.has_mlc_binder => {
            return Err(foreign);
        }
        Some(foreign) => taken.read.warn(foreign.into_warning()),
        None => warning.into_iter().for_each(|it| taken.read.warn(it)),
    }
    lint::check(reader, &mut taken.read)?;
    Ok(taken)
}

fn read_candidates<'a>(reader: &Reader<'a, '_>, first: Candidate) -> Outcomes<'a> {
    let mut outcomes = Outcomes::default();
    let syntax = first.syntax;
    match read_first(reader, syntax) {
        Ok(read) => outcomes.readings.push(Judged {
            evidence: evidence::find(&read, reader.text),
            read,
            candidate: first,
        }),
        Err(failure) => outcomes.failures.push(failure),
    }
    outcomes.first_parses = outcomes.failures.is_empty();
    if !outcomes.is_settled() {
        for candidate in candidates::after(syntax, reader.text) {
            match reader.read_as(candidate.syntax, false) {
                Ok(read) if is_admissible(reader, &read) => outcomes.add(read, candidate),
                // Only the respelling can show what is wrong with LaTeX.
                Ok(read) if candidate.syntax == Syntax::Latex => {
                    let evidence = evidence::find(&read, reader.text);
                    let failure = evidence.map(|it| Failure::new(it.warning.into_error(), read));
                    outcomes.failures.extend(failure);
                }
                Ok(_) => {}
                Err(failure) => outcomes.failures.push(failure),
            }
            if outcomes.is_settled() {
                break;
            }
        }
    }
    let last = outcomes.readings.last();
    if let Some(read) = last.and_then(|words| read_compact(reader, &words.read)) {
        if is_admissible(reader, &read) {
            let place = read.notes.runs.first().map(|run| run.word.place());
            let syntax = Syntax::Compact;
            outcomes.add(read, Candidate { syntax, place });
        } else {
            outcomes.open_compact = Some(read);
        }
    }
    outcomes
}

fn read_first<'a>(reader: &Reader<'a, '_>, syntax: Syntax) -> Result<Read<'a>, Failure<'a>> {
    let outcome = reader.read_as(syntax, !reader.is_guessed());
    let source = &reader.text.file.text;
    match outcome {
        // AIT's `.Blc` is packed, and `.blc` in any other case is text.
        Err(failure) if reader.text.naming == Naming::PackedExtension && !reader.has_bits() => {
            reader.read_as(Syntax::Blc8, true).map_err(|_| failure)
        }
        // To MLC, a source that is all in textbook notation is a row of free variables.
        Ok(read)
            if reader.text.naming == Naming::Extension(Syntax::Mlc)
                && reader.layout != Layout::Macros
                && !read.notes.has_mlc_binder
                && !MLC_ALONE.iter().any(|mark| source.contains(mark))
                && let Some(place) = candidates::textbook(reader.text).and_then(|it| it.place) =>
        {
            Err(Failure::new(textbook_notation(place), read))
        }
        outcome => outcome,
    }
}

/// The reading of the same text as `words` in which each letter is a variable, if that may differ.
fn read_compact<'a>(reader: &Reader<'a, '_>, words: &Read<'a>) -> Option<Read<'a>> {
    // A large source is read again only if that may close it, and not for the sake of a warning.
    let closed = reader.text.file.text.len() > TYPED;
    let may_differ = words.reading.grammar() == Grammar::Textbook(Variables::Words)
        && !(closed && words.is_closed())
        && letters::has_runs(words);
    let reading = Reading {
        syntax: Syntax::Compact,
        closed,
        ..words.reading
    };
    may_differ.then(|| reader.read(reading).ok())?
}

/// Whether a reading may take the place of the first candidate's.
fn is_admissible(reader: &Reader, read: &Read) -> bool {
    let is_its_own = match read.reading.syntax {
        // MLC takes almost anything for free variables.
        Syntax::Mlc => {
            let is_quiet = read.builder.tree.warnings.len() == reader.before.tree.warnings.len();
            is_quiet
                && (read.notes.has_mlc_binder
                    || !reader.is_guessed() && read.uses_a_macro(reader.text))
        }
        // Any word can be taken apart.
        Syntax::Compact => read.is_closed() && !letters::binds_a_word(read),
        _ => true,
    };
    is_its_own && evidence::find(read, reader.text).is_none()
}

impl Judged<'_> {
    fn score(&self, reader: &Reader) -> Score {
        let (read, strength) = (&self.read, self.evidence.as_ref().map(|it| it.strength));
        Score {
            is_possible: !self.is_impossible(),
            binds_a_variable: read.notes.has_mlc_binder || read.builder.has_bound_variable,
            uses_a_definition: read.uses_a_macro(reader.text),
            is_likely: strength < Some(Strength::Likely),
            is_closed: read.is_closed(),
        }
    }

    fn is_impossible(&self) -> bool {
        let is_certain = |evidence: &Evidence| evidence.strength == Strength::Certain;
        !self.read.notes.has_mlc_binder && self.evidence.as_ref().is_some_and(is_certain)
    }
}

impl<'a> Outcomes<'a> {
    fn add(&mut self, read: Read<'a>, candidate: Candidate) {
        self.readings.push(Judged {
            read,
            candidate,
            evidence: None,
        });
    }

    /// Whether no further language need be tried.
    fn is_settled(&self) -> bool {
        self.readings.last().is_some_and(|it| it.evidence.is_none())
            || self.failures.last().is_some_and(Failure::is_final)
    }

    /// The place in `readings` of the first of the best.
    fn best(&self, reader: &Reader) -> Option<usize> {
        match self.readings.len() {
            1 => Some(0),
            count => (0..count).max_by_key(|&at| (self.readings[at].score(reader), Reverse(at))),
        }
    }

    /// Whether a reading is MLC only because MLC takes almost anything, so that the failure of another
    /// language says more.
    fn is_senseless(&self, at: usize) -> bool {
        let judged = &self.readings[at];
        let (read, strength) = (&judged.read, judged.evidence.as_ref().map(|it| it.strength));
        let says_more = |failure: &Failure| {
            judged.is_impossible() || strength == Some(Strength::Likely) && failure.has_many_terms()
        };
        read.reading.syntax == Syntax::Mlc
            && !read.notes.has_mlc_binder
            && self.failures.iter().any(says_more)
    }

    /// The warning that the reading at `taken` may not be what is meant.
    fn doubt(&self, reader: &Reader<'a, '_>, taken: usize) -> Option<Diagnostic> {
        let Judged { read, evidence, .. } = &self.readings[taken];
        let later = &self.readings[taken + 1..];
        if let Some(evidence) = evidence {
            let warning = evidence.warning.clone();
            let rival = (later.iter().rev()).max_by_key(|judged| judged.score(reader));
            return match rival {
                Some(rival) => Some(advise(reader, warning, &rival.read)),
                None => (evidence.strength > Strength::Faint).then_some(warning),
            };
        }
        let compact = (later.first().map(|it| &it.read)).or(self.open_compact.as_ref());
        let (warning, rival) = match read.reading.syntax {
            Syntax::Mlc => {
                let warning =
                    letters::doubt_in_mlc(read).filter(|_| !read.notes.has_joined_names)?;
                return Some(match reader.read_as(Syntax::Compact, true) {
                    Ok(compact) => advise(reader, warning, &compact),
                    Err(_) => warning,
                });
            }
            Syntax::Compact => {
                let words = &self.readings[taken.checked_sub(1)?].read;
                (letters::doubt_in_compact(words, read)?, words)
            }
            _ => (letters::doubt(read, compact?, reader.text)?, compact?),
        };
        Some(advise(reader, warning, rival))
    }

    /// The error of a source for which no reading is taken. `best` is a reading that was passed over.
    fn into_error(mut self, reader: &Reader<'a, '_>, best: Option<usize>) -> Diagnostic {
        if let (false, Some(best)) = (reader.is_guessed(), best) {
            let failure = self.failures.swap_remove(0);
            return advise(reader, failure.error, &self.readings[best].read);
        }
        if !reader.is_guessed() {
            self.failures.truncate(1);
        }
        // Only a language that has the prelude sees that `Not T = F` is an equation.
        let equation = |failure: &Failure| lint::equation(reader.text, &failure.read);
        if let Some(equation) = self.failures.iter().find_map(equation) {
            return equation;
        }
        // The language that got furthest is the likeliest to name the fault. MLC gets far in any source,
        // so it competes only if it has met an abstraction of its own, or there is no other's.
        let source = &reader.text.file.text;
        let has_binder = source.contains(['\\', 'λ']) || source.contains("=>");
        let rank = |&(at, ref failure): &(usize, Failure)| {
            let is_first = at == 0 && !self.first_parses;
            let notes = &failure.read.notes;
            let competes = failure.read.reading.syntax != Syntax::Mlc
                || notes.has_mlc_binder
                || is_first && !has_binder;
            (
                failure.is_final(),
                competes,
                notes.reached,
                !is_first,
                Reverse(at),
            )
        };
        let furthest = self.failures.into_iter().enumerate().max_by_key(rank);
        let (_, failure) = furthest.expect("a candidate that is not taken has failed");
        lint::explain(reader, failure)
    }
}

/// Adds to a message the flags that give the reading `other`, if they do and that has no fault.
fn advise(reader: &Reader, message: Diagnostic, other: &Read) -> Diagnostic {
    let syntax = other.reading.syntax;
    let name = spelling(syntax);
    if reader.layout == Layout::Macros {
        return match reader.is_guessed() {
            true => message,
            false => message.note(format!(
                "the file makes sense as `{name}`, if its name does not end in `.mlc`"
            )),
        };
    }
    let is_sound = |named: Read| {
        evidence::find(&named, reader.text).is_none() && !lint::is_misleading(reader, &named)
    };
    if !reader.read_as(syntax, true).is_ok_and(is_sound) {
        return message;
    }
    let prelude = match lint::missed_in_prelude(reader, other).is_empty() {
        true => "",
        false => " --prelude",
    };
    message.note(format!(
        "to read the source as `{name}`, pass `--syntax {name}{prelude}`"
    ))
}
