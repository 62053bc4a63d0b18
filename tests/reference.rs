//! The reference normaliser and the generators, on which the other tests' verdicts rest.

use crate::common::reference::Term;
use crate::common::{Case, corpus, generate, programs};

#[test]
fn it_finds_the_normal_forms_of_the_traps() {
    assert_finds(corpus::traps());
}

#[test_with::env(MLCC_CORPUS)]
#[test]
fn it_finds_the_normal_forms_of_the_corpus() {
    assert_finds(corpus::lambda_n_ways(false));
}

fn assert_finds(cases: Vec<Case>) {
    assert!(!cases.is_empty());
    for case in cases {
        let term = Term::parse(&case.source);
        let normal = term.normalise(10_000_000, 1_000_000).expect(&case.name);
        assert_eq!(normal, Term::parse(&case.expected), "{}", case.name);
    }
}

#[test]
fn it_prints_as_the_manual_says() {
    for (source, expected) in [
        ("x: x (y: y) (z: z)", "v1: v1 (v2: v2) (v3: v3)"),
        ("(a, b, c: b (c c) v3) v1", "v2, v4: v2 (v4 v4) v3"),
        ("K = x, y: x; {one} K a b # two", "a"),
    ] {
        assert_eq!(Case::normalising(source).unwrap().expected, expected);
    }
}

#[test]
fn it_contracts_eta_redexes_and_nothing_else() {
    for (source, expected) in [
        ("f, x, y: f x y", "v1: v1"),
        ("x: f (y: x y)", "f"),
        ("a, x: a (y: a y y) x", "v1: v1 (v2: v1 v2 v2)"),
        ("x: x x", "v1: v1 v1"),
    ] {
        let case = Case::normalising(source).unwrap();
        assert_eq!(case.with_eta().expected, expected);
    }
}

#[test]
fn it_gives_up_on_terms_without_a_normal_form() {
    assert!(Case::normalising("(x: x x) (x: x x)").is_none());
    assert!(Case::normalising("(x: f (x x)) (x: f (x x))").is_none());
}

/// The counts are sequence A220894 of the OEIS.
#[test]
fn the_enumeration_misses_no_closed_term() {
    let counts = [1, 2, 3, 4, 5, 6, 7].map(|size| generate::terms_of_size(size, 0).len());
    assert_eq!(counts, [1, 3, 14, 82, 579, 4741, 43977]);
}

#[test]
#[ignore = "slow"]
fn the_small_terms_left_out_are_not_merely_slow() {
    let terms = (1..=7).flat_map(|size| generate::terms_of_size(size, 0));
    for term in terms.filter(|term| Case::normalising(&term.to_string()).is_none()) {
        assert_eq!(term.normalise(100_000, 100_000), None, "{term}");
    }
}

#[test]
fn most_random_terms_have_something_to_reduce() {
    for generator in [
        generate::open,
        generate::self_applying,
        generate::combinators,
        programs::program,
    ] {
        let cases = generate::sample(generator, 1, 200);
        let reduces = |case: &&Case| Term::parse(&case.source) != Term::parse(&case.expected);
        assert!(cases.iter().filter(reduces).count() > 150);
    }
}
