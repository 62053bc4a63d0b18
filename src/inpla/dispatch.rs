//! Decides which rule each pair of agents gets.
//!
//! Inpla looks a rule up at run time. The rule language has no wildcards and no generic rules, so this pass
//! instantiates them for every agent that the program can reach (monomorphisation). A *wildcard* is a bare
//! name as one side of a rule, which matches any agent. The *generic* rules are the built-in ones of
//! `Eraser`, `Dup` and `%f` (the agent `f` as a value).
//!
//! On the left is a program, in which `><` heads a rule and `~` joins two terms. On the right are its pairs:
//!
//! ```text
//! f(r) >< x => r ~ W(x);           f >< A        the program's rule
//! f(r) >< A => r ~ A;              f >< Eraser   the built-in rule
//! Eraser ~ f(y);                   f >< W        the wildcard, and so for each other agent
//! ```
//!
//! The program's rule is preferred, then a built-in one, then one with a wildcard. If both agents have a
//! wildcard, the rule is that of the agent on the left of `~`.
//!
//! A program may define a preferred rule only after some nets have run. The pair then gets several rules,
//! and each but the last is guarded by the *stage* from which it holds: the number of nets that have run.

use indexmap::IndexMap;

use super::agents::{AMB, DUP, ERASER, InplaAgent, PAIR};
use super::ast::{InplaTermId, MAX_TUPLE_PARTS, TermRoot};
use super::program::{InplaProgram, StagedRule};
use super::scope::ScopedRule;
use crate::base::diagnostic::quoted;
use crate::net::span::{Checked, Span, error_at};

/// One rule for one pair of agents.
pub struct PairRule<'p> {
    pub agents: [InplaAgent<'p>; 2],
    pub origin: RuleOrigin<'p>,
    /// The first stage in which the rule holds, if another rule for the pair takes the earlier stages.
    pub from_stage: Option<usize>,
    /// Where the program first mentions whichever of the two agents became reachable later. Errors in a rule
    /// that the user did not write point there.
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum RuleOrigin<'p> {
    /// A rule that names both agents, from the program or from `built_in.in`.
    Written(&'p ScopedRule<'p>),
    /// A rule for the first agent, whose wildcard matches the second.
    Wildcard {
        /// An index into the program's rules.
        index: usize,
        /// Whether the rule fires only if the first agent is on the left of `~`.
        only_left: bool,
    },
    /// The first agent is `Eraser`.
    Erase,
    /// The first agent is `Dup`.
    Duplicate,
    /// The first agent is `%f` and the second is a pair. This holds the agent `f`.
    Call(InplaAgent<'p>),
}

impl RuleOrigin<'_> {
    fn is_only_left(self) -> bool {
        matches!(
            self,
            RuleOrigin::Wildcard {
                only_left: true,
                ..
            }
        )
    }
}

/// The rules of all pairs. Those of one pair are in the order in which they must be tried.
pub fn rules<'p>(program: &'p InplaProgram<'p>) -> Checked<Vec<PairRule<'p>>> {
    let mut table = DispatchTable {
        program,
        agents: IndexMap::new(),
        callees: IndexMap::new(),
        candidates: IndexMap::new(),
    };
    let built_in = table.find_reachable()?;

    // Rules are offered from the most preferred to the least, so a later definition before an earlier one.
    for StagedRule { stage, rule } in program.rules.iter().rev().chain(built_in.into_iter().rev()) {
        if let Some(agents) = rule.agents() {
            table.offer(agents, *stage, RuleOrigin::Written(rule));
        }
    }
    table.offer_generic_rules();
    table.offer_wildcards();

    // The order of the pairs changes no result. Reversing it puts the written rules in the order of the
    // source.
    let mut rules = Vec::new();
    for mut candidates in table.candidates.into_values().rev() {
        // The least preferred rule takes whatever stages are left, and needs no guard.
        if let Some(fallback) = candidates.last_mut() {
            fallback.from_stage = None;
        }
        rules.append(&mut candidates);
    }
    Ok(rules)
}

struct DispatchTable<'p> {
    program: &'p InplaProgram<'p>,
    /// The agents that the program's nets can come to hold, each with the span that first made it reachable.
    agents: IndexMap<InplaAgent<'p>, Span>,
    /// For each reachable `%f`, the agent `f`.
    callees: IndexMap<InplaAgent<'p>, InplaAgent<'p>>,
    /// The rules of each pair, the most preferred first. The key is two sorted indices into `agents`.
    candidates: IndexMap<[usize; 2], Vec<PairRule<'p>>>,
}

impl<'p> DispatchTable<'p> {
    /// Finds the reachable agents, and returns the built-in rules whose two agents are both reachable.
    /// Such a rule may make more agents reachable, so this iterates to a fixed point.
    fn find_reachable(&mut self) -> Checked<Vec<&'p StagedRule<'p>>> {
        let program = self.program;
        for written in &program.rules {
            self.reach(&written.rule.agent_terms(), None)?;
        }
        for net in program.nets() {
            self.reach(&net.body.terms(), None)?;
        }
        let (mut unused, mut used) = (Vec::from_iter(&program.built_in_rules), Vec::new());
        while let Some((index, cause)) = unused.iter().enumerate().find_map(|(index, built_in)| {
            let [first, second] = built_in.rule.agents()?;
            self.agents.get(&second)?;
            Some((index, self.agents.get(&first)?.clone()))
        }) {
            self.reach(&unused[index].rule.agent_terms(), Some(&cause))?;
            used.push(unused.remove(index));
        }
        Ok(used)
    }

    /// Marks the agents in some terms as reachable. For terms of a built-in rule, `cause` is the span in
    /// the program that brings the rule in.
    fn reach(&mut self, terms: &[InplaTermId], cause: Option<&Span>) -> Checked<()> {
        let program = self.program;
        for (term, _) in program.terms.subterms(terms) {
            let span = cause.unwrap_or(&program.terms[term].span);
            let mut reach = |agent| _ = self.agents.entry(agent).or_insert_with(|| span.clone());
            // `\amb`, the rule language's agent of choice, has only its built-in rule.
            if let Some(agent) = InplaAgent::of(&program.terms, term).filter(|&agent| agent != AMB)
            {
                reach(agent);
            }
            if let TermRoot::Function(name) = program.terms[term].root {
                let Some(arity @ 1..=MAX_TUPLE_PARTS) = program.agents.arity(name) else {
                    let message = format!(
                        "{} is no agent with 1 to {MAX_TUPLE_PARTS} ports",
                        quoted(name)
                    );
                    return Err(error_at(span, message, "`%` needs one"));
                };
                let callee = InplaAgent::Named(name, arity);
                reach(callee);
                reach(PAIR);
                if arity > 1 {
                    reach(InplaAgent::tuple(arity));
                }
                self.callees.insert(InplaAgent::Function(name), callee);
            }
        }
        Ok(())
    }

    /// Adds a rule that holds from a `stage` on, unless a more preferred rule covers all those stages.
    fn offer(&mut self, agents: [InplaAgent<'p>; 2], stage: usize, origin: RuleOrigin<'p>) {
        let mut key =
            agents.map(|agent| self.agents.get_index_of(&agent).expect("it is reachable"));
        key.sort_unstable();
        let candidates = self.candidates.entry(key).or_default();
        // A rule for only one way round does not cover a rule for both.
        let covers = |preferred: &PairRule| {
            preferred.from_stage <= Some(stage)
                && (origin.is_only_left() || !preferred.origin.is_only_left())
        };
        if !candidates.iter().any(covers) {
            candidates.push(PairRule {
                agents,
                origin,
                from_stage: Some(stage),
                span: self.agents[key[1]].clone(),
            });
        }
    }

    /// Offers the built-in rules that depend on the program's agents: those of `Eraser`, `Dup` and `%f`.
    fn offer_generic_rules(&mut self) {
        let reachable = Vec::from_iter(self.agents.keys().copied());
        for (agent, origin) in [(ERASER, RuleOrigin::Erase), (DUP, RuleOrigin::Duplicate)] {
            if self.agents.contains_key(&agent) {
                for &other in &reachable {
                    self.offer([agent, other], 0, origin);
                }
            }
        }
        for (function, callee) in self.callees.clone() {
            self.offer([function, PAIR], 0, RuleOrigin::Call(callee));
        }
    }

    fn offer_wildcards(&mut self) {
        let rules = &self.program.rules;
        // For each agent, the indices of its rules with a wildcard, the latest first.
        let mut wildcards: IndexMap<InplaAgent, Vec<usize>> = IndexMap::new();
        for (index, written) in rules.iter().enumerate().rev() {
            if let [Some(agent), None] | [None, Some(agent)] =
                written.rule.sides.each_ref().map(|side| side.agent)
            {
                wildcards.entry(agent).or_default().push(index);
            }
        }
        let reachable = Vec::from_iter(self.agents.keys().copied());
        let mut offer = |agents: [InplaAgent<'p>; 2], only_left| {
            for &index in &wildcards[&agents[0]] {
                self.offer(
                    agents,
                    rules[index].stage,
                    RuleOrigin::Wildcard { index, only_left },
                );
            }
        };
        // If two agents both have wildcards, the one that is later in `wildcards` gets rules for when it
        // is on the left. When it is on the right, the pair falls through to the other agent's rules,
        // which the second loop offers.
        for (position, &agent) in wildcards.keys().enumerate() {
            for &other in wildcards.keys().take(position + 1) {
                offer([agent, other], true);
            }
        }
        for &agent in wildcards.keys() {
            for &other in reachable.iter().filter(|&&other| other != agent) {
                offer([agent, other], false);
            }
        }
    }
}
