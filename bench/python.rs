//! Collisions of small terms from Python, beside the same ones from Rust. `collisions.py` is Python's side.

use std::hint::black_box;
use std::io::{BufRead, BufReader, Write};
use std::ops::RangeInclusive;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Instant;

use mlcc::{Limits, Normaliser, Term};

use crate::common::folder::{names, project};
use crate::common::library::to_library;
use crate::measure::{Run, median, rounds};
use crate::report::{duration, figure, row, table};
use crate::tools::save;
use crate::{scratch, small};

/// A pass over the collisions takes only milliseconds, so each of `BENCH_RUNS` has this many.
const PASSES: usize = 20;

pub fn section() {
    let folder = scratch().join("python");
    _ = std::fs::remove_dir_all(&folder);
    let build = Run::new("maturin").args(["build", "--release", "--manifest-path"]);
    (build
        .args([&project("python/Cargo.toml"), "--out"])
        .args([&folder]))
    .output();
    let wheel = folder.join(&names(&folder)[0]);
    (Run::new("pip")
        .args(["install", "--target"])
        .args([&folder, &wheel]))
    .output();
    let columns = ["", "from Rust", "from Python", "Python ÷ Rust"];
    table("A collision from Python", &columns);
    for sizes in small::SIZES {
        compare(sizes, &folder);
    }
}

/// The two sides take turns, a pass each, so that a noisy neighbour slows both alike.
fn compare(sizes: RangeInclusive<usize>, module: &Path) {
    let nodes = format!("{} to {} nodes", sizes.start(), sizes.end());
    let cases = small::cases(sizes);
    let cases = Vec::from_iter(cases.iter().map(|case| case.each_ref().map(to_library)));
    let texts =
        (cases.as_flattened().iter()).map(|term| term.to_text("blc").expect("closed") + "\n");
    let mut python = Command::new("python3")
        .arg(project("bench/collisions.py"))
        .arg(save("collisions.blc", String::from_iter(texts)))
        .env("PYTHONPATH", module)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("Python");
    let mut answers = BufReader::new(python.stdout.take().expect("a pipe")).lines();
    let mut from_python = |threads: usize| -> f64 {
        _ = writeln!(python.stdin.as_mut().expect("a pipe"), "{threads}");
        let seconds = answers.next().and_then(|line| line.ok()?.parse().ok());
        seconds.unwrap_or_else(|| crate::fail("bench/collisions.py has failed"))
    };

    let collision = |[function, argument, _]: &[Term; 3]| function.clone().apply(argument.clone());
    let terms = Vec::from_iter(cases.iter().map(collision));
    let (mut normaliser, limits) = (Normaliser::new(), Limits::default());
    let mut from_rust = |threads: usize| {
        let began = Instant::now();
        match threads {
            0 => (cases.iter()).for_each(|case| {
                _ = black_box(normaliser.normalise(&collision(case), &limits));
            }),
            _ => drop(black_box(batch(&terms, threads))),
        }
        began.elapsed().as_secs_f64()
    };

    let cores = thread::available_parallelism().map_or(1, usize::from);
    for (name, threads) in [
        ("one at a time".to_owned(), 0),
        ("a batch on one thread".to_owned(), 1),
        (format!("a batch on {cores} threads"), cores),
    ] {
        let passes = (0..PASSES * rounds()).map(|_| [from_rust(threads), from_python(threads)]);
        let passes = Vec::from_iter(passes);
        let [rust, python] =
            [0, 1].map(|side| median(passes.iter().map(|pass| pass[side])) / cases.len() as f64);
        let cells = [duration(rust), duration(python), figure(python / rust)];
        row(&format!("{nodes}, {name}"), &cells);
    }
    python.wait().expect("a status");
}

/// The results of equal shares of the terms, each from a thread of its own.
fn batch(terms: &[Term], threads: usize) -> Vec<Vec<Option<Term>>> {
    let normalise = |share: &[Term]| {
        let (mut normaliser, limits) = (Normaliser::new(), Limits::default());
        Vec::from_iter((share.iter()).map(|term| normaliser.normalise(term, &limits).ok()))
    };
    thread::scope(|scope| {
        let shares = terms.chunks(terms.len().div_ceil(threads));
        let workers = Vec::from_iter(shares.map(|share| scope.spawn(move || normalise(share))));
        Vec::from_iter(workers.into_iter().map(|it| it.join().expect("no panic")))
    })
}
