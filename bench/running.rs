//! The sections that time mlcc's executables against the npm peer, and on a stream.

use crate::measure::{Run, measure};
use crate::report::{figure, memory, row, table, time};
use crate::tools::{Build, case, expanded, mlcc, peer, save};
use crate::workloads::{NOT18, PROGRAMS};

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

pub fn counting() {
    let columns = [
        "",
        "time",
        "with `--limit` ÷ without",
        "with `--stats` ÷ without",
    ];
    table("Counting", &columns);
    let programs = PROGRAMS
        .iter()
        .filter(|workload| ["fib28", "sieve", "churchfib"].contains(&workload.name));
    let mut cases: Vec<_> = programs.map(|workload| ("need", case(workload))).collect();
    cases.push(("paper", case(&NOT18)));
    cases.push((
        "abstract",
        expanded("fact1knt", "Fact 1k Not T", "v1, v2: v1"),
    ));
    for (algorithm, case) in cases {
        let build = Build::mlcc(algorithm, &case);
        build.compile.output();
        let quiet = Run::new("sh").args(["-c", r#"exec "$0" "$@" 2>/dev/null"#]);
        let run = quiet.args([&build.executable]).printing(&case.expected);
        let options = [&[][..], &["--limit=1000000000000"], &["--stats"]];
        let [plain, limited, counted] = measure(options.map(|options| run.clone().args(options)));
        let [limit, stats] = [limited, counted].map(|other| figure(other.seconds / plain.seconds));
        row(
            &format!("`{algorithm}` on {}", case.name),
            &[time(plain), limit, stats],
        );
    }
}
