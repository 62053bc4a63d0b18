//! The decisions that hold for a whole engine of the fair machine, made before any rule is compiled. The
//! other files of this folder add methods to [`FairMachine`] that emit the code.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::dispatch::FairDispatch;
use super::pairs::RulesByPair;
use super::recipe::Recipe;
use super::roles::{FusionRoles, MOST_PINNED_WHEN_SHARED};
use super::wires::{WIRE_CELL, Wires};
use crate::contract::abi::net::{DRAWERS, SHIFT, SWEPT};
use crate::ir::{Assembler, Schedule, Word};
use crate::machine::layout::{AgentLayout, pinned_sizes};
use crate::machine::random::{self, Drawers};
use crate::net::action::Type;
use crate::net::id::{AgentId, NodeId};
use crate::net::system::{AMB, Agent, Net, Rule, System};

/// The most rules of a system whose shared engine gets fast code rather than short code: rule fusion, and
/// links that look into a wire in the rule's own step. Both multiply a rule's code, so this round guess
/// bounds the compile time.
const MOST_RULES: usize = 1000;

/// What the compiler knows of one engine.
pub struct FairMachine<'a> {
    pub system: &'a System,
    pub layouts: IndexVec<AgentId, AgentLayout>,
    /// How wires are stored. They are `Owned` exactly if this is the shared engine.
    pub wires: Wires,
    pub dispatch: FairDispatch,
    /// The agents that may yet draw a random number.
    pub drawers: &'a Drawers,
    pub is_confluent: bool,
    /// The part that each agent plays in rule fusion. Empty unless the engine fuses rules.
    pub roles: FusionRoles<'a>,
    /// In the ordered engine, the agents of rules with the statement `left`, which asks which agent is on the
    /// left of the equation. A link must not move such an agent to the other side.
    pub sided: BTreeSet<AgentId>,
}

impl<'a> FairMachine<'a> {
    /// Returns the machine and its assembler, whose image has the words that the contract puts first.
    pub fn new(
        system: &'a System,
        pairs: &RulesByPair<'a>,
        drawers: &'a Drawers,
        is_confluent: bool,
        schedule: Schedule,
    ) -> (Self, Assembler) {
        // Tag 0 is that of a wire.
        let layouts = (1..).zip(&system.agents);
        let layouts = IndexVec::from_iter(layouts.map(|(tag, agent)| layout(tag, agent, schedule)));
        // The sizes of cell whose free lists get a register. The first agent is left out: it is the built-in
        // `amb`, which lies in a wire's cell.
        let sizes = pinned_sizes(
            layouts.raw[1..]
                .iter()
                .map(|layout| layout.size)
                .chain([WIRE_CELL]),
        );
        let mut assembler = match schedule {
            Schedule::Shared => {
                Assembler::new(&sizes[..sizes.len().min(MOST_PINNED_WHEN_SHARED)]).shared()
            }
            _ => Assembler::new(&sizes).pinning_heap(),
        };
        assembler.image.shift = SHIFT as u32;
        assembler
            .image
            .append((0..=DRAWERS).map(|_| Word::Plain(0)));
        if system.rules.iter().any(random::draws) {
            random::add_generator(&mut assembler.image);
        }
        let prints = system.rules.iter().any(|rule| rule.action.output.is_some());
        let has_ports = system.nets.iter().any(|net| !net.interface.is_empty());
        let dispatch = FairDispatch::new(&mut assembler, system.agents.len());
        // Wires are tracked wherever the runtime may have to print the interface.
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
            roles: FusionRoles::default(),
            sided: sided.flat_map(Rule::agents).collect(),
        };
        if wires == Wires::Owned && machine.has_few_rules() {
            machine.roles =
                FusionRoles::new(system, &machine.layouts, drawers, pairs, &mut assembler);
        }
        (machine, assembler)
    }

    pub fn has_few_rules(&self) -> bool {
        self.system.rules.len() <= MOST_RULES
    }

    /// How to build a net with this engine's wires.
    pub fn recipe(&self, net: &Net) -> Recipe {
        Recipe::new(net, |slot| self.is_home(net, slot))
    }

    /// Whether an auxiliary port of a node can be a home: a port that serves as a wire itself, so that the
    /// wire needs no cell.
    pub fn is_home(&self, net: &Net, (node, port): (NodeId, usize)) -> bool {
        let agent = net.agent(node);
        agent != AMB && self.wires.are_ports_of(self.layouts[agent].size)
            || self.roles.home(agent) == Some(port)
    }
}

/// An agent's layout on the fair machine. Sizes are even, so that cells lie on 16-byte bounds.
fn layout(tag: u64, agent: &Agent, schedule: Schedule) -> AgentLayout {
    let layout = AgentLayout::new(agent, tag, agent.arity);
    AgentLayout {
        size: match layout.size.next_multiple_of(2) {
            // In the shared engine, the runtime finds free cells of the size `SWEPT` by a mark in their first
            // word. That word must never be a datum, which could look like the mark. So an agent with only
            // data gets the next size.
            SWEPT if schedule == Schedule::Shared && agent.arity == 0 => 2 * SWEPT,
            size => size,
        },
        is_number: agent.arity == 0 && agent.data == [Type::Integer],
        ..layout
    }
}
