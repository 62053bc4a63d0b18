//! The definitions that have been made at the prompt of `--repl`.
//!
//! An **input** is a typed line, or a file of `:load`. One that defines something stays in the front end, as
//! parsed state. Any other is rolled back once its term is done.
//!
//! The macro `it` names the term of the latest input that had one. The front end is a stack, from which that
//! term could not be removed once a definition lay on it. So it is kept as text and parsed before each input,
//! unless a definition needs it to stay.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::api::{Error, Observer, Program, Source};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::choices::Syntax;
use crate::cli::terminal::{Terminal, WarningsOnly};
use crate::syntax::{self, Environment, FrontEnd, FrontEndMark, LAST_TERM};

/// How many bytes of a definition `:list` shows. A round value, about one line of a terminal.
const LISTED_BYTES: usize = 100;

/// How a file of `:save` starts.
pub const SAVED: &str = "# Saved from mlcc's prompt.";

/// Whether a text has more opening parentheses than closing ones, outside its `#` comments.
pub fn is_open(text: &str) -> bool {
    let code = text.lines().filter_map(|line| line.split('#').next());
    let count = |bracket| code.clone().flat_map(|it| it.matches(bracket)).count();
    count('(') > count(')')
}

/// An input that has a term.
pub struct SessionInput {
    source: Source,
    text: String,
    /// Whether it defines something, and so stays in the front end.
    defines: bool,
}

impl SessionInput {
    /// Whether it may refer to a name. The name counts even within a word, which errs towards keeping more.
    fn may_use(&self, name: &str) -> bool {
        self.text.contains(name)
    }
}

/// What a new line is parsed after, and how.
pub struct Session {
    front_end: FrontEnd,
    /// The end of what stays in the front end.
    kept: FrontEndMark,
    /// The input whose term is `it`, unless that is among what stays.
    last: Option<SessionInput>,
    /// The language that `--syntax` names for typed lines.
    syntax: Option<Syntax>,
}

/// Collects the warnings about the last of the files, which is the new line.
#[derive(Default)]
struct NewWarnings(Vec<Diagnostic>);

impl Observer for NewWarnings {
    fn warn(&mut self, warning: &Diagnostic, sources: &Sources) {
        let start = sources.files().last().map_or(0, |file| file.base);
        if warning.position().is_some_and(|position| position >= start) {
            self.0.push(warning.clone());
        }
    }
}

impl Session {
    pub fn new(syntax: Option<Syntax>, has_prelude: bool) -> Self {
        let mut front_end = FrontEnd::new(Some(has_prelude));
        front_end.is_interactive = true;
        front_end.environment.keeps_binders = true;
        if has_prelude {
            front_end.load_prelude();
        }
        Self {
            kept: front_end.mark(),
            front_end,
            last: None,
            syntax,
        }
    }

    /// Parses a line, or the file at `path`, and keeps its definitions. If it has a term, this gives the
    /// program to evaluate, and the input to pass to [`answer`](Self::answer) afterwards. The program shares
    /// the definitions, which are copied if it outlives the line.
    pub fn read(
        &mut self,
        name: &str,
        text: &[u8],
        path: Option<&Path>,
    ) -> Result<Option<(SessionInput, Program)>> {
        let source = self.source(name, text, path);
        self.restore_last_term()?;
        let start = self.front_end.mark();
        // First as definitions alone, and then as a source with a term.
        let definitions = source.clone().definitions();
        let (source, has_term, parsed) = match self.parse(&definitions) {
            Ok(parsed) if !parsed.0.is_net() => (definitions, false, parsed),
            other => {
                drop(other);
                self.front_end.roll_back(start.clone());
                let parsed = self.parse(&source)?;
                (source, true, parsed)
            }
        };
        let (mut program, warnings) = parsed;
        if program.is_net() {
            bail!("the prompt is for λ-terms: run a net with `mlcc --run`");
        }
        (warnings.iter()).for_each(|warning| Terminal.warn(warning, &self.front_end.sources));
        let defined = self.front_end.environment.defined_since(&start.environment);
        let input = SessionInput {
            source,
            text: syntax::decode(text),
            defines: !defined.is_empty(),
        };
        if !input.defines {
            return Ok(has_term.then_some((input, program)));
        }
        // The last term can leave, and be parsed after this input, unless either may use the other's names.
        let is_apart = |last: &SessionInput| {
            !input.may_use(LAST_TERM)
                && (has_term || !defined.iter().any(|(name, _)| last.may_use(name)))
        };
        self.last = self.last.take().filter(is_apart);
        if self.last.is_some() {
            drop(program);
            self.front_end.roll_back(self.kept.clone());
            program = self.parse(&input.source)?.0;
        }
        // The definitions hold even if the term has no result.
        let program = has_term.then_some(program);
        if has_term {
            self.last = None;
        }
        self.kept = self.front_end.mark();
        Ok(program.map(|program| (input, program)))
    }

    /// The source of a line, or of the file at `path`.
    fn source(&self, name: &str, text: &[u8], path: Option<&Path>) -> Source {
        // An extension names the language of a file, except that a `.lam` file is guessed from its content.
        let named = |path| Syntax::by_extension(path).filter(|&syntax| syntax != Syntax::Lambda);
        let syntax = path.map_or(self.syntax, named).into_iter();
        syntax.fold(Source::text(name, text), Source::syntax)
    }

    /// The program that compares two terms. What they define is gone at the next roll-back.
    pub fn comparison(&mut self, name: &str, [left, right]: [&str; 2]) -> Result<Program> {
        self.restore_last_term()?;
        let source = self.source(name, left.as_bytes(), None);
        let source = source.equals(Source::text(name, right));
        let program = Program::read_after(&source, &mut self.front_end, &mut WarningsOnly);
        Ok(program?)
    }

    /// The definitions, and as the last term that of the input which has just been [read](Self::read).
    pub fn environment(&self) -> &Environment {
        &self.front_end.environment
    }

    /// Takes some names out of scope, or none if one is not defined. What has used them keeps its meaning.
    pub fn forget(&mut self, names: &[&str]) -> Result<()> {
        self.restore_last_term()?;
        let environment = &mut self.front_end.environment;
        for name in names {
            let is_defined = environment.in_scope.iter().any(|it| it.0 == *name);
            ensure!(
                is_defined,
                "`{name}` is not one of your definitions: see `:list`"
            );
        }
        names.iter().for_each(|name| environment.forget(name));
        // The last term may use those names, so it stays as it is parsed now.
        (self.kept, self.last) = (self.front_end.mark(), None);
        Ok(())
    }

    /// The text of the definitions for the file at `path`. It is refused unless it reads back from there.
    pub fn saved(&mut self, path: &Path) -> Result<String> {
        self.restore_last_term()?;
        let definitions = syntax::write_definitions(self.environment());
        ensure!(!definitions.is_empty(), "there is no definition to save");
        let advice = if self.has_prelude() {
            ""
        } else {
            " Read it with --no-prelude."
        };
        let text = format!("{SAVED}{advice}\n{definitions}");
        let mut other = Self::new(None, self.has_prelude());
        let source = other.source("", text.as_bytes(), Some(path));
        ensure!(
            other.parse(&source.definitions()).is_ok()
                && syntax::write_definitions(other.environment()) == definitions,
            "the definitions would not read back: the file needs another extension, such as `.mlc`, \
             or a name cannot be written in MLC"
        );
        Ok(text)
    }

    fn has_prelude(&self) -> bool {
        self.front_end.wants_prelude == Some(true)
    }

    /// Whether a text would parse by itself, as definitions or as a term.
    pub fn is_well_formed(&self, text: &str) -> bool {
        let source = self.source("", text.as_bytes(), None);
        self.has_term(text) || Program::parse(&source.definitions()).is_ok()
    }

    /// Whether a text would parse by itself, and has a term.
    pub fn has_term(&self, text: &str) -> bool {
        Program::parse(&self.source("", text.as_bytes(), None)).is_ok()
    }

    /// Makes `it` name the term of `input`. If there is a `result`, which is the term's normal form in MLC,
    /// `it` names that instead, which saves reducing the term again.
    pub fn answer(&mut self, input: SessionInput, result: Option<String>) {
        self.last = match result {
            Some(text) => Some(SessionInput {
                source: Source::text("<result>", text.as_str()).syntax(Syntax::Mlc),
                text,
                defines: false,
            }),
            None if input.defines => None,
            None => {
                if input.may_use(LAST_TERM) && self.restore_last_term().is_ok() {
                    self.kept = self.front_end.mark();
                }
                Some(input)
            }
        };
    }

    /// Rolls the front end back to what stays, and lets `it` name the last term.
    pub fn restore_last_term(&mut self) -> Result<(), Error> {
        self.front_end.roll_back(self.kept.clone());
        if !self.front_end.environment.terms.roots.is_empty() {
            self.front_end.environment.name_last_term(LAST_TERM);
            self.kept = self.front_end.mark();
        }
        // If it no longer parses, as at the limit on size, it is forgotten.
        if let Some(last) = self.last.take() {
            self.parse(&last.source)?;
            self.front_end.environment.name_last_term(LAST_TERM);
            self.last = Some(last);
        }
        Ok(())
    }

    /// Parses a source after all that the front end has, and gives its warnings.
    fn parse(&mut self, source: &Source) -> Result<(Program, Vec<Diagnostic>), Error> {
        let mut warnings = NewWarnings::default();
        let program = Program::read_after(source, &mut self.front_end, &mut warnings)?;
        Ok((program, warnings.0))
    }

    /// The text of `:list`: the line of each definition that is in scope.
    pub fn listing(&self) -> String {
        let in_scope = self.front_end.environment.in_scope.iter();
        let own = in_scope.filter(|(name, _)| name != LAST_TERM);
        let mut lines = Vec::from_iter(own.filter_map(|&(_, index)| self.describe(index)));
        lines.dedup();
        lines.concat()
    }

    /// The line on which the right side of a macro starts, with its file if it has one.
    fn describe(&self, index: u32) -> Option<String> {
        let terms = &self.front_end.environment.terms;
        let place = terms.places[terms.macros[index as usize].body];
        let file = self.front_end.sources.file(place)?;
        // The parser may have read a rewritten text, such as one with `\` for `𝜆`, so a position can lie
        // inside a character of the original.
        let at = file.text.floor_char_boundary((place - file.base) as usize);
        let start = file.text[..at].rfind('\n').map_or(0, |end| end + 1);
        let line = file.text[start..].lines().next()?.trim();
        let end = line.floor_char_boundary(LISTED_BYTES);
        let ellipsis = if end < line.len() || is_open(line) {
            "…"
        } else {
            ""
        };
        let origin = match file.name.starts_with('<') {
            true => String::new(),
            false => format!("  # {}", file.name),
        };
        let line = format!("{}{ellipsis}{origin}", &line[..end]);
        Some(line.replace(char::is_control, " ") + "\n")
    }

    /// Every name that a line can use.
    pub fn names(&self) -> Vec<String> {
        let predefined = self.has_prelude().then(|| syntax::prelude().macros());
        let predefined = predefined.into_iter().flatten().map(|(name, _)| name);
        let in_scope = self.front_end.environment.in_scope.iter();
        let names = predefined.chain(in_scope.map(|(name, _)| name.as_str()));
        names.map(str::to_owned).collect()
    }
}
