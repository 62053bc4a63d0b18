//! What the compiler says of bad sources, and of those past its limits.

use crate::common::folder::Folder;

/// What `--check` says on standard error of each source, which must end with `status`.
fn messages(file: &str, status: i32, sources: &[&[u8]]) -> String {
    let report = |source: &&[u8]| {
        let outcome = Folder::with(file, source).mlcc(&["--check", file]);
        let source = source.escape_ascii();
        assert_eq!(outcome.status, Some(status), "{source}: {}", outcome.stderr);
        format!("==== {source:.100}\n{}", outcome.stderr)
    };
    sources.iter().map(report).collect()
}

#[test]
fn mlc() {
    let sources: [&[u8]; _] = [
        b"",
        b"# only a comment\n",
        b"A = x: x;\nB = A A;\n",
        b"A = x: x B = A A;\nB\n",
        b"A = x: x\n  A A\n",
        b"A = ;\nA",
        b"f (g (x)\n  y\n",
        b"f x) y",
        b"f () y",
        b"f { never closed\nx\n",
        b"{ outer { inner } } x",
        b"(x: ) y",
        b"x y: x",
        b"x, y z",
        b"x, : x",
        b"(x): x",
        b"f x;\ng y\n",
        b"\\x.x",
        b"\\x x",
        "Id = λx y. x;\nId".as_bytes(),
        b"Flip = \\f\\x x f;\nFlip",
        b"caf\xe9 x",
        b"f \x1b[2J x",
    ];
    insta::assert_snapshot!(messages("a.mlc", 1, &sources));
}

#[test]
fn lambda() {
    let sources: [&[u8]; _] = [
        b"-- nothing\n",
        b"\\x.",
        b"\\.x",
        b"\\x. (x",
        b"x . y",
        b"\\x: x",
        "\\f g. f ∘ g".as_bytes(),
        b"let a = b",
        b"f (let a = b)",
        b"[f x)",
        b"\\f. f x -> x",
        b"\\a b. (a, b)",
        b"let a b in a",
        b"let a = in a",
        b"let a = b in",
        b"(let a = b) in a",
        b"x in y",
        b"\\x.x\n\\y.y y\n",
    ];
    insta::assert_snapshot!(messages("a.lam", 1, &sources));
}

#[test]
fn nameless() {
    let reports = [
        messages("a", 1, &[br"\\3 1", br"(\1) 99999999999999999999"]),
        messages("a.blc", 1, &[b"", b"0100 10\n", b"00110", b"00x0"]),
        messages("a.blc8", 1, &[b"", b"\x00", b"\x0f"]),
    ];
    insta::assert_snapshot!(reports.concat());
}

#[test]
fn warnings() {
    let mlc: [&[u8]; _] = [
        b"Loop = x: Loop x;\nLoop",
        b"First = Second;\nSecond = x: x;\nFirst",
        b"Twice = f, x: f (f x);\nTwcie (fact 3)",
        b"\\x: x",
        b"Not = Not Not; Not a b x y foo",
    ];
    let lambda: [&[u8]; _] = [
        b"\\a. let a = a a in a",
        b"let succ = \\n. n in suc",
        b"  f\n  x\n",
    ];
    let reports = [
        messages("a.mlc", 0, &mlc),
        messages("a.lam", 0, &lambda),
        messages("a.blc", 0, &[b"0010\n0010\n"]),
    ];
    insta::assert_snapshot!(reports.concat());
}

#[test]
fn a_long_line_is_shown_as_a_window() {
    let source = format!("# first line\n{0}) {0}", "é x ".repeat(10_000));
    insta::assert_snapshot!(Folder::with("a.mlc", source).mlcc(&["a.mlc"]).stderr);
}

#[test]
fn an_error_in_a_file_of_macros_or_on_a_line_names_its_place() {
    let folder = Folder::with("defs.mlc", "A = x: x;\nA A\n");
    folder.write("lines.mlc", "a\nB = b; (B\nc\n");
    let reports = [
        folder.mlcc(&["-m", "defs.mlc", "-e", "A"]).stderr,
        folder.mlcc(&["--lines", "lines.mlc"]).stderr,
    ];
    insta::assert_snapshot!(reports.concat());
}

#[test]
fn what_is_past_a_limit_is_refused_under_a_cap_on_memory() {
    let doubling: String = (0..100)
        .map(|n| format!("M{} = M{n} M{n};\n", n + 1))
        .collect();
    let folder = Folder::with("doubling.mlc", format!("M0 = x: x;\n{doubling}M100"));
    folder.write("numeral.mlc", "9".repeat(10_001));
    folder.write("deep.blc8", vec![0; 5 << 20]);
    let cases = [
        ("mlcc /dev/zero", "limit of 128 MiB"),
        ("yes | mlcc -", "limit of 128 MiB"),
        ("truncate -s 1T big.mlc && mlcc big.mlc", "limit of 128 MiB"),
        ("mlcc numeral.mlc", "more than 10000 digits"),
        ("mlcc deep.blc8", "nested more than 16777216 deep"),
        ("mlcc --emit term doubling.mlc", "too many to print"),
        ("mlcc --emit blc doubling.mlc", "too many to print"),
    ];
    for (command, cause) in cases {
        let outcome = folder.shell(&format!("ulimit -v 1500000 && {command}"));
        assert_eq!(
            (outcome.status, outcome.stdout.as_str()),
            (Some(1), ""),
            "{command}"
        );
        assert!(
            outcome.stderr.contains(cause),
            "{command}: {}",
            outcome.stderr
        );
    }
    let report = folder.mlcc(&["--check", "doubling.mlc"]).success().stdout;
    assert!(
        report.starts_with("size: at least 18446744073709551615\n"),
        "{report}"
    );
    folder.mlcc(&["doubling.mlc"]).success();
}

#[test]
fn the_compiler_out_of_memory_ends_with_status_4() {
    let folder = Folder::with("deep.blc8", vec![0; 4 << 20]);
    let outcome = folder.shell("ulimit -d 100000 && mlcc deep.blc8");
    assert_eq!(outcome.stderr, "error: the compiler ran out of memory\n");
    assert_eq!(outcome.status, Some(4));
}
