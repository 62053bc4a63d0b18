//! `--run` on one term: the first tier, and its hand-over to an executable.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use crate::common::folder::Folder;
use crate::common::generate::{self, Random};
use crate::common::process::{Executable, Outcome, assert_printed, mlcc};
use crate::common::{Case, corpus, shapes};

const OMEGA: &str = "(x: x x) (x: x x)";
/// How the warning starts that a run gives when it needed an executable, and could not have one.
const WARNING: &str = "warning: the term cannot be compiled: ";

/// `--run` with no LLVM to be found, so that only the first tier can answer.
fn without_llvm(source: &str, arguments: &[&str]) -> Outcome {
    let folder = Folder::with("term.mlc", source);
    let mut command = mlcc();
    folder.inside(&mut command).env("MLCC_LIBLLVM", "/nowhere");
    let outcome = Outcome::of(command.args(["--run", "term.mlc"]).args(arguments));
    assert_eq!(folder.listing(), ["term.mlc"]);
    outcome
}

fn assert_normal_forms(cases: &[Case]) {
    for case in cases.chunks(1) {
        let outcome = without_llvm(&case[0].source, &["--no-prelude"]);
        assert_printed(case, &outcome, "the first tier");
    }
}

#[test]
fn the_traps_and_random_terms_need_no_llvm() {
    assert_normal_forms(&[corpus::traps(), generate::mixture(1, 5)].concat());
}

#[test_with::env(MLCC_CORPUS)]
#[test]
fn the_corpus_needs_no_llvm() {
    // The library's tests take them all, with no process for each.
    let some = corpus::lambda_n_ways(false).into_iter().step_by(20);
    assert_normal_forms(&Vec::from_iter(some.chain(corpus::lambda_n_ways(true))));
}

#[test]
#[ignore = "slow"]
fn a_term_may_be_nested_a_million_deep() {
    assert_normal_forms(&shapes::ALL.map(|shape| shape(1_000_000)));
}

#[test]
#[cfg(target_os = "linux")]
fn the_command_is_not_linked_with_llvm() {
    let libraries = Outcome::of(Command::new("ldd").arg(env!("CARGO_BIN_EXE_mlcc"))).success();
    assert!(libraries.stdout.contains("libc.so"));
    assert!(!libraries.stdout.contains("LLVM") && !libraries.stdout.contains("c++"));
}

#[test]
fn a_question_about_an_engine_goes_to_the_compiler() {
    for arguments in [
        "-a need",
        "--tier table",
        "-O2",
        "--cpu native",
        "--io bits",
        "-- --stats",
        "-- --trace",
        "-- --check-heap",
        "-- --help",
        "-- --nonsense",
    ] {
        let outcome = without_llvm("I", &Vec::from_iter(arguments.split(' ')));
        assert_eq!(
            (outcome.status, &*outcome.stdout),
            (Some(1), ""),
            "{arguments}"
        );
        assert!(
            outcome.stderr.starts_with("error: cannot load LLVM"),
            "{outcome:?}"
        );
    }
    let wrong = Folder::default().shell("MLCC_LIBLLVM=libm.so.6 mlcc -e I --emit asm");
    assert!(wrong.status == Some(1) && wrong.stderr.contains("cannot load LLVM"));
}

#[test]
fn the_first_tier_takes_the_options_of_an_executable() {
    let source = "x: f (+ 1 2) (y: x y)";
    let executable = Executable::compile(source, &[]);
    for (options, status) in [
        ("--format named", 0),
        ("--format size --eta", 0),
        ("--format=lambda --depth 2", 0),
        (
            "--limit 100000 --max-memory 64M --threads 1 --keep-going",
            0,
        ),
        // With no executable to decide these, the first tier reports them itself.
        ("--format blc", 1),
        ("--format bits", 1),
        ("--format number --keep-going", 1),
        ("--limit 0", 3),
        ("--limit 0 --keep-going", 3),
    ] {
        let options = Vec::from_iter(options.split(' '));
        let first = without_llvm(source, &[&["--"], &options[..]].concat());
        let compiled = executable.run(&options);
        assert_eq!(
            (first.status, compiled.status),
            (Some(status), Some(status)),
            "{options:?}"
        );
        assert_eq!(first.stdout, compiled.stdout, "{options:?}");
        assert!(first.stderr.ends_with(&compiled.stderr), "{first:?}");
        assert!(
            status == 0 || first.stderr.starts_with(WARNING),
            "{first:?}"
        );
    }
}

#[test]
fn with_no_compiler_the_first_tier_streams_within_its_limits() {
    let folder = Folder::default();
    for (setting, cause) in [
        ("MLCC_LIBLLVM=/nowhere", "cannot load LLVM"),
        ("PATH=/nowhere", "cannot find the linker"),
        ("TMPDIR=/nowhere", "cannot make a temporary folder"),
    ] {
        let script = format!(r#"{setting} "$(which mlcc)" --run -e 'Y f' | head -c 9"#);
        let outcome = folder.shell(&script);
        assert_eq!(outcome.stdout, "f (f (f (");
        assert!(
            outcome.stderr.starts_with(&format!("{WARNING}{cause}")),
            "{outcome:?}"
        );
    }
    let hoarding = without_llvm("(x: x x x) (x: x x x)", &["--", "--max-memory", "4M"]);
    assert_eq!(hoarding.status, Some(4), "{hoarding:?}");
}

/// The limits at which an executable only just fails are still too tight for the first tier to answer.
#[test]
#[ignore = "slow"]
fn under_a_limit_the_status_is_that_of_the_executable() {
    for source in ["a", "Fact 3", "f 100", "Fibo 8", "Pow 6 Not T", "FactY 4"] {
        let executable = Executable::compile(source, &[]);
        for (option, status) in [("--limit", 3), ("--max-memory", 4)] {
            let bounds = Vec::from_iter(0..1u32 << 22);
            let fails =
                |bound: &u32| executable.run(&[option, &bound.to_string()]).status != Some(0);
            let tight = (bounds.partition_point(fails) - 1).to_string();
            let outcome = Folder::default().mlcc(&["--run", "-e", source, "--", option, &tight]);
            assert_eq!(outcome.status, Some(status), "{source} {option} {tight}");
        }
    }
}

/// A folder with a stand-in for the linker, which runs the shell's commands `first`, and then the real one.
fn with_linker(first: &str) -> (Folder, Command) {
    let name = format!("ld.lld-{}", include_str!("../llvm-version.txt").trim());
    let script = format!("#!/bin/sh\nPATH=${{PATH#*:}}\n{first}\nexec {name} \"$@\"\n");
    let folder = Folder::with(&name, script);
    folder.shell(&format!("chmod +x {name}")).success();
    let mut command = Command::new("env");
    let launch = r#"export WORK=$PWD PATH=$PWD:$PATH; exec mlcc --run "$@""#;
    command.args(["--default-signal", "sh", "-c", launch, "sh"]);
    folder.inside(&mut command);
    (folder, command)
}

/// The first tier gives up at a random interaction, or when it holds too much text, or it races the compile
/// for a random time.
#[test]
#[ignore = "slow"]
fn the_result_is_the_same_wherever_the_hand_over_falls() {
    let (mut random, mut linked) = (Random(2), 0);
    let cases = generate::mixture(2, 3);
    for (number, case) in cases.iter().enumerate() {
        let count = random.within(1000..2000) << random.within(0..7);
        let case = [generate::repeated(case, count)];
        let (folder, mut command) = with_linker(r#"touch "$WORK/linked""#);
        folder.write("term.mlc", &case[0].source);
        command.args(["--no-prelude", "term.mlc", "--"]);
        if number % 2 == 0 {
            let stats = Executable::compile(&case[0].source, &["--no-prelude", "-a", "need"]);
            let needed = stats.run(&["--stats=json"]).stats()["interactions"].as_u64();
            let limit = needed.expect("a count") * random.within(200..800) as u64 / 100;
            command.arg(format!("--limit={limit}"));
        }
        assert_printed(&case, &Outcome::of(&mut command), "across the hand-over");
        assert!(
            !folder
                .listing()
                .iter()
                .any(|name| name.starts_with("mlcc-"))
        );
        linked += usize::from(folder.path("linked").exists());
    }
    assert!(linked >= cases.len() / 4, "{linked} were linked");
}

/// Whether the process whose id is in a file is running. One that is dead, and not yet reaped, is not.
fn is_running(folder: &Folder, file: &str) -> bool {
    let script = format!(
        "for _ in $(seq 100); do grep -qs . /proc/$(cat {file})/cmdline || exit 1; sleep 0.1; done"
    );
    assert!(folder.path(file).exists());
    folder.shell(&script).status == Some(0)
}

#[test]
fn a_signal_during_the_compile_leaves_no_child_and_no_folder() {
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let linker = format!(r#"sleep 60 & echo $! >"$WORK/id"; kill -{name} $PPID; wait"#);
        let (folder, mut command) = with_linker(&linker);
        let output = command.args(["-e", OMEGA]).output().unwrap();
        assert_eq!(output.status.signal(), Some(number));
        assert!(!is_running(&folder, "id"));
        assert_eq!(folder.listing().len(), 2, "{:?}", folder.listing());
    }
}

/// The linker never ends, so the first tier wins. The terms grow until one lasts as far as the link.
#[test]
#[ignore = "slow"]
fn a_compile_that_loses_leaves_no_child_and_no_folder() {
    for count in (0..).map(|power| (100_000u64 << power).to_string()) {
        let (folder, mut command) = with_linker(r#"echo $$ >"$WORK/id"; exec sleep 600"#);
        let outcome = Outcome::of(command.args(["-e", &count, "--", "--format", "number"]));
        assert_eq!(outcome.success().stdout.trim_end(), count);
        assert!(
            !folder
                .listing()
                .iter()
                .any(|name| name.starts_with("mlcc-"))
        );
        if folder.path("id").exists() {
            return assert!(!is_running(&folder, "id"));
        }
    }
}
