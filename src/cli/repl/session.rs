//! The definitions that have been made at the prompt of `--repl`.
//!
//! No parser state is kept between lines. The session keeps the text of each earlier line that still matters,
//! and parses those again before each new line, as if they were files of macros.
//!
//! An **input** is a typed line, or a file of `:load`. The macro `it` names the term of the latest input that
//! had one.

use std::path::Path;
use std::sync::LazyLock;

use anyhow::{Context, Result, bail};

use crate::api::{Observer, Program, Source};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::choices::Syntax;
use crate::cli::terminal::Terminal;
use crate::syntax::{self, LAST_TERM};

/// How many bytes of a definition `:list` shows. A round value, about one line of a terminal.
const LISTED_BYTES: usize = 100;

/// A line, or a file of `:load`, that has parsed.
pub struct SessionInput {
    source: Source,
    /// Whether it must be kept: it defines something, or a later input may refer to its term as `it`. An
    /// input that is not needed is kept only while it has the latest term.
    is_needed: bool,
    /// Whether it may refer to `it`. Any `it` in the text counts, even within a word, which errs towards
    /// keeping more.
    uses_last_term: bool,
}

/// What a new line is parsed after, and how.
pub struct Session {
    inputs: Vec<SessionInput>,
    /// The language that `--syntax` names for typed lines.
    syntax: Option<Syntax>,
    has_prelude: bool,
    /// Each name that is defined, with the line that `:list` shows for it.
    defined: Vec<(String, String)>,
}

/// Collects the warnings about the last of the files, which is the new line. The earlier lines' warnings have
/// been shown already.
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
        Self {
            inputs: Vec::new(),
            syntax,
            has_prelude,
            defined: Vec::new(),
        }
    }

    /// Parses a line, or the file at `path`, and keeps its definitions. If it has a term, this gives the
    /// program to evaluate, and the input to pass to [`answer`](Self::answer) afterwards.
    pub fn read(
        &mut self,
        name: &str,
        text: &[u8],
        path: Option<&Path>,
    ) -> Result<Option<(SessionInput, Program)>> {
        // An extension names the language of a file, except that a `.lam` file is guessed from its content.
        let named = |path| Syntax::by_extension(path).filter(|&syntax| syntax != Syntax::Lambda);
        let mut source = Source::text(name, text);
        if let Some(syntax) = path.map_or(self.syntax, named) {
            source = source.syntax(syntax);
        }
        let mut input = SessionInput {
            source: source.clone().definitions(),
            is_needed: true,
            uses_last_term: text
                .windows(LAST_TERM.len())
                .any(|word| word == LAST_TERM.as_bytes()),
        };
        // First as definitions alone, and then as a source with a term.
        if self.parse(&input.source).is_ok() {
            self.keep(input);
            return Ok(None);
        }
        let program = self.parse(&source).or_else(|error| {
            match Program::read(&source, &mut NewWarnings::default()) {
                Ok(alone) if alone.definitions().is_none() => {
                    bail!("the prompt is for λ-terms: run a net with `mlcc --run`")
                }
                _ => Err(error),
            }
        })?;
        input.is_needed = program.source_defines();
        input.source = source;
        // Its definitions hold even if its term has no result.
        if input.is_needed {
            let source = input.source.clone();
            self.keep(SessionInput { source, ..input });
        }
        Ok(Some((input, program)))
    }

    /// Makes `it` name the term of `input`. If there is a `result`, which is the term's normal form in MLC,
    /// `it` names that instead, which saves reducing the term again.
    pub fn answer(&mut self, input: SessionInput, result: Option<String>) {
        self.keep(match result {
            Some(text) => SessionInput {
                source: Source::text("<result>", text).syntax(Syntax::Mlc),
                is_needed: false,
                uses_last_term: false,
            },
            // The input is kept already, and its definitions must not be made twice.
            None if input.is_needed => return,
            None => input,
        });
    }

    /// Adds an input, and drops the earlier ones that it makes unnecessary.
    fn keep(&mut self, input: SessionInput) {
        if input.uses_last_term {
            self.inputs.iter_mut().for_each(|it| it.is_needed = true);
        }
        if !input.is_needed {
            self.inputs.retain(|it| it.is_needed);
        }
        self.inputs.push(input);
    }

    /// Parses a source after all the inputs that are kept, shows its warnings, and updates `defined`.
    fn parse(&mut self, source: &Source) -> Result<Program> {
        let source = match self.has_prelude {
            true => source.clone().with_prelude(),
            false => source.clone().without_prelude(),
        };
        let source =
            (self.inputs.iter()).fold(source, |source, earlier| source.after(&earlier.source));
        let mut warnings = NewWarnings::default();
        let program = Program::read(&source, &mut warnings)?;
        let definitions = program.definitions().context("it is a net")?;
        let describe = |(name, file, line): (&str, &str, &str)| {
            let (line, end) = (line.trim(), line.trim().floor_char_boundary(LISTED_BYTES));
            let place = if file.starts_with('<') {
                String::new()
            } else {
                format!("  # {file}")
            };
            let line = format!(
                "{}{}{place}",
                &line[..end],
                if end < line.len() { "…" } else { "" }
            );
            (name.to_owned(), line.replace(char::is_control, " "))
        };
        self.defined = definitions.into_iter().map(describe).collect();
        (warnings.0.iter()).for_each(|warning| Terminal.warn(warning, program.sources()));
        Ok(program)
    }

    /// The text of `:list`: the line of each definition that is in scope.
    pub fn listing(&self) -> String {
        let own = self.defined.iter().filter(|(name, _)| name != LAST_TERM);
        let mut lines = Vec::from_iter(own.map(|(_, line)| format!("{line}\n")));
        lines.dedup();
        lines.concat()
    }

    /// Every name that a line can use.
    pub fn names(&self) -> Vec<String> {
        static PRELUDE: LazyLock<Vec<(String, u32)>> = LazyLock::new(|| syntax::prelude().1);
        let predefined = self.has_prelude.then(|| PRELUDE.iter());
        let predefined = predefined
            .into_iter()
            .flatten()
            .map(|(name, _)| name.clone());
        predefined
            .chain(self.defined.iter().map(|(name, _)| name.clone()))
            .collect()
    }
}
