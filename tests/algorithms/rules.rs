//! Every rule of the fixed systems that can fire does so, on the way to a right answer.

use super::sets::{RANDOM, certified};
use crate::common::process::assert_normal_forms;
use crate::common::{Case, corpus};
use std::collections::BTreeSet;

/// The names of the rules in a rule file: those given, or else those of the two agents.
fn rule_names(algorithm: &str) -> BTreeSet<String> {
    let path = format!(
        "{}/src/algorithm/rules/{algorithm}.in",
        env!("CARGO_MANIFEST_DIR")
    );
    let file = std::fs::read_to_string(path).unwrap();
    let text: String = file
        .lines()
        .flat_map(|line| line.split("//").next())
        .collect();
    let mut names = BTreeSet::new();
    let (mut start, mut depth, mut agents) = (0, 0, Vec::new());
    for (at, character) in text.char_indices() {
        let statement = text[start..at].trim_start();
        let merges = statement.starts_with("merge");
        match character {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            '\\' if depth == 0 || merges => {
                let mut words = text[at + 1..].split(|next| "_([ ,;".contains(next));
                agents.extend(words.next());
            }
            ';' if depth == 0 => {
                if let [left, right, ..] = agents[..] {
                    let prefix = if merges { "merge-" } else { "" };
                    let given = statement.split('"').nth(1).map(str::to_owned);
                    let name = given.unwrap_or(format!("{prefix}{left}-{right}"));
                    assert!(names.insert(name), "its name is not its own: {statement}");
                }
                start = at + 1;
                agents.clear();
            }
            _ => {}
        }
    }
    names
}

fn assert_idle(algorithm: &str, cases: &[Case], expected: &[&str]) {
    let stats = assert_normal_forms(cases, &["-a", algorithm], &["--stats=json"]).stats();
    let fired: BTreeSet<String> = stats["rules"]
        .as_object()
        .unwrap()
        .keys()
        .cloned()
        .collect();
    let mut names = rule_names(algorithm);
    // Handing the result over is no interaction.
    names.remove("print-a");
    assert!(fired.is_subset(&names), "{fired:?}");
    assert_eq!(names.difference(&fired).collect::<Vec<_>>(), expected);
}

/// Terms that even the paper's systems finish at once.
fn quick() -> Vec<Case> {
    [&corpus::traps(), &RANDOM[..3000]].concat()
}

/// A variable is ε only once its abstraction is erased, and c faces only a variable that has been
/// asked for. Nothing is asked for under an abstraction until it is applied, read back or copied,
/// and then it is no longer there to erase. So ε never meets c.
#[test]
fn paper() {
    assert_idle("paper", &quick(), &["epsilon-c"]);
}

#[test]
#[ignore = "slow"]
fn closed() {
    assert_idle("closed", &quick(), &[]);
}

#[test]
#[ignore = "slow"]
fn abstract_() {
    assert_idle("abstract", &certified(&RANDOM), &[]);
}

#[test]
#[ignore = "slow"]
fn optimal() {
    assert_idle("optimal", &RANDOM, &[]);
}
