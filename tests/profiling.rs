//! Profile-guided optimisation in `need`: which rules of a large program get native code, and whether the
//! profiling run finds work that starts late.
//!
//! The `rules:` line of `--check` says "rehearsal" for the profiling run, and "tables" for bytecode.

use crate::common::folder::Folder;
use crate::common::process::Outcome;

/// The macros of a large program. `Cold` has more rules than fit in the budget for native code. `Work` takes
/// some 200,000 interactions to give `T`, and `Rest` takes a few. Neither lies within a recursion, which is
/// where the static guess would look.
fn library() -> String {
    let mut text = "Cold = x: x;\n".to_owned();
    text += &"Cold = a, b: a (Cold b) (b (a Cold));\n".repeat(600);
    text + "Flip = p: (q: q (q (q F T) F) (q F T)) p;
        Work = 2 2 2 2 Flip T;
        Rest = Y (r, n: n (p: r p) T) (s, z: s (s, z: z));\n"
}

/// A program that copies its input. If the input starts with a byte above 127, it first does `Work`.
const FUSSY: &str = "input: input (h, t, _: h T Rest Work input Cold) F";

/// A term that takes ever more memory.
const HOARDER: &str = "Y (r, a: r (p: p a a a a a a a a)) I";

/// A folder with `term` as `large.mlc`, and two inputs: `high` makes [`FUSSY`] work, and `low` does not.
fn folder(term: &str) -> Folder {
    let folder = Folder::with("large.mlc", library() + term);
    folder.write("high", b"\xffigh");
    folder.write("low", "low");
    folder
}

/// The `rules:` line of `--check`, without its label.
fn rules(folder: &Folder, flags: &str) -> String {
    let report = folder.shell(&format!("mlcc --check large.mlc {flags}"));
    let report = report.success().stdout;
    let last = report.lines().last().unwrap_or_default();
    last.strip_prefix("rules: ").expect(&report).to_owned()
}

/// How many interactions the profiling run has made.
fn profiled_interactions(folder: &Folder, flags: &str) -> u64 {
    let report = rules(folder, flags);
    let (_, rest) = report.split_once("rehearsal of ").expect(&report);
    rest.split(' ').next().unwrap().parse().unwrap()
}

/// The fraction of a run's interactions that ran as bytecode. Those rules have no site's number in their
/// names.
fn in_bytecode(outcome: &Outcome) -> f64 {
    let stats = outcome.stats();
    let count = |rule| stats["rules"][rule].as_f64().unwrap_or(0.0);
    (count("@-lambda") + count("force-delay")) / stats["interactions"].as_f64().unwrap()
}

fn assert_what_ran_most_gets_code(backend: &str) {
    let folder = folder("Work done Cold");
    assert!(rules(&folder, "").contains("by a rehearsal of"));
    let run =
        format!("mlcc -a need --backend {backend} large.mlc && ./large --stats=json --check-heap");
    let outcome = folder.shell(&run).success();
    assert_eq!(outcome.stdout, "done\n");
    assert!(in_bytecode(&outcome) < 0.05, "{}", outcome.stderr);
}

#[test]
#[ignore = "slow"]
fn what_ran_most_gets_code() {
    assert_what_ran_most_gets_code("llvm");
}

#[test]
#[ignore = "slow"]
fn what_ran_most_gets_code_in_c() {
    assert_what_ran_most_gets_code("c");
}

#[test]
#[ignore = "slow"]
fn the_executable_is_the_same_every_time_and_for_any_target() {
    let folder = folder("Work done Cold");
    let twice = "mlcc large.mlc -o one && taskset -c 0 mlcc large.mlc -o two && cmp one two";
    folder.shell(twice).success();
    let foreign =
        "mlcc -a need --target riscv64-linux large.mlc && qemu-riscv64 ./large --stats=json";
    let outcome = folder.shell(foreign).success();
    assert_eq!(outcome.stdout, "done\n");
    assert!(in_bytecode(&outcome) < 0.05, "{}", outcome.stderr);
}

#[test]
#[ignore = "slow"]
fn training_input_takes_the_place_of_none() {
    let folder = folder(FUSSY);
    let run = |flags: &str| {
        let script =
            format!("mlcc --io bytes {flags} large.mlc && ./large --stats=json <high >out");
        let outcome = folder.shell(&script).success();
        assert_eq!(folder.read("out"), b"\xffigh");
        in_bytecode(&outcome)
    };
    assert!(run("--train low") > 0.3);
    assert!(run("--train high --train low") < 0.05);
    assert!(rules(&folder, "--io bytes --train - <high").ends_with("on the training input"));
}

#[test]
fn a_program_that_waits_for_input_is_profiled_on_some() {
    let folder = folder("input: input (h, t, _: Work input Cold) F");
    assert!(rules(&folder, "--io bytes").ends_with("and on a sample of text"));
}

#[test]
#[ignore = "slow"]
fn a_useless_profile_leaves_a_static_guess() {
    let folder = folder("input: Rest input Cold");
    let report = rules(&folder, "--io bytes --train low");
    assert!(
        report.ends_with("static guess, as the rehearsal ended at once"),
        "{report}"
    );
    let outcome = folder.shell("mlcc --io bytes --train low large.mlc && ./large <low");
    assert_eq!(outcome.success().stdout, "low");
}

#[test]
fn a_program_that_ends_at_once_gets_no_code() {
    let folder = folder("Rest done Cold");
    assert!(rules(&folder, "").starts_with("code for 0 of"));
    let outcome = folder.run_in_both_tiers(&["large.mlc"]).success();
    assert_eq!(outcome.stdout, "done\n");
}

#[test]
fn profiling_needs_no_tool_and_no_folder() {
    let script =
        r#"TMPDIR=/nowhere PATH=/nowhere MLCC_LIBLLVM=/nowhere "$(which mlcc)" --check large.mlc"#;
    let outcome = folder("Work done Cold").shell(script).success();
    assert!(
        outcome.stdout.contains("by a rehearsal of"),
        "{}",
        outcome.stdout
    );
    assert_eq!(outcome.stderr, "");
}

/// `Slow` outlasts any profiling run, so the work behind it gets code only if that run skips ahead.
#[test]
#[ignore = "slow"]
fn work_that_starts_late_gets_code() {
    let slow = "Slow = 2000 (2000 (k, p: p (k T) (k F))) I T;
        Long = 2000 (2000 (k, p: Flip p (k T) (k F))) I T;";
    for (term, expected) in [
        ("f (Slow a b) c (Long done Cold)", "f a c done\n"),
        ("Slow (Long done Cold) never", "done\n"),
        ("f: f (Slow a b) (Long f Cold)", "v1: v1 a v1\n"),
    ] {
        let run = "mlcc -a need large.mlc && ./large --stats=json --check-heap";
        let outcome = folder(&format!("{slow} {term}")).shell(run).success();
        assert_eq!(outcome.stdout, expected);
        assert!(in_bytecode(&outcome) < 0.05, "{term}: {}", outcome.stderr);
    }
}

/// `Deep` fills the profiling run's memory with its stack. What follows it must be run all the same.
#[test]
#[ignore = "slow"]
fn a_full_stack_does_not_hide_later_work() {
    let deep = format!("Deep = Y (r, n: r n{}) I;", " n".repeat(24));
    let [without, with] = ["Rest", "Work"].map(|later| {
        profiled_interactions(&folder(&format!("{deep} f Deep ({later} done Cold)")), "")
    });
    assert!(with > without + 100_000, "{without} and {with}");
}

/// Each term ends within one batch. Together they take five million interactions, and the run is allowed four
/// million before it skips ahead.
#[test]
#[ignore = "slow"]
fn many_short_terms_share_one_allowance() {
    let terms = format!("Rest done Cold\n{}", "50 Flip T\n".repeat(16_000));
    let count = profiled_interactions(&folder(&terms), "--lines");
    assert!((4_000_000..4_200_000).contains(&count), "{count}");
}

/// A bit is negated 2ⁿ + 1 times, and tested after each. Call-by-need walks the whole chain at every test.
#[test]
fn a_chain_of_negations_is_not_walked_again() {
    let source = |n| {
        let step = "Step = k, p: (q: q (k q) (k q)) (x, y: p y x);";
        format!("{step} + 1 (^ 2 {n}) Step (q: q yes no) T")
    };
    let [short, long] = [8, 12].map(|n| {
        let run = "mlcc -a need bit.mlc && ./bit --stats=json --check-heap";
        let outcome = Folder::with("bit.mlc", source(n)).shell(run).success();
        assert_eq!(outcome.stdout, "no\n");
        outcome.stats()["betas"].as_u64().unwrap()
    });
    // Sixteen times the negations would take 256 times the steps.
    assert!(long < 32 * short, "{short} and {long} β-steps");
}

/// Runs a script with a stand-in linker. It runs the real linker, and then the command `more` in the folder
/// of the link.
fn with_linker(folder: &Folder, more: &str, script: &str) -> Outcome {
    let name = format!("ld.lld-{}", include_str!("../llvm-version.txt").trim());
    let linker = format!("#!/bin/sh\nPATH=${{PATH#*:}}\n{name} \"$@\" && {more}\n");
    folder.write(&name, linker);
    folder.shell(&format!("chmod +x {name} && PATH=$PWD:$PATH && {script}"))
}

#[test]
fn temporary_folders_are_private() {
    let folder = folder(FUSSY);
    let script = "umask 0; export LOG=$PWD/log; mlcc --io bytes --train low large.mlc && cat log";
    let outcome = with_linker(&folder, r#"stat -c %a . >>"$LOG""#, script);
    assert_eq!(outcome.success().stdout, "700\n");
}

#[test]
#[ignore = "slow"]
fn a_temporary_folder_that_runs_nothing_changes_nothing() {
    let folder = folder("Work done Cold");
    folder.write(
        "script",
        r#"mount -t tmpfs -o noexec none "$TMPDIR" && mlcc large.mlc -o two && cmp one two &&
        mlcc --run -O2 -e 'K a b' && printf 'K c d\n:stats on\nK e f\n' | mlcc --repl 2>/dev/null"#,
    );
    let outcome = folder.shell("mlcc large.mlc -o one && unshare -rm sh script");
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("a\nc\ne\n", ""));
}

#[test]
#[ignore = "slow"]
fn a_profiling_run_ends_whatever_the_program_does() {
    for endless in ["(x: x x) (x: x x)", HOARDER] {
        let report = rules(&folder(&format!("Rest ({endless}) Cold")), "");
        assert!(report.contains("by a rehearsal of"), "{report}");
    }
    // Its result is no list, which would be an error in a real run.
    let unfit = rules(&folder("input: Work I Cold"), "--io bytes");
    assert!(unfit.contains("by a rehearsal of"), "{unfit}");
}

#[test]
fn check_names_the_other_ways() {
    let folder = folder("Work");
    assert!(rules(&folder, "").ends_with("as they fit"));
    assert!(rules(&folder, "--tier table").starts_with("tables for all"));
    let report = folder.mlcc(&["--check", "-a", "paper", "large.mlc"]);
    assert!(!report.success().stdout.contains("rules:"));
}

#[test]
fn training_is_refused_where_it_cannot_help() {
    let folder = folder(FUSSY);
    for (flags, status, cause) in [
        ("large.mlc --train low", 2, "--io"),
        ("large.mlc --io bits --train low --tier table", 2, "--tier"),
        ("large.mlc --io bits --train low -o low", 2, "overwrite"),
        ("- --io bits --train -", 2, "standard input"),
        ("large.mlc --io bits --train gone", 1, "cannot read gone"),
    ] {
        let outcome = folder.mlcc(&flags.split(' ').collect::<Vec<_>>());
        assert_eq!(outcome.status, Some(status), "{flags}");
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
    assert_eq!(folder.read("low"), b"low");
}
