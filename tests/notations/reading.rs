//! Asks mlcc how it reads a source, and follows its advice.

use crate::common::folder::Folder;
use crate::common::process::Outcome;
use crate::common::reference::Term;

/// The normal form of what `--emit term` has printed, in MLC or in `lambda` or with indices.
pub fn meaning(outcome: &Outcome, flags: &str) -> Term {
    let printed = outcome.stdout.trim_end();
    let text = match printed.contains('.') || !printed.contains('\\') {
        true => printed.replace('\\', "").replace('.', ": "),
        false => {
            let from_0 = flags.contains("debruijn0")
                || printed.split(['\\', ' ', '(', ')']).any(|it| it == "0");
            let syntax = if from_0 { "debruijn0" } else { "debruijn" };
            let arguments = [
                "--syntax", syntax, "--run", "-e", printed, "--", "--format", "mlc",
            ];
            Folder::default().mlcc(&arguments).success().stdout
        }
    };
    Term::parse(&text)
        .normalise(100_000, 100_000)
        .expect("a normal form")
}

pub fn read(file: &str, source: &str, flags: &str) -> Outcome {
    let arguments = ["--emit", "term", file]
        .into_iter()
        .chain(flags.split_whitespace());
    Folder::with(file, source).mlcc(&arguments.collect::<Vec<_>>())
}

/// The flags that the messages advise, each set by itself.
pub fn advice(outcome: &Outcome) -> Vec<&str> {
    let notes = outcome
        .stderr
        .lines()
        .filter(|line| line.trim_start().starts_with("= "));
    let advising = notes.filter(|note| note.contains("pass `--") || note.contains("say which"));
    advising
        .flat_map(|note| {
            note.split('`')
                .filter(|it| it.starts_with("--") && it.len() > 2)
        })
        .collect()
}

/// Checks that there is a message, that all its advice works, and gives what that makes of the source.
#[track_caller]
pub fn follow(file: &str, source: &str, outcome: &Outcome) -> Vec<Term> {
    assert!(
        outcome.stderr.contains("= "),
        "{source}: {}{}",
        outcome.stdout,
        outcome.stderr
    );
    let each = advice(outcome).into_iter().filter_map(|flags| {
        let again = read(file, source, flags);
        assert_eq!(
            again.status,
            Some(0),
            "{source} with {flags}: {}",
            again.stderr
        );
        (flags != "--lines").then(|| meaning(&again, flags))
    });
    each.collect()
}

#[track_caller]
pub fn assert_read(file: &str, flags: &str, cases: &[(&str, &str)]) {
    for (source, meant) in cases {
        let outcome = read(file, source, flags);
        assert_eq!(
            (outcome.status, outcome.stderr.as_str()),
            (Some(0), ""),
            "{source}"
        );
        assert_eq!(meaning(&outcome, flags), Term::parse(meant), "{source}");
    }
}
