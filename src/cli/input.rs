//! Reads the sources, and parses them in their language.

use std::fs;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::args::Args;
use super::progress;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{File, Sources};
use crate::base::term::Terms;
use crate::syntax::{self, Layout, Source, Syntax, Tree};
use crate::{need, net};

/// The most bytes in the source and the files of macros together.
const MAX_BYTES: u64 = 128 << 20;

/// What a source holds.
pub enum Input {
    Terms {
        terms: Terms,
        syntax: Syntax,
        /// The bytes that follow a binary program.
        data: Vec<u8>,
    },
    Net(net::System),
}

pub fn read(args: &Args, sources: &mut Sources, warnings: &mut Vec<Diagnostic>) -> Result<Input> {
    let mut reader = Reader { room: MAX_BYTES };
    let (name, raw) = match (&args.file, &args.term) {
        (Some(path), _) => reader.read(path)?,
        (None, term) => (
            "<term>".to_owned(),
            term.as_deref().unwrap_or_default().as_bytes().to_vec(),
        ),
    };
    // Until here, the user may have been typing.
    progress::begin("parsing");
    let mut source = File {
        name,
        text: String::new(),
        base: 0,
    };
    let named = args
        .syntax
        .or_else(|| syntax::by_extension(args.file.as_ref()?));
    if named != Some(Syntax::Blc8) {
        source.text = syntax::decode(&raw);
    }
    let syntax = named.unwrap_or_else(|| syntax::by_content(&source, &raw));
    args.check_syntax(syntax)?;
    if syntax == Syntax::Blc8 {
        source.text.clear();
    }

    if syntax == Syntax::Mlc && !args.no_prelude {
        let (name, text) = syntax::PRELUDE;
        sources.add(name.to_owned(), text.to_owned());
    }
    for path in &args.macros {
        let (name, bytes) = reader.read(path)?;
        sources.add(name, syntax::decode(&bytes));
    }
    sources.add(source.name, source.text);
    let (file, macros) = sources.files().split_last().context("there is no source")?;

    if syntax == Syntax::Inet {
        return Ok(Input::Net(net::parse(&file.text, file.base)?));
    }
    if named == Some(Syntax::Mlc) && args.syntax.is_none() {
        syntax::refuse_textbook(file)?;
    }
    let source = Source {
        file,
        raw: &raw,
        syntax,
        layout: if args.lines {
            Layout::Lines
        } else {
            Layout::Whole
        },
        macros,
        numerals: !args.no_prelude,
    };
    let mut tree = Tree::default();
    let data = syntax::parse(&mut tree, &source);
    warnings.append(&mut tree.warnings);
    let (terms, mut data) = (tree.terms, data?);
    if args.io.is_none() && !data.is_empty() {
        data.clear();
        let message = format!("what follows the term in {} is ignored", file.name);
        let advice = "with `--io` it starts the input, and with `--lines` each line is a term";
        warnings.push(Diagnostic::warning(message).note(advice));
    }
    Ok(Input::Terms {
        terms,
        syntax,
        data,
    })
}

/// The start of each file of `--train`: a rehearsal takes an interaction for each byte that it reads.
pub fn training(args: &Args) -> Result<Vec<Vec<u8>>> {
    let read = |path: &Path| {
        let from: Box<dyn Read> = match path == "-" {
            true => Box::new(io::stdin()),
            false => Box::new(fs::File::open(path)?),
        };
        let mut bytes = Vec::new();
        from.take(need::TRAINED).read_to_end(&mut bytes)?;
        io::Result::Ok(bytes)
    };
    let cannot = |path: &Path| format!("cannot read {}", path.display());
    let paths = args.train.iter();
    paths
        .map(|path| read(path).with_context(|| cannot(path)))
        .collect()
}

struct Reader {
    /// How many more bytes may be read.
    room: u64,
}

impl Reader {
    /// The name and the contents of a file, or of standard input for `-`.
    fn read(&mut self, path: &Path) -> Result<(String, Vec<u8>)> {
        let (name, bytes) = match path == "-" {
            true => ("<stdin>".to_owned(), self.read_all(io::stdin(), 0)),
            false => (path.display().to_string(), self.read_file(path)),
        };
        let bytes = bytes.with_context(|| format!("cannot read {name}"))?;
        Ok((name, bytes))
    }

    fn read_file(&mut self, path: &Path) -> Result<Vec<u8>> {
        let file = fs::File::open(path)?;
        let length = file.metadata()?.len();
        self.read_all(file, length)
    }

    fn read_all(&mut self, from: impl Read, known_length: u64) -> Result<Vec<u8>> {
        let too_large = format!(
            "the sources are larger than the limit of {} MiB",
            MAX_BYTES >> 20
        );
        ensure!(known_length <= self.room, too_large);
        let mut bytes = Vec::with_capacity(known_length as usize);
        let mut from = from.take(self.room);
        from.read_to_end(&mut bytes)?;
        ensure!(from.into_inner().read(&mut [0])? == 0, too_large);
        self.room -= bytes.len() as u64;
        Ok(bytes)
    }
}
