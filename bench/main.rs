//! The benchmarks. Arguments choose sections by name, and `BENCH_RUNS` sets the number of timed runs.

#[path = "../tests/common/mod.rs"]
pub mod common;

mod compiling;
mod haskell;
mod measure;
mod report;
mod running;
mod tools;
mod workloads;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

const SECTIONS: [(&str, fn()); 7] = [
    ("paper", running::paper),
    ("need", running::need),
    ("abstract", running::abstract_),
    ("cat", running::cat),
    ("compile", compiling::small),
    ("scaling", compiling::scaling),
    ("backends", compiling::backends),
];

/// Where sources, executables and peers are kept.
fn scratch() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench")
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
    std::fs::create_dir_all(scratch()).expect("a folder under target/");
    for (name, section) in SECTIONS {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            section();
        }
    }
    ExitCode::SUCCESS
}
