//! The sections that compare mlcc with the twins of its programs in Haskell.

use crate::chart::Chart;
use crate::common::reference::Term;
use crate::haskell::{Inlining, Twin};
use crate::measure::{Measure, Run, measure};
use crate::report::{Entry, compare, figure, geometric_mean, row, table, time};
use crate::tools::{Build, cached_twin, case, counting_nodes, mlcc, with_each_heap};
use crate::workloads::{LARGE, PROGRAMS};

/// The workload that shows what fusion does, and so is left out of the summary of ordinary ones.
const FUSING: &str = "not24fuse";

/// Measures the general twin, the typed twin, and two runs of mlcc's that count the nodes of the
/// normal form.
fn race(normal_form: &Term, twins: [Run; 2], ours: [Run; 2]) -> [Measure; 4] {
    let [first, second] = ours.map(|run| counting_nodes(run, normal_form));
    let [[a, roomy_a], [b, roomy_b]] = twins.map(with_each_heap);
    let [a, roomy_a, b, roomy_b, first, second] = measure([a, roomy_a, b, roomy_b, first, second]);
    [a.or_faster(roomy_a), b.or_faster(roomy_b), first, second]
}

pub fn need(chart: &mut Chart) {
    let columns = [
        "",
        "general twin",
        "typed twin",
        "`auto`",
        "`need`",
        "`auto`'s speed ÷ general's",
        "÷ typed's",
        "`need`'s speed ÷ general's",
        "÷ typed's",
    ];
    table("Call-by-need against GHC", &columns);
    let mut ordinary = Vec::new();
    let mut peaks = Vec::new();
    let mut restrained = Vec::new();
    for workload in &PROGRAMS {
        let (name, case) = (workload.name, case(workload));
        let printing = ["auto", "need"].map(|name| Build::mlcc(name, &case).ready());
        let normal_form = (workload.normal_form)();
        let twins = Twin::BOTH.map(|twin| {
            let (run, inlining) = cached_twin(twin, &case.source, &normal_form);
            if inlining == Inlining::Inner {
                restrained.push(format!("the {} twin of {name}", twin.name()));
            }
            run
        });
        let all @ [general, typed, auto, need] = race(&normal_form, twins, printing.clone());
        let speeds = [auto, need].map(|ours| [general, typed].map(|it| it.seconds / ours.seconds));
        let speeds = speeds.concat();
        let ratios = speeds.iter().copied();
        let cells: Vec<_> = all
            .map(time)
            .into_iter()
            .chain(ratios.map(figure))
            .collect();
        row(name, &cells);
        if name != FUSING {
            chart.add(name, [speeds[0], speeds[1]]);
            ordinary.push(speeds);
        }
        let [auto, need] = printing.each_ref().map(Run::weigh);
        peaks.push((name, [general, typed, auto, need]));
    }
    let summary = |title: &str, summarise: fn(Vec<f64>) -> f64| {
        let column = |at: usize| ordinary.iter().map(|speeds| speeds[at]).collect();
        let mut cells = vec![String::new(); 4];
        cells.extend((0..4).map(|at| figure(summarise(column(at)))));
        row(&format!("{title}, without {FUSING}"), &cells);
    };
    summary("geometric mean", geometric_mean);
    summary("least", |all| all.into_iter().fold(f64::INFINITY, f64::min));
    if !restrained.is_empty() {
        let twins = restrained.join(", ");
        println!("\nThe macros of the last term are `NOINLINE` in {twins}.");
    }

    table(
        "Peak MiB, with mlcc printing the whole normal form",
        &columns[..5],
    );
    for (name, measures) in peaks {
        row(name, &measures.map(|measure| figure(measure.mib)));
    }
}

pub fn large(chart: &mut Chart) {
    let case = case(&LARGE);
    let [general, typed] = Twin::BOTH.map(|twin| Build::ghc(twin, &LARGE));
    let default = Build::with(mlcc(), "default", &case);
    let bytecode = Build::with(mlcc().args(["--tier", "table"]), "table", &case);
    let builds = [&default, &bytecode, &general, &typed];
    let compiles = measure(builds.map(|build| build.compile.clone()));
    let [general, typed, default, bytecode] = race(
        &(LARGE.normal_form)(),
        [general.run, typed.run],
        [default.run, bytecode.run],
    );
    chart.add(
        "large program",
        [general, typed].map(|twin| twin.seconds / default.seconds),
    );
    let runs = [
        ("mlcc", default),
        ("`--tier table`", bytecode),
        ("general twin", general),
        ("typed twin", typed),
    ];
    let entries = runs
        .into_iter()
        .zip(compiles)
        .map(|((name, run), compile)| Entry {
            name,
            compile: Some(compile),
            run,
        });
    compare("A large program", &entries.collect::<Vec<_>>());
}
