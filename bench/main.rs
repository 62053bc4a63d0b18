//! The benchmarks. Arguments choose sections by name, and `BENCH_RUNS` sets the number of timed runs.

#[path = "../tests/common/mod.rs"]
pub mod common;

mod batches;
mod chart;
mod compiling;
mod haskell;
mod late;
mod measure;
mod nets;
mod outside;
mod python;
mod questions;
mod racing;
mod report;
mod running;
mod small;
mod tools;
mod twinned;
mod workloads;

use std::ffi::OsString;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use chart::Chart;

/// A section prints its tables, and may add to the chart.
type Section = fn(&mut Chart);

const SECTIONS: [(&str, Section); 18] = [
    ("paper", |_| running::paper()),
    ("need", twinned::need),
    ("large", twinned::large),
    ("late", |_| late::section()),
    ("abstract", |_| racing::sharing()),
    ("race", |_| racing::race()),
    ("nets", |_| nets::section()),
    ("small", |_| small::section()),
    ("python", |_| python::section()),
    ("questions", |_| questions::section()),
    ("batches", |_| batches::section()),
    ("browser", |_| questions::browser()),
    ("cat", |_| running::cat()),
    ("counting", |_| running::counting()),
    ("compile", |_| compiling::small()),
    ("scaling", |_| compiling::scaling()),
    ("backends", |_| compiling::backends()),
    ("outside", |_| outside::section()),
];

/// Where sources, executables and peers are kept.
fn scratch() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench")
}

/// The variable of the environment that has this name, unless it is empty.
fn setting(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

/// Ends the benchmark over a bad setting, or a command that went wrong.
fn fail(message: impl Display) -> ! {
    eprintln!("error: {message}");
    std::process::exit(1)
}

fn main() -> ExitCode {
    let arguments = std::env::args().skip(1);
    let chosen: Vec<String> = arguments.filter(|word| word != "--bench").collect();
    let names = SECTIONS.map(|(name, _)| name);
    if let Some(unknown) = chosen.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!(
            "`{unknown}` is not a section; they are {}",
            names.join(", ")
        );
        return ExitCode::from(2);
    }
    let is_chosen = |name| chosen.is_empty() || chosen.iter().any(|word| word == name);
    // A bad setting shows at once, and not after minutes of other work.
    measure::rounds();
    if is_chosen("outside") {
        outside::check_settings();
    }
    if is_chosen("late") {
        outside::baseline();
    }
    if is_chosen("nets") {
        nets::settings();
    }
    std::fs::create_dir_all(scratch()).expect("a folder under target/");
    let mut chart = Chart::default();
    for (name, section) in SECTIONS.into_iter().filter(|(name, _)| is_chosen(name)) {
        section(&mut chart);
        if matches!(name, "need" | "large") && is_chosen("need") {
            let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/speed.svg");
            let written = std::fs::write(&path, chart.svg());
            written.unwrap_or_else(|error| fail(format!("{}: {error}", path.display())));
        }
    }
    ExitCode::SUCCESS
}
