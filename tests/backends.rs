//! The C back end does what the LLVM one does.

use std::fs;

use crate::common::ALGORITHMS;
use crate::common::corpus;
use crate::common::process::{Executable, Outcome, assert_printed, capped, lines, mlcc};

const LLVM: &str = include_str!("../llvm-version.txt").trim_ascii();

/// One compiler that has only computed gotos or may have, and one with certain tail calls.
fn compilers() -> [String; 2] {
    ["gcc", &format!("clang-{LLVM}")].map(|name| format!("{name} -Wall -Wextra -Werror"))
}

/// Compiles through C to `program` in a new folder.
fn compile(cc: &str, source: &str, flags: &[&str]) -> (tempfile::TempDir, Outcome) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("term.mlc"), source).unwrap();
    let mut command = mlcc();
    command.env("CC", cc).current_dir(&folder).args(flags);
    let outcome = Outcome::of(command.args(["--backend", "c", "term.mlc", "-o", "program"]));
    (folder, outcome)
}

/// Runs with a machine stack far too small for one frame a step.
fn run(cc: &str, source: &str, flags: &[&str]) -> Outcome {
    let (folder, outcome) = compile(cc, source, flags);
    outcome.success();
    let mut command = capped("sh", 4 << 20);
    command.args([
        "-c",
        "ulimit -s 128 && ./program --threads 2 && ./program --stats=json >/dev/null",
    ]);
    Outcome::of(command.current_dir(&folder)).success()
}

#[track_caller]
fn assert_same_counts(c: &Outcome, llvm: &Outcome, context: &str) {
    for key in ["interactions", "betas", "rules"] {
        assert_eq!(c.stats()[key], llvm.stats()[key], "{context}");
    }
}

#[test]
#[ignore = "slow"]
fn both_back_ends_print_and_count_alike() {
    let cases = corpus::traps();
    for algorithm in ALGORITHMS.into_iter().filter(|&name| name != "abstract") {
        let llvm = Executable::batch(&cases, &["-a", algorithm]).run(&["--stats=json"]);
        for cc in compilers() {
            let c = run(
                &cc,
                &lines(&cases),
                &["--lines", "--no-prelude", "-a", algorithm],
            );
            let context = format!("{algorithm} by {cc}");
            assert_printed(&cases, &c, &context);
            assert_same_counts(&c, &llvm, &context);
        }
    }
}

#[test]
#[ignore = "slow"]
fn long_runs_grow_no_stack_at_any_level() {
    let source = "* 100 100 Not T";
    for algorithm in ALGORITHMS {
        for level in ["-O0", "-O2"] {
            let flags = ["-a", algorithm, level];
            let llvm = Executable::compile(source, &flags).run(&["--stats=json"]);
            for cc in compilers() {
                let c = run(&cc, source, &flags);
                assert_eq!(c.stdout, "v1, v2: v1\n");
                assert_same_counts(&c, &llvm, &format!("{flags:?} by {cc}"));
            }
        }
    }
}

/// A ring of agents, each of which adds its own number, and a tree of walks around it for threads to share.
#[test]
#[ignore = "slow"]
fn the_frame_does_not_grow_with_the_number_of_rules() {
    const AGENTS: usize = 200;
    const STEPS: usize = 1000;
    const LEVELS: usize = 12;
    let rule = |n: usize| {
        let next = (n + 1) % AGENTS;
        format!(
            "A{n}(r, int sum) >< (int d) | d > 0 => A{next}(r, (sum + {n})) ~ (d - 1) | _ => r ~ sum;\n"
        )
    };
    let source = String::from_iter((0..AGENTS).map(rule))
        + &format!(
            "T(r) >< (int d) | d > 0 => T(a) ~ (d - 1), T(b) ~ (d - 1), Add(r, b) ~ a
            | _ => A0(r, 0) ~ {STEPS};\nT(r) ~ {LEVELS};\nr;\n"
        );
    let expected = (0..STEPS).map(|step| step % AGENTS).sum::<usize>() << LEVELS;
    for cc in compilers() {
        let cc = format!("{cc} -DMLCC_TAIL_CALLS=0");
        let outcome = run(&cc, &source, &["--syntax", "inpla", "-O0"]);
        assert_eq!(outcome.stdout, format!("{expected}\n"), "{cc}");
    }
}

#[test]
fn a_frame_that_could_jump_the_guard_is_refused() {
    // Each branch with a hint gets a large array.
    let array = "__extension__({ volatile char large[300000]; large[0] = 0; large[0] + (test); })";
    for cc in compilers() {
        let cc =
            format!("{cc} -Wno-error '-D__builtin_expect_with_probability(test, ...)={array}'");
        let (_, outcome) = compile(&cc, "I", &["-a", "need", "-O0"]);
        assert_eq!(outcome.status, Some(1), "{cc}");
        assert!(outcome.stderr.contains("frame size"), "{}", outcome.stderr);
    }
}

#[test]
#[ignore = "slow"]
fn two_engines_share_one_file() {
    for cc in compilers() {
        assert_eq!(run(&cc, "2 2 2 10 I", &[]).stdout, "v1: v1\n");
    }
}

#[test]
fn names_stay_text() {
    let source = r#"*/ = x: x x; %s = "\, ??/: "\ (*/ ??/); %s /*"\n %d??/"#;
    for cc in compilers() {
        let outcome = run(&cc, source, &["--syntax", "mlc", "-O0"]);
        assert_eq!(outcome.stdout, "/*\"\\n (%d??/ %d??/)\n");
    }
}

#[test]
fn a_cross_compiler_is_taken_from_cc() {
    let (target, clang) = (["--target", "riscv64-linux"], format!("clang-{LLVM}"));
    let (folder, outcome) = compile(
        &format!("{clang} --target=riscv64-linux-gnu"),
        "2 2",
        &target,
    );
    outcome.success();
    let mut qemu = std::process::Command::new("qemu-riscv64");
    let outcome = Outcome::of(
        qemu.arg(folder.path().join("program"))
            .arg("--format=number"),
    );
    assert_eq!(outcome.success().stdout, "4\n");
    for cc in ["", &clang] {
        let (_, outcome) = compile(cc, "I", &target);
        assert_eq!(outcome.status, Some(1));
        assert!(outcome.stderr.contains("set CC"), "{}", outcome.stderr);
    }
}

#[test]
fn a_missing_compiler_is_named() {
    let (_, outcome) = compile("no-such-cc -O1", "I", &[]);
    assert_eq!(outcome.status, Some(1));
    for text in ["`no-such-cc`", "apt install gcc"] {
        assert!(outcome.stderr.contains(text), "{}", outcome.stderr);
    }
}
