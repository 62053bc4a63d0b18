//! Markdown tables, printed a row at a time.

use crate::measure::Measure;

pub fn table(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |", columns.join(" | "));
    println!("|---|{}", "--:|".repeat(columns.len() - 1));
}

pub fn row(name: &str, cells: &[String]) {
    println!("| {name} | {} |", cells.join(" | "));
}

/// Three significant digits, or all before the point.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

pub fn time(measure: Measure) -> String {
    duration(measure.seconds)
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-4 => format!("{} µs", figure(seconds * 1e6)),
        ..1.0 => format!("{} ms", figure(seconds * 1e3)),
        _ => format!("{} s", figure(seconds)),
    }
}

pub fn memory(measure: Measure) -> String {
    format!("{} MiB", figure(measure.mib))
}

/// One way to run a program.
pub struct Entry {
    pub name: &'static str,
    /// Nothing for an interpreter, or for a twin that is kept from an earlier run.
    pub compile: Option<Measure>,
    pub run: Measure,
}

/// A table of the entries' times and memories, each followed by its ratio to the first entry's.
pub fn compare(title: &str, entries: &[Entry]) {
    let first = &entries[0];
    let ratio = format!("÷ {}'s", first.name);
    let headings = ["compile time", "compile memory", "run time", "run memory"];
    let columns = headings.map(|heading| [heading, &ratio]);
    table(title, &[&[""], columns.as_flattened()].concat());
    let cells = |(own, base): (Measure, Measure)| {
        let (slower, larger) = (own.seconds / base.seconds, own.mib / base.mib);
        [time(own), figure(slower), memory(own), figure(larger)]
    };
    for entry in entries {
        let compile = entry.compile.zip(first.compile).map(cells);
        let run = cells((entry.run, first.run));
        row(entry.name, &[compile.unwrap_or_default(), run].concat());
    }
}

pub fn geometric_mean(ratios: impl IntoIterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = ratios.into_iter().map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}
