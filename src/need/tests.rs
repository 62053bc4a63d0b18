//! Tests that the profile affects only speed. With counters that are falsified at random, and a random set
//! of sites in native code, a program must still give the right answer, make the same number of β steps as
//! bytecode alone but for the swaps that it skips, and leak no cell.

use super::limits::MAX_CAPTURES;
use super::module::assemble;
use super::profiling::run_profile;
use super::specialise::{Profile, ResidualProgram, SpecialiserInput};
use super::{NeedOptions, emit, find_sites};
use crate::backend::tests::run;
use crate::base::term::Terms;
use crate::choices::Backend;
use crate::syntax::{self, Layout};
use crate::testing::generate::{self, Generator, Random, sample};
use crate::testing::{Case, programs};

/// Drops or inflates the counts of a profile at random.
fn falsify(profile: &mut Profile, random: &mut Random) {
    let lost = *random.pick(&[0, 0, 10, 40]);
    let mut change =
        |count: &mut u64| *count *= (50 * u64::from(!random.percent(lost))) << random.within(0..4);
    profile.runs.iter_mut().for_each(&mut change);
    for call in profile.calls_by_context.values_mut() {
        change(&mut call.indirect);
        change(&mut call.thunks);
        change(&mut call.calls);
        for count in call.met.values_mut() {
            let was_mostly_unique = 2 * count.unique > count.all;
            change(&mut count.all);
            count.unique = count.all * u64::from(was_mostly_unique);
            call.calls = call.calls.max(count.all);
        }
    }
}

/// The cases as one source, with a term on each line.
fn parse(cases: &[Case]) -> Terms {
    let text: String = cases.iter().flat_map(|case| [&case.source, "\n"]).collect();
    syntax::built_in(&text, Layout::Lines)
}

/// Checks `count` generated terms under one random choice of native code.
fn check_random_choice(generator: Generator, count: usize, seed: u64) {
    let (cases, mut random) = (sample(generator, seed, count), Random(seed));
    let (terms, options) = (parse(&cases), NeedOptions::default());
    let (level, max_captures) = (
        *random.pick(&[0, 2]),
        *random.pick(&[2, 4, MAX_CAPTURES, MAX_CAPTURES]),
    );
    let sites = find_sites(&terms, level, None, max_captures);
    // The shorter run is cut off, and so abandons its jobs.
    let allowed = *random.pick(&[2_000, 40_000]);
    let mut profile = run_profile(&sites, &options, allowed).unwrap().profile;
    falsify(&mut profile, &mut random);
    let percent_chosen = *random.pick(&[0, 0, 20, 70]);
    let chosen: index_vec::IndexVec<_, bool> = profile
        .runs
        .iter()
        .map(|_| random.percent(percent_chosen))
        .collect();
    let input = SpecialiserInput {
        sites: &sites,
        profile: &profile,
        chosen: &chosen,
        optimise: true,
    };
    let residual = input.specialise(*random.pick(&[1, 1, 20, 200]), 40_000);
    assert!(!residual.steps.is_empty());
    let [output, bytecode_only] = [residual, ResidualProgram::default()].map(|residual| {
        let module = assemble(&terms, &options, emit::engine(&sites, &residual));
        let options = [
            "--check-heap",
            "--stats=json",
            "--limit=100000000",
            "--max-memory=1G",
        ];
        run(&module, Backend::Llvm, 0, &options)
    });
    let mut lines = str::from_utf8(&output.stdout).unwrap().lines();
    for case in &cases {
        assert_eq!(
            lines.next(),
            Some(&*case.expected),
            "seed {seed}: {}: {output:?}",
            case.source
        );
    }
    assert!(output.status.success(), "seed {seed}: {output:?}");
    let [betas, bytecode_betas] = [output, bytecode_only].map(|output| {
        serde_json::from_slice::<serde_json::Value>(&output.stderr).unwrap()["betas"].as_u64()
    });
    let (betas, bytecode_betas) = (betas.unwrap(), bytecode_betas.unwrap());
    match sites.sites.ids().any(|id| sites.sites[id].is_swap()) {
        true => assert!(betas <= bytecode_betas, "seed {seed}"),
        false => assert_eq!(betas, bytecode_betas, "seed {seed}"),
    }
}

fn check_seeds(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        check_random_choice(programs::program, 12, seed);
        check_random_choice(generate::combinators, 25, seed);
        check_random_choice(generate::self_applying, 25, seed);
        check_random_choice(generate::open, 25, seed);
        check_random_choice(generate::wide, 3, seed);
    }
}

#[test]
fn any_mixture_of_native_code_and_bytecode_is_right() {
    check_seeds(0..3);
}

#[test]
#[ignore = "slow"]
fn more_mixtures_are_right() {
    check_seeds(3..6);
}

#[test]
#[ignore = "takes many minutes"]
fn many_more_mixtures_are_right() {
    check_seeds(6..400);
}
