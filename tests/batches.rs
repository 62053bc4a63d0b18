//! `--keep-going` and `--shard`, on a source of many lines.

use crate::common::folder::Folder;
use crate::common::process::{Executable, Outcome, capped, lines, unread_pipe};
use crate::common::{Case, generate};

fn failing(source: &str, mark: &str) -> Case {
    Case {
        name: mark.to_owned(),
        source: source.to_owned(),
        expected: format!("# {mark}"),
    }
}

/// Random terms, with one of `failures` after every few.
fn batch(failures: &[Case]) -> (Vec<Case>, String) {
    let mut cases = Vec::new();
    let good = generate::sample(generate::combinators, 14, 60);
    for (some, failure) in good.chunks(5).zip(failures.iter().cycle()) {
        cases.extend(some.iter().chain([failure]).cloned());
    }
    let expected = cases.iter().map(|case| format!("{}\n", case.expected));
    let expected = expected.collect();
    (cases, expected)
}

#[test]
#[ignore = "slow"]
fn a_line_that_reaches_the_limit_is_marked() {
    let (cases, expected) = batch(&[
        failing("(x: x x) (x: x x)", "limit reached"),
        // This has an endless start, none of which is printed.
        failing("(x: f (x x)) (x: f (x x))", "limit reached"),
    ]);
    for algorithm in ["auto", "need", "paper", "optimal"] {
        let program = Executable::batch(&cases, &["-a", algorithm]);
        let outcome = program.run(&["--keep-going", "--limit=400000"]);
        assert_eq!(outcome.stdout, expected, "{algorithm}");
        assert_eq!(
            (outcome.status, &*outcome.stderr),
            (Some(3), "error: 12 lines have failed\n")
        );
    }
}

#[test]
#[ignore = "slow"]
fn a_line_that_runs_out_of_memory_gives_it_back() {
    let (cases, expected) = batch(&[
        failing("(x: x x x) (x: x x x)", "out of memory"),
        failing("(x: f (x x)) (x: f (x x))", "out of memory"),
    ]);
    for algorithm in ["auto", "need", "closed"] {
        let outcome =
            Executable::batch(&cases, &["-a", algorithm]).run(&["--keep-going", "--max-memory=3M"]);
        assert_eq!(
            (outcome.status, outcome.stdout),
            (Some(4), expected.clone()),
            "{algorithm}"
        );
    }
}

#[test]
fn a_failed_line_decides_the_status_though_the_reader_has_left() {
    // The long results fill the buffer, so the reader is missed before the end.
    for (source, status) in [
        ("Y I\nI\n", 3),
        ("Y I\n* 100 1k\nI\n", 3),
        ("* 100 1k\nY I\n", 0),
    ] {
        let program = Executable::compile(source, &["--lines"]);
        let mut command = capped(program.path(), 1 << 20);
        command.args(["--keep-going", "--limit=3000000"]);
        let outcome = Outcome::of(command.stdout(unread_pipe()));
        assert_eq!(outcome.status, Some(status), "{source}");
    }
}

#[test]
fn the_limit_is_for_each_line() {
    let program = Executable::compile(&"Fact 5 Not T\n".repeat(200), &["--lines"]);
    assert_eq!(program.run(&["--limit=2000"]).status, Some(3));
    let outcome = program.run(&["--limit=2000", "--keep-going"]).success();
    assert_eq!(outcome.stdout, "v1, v2: v1\n".repeat(200));
}

#[test]
fn a_result_that_does_not_fit_the_format_is_marked() {
    let program = Executable::compile("2\nf, x: f (f a)\n3\n", &["--lines"]);
    let outcome = program.run(&["--keep-going", "--format=number"]);
    assert_eq!(
        (outcome.status, &*outcome.stdout),
        (Some(1), "2\n# does not fit the format\n3\n")
    );
}

#[test]
#[ignore = "slow"]
fn gnu_parallel_joins_the_shards_to_the_whole() {
    let (cases, expected) = batch(&[failing("(x: x x) (x: x x)", "limit reached")]);
    let folder = Folder::with("terms.mlc", lines(&cases));
    folder.mlcc(&["--lines", "terms.mlc"]).success();
    for shards in [1, 7, 80] {
        let command =
            format!("./terms --keep-going --limit 100000 --threads 1 --shard {{}}/{shards}");
        let outcome = folder.shell(&format!(
            "seq {shards} | HOME=$PWD parallel --keep-order {command}"
        ));
        assert_eq!(outcome.stdout, expected, "{}", outcome.stderr);
    }
}
