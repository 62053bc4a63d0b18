//! The section that measures programs from outside the project, against peers from outside it.

mod settings;

pub use settings::command;

use crate::common::reference::Term;
use crate::haskell::{Inlining, Twin};
use crate::measure::{Measure, Run, measure_all};
use crate::report::{Entry, compare, figure, geometric_mean, row, table};
use crate::tools::{cached_twin, counting_nodes, mlcc, save, with_each_heap};
use crate::{fail, scratch};
use settings::{Program, Settings};

/// The names of two entries.
const BASELINE: &str = "baseline";
const TWIN: &str = "general twin";

/// The second mlcc, if the benchmark's user has named one.
pub fn baseline() -> Option<Run> {
    command(settings::BASELINE).unwrap_or_else(|error| fail(format!("{error:#}")))
}

fn settings() -> Option<Settings> {
    settings::read().unwrap_or_else(|error| fail(format!("{error:#}")))
}

pub fn check_settings() {
    settings();
}

pub fn section() {
    let Some(settings) = settings() else {
        return println!("\n### Outside programs\n\n{}", settings::usage());
    };
    let measured = settings.programs.iter().map(|program| {
        let entries = entries(program, &settings);
        compare(&program.name, &entries);
        ratios(&entries)
    });
    let measured = Vec::from_iter(measured);
    let columns = [
        "",
        "speed ÷ baseline's",
        "speed ÷ general twin's",
        "compile time ÷ baseline's",
    ];
    table("The outside programs together", &columns);
    let cell = |ratio: Option<f64>| ratio.map(figure).unwrap_or_default();
    for (program, ratios) in settings.programs.iter().zip(&measured) {
        row(&program.name, &ratios.map(cell));
    }
    let mean = |at: usize| {
        let column = Vec::from_iter(measured.iter().filter_map(|ratios| ratios[at]));
        cell((!column.is_empty()).then(|| geometric_mean(column)))
    };
    row("geometric mean", &[0, 1, 2].map(mean));
}

/// mlcc's speed over the baseline's and over the twin's, and its compile time over the baseline's.
fn ratios(entries: &[Entry]) -> [Option<f64>; 3] {
    let named = |name| entries.iter().find(|entry| entry.name == name);
    let speed = |name| Some(named(name)?.run.seconds / entries[0].run.seconds);
    let compile = || Some(entries[0].compile?.seconds / named(BASELINE)?.compile?.seconds);
    [speed(BASELINE), speed(TWIN), compile()]
}

fn entries(program: &Program, settings: &Settings) -> Vec<Entry> {
    let baseline = settings.baseline.clone().map(|run| (BASELINE, run));
    let flags = match &program.io {
        Some(unit) => vec!["--io", unit],
        None => vec!["--syntax", "mlc", "--no-prelude"],
    };
    let (mut names, mut compiles, mut runs) = (Vec::new(), Vec::new(), Vec::new());
    for (name, compiler) in [("mlcc", mlcc())].into_iter().chain(baseline) {
        let executable = scratch().join(format!("outside-{name}"));
        let compiler = compiler.args(&flags);
        names.push(name);
        compiles.push(compiler.args([&program.source, &"-o".into(), &executable]));
        runs.push(match &program.input {
            Some(input) => Run::new(executable).reading(input.clone()),
            None => Run::new(executable),
        });
    }
    let mut compiles = measure_all(&compiles).into_iter();
    let runs = if program.io.is_none() {
        names.push(TWIN);
        beside_twin(program, runs)
    } else {
        if let Some(interpreter) = &settings.interpreter {
            names.push("interpreter");
            runs.push(interpreted(program, interpreter));
        }
        let output = runs[0].clone().stopped_after(program.enough).bytes();
        let checked = |run: Run| run.stopped_after(program.enough).writing(&output);
        measure_all(&Vec::from_iter(runs.into_iter().map(checked)))
    };
    let entry = |(name, run)| Entry {
        name,
        compile: compiles.next(),
        run,
    };
    names.into_iter().zip(runs).map(entry).collect()
}

/// Measures a term's executables, and then its general twin. All must agree with the first one's normal form.
fn beside_twin(program: &Program, executables: Vec<Run>) -> Vec<Measure> {
    let printed = executables[0].output();
    for other in &executables[1..] {
        other.clone().writing(printed.as_bytes()).bytes();
    }
    let normal_form = Term::parse(&printed);
    let source = std::fs::read_to_string(&program.source).expect("the source");
    let (twin, inlining) = cached_twin(Twin::General, &source, &normal_form);
    if inlining == Inlining::Inner {
        let name = &program.name;
        println!("\nThe macros of the last term are `NOINLINE` in the twin of {name}.");
    }
    let counting = |run| counting_nodes(run, &normal_form);
    let runs = executables.into_iter().map(counting);
    let mut measures = measure_all(&Vec::from_iter(runs.chain(with_each_heap(twin))));
    let heaps = measures.split_off(measures.len() - 2);
    measures.push(heaps[0].or_faster(heaps[1]));
    measures
}

/// The interpreter reads the program's bits and then the input, all from standard input.
fn interpreted(program: &Program, interpreter: &Run) -> Run {
    let emit = mlcc().args(["--emit", "blc"]).args([&program.source]);
    let bits = emit.bytes();
    let bits = bits.trim_ascii_end();
    let pack = |eight: &[u8]| {
        let places = eight.iter().zip((0..8).rev());
        places.map(|(bit, place)| (bit & 1) << place).sum::<u8>()
    };
    let (flag, mut stream) = match program.io.as_deref() {
        Some("bytes") => (None, bits.chunks(8).map(pack).collect()),
        _ => (Some("-b"), bits.to_vec()),
    };
    if let Some(input) = &program.input {
        stream.extend(std::fs::read(input).expect("the input"));
    }
    let stream = save("outside-stream", stream);
    interpreter.clone().args(flag).reading(stream)
}
