//! The machine that reduces every active pair in its turn. [`crate::contract::abi::net`] describes its words.
//!
//! An auxiliary port holds the word of an agent or of a wire. A rule's step builds its nodes in the
//! cells that it consumes, leaves all its links but one on the stack, and goes straight on with the
//! last. The runtime rotates the stack through a queue, which makes the order fair.

mod image;
mod large;
mod link;
mod pairs;
mod plan;
mod wires;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::firing::{Firing, Large, try_rules};
use super::layout::{Layout, pinned, tagged};
use crate::contract::abi::Exit;
use crate::contract::abi::net::{SHIFT, WIRE};
use crate::ir::{Assembler, Builder, Engine, Expr, Schedule, Word};
use crate::net::action::Output;
use crate::net::id::AgentId;
use crate::net::system::{AMB, Net, Rule, System};
use link::{Dispatch, Known};
use plan::{Cell, Plan, Source};
use wires::Wires;

struct FairMachine<'a> {
    system: &'a System,
    layouts: Vec<Layout>,
    wires: Wires,
    dispatch: Dispatch,
}

/// The engine, and the start word of each first net. The names of interface ports go into `names`.
pub fn engine(system: &System, algorithm: &str, names: &mut Vec<String>) -> (Engine, Vec<Word>) {
    let layout = |(tag, agent)| {
        let mut layout = Layout::new(agent, tag, agent.arity);
        layout.size = layout.size.next_multiple_of(2);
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
    let mut machine = FairMachine {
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

impl FairMachine<'_> {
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
        let rewrite = |b: &mut Builder, firing: &mut Firing, large| self.rewrite(b, firing, large);
        let stuck = |b: &mut Builder| self.dispatch.stuck(b, words);
        try_rules(b, self.system, &self.layouts, attempts, rewrite, stuck);
    }

    /// The tag of a word, if it is an ordinary agent's.
    fn tag(&self, net: &Net, source: Source) -> Option<u64> {
        match source {
            Source::Node(node) if net.agent(node) != AMB => Some(self.layouts[net.agent(node)].tag),
            _ => None,
        }
    }

    /// A rule's links in the order in which they are made, each with any known tag first. The stack
    /// reverses the order. A pair that is known now goes first, with no dispatch.
    fn ordered_links(&self, body: &Net, plan: &Plan) -> Vec<[Source; 2]> {
        let port = |source| match source {
            Source::Outer(index) => Some(index),
            _ => None,
        };
        let mut links = plan.links.clone();
        links.sort_by_key(|link| Reverse(link.iter().copied().filter_map(port).min()));
        for link in &mut links {
            link.sort_by_key(|&source| self.tag(body, source).is_none());
        }
        links
    }

    fn plan(&self, net: &Net) -> Plan {
        Plan::new(net, |node| {
            net.agent(node) != AMB && self.wires.are_in(self.layouts[net.agent(node)].size)
        })
    }

    fn rewrite(&self, b: &mut Builder, firing: &mut Firing, large: Option<Large>) {
        let body = &firing.rule.body;
        if let Some(Output::Print(term)) = &firing.rule.action.output {
            let term = firing.evaluate(b, term);
            return b.leave(Exit::Print, &[term]);
        }
        let outer = [0, 1]
            .map(|side| self.wires.take_ports(b, firing, side))
            .concat();
        if let Some(large) = large {
            return self.rewrite_large(b, firing, large, &outer);
        }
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
            Cell::Node(node) => nodes[node].word(index),
            Cell::Wire(wire) => wires[wire as usize].word(index),
        };
        let known = |source| {
            let word = match source {
                Source::Outer(index) => outer[index as usize].clone(),
                Source::Wire(slot) => tagged(&address(slot), WIRE),
                Source::Node(node) => tagged(&nodes[node], self.layouts[body.agent(node)].tag),
            };
            let tag = self.tag(body, source);
            Known { word, tag }
        };
        for &home in &plan.homes {
            b.store(address(home), 0);
        }
        for &(slot, source) in &plan.stores {
            b.store(address(slot), known(source).word);
        }
        let links = self.ordered_links(body, &plan).into_iter();
        let links: Vec<[Known; 2]> = links.map(|link| link.map(known)).collect();
        let Some((last, others)) = links.split_last() else {
            return self.dispatch.next(b);
        };
        others.iter().for_each(|link| self.link(b, link));
        self.link_last(b, last);
    }
}
