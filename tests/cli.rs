//! The compiler's options, outputs and exit statuses.

use crate::common::folder::{Folder, project};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

const IDENTITY: &str = "v1: v1\n";

#[test]
fn the_source_is_a_file_or_standard_input_or_an_argument() {
    let folder = Folder::with("id.mlc", "I I");
    for script in [
        "mlcc id.mlc && ./id",
        "mlcc id.mlc -o other && ./other",
        "mlcc - < id.mlc && ./a.out",
        "rm a.out && mlcc -e '-1 0 a' && ./a.out",
        "mlcc --run id.mlc",
    ] {
        assert_eq!(folder.shell(script).success().stdout, IDENTITY, "{script}");
    }
    folder.mlcc(&["--emit", "obj", "id.mlc"]).success();
    folder
        .mlcc(&["--target", "x86_64-pc-windows-gnu", "id.mlc"])
        .success();
    assert_eq!(
        folder.listing(),
        ["a.out", "id", "id.exe", "id.mlc", "id.o", "other"]
    );
}

#[test]
fn run_passes_on_the_options_and_the_status() {
    let folder = Folder::default();
    let outcome = folder.run_in_both_tiers(&["-e", "Fact 5", "--", "--format", "number"]);
    assert_eq!(outcome.success().stdout, "120\n");
    let endless = ["--run", "-e", "(x: x x) (x: x x)", "--"];
    assert_eq!(
        folder
            .mlcc(&[&endless[..], &["--limit", "100"]].concat())
            .status,
        Some(3)
    );
    assert_eq!(
        folder
            .mlcc(&[&endless[..], &["--nonsense"]].concat())
            .status,
        Some(2)
    );
    assert_eq!(folder.listing(), [""; 0]);
}

#[test]
fn files_of_macros_come_in_order_before_every_line() {
    let folder = Folder::with("first.mlc", "A = a; B = b;");
    folder.write("second.mlc", "B = A B;");
    folder.write(
        "lines.mlc",
        "# a comment\nA = c; A B\n\n{ another\nof two lines }\nA (I B);\n",
    );
    let outcome = folder.shell("mlcc -m first.mlc --macros second.mlc --lines --run lines.mlc");
    assert_eq!(outcome.success().stdout, "c (a b)\na (a b)\n");
}

#[test]
fn check_reports_the_size_the_free_variables_and_the_algorithm() {
    let folder = Folder::default();
    let report = folder.mlcc(&[
        "--check",
        "-a",
        "paper",
        "-e",
        "A = x: x p; Unused = u; A A q",
    ]);
    let report = report.success().stdout;
    assert!(
        report.starts_with("size: 11\nfree variables: p, q\nalgorithm: paper"),
        "{report}"
    );
    assert_eq!(folder.listing(), [""; 0]);
}

#[test]
fn a_bad_command_line_ends_with_status_2() {
    let folder = Folder::with("net.in", "$$\nout = \\z;\n");
    folder.write("a.lam", "a");
    for arguments in [
        "",
        "-O2",
        "a.lam -e I",
        "-e I -O4",
        "-e I -a quick",
        "-e I --target pdp11",
        "-e I --run -o out",
        "-e I --run --emit c",
        "-e I --run --check",
        "-e I --run --target aarch64-apple-darwin",
        "-e I -- --eta",
        "-e I --io bits --lines",
        "-e I --io bits -a paper",
        "-e I --tier table -a paper",
        "-e I --unchecked",
        "-e I --lines --emit dot",
        "-e I --backend c --emit llvm-ir",
        "a.lam --syntax inet -m a.lam",
        "net.in --lines",
        "net.in -a paper",
        "net.in --io bits",
        "net.in --emit term",
    ] {
        let outcome = folder.shell(&format!("mlcc {arguments}"));
        assert_eq!(
            (outcome.status, outcome.stdout.as_str()),
            (Some(2), ""),
            "{arguments}"
        );
    }
    assert_eq!(folder.listing(), ["a.lam", "net.in"]);
}

#[test]
fn a_file_that_cannot_be_read_or_written_is_named() {
    let folder = Folder::default();
    for (arguments, cause) in [
        ("absent.mlc", "cannot read absent.mlc"),
        ("'S K K'", "mlcc --run -e 'S K K'"),
        ("--steps 'λx.x'", "mlcc --steps -e 'λx.x'"),
        ("-e I -m absent.mlc", "cannot read absent.mlc"),
        ("--check .", "cannot read ."),
        ("-e I -o absent/out", "cannot write absent/out"),
        ("-e I -o .", "it is a folder"),
        ("-e I -o /dev/full", "No space left"),
        (
            "-e I --emit term > /dev/full",
            "cannot write to standard output",
        ),
    ] {
        let outcome = folder.shell(&format!("mlcc {arguments}"));
        assert_eq!(outcome.status, Some(1), "{arguments}");
        assert!(
            outcome.stderr.contains(cause),
            "{arguments}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn the_output_is_never_a_source() {
    let folder = Folder::with("term", "I");
    folder.write("defs", "A = I;");
    folder.shell("ln term hard && ln -s term soft").success();
    for arguments in [
        "term",
        "term -o ./term",
        "term -o hard",
        "term -o soft",
        "- -o term < term",
        "-e A -m defs -o defs",
    ] {
        let outcome = folder.shell(&format!("mlcc {arguments}"));
        assert_eq!(outcome.status, Some(2), "{arguments}");
        assert!(
            outcome.stderr.contains("would overwrite a source"),
            "{}",
            outcome.stderr
        );
    }
    assert_eq!(
        [folder.read("term"), folder.read("defs")].concat(),
        b"IA = I;"
    );
}

#[test]
fn links_and_devices_are_written_through() {
    let folder = Folder::default();
    let emit = "mlcc --emit term -e I -o";
    for script in [
        format!("{emit} -"),
        format!("{emit} /dev/stdout | cat"),
        format!("{emit} /dev/stdout > file && cat file"),
        format!("ln -s real link && {emit} link && test -L link && cat real"),
        format!("mkfifo pipe && ({emit} pipe & cat pipe) && test -p pipe"),
    ] {
        assert_eq!(folder.shell(&script).success().stdout, IDENTITY, "{script}");
    }
    let outcome = folder
        .shell("set -o pipefail; mlcc --emit term -e $(printf %09000d 0 | tr 0 9) | head -c 2");
    assert_eq!(
        (outcome.status, outcome.stdout + &outcome.stderr),
        (Some(0), "v1".to_owned())
    );
}

#[test]
fn a_failure_leaves_the_old_output_and_nothing_else() {
    let folder = Folder::with("out", "old");
    for script in [
        "mlcc -e '(' -o out",
        "CC=false mlcc --backend c -e I -o out",
        "ulimit -f 1 && mlcc -e I -o out",
        "ulimit -f 1 && mlcc --emit term -e '1g 1g 1g' -o out",
    ] {
        assert_eq!(folder.shell(script).status, Some(1), "{script}");
        assert_eq!(
            (folder.listing(), folder.read("out")),
            (vec!["out".to_owned()], b"old".to_vec())
        );
    }
}

#[test]
fn a_signal_leaves_the_old_output_and_nothing_else() {
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        // This C compiler signals mlcc, whose temporary folder exists by then, and outlives it.
        let script =
            format!("#!/bin/sh\nkill -{name} $PPID\nwhile kill -0 $PPID; do sleep 0.05; done\n");
        let folder = Folder::with("cc", script);
        folder.shell("chmod +x cc && printf old > out").success();
        let mut command = Command::new("env");
        command.args([
            "--default-signal",
            "mlcc",
            "--backend",
            "c",
            "-e",
            "I",
            "-o",
            "out",
        ]);
        let output = folder
            .inside(&mut command)
            .env("CC", folder.path("cc"))
            .output()
            .unwrap();
        assert_eq!(output.status.signal(), Some(number));
        assert_eq!(folder.listing(), ["cc", "out"]);
        assert_eq!(folder.read("out"), b"old");
    }
}

#[test]
fn the_compiler_describes_itself() {
    let folder = Folder::default();
    for (arguments, expected) in [
        ("--version", concat!("mlcc ", env!("CARGO_PKG_VERSION"))),
        ("--help", "--no-prelude"),
        ("--list-targets", "riscv64"),
        ("--completions bash", "--algorithm"),
        ("--man", ".TH mlcc 1"),
    ] {
        let printed = folder.shell(&format!("mlcc {arguments}")).success().stdout;
        assert!(printed.contains(expected), "{arguments}: {printed}");
    }
}

#[test]
fn the_manual_names_every_option() {
    let help = Folder::default().mlcc(&["--help"]).success().stdout;
    let page = fs::read_to_string(project("docs/command-line.md")).expect("the page");
    let words = help.split(|c: char| !c.is_ascii_lowercase() && c != '-');
    for option in words.filter(|word| word.starts_with("--")) {
        assert!(page.contains(option), "{option}");
    }
}

#[test]
fn the_llvm_feature_is_that_of_llvm_version_txt() {
    let feature = format!("\"llvm{}-", include_str!("../llvm-version.txt").trim());
    let mut manifest = include_str!("../Cargo.toml").lines();
    assert!(manifest.any(|line| line.starts_with("inkwell") && line.contains(&feature)));
}

#[test]
fn a_long_compile_shows_its_stage_only_on_a_terminal() {
    let folder = Folder::with("slow-cc", "#!/bin/sh\nsleep 3; exec cc \"$@\"");
    let script = r#"chmod +x slow-cc; export CC=$PWD/slow-cc; mlcc --backend c -e I -o quiet &
        script --quiet --command 'mlcc --backend c --run -e I' /dev/null; wait"#;
    let outcome = folder.shell(script).success();
    let (shown, last) = outcome.stdout.trim_end().rsplit_once('\r').unwrap();
    assert!(shown.contains("\rgenerating code: 2 s"), "{outcome:?}");
    assert_eq!((last, &*outcome.stderr), ("v1: v1", ""));
}
