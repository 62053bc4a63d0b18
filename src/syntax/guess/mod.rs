//! Settles the language of a file.
//!
//! A language that is guessed gives way to another if only that one makes sense. A language that is
//! named never does. Either way, a message advises a flag only after a reading with it has succeeded.

mod attempt;
mod detect;
mod doubts;
mod foreign;
mod letters;
mod stranger;

pub use attempt::{Read, Reader};
pub use detect::{Sign, by_content};

use super::notation::{Layout, Syntax};
use super::parse::{Reading, textbook_notation};
use super::text::Naming;
use crate::base::diagnostic::Diagnostic;
use crate::base::term::Node;
use attempt::{Failure, TYPED};
use stranger::{Stranger, Strength};

/// A `.mlc` file that has any of these is never refused for being all in textbook notation.
const MLC_ALONE: [&str; 6] = ["#", "//", "/*", "/-", "(*", "{"];

/// A reading, and what suggested its language.
pub type Choice<'a> = (Read<'a>, Sign);

impl<'a> Reader<'a, '_> {
    /// Reads the file, whose language is `first` unless that was only guessed.
    pub fn choose(&self, first: Sign) -> Result<Choice<'a>, Diagnostic> {
        let (read, sign) = match self.first_reading(first.syntax) {
            Err(failure) => self.after_failure(first.syntax, failure)?,
            Ok(read) => match stranger::find(&read, self.text) {
                Some(stranger) => self.despite(stranger, (read, first))?,
                None => (read, first),
            },
        };
        let (mut read, sign) = self.with_letters((read, sign), self.is_guessed());
        self.warn_of_doubts(&mut read);
        if let (true, [free, ..]) = (self.has_io, &read.builder.free[..])
            && self.may_be_packed()
        {
            let warning =
                Diagnostic::warning("the source is read as text, and has a free variable");
            read.warn(warning.at(free.place(), "this is not defined").note(PACKED));
        }
        Ok((read, sign))
    }

    fn is_guessed(&self) -> bool {
        self.text.naming == Naming::Content
    }

    fn may_be_packed(&self) -> bool {
        self.layout == Layout::Whole && foreign::may_be_packed(self.text, self.has_io)
    }

    fn first_reading(&self, syntax: Syntax) -> Result<Read<'a>, Failure> {
        if self.text.naming == Naming::Extension(Syntax::Mlc)
            && self.layout != Layout::Macros
            && !MLC_ALONE
                .iter()
                .any(|mark| self.text.file.text.contains(mark))
            && let Some(Sign {
                place: Some(place), ..
            }) = detect::textbook(self.text)
            && !self
                .read_as(syntax, true)
                .is_ok_and(|read| read.notes.has_mlc_binder)
        {
            let (reached, error) = (place.start, textbook_notation(place));
            return Err(Failure {
                error,
                reached,
                has_many_terms: false,
                has_mlc_binder: false,
                is_final: false,
            });
        }
        self.read_as(syntax, !self.is_guessed())
    }

    /// The first other language that the source shows signs of and makes sense in. Failing that, the
    /// one that got furthest.
    fn rival(&self, first: Syntax) -> Result<Choice<'a>, Option<(Failure, Syntax)>> {
        let mut furthest: Option<(Failure, Syntax)> = None;
        for sign in detect::candidates(self.text) {
            // Bits are numerals in MLC.
            if sign.syntax == first || (sign.syntax, first) == (Syntax::Mlc, Syntax::Blc) {
                continue;
            }
            match self.read_as(sign.syntax, false) {
                // MLC takes almost anything for free variables.
                Ok(read) if sign.syntax == Syntax::Mlc && !self.is_plain_mlc(&read) => {}
                Ok(read) if stranger::find(&read, self.text).is_some() => {}
                Ok(read) => return Ok((read, sign)),
                Err(failure) if sign.syntax == Syntax::Mlc && !failure.has_many_terms => {}
                Err(failure)
                    if furthest
                        .as_ref()
                        .is_some_and(|(it, _)| it.reached >= failure.reached) => {}
                Err(failure) => furthest = Some((failure, sign.syntax)),
            }
        }
        Err(furthest)
    }

    fn is_plain_mlc(&self, read: &Read) -> bool {
        let is_quiet = read.builder.tree.warnings.len() == self.before.tree.warnings.len();
        let uses_mlc = read.notes.has_mlc_binder || !self.is_guessed() && self.uses_macros(read);
        is_quiet && uses_mlc
    }

    fn uses_macros(&self, read: &Read) -> bool {
        read.has(self.text, |node| matches!(node, Node::Macro(_)))
    }

    fn after_failure(&self, first: Syntax, failure: Failure) -> Result<Choice<'a>, Diagnostic> {
        if failure.is_final || first == Syntax::Blc8 {
            return Err(failure.error);
        }
        let is_bits = self
            .text
            .file
            .text
            .trim_start()
            .starts_with(['0', '1', '#']);
        if first == Syntax::Blc
            && !is_bits
            && let Ok(read) = self.read_as(Syntax::Blc8, true)
        {
            return match self.text.naming {
                Naming::PackedExtension => Ok((read, Sign::unplaced(Syntax::Blc8))),
                _ => Err(failure.error.note(PACKED)),
            };
        }
        let stop = (failure.reached.saturating_sub(self.text.file.base + 1)) as usize;
        let source = &self.text.file.text;
        let is_unlike_mlc = source.as_bytes()[stop..].starts_with(b"=>")
            || first == Syntax::Mlc && !failure.has_mlc_binder && source.contains(['\\', 'λ']);
        let (failure, syntax) = match self.rival(first) {
            Ok(choice) if self.is_guessed() => return Ok(choice),
            Ok(choice) => return Err(self.advise(failure.error, choice)),
            Err(Some((other, syntax)))
                if self.is_guessed() && (is_unlike_mlc || other.reached >= failure.reached) =>
            {
                (other, syntax)
            }
            Err(_) => (failure, first),
        };
        Err(match foreign::name(self.text, Diagnostic::error) {
            Some(error) => error,
            None if self.may_be_packed() => failure.error.note(PACKED),
            None => self.advise_options(failure, syntax),
        })
    }

    /// Settles a reading that has a sign of another notation in it.
    fn despite(
        &self,
        stranger: Stranger,
        (mut read, sign): Choice<'a>,
    ) -> Result<Choice<'a>, Diagnostic> {
        let may_yield = self.is_guessed() && !read.notes.has_mlc_binder;
        let is_senseless = may_yield && sign.syntax == Syntax::Mlc;
        let is_strong = stranger.strength == Strength::Strong;
        let say = if is_senseless {
            Diagnostic::error
        } else {
            Diagnostic::warning
        };
        let warning = match (foreign::name(self.text, say), self.rival(sign.syntax)) {
            (Some(error), _) if is_senseless => return Err(error),
            (Some(warning), _) => Some(warning),
            (None, Ok(other)) => {
                let binds = other.0.has(self.text, |node| matches!(node, Node::Var(_)));
                let is_as_good = stranger.strength == Strength::Fair && !self.uses_macros(&read);
                let abstracts = other
                    .0
                    .has(self.text, |node| matches!(node, Node::Lambda(_)));
                if may_yield && (is_strong && abstracts || binds || is_as_good) {
                    return Ok(other);
                }
                Some(self.advise(stranger.warning, other))
            }
            (None, Err(_)) if stranger.strength == Strength::Faint => None,
            (None, Err(Some((failure, syntax))))
                if is_senseless && (is_strong || failure.has_many_terms) =>
            {
                return Err(self.advise_options(failure, syntax));
            }
            (None, Err(_)) => Some(stranger.warning),
        };
        warning.into_iter().for_each(|warning| read.warn(warning));
        Ok((read, sign))
    }

    /// Adds to a message the flags that give another reading.
    fn advise(&self, message: Diagnostic, other: Choice<'a>) -> Diagnostic {
        let (other, _) = self.with_letters(other, true);
        let syntax = other.reading.syntax;
        let name = syntax.name();
        if self.layout == Layout::Macros {
            return message.note(format!(
                "the file makes sense as `{name}`, if its name does not end in `.mlc`"
            ));
        }
        if !self
            .read_as(syntax, true)
            .is_ok_and(|named| stranger::find(&named, self.text).is_none())
        {
            return message;
        }
        let prelude = if self.missed_in_prelude(&other).is_empty() {
            ""
        } else {
            " --prelude"
        };
        message.note(format!(
            "to read the source as `{name}`, pass `--syntax {name}{prelude}`"
        ))
    }

    /// Takes `compact` if it `may_yield` and only that makes sense, and warns where both do.
    fn with_letters(&self, (mut read, sign): Choice<'a>, may_yield: bool) -> Choice<'a> {
        let is_open = !read.builder.free.is_empty();
        let closed = self.text.file.text.len() > TYPED;
        let (word, compact) = match read.reading.syntax {
            Syntax::Mlc => match letters::doubt_in_mlc(&read) {
                Some(word) => (Some(word), self.read_as(Syntax::Compact, true).ok()),
                None => (None, None),
            },
            Syntax::Lambda | Syntax::Latex if (is_open || !closed) && letters::has_runs(&read) => {
                match self.read(Reading {
                    syntax: Syntax::Compact,
                    closed,
                    ..read.reading
                }) {
                    Ok(compact) if may_yield && letters::is_compact(&read, &compact) => {
                        let place = compact.notes.runs.first().map(|run| run.word.place());
                        return (
                            compact,
                            Sign {
                                syntax: Syntax::Compact,
                                place,
                            },
                        );
                    }
                    Ok(compact) => {
                        let closes = is_open && compact.builder.free.is_empty();
                        let first = compact
                            .notes
                            .runs
                            .first()
                            .filter(|_| closes)
                            .map(|run| run.word);
                        (
                            letters::doubt(&read, &compact, self.text).or(first),
                            Some(compact),
                        )
                    }
                    Err(_) => (None, None),
                }
            }
            _ => (None, None),
        };
        if let Some(word) = word {
            let warning = letters::warning(word);
            read.warn(match compact {
                Some(compact) if self.layout != Layout::Macros => {
                    self.advise(warning, (compact, Sign::unplaced(Syntax::Compact)))
                }
                _ => warning,
            });
        }
        (read, sign)
    }
}

const PACKED: &str =
    "the bytes are a program in packed binary lambda calculus: for that, pass `--syntax blc8`";
