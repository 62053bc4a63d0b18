//! The section on sharing under binders, and on what `auto`'s race costs.

use crate::common::reference::{Node, Term};
use crate::common::{Case, MODULAR_POWER};
use crate::measure::{Measure, Run, measure, measure_all};
use crate::report::{figure, memory, row, table, time};
use crate::tools::{Build, case, counting_nodes, expanded, mlcc, peer, save};
use crate::workloads::{PROGRAMS, TOWER};
use serde_json::Value;

/// HVM4's executable, if its user has one.
const HVM: &str = "BENCH_HVM";

/// An older mlcc, if its user has one.
const BASELINE: &str = "BENCH_BASELINE";
/// The seconds after which a native program is taken not to finish. One that does takes a fraction of a second, and
/// one that does not fills memory.
const PATIENCE: &str = "3";
/// The same for `@alexo/lambda`, which takes up to half of this where it finishes.
const PEER_PATIENCE: &str = "30";

fn both(one: Measure) -> String {
    format!("{}, {}", time(one), memory(one))
}

/// A closed term in HVM4's notation, in which `&` marks a variable that is used more than once.
fn in_hvm(term: &Term) -> String {
    let (ends, depths) = (term.ends(), term.depths());
    let mut done: Vec<String> = Vec::new();
    for (at, node) in term.0.iter().enumerate().rev() {
        let mut child = || done.pop().expect("a whole term");
        let text = match node {
            Node::Bound(index) => format!("v{}", depths[at] - 1 - index),
            Node::Apply => format!("({})({})", child(), child()),
            Node::Lambda => {
                let is_use =
                    |&inner: &usize| term.0[inner] == Node::Bound(depths[inner] - 1 - depths[at]);
                let is_shared = (at + 1..ends[at]).filter(is_use).count() > 1;
                format!(
                    "λ{}v{}.{}",
                    if is_shared { "&" } else { "" },
                    depths[at],
                    child()
                )
            }
            Node::Free(name) => panic!("{name} is free"),
        };
        done.push(text);
    }
    format!("@main = {}\n", done[0])
}

/// The command, unless it does not give its answer within so many seconds.
fn if_it_finishes(run: Run, seconds: &str) -> Option<Run> {
    run.gives_answer_under(&["timeout", seconds]).then_some(run)
}

pub fn sharing() {
    let modular = |numbers: &str| format!("{MODULAR_POWER} {numbers}");
    let numeral = |n: usize| {
        let ours = format!("v1, v2: {}v1 v2{}", "v1 (".repeat(n - 1), ")".repeat(n - 1));
        (ours, format!("λa.λb.{}b{}", "a(".repeat(n), ")".repeat(n)))
    };
    let truth = || ("v1, v2: v1".to_owned(), "λa.λb.a".to_owned());
    let power = |base: usize, modulus| (0..base).fold(1, |power, _| power * base % modulus);
    let terms = [
        ("fact1knt", "Fact 1k Not T".to_owned(), truth()),
        ("2222101", "2 2 2 2 10 1".to_owned(), numeral(1)),
        ("facty20nt", "FactY 20 Not T".to_owned(), truth()),
        ("facty100nt", "FactY 100 Not T".to_owned(), truth()),
        ("mod13", modular("10 10 13"), numeral(power(10, 13))),
        ("mod31", modular("200 200 31"), numeral(power(200, 31))),
    ];
    let terms = terms.map(|(name, term, (ours, theirs))| (expanded(name, &term, &ours), theirs));
    let cases = terms.into_iter().chain([(case(&TOWER), "λa.a".to_owned())]);
    let columns = [
        "",
        "`auto`",
        "`auto --threads 1`",
        "`fuse`",
        "`abstract`",
        "the baseline",
        "`@alexo/lambda`",
        "HVM4",
    ];
    table("Sharing under binders", &columns);
    let measured = cases.map(|(case, in_its_words)| {
        let [auto, fuse] = ["auto", "fuse"].map(|name| Build::mlcc(name, &case).ready());
        let certified = Build::mlcc("abstract", &case);
        let baseline = crate::setting(BASELINE)
            .map(|old| Build::with(Run::new(old), "baseline", &case).ready());
        let hvm = crate::setting(HVM).map(|hvm| {
            let text = in_hvm(&Term::parse(&case.source));
            let source = save(&format!("{}.hvm4", case.name), text);
            Run::new(hvm).args([source]).printing(in_its_words)
        });
        let runs = [
            Some(auto.clone()),
            Some(auto.args(["--threads=1"])),
            Some(fuse),
            certified.compile.succeeds().then_some(certified.run),
            baseline.and_then(|run| if_it_finishes(run, PATIENCE)),
            if_it_finishes(peer("abstract", &case), PEER_PATIENCE),
            // HVM4 prints a variable that is used twice as a duplication, unless `-C` has it collapse those.
            hvm.and_then(|run| {
                let ways = [run.clone(), run.args(["-C"])];
                ways.into_iter().find_map(|it| if_it_finishes(it, PATIENCE))
            }),
        ];
        let mut measures = measure_all(&Vec::from_iter(runs.iter().flatten().cloned())).into_iter();
        let measures = runs.map(|run| run.and_then(|_| measures.next()));
        row(&case.name, &measures.map(|one| one.map_or_else(none, both)));
        (case.name, measures)
    });
    let measured = Vec::from_iter(measured);
    table("Their times ÷ `auto`'s", &[&[""], &columns[2..]].concat());
    for (name, [auto, others @ ..]) in measured {
        let ratio = |other: Option<Measure>| Some(figure(other?.seconds / auto?.seconds));
        row(
            &name,
            &others.map(|other| ratio(other).unwrap_or_else(none)),
        );
    }
}

/// The cell for a command that is not there, refuses the term, or does not give its answer in time.
fn none() -> String {
    "–".to_owned()
}

pub fn race() {
    let columns = [
        "",
        "`need`",
        "`auto` ÷ `need`",
        "of the least times",
        "with `--threads 1`",
        "of the least times",
        "more MiB",
    ];
    table("What the race costs `need`", &columns);
    for workload in &PROGRAMS {
        let case = case(workload);
        let [need, auto] = ["need", "auto"].map(|name| {
            counting_nodes(Build::mlcc(name, &case).ready(), &(workload.normal_form)())
        });
        let [need, raced @ ..] = measure([need, auto.clone(), auto.args(["--threads=1"])]);
        let ratios =
            raced.map(|one| [one.seconds / need.seconds, one.least / need.least].map(figure));
        let more = format!("{:.1}", raced[0].mib - need.mib);
        row(
            workload.name,
            &[&[time(need)], ratios.as_flattened(), &[more]].concat(),
        );
    }

    table(
        "Terms that mix recursion and towers",
        &["", "`auto`", "`auto --threads 1`"],
    );
    let files = [
        include_str!("../tests/mixed.jsonl"),
        include_str!("../tests/fusion.jsonl"),
    ];
    for line in files.into_iter().flat_map(str::lines) {
        let fields: Value = serde_json::from_str(line).expect("a case");
        let text = |value: &Value| value.as_str().expect("text").to_owned();
        let [name, source, expected] = ["name", "term", "nf"].map(|key| text(&fields[key]));
        // A normal form's binders get the printer's names. A size is no term.
        let is_term = expected.contains(':');
        let expected = if is_term {
            Term::parse(&expected).print(&Default::default())
        } else {
            expected
        };
        let case = Case {
            name,
            source,
            expected,
        };
        let options = fields["options"].as_array().into_iter().flatten().map(text);
        let auto = Build::with_prelude(mlcc(), "auto", &case)
            .ready()
            .args(options);
        row(
            &case.name,
            &measure([auto.clone(), auto.args(["--threads=1"])]).map(both),
        );
    }

    long_runs();
    limits();
}

fn long_runs() {
    let columns = [
        "",
        "`need`",
        "`auto`",
        "time ÷ `need`'s",
        "processor time ÷ `need`'s",
    ];
    table("Long runs that the rivals lose", &columns);
    for (name, term, expected) in [
        (
            "countdown1300",
            "Y (r, n: 0? n I (r (-1 n))) 1300",
            "v1: v1",
        ),
        (
            "countdown3400",
            "Y (r, n: 0? n I (r (-1 n))) 3400",
            "v1: v1",
        ),
        ("not26", "^ 2 13 (^ 2 13 (p: p F T)) T", "v1, v2: v1"),
    ] {
        let case = expanded(name, term, expected);
        let [need, auto] = measure(["need", "auto"].map(|name| Build::mlcc(name, &case).ready()));
        let ratios = [auto.seconds / need.seconds, auto.busy / need.busy].map(figure);
        row(name, &[[need, auto].map(both), ratios].concat());
    }
}

fn limits() {
    let columns = [
        "",
        "`--limit`",
        "`need`",
        "`auto` ÷ `need`",
        "with `--threads 1`",
    ];
    table("The time to reach a limit", &columns);
    for (name, term) in [
        ("omega", "(x: x x) (x: x x)"),
        ("countdown", "Y (r, n: 0? n I (r (-1 n))) 100000"),
        ("countup", "Y (r, n: 0? (- (* 3 3) n) (r 0) (r (+1 n))) 0"),
        ("not40", "^ 2 20 (^ 2 20 (p: p F T)) T"),
    ] {
        let case = expanded(name, term, "");
        let [need, auto] = ["need", "auto"].map(|name| Build::mlcc(name, &case).ready());
        for limit in ["10000000", "100000000"] {
            let runs = [
                need.clone(),
                auto.clone(),
                auto.clone().args(["--threads=1"]),
            ];
            let [need, raced @ ..] =
                measure(runs.map(|run| run.args(["--limit", limit]).failing_with(3)));
            let ratios = raced.map(|one| figure(one.seconds / need.seconds));
            row(name, &[[limit.to_owned(), time(need)], ratios].concat());
        }
    }
}
