//! The sets of terms that several tests use, each made once.

use crate::common::generate::{self, sample};
use crate::common::process::{Outcome, lines, mlcc};
use crate::common::{Case, corpus, programs};
use std::sync::LazyLock;

pub static EXHAUSTIVE: LazyLock<Vec<Case>> = LazyLock::new(|| generate::exhaustive(7));

pub static RANDOM: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let sets = [
        sample(generate::open, 1, 1500),
        sample(generate::self_applying, 2, 1500),
        sample(generate::combinators, 3, 1000),
        sample(generate::wide, 5, 150),
    ];
    sets.concat()
});

pub static PROGRAMS: LazyLock<Vec<Case>> = LazyLock::new(|| sample(programs::program, 4, 1000));

/// The start of the random sets and of the programs.
pub static SAMPLE: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let sets = [
        sample(generate::open, 1, 150),
        sample(generate::self_applying, 2, 150),
        sample(generate::combinators, 3, 100),
        sample(generate::wide, 5, 15),
        sample(programs::program, 4, 50),
    ];
    sets.concat()
});

pub static TRAPS: LazyLock<Vec<Case>> = LazyLock::new(corpus::traps);

/// The outside cases that every algorithm must finish.
pub static CORPUS: LazyLock<Vec<Case>> = LazyLock::new(|| corpus::lambda_n_ways(false));

/// Those of `cases` that `--check` judges as it does the identity.
pub fn certified(cases: &[Case]) -> Vec<Case> {
    let source = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&source, format!("x: x\n{}", lines(cases))).unwrap();
    let flags = ["--check", "--lines", "--no-prelude", "--syntax", "mlc"];
    let report = Outcome::of(mlcc().args(flags).arg(source.path())).success();
    let verdicts = report
        .stdout
        .lines()
        .filter(|line| line.starts_with("algorithm: "));
    let verdicts: Vec<&str> = verdicts.collect();
    assert_eq!(verdicts.len(), 1 + cases.len());
    let chosen = cases
        .iter()
        .zip(&verdicts[1..])
        .filter(|(_, verdict)| **verdict == verdicts[0]);
    chosen.map(|(case, _)| case.clone()).collect()
}

/// The samples of codedot/lambda with these names.
pub fn samples(names: &[&str]) -> Vec<corpus::Entry> {
    let all = corpus::macro_lambda();
    let find = |name: &&str| {
        all.iter()
            .find(|entry| entry.case.name == *name)
            .expect(name)
            .clone()
    };
    names.iter().map(find).collect()
}
