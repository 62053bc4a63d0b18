//! The rule compiler: each rule becomes a step of its own, and each first net becomes data.
//!
//! There are two machines, [`fair`] and [`demand`]. They share how agents lie in memory
//! ([`layout`]), how a rule is chosen and its action run ([`firing`]), and how a large rule is kept
//! as data ([`blueprint`]).

mod blueprint;
mod demand;
mod fair;
mod firing;
mod layout;

use std::collections::BTreeSet;

use crate::ir::{Job, Module};
use crate::net::{Expr, System};

/// The program with one engine, and a job for each first net.
pub fn program(system: &System, algorithm: &str) -> Module {
    let mut names = system.names.clone();
    let (engine, starts) = match system.is_directed() {
        true => demand::engine(system, algorithm),
        false => fair::engine(system, algorithm, &mut names),
    };
    let rules = system.rules.iter();
    let in_rules = rules.flat_map(|rule| rule.action.expressions().chain(rule.body.all_data()));
    let in_rules = names_in(in_rules);
    let jobs = system.nets.iter().zip(starts).map(|(net, start)| Job {
        starts: vec![Some(start)],
        parts: Vec::new(),
        free: (&names_in(net.all_data()) | &in_rules)
            .into_iter()
            .collect(),
    });
    Module {
        engines: vec![engine],
        jobs: jobs.collect(),
        names,
        ..Module::default()
    }
}

fn names_in<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> BTreeSet<u32> {
    let mut names = BTreeSet::new();
    for expr in exprs {
        expr.names(&mut |name| _ = names.insert(name));
    }
    names
}
