//! The analysis before rule [`fusion`](super::fusion): what role each agent plays in the shared engine.
//!
//! Interaction rules are symmetric, but most systems are written as functions and constructors. In each
//! pair whose rules can be fused, the function is said to **act** on the other agent, its **partner**. The
//! analysis also picks the port of each agent that can be a **home**: a port that serves as a wire itself, so
//! that the wire needs no cell.
//!
//! An agent that acts may get a **specialised entry**: a step that takes the agent's ports and data in
//! registers. A *silent* rule is one that does not count as an interaction.

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};

use super::pairs::{RulesByPair, is_sided};
use super::wires::WIRE_CELL;
use crate::ir::{Assembler, FunctionId};
use crate::machine::firing::size;
use crate::machine::layout::AgentLayout;
use crate::machine::random::Drawers;
use crate::net::Operation;
use crate::net::id::AgentId;
use crate::net::system::{Port, Rule, System};
use crate::net::wiring::connections;

/// The most free lists that live in registers in the shared engine. The ordered engine has more, but here
/// the specialised entries need the registers.
pub const MOST_PINNED_WHEN_SHARED: usize = 2;
/// The most ports and data of an agent that gets a specialised entry. With the word on the agent's principal
/// port, they fill the registers that the free lists leave.
const MOST_WORDS_IN_REGISTERS: usize = 5;
/// The most partners of an agent that gets a specialised entry. The entry has a case for each, so this
/// round guess bounds the size of one function.
const MOST_PARTNERS: usize = 64;
/// The most rules of a pair that is fused. Each is one more path in every step that fuses the pair. It is a
/// round guess.
const MOST_RULES_OF_PAIR: usize = 8;
/// The greatest [`size`] of all the rules of a fused pair together. It is that of the largest rule that gets
/// code for each node, as a fused step cannot build nodes from a table.
const LARGEST_RULES: usize = 128;

/// The role of each agent. The default is empty, for an engine that fuses nothing.
#[derive(Default)]
pub struct FusionRoles<'a>(IndexVec<AgentId, FusionRole<'a>>);

/// The role that one agent plays in rule fusion.
#[derive(Clone, Default)]
pub struct FusionRole<'a> {
    /// The agents on which this one acts, each with the rules of that pair.
    pub partners: BTreeMap<AgentId, Vec<&'a Rule>>,
    /// Its specialised entry: the step that takes its ports and data in registers.
    pub entry: Option<FunctionId>,
    /// Whether only silent rules make it. Such an agent stands for a rule that is half done, as when a rule
    /// of Inpla's waits for an integer.
    pub is_transient: bool,
    /// Whether it is a constructor of lists, which gets a new cell even where a consumed node's cell would
    /// fit. The runtime hands out cells in the order of their addresses, so a list then lies in the order in
    /// which it was built, and the processor prefetches it. Reusing cells in place scatters the list, which
    /// makes sorting three times as slow.
    pub wants_fresh_cell: bool,
    /// The port that can be a home.
    home: Option<usize>,
}

impl<'a> FusionRoles<'a> {
    /// Analyses a system, and declares the specialised entries.
    pub fn new(
        system: &'a System,
        layouts: &IndexVec<AgentId, AgentLayout>,
        drawers: &Drawers,
        pairs: &RulesByPair<'a>,
        assembler: &mut Assembler,
    ) -> Self {
        let mut roles: IndexVec<AgentId, _> =
            index_vec![FusionRole::default(); system.agents.len()];
        for rules in pairs.values().filter(|rules| can_fuse(drawers, rules)) {
            // People write the function on the left and its argument on the right, but a number never acts.
            let mut agents = rules[0].agents();
            agents.sort_by_key(|&agent| layouts[agent].is_number);
            if !layouts[agents[0]].is_number {
                roles[agents[0]].partners.insert(agents[1], rules.clone());
            }
        }
        // An agent that acts only on its own kind, and that others act on, is a constructor after all.
        let acted_on = (system.agent_ids().zip(&roles))
            .flat_map(|(agent, role)| role.partners.keys().filter(move |&&other| other != agent));
        for agent in Vec::from_iter(acted_on.copied()) {
            if roles[agent].partners.keys().eq([&agent]) {
                roles[agent].partners.clear();
            }
        }

        // The silent rules come first, so that any other maker of an agent overrides them.
        let bodies = system
            .rules
            .iter()
            .map(|rule| (&rule.body, rule.action.silent));
        let mut nets: Vec<_> = bodies
            .chain(system.nets.iter().map(|net| (net, false)))
            .collect();
        nets.sort_by_key(|&(_, is_silent)| !is_silent);
        for (net, is_silent) in nets {
            (net.node_ids()).for_each(|node| roles[net.agent(node)].is_transient = is_silent);
        }

        // For each port of a cell of two words, how often a rule joins it to another auxiliary port. Each
        // such connection needs a wire, so the port with the most makes the best home.
        let mut wired: IndexVec<AgentId, _> = index_vec![[0_usize; 2]; system.agents.len()];
        for Rule { body, .. } in &system.rules {
            for ports in connections(body) {
                if let [Port::Auxiliary(a, i), Port::Auxiliary(b, j)] = ports {
                    let ends = [(body.agent(a), i), (body.agent(b), j)].into_iter();
                    for (agent, port) in ends.filter(|&(agent, _)| layouts[agent].size == WIRE_CELL)
                    {
                        wired[agent][port as usize] += 1;
                    }
                }
            }
        }

        for (index, (role, agent)) in roles.iter_mut().zip(&system.agents).enumerate() {
            let width = agent.arity + agent.data.len();
            if !role.is_transient
                && width <= MOST_WORDS_IN_REGISTERS
                && (1..=MOST_PARTNERS).contains(&role.partners.len())
            {
                role.entry = Some(assembler.step(format!("{}-any", agent.name), 1 + width));
            }
            let ports = (0..2).filter(|&port| wired[index][port] > 0);
            // A fused step may need a wire on a constructor's last port, though no single rule does.
            let is_constructor = role.partners.is_empty() && layouts[index].size == WIRE_CELL;
            let last = agent
                .arity
                .checked_sub(1)
                .filter(|_| is_constructor && !role.is_transient);
            role.home = ports.max_by_key(|&port| wired[index][port]).or(last);
            role.wants_fresh_cell = role.home.is_some() && is_constructor;
        }
        Self(roles)
    }

    /// An agent's role, in an engine that fuses rules.
    pub fn of(&self, agent: AgentId) -> &FusionRole<'a> {
        &self.0[agent]
    }

    /// The port of an agent that can be a home, if it has one and the engine fuses rules.
    pub fn home(&self, agent: AgentId) -> Option<usize> {
        self.0.get(agent.index())?.home
    }

    /// An agent's specialised entry, if it has one.
    pub fn entry(&self, agent: AgentId) -> Option<FunctionId> {
        self.0.get(agent.index())?.entry
    }
}

/// Whether a pair's rules can be fused. A fused step must change nothing before its safepoint, which comes
/// after all its rules. So they can neither draw random numbers nor allocate read-back terms, nor change the
/// count of [`Drawers`], the agents that may yet draw.
fn can_fuse(drawers: &Drawers, rules: &[&Rule]) -> bool {
    use Operation::{Abstraction, Application, Fresh, Plug, Random};
    let changes =
        |operation| matches!(operation, Random | Fresh | Abstraction | Application | Plug);
    let is_pure = |rule: &&Rule| {
        !rule.expressions().any(|expr| expr.has(&changes)) && drawers.change(rule) == 0
    };
    rules.len() <= MOST_RULES_OF_PAIR
        && !is_sided(rules)
        && rules.iter().map(|rule| size(rule)).sum::<usize>() <= LARGEST_RULES
        && rules.iter().all(is_pure)
}
