//! [`Program`], a parsed source, and the stages that take it to whatever is emitted:
//!
//! ```text
//! terms ─ algorithm ─┐
//!                    ├─▶ IR module ─ backend ─▶ executable, object, assembly, LLVM IR or C
//! net ─── machine ───┘
//! ```

use std::io::Write;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use super::dictionary::Dictionary;
use super::error::{Error, ErrorKind};
use super::file;
use super::observer::Observer;
use super::options::{Emit, Options};
use super::page;
use super::runnable::Runnable;
use super::source::{Content, Source};
use super::temporary::Temporary;
use super::term::Term;
use crate::backend::{self, Artifact, CodegenOptions};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::base::term::Terms;
use crate::choices::Syntax;
use crate::contract::format::Format;
use crate::syntax::{self, FrontEnd, Vocabulary};
use crate::{algorithm, ir, machine, net};

/// What one executable is made of: some λ-terms, or an interaction net with its rules.
pub struct Program {
    pub(super) sources: Arc<Sources>,
    /// The name of the source itself, as opposed to the other files in `sources`.
    name: String,
    pub(super) content: Content,
    /// The language of the source and the reason for it, as `--check` prints them.
    pub(super) language: String,
    warnings: Vec<String>,
}

/// What `--emit` has produced.
pub enum EmitOutput<'a> {
    Bytes(Vec<u8>),
    /// Terms that are yet to be printed. Their expansion may be huge, so it is streamed and never held.
    Terms(&'a Terms, Format),
}

impl EmitOutput<'_> {
    pub fn write(&self, out: &mut dyn Write) -> anyhow::Result<()> {
        match *self {
            EmitOutput::Bytes(ref bytes) => Ok(out.write_all(bytes)?),
            EmitOutput::Terms(terms, format) => syntax::print(terms, format, out),
        }
    }
}

impl Program {
    /// Reads and parses a source.
    ///
    /// # Errors
    /// It cannot be read, or is not well formed.
    ///
    /// ```
    /// use mlcc::{ErrorKind, Program, Source};
    ///
    /// let error = Program::parse(&Source::text("typo", "x: (x")).unwrap_err();
    /// assert_eq!((error.kind(), error.message()), (ErrorKind::Source, "unclosed parenthesis"));
    /// assert!(error.to_string().contains("typo:1:4"));
    /// ```
    pub fn parse(source: &Source) -> Result<Self, Error> {
        let mut warnings = Vec::new();
        let program = Self::read(source, &mut warnings)?;
        Ok(Self {
            warnings,
            ..program
        })
    }

    /// As [`parse`](Self::parse), but the warnings go to `observer`.
    pub(crate) fn read(source: &Source, observer: &mut dyn Observer) -> Result<Self, Error> {
        Self::read_after(source, &mut source.front_end(), observer)
    }

    /// As [`read`](Self::read), but after the files that `front_end` has, and with its options. The source's
    /// files are added to it, even if there is an error.
    pub(crate) fn read_after(
        source: &Source,
        front_end: &mut FrontEnd,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let (content, language) = source.read(front_end, observer)?;
        Ok(Self {
            sources: Arc::clone(&front_end.sources),
            name: source.name(),
            content,
            language,
            warnings: Vec::new(),
        })
    }

    /// The program whose executable prints the normal form of each term in turn, one a line.
    pub fn new<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Self {
        Self::of_arena(Term::to_arena(terms), false)
    }

    /// The program of some terms that have no source. If it `compares`, it tests two of them for equality.
    pub(super) fn of_arena(terms: Terms, compares: bool) -> Self {
        Self {
            sources: Arc::default(),
            name: String::new(),
            content: Content::Terms {
                terms: terms.into(),
                syntax: Syntax::Mlc,
                format: Format::Mlc,
                data: Vec::new(),
                vocabulary: Vocabulary::default(),
                compares,
            },
            language: String::new(),
            warnings: Vec::new(),
        }
    }

    /// The program of some lines of a batch, whose default format is `format`. It has no names of its own for
    /// `--format named`.
    pub(super) fn of_batch(terms: Terms, format: Format) -> Self {
        let mut program = Self::of_arena(terms, false);
        if let Content::Terms {
            format: own,
            vocabulary,
            ..
        } = &mut program.content
        {
            (*own, vocabulary.refuses_prelude) = (format, true);
        }
        program
    }

    /// Its λ-terms, with their macros expanded: one, or with [`lines`](Source::lines) one for each line.
    ///
    /// # Errors
    /// It is a net, or the expansion is too large.
    pub fn to_terms(&self) -> Result<Vec<Term>, Error> {
        let refusal = |cause: String| Error::new(ErrorKind::Source, cause);
        let terms = (self.terms()).ok_or_else(|| refusal("a net is no λ-term".to_owned()))?;
        let names = Vec::from_iter(terms.names.iter().map(|name| name.as_str().into()));
        Term::from_arena(terms, &names).map_err(|error| refusal(error.to_string()))
    }

    /// Its λ-terms, unless it is a net.
    pub(crate) fn terms(&self) -> Option<&Terms> {
        match &self.content {
            Content::Terms { terms, .. } => Some(terms),
            Content::Net(..) => None,
        }
    }

    /// The files that a program in Inpla's language has read with `use`.
    pub(crate) fn used(&self) -> &[PathBuf] {
        match &self.content {
            Content::Net(_, used) => used,
            Content::Terms { .. } => &[],
        }
    }

    /// What looked wrong in the source, as the command line would print it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Gives the contents of an executable.
    ///
    /// # Errors
    /// The options do not suit the program, its algorithm refuses it, or a tool fails.
    pub fn compile(&self, options: &Options) -> Result<Vec<u8>, Error> {
        self.executable(options, &mut Vec::new())
    }

    /// Writes an executable. A file that is there already is replaced atomically, or stays whole.
    ///
    /// # Errors
    /// As for [`compile`](Self::compile), or the file cannot be written.
    pub fn compile_to(&self, options: &Options, path: impl AsRef<Path>) -> Result<(), Error> {
        let bytes = self.compile(options)?;
        let saved = file::save(path.as_ref(), file::EXECUTABLE, |out| {
            Ok(out.write_all(&bytes)?)
        });
        saved.map_err(|error| Error::system(error.context(file::cannot_write(path.as_ref()))))
    }

    /// As [`compile`](Self::compile), but stages and warnings go to `observer`.
    pub(crate) fn executable(
        &self,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Vec<u8>, Error> {
        self.check(options, Emit::Exe, observer)?;
        self.build(options, Artifact::Executable, observer)
    }

    /// Runs the pipeline as far as `emit` needs.
    pub(crate) fn emit(
        &self,
        emit: Emit,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<EmitOutput<'_>, Error> {
        self.check(options, emit, observer)?;
        let mut build = |artifact| self.build(options, artifact, observer);
        Ok(EmitOutput::Bytes(match (emit, &self.content) {
            (Emit::Exe, _) => build(Artifact::Executable)?,
            (Emit::Html, _) => {
                let about = page::about(&self.name, &self.sources, &self.content);
                backend::page(&build(Artifact::Executable)?, &about, options.io.is_some()).into()
            }
            (Emit::Obj, _) => build(Artifact::Object)?,
            (Emit::Asm, _) => build(Artifact::Assembly)?,
            (Emit::LlvmIr, _) => build(Artifact::LlvmIr)?,
            (Emit::C, _) => build(Artifact::C)?,
            (Emit::Ir, _) => ir::print(&self.lower(options, observer)?).into(),
            (Emit::Dot, Content::Net(system, _)) => net::dot(system).into(),
            (_, Content::Net(system, _)) => net::print(system).into(),
            (Emit::Inet | Emit::Dot, Content::Terms { terms, data, .. }) => {
                if emit == Emit::Dot && options.algorithm.uses_need() {
                    let warning = Diagnostic::warning(
                        "this picture does not show the term, which `need` compiles into rules",
                    );
                    let advice = "add `-a paper` to draw the term as a net";
                    observer.warn(&warning.note(advice), &self.sources);
                }
                let options = options.for_algorithm(data);
                let system = self.stage(observer, |warnings| {
                    algorithm::system(terms, &options, warnings)
                })?;
                match emit {
                    Emit::Dot => net::dot(&system).into(),
                    _ => net::print(&system).into(),
                }
            }
            (Emit::Term | Emit::Blc, Content::Terms { terms, format, .. }) => {
                let format = match *format {
                    _ if emit == Emit::Blc => Format::Blc,
                    Format::Blc | Format::Blc8 => Format::Mlc,
                    text => text,
                };
                return Ok(EmitOutput::Terms(terms, format));
            }
        }))
    }

    /// Refuses options that do not suit the program. Warns if bytes follow a term in binary lambda calculus,
    /// and there is no `--io` to take them as input.
    pub(crate) fn check(
        &self,
        options: &Options,
        emit: Emit,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Content::Terms { terms, data, .. } = &self.content else {
            options.check(emit, false)?;
            return options.check_for_net(emit);
        };
        options.check(emit, terms.roots.len() > 1)?;
        if terms.roots.is_empty() {
            return Err(Error::new(ErrorKind::Source, "the program has no term"));
        }
        if options.io.is_none() && !data.is_empty() {
            let message = format!("what follows the term in {} is ignored", self.name);
            let advice = match data.iter().all(u8::is_ascii_digit) {
                true => "with `--io` it starts the input, and with `--lines` each line is a term",
                false => "with `--io` it starts the input",
            };
            observer.warn(&Diagnostic::warning(message).note(advice), &self.sources);
        }
        Ok(())
    }

    /// Runs the stage that makes the interaction rules: calls `run` with a list for warnings.
    /// Reports the warnings whether or not `run` succeeds.
    pub(super) fn stage<T>(
        &self,
        observer: &mut dyn Observer,
        run: impl FnOnce(&mut Vec<Diagnostic>) -> Result<T, Diagnostic>,
    ) -> Result<T, Error> {
        observer.stage("making the rules");
        let mut warnings = Vec::new();
        let outcome = run(&mut warnings);
        (warnings.iter()).for_each(|warning| observer.warn(warning, &self.sources));
        outcome.map_err(|diagnostic| Error::in_source(diagnostic, &self.sources))
    }

    /// Lowers the program to the IR.
    pub(super) fn lower(
        &self,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<ir::Module, Error> {
        self.stage(observer, |warnings| match &self.content {
            Content::Net(system, _) => Ok(machine::program(system, "inet")),
            Content::Terms {
                terms,
                data,
                compares,
                ..
            } => {
                let options = options.for_algorithm(data);
                let lower = match compares {
                    true => algorithm::lower_comparison,
                    false => algorithm::lower,
                };
                Ok(self.with_printing(lower(terms, &options, warnings)?))
            }
        })
    }

    /// Adds to a module how its results are printed: the default format, and the names of `--format named`.
    fn with_printing(&self, mut module: ir::Module) -> ir::Module {
        if let Content::Terms {
            terms,
            format,
            vocabulary,
            compares,
            ..
        } = &self.content
        {
            (module.is_term, module.format) = (true, *format);
            if module.io.is_none() && !compares {
                Dictionary::new(terms, vocabulary).add_to(&mut module, &terms.names);
            }
        }
        module
    }

    /// Lowers the program, and has the back end make `artifact` of it.
    fn build(
        &self,
        options: &Options,
        artifact: Artifact,
        observer: &mut dyn Observer,
    ) -> Result<Vec<u8>, Error> {
        let (module, for_backend) = self.prepare(options, observer)?;
        let scratch = Temporary::folder().map_err(Error::system)?;
        backend::build(&module, &for_backend, artifact, scratch.path()).map_err(Error::system)
    }

    /// Compiles a program that has been [checked](Self::check), to a place from which it can be run.
    pub(crate) fn runnable(
        &self,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Runnable, Error> {
        let (module, for_backend) = self.prepare(options, observer)?;
        Runnable::build(&module, &for_backend).map_err(Error::system)
    }

    /// Runs the stages before the back end, and gives that its input.
    pub(super) fn prepare(
        &self,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<(ir::Module, CodegenOptions), Error> {
        let for_backend = CodegenOptions {
            control: observer.control(),
            ..options.for_backend()?
        };
        for_backend.control.check().map_err(Error::system)?;
        let module = self.lower(options, observer)?;
        observer.stage("generating code");
        Ok((module, for_backend))
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Program")
            .field("source", &self.name)
            .finish_non_exhaustive()
    }
}

impl FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let program = Program::parse(&Source::text("<term>", text))?;
        Ok(program.to_terms()?.swap_remove(0))
    }
}
