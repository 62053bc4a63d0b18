//! The report of `--stats`.

use super::values::Style;
use crate::base::message::{Escaped, Seconds, say};
use crate::base::{memory, program};
use crate::engine::ledger::{self, counted};

/// Reports on a run that took so many nanoseconds. Call it once.
pub fn report(style: Style, elapsed: u64) {
    let (program, rules) = (program::get(), ledger::rule_totals());
    let engines = program.engines.get();
    let (mut interactions, mut betas) = (0, 0);
    for (event, count) in (0..engines.len()).flat_map(counted) {
        betas += event.betas * count as i64;
        if let Some(total) = rules.get(event.rule as usize) {
            total.set(total.get() + count);
            interactions += count;
        }
    }
    let json = style == Style::Json;
    let either = |in_json, in_text| if json { in_json } else { in_text };
    say(&[&either("{\"algorithm\":\"", "algorithm     ")]);
    let winners = (engines.iter().zip(0..)).filter(|&(_, number)| ledger::has_won(number));
    for (index, (engine, _)) in winners.enumerate() {
        let separator = if index == 0 { "" } else { "+" };
        say(&[&separator, &Escaped(engine.algorithm.get())]);
    }
    say(&[
        &either("\",\"interactions\":", "\ninteractions  "),
        &interactions,
        &either(",\"betas\":", "\nbetas         "),
        &betas,
        &either(",\"seconds\":", "\nseconds       "),
        &Seconds(elapsed),
        &either(",\"peak_bytes\":", "\npeak bytes    "),
        &(memory::peak() as u64),
        &either(",\"rules\":{", "\nrules\n"),
    ]);
    let fired = (program.rules.get().iter().zip(rules)).filter(|(_, count)| count.get() != 0);
    for (index, (name, count)) in fired.enumerate() {
        if json {
            let opening = if index == 0 { "\"" } else { ",\"" };
            say(&[&opening, &Escaped(name.get()), &"\":", &count.get()]);
        } else {
            say(&[&"  ", name, &"  ", &count.get(), &"\n"]);
        }
    }
    say(&[&either("}}\n", "")]);
}
