//! Running the real compiler and its executables, under caps on time and memory.

use super::Case;
use std::ffi::OsStr;
use std::io::PipeWriter;
use std::path::PathBuf;
use std::process::Command;
use tempfile::TempDir;

/// A command that gets `kib` KiB of address space, and ends with status 124 after five minutes.
pub fn capped(program: impl AsRef<OsStr>, kib: u64) -> Command {
    let script = format!("ulimit -v {kib} && exec timeout 300 \"$@\"");
    let mut command = Command::new("sh");
    command.args(["-c", &script, "sh"]).arg(program);
    command
}

/// The compiler, under the caps.
pub fn mlcc() -> Command {
    capped(env!("CARGO_BIN_EXE_mlcc"), 8 << 20)
}

/// A pipe whose reader has left.
pub fn unread_pipe() -> PipeWriter {
    std::io::pipe().expect("a pipe").1
}

/// How a process ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// `None` after a signal.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Outcome {
        let output = command.output();
        let output = output.unwrap_or_else(|error| panic!("{command:?}: {error}"));
        Outcome {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Insists on status 0.
    #[track_caller]
    pub fn success(self) -> Outcome {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// The report of `--stats=json`.
    #[track_caller]
    pub fn stats(&self) -> serde_json::Value {
        let report = serde_json::from_str(&self.stderr);
        report.unwrap_or_else(|error| panic!("{error} in {}", self.stderr))
    }
}

/// A compiled program, in a temporary folder that goes with it.
pub struct Executable {
    folder: TempDir,
}

impl Executable {
    /// Runs the compiler on `source`, saved as `term.mlc`. The executable exists if that succeeds.
    pub fn attempt(source: &str, flags: &[&str]) -> (Executable, Outcome) {
        let folder = tempfile::tempdir().expect("a temporary folder");
        std::fs::write(folder.path().join("term.mlc"), source).expect("a saved source");
        let mut command = mlcc();
        command.current_dir(&folder).args(flags);
        let outcome = Outcome::of(command.args(["term.mlc", "-o", "term"]));
        (Executable { folder }, outcome)
    }

    #[track_caller]
    pub fn compile(source: &str, flags: &[&str]) -> Executable {
        let (executable, outcome) = Executable::attempt(source, flags);
        outcome.success();
        executable
    }

    /// One executable for all of `cases`, by `--lines`.
    #[track_caller]
    pub fn batch(cases: &[Case], flags: &[&str]) -> Executable {
        let flags = [&["--lines", "--no-prelude"], flags].concat();
        Executable::compile(&lines(cases), &flags)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("term")
    }

    pub fn run(&self, options: &[&str]) -> Outcome {
        Outcome::of(capped(self.path(), 4 << 20).args(options))
    }
}

/// The sources of `cases`, one a line.
pub fn lines(cases: &[Case]) -> String {
    let lines = cases.iter().flat_map(|case| [case.source.as_str(), "\n"]);
    lines.collect()
}

/// Insists that a batch printed the normal forms of `cases`, and names the first that it did not.
#[track_caller]
pub fn assert_printed(cases: &[Case], outcome: &Outcome, context: &str) {
    let mut printed = outcome.stdout.lines();
    for case in cases {
        let line = printed.next().unwrap_or("(nothing)");
        assert!(
            line == case.expected,
            "{context}, {}\n    term: {}\nexpected: {:.2000}\n printed: {line:.2000}\n  status: {:?} {}",
            case.name,
            case.source,
            case.expected,
            outcome.status,
            outcome.stderr,
        );
    }
    assert_eq!(printed.next(), None, "{context}: too many lines");
    assert_eq!(outcome.status, Some(0), "{context}: {}", outcome.stderr);
}

/// Compiles `cases` as one batch with `flags`, runs it with `options`, and checks every line.
#[track_caller]
pub fn assert_normal_forms(cases: &[Case], flags: &[&str], options: &[&str]) -> Outcome {
    let outcome = Executable::batch(cases, flags).run(options);
    assert_printed(cases, &outcome, &format!("{flags:?} {options:?}"));
    outcome
}
