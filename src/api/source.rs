//! Reads the sources, and parses them in their language.

use std::borrow::Cow;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::error::{Error, ErrorKind};
use super::observer::Observer;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{File, Sources};
use crate::base::term::Terms;
use crate::net;
use crate::syntax::{self, Layout, Syntax, Tree};

/// The most bytes in the source and the files of macros together.
pub const MAX_BYTES: u64 = 128 << 20;

/// A file or a text to [parse](crate::Program::parse), and how to read it.
///
/// ```
/// use mlcc::{Program, Source, Syntax};
///
/// let pairs = Source::text("pairs", "Swap = p: p (a, b: Cons b a);");
/// Program::parse(&Source::text("main", "Swap (Cons 1 2)").macros(pairs))?;
/// Program::parse(&Source::text("identity", r"\1").syntax(Syntax::Debruijn))?;
/// # Ok::<(), mlcc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Source {
    origin: Origin,
    syntax: Option<Syntax>,
    layout: Layout,
    macros: Vec<Origin>,
    prelude: bool,
}

#[derive(Clone, Debug)]
enum Origin {
    Text(String, Vec<u8>),
    File(PathBuf),
    StandardInput,
}

/// What a source holds.
pub enum Content {
    Terms {
        terms: Terms,
        syntax: Syntax,
        /// The bytes that follow a binary program.
        data: Vec<u8>,
    },
    Net(net::System),
}

impl Source {
    fn new(origin: Origin) -> Self {
        Self {
            origin,
            syntax: None,
            layout: Layout::Whole,
            macros: Vec::new(),
            prelude: true,
        }
    }

    /// A source in memory, with the name that messages give it. Its content shows its language.
    pub fn text(name: impl Into<String>, contents: impl Into<Vec<u8>>) -> Self {
        Self::new(Origin::Text(name.into(), contents.into()))
    }

    /// A file, which is read when it is parsed. Its extension, or else its content, shows its language.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::new(Origin::File(path.into()))
    }

    pub(crate) fn standard_input() -> Self {
        Self::new(Origin::StandardInput)
    }

    /// `--syntax`: names the language.
    #[must_use]
    pub fn syntax(self, syntax: Syntax) -> Self {
        let syntax = Some(syntax);
        Self { syntax, ..self }
    }

    /// `--lines`: each line that is not blank or a comment is a term of its own.
    #[must_use]
    pub fn lines(self) -> Self {
        let layout = Layout::Lines;
        Self { layout, ..self }
    }

    /// `--macros`: reads the MLC macros of another source, after any that it has been given itself.
    #[must_use]
    pub fn macros(mut self, other: Source) -> Self {
        self.macros.extend(other.macros);
        self.macros.push(other.origin);
        self
    }

    /// `--no-prelude`: predefines no macros and no numerals.
    #[must_use]
    pub fn without_prelude(self) -> Self {
        let prelude = false;
        Self { prelude, ..self }
    }

    pub(super) fn read(
        &self,
        observer: &mut dyn Observer,
    ) -> Result<(Arc<Sources>, Content), Error> {
        let mut room = MAX_BYTES;
        let (name, raw) = self.origin.read(&mut room)?;
        // Until here, the user may have been typing.
        observer.stage("parsing");
        let mut source = File {
            name,
            text: String::new(),
            base: 0,
        };
        let by_extension = match &self.origin {
            Origin::File(path) => syntax::by_extension(path),
            _ => None,
        };
        let named = self.syntax.or(by_extension);
        if named != Some(Syntax::Blc8) {
            source.text = syntax::decode(&raw);
        }
        let syntax = named.unwrap_or_else(|| syntax::by_content(&source, &raw));
        Error::refuse(&[
            (
                !self.macros.is_empty() && syntax != Syntax::Mlc,
                "--macros is for MLC, and the source is in another language",
            ),
            (
                self.layout == Layout::Lines && matches!(syntax, Syntax::Blc8 | Syntax::Inet),
                "--lines is not for `blc8` or `inet`",
            ),
        ])?;
        if syntax == Syntax::Blc8 {
            source.text.clear();
        }

        let mut sources = Sources::default();
        if syntax == Syntax::Mlc && self.prelude {
            let (name, text) = syntax::PRELUDE;
            sources.add(name.to_owned(), text.to_owned());
        }
        for origin in &self.macros {
            let (name, bytes) = origin.read(&mut room)?;
            sources.add(name, syntax::decode(&bytes));
        }
        sources.add(source.name, source.text);
        let (sources, mut tree) = (Arc::new(sources), Tree::default());
        let is_mlc_file = self.syntax.is_none() && by_extension == Some(Syntax::Mlc);
        let content = self.parse(&sources, &raw, syntax, is_mlc_file, &mut tree);
        (tree.warnings.iter()).for_each(|warning| observer.warn(warning, &sources));
        match content {
            Ok(content) => Ok((sources, content)),
            Err(diagnostic) => Err(Error::in_source(diagnostic, &sources)),
        }
    }

    fn parse(
        &self,
        sources: &Sources,
        raw: &[u8],
        syntax: Syntax,
        is_mlc_file: bool,
        tree: &mut Tree,
    ) -> Result<Content, Diagnostic> {
        let (file, macros) = sources.files().split_last().expect("there is a source");
        if syntax == Syntax::Inet {
            return Ok(Content::Net(net::parse(&file.text, file.base)?));
        }
        if is_mlc_file {
            syntax::refuse_textbook(file)?;
        }
        let text = syntax::Text {
            file,
            raw,
            syntax,
            layout: self.layout,
            macros,
            numerals: self.prelude,
        };
        let data = syntax::parse(tree, &text)?;
        Ok(Content::Terms {
            terms: std::mem::take(&mut tree.terms),
            syntax,
            data,
        })
    }
}

impl Origin {
    /// The name and the contents, which take some of the `room`.
    fn read(&self, room: &mut u64) -> Result<(String, Cow<'_, [u8]>), Error> {
        let (name, bytes) = match self {
            Origin::Text(name, bytes) => (name.clone(), Ok(Some(Cow::from(bytes)))),
            Origin::File(path) => (path.display().to_string(), read_file(path, *room)),
            Origin::StandardInput => ("<stdin>".to_owned(), read_all(io::stdin(), 0, *room)),
        };
        let (kind, cause) = match bytes {
            Ok(Some(bytes)) if bytes.len() as u64 <= *room => {
                *room -= bytes.len() as u64;
                return Ok((name, bytes));
            }
            Ok(_) => (
                ErrorKind::Source,
                format!(
                    "the sources are larger than the limit of {} MiB",
                    MAX_BYTES >> 20
                ),
            ),
            Err(error) => (ErrorKind::System, error.to_string()),
        };
        Err(Error::new(kind, format!("cannot read {name}: {cause}")))
    }
}

/// None if it is longer than `room`.
fn read_file(path: &Path, room: u64) -> io::Result<Option<Cow<'static, [u8]>>> {
    let file = fs::File::open(path)?;
    match file.metadata()?.len() {
        length if length > room => Ok(None),
        length => read_all(file, length, room),
    }
}

/// Reads one byte more than there is `room` for, if there is one.
fn read_all(
    from: impl Read,
    known_length: u64,
    room: u64,
) -> io::Result<Option<Cow<'static, [u8]>>> {
    let mut bytes = Vec::with_capacity(known_length as usize);
    from.take(room + 1).read_to_end(&mut bytes)?;
    Ok(Some(bytes.into()))
}
