//! The machine that reduces every active pair in its turn. [`crate::contract::abi::net`] describes its words.
//!
//! An auxiliary port holds the word of an agent or of a wire. A rule's step builds its nodes in the
//! cells that it consumes, leaves all its links but one on the stack, and goes straight on with the
//! last. The runtime rotates the stack through a queue, which makes the order fair.

mod image;
mod link;
mod plan;
mod wires;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::firing::{Firing, try_rules};
use super::layout::{Layout, pinned, tagged};
use crate::contract::abi::net::{SHIFT, WIRE};
use crate::contract::abi::{Exit, MAX_CELL};
use crate::ir::{Assembler, Builder, Engine, Expr, Schedule, Word};
use crate::net::action::Output;
use crate::net::system::{AMB, AgentId, Net, Rule, System};
use link::{Dispatch, Known};
use plan::{Cell, Plan, Source};
use wires::Wires;

struct Machine<'a> {
    system: &'a System,
    layouts: Vec<Layout>,
    wires: Wires,
    dispatch: Dispatch,
}

/// The engine, and the start word of each first net. The names of interface ports go into `names`.
pub fn engine(system: &System, algorithm: &str, names: &mut Vec<String>) -> (Engine, Vec<Word>) {
    let layout = |(tag, agent)| {
        let mut layout = Layout::new(agent, tag, agent.arity);
        layout.size = layout.size.next_multiple_of(2).min(MAX_CELL);
        layout
    };
    let layouts: Vec<Layout> = (1..).zip(&system.agents).map(layout).collect();
    let sizes = layouts[1..].iter().map(|layout| layout.size);
    let mut assembler = Assembler::new(&pinned(sizes.chain([2]))).pinning_heap();
    assembler.image.shift = SHIFT as u32;
    let prints = system.rules.iter().any(|rule| rule.action.output.is_some());
    let dispatch = Dispatch::new(&mut assembler, system.agents.len());
    let wires = if !prints || system.nets.iter().any(|net| !net.interface.is_empty()) {
        Wires::Tracked
    } else if dispatch.is_dense() && layouts.iter().all(|layout| layout.size % 2 == 0) {
        Wires::Embedded
    } else {
        Wires::Separate
    };
    let mut machine = Machine {
        system,
        layouts,
        wires,
        dispatch,
    };

    let mut pairs: BTreeMap<[AgentId; 2], Vec<&Rule>> = BTreeMap::new();
    for rule in &system.rules {
        let [left, right] = rule.agents();
        let pair = [left.min(right), left.max(right)];
        pairs.entry(pair).or_default().push(rule);
    }
    // A link has the new agent first, so a step that takes the more often linked agent first is mostly
    // entered with no swap.
    let linked = machine.links_by_agent();
    let mut steps = Vec::new();
    for rules in pairs.values() {
        let (step, mut agents) = (assembler.step(&rules[0].name, 2), rules[0].agents());
        agents.sort_by_key(|&agent| Reverse(linked[agent]));
        machine
            .dispatch
            .add(agents.map(|agent| machine.layouts[agent].tag), step);
        steps.push((step, agents));
    }
    for (rules, (step, agents)) in pairs.values().zip(steps) {
        assembler.define(step, |b, words| machine.pair(b, rules, agents, words));
    }

    let start = machine.define_linking(&mut assembler);
    let starts = machine.starts(&mut assembler.image, names);
    let agents = system
        .agents
        .iter()
        .map(|agent| format!("\\{}", agent.name));
    let by_tag = ["a wire".to_owned()].into_iter().chain(agents).collect();
    (
        assembler.finish(algorithm, Schedule::Fair, start, by_tag),
        starts,
    )
}

impl Machine<'_> {
    /// For each agent, how many links the rules make to its principal port.
    fn links_by_agent(&self) -> Vec<usize> {
        let mut counts = vec![0; self.system.agents.len()];
        for Rule { body, .. } in &self.system.rules {
            for source in self.plan(body).links.into_iter().flatten() {
                if let Source::Node(node) = source {
                    counts[body.agent(node)] += 1;
                }
            }
        }
        counts
    }

    /// Writes the step for the rules of one pair, which takes its words in the order of `agents`.
    fn pair(&self, b: &mut Builder, rules: &[&Rule], agents: [AgentId; 2], words: &[Expr]) {
        let attempts = rules.iter().flat_map(|&rule| {
            let fits = move |order: &[usize; 2]| order.map(|side| agents[side]) == rule.agents();
            let orders = [[0, 1], [1, 0]].into_iter().filter(fits);
            orders.map(move |order| (rule, order.map(|side| words[side].clone())))
        });
        let rewrite = |b: &mut Builder, firing: &mut Firing| self.rewrite(b, firing);
        if try_rules(b, self.system, &self.layouts, attempts, rewrite) {
            self.dispatch.stuck(b, words);
        }
    }

    fn plan(&self, net: &Net) -> Plan {
        Plan::new(net, |node| {
            net.agent(node) != AMB && self.wires.are_in(self.layouts[net.agent(node)].size)
        })
    }

    fn rewrite(&self, b: &mut Builder, firing: &mut Firing) {
        let body = &firing.rule.body;
        if let Some(Output::Print(term)) = &firing.rule.action.output {
            let term = firing.evaluate(b, term);
            return b.leave(Exit::Print, &[term]);
        }
        let outer = [0, 1]
            .map(|side| self.wires.take_ports(b, firing, side))
            .concat();
        let plan = self.plan(body);
        let build = |node| match body.agent(node) {
            AMB => self.wires.allocate(b, firing),
            _ => firing.build(b, node),
        };
        let nodes: Vec<Expr> = body.node_ids().map(build).collect();
        let wires: Vec<Expr> = (0..plan.wires)
            .map(|_| self.wires.allocate(b, firing))
            .collect();
        firing.free_spare(b);

        let address = |(cell, index)| match cell {
            Cell::Node(node) => nodes[node as usize].word(index),
            Cell::Wire(wire) => wires[wire as usize].word(index),
        };
        let known = |source| {
            let (word, tag) = match source {
                Source::Outer(index) => (outer[index as usize].clone(), None),
                Source::Wire(slot) => (tagged(&address(slot), WIRE), None),
                Source::Node(node) => {
                    let tag = self.layouts[body.agent(node)].tag;
                    let word = tagged(&nodes[node as usize], tag);
                    (word, (body.agent(node) != AMB).then_some(tag))
                }
            };
            Known { word, tag }
        };
        for &home in &plan.homes {
            b.store(address(home), 0);
        }
        for &(slot, source) in &plan.stores {
            b.store(address(slot), known(source).word);
        }
        // The stack reverses the order. A pair that is known now goes first, with no dispatch.
        let port = |source| match source {
            Source::Outer(index) => Some(index),
            _ => None,
        };
        let mut links = plan.links.clone();
        links.sort_by_key(|link| Reverse(link.iter().copied().filter_map(port).min()));
        let mut links: Vec<[Known; 2]> = links.iter().map(|link| link.map(known)).collect();
        for link in &mut links {
            link.sort_by_key(|known| known.tag.is_none());
        }
        let Some((last, others)) = links.split_last() else {
            return self.dispatch.next(b);
        };
        others.iter().for_each(|link| self.link(b, link));
        self.link_last(b, last);
    }
}
