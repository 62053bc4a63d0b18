//! `abstract` and `optimal` reclaim what erasing misses, when memory is short.

use crate::common::Case;
use crate::common::generate::sample;
use crate::common::process::{Executable, assert_printed};
use crate::common::programs::program;
use crate::common::reference::Term;

/// Runs a case in ever less memory, and gives the least in which it ended, in hundredths of its peak.
fn squeeze(algorithm: &str, case: Case) -> u64 {
    let program = Executable::compile(&case.source, &["-a", algorithm]);
    let whole = program.run(&["--stats=json"]).success().stats();
    let peak = whole["peak_bytes"].as_u64().expect("a number");
    let fits = |share: &u64| {
        let outcome = program.run(&[
            "--stats=json",
            &format!("--max-memory={}", peak * share / 100),
        ]);
        if outcome.status != Some(4) {
            assert_printed(
                std::slice::from_ref(&case),
                &outcome,
                &format!("{algorithm} in {share}%"),
            );
            assert_eq!(outcome.stats()["rules"], whole["rules"]);
        }
        outcome.status != Some(4)
    };
    let shares = std::iter::successors(Some(100), |share| Some(share * 4 / 5));
    shares.take_while(fits).last().expect("its peak is enough")
}

#[test]
fn garbage_of_earlier_pieces_makes_room_for_later_ones() {
    for (algorithm, piece) in [
        ("abstract", " (Fact 100 Not T a b)"),
        ("optimal", " (Fibo 15 Not T a b)"),
    ] {
        let case = Case {
            name: "pieces".to_owned(),
            source: format!("f{}", piece.repeat(40)),
            expected: format!("f{}", " a".repeat(40)),
        };
        let share = squeeze(algorithm, case);
        assert!(share < 70, "{algorithm}: {share}%");
    }
}

#[test]
#[ignore = "slow"]
fn collecting_changes_no_result_and_no_count() {
    let programs = sample(program, 5, 600);
    let apply = |term, case: &Case| Term::apply(&term, &Term::parse(&case.source));
    let term = programs.iter().fold(Term::parse("results"), apply);
    let normal = term
        .normalise(usize::MAX, usize::MAX)
        .expect("a normal form");
    let case = Case {
        name: "programs".to_owned(),
        source: term.to_string(),
        expected: normal.print(&term.free_names()),
    };
    let share = squeeze("optimal", case);
    assert!(share <= 80, "{share}%");
}
