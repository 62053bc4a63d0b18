//! How much work the algorithms do.

use super::sets::samples;
use crate::common::Case;
use crate::common::process::{Executable, assert_printed};

/// The interactions and the β steps on the way to the right answer.
fn counts(case: &Case, flags: &[&str]) -> [u64; 2] {
    let flags = [&["--no-prelude"], flags].concat();
    let outcome = Executable::compile(&case.source, &flags).run(&["--stats=json"]);
    assert_printed(std::slice::from_ref(case), &outcome, &flags.join(" "));
    ["interactions", "betas"].map(|key| outcome.stats()[key].as_u64().unwrap())
}

#[test_with::env(MLCC_CORPUS)]
#[test]
fn paper_takes_the_steps_that_its_rules_dictate_on_the_corpus() {
    let expected = [[507, 96], [124, 20], [25_856, 5_168]];
    for (entry, expected) in samples(&["counter", "w2eta", "1021"]).iter().zip(expected) {
        assert_eq!(
            counts(&entry.case, &["-a", "paper"]),
            expected,
            "{}",
            entry.case.name
        );
    }
}

#[test_with::env(MLCC_CORPUS)]
#[test]
fn optimal_takes_the_published_beta_steps_on_the_corpus() {
    let names = [
        "counter", "w2eta", "1021", "facty6nt", "facty9i", "33-fact4", "35-fact5", "fibo16nt",
        "fibo20i",
    ];
    for entry in samples(&names) {
        let [_, betas] = counts(&entry.case, &["-a", "optimal"]);
        assert_eq!(entry.fields["optimal_betas"], betas, "{}", entry.case.name);
    }
}

#[test_with::env(MLCC_CORPUS)]
#[test]
fn the_classic_algorithms_take_the_published_beta_steps_on_the_corpus() {
    let both = [
        "counter", "w2eta", "1021", "facty6nt", "33-fact4", "35-fact5", "fibo16nt", "fibo20i",
    ];
    let towers = ["1022i", "22210i", "3222i"];
    for (algorithm, names) in [
        ("standard", &both[..]),
        ("lambdascope", &both),
        ("lambdascope", &towers),
    ] {
        for entry in samples(names) {
            let [_, betas] = counts(&entry.case, &["-a", algorithm]);
            let name = &entry.case.name;
            assert_eq!(entry.fields["optimal_betas"], betas, "{algorithm}: {name}");
        }
    }
}

/// `WORK` stands for a term that takes three β steps to become the identity.
fn betas(source: &str, flags: &[&str]) -> u64 {
    let source = source.replace("WORK", "((a: a) (b: b) (c: c) (d: d))");
    counts(&Case::normalising(&source).unwrap(), flags)[1]
}

const LAZY: [&[&str]; 6] = [
    &["-a", "need", "-O0", "--tier", "native"],
    &["-a", "need", "-O0", "--tier", "table"],
    &["-a", "abstract"],
    &["-a", "optimal"],
    &["-a", "standard"],
    &["-a", "lambdascope"],
];

#[test]
fn a_shared_argument_is_evaluated_once() {
    for flags in LAZY {
        assert_eq!(betas("(x: k x x x) WORK", flags), 1 + 3, "{flags:?}");
        // Two calls of `f`, in whose closure the argument waits.
        let source = "(x: (f: k (f p) (f q)) (y: y x)) WORK";
        assert_eq!(betas(source, flags), 2 + 2 + 3, "{flags:?}");
    }
}

#[test]
#[ignore = "slow"]
fn an_unused_argument_is_never_evaluated() {
    for flags in LAZY {
        assert_eq!(betas("(x, y: y) WORK k", flags), 2, "{flags:?}");
        assert_eq!(
            betas("(x: (y, z: z) x ((y: k) x)) WORK", flags),
            4,
            "{flags:?}"
        );
    }
}

#[test]
fn only_fans_share_work_under_an_abstraction() {
    let source = "(f: k (f p) (f q)) (y: WORK y)";
    let (copied, shared) = (1 + 2 * 5, 1 + 2 + 4);
    let expected = [copied, copied, shared, shared, shared, shared];
    assert_eq!(LAZY.map(|flags| betas(source, flags)), expected);
}

/// The work here is too long for the optimiser to do, so it can only lose the sharing.
#[test]
#[ignore = "slow"]
fn the_optimiser_keeps_sharing_and_laziness() {
    let betas = |term: &str, expected: &str| {
        let case = Case {
            name: term.to_owned(),
            source: format!(
                "2 = f, x: f (f x); (x: {term}) (2 2 2 2 (p: p (t, f: f) (t, f: t)) (t, f: t) a b)"
            ),
            expected: expected.to_owned(),
        };
        counts(&case, &["-a", "need"])[1]
    };
    let once = betas("k x", "k a");
    assert!(once > 65_536);
    assert!(betas("k x x x", "k a a a") < once * 3 / 2);
    assert!(betas("(f: k (f p) (f q) (f r)) (y: y x)", "k (p a) (q a) (r a)") < once * 3 / 2);
    assert!(betas("2 2 (y: x y) z", "a (a (a (a z)))") < once * 3 / 2);
    assert!(betas("(y, z: z) x k", "k") < 10);
}
