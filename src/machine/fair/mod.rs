//! The machine that reduces every active pair in its turn. [`crate::contract::abi::net`] describes its words.
//!
//! An auxiliary port holds the word of an agent or of a wire. A rule's step builds its nodes in the
//! cells that it consumes, leaves all its links but one on the stack, and goes straight on with the
//! last. The runtime rotates the stack through a queue, which makes the order fair.
//!
//! A confluent system gets a second engine, which threads share. It keeps no order, so it can
//! [`chain`] rules.

mod chain;
mod image;
mod join;
mod large;
mod link;
mod pairs;
mod plan;
mod wires;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;

use super::firing::{Firing, Large, try_rules};
use super::layout::{Layout, pinned, tagged};
use super::random::{self, Drawers};
use crate::contract::abi::Exit;
use crate::contract::abi::net::{DRAWERS, SHIFT, SWEPT, WIRE};
use crate::ir::{Assembler, Builder, Engine, Expr, Schedule, Word};
use crate::net::action::{Output, Type};
use crate::net::id::{AgentId, NodeId};
use crate::net::system::{AMB, Agent, Net, Rule, System};
use chain::Roles;
use link::{Dispatch, Known};
use plan::{Cell, Plan, Source};
use wires::Wires;

/// A system with more rules than this gets short code rather than fast code.
const MOST_RULES: usize = 1000;

/// The rules of each pair of agents, with the lesser agent first.
type Pairs<'a> = BTreeMap<[AgentId; 2], Vec<&'a Rule>>;

struct FairMachine<'a> {
    system: &'a System,
    layouts: IndexVec<AgentId, Layout>,
    wires: Wires,
    dispatch: Dispatch,
    drawers: &'a Drawers,
    is_confluent: bool,
    roles: Roles<'a>,
    /// The agents whose side of an equation is kept: in order, those of the rules that have `left`.
    sided: BTreeSet<AgentId>,
}

/// Each engine, with the start word of each job. The names of ports are added to `names`.
pub fn engines(
    system: &System,
    algorithm: &str,
    names: &mut Vec<String>,
) -> Vec<(Engine, Vec<Word>)> {
    let mut pairs = Pairs::new();
    for rule in &system.rules {
        let [left, right] = rule.agents();
        let pair = [left.min(right), left.max(right)];
        pairs.entry(pair).or_default().push(rule);
    }
    let (drawers, mut ports) = (Drawers::new(system), IndexSet::new());
    let shared = system.is_confluent().then_some(Schedule::Shared);
    let engine = |schedule| {
        let (mut machine, mut assembler) =
            FairMachine::new(system, &pairs, &drawers, shared.is_some(), schedule);
        machine.define_pairs(&mut assembler, &pairs);
        let start = machine.define_linking(&mut assembler);
        let mut place = |port| (names.len() + ports.insert_full(port).0) as u64;
        let starts = machine.starts(&mut assembler.image, &mut place);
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

fn layout(tag: u64, agent: &Agent, schedule: Schedule) -> Layout {
    let layout = Layout::new(agent, tag, agent.arity);
    Layout {
        size: match layout.size.next_multiple_of(2) {
            // A datum could look like the mark of a free cell.
            SWEPT if schedule == Schedule::Shared && agent.arity == 0 => 2 * SWEPT,
            size => size,
        },
        is_number: agent.arity == 0 && agent.data == [Type::Integer],
        ..layout
    }
}

/// Whether it matters to a pair's rules which agent is on the left.
fn is_sided(rules: &[&Rule]) -> bool {
    rules.iter().any(|rule| rule.action.left)
}

/// Each of a pair's rules, with the order in which its sides take the `agents`.
fn attempts<'a>(
    rules: &[&'a Rule],
    agents: [AgentId; 2],
) -> impl Iterator<Item = (&'a Rule, [usize; 2])> {
    rules.iter().flat_map(move |&rule| {
        let fits = move |order: &[usize; 2]| order.map(|side| agents[side]) == rule.agents();
        let ways = if rule.action.left { 1 } else { 2 };
        let orders = [[0, 1], [1, 0]].into_iter().take(ways).filter(fits);
        orders.map(move |order| (rule, order))
    })
}

impl<'a> FairMachine<'a> {
    fn new(
        system: &'a System,
        pairs: &Pairs<'a>,
        drawers: &'a Drawers,
        is_confluent: bool,
        schedule: Schedule,
    ) -> (Self, Assembler) {
        let layouts = (1..).zip(&system.agents);
        let layouts = IndexVec::from_iter(layouts.map(|(tag, agent)| layout(tag, agent, schedule)));
        let sizes = pinned(layouts.raw[1..].iter().map(|layout| layout.size).chain([2]));
        let mut assembler = match schedule {
            Schedule::Shared => Assembler::new(&sizes[..sizes.len().min(chain::LISTS)]).shared(),
            _ => Assembler::new(&sizes).pinning_heap(),
        };
        assembler.image.shift = SHIFT as u32;
        assembler
            .image
            .append((0..=DRAWERS).map(|_| Word::Plain(0)));
        if system.rules.iter().any(random::draws) {
            random::place(&mut assembler.image);
        }
        let prints = system.rules.iter().any(|rule| rule.action.output.is_some());
        let has_ports = system.nets.iter().any(|net| !net.interface.is_empty());
        let dispatch = Dispatch::new(&mut assembler, system.agents.len());
        let wires = if schedule == Schedule::Shared {
            Wires::Owned
        } else if !prints || has_ports || !system.commands.is_empty() {
            Wires::Tracked
        } else if dispatch.is_dense() {
            Wires::Embedded
        } else {
            Wires::Separate
        };
        let lefts = system.rules.iter().filter(|rule| rule.action.left);
        let sided = lefts.filter(|_| schedule == Schedule::Fair);
        let mut machine = FairMachine {
            system,
            layouts,
            wires,
            dispatch,
            drawers,
            is_confluent,
            roles: Roles::default(),
            sided: sided.flat_map(Rule::agents).collect(),
        };
        if wires == Wires::Owned && machine.is_small() {
            machine.roles = Roles::new(&machine, pairs, &mut assembler);
        }
        (machine, assembler)
    }

    fn is_small(&self) -> bool {
        self.system.rules.len() <= MOST_RULES
    }

    fn define_pairs(&mut self, assembler: &mut Assembler, pairs: &Pairs) {
        // A link has the new agent first, so a step that takes the more often linked agent first is
        // mostly entered with no swap.
        let linked = self.links_by_agent();
        let mut steps = Vec::new();
        for rules in pairs.values() {
            let mut agents = rules[0].agents();
            agents.sort_by_key(|&agent| Reverse(linked[agent]));
            let turned =
                (is_sided(rules) && agents[0] != agents[1]).then_some([agents[1], agents[0]]);
            for agents in [agents].into_iter().chain(turned) {
                let step = assembler.step(&rules[0].name, 2);
                let tags = agents.map(|agent| self.layouts[agent].tag);
                self.dispatch.add(tags, step);
                steps.push((rules, step, agents));
            }
        }
        let sided = self.sided.iter().map(|&agent| self.layouts[agent].tag);
        self.dispatch.keep_sides(assembler, sided);
        for (rules, step, agents) in steps {
            assembler.define(step, |b, words| self.pair(b, rules, agents, words));
        }
        self.define_faces(assembler);
    }

    /// For each agent, how many links the rules make to its principal port.
    fn links_by_agent(&self) -> IndexVec<AgentId, usize> {
        let mut counts: IndexVec<AgentId, _> = index_vec![0; self.system.agents.len()];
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
        if self.wires == Wires::Owned && is_sided(rules) {
            return b.leave(Exit::NeedsOrder, &[]);
        }
        if self.take_in_hand(b, agents, words) {
            return;
        }
        let attempts = attempts(rules, agents)
            .map(|(rule, order)| (rule, order.map(|side| words[side].clone())));
        let rewrite = |b: &mut Builder, firing: &mut Firing, large| self.rewrite(b, firing, large);
        let stuck = |b: &mut Builder| self.dispatch.stuck(b, words);
        try_rules(b, self.system, &self.layouts, attempts, rewrite, stuck);
    }

    /// The tag of a word, if it is an ordinary agent's that may come first in its link.
    fn tag(&self, net: &Net, plan: &Plan, source: Source) -> Option<u64> {
        let Source::Node(node) = source else {
            return None;
        };
        let agent = net.agent(node);
        let stays_right = self.sided.contains(&agent) && plan.rights.contains(&node);
        (agent != AMB && !stays_right).then_some(self.layouts[agent].tag)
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
            link.sort_by_key(|&source| self.tag(body, plan, source).is_none());
        }
        links
    }

    fn plan(&self, net: &Net) -> Plan {
        Plan::new(net, |slot| self.is_home(net, slot))
    }

    /// Whether a port of a node can be a wire.
    fn is_home(&self, net: &Net, (node, port): (NodeId, usize)) -> bool {
        let agent = net.agent(node);
        agent != AMB && self.wires.are_in(self.layouts[agent].size)
            || self.roles.home(agent) == Some(port)
    }

    fn rewrite(&self, b: &mut Builder, firing: &mut Firing, large: Option<Large>) {
        let body = &firing.rule.body;
        if let Some(Output::Print(term)) = &firing.rule.action.output {
            let term = firing.evaluate(b, term);
            return b.leave(Exit::Print, &[term]);
        }
        if self.wires == Wires::Owned && self.drawers.count(body) > 1 {
            return b.leave(Exit::NeedsOrder, &[]);
        }
        if let (Wires::Owned, change @ 1..) = (self.wires, self.drawers.change(firing.rule)) {
            let count = b.load(Expr::Image(8 * DRAWERS));
            b.store(Expr::Image(8 * DRAWERS), count + change);
        }
        let homes = firing.rule.agents().map(|agent| self.roles.home(agent));
        let outer = [0, 1]
            .map(|side| self.wires.take_ports(b, firing, side, homes[side]))
            .concat();
        if let Some(large) = large {
            return self.rewrite_large(b, firing, large, &outer);
        }
        let plan = self.plan(body);
        let build = |node| match body.agent(node) {
            AMB => self.wires.allocate(b, firing),
            _ => firing.build(b, node),
        };
        let nodes: IndexVec<NodeId, Expr> = body.node_ids().map(build).collect();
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
            let tag = self.tag(body, &plan, source);
            Known { word, tag }
        };
        for &home in &plan.homes {
            let empty = self.wires.empty(b);
            b.store(address(home), empty);
        }
        for &(slot, source) in &plan.stores {
            b.store(address(slot), known(source).word);
        }
        let links = self.ordered_links(body, &plan).into_iter();
        self.link_all(b, &Vec::from_iter(links.map(|link| link.map(known))));
    }
}
