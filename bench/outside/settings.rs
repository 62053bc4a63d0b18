//! The outside programs and peers that the benchmark's user names.

use crate::measure::Run;
use crate::setting;
use anyhow::{Context, Result, bail, ensure};
use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

const LIST: &str = "BENCH_OUTSIDE";
pub const BASELINE: &str = "BENCH_BASELINE";
const INTERPRETER: &str = "BENCH_INTERPRETER";

const LINE: &str = "NAME SOURCE bits|bytes|- INPUT|- [OUTPUT-BYTES]";

pub struct Settings {
    pub programs: Vec<Program>,
    /// A second mlcc.
    pub baseline: Option<Run>,
    /// An interpreter of binary lambda calculus.
    pub interpreter: Option<Run>,
}

pub struct Program {
    pub name: String,
    pub source: PathBuf,
    /// The value of `--io`, or nothing for a term that is only normalised.
    pub io: Option<String>,
    pub input: Option<PathBuf>,
    /// How many bytes of output end the run.
    pub enough: Option<u64>,
}

pub fn usage() -> String {
    format!(
        "No outside program is measured. Set {LIST} to a file with a line for each:\n\n    {LINE}\n\n\
         To compare, set {BASELINE} to another mlcc, or {INTERPRETER} to an interpreter of\n\
         binary lambda calculus. docs/benchmarks.md has the details."
    )
}

/// The settings, or nothing if none is given.
pub fn read() -> Result<Option<Settings>> {
    let (baseline, interpreter) = (command(BASELINE)?, command(INTERPRETER)?);
    let Some(list) = setting(LIST).map(PathBuf::from) else {
        ensure!(
            baseline.is_none() && interpreter.is_none(),
            "{BASELINE} and {INTERPRETER} need {LIST}, the list of the programs to run"
        );
        return Ok(None);
    };
    let shown = list.display();
    let text = fs::read_to_string(&list).with_context(|| format!("{LIST}: cannot read {shown}"))?;
    let folder = list.parent().unwrap_or(&list);
    let mut programs = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        programs.extend(program(line, folder).with_context(|| format!("{shown}:{number}"))?);
    }
    ensure!(
        !programs.is_empty(),
        "{shown} names no program: a line is {LINE}"
    );
    Ok(Some(Settings {
        programs,
        baseline,
        interpreter,
    }))
}

/// The program on a line of the list in `folder`, unless the line is blank or a comment.
fn program(line: &str, folder: &Path) -> Result<Option<Program>> {
    let words = shlex::split(line).context("a quotation is not closed")?;
    let (name, source, io, input, enough) = match &words[..] {
        [] => return Ok(None),
        [name, source, io, input] => (name, source, io, input, None),
        [name, source, io, input, enough] => (name, source, io, input, Some(enough)),
        _ => bail!("expected {LINE}"),
    };
    match io.as_str() {
        "bits" | "bytes" => {}
        "-" => ensure!(
            input == "-" && enough.is_none(),
            "a term with `-` for --io takes no input and no number of output bytes"
        ),
        _ => bail!("expected `bits`, `bytes` or `-`, not `{io}`"),
    }
    let count = |text: &String| {
        let count = text.parse().ok().filter(|&count| count > 0);
        count.with_context(|| format!("expected a positive number of output bytes, not `{text}`"))
    };
    Ok(Some(Program {
        name: name.clone(),
        source: file(&folder.join(source))?,
        io: (io != "-").then(|| io.clone()),
        input: (input != "-")
            .then(|| file(&folder.join(input)))
            .transpose()?,
        enough: enough.map(count).transpose()?,
    }))
}

/// The executable that `variable` names, with the options that follow its path.
pub fn command(variable: &'static str) -> Result<Option<Run>> {
    let Some(text) = setting(variable) else {
        return Ok(None);
    };
    let words = text.to_str().and_then(shlex::split).unwrap_or_default();
    let Some((path, options)) = words.split_first() else {
        bail!("{variable}: expected a path and any options, quoted as for a shell");
    };
    let path = file(path.as_ref()).context(variable)?;
    let runs = path.metadata()?.permissions().mode() & 0o111 != 0;
    ensure!(runs, "{variable}: {} is not executable", path.display());
    Ok(Some(Run::new(path).args(options)))
}

/// The absolute path of a file that can be read again and again.
fn file(path: &Path) -> Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let unreadable = || format!("cannot read {}", path.display());
    let is_file = path.metadata().with_context(unreadable)?.is_file();
    ensure!(is_file, "{} is not a regular file", path.display());
    File::open(&path).with_context(unreadable)?;
    Ok(path)
}
