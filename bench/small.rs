//! Small terms: `--run` from its start to its end, and calls of the library.

use std::hint::black_box;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Instant;

use mlcc::{Algorithm, Limits, Normaliser, Options, Term};

use crate::common::generate::{self, Random};
use crate::common::library::to_library;
use crate::common::reference;
use crate::measure::{Run, measure, median, rounds};
use crate::report::{duration, figure, memory, row, table, time};
use crate::tools::{case, mlcc, plain, save};
use crate::workloads::PROGRAMS;

/// How many terms collide with one another: a usual population in λ-chemistry.
const POPULATION: usize = 1000;
/// How many collisions are timed: enough that the processor cannot learn their branches.
const COLLISIONS: usize = 20_000;
/// The nodes of those terms, for each table: the very smallest, and those of which a population soon consists.
pub const SIZES: [RangeInclusive<usize>; 2] = [2..=10, 11..=40];
/// The β-steps, and the nodes, at which a collision is cut off: those of AlChemy.
const CUT_OFF: usize = 500;
/// The numbers of calls after which the memory is read.
const CALLS: [usize; 4] = [10_000, 100_000, 1_000_000, 10_000_000];

pub fn section() {
    let baseline = crate::setting("BENCH_BASELINE").map(Run::new);
    // With an explicit `-O`, this mlcc compiles first, as an older one always does.
    let compiling = baseline.unwrap_or_else(|| mlcc().args(["-O2"]));
    commands(&compiling);
    workloads(&compiling);
    SIZES.into_iter().for_each(calls);
    level_memory();
}

fn running(mlcc: Run, source: &Path) -> Run {
    mlcc.args(["--run"]).args([source])
}

fn commands(compiling: &Run) {
    let columns = [
        "",
        "`--run`",
        "baseline",
        "÷ `--run`",
        "plain.c",
        "÷ `--run`",
    ];
    table("`--run` on a small term", &columns);
    let six = reference::Term::parse("f, x: f (f (f (f (f (f x)))))");
    let mut terms = vec![("`Fact 3`", save("fact3.mlc", "Fact 3"), six)];
    if let Some(corpus) = crate::setting("MLCC_CORPUS") {
        let path = Path::new(&corpus).join("lambda-n-ways/lennart.lam");
        terms.push(("lennart.lam", path, reference::Term::parse("f, t: t")));
    }
    for (name, path, normal) in terms {
        let bits = mlcc().args(["--emit", "blc"]).args([&path]).bytes();
        let expected = mlcc().args(["--emit", "blc", "-e", &normal.to_string()]);
        let expected = expected.bytes();
        let run = |mlcc: Run| running(mlcc, &path).args(["--", "--format", "blc"]);
        let by_plain = plain().reading(save("small.blc", bits));
        let runs = [run(mlcc()), run(compiling.clone()), by_plain];
        let [ours, others @ ..] = measure(runs.map(|run| run.writing(&expected)));
        let others = others.map(|it| [time(it), figure(it.seconds / ours.seconds)]);
        row(name, &[&[time(ours)], others.as_flattened()].concat());
    }
}

/// What starting in the first tier costs a term that it cannot finish.
fn workloads(compiling: &Run) {
    let columns = [
        "",
        "`--run`",
        "memory",
        "baseline",
        "memory",
        "`--run` ÷ baseline",
    ];
    table("`--run` on the workloads", &columns);
    for case in PROGRAMS.iter().map(case) {
        let path = save(&format!("{}-run.mlc", case.name), &case.source);
        let run = |mlcc: Run| running(mlcc, &path).printing(&case.expected);
        let [ours, base] = measure([mlcc(), compiling.clone()].map(run));
        let ratio = figure(ours.seconds / base.seconds);
        row(
            &case.name,
            &[time(ours), memory(ours), time(base), memory(base), ratio],
        );
    }
}

/// Seeded random pairs of closed normal forms, with so many nodes each.
fn collisions(sizes: RangeInclusive<usize>) -> impl Iterator<Item = [reference::Term; 2]> {
    let mut random = Random(20);
    let normal_form = || {
        let size = random.within(1..*sizes.end());
        generate::term(&mut random, size, 0, 0).normalise(CUT_OFF, CUT_OFF)
    };
    let normal_forms = std::iter::repeat_with(normal_form).flatten();
    let normal_forms = normal_forms.filter(|term| sizes.contains(&term.0.len()));
    let population = Vec::from_iter(normal_forms.take(POPULATION));
    std::iter::repeat_with(move || [(); 2].map(|()| random.pick(&population).clone()))
}

fn to_peer(term: &reference::Term) -> lambda_calculus::Term {
    let mut done = Vec::new();
    for node in term.0.iter().rev() {
        let mut child = || done.pop().expect("a whole term");
        let converted = match node {
            reference::Node::Lambda => lambda_calculus::abs(child()),
            reference::Node::Apply => lambda_calculus::app(child(), child()),
            reference::Node::Bound(index) => lambda_calculus::Var(index + 1),
            reference::Node::Free(_) => unreachable!("the terms are closed"),
        };
        done.push(converted);
    }
    done.pop().expect("a whole term")
}

/// Collisions that end within the cut-off: the function, the argument, and the normal form.
pub fn cases(sizes: RangeInclusive<usize>) -> Vec<[reference::Term; 3]> {
    let ending = collisions(sizes).filter_map(|[function, argument]| {
        let normal = reference::Term::apply(&function, &argument).normalise(CUT_OFF, CUT_OFF)?;
        Some([function, argument, normal])
    });
    ending.take(COLLISIONS).collect()
}

/// The median seconds of one call of `collide`, which must give each case's normal form.
fn time_of<T: Clone + PartialEq>(cases: &[[T; 3]], mut collide: impl FnMut(T, T) -> T) -> f64 {
    for [function, argument, normal] in cases {
        assert!(collide(function.clone(), argument.clone()) == *normal);
    }
    median((0..rounds()).map(|_| {
        let began = Instant::now();
        for [function, argument, _] in cases {
            black_box(collide(function.clone(), argument.clone()));
        }
        began.elapsed().as_secs_f64() / cases.len() as f64
    }))
}

/// A collision copies two terms, applies one to the other, and normalises that. Only those that end within the
/// cut-off are timed, as `lambda_calculus` has no limit on size.
fn calls(sizes: RangeInclusive<usize>) {
    let title = format!(
        "A collision of two terms of {} to {} nodes",
        sizes.start(),
        sizes.end()
    );
    let cases = cases(sizes);
    let ours = Vec::from_iter(cases.iter().map(|case| case.each_ref().map(to_library)));
    let peer = Vec::from_iter(cases.iter().map(|case| case.each_ref().map(to_peer)));
    let (mut normaliser, limits) = (Normaliser::new(), Limits::default());
    let with = |options: Options| {
        move |function: Term, argument| {
            let result = function.apply(argument).normalise(&options, &limits);
            result.expect("a normal form")
        }
    };
    let mut by_need = Options::default();
    by_need.algorithm = Algorithm::Need;
    let reused = time_of(&ours, |function, argument| {
        let result = normaliser.normalise(&function.apply(argument), &limits);
        result.expect("a normal form")
    });
    let by_peer = time_of(&peer, |function, argument| {
        let term = lambda_calculus::app(function, argument);
        lambda_calculus::beta(term, lambda_calculus::NOR, CUT_OFF)
    });
    table(&title, &["", "time", "÷ `Normaliser`'s"]);
    for (name, seconds) in [
        ("`Normaliser`", reused),
        (
            "`Term::normalise`",
            time_of(&ours, with(Options::default())),
        ),
        ("the crate `lambda_calculus`", by_peer),
        (
            "`Term::normalise`, compiling",
            time_of(&ours[..5], with(by_need)),
        ),
    ] {
        row(name, &[duration(seconds), figure(seconds / reused)]);
    }
}

/// The resident memory of this process in MiB, where Linux tells it.
fn resident_mib() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kib = status.split("VmRSS:").nth(1)?.split_whitespace().next()?;
    Some(kib.parse::<f64>().ok()? / 1024.0)
}

fn level_memory() {
    let [_, sizes] = SIZES;
    let collide = |[function, argument]: [reference::Term; 2]| {
        to_library(&function).apply(to_library(&argument))
    };
    let terms = Vec::from_iter(collisions(sizes).take(COLLISIONS).map(collide));
    let (mut normaliser, mut limits) = (Normaliser::new(), Limits::default());
    (limits.interactions, limits.size) = (Some(2 * CUT_OFF as u64), Some(CUT_OFF as u64));
    let columns = ["calls", "failed", "growth of the process"];
    table("The memory of one `Normaliser`", &columns);
    let (before, mut failed) = (resident_mib(), 0);
    for (calls, term) in (1..=CALLS[CALLS.len() - 1]).zip(terms.iter().cycle()) {
        failed += usize::from(normaliser.normalise(term, &limits).is_err());
        if CALLS.contains(&calls) {
            let growth = resident_mib().zip(before).map(|(now, before)| now - before);
            let growth = growth.map_or(String::new(), |mib| format!("{mib:.2} MiB"));
            row(&calls.to_string(), &[failed.to_string(), growth]);
        }
    }
}
