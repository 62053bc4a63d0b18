//! Where the output goes: to standard output or to a file, and never over one of the inputs.

use std::fmt;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::args::{Args, usage_error};
use crate::api::{Emit, file};
use crate::base::target::Target;

/// Where to write.
pub enum Destination {
    Stdout,
    /// A path, and the permissions that a new file gets.
    File(PathBuf, u32),
}

/// The pipe that the output goes to has been closed, as by `head`. That ends the run quietly, with success.
#[derive(Debug)]
pub struct ReaderLeft;

impl fmt::Display for ReaderLeft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the output's reader has left")
    }
}

impl std::error::Error for ReaderLeft {}

impl Destination {
    /// Where the arguments say to write. Fails early if that path is an input or a folder, or if the folder
    /// that should hold it is missing.
    pub fn choose(args: &Args) -> Result<Self> {
        let path = args.output.clone().or_else(|| default_path(args));
        let Some(path) = path.filter(|path| path != "-") else {
            return Ok(Self::Stdout);
        };
        let cannot = || file::cannot_write(&path);
        if let Ok(existing) = fs::metadata(&path) {
            let sources = args.file.iter().chain(&args.macros).chain(&args.train);
            refuse_overwrite(&path, sources.map(PathBuf::as_path))?;
            ensure!(!existing.is_dir(), "{}: it is a folder", cannot());
            // `/dev/stdout` may lead to a regular file, which must be written through and not replaced.
            if path.starts_with("/dev") && is_same(&existing, metadata_of(io::stdout().as_fd())) {
                return Ok(Self::Stdout);
            }
        }
        // A missing folder is reported before the work is done.
        if !path.exists() {
            file::follow_links(&path).with_context(cannot)?;
        }
        let is_executable = args.emit() == Emit::Exe;
        Ok(Self::File(
            path,
            if is_executable {
                file::EXECUTABLE
            } else {
                file::PLAIN
            },
        ))
    }

    /// Refuses to write over one of `used`: the files that the source has read with Inpla's `use`, which are
    /// known only after parsing.
    pub fn refuse_overwrite(&self, used: &[PathBuf]) -> Result<()> {
        match self {
            Self::File(path, _) => refuse_overwrite(path, used.iter().map(PathBuf::as_path)),
            Self::Stdout => Ok(()),
        }
    }

    pub fn save(&self, bytes: &[u8]) -> Result<()> {
        self.write(|out| Ok(out.write_all(bytes)?))
    }

    /// Writes what `produce` writes. If that fails, a file keeps its old contents.
    pub fn write(&self, produce: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let written = match self {
            Self::Stdout => (io::stdout()
                .as_fd()
                .try_clone_to_owned()
                .map_err(Into::into))
            .and_then(|stdout| file::fill(stdout.into(), produce)),
            Self::File(path, mode) => file::save(path, *mode, produce),
        };
        written.map_err(|error| match (error.downcast_ref::<io::Error>(), self) {
            (None, _) => error,
            (Some(cause), _) if cause.kind() == ErrorKind::BrokenPipe => ReaderLeft.into(),
            (_, Self::Stdout) => error.context("cannot write to standard output"),
            (_, Self::File(path, _)) => error.context(file::cannot_write(path)),
        })
    }
}

/// Whether two files are the same file, by device and inode.
fn is_same(file: &Metadata, other: io::Result<Metadata>) -> bool {
    other.is_ok_and(|other| (other.dev(), other.ino()) == (file.dev(), file.ino()))
}

/// Fails if an output is one of the sources, under any name.
fn refuse_overwrite<'a>(output: &Path, sources: impl Iterator<Item = &'a Path>) -> Result<()> {
    let mut sources = sources.map(|source| match source == "-" {
        true => metadata_of(io::stdin().as_fd()),
        false => fs::metadata(source),
    });
    let existing = fs::metadata(output).ok().filter(Metadata::is_file);
    if existing.is_some_and(|existing| sources.any(|source| is_same(&existing, source))) {
        let message = format!(
            "the output {} would overwrite a source: name another with -o",
            output.display()
        );
        return Err(usage_error(&message).into());
    }
    Ok(())
}

/// The output's path when there is no `-o`: a file in the working folder for machine code or a web page.
/// Other text has none, and goes to standard output.
fn default_path(args: &Args) -> Option<PathBuf> {
    let suffix = match args.emit() {
        _ if args.run || args.check => return None,
        Emit::Exe => args.target.or(Target::host().ok())?.executable_suffix(),
        Emit::Html => ".html",
        Emit::Obj => ".o",
        _ => return None,
    };
    let source = args.file.as_ref().filter(|path| *path != "-");
    let mut name = match source.and_then(|path| path.file_stem()) {
        Some(stem) => stem.to_owned(),
        None if suffix.is_empty() => "a.out".into(),
        None => "a".into(),
    };
    name.push(suffix);
    Some(Path::new(".").join(name))
}

fn metadata_of(stream: BorrowedFd) -> io::Result<Metadata> {
    File::from(stream.try_clone_to_owned()?).metadata()
}
