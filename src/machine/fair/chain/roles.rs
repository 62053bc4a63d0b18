//! What each agent is to a chain: which side of a pair acts, and which port can be a wire.

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};

use super::{HAND, MOST_PARTNERS};
use crate::ir::{Assembler, FunctionId};
use crate::machine::fair::{FairMachine, Pairs, is_sided};
use crate::machine::firing::size;
use crate::net::Operation;
use crate::net::id::AgentId;
use crate::net::system::{Port, Rule};
use crate::net::wiring::connections;

/// The most rules, and their greatest size together, of a pair that is chained.
const MOST_RULES: usize = 8;
const LARGEST: usize = 128;

#[derive(Default)]
pub struct Roles<'a>(IndexVec<AgentId, Role<'a>>);

#[derive(Clone, Default)]
pub struct Role<'a> {
    /// The agents on which this one acts in a chain, with their rules.
    pub partners: BTreeMap<AgentId, Vec<&'a Rule>>,
    /// The step that has it in hand.
    pub face: Option<FunctionId>,
    /// Whether only silent rules make it, so that it stands for a rule that is half done.
    pub is_transient: bool,
    /// Whether it is a link of lists, which gets a new cell where it could have an old one. Then a list lies
    /// in the order in which it was built, and a processor foresees a walk along it.
    pub moves: bool,
    home: Option<usize>,
}

impl<'a> Roles<'a> {
    pub fn new(machine: &FairMachine<'a>, pairs: &Pairs<'a>, assembler: &mut Assembler) -> Self {
        let (system, layouts) = (machine.system, &machine.layouts);
        let mut roles: IndexVec<AgentId, _> = index_vec![Role::default(); system.agents.len()];
        for rules in pairs.values().filter(|rules| can_chain(machine, rules)) {
            // People write the function on the left, and its argument on the right.
            let mut agents = rules[0].agents();
            agents.sort_by_key(|&agent| layouts[agent].is_number);
            if !layouts[agents[0]].is_number {
                roles[agents[0]].partners.insert(agents[1], rules.clone());
            }
        }
        // A constructor that also meets its own kind is still a constructor.
        let acted_on = (system.agent_ids().zip(&roles))
            .flat_map(|(agent, role)| role.partners.keys().filter(move |&&other| other != agent));
        for agent in Vec::from_iter(acted_on.copied()) {
            if roles[agent].partners.keys().eq([&agent]) {
                roles[agent].partners.clear();
            }
        }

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

        let mut wired: IndexVec<AgentId, _> = index_vec![[0_usize; 2]; system.agents.len()];
        for Rule { body, .. } in &system.rules {
            for ports in connections(body) {
                if let [Port::Auxiliary(a, i), Port::Auxiliary(b, j)] = ports {
                    let ends = [(body.agent(a), i), (body.agent(b), j)].into_iter();
                    for (agent, port) in ends.filter(|&(agent, _)| layouts[agent].size == 2) {
                        wired[agent][port as usize] += 1;
                    }
                }
            }
        }

        for (index, (role, agent)) in roles.iter_mut().zip(&system.agents).enumerate() {
            let width = agent.arity + agent.data.len();
            if !role.is_transient
                && width <= HAND
                && (1..=MOST_PARTNERS).contains(&role.partners.len())
            {
                role.face = Some(assembler.step(format!("{}-any", agent.name), 1 + width));
            }
            let ports = (0..2).filter(|&port| wired[index][port] > 0);
            // A chain may wire a constructor's last port where no one rule does.
            let is_constructor = role.partners.is_empty() && layouts[index].size == 2;
            let last = agent
                .arity
                .checked_sub(1)
                .filter(|_| is_constructor && !role.is_transient);
            role.home = ports.max_by_key(|&port| wired[index][port]).or(last);
            role.moves = role.home.is_some() && is_constructor;
        }
        Self(roles)
    }

    pub fn of(&self, agent: AgentId) -> &Role<'a> {
        &self.0[agent]
    }

    /// The port that can be a wire.
    pub fn home(&self, agent: AgentId) -> Option<usize> {
        self.0.get(agent.index())?.home
    }

    pub fn face(&self, agent: AgentId) -> Option<FunctionId> {
        self.0.get(agent.index())?.face
    }
}

/// A chain changes nothing until its end, so its rules can neither draw numbers nor build terms.
fn can_chain(machine: &FairMachine, rules: &[&Rule]) -> bool {
    use Operation::{Abstraction, Application, Fresh, Plug, Random};
    let changes =
        |operation| matches!(operation, Random | Fresh | Abstraction | Application | Plug);
    let is_pure = |rule: &&Rule| {
        !rule.expressions().any(|expr| expr.has(&changes)) && machine.drawers.change(rule) == 0
    };
    rules.len() <= MOST_RULES
        && !is_sided(rules)
        && rules.iter().map(|rule| size(rule)).sum::<usize>() <= LARGEST
        && rules.iter().all(is_pure)
}
