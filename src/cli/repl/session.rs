//! What has been said at the prompt. Each line is read after the earlier ones that still matter.

use std::path::Path;
use std::sync::LazyLock;

use anyhow::{Context, Result, bail};

use crate::api::{Observer, Program, Source};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::choices::Syntax;
use crate::cli::terminal::Terminal;
use crate::syntax::{self, LAST_TERM};

/// A listing shows this many characters of a definition.
const WIDTH: usize = 100;

/// A line or a file that has been read.
pub struct Entry {
    source: Source,
    /// Whether it defines anything, or something that is kept may use its term.
    is_needed: bool,
    uses_last_term: bool,
}

pub struct Session {
    entries: Vec<Entry>,
    syntax: Option<Syntax>,
    has_prelude: bool,
    /// The names that are defined, each with the line that defines it.
    defined: Vec<(String, String)>,
}

/// Keeps the warnings about the last of the sources. The others' have been shown.
#[derive(Default)]
struct News(Vec<Diagnostic>);

impl Observer for News {
    fn stage(&mut self, _: &'static str) {}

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
            entries: Vec::new(),
            syntax,
            has_prelude,
            defined: Vec::new(),
        }
    }

    /// Takes a line's definitions. If it has a term, it gives that, to be [answered](Self::answer).
    pub fn read(
        &mut self,
        name: &str,
        text: &[u8],
        path: Option<&Path>,
    ) -> Result<Option<(Entry, Program)>> {
        let named = |path| Syntax::by_extension(path).filter(|&syntax| syntax != Syntax::Lambda);
        let mut source = Source::text(name, text);
        if let Some(syntax) = path.map_or(self.syntax, named) {
            source = source.syntax(syntax);
        }
        let mut entry = Entry {
            source: source.clone().definitions(),
            is_needed: true,
            uses_last_term: text
                .windows(LAST_TERM.len())
                .any(|word| word == LAST_TERM.as_bytes()),
        };
        if self.parse(&entry.source).is_ok() {
            self.keep(entry);
            return Ok(None);
        }
        let program = self.parse(&source).or_else(|error| {
            match Program::read(&source, &mut News::default()) {
                Ok(alone) if alone.definitions().is_none() => {
                    bail!("the prompt is for λ-terms: run a net with `mlcc --run`")
                }
                _ => Err(error),
            }
        })?;
        entry.is_needed = program.source_defines();
        entry.source = source;
        // Its definitions hold even if its term has no result.
        if entry.is_needed {
            let source = entry.source.clone();
            self.keep(Entry { source, ..entry });
        }
        Ok(Some((entry, program)))
    }

    /// Names the last term. If its `result` is at hand in MLC, that saves reducing it again.
    pub fn answer(&mut self, entry: Entry, result: Option<String>) {
        self.keep(match result {
            Some(text) => Entry {
                source: Source::text("<result>", text).syntax(Syntax::Mlc),
                is_needed: false,
                uses_last_term: false,
            },
            // It is kept already, and its definitions must not be made twice.
            None if entry.is_needed => return,
            None => entry,
        });
    }

    fn keep(&mut self, entry: Entry) {
        if entry.uses_last_term {
            self.entries.iter_mut().for_each(|it| it.is_needed = true);
        }
        if !entry.is_needed {
            self.entries.retain(|it| it.is_needed);
        }
        self.entries.push(entry);
    }

    fn parse(&mut self, source: &Source) -> Result<Program> {
        let source = match self.has_prelude {
            true => source.clone().with_prelude(),
            false => source.clone().without_prelude(),
        };
        let source =
            (self.entries.iter()).fold(source, |source, earlier| source.after(&earlier.source));
        let mut news = News::default();
        let program = Program::read(&source, &mut news)?;
        let definitions = program.definitions().context("it is a net")?;
        let describe = |(name, file, line): (&str, &str, &str)| {
            let (line, end) = (line.trim(), line.trim().floor_char_boundary(WIDTH));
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
        (news.0.iter()).for_each(|warning| Terminal.warn(warning, program.sources()));
        Ok(program)
    }

    /// The line of each definition that holds.
    pub fn listing(&self) -> String {
        let own = self.defined.iter().filter(|(name, _)| name != LAST_TERM);
        let mut lines = Vec::from_iter(own.map(|(_, line)| format!("{line}\n")));
        lines.dedup();
        lines.concat()
    }

    /// Every name that a line can use.
    pub fn names(&self) -> Vec<String> {
        static PRELUDE: LazyLock<Vec<(String, u32)>> = LazyLock::new(|| syntax::prelude().1);
        let given = self.has_prelude.then(|| PRELUDE.iter());
        let given = given.into_iter().flatten().map(|(name, _)| name.clone());
        given
            .chain(self.defined.iter().map(|(name, _)| name.clone()))
            .collect()
    }
}
