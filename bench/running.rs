//! The sections that time mlcc's executables.

use crate::measure::{Run, measure};
use crate::report::{figure, geometric_mean, memory, row, table, time};
use crate::tools::{Build, case, expanded, mlcc, peer, save};
use crate::workloads::{NOT18, PROGRAMS, TOWER};

pub fn paper() {
    let not18 = case(&NOT18);
    let [paper, closed] = ["paper", "closed"].map(|name| Build::mlcc(name, &not18).ready());
    let [peer, paper, closed] = measure([peer("closed", &not18), paper, closed]);
    table(
        "The paper's systems on not18",
        &["", "time", "memory", "speed ÷ peer's"],
    );
    row(
        "`@alexo/lambda -a closed`",
        &[time(peer), memory(peer), figure(1.0)],
    );
    for (name, ours) in [("`paper`", paper), ("`closed`", closed)] {
        let speed = figure(peer.seconds / ours.seconds);
        row(name, &[time(ours), memory(ours), speed]);
    }
}

pub fn need() {
    let columns = [
        "",
        "GHC",
        "`need`",
        "`auto`",
        "`need`'s speed ÷ GHC's",
        "`auto`'s speed ÷ GHC's",
        "`auto`'s time ÷ `need`'s",
    ];
    table(
        "Call-by-need against GHC, counting the normal form's nodes",
        &columns,
    );
    let mut speeds = Vec::new();
    let mut peaks = Vec::new();
    for workload in &PROGRAMS {
        let (name, case) = (workload.name, case(workload));
        let size = (workload.normal_form)().0.len();
        let printing = ["need", "auto"].map(|name| Build::mlcc(name, &case).ready());
        let counting = |run: Run| run.args(["--format", "size"]).printing(size);
        let [need, auto] = printing.clone().map(counting);
        let ghc = Build::ghc(workload).ready();
        let roomy = ghc.clone().args(["+RTS", "-A64m"]);
        let [ghc, roomy, need, auto] = measure([ghc, roomy, need, auto]);
        let ghc = if roomy.seconds < ghc.seconds {
            roomy
        } else {
            ghc
        };
        let speed = [need, auto].map(|ours| ghc.seconds / ours.seconds);
        let overhead = figure(auto.seconds / need.seconds);
        row(
            name,
            &[
                time(ghc),
                time(need),
                time(auto),
                figure(speed[0]),
                figure(speed[1]),
                overhead,
            ],
        );
        speeds.push((name, speed));
        peaks.push((name, ghc, printing.each_ref().map(Run::weigh)));
    }
    for (title, left_out) in [("geometric mean", ""), ("without not24fuse", "not24fuse")] {
        let kept = || speeds.iter().filter(|(name, _)| *name != left_out);
        let [need, auto] = [0, 1].map(|side| geometric_mean(kept().map(|(_, speed)| speed[side])));
        let mut cells = vec![String::new(); 3];
        cells.extend([figure(need), figure(auto), figure(need / auto)]);
        row(title, &cells);
    }

    table(
        "Peak MiB, with mlcc printing the whole normal form",
        &["", "GHC", "`need`", "`auto`"],
    );
    for (name, ghc, [need, auto]) in peaks {
        row(name, &[figure(ghc.mib), figure(need.mib), figure(auto.mib)]);
    }
}

pub fn abstract_() {
    let columns = [
        "",
        "`@alexo/lambda`",
        "`abstract`",
        "`auto`",
        "`abstract`'s speed ÷ peer's",
        "its memory ÷ peer's",
        "`auto`'s time ÷ `abstract`'s",
    ];
    table("Optimal sharing", &columns);
    for case in [
        expanded("fact1knt", "Fact 1k Not T", "v1, v2: v1"),
        expanded("2222101", "2 2 2 2 10 1", "v1, v2: v1 v2"),
        case(&TOWER),
    ] {
        let [ours, auto] = ["abstract", "auto"].map(|name| Build::mlcc(name, &case).ready());
        let all @ [peer, ours, auto] = measure([peer("abstract", &case), ours, auto]);
        let (speed, share) = (peer.seconds / ours.seconds, ours.mib / peer.mib);
        let mut cells = all
            .map(|one| format!("{}, {}", time(one), memory(one)))
            .to_vec();
        cells.extend([speed, share, auto.seconds / ours.seconds].map(figure));
        row(&case.name, &cells);
    }
}

pub fn cat() {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/cat.lam");
    let executable = crate::scratch().join("cat");
    mlcc()
        .args(["--io", "bytes", source, "-o"])
        .args([&executable])
        .output();
    table(
        "`examples/cat.lam` with `--io bytes`",
        &["input", "time", "memory", "MB/s"],
    );
    for megabytes in [1, 100] {
        let text: String = ('!'..='~').cycle().take(megabytes * 1_000_000).collect();
        let input = save("cat-input", &text);
        let [cat] = measure([Run::new(&executable).reading(input).printing(text)]);
        let rate = figure(megabytes as f64 / cat.seconds);
        row(&format!("{megabytes} MB"), &[time(cat), memory(cat), rate]);
    }
}
