//! Timing whole processes, side by side.

use std::ffi::OsStr;
use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

/// A command that takes longer than this many seconds runs only once.
const SLOW: f64 = 4.0;

/// One that takes less than this many is noisier, and runs four times as often as the others.
const QUICK: f64 = 0.7;

/// A command, and what it must print.
#[derive(Clone, Default)]
pub struct Run {
    words: Vec<std::ffi::OsString>,
    variables: Vec<(&'static str, String)>,
    input: Option<PathBuf>,
    /// Without the final newline. Nothing for a compiler, whose product is run and checked instead.
    answer: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Measure {
    /// The median wall-clock time.
    pub seconds: f64,
    /// The peak resident memory of the largest process.
    pub mib: f64,
}

impl Run {
    pub fn new(program: impl AsRef<OsStr>) -> Run {
        Run::default().args([program])
    }

    pub fn args(mut self, words: impl IntoIterator<Item: AsRef<OsStr>>) -> Run {
        self.words
            .extend(words.into_iter().map(|word| word.as_ref().to_owned()));
        self
    }

    pub fn env(mut self, name: &'static str, value: &str) -> Run {
        self.variables.push((name, value.to_owned()));
        self
    }

    pub fn reading(mut self, file: PathBuf) -> Run {
        self.input = Some(file);
        self
    }

    pub fn printing(mut self, answer: impl ToString) -> Run {
        self.answer = Some(answer.to_string());
        self
    }

    /// Runs the command once, checks its answer, and gives its output.
    pub fn output(&self) -> String {
        String::from_utf8(self.execute(&[]).1).expect("text")
    }

    fn execute(&self, launcher: &[&OsStr]) -> (f64, Vec<u8>) {
        let mut words = launcher
            .iter()
            .copied()
            .chain(self.words.iter().map(|word| &**word));
        let mut command = Command::new(words.next().expect("a program"));
        command.args(words).envs(self.variables.clone());
        command.stderr(Stdio::inherit());
        if let Some(file) = &self.input {
            command.stdin(File::open(file).expect("the input"));
        }
        let start = Instant::now();
        let output = command.output();
        let seconds = start.elapsed().as_secs_f64();
        let output = output.unwrap_or_else(|error| panic!("{command:?}: {error}"));
        assert!(output.status.success(), "{command:?}: {}", output.status);
        let right = |answer: &String| output.stdout.trim_ascii_end() == answer.as_bytes();
        assert!(self.answer.iter().all(right), "{command:?}: wrong answer");
        (seconds, output.stdout)
    }

    /// Runs the command once. A child's peak memory starts from its parent's, so the parent here is
    /// GNU time, which is small.
    pub fn weigh(&self) -> Measure {
        let report = crate::scratch().join("peak");
        let [time, format, output] = ["time", "--format=%M", "--output"].map(OsStr::new);
        let (seconds, _) = self.execute(&[time, format, output, report.as_os_str()]);
        let kib = std::fs::read_to_string(report).expect("time's report");
        let mib = kib.trim().parse::<f64>().expect("a number") / 1024.0;
        Measure { seconds, mib }
    }
}

/// Runs each command once for its memory, and then all in turn, `BENCH_RUNS` times, for their times.
pub fn measure<const N: usize>(runs: [Run; N]) -> [Measure; N] {
    let rounds = std::env::var("BENCH_RUNS").map_or(5, |text| text.parse().expect("BENCH_RUNS"));
    let mut measures = runs.each_ref().map(Run::weigh);
    let mut samples = [const { Vec::new() }; N];
    for (round, index) in (0..4 * rounds).flat_map(|round| (0..N).map(move |index| (round, index)))
    {
        if measures[index].seconds < if round % 4 == 0 { SLOW } else { QUICK } {
            samples[index].push(runs[index].execute(&[]).0);
        }
    }
    for (measure, mut samples) in measures.iter_mut().zip(samples) {
        samples.sort_by(f64::total_cmp);
        measure.seconds = *samples.get(samples.len() / 2).unwrap_or(&measure.seconds);
    }
    measures
}
