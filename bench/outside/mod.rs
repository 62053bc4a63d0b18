//! The section that measures programs from outside the project, against peers from outside it.

mod settings;

pub use settings::command;

use crate::measure::{Run, measure_all};
use crate::report::{Entry, compare};
use crate::tools::{mlcc, save};
use crate::{fail, scratch};
use settings::{Program, Settings};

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
    for program in &settings.programs {
        compare(&program.name, &entries(program, &settings));
    }
}

fn entries(program: &Program, settings: &Settings) -> Vec<Entry> {
    let baseline = settings.baseline.clone().map(|run| ("baseline", run));
    let (mut names, mut compiles, mut runs) = (Vec::new(), Vec::new(), Vec::new());
    for (name, compiler) in [("mlcc", mlcc())].into_iter().chain(baseline) {
        let executable = scratch().join(format!("outside-{name}"));
        let compiler = compiler.args(["--io", if program.bytes { "bytes" } else { "bits" }]);
        names.push(name);
        compiles.push(compiler.args([&program.source, &"-o".into(), &executable]));
        runs.push(match &program.input {
            Some(input) => Run::new(executable).reading(input.clone()),
            None => Run::new(executable),
        });
    }
    let mut compiles = measure_all(&compiles).into_iter();
    if let Some(interpreter) = &settings.interpreter {
        names.push("interpreter");
        runs.push(interpreted(program, interpreter));
    }
    let output = runs[0].clone().stopped_after(program.enough).bytes();
    let checked = |run: Run| run.stopped_after(program.enough).writing(&output);
    let runs = measure_all(&runs.into_iter().map(checked).collect::<Vec<_>>());
    let entry = |(name, run)| Entry {
        name,
        compile: compiles.next(),
        run,
    };
    names.into_iter().zip(runs).map(entry).collect()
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
    let (flag, mut stream) = match program.bytes {
        true => (None, bits.chunks(8).map(pack).collect()),
        false => (Some("-b"), bits.to_vec()),
    };
    if let Some(input) = &program.input {
        stream.extend(std::fs::read(input).expect("the input"));
    }
    let stream = save("outside-stream", stream);
    interpreter.clone().args(flag).reading(stream)
}
