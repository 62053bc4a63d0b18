//! The section on confluent nets: Inpla's own programs against Inpla, on one thread and on two.

use crate::measure::{Measure, Run, measure_all};
use crate::outside::command;
use crate::report::{figure, geometric_mean, memory, row, table, time};
use crate::tools::mlcc;
use crate::{fail, scratch, setting};
use std::path::{Path, PathBuf};

const FOLDER: &str = "BENCH_INPLA_PROGRAMS";
const PEERS: [&str; 2] = ["BENCH_INPLA", "BENCH_INPLA_THREADS"];

/// Each file's stem, with its answer.
const PROGRAMS: [(&str, &str); 6] = [
    ("fib-38", "39088169"),
    ("ack-stream_3-11", "16381"),
    ("nqueen-12", "14200"),
    ("isort-20000", "True"),
    ("qsort-800000", "True"),
    ("msort-800000", "True"),
];

/// The folder of the programs and the two builds of Inpla, if any is named.
pub fn settings() -> Option<(PathBuf, [Run; 2])> {
    let peers = PEERS.map(|name| command(name).unwrap_or_else(|error| fail(format!("{error:#}"))));
    match (setting(FOLDER), peers) {
        (None, [None, None]) => None,
        (Some(folder), [Some(one), Some(two)]) => Some((folder.into(), [one, two])),
        _ => fail(format!(
            "{FOLDER}, {} and {} go together",
            PEERS[0], PEERS[1]
        )),
    }
}

pub fn section() {
    let Some((folder, [sequential, threaded])) = settings() else {
        return println!(
            "\n### Inpla's programs\n\nNone is measured. docs/benchmarks.md says how to name them."
        );
    };
    let sides = ["mlcc", "Inpla", "Inpla ÷ mlcc"];
    let headings =
        ["1 thread", "2 threads"].map(|threads| sides.map(|side| format!("{threads}: {side}")));
    let headings = Vec::from_iter(headings.as_flattened().iter().map(String::as_str));
    table(
        "Inpla's programs",
        &[&[""], &headings[..], &["mlcc's second core"]].concat(),
    );
    let mut all = Vec::new();
    for (name, answer) in PROGRAMS {
        let executable = scratch().join(name);
        mlcc()
            .args([
                &folder.join(format!("{name}.in")),
                &"-o".into(),
                &executable,
            ])
            .output();
        let ours = ["1", "2"].map(|threads| {
            Run::new(&executable)
                .args(["--threads", threads])
                .printing(answer)
        });
        let peers = [sequential.clone(), threaded.clone().args(["-t", "2"])];
        let [one, two] = peers.map(|peer| best(&peer, &folder, name, answer));
        let [ours_one, ours_two] = ours;
        let measures = measure_all(&[ours_one, one, ours_two, two]);
        let ratios =
            [(1, 0), (3, 2), (0, 2)].map(|(a, b)| measures[a].seconds / measures[b].seconds);
        let cell = |measure: Measure| format!("{}, {}", time(measure), memory(measure));
        let cells = |threads: usize| {
            [
                cell(measures[2 * threads]),
                cell(measures[2 * threads + 1]),
                figure(ratios[threads]),
            ]
        };
        row(
            name,
            &[&cells(0)[..], &cells(1), &[figure(ratios[2])]].concat(),
        );
        all.push(ratios);
    }
    let [one, two, core] =
        [0, 1, 2].map(|column| figure(geometric_mean(all.iter().map(|ratios| ratios[column]))));
    let blank = String::new;
    row(
        "geometric mean",
        &[blank(), blank(), one, blank(), blank(), two, core],
    );
}

/// The quickest of the ways in which Inpla's own comparison runs a program, in one trial of each: with
/// tail calls or with reuse annotations, and with either growth of its heap.
fn best(inpla: &Run, folder: &Path, name: &str, answer: &str) -> Run {
    let files = [("", &["-foptimise-tail-calls"][..]), ("-reuse", &[])];
    let runs = files.into_iter().flat_map(|(suffix, options)| {
        // Inpla fails at the end of a file unless it is told to exit.
        let path = folder.join(format!("{name}{suffix}.in"));
        let text = std::fs::read_to_string(&path)
            .unwrap_or_else(|error| fail(format!("{}: {error}", path.display())));
        let file = crate::tools::save(&format!("inpla-{name}{suffix}.in"), text + "\nexit;\n");
        let run = inpla
            .clone()
            .args(options)
            .args([Path::new("-f"), &file])
            .ending_with(answer);
        ["3", "6"].map(|growth| run.clone().args(["-Xmt", growth]))
    });
    let timed = runs.map(|run| (run.weigh().seconds, run));
    timed
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .expect("there are runs")
        .1
}
