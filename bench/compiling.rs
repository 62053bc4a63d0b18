//! The sections that time the compiler, and compare its back ends.

use crate::common::generate::sample;
use crate::common::reference::Term;
use crate::common::{Case, programs, shapes};
use crate::haskell::Twin;
use crate::measure::{Measure, measure};
use crate::report::{figure, geometric_mean, memory, row, table, time};
use crate::tools::{Build, case, expanded, mlcc};
use crate::workloads::{NOT18, PROGRAMS, Workload};

fn program(name: &str) -> &'static Workload {
    let found = PROGRAMS.iter().find(|workload| workload.name == name);
    found.expect("a workload")
}

/// Measures the compilers, and checks the answers of what they made.
fn compile<const N: usize>(builds: &[Build; N]) -> [Measure; N] {
    let measures = measure(builds.each_ref().map(|build| build.compile.clone()));
    for build in builds {
        build.run.output();
    }
    measures
}

pub fn small() {
    let cases = [
        ("Fact 3", shapes::parentheses(6).expected),
        ("FactY 3", shapes::parentheses(6).expected),
        ("Head (Cons (2 2 2 10 I) (Y I))", "v1: v1".to_owned()),
    ];
    let columns = [
        "",
        "`auto`",
        "`need`",
        "`paper`",
        "`auto` ÷ `need`",
        "`auto` ÷ `rustc -O` on an empty `main`",
    ];
    table("Compiling small terms", &columns);
    for (term, expected) in cases {
        let case = expanded("small", term, &expected);
        let [auto, need, paper] = ["auto", "need", "paper"].map(|name| Build::mlcc(name, &case));
        let [rustc, ours @ ..] = measure([
            Build::rustc().compile,
            auto.compile,
            need.compile,
            paper.compile,
        ]);
        // Only `auto` can finish the tower.
        auto.run.output();
        let mut cells = ours
            .map(|one| format!("{}, {}", time(one), memory(one)))
            .to_vec();
        cells.extend([ours[1], rustc].map(|other| figure(ours[0].seconds / other.seconds)));
        row(&format!("`{term}`"), &cells);
    }
}

/// A free variable applied to random programs, with their macros expanded.
fn many_programs(nodes: usize) -> Case {
    let mut term = Term::parse("results");
    let cases = sample(programs::program, 1, nodes / 30);
    for case in cases {
        if term.0.len() < nodes {
            term = Term::apply(&term, &Term::parse(&case.source));
        }
    }
    assert!(term.0.len() >= nodes);
    let normal = term
        .normalise(usize::MAX, usize::MAX)
        .expect("a normal form");
    Case {
        name: "programs".to_owned(),
        source: term.to_string(),
        expected: normal.print(&term.free_names()),
    }
}

pub fn scaling() {
    let columns = [
        "",
        "10,000",
        "100,000",
        "ratio of times",
        "ratio of memories",
    ];
    table("Compiling large terms", &columns);
    for shape in shapes::ALL {
        let cases = [10_000, 100_000].map(|size| (size.to_string(), shape(size)));
        let builds = cases
            .each_ref()
            .map(|(size, case)| Build::with(mlcc(), size, case));
        let both @ [small, large] = compile(&builds);
        let mut cells = both
            .map(|one| format!("{}, {}", time(one), memory(one)))
            .to_vec();
        let ratios = [large.seconds / small.seconds, large.mib / small.mib];
        cells.extend(ratios.map(figure));
        row(&cases[0].1.name, &cells);
    }

    let ours = Build::mlcc("auto", &many_programs(30_000));
    let [ghc, ours] = compile(&[Build::ghc(Twin::General, program("fib28")), ours]);
    table(
        "Compiling against GHC",
        &["", "time", "memory", "time ÷ GHC's"],
    );
    row("GHC on fib28", &[time(ghc), memory(ghc), figure(1.0)]);
    let ratio = figure(ours.seconds / ghc.seconds);
    row("mlcc on 30,000 nodes", &[time(ours), memory(ours), ratio]);
}

pub fn backends() {
    let clang = format!("clang-{}", include_str!("../llvm-version.txt").trim());
    let columns = [
        "",
        "run: LLVM / gcc / clang",
        "gcc ÷ LLVM",
        "clang ÷ LLVM",
        "compile",
        "size in KiB",
    ];
    table("LLVM against C", &columns);
    let mut ratios = Vec::new();
    for (algorithm, case) in [
        ("paper", case(&NOT18)),
        ("closed", case(&NOT18)),
        ("need", case(program("fib28"))),
        ("need", case(program("mergesort"))),
        (
            "abstract",
            expanded("fact1knt", "Fact 1k Not T", "v1, v2: v1"),
        ),
        (
            "optimal",
            expanded("fibo22nt", "Fibo 22 Not T", "v1, v2: v2"),
        ),
        ("auto", case(program("queens"))),
    ] {
        let builds = [("llvm", "cc"), ("c", "gcc"), ("c", &clang)].map(|(backend, cc)| {
            let compiler = mlcc().args(["-a", algorithm, "--backend", backend]);
            Build::with(compiler.env("CC", cc), cc, &case)
        });
        let compiles = builds.each_ref().map(|build| time(build.compile.weigh()));
        let sizes = builds.each_ref().map(|build| {
            let file = build.executable.metadata().expect("an executable");
            (file.len() / 1024).to_string()
        });
        let runs @ [llvm, gcc, clang] = measure(builds.map(|build| build.run));
        let ratio = [gcc, clang].map(|c| c.seconds / llvm.seconds);
        let [runs, compiles, sizes] = [runs.map(time), compiles, sizes].map(|all| all.join(" / "));
        let cells = [runs, figure(ratio[0]), figure(ratio[1]), compiles, sizes];
        row(&format!("`{algorithm}` on {}", case.name), &cells);
        ratios.push(ratio);
    }
    let [gcc, clang] = [0, 1].map(|side| geometric_mean(ratios.iter().map(|ratio| ratio[side])));
    let blank = String::new;
    row(
        "geometric mean",
        &[blank(), figure(gcc), figure(clang), blank(), blank()],
    );
}
