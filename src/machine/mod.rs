//! The rule compiler: it lowers an interaction [`System`] to the rewrite IR. Each rule becomes a step, and
//! each first net becomes data in the engine's image.
//!
//! It serves users' nets and every algorithm but `need`. A system whose ports have no directions goes to
//! the [`fair`] machine, which reduces every active pair. A directed system goes to the [`demand`] machine,
//! which is lazy. The two share how agents lie in memory ([`layout`]), how a rule is chosen and its action
//! evaluated ([`firing`]), and how a large rule is kept as data ([`blueprint`]).
//!
//! Nothing here reduces a net. A function that takes a `Builder` emits code, and its comment says what that
//! code does at run time. A function that "ends the step" emits a tail call on every path.
//!
//! Words that are used throughout this folder:
//!
//! - A **node** is one occurrence of an agent in a net.
//! - A node **faces** whatever its principal port is joined to.
//! - A **word** is the 64 bits that stand for a node or a wire: an address above a **tag**, which says
//!   which agent it is.
//! - A **datum** is an integer, a name, a term or a context that a node carries beside its ports.
//! - A rule's **sides** are the two nodes that it consumes, numbered 0 and 1 as they are written. Its
//!   **body** is the net that replaces them.
//! - A **spare** cell belongs to a consumed node. The step reuses it for a new node, or else frees it.

mod blueprint;
mod demand;
mod fair;
mod firing;
mod layout;
mod random;

use std::collections::BTreeSet;

use crate::ir::{Job, Module};
use crate::net::system::Rule;
use crate::net::{ActionExpr, System};

/// Compiles a system to a module with a job for each first net. A confluent system without directions gets
/// two engines, of which the second is the shared one. Any other system gets one. `algorithm` is the name
/// that `--stats` gives the engines.
pub fn program(system: &System, algorithm: &str) -> Module {
    let mut names = system.names.clone();
    // `starts[engine][job]` is the word that tells that engine to begin that job.
    let (engines, starts): (Vec<_>, Vec<_>) = match system.is_directed() {
        true => vec![demand::engine(system, algorithm)],
        false => fair::engines(system, algorithm, &mut names),
    }
    .into_iter()
    .unzip();
    let in_rules = names_in(system.rules.iter().flat_map(Rule::expressions));
    // The nets of a source with commands are stages of one job, and have one start word among them.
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

/// The names that some expressions mention, as indices into the system's names.
fn names_in<'a>(exprs: impl IntoIterator<Item = &'a ActionExpr>) -> BTreeSet<u32> {
    let mut names = BTreeSet::new();
    for expr in exprs {
        expr.names(&mut |name| _ = names.insert(name));
    }
    names
}
