//! [`Source`], the first stage of the pipeline: reads the files, and gives them to the parser of their
//! language, which is in `syntax`, `net` or `inpla`.

use std::borrow::Cow;
use std::fs;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::error::{Error, ErrorKind};
use super::observer::Observer;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::base::term::Terms;
use crate::choices::{Syntax, spelling};
use crate::contract::format::Format;
use crate::syntax::{self, ChosenLanguage, FrontEnd, LanguageHint, Layout, Text, Vocabulary};
use crate::{inpla, net};

/// The most bytes in all the files together. A round value, which keeps every position, a byte offset among
/// all the files, within 32 bits even after decoding has tripled the length. docs/command-line.md states it.
pub const MAX_BYTES: u64 = 128 << 20;

/// The most files that a program in Inpla's language reads with `use`. It only has to be large enough: its
/// purpose is to stop a file that uses itself.
const MAX_USES: usize = 1000;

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
    origin: SourceOrigin,
    syntax: Option<Syntax>,
    layout: Layout,
    /// The files of `--macros`, which are read first.
    macros: Vec<SourceOrigin>,
    /// The term of `--equals`.
    other: Option<SourceOrigin>,
    /// `Some(true)` for `--prelude`, and `Some(false)` for `--no-prelude`.
    prelude: Option<bool>,
    /// Whether the term is to be a program with input and output.
    has_io: bool,
}

/// Where the bytes of a source come from.
#[derive(Clone, Debug)]
enum SourceOrigin {
    /// A name for messages, and the contents.
    Text(String, Vec<u8>),
    File(PathBuf),
    StandardInput,
}

/// A source that is ready to be read a little at a time.
pub(super) enum OpenSource<'a> {
    Bytes(&'a [u8]),
    File(fs::File),
}

/// What a source holds, once it is parsed.
pub enum Content {
    Terms {
        terms: Arc<Terms>,
        syntax: Syntax,
        /// How results are printed.
        format: Format,
        /// The bytes that follow a term in binary lambda calculus, which `--io` takes as input.
        data: Vec<u8>,
        vocabulary: Vocabulary,
        /// Whether it has two terms, which are to be compared.
        compares: bool,
    },
    /// An interaction system, and the files that it has read with Inpla's `use`.
    Net(net::System, Vec<PathBuf>),
}

impl Source {
    fn new(origin: SourceOrigin) -> Self {
        Self {
            origin,
            syntax: None,
            layout: Layout::Whole,
            macros: Vec::new(),
            other: None,
            prelude: None,
            has_io: false,
        }
    }

    /// A source in memory, with the name that messages give it. Its content shows its language.
    pub fn text(name: impl Into<String>, contents: impl Into<Vec<u8>>) -> Self {
        Self::new(SourceOrigin::Text(name.into(), contents.into()))
    }

    /// A file, which is read when it is parsed. Its extension, or else its content, shows its language.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::new(SourceOrigin::File(path.into()))
    }

    pub(crate) fn standard_input() -> Self {
        Self::new(SourceOrigin::StandardInput)
    }

    /// `--syntax`: names the language.
    #[must_use]
    pub fn syntax(self, syntax: Syntax) -> Self {
        let syntax = Some(syntax);
        Self { syntax, ..self }
    }

    /// `--lines`: each line that is not blank, a comment or a definition is a term of its own.
    #[must_use]
    pub fn lines(self) -> Self {
        let layout = Layout::Lines;
        Self { layout, ..self }
    }

    /// `--macros`: reads the definitions of `other`, in any language, before this source. Any macros that
    /// `other` has been given are read before `other`.
    #[must_use]
    pub fn macros(mut self, other: Source) -> Self {
        self.macros.extend(other.macros);
        self.macros.push(other.origin);
        self
    }

    /// The name that messages give it.
    pub(super) fn name(&self) -> String {
        self.origin.name()
    }

    /// Its contents as they are now.
    pub(crate) fn bytes(&self) -> Result<Vec<u8>, Error> {
        let mut room = MAX_BYTES;
        Ok(self.origin.read(&mut room)?.1.into_owned())
    }

    /// Says that the source may have only definitions, and no term.
    pub(crate) fn definitions(self) -> Self {
        let layout = Layout::Macros;
        Self { layout, ..self }
    }

    /// `--equals`: the executable compares the term with that of another source.
    pub(crate) fn equals(self, other: Source) -> Self {
        let other = Some(other.origin);
        Self { other, ..self }
    }

    /// `--no-prelude`: predefines no macros and no numerals.
    #[must_use]
    pub fn without_prelude(self) -> Self {
        let prelude = Some(false);
        Self { prelude, ..self }
    }

    /// `--prelude`: predefines MLC's macros and numerals for any notation.
    #[must_use]
    pub fn with_prelude(self) -> Self {
        let prelude = Some(true);
        Self { prelude, ..self }
    }

    /// Says that the term is for `--io`, so that messages give advice that suits that.
    pub(crate) fn for_io(self, has_io: bool) -> Self {
        Self { has_io, ..self }
    }

    /// A front end that has read nothing yet, with the options of this source.
    pub(crate) fn front_end(&self) -> FrontEnd {
        FrontEnd {
            has_io: self.has_io,
            ..FrontEnd::new(self.prelude)
        }
    }

    /// What names the language of the source itself.
    pub(super) fn hint(&self) -> LanguageHint {
        self.syntax.map_or(self.origin.hint(), LanguageHint::Flag)
    }

    /// Reads and parses all the files, after those that `front_end` has. Gives what they hold, and the
    /// source's language with the reason for it.
    pub(super) fn read(
        &self,
        front_end: &mut FrontEnd,
        observer: &mut dyn Observer,
    ) -> Result<(Content, String), Error> {
        let mut room = MAX_BYTES.saturating_sub(front_end.bytes());
        let (name, raw) = self.origin.read(&mut room)?;
        // The stage starts only now, as the user may have been typing the source on standard input.
        observer.stage("parsing");
        // The files go in this order: the macros, the source, and the term of `--equals`.
        let (macros, hint) = (self.add_macros(front_end, &mut room)?, self.hint());
        let own = front_end.add(
            name,
            match hint {
                // Packed bits, which are binary lambda calculus at eight bits to a byte, have no text that a
                // message could show.
                LanguageHint::Flag(Syntax::Blc8) | LanguageHint::Extension(Syntax::Blc8) => {
                    String::new()
                }
                _ => syntax::decode(&raw),
            },
        );
        let other = (self.other.as_ref().map(|origin| origin.read(&mut room))).transpose()?;
        let other = other.map(|(name, raw)| (front_end.add(name, syntax::decode(&raw)), raw));
        let sources = Arc::clone(&front_end.sources);
        let file = &sources.files()[own];
        let text = Text::new(file, &raw, hint, self.layout);
        let first = syntax::first_guess(&text);
        self.check_language(first.syntax())?;
        let mut warnings = Vec::new();
        let outcome = match first.syntax() {
            Syntax::Inet => {
                net::parse(&file.text, file.base).map(|net| (Content::Net(net, Vec::new()), first))
            }
            Syntax::Inpla => {
                let sources = Arc::make_mut(&mut front_end.sources);
                self.origin.read_used(sources, &mut room).and_then(|used| {
                    let net = inpla::parse(&sources.files()[own..], &mut warnings)?;
                    Ok((Content::Net(net, used), first))
                })
            }
            _ => parse_macros(front_end, &macros, &mut warnings).and_then(|()| {
                let other = other.as_ref().map(|(index, raw)| (*index, &raw[..]));
                self.parse_terms(front_end, (&text, first), other, &mut warnings)
            }),
        };
        let sources = &front_end.sources;
        (warnings.iter()).for_each(|warning| observer.warn(warning, sources));
        let (content, language) = outcome.map_err(|error| Error::in_source(error, sources))?;
        let language = format!("{}, as {}", spelling(language.syntax()), language.reason);
        Ok((content, language))
    }

    /// Opens the source itself.
    pub(super) fn open(&self) -> io::Result<OpenSource<'_>> {
        Ok(match &self.origin {
            SourceOrigin::Text(_, bytes) => OpenSource::Bytes(bytes),
            SourceOrigin::File(path) => OpenSource::File(fs::File::open(path)?),
            SourceOrigin::StandardInput => {
                OpenSource::File(io::stdin().as_fd().try_clone_to_owned()?.into())
            }
        })
    }

    /// A front end that has read only the files of macros.
    pub(super) fn read_macros(&self, observer: &mut dyn Observer) -> Result<FrontEnd, Error> {
        let (mut front_end, mut room, mut warnings) = (self.front_end(), MAX_BYTES, Vec::new());
        let files = self.add_macros(&mut front_end, &mut room)?;
        let outcome = parse_macros(&mut front_end, &files, &mut warnings);
        (warnings.iter()).for_each(|warning| observer.warn(warning, &front_end.sources));
        outcome.map_err(|error| Error::in_source(error, &front_end.sources))?;
        Ok(front_end)
    }

    /// Refuses the options that do not go with a source in `syntax`.
    pub(super) fn check_language(&self, syntax: Syntax) -> Result<(), Error> {
        let is_net = matches!(syntax, Syntax::Inet | Syntax::Inpla);
        Error::refuse(&[
            (
                self.other.is_some() && is_net,
                "--equals is for λ-terms, and the source is a net",
            ),
            (
                !self.macros.is_empty() && is_net,
                "--macros is for λ-terms, and the source is a net",
            ),
            (
                self.layout == Layout::Lines && (is_net || syntax == Syntax::Blc8),
                "--lines is not for `blc8`, `inet` or `inpla`",
            ),
        ])
    }

    /// Adds the texts of the files of macros. Gives the index of each among the sources, and what names its
    /// language.
    fn add_macros(
        &self,
        front_end: &mut FrontEnd,
        room: &mut u64,
    ) -> Result<Vec<(usize, LanguageHint)>, Error> {
        let add = |origin: &SourceOrigin| {
            let (name, bytes) = origin.read(room)?;
            // Of the extensions, only `.mlc` names the language of a file of macros. A file of MLC may have
            // any other extension, so for any other the content decides.
            let hint = match origin.hint() {
                hint @ LanguageHint::Extension(Syntax::Mlc) => hint,
                _ => LanguageHint::Content,
            };
            Ok((front_end.add(name, syntax::decode(&bytes)), hint))
        };
        self.macros.iter().map(add).collect()
    }

    /// Parses a source of λ-terms, and then the `other` term of `--equals`, which is given by its index among
    /// the sources and its bytes.
    fn parse_terms(
        &self,
        front_end: &mut FrontEnd,
        (text, first): (&Text, ChosenLanguage),
        other: Option<(usize, &[u8])>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(Content, ChosenLanguage), Diagnostic> {
        let parsed = front_end.read(text, first, warnings)?;
        let (syntax, vocabulary) = (parsed.language.syntax(), front_end.vocabulary());
        if let Some((index, raw)) = other {
            self.parse_other(front_end, index, raw, warnings)?;
        }
        let content = Content::Terms {
            terms: Arc::clone(&front_end.environment.terms),
            syntax,
            format: front_end.format(syntax),
            data: parsed.data,
            vocabulary,
            compares: other.is_some(),
        };
        Ok((content, parsed.language))
    }

    /// Parses the term of `--equals`: in the language of `--syntax`, and if that fails in the one that its
    /// content shows. It does not switch between the two de Bruijn notations: an index that is out of range is
    /// likelier a mistake, and counting from another base would change the whole term.
    fn parse_other(
        &self,
        front_end: &mut FrontEnd,
        index: usize,
        raw: &[u8],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let sources = Arc::clone(&front_end.sources);
        let text = |hint| Text::new(&sources.files()[index], raw, hint, Layout::Whole);
        let mut read = |text: &Text| front_end.read(text, syntax::first_guess(text), warnings);
        let guessed = text(LanguageHint::Content);
        // An argument cannot hold packed bits.
        let Some(named) = self.syntax.filter(|&syntax| syntax != Syntax::Blc8) else {
            return read(&guessed).map(drop);
        };
        let Err(error) = read(&text(LanguageHint::Flag(named))) else {
            return Ok(());
        };
        let has_indices = |syntax| matches!(syntax, Syntax::Debruijn | Syntax::Debruijn0);
        if has_indices(named) && has_indices(syntax::first_guess(&guessed).syntax())
            || read(&guessed).is_err()
        {
            return Err(error);
        }
        warnings.push(Diagnostic::warning(format!(
            "the term of --equals is not well formed in `{}`, so its language is guessed",
            spelling(named)
        )));
        Ok(())
    }
}

/// Parses the files that [`Source::add_macros`] has added.
fn parse_macros(
    front_end: &mut FrontEnd,
    files: &[(usize, LanguageHint)],
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let sources = Arc::clone(&front_end.sources);
    files.iter().try_for_each(|&(index, hint)| {
        let text = Text::new(&sources.files()[index], &[], hint, Layout::Macros);
        (front_end.read(&text, syntax::first_guess(&text), warnings)).map(drop)
    })
}

impl SourceOrigin {
    fn name(&self) -> String {
        match self {
            SourceOrigin::Text(name, _) => name.clone(),
            SourceOrigin::File(path) => path.display().to_string(),
            SourceOrigin::StandardInput => "<stdin>".to_owned(),
        }
    }

    /// What the name of the file says about its language.
    fn hint(&self) -> LanguageHint {
        match self {
            SourceOrigin::File(path) if path.extension().is_some_and(|it| it == "Blc") => {
                LanguageHint::PackedExtension
            }
            SourceOrigin::File(path) => {
                Syntax::by_extension(path).map_or(LanguageHint::Content, LanguageHint::Extension)
            }
            _ => LanguageHint::Content,
        }
    }

    /// Adds to `sources` the files that this one reads with Inpla's `use`, depth first, and gives their
    /// paths. This file must be the last of `sources`.
    fn read_used(&self, sources: &mut Sources, room: &mut u64) -> Result<Vec<PathBuf>, Diagnostic> {
        // The `use`s of the last of `sources`, whose path is `user`, from last to first. Each is the path
        // relative to the folder of `user`, the path as written, and the `use`'s place in the source.
        let uses = |sources: &Sources, user: &Path| {
            let all = sources.files().last().map_or(Vec::new(), inpla::uses);
            let folder = user.parent().unwrap_or(user).to_owned();
            (all.into_iter().rev()).map(move |(path, place)| (folder.join(&path), path, place))
        };
        let own = if let SourceOrigin::File(path) = self {
            path
        } else {
            Path::new("")
        };
        let (mut worklist, mut used) = (Vec::from_iter(uses(sources, own)), Vec::new());
        while let Some((beside, path, place)) = worklist.pop() {
            if used.len() == MAX_USES {
                let error = Diagnostic::error(format!("a program has at most {MAX_USES} of `use`"));
                return Err(error.at(place, "one more").note("does a file use itself?"));
            }
            // Inpla looks only in the working folder, so that comes first.
            let path = Some(PathBuf::from(path))
                .filter(|path| path.exists())
                .unwrap_or(beside);
            let origin = SourceOrigin::File(path.clone());
            let read = origin.read(room);
            let (name, bytes) =
                read.map_err(|error| Diagnostic::error(error.message()).at(place, "used here"))?;
            sources.add(name, syntax::decode(&bytes));
            worklist.extend(uses(sources, &path));
            used.push(path);
        }
        Ok(used)
    }

    /// The name for messages, and the contents. `room` is how many of the [`MAX_BYTES`] are left, and is
    /// reduced.
    fn read(&self, room: &mut u64) -> Result<(String, Cow<'_, [u8]>), Error> {
        let name = self.name();
        let bytes = match self {
            SourceOrigin::Text(_, bytes) => Ok(Some(Cow::from(bytes))),
            SourceOrigin::File(path) => read_file(path, *room),
            SourceOrigin::StandardInput => read_all(io::stdin(), 0, *room),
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

/// The contents of a file, or `None` if its length is known to exceed `room`.
fn read_file(path: &Path, room: u64) -> io::Result<Option<Cow<'static, [u8]>>> {
    let file = fs::File::open(path)?;
    match file.metadata()?.len() {
        length if length > room => Ok(None),
        length => read_all(file, length, room),
    }
}

/// Reads to the end, or to one byte more than `room`, so that the caller can see an excess.
fn read_all(
    from: impl Read,
    known_length: u64,
    room: u64,
) -> io::Result<Option<Cow<'static, [u8]>>> {
    let mut bytes = Vec::with_capacity(known_length as usize);
    from.take(room + 1).read_to_end(&mut bytes)?;
    Ok(Some(bytes.into()))
}
