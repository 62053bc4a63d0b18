//! The section on optimal sharing, and on what `auto`'s race costs.

use crate::common::Case;
use crate::common::reference::{Node, Term};
use crate::measure::{Measure, Run, measure, measure_all};
use crate::report::{figure, memory, row, table, time};
use crate::tools::{Build, case, counting_nodes, expanded, mlcc, peer, save};
use crate::workloads::{PROGRAMS, TOWER};
use serde_json::Value;

/// HVM4's executable, if its user has one.
const HVM: &str = "BENCH_HVM";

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

pub fn sharing() {
    let hvm = crate::setting(HVM);
    let names = [
        "",
        "`abstract`",
        "`auto`",
        "`auto --threads 1`",
        "`@alexo/lambda`",
        "HVM4",
    ];
    let cases = [
        (
            expanded("fact1knt", "Fact 1k Not T", "v1, v2: v1"),
            "λa.λb.a",
        ),
        (
            expanded("2222101", "2 2 2 2 10 1", "v1, v2: v1 v2"),
            "λa.λb.a(b)",
        ),
        (case(&TOWER), "λa.a"),
    ];
    table("Optimal sharing", &names[..5 + usize::from(hvm.is_some())]);
    let measured = cases.map(|(case, in_its_words)| {
        let [ours, auto] = ["abstract", "auto"].map(|name| Build::mlcc(name, &case).ready());
        let mut runs = vec![
            ours,
            auto.clone(),
            auto.args(["--threads=1"]),
            peer("abstract", &case),
        ];
        runs.extend(hvm.iter().map(|hvm| {
            let source = save(
                &format!("{}.hvm4", case.name),
                in_hvm(&Term::parse(&case.source)),
            );
            Run::new(hvm).args([source]).printing(in_its_words)
        }));
        let measures = measure_all(&runs);
        row(
            &case.name,
            &Vec::from_iter(measures.iter().copied().map(both)),
        );
        (case.name, measures)
    });
    let ratios = [
        ("`auto`'s time ÷ `abstract`'s", 1, 0),
        ("`abstract`'s speed ÷ `@alexo/lambda`'s", 3, 0),
        ("`auto`'s", 3, 1),
        ("`abstract`'s speed ÷ HVM4's", 4, 0),
        ("`auto`'s", 4, 1),
    ];
    let ratios = &ratios[..if hvm.is_some() { 5 } else { 3 }];
    table(
        "The same, as ratios",
        &Vec::from_iter([""].into_iter().chain(ratios.iter().map(|it| it.0))),
    );
    for (name, measures) in measured {
        let ratio = |&(_, slow, fast): &(_, usize, usize)| {
            figure(measures[slow].seconds / measures[fast].seconds)
        };
        row(&name, &Vec::from_iter(ratios.iter().map(ratio)));
    }
}

pub fn race() {
    let columns = [
        "",
        "`need`",
        "`auto` ÷ `need`",
        "of the least times",
        "with `--threads 1`",
        "of the least times",
    ];
    table("What the race costs `need`", &columns);
    for workload in &PROGRAMS {
        let case = case(workload);
        let [need, auto] =
            ["need", "auto"].map(|name| counting_nodes(Build::mlcc(name, &case).ready(), workload));
        let [need, raced @ ..] = measure([need, auto.clone(), auto.args(["--threads=1"])]);
        let ratios =
            raced.map(|one| [one.seconds / need.seconds, one.least / need.least].map(figure));
        row(
            workload.name,
            &[&[time(need)], ratios.as_flattened()].concat(),
        );
    }

    table(
        "Terms that mix recursion and towers",
        &["", "`auto`", "`auto --threads 1`"],
    );
    for line in include_str!("../tests/mixed.jsonl").lines() {
        let fields: Value = serde_json::from_str(line).expect("a case");
        let text = |value: &Value| value.as_str().expect("text").to_owned();
        let [name, source, expected] = ["name", "term", "nf"].map(|key| text(&fields[key]));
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

    // `optimal` needs little memory for this, so only its share of the time holds it back.
    let case = expanded("countdown", "Y (r, n: 0? n I (r (-1 n))) 3400", "v1: v1");
    let runs @ [need, _] = measure(["need", "auto"].map(|name| Build::mlcc(name, &case).ready()));
    table(
        "A long run that the rival loses",
        &["", "time", "memory", "processor time", "÷ `need`'s"],
    );
    for (name, one) in ["`need`", "`auto`"].into_iter().zip(runs) {
        let busy = time(Measure {
            seconds: one.busy,
            ..one
        });
        row(
            name,
            &[time(one), memory(one), busy, figure(one.busy / need.busy)],
        );
    }
}
