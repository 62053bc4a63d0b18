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
mod random;

use std::collections::BTreeSet;

use crate::ir::{Job, Module};
use crate::net::system::Rule;
use crate::net::{Expr, System};

/// The program with a job for each first net. It has one engine, and for a confluent system without
/// directions a second, which threads share.
pub fn program(system: &System, algorithm: &str) -> Module {
    let mut names = system.names.clone();
    let (engines, starts): (Vec<_>, Vec<_>) = match system.is_directed() {
        true => vec![demand::engine(system, algorithm)],
        false => fair::engines(system, algorithm, &mut names),
    }
    .into_iter()
    .unzip();
    let in_rules = names_in(system.rules.iter().flat_map(Rule::expressions));
    let nets = system.nets.iter().take(starts[0].len());
    let jobs = nets.enumerate().map(|(job, net)| Job {
        starts: starts.iter().map(|starts| Some(starts[job])).collect(),
        first_engine: 0,
        parts: Vec::new(),
        free: (&names_in(net.all_data()) | &in_rules)
            .into_iter()
            .collect(),
    });
    Module {
        engines,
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
