//! The fair machine, which reduces every active pair in its turn. It runs systems whose ports have no
//! directions: users' nets, Inpla's programs, and the algorithms `paper` and `closed`.
//! [`crate::contract::abi::net`] describes the 64-bit words that stand for its nodes and wires.
//!
//! An auxiliary port holds the word of a node or of a wire. A rule's step builds the body, in the cells of
//! the active pair where it can. It pushes all its links but one on the stack, and goes straight on with
//! the last. Between batches the runtime rotates the stack through a queue, which makes the order fair.
//!
//! Every system gets the **ordered** engine, whose order of reduction depends only on the source. A
//! confluent system gets the shared engine too. That keeps no order, so it can use rule [`fusion`].
//!
//! This file declares the steps of an engine. [`rewrite`] compiles a rule's body, [`link`] and [`dispatch`]
//! get from one rule to the next, and [`image`] lays out the first nets.
//!
//! The vocabulary of this folder:
//!
//! - To **link** two words is to join what they stand for. Two nodes make an active pair. A wire is
//!   **empty** until one of its ends is linked; that end then **fills** it with the other word.
//! - An **outer** word stands for something beyond the nodes that a step rewrites, such as what was on a
//!   port of the active pair.
//! - A **home** is a port that serves as a wire itself, so that the wire needs no cell.
//! - A pair of agents is **sided** if one of its rules has the statement `left`, which asks which agent is
//!   on the left of the equation.

mod dispatch;
mod fusion;
mod hashed;
mod image;
mod join;
mod large;
mod link;
mod machine;
mod pairs;
mod recipe;
mod rewrite;
mod roles;
mod wires;

use std::cmp::Reverse;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;

use super::firing::{Firing, try_rules};
use super::random::Drawers;
use crate::contract::abi::Exit;
use crate::ir::{Assembler, Builder, Engine, Expr, Schedule, Word};
use crate::net::id::AgentId;
use crate::net::system::{Rule, System};
use machine::FairMachine;
use pairs::{RulesByPair, attempts, is_sided, rules_by_pair};
use recipe::WordSource;
use wires::Wires;

/// Compiles the ordered engine, and the shared one if the system is confluent. Each comes with the start
/// word of each job. The names of the interface's ports are added to `names`.
pub fn engines(
    system: &System,
    algorithm: &str,
    names: &mut Vec<String>,
) -> Vec<(Engine, Vec<Word>)> {
    let pairs = rules_by_pair(system);
    let (drawers, mut ports) = (Drawers::new(system), IndexSet::new());
    let shared = system.is_confluent().then_some(Schedule::Shared);
    let engine = |schedule| {
        let (mut machine, mut assembler) =
            FairMachine::new(system, &pairs, &drawers, shared.is_some(), schedule);
        machine.define_pairs(&mut assembler, &pairs);
        let start = machine.define_linking(&mut assembler);
        // Ports are numbered after the names that exist, and are appended once both engines are done.
        let mut name_index = |port| (names.len() + ports.insert_full(port).0) as u64;
        let starts = machine.starts(&mut assembler.image, &mut name_index);
        let agents = (system.agents.iter()).map(|agent| format!("\\{}", agent.name));
        let by_tag = ["a wire".to_owned()].into_iter().chain(agents).collect();
        (assembler.finish(algorithm, schedule, start, by_tag), starts)
    };
    let engines = [Schedule::Fair]
        .into_iter()
        .chain(shared)
        .map(engine)
        .collect();
    names.extend(ports.into_iter().map(str::to_owned));
    engines
}

impl FairMachine<'_> {
    /// Declares and defines a step for each pair of agents that has rules, and the specialised entries, which
    /// are the steps of [`fusion`]. A sided pair gets a step for each order of its agents.
    fn define_pairs(&mut self, assembler: &mut Assembler, pairs: &RulesByPair) {
        // A link has the newly built node first. So a step whose first parameter is the more often linked
        // agent is mostly entered without swapping its words.
        let linked = self.links_by_agent();
        let mut steps = Vec::new();
        for rules in pairs.values() {
            let mut agents = rules[0].agents();
            agents.sort_by_key(|&agent| Reverse(linked[agent]));
            let swapped =
                (is_sided(rules) && agents[0] != agents[1]).then_some([agents[1], agents[0]]);
            for agents in [agents].into_iter().chain(swapped) {
                let step = assembler.step(&rules[0].name, 2);
                let tags = agents.map(|agent| self.layouts[agent].tag);
                self.dispatch.add(tags, step);
                steps.push((rules, step, agents));
            }
        }
        let sided = self.sided.iter().map(|&agent| self.layouts[agent].tag);
        self.dispatch.keep_sides(assembler, sided);
        for (rules, step, agents) in steps {
            assembler.define(step, |b, words| self.define_pair(b, rules, agents, words));
        }
        self.define_entries(assembler);
    }

    /// For each agent, how many links the rules make to its principal port.
    fn links_by_agent(&self) -> IndexVec<AgentId, usize> {
        let mut counts: IndexVec<AgentId, _> = index_vec![0; self.system.agents.len()];
        for Rule { body, .. } in &self.system.rules {
            for source in self.recipe(body).links.into_iter().flatten() {
                if let WordSource::Node(node) = source {
                    counts[body.agent(node)] += 1;
                }
            }
        }
        counts
    }

    /// Emits the step for the rules of one pair. Its `words` stand for `agents`, in that order.
    fn define_pair(&self, b: &mut Builder, rules: &[&Rule], agents: [AgentId; 2], words: &[Expr]) {
        // The shared engine keeps no sides, so it hands the run over to the ordered engine.
        if self.wires == Wires::Owned && is_sided(rules) {
            return b.leave(Exit::NeedsOrder, &[]);
        }
        if self.try_entry(b, agents, words) {
            return;
        }
        let attempts = attempts(rules, agents)
            .map(|(rule, order)| (rule, order.map(|side| words[side].clone())));
        let rewrite = |b: &mut Builder, firing: &mut Firing, large| self.rewrite(b, firing, large);
        let stuck = |b: &mut Builder| self.dispatch.stuck(b, words);
        try_rules(b, self.system, &self.layouts, attempts, rewrite, stuck);
    }
}
