//! What an executable tells besides a whole normal form: its top levels, its names, and whether it is
//! that of another term.

use crate::common::folder::Folder;
use crate::common::generate::{self, Random, altered};
use crate::common::process::{
    Executable, Outcome, assert_printed, capped, lines, mlcc, unread_pipe,
};
use crate::common::reference::Term;
use crate::common::{Case, corpus};

const Y: &str = "(f: (x: f (x x)) (x: f (x x)))";
const LOOP: &str = "((x: x x) (x: x x))";

fn run(arguments: &[&str]) -> Outcome {
    Folder::default().run_in_both_tiers(&[&["-e"], arguments].concat())
}

fn terms() -> Vec<Case> {
    let generators = [
        generate::open,
        generate::combinators,
        generate::self_applying,
    ];
    let random = generators.map(|generator| generate::sample(generator, 14, 40));
    [corpus::traps(), random.concat()].concat()
}

fn to_level(sources: &[String], levels: usize) -> Vec<Case> {
    let case = |source: &String| {
        let term = Term::parse(source);
        let top = term
            .to_level(levels, 1_000_000, 100_000)
            .expect("a Böhm tree");
        Case {
            name: format!("{levels} levels"),
            source: source.clone(),
            expected: top.print(&term.free_names()),
        }
    };
    sources.iter().map(case).collect()
}

pub fn check_depths(sources: &[String], flags: &[&str]) {
    let program = Executable::batch(&to_level(sources, 1), flags);
    for levels in [1, 2, 3, 7] {
        let outcome = program.run(&["--depth", &levels.to_string()]);
        assert_printed(&to_level(sources, levels), &outcome, &flags.join(" "));
    }
}

#[test]
#[ignore = "slow"]
fn depth_gives_the_top_of_the_bohm_tree() {
    let mut sources = Vec::from_iter(terms().into_iter().map(|case| case.source));
    check_depths(&sources, &["-a", "paper"]);
    // These have no normal form.
    sources.extend([
        format!("{Y} ((h, t, x: x h t) a)"),
        format!("{Y} (r, x: x r (r x))"),
        format!("f (g (h (i (j (k (l {LOOP})))))) b"),
        format!("{Y} (r, n: c n (r (s n))) z"),
    ]);
    for flags in [
        &["-a", "auto"][..],
        &["-a", "need", "--tier", "native"],
        &["-a", "fuse"],
        &["-a", "optimal"],
    ] {
        check_depths(&sources, flags);
    }
}

#[test]
#[ignore = "slow"]
fn a_head_normal_form_leaves_its_arguments_alone() {
    for algorithm in ["auto", "need", "fuse", "optimal", "standard", "lambdascope"] {
        let outcome = run(&[
            "x: (y: y (Y I)) (f x)",
            "-a",
            algorithm,
            "--",
            "--depth",
            "1",
        ]);
        assert_eq!(outcome.success().stdout, "v1: f … …\n", "{algorithm}");
    }
    // Only a rival finishes this, and it stops at the same level.
    let outcome = run(&["Fact 1k Not T (f (g a)) b", "--", "--depth=2"]);
    assert_eq!(outcome.success().stdout, "f (g …)\n");
}

#[test]
fn options_that_cannot_apply_are_refused() {
    for (arguments, cause) in [
        (&["I", "--", "--depth", "0"][..], "from 1"),
        (&["I", "--", "--depth", "1", "--eta"], "--depth and --eta"),
        (&["I", "--", "--depth", "1", "--format", "blc"], "no `…`"),
        (&["I", "--", "--depth", "1", "--format", "bits"], "no `…`"),
        (&["I", "--io", "bits", "--", "--depth", "1"], "--io"),
        (
            &["I", "--equals", "I", "--", "--format", "size"],
            "--equals",
        ),
        (&["I", "--equals", "I", "--lines"], "--lines"),
    ] {
        let outcome = run(arguments);
        assert_eq!(outcome.status, Some(2), "{arguments:?}");
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
    let outcome = run(&["I", "--equals", "(a"]);
    assert!(
        outcome.status == Some(1) && outcome.stderr.contains("<equals>:1:"),
        "{outcome:?}"
    );
}

#[test]
fn results_are_printed_by_name() {
    for (source, expected) in [
        ("f (S K K) (+ 2 3)", "f I 5"),
        ("Own = x: x; f (S K K) (Not T)", "f Own F"),
        ("- 2 2", "0"),
        ("x: * 1k 1k x", "1000000"),
        // A numeral's body around something else, and a subterm that is not closed.
        ("f, x: f (f (f a))", "v1, v2: v1 (v1 (v1 a))"),
        ("y: y (a, b: y)", "v1: v1 (v2, v3: v1)"),
        // A name that means something else is not used.
        (
            "I = a; 2 = b; f (x: x) (g, x: g (g x)) I",
            "f (v1: v1) (v2, v3: v2 (v2 v3)) I",
        ),
        ("Loop = Y I; Pair = Cons a b; f (x: x a b)", "f Pair"),
        ("Id = x: x; f (S K K)", "f Id"),
        // The question is no answer.
        ("main = + 2 3;", "5"),
        ("main = - 2 2;", "0"),
        ("main = Not T;", "F"),
        ("main = x: + 2 3;", "v1: 5"),
        ("r = S K K; r", "I"),
        ("r = f (+ 2 3); main = r;", "f 5"),
        ("r = f (+ 2 3); g r", "g (f 5)"),
        // Nor is an earlier one with the same answer.
        ("x = + 2 3; y = 5; + 1 4", "5"),
        ("x = Not T; And T F", "F"),
    ] {
        let outcome = run(&[source, "--", "--format", "named"]).success();
        assert_eq!(outcome.stdout.trim_end(), expected, "{source}");
    }
    let outcome = run(&["x: x", "--no-prelude", "--", "--format", "named"]);
    assert_eq!(outcome.success().stdout, "v1: v1\n");
}

#[test]
#[ignore = "slow"]
fn named_results_read_back_as_the_same_terms() {
    const MACROS: &str = "Self = x: x x; Swap = p, x, y: p y x; Open = x: k x x\n";
    let mut cases = terms();
    cases.extend(Case::normalising("(f: s (f k) (f s)) (g, y: g y y)"));
    let source = format!("{MACROS}{}", lines(&cases));
    let named = Executable::compile(&source, &["--lines"])
        .run(&["--format", "named"])
        .success();
    for name in ["Self", "Swap", "Open", "I", "T", "2"] {
        assert!(
            named
                .stdout
                .split([' ', '\n', '(', ')'])
                .any(|word| word == name),
            "{name}"
        );
    }
    let again = Executable::compile(&format!("{MACROS}{}", named.stdout), &["--lines"]);
    let again = again.run(&[]).success().stdout;
    assert_eq!(again.lines().count(), cases.len());
    for (line, case) in again.lines().zip(&cases) {
        assert_eq!(
            Term::parse(line),
            Term::parse(&case.expected),
            "{}",
            case.source
        );
    }
}

#[test]
#[ignore = "slow"]
fn equals_agrees_with_the_reference() {
    let (mut random, mut verdicts) = (Random(6), std::collections::BTreeSet::new());
    let cases = [generate::open, generate::combinators].map(|it| generate::sample(it, 15, 16));
    for (number, case) in cases.concat().iter().enumerate() {
        let own = Term::parse(&case.expected);
        let other = (0..number % 3).fold(own.clone(), |term, _| altered(&term, &mut random));
        let Some(normal) = other.normalise(20_000, 4000) else {
            continue;
        };
        let algorithm = ["auto", "need", "paper", "optimal", "fuse"][number % 5];
        let flags = [
            "-O0",
            "--no-prelude",
            "-a",
            algorithm,
            "--equals",
            &other.to_string(),
        ];
        let program = Executable::compile(&case.source, &flags);
        let are_equal = [own == normal, own.eta() == normal.eta()];
        for (options, is_equal) in [&[][..], &["--eta"]].into_iter().zip(are_equal) {
            let outcome = program.run(options);
            let context = format!("{} and {other} {options:?}: {outcome:?}", case.source);
            assert_eq!(
                outcome.status,
                Some(if is_equal { 0 } else { 6 }),
                "{context}"
            );
            assert_eq!(outcome.stdout == "equal\n", is_equal, "{context}");
        }
        verdicts.insert(are_equal);
    }
    assert_eq!(verdicts.len(), 3, "equal, equal up to η, and different");
}

#[test]
#[ignore = "slow"]
fn equals_stops_at_the_first_difference() {
    for (source, other, report) in [
        (
            "Y (Cons a)",
            "Cons a (Cons b (Y I))",
            "at argument 2.1:\n  a\n  b\n",
        ),
        // No binder takes the name of a free variable.
        ("x: x", "x: v1", "at the top:\n  v2: v2\n  v2: v1\n"),
        (
            "x, y, z: v1 v3 z",
            "x, y, z: v1 v3 v4",
            "at argument 2:\n  v6\n  v4\n",
        ),
        ("f a (Y I)", "f b (Y I)", "at argument 1:\n  a\n  b\n"),
        ("Two = 2; Two", "+1 Two", "at argument 1.1:\n  v2\n  v1 …\n"),
        (
            "Fact 1k Not T",
            "\\a b. b",
            "at the top:\n  v1, v2: v1\n  v1, v2: v2\n",
        ),
    ] {
        let outcome = run(&[source, "--equals", other]);
        assert_eq!(
            (outcome.status, outcome.stdout),
            (Some(6), format!("different {report}"))
        );
    }
    let endless = run(&[
        "Y (Cons a)",
        "--equals",
        "Y (rest: Cons a (Cons a rest))",
        "--",
        "--limit=100000",
    ]);
    assert_eq!((endless.status, endless.stdout.as_str()), (Some(3), ""));
}

#[test]
fn an_executable_does_not_unfold_what_is_the_same_on_both_sides() {
    const SOURCE: &str = "Huge = 4 4 4; x: x Huge (+ 1 1)";
    for (algorithm, other, options, expected) in [
        ("auto", "x: x (K Huge x) 2", &[][..], "equal\n"),
        ("fuse", "x: x (K Huge x) 2", &[], "equal\n"),
        ("auto", "x, y: x Huge 2 y", &["--eta"], "equal\n"),
        ("auto", "x: x Huge x", &[], "different at argument 2:\n"),
    ] {
        let program = Executable::compile(SOURCE, &["-a", algorithm, "--equals", other]);
        let outcome = program.run(&[options, &["--limit=100000"]].concat());
        assert!(outcome.stdout.starts_with(expected), "{other}: {outcome:?}");
    }
}

/// Only the engine that takes both terms can finish, and it has had just a share of the steps when the others fail.
#[test]
fn an_executable_compares_on_after_its_leaders_have_failed() {
    let program = Executable::compile("FactY 20 Not T", &["--equals", "T"]);
    for limit in ["--limit=50000", "--max-memory=1M"] {
        assert_eq!(program.run(&[limit]).success().stdout, "equal\n", "{limit}");
    }
}

#[test]
#[ignore = "slow"]
fn the_default_compares_in_any_memory_in_which_need_does() {
    let [need, auto] = ["need", "auto"].map(|name| {
        Executable::compile(
            "40000 (p: p F T) T",
            &["-a", name, "--equals", "20000 (p: p F T) T"],
        )
    });
    let mut answers = 0;
    for pages in 4..100 {
        let memory = format!("--max-memory={}K", 64 * pages);
        let [need, auto] = [&need, &auto].map(|program| program.run(&[&memory]).status);
        assert!(
            auto == Some(0) || [need, auto] == [Some(4); 2],
            "{memory}: {need:?}, {auto:?}"
        );
        answers += usize::from(need == Some(0));
    }
    assert!((1..96).contains(&answers), "{answers}");
}

#[test]
fn equals_keeps_neither_result() {
    let outcome = run(&[
        "* 1k 3000",
        "--equals",
        "+ 1m (+ 1m 1m)",
        "--",
        "--max-memory=8M",
    ]);
    assert_eq!(outcome.success().stdout, "equal\n");
}

#[test]
fn status_0_means_equal_whatever_becomes_of_the_output() {
    for (source, other, unread, full) in [("S K K", "I", 0, 1), ("T", "F", 6, 1)] {
        let program = Executable::compile(source, &["--equals", other]);
        let mut through_run = mlcc();
        through_run.args(["--run", "-e", source, "--equals", other]);
        for mut command in [capped(program.path(), 1 << 20), through_run] {
            let outcome = Outcome::of(command.stdout(unread_pipe()));
            assert_eq!((outcome.status, &*outcome.stderr), (Some(unread), ""));
            let device = std::fs::File::create("/dev/full").unwrap();
            assert_eq!(Outcome::of(command.stdout(device)).status, Some(full));
        }
    }
    // The reader of the trace leaves before there is a verdict.
    let mut command = mlcc();
    command.args(["--run", "-e", LOOP, "--equals", "I", "--", "--trace"]);
    let outcome = Outcome::of(command.stdout(unread_pipe()).stderr(unread_pipe()));
    assert_eq!(outcome.status, Some(1));
}

#[test]
#[ignore = "slow"]
fn the_term_of_equals_is_in_the_syntax_that_is_named() {
    for (syntax, source, other, status, said) in [
        ("debruijn0", r"\\1", r"\\1", 0, ""),
        ("compact", "λx.fx", "λy.fy", 0, ""),
        ("lambda", "I", "I", 0, ""),
        ("lambda", r"\x y. x", r"\xy. x", 6, ""),
        // A term that is not in that syntax is still read, unless it only has an index out of range.
        ("debruijn", r"\\2", "x, y: x", 0, "language is guessed"),
        ("debruijn0", r"\\1", r"\\2", 1, "<equals>:1:"),
        ("mlc", "I", "(a", 1, "<equals>:1:"),
    ] {
        let outcome = run(&[source, "--syntax", syntax, "--equals", other]);
        assert_eq!(outcome.status, Some(status), "{other}: {outcome:?}");
        assert!(outcome.stderr.contains(said), "{other}: {outcome:?}");
    }
    // An extension names only the language of its file.
    let folder = Folder::with("k.blc", "0000110");
    let outcome = folder.mlcc(&["--run", "k.blc", "--equals", "K"]).success();
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("equal\n", ""));
}
