//! Terms with published normal forms. The outside sets are read from the folder that `MLCC_CORPUS`
//! names.
//!
//! A test of an outside set has `corpus` in its name and `#[test_with::env(MLCC_CORPUS)]` above
//! `#[test]`, so that it is reported as ignored without the folder.

use super::Case;
use super::reference::Term;
use serde_json::Value;
use std::path::PathBuf;

/// One line of a `.jsonl` file.
#[derive(Clone, Debug)]
pub struct Entry {
    pub case: Case,
    /// Every key of the line, such as `short`, `heavy` and `optimal_betas`.
    pub fields: Value,
}

fn entries(text: &str) -> Vec<Entry> {
    let entry = |line| {
        let fields: Value = serde_json::from_str(line).expect("a line of JSON");
        let field = |key: &str| fields[key].as_str().expect("a string");
        let reserved = Term::parse(field("term")).free_names();
        let case = Case {
            name: field("name").to_owned(),
            source: field("term").replace('\n', " "),
            expected: Term::parse(field("nf")).print(&reserved),
        };
        Entry { case, fields }
    };
    text.lines().map(entry).collect()
}

/// The folder of the outside sets.
pub fn folder() -> PathBuf {
    // Reading it at compile time has Cargo build the tests again when it changes.
    match option_env!("MLCC_CORPUS") {
        Some(folder) => folder.into(),
        None => panic!("MLCC_CORPUS must name the folder of the outside sets"),
    }
}

fn outside(file: &str) -> Vec<Entry> {
    let path = folder().join(file);
    let text = std::fs::read_to_string(&path);
    entries(&text.unwrap_or_else(|error| panic!("{}: {error}", path.display())))
}

/// Divergent garbage, capture, and terms on which fans without an oracle go wrong.
pub fn traps() -> Vec<Case> {
    let entries = entries(include_str!("../traps.jsonl"));
    entries.into_iter().map(|entry| entry.case).collect()
}

/// The samples of codedot/lambda.
pub fn macro_lambda() -> Vec<Entry> {
    outside("macro-lambda.jsonl")
}

/// The cases of sweirich/lambda-n-ways that are marked `heavy`, or else the others.
pub fn lambda_n_ways(heavy: bool) -> Vec<Case> {
    let entries = outside("lambda-n-ways.jsonl").into_iter();
    let chosen = entries.filter(|entry| (entry.fields["heavy"] == true) == heavy);
    chosen.map(|entry| entry.case).collect()
}
