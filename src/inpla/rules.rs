//! Which rule each pair of agents has: the program's, else a built-in one, else one with a wildcard.
//! If both agents have a wildcard, it is that of the one on the left of `~`.
//!
//! A program may replace a rule after a net. Then each version is guarded by the stage that it is from.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::agents::{AMB, Agent, Agents, DUP, ERASER};
use super::scope::CheckedRule;
use super::tree::{Form, TUPLES, TermId, Terms, WIDEST_TUPLE};
use super::write::{Side, Writer};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::span::Checked;

const PAIR: Agent = Agent::Named(TUPLES[2], 2);

/// A rule, with the number of the first net that it is for.
pub type Staged<'a> = (usize, CheckedRule<'a>);

#[derive(Clone, Copy)]
enum Source<'r, 'a> {
    Written(&'r CheckedRule<'a>, [Agent<'a>; 2]),
    /// The program's rule with this number, in which the first agent meets any.
    Wildcard(usize, [Agent<'a>; 2]),
    /// The same, for when the first agent is on the left.
    LeftWildcard(usize, [Agent<'a>; 2]),
    /// `Eraser` or `Dup`, and the agent that it meets.
    Spreading([Agent<'a>; 2]),
    /// `%f`, and the `f`.
    Call([Agent<'a>; 2]),
}

fn agents<'a>(checked: &CheckedRule<'a>) -> Option<[Agent<'a>; 2]> {
    Some([checked.sides[0].agent?, checked.sides[1].agent?])
}

fn roots(checked: &CheckedRule) -> Vec<TermId> {
    let bodies = checked.rule.choice.flatten().1;
    let links = bodies.into_iter().flat_map(|body| body.links.concat());
    checked.rule.sides.into_iter().chain(links).collect()
}

/// The agents that a program's nets can hold.
struct Cast<'a, 'p> {
    terms: &'p Terms<'a>,
    names: &'p Agents<'a>,
    agents: IndexSet<Agent<'a>>,
    calls: IndexSet<[Agent<'a>; 2]>,
}

impl<'a> Cast<'a, '_> {
    fn add(&mut self, roots: &[TermId]) -> Checked<()> {
        for (term, _) in self.terms.within(roots) {
            self.agents
                .extend(Agent::of(self.terms, term).filter(|&agent| agent != AMB));
            if let Form::Function(name) = self.terms[term].form {
                let Some(arity @ 1..=WIDEST_TUPLE) = self.names.arity(name) else {
                    let message = format!(
                        "{} is no agent with 1 to {WIDEST_TUPLE} ports",
                        quoted(name)
                    );
                    return Err(Diagnostic::error(message)
                        .at(self.terms[term].span.clone(), "`%` needs one"));
                };
                let callee = Agent::Named(name, arity);
                self.agents.extend([callee, PAIR]);
                self.agents
                    .extend((arity > 1).then_some(Agent::Named(TUPLES[arity], arity)));
                self.calls.insert([Agent::Function(name), callee]);
            }
        }
        Ok(())
    }
}

/// Writes the rules of a program whose nets have the terms `nets`.
pub fn write<'a>(
    writer: &mut Writer<'a, '_>,
    (terms, names): (&Terms<'a>, &Agents<'a>),
    built_in: &[Staged<'a>],
    written: &[Staged<'a>],
    nets: &[TermId],
) -> Checked<()> {
    let mut cast = Cast {
        terms,
        names,
        agents: IndexSet::new(),
        calls: IndexSet::new(),
    };
    written
        .iter()
        .try_for_each(|(_, checked)| cast.add(&roots(checked)))?;
    cast.add(nets)?;
    let (mut unused, mut used) = (Vec::from_iter(built_in), Vec::new());
    while let Some(index) = unused.iter().position(|(_, checked)| {
        agents(checked).is_some_and(|pair| pair.iter().all(|agent| cast.agents.contains(agent)))
    }) {
        cast.add(&roots(&unused[index].1))?;
        used.push(unused.remove(index));
    }

    // For each pair, its rules from the one that is preferred.
    let mut pairs: IndexMap<[usize; 2], Vec<(usize, Source)>> = IndexMap::new();
    let mut offer = |pair: [Agent; 2], stage: usize, source| {
        let mut key =
            pair.map(|agent| cast.agents.get_index_of(&agent).expect("it is in the cast"));
        key.sort_unstable();
        let sources = pairs.entry(key).or_default();
        // A rule for only one way round does not replace one for both.
        let is_left = |source: &Source| matches!(source, Source::LeftWildcard(..));
        let mut rivals = sources
            .iter()
            .filter(|it| is_left(&source) || !is_left(&it.1));
        if rivals.all(|&(preferred, _)| stage < preferred) {
            sources.push((stage, source));
        }
    };
    for (stage, checked) in written.iter().rev().chain(used.into_iter().rev()) {
        if let Some(pair) = agents(checked) {
            offer(pair, *stage, Source::Written(checked, pair));
        }
    }
    for spreader in [ERASER, DUP]
        .into_iter()
        .filter(|agent| cast.agents.contains(agent))
    {
        for pair in cast.agents.iter().map(|&other| [spreader, other]) {
            offer(pair, 0, Source::Spreading(pair));
        }
    }
    for &call in &cast.calls {
        offer([call[0], PAIR], 0, Source::Call(call));
    }
    // For each agent, the stages and the numbers of its rules with a wildcard, from the latest.
    let mut wildcards: IndexMap<Agent, Vec<(usize, usize)>> = IndexMap::new();
    for (number, (stage, checked)) in written.iter().enumerate().rev() {
        if let [Some(agent), None] | [None, Some(agent)] =
            checked.sides.each_ref().map(|side| side.agent)
        {
            wildcards.entry(agent).or_default().push((*stage, number));
        }
    }
    // Of two agents with wildcards, the later here gets its rules for when it is on the left. Otherwise
    // the pair falls through to those of the earlier.
    for (index, (&agent, versions)) in wildcards.iter().enumerate() {
        for pair in wildcards
            .keys()
            .take(index + 1)
            .map(|&other| [agent, other])
        {
            for &(stage, number) in versions {
                offer(pair, stage, Source::LeftWildcard(number, pair));
            }
        }
    }
    for (&agent, versions) in &wildcards {
        let others = cast.agents.iter().filter(|&&other| other != agent);
        for pair in others.map(|&other| [agent, other]) {
            for &(stage, number) in versions {
                offer(pair, stage, Source::Wildcard(number, pair));
            }
        }
    }

    let mut proxies = FxHashMap::default();
    for sources in pairs.into_values().rev() {
        for (index, &(stage, source)) in sources.iter().enumerate() {
            let guard =
                Vec::from_iter((index + 1 < sources.len()).then(|| format!("stage() >= {stage}")));
            match source {
                Source::Written(checked, pair) => writer.defined(checked, pair, guard),
                Source::Wildcard(number, pair) | Source::LeftWildcard(number, pair) => {
                    let proxy = (proxies.entry(number))
                        .or_insert_with(|| writer.wildcard(&written[number].1, pair[0]));
                    let left = matches!(source, Source::LeftWildcard(..));
                    writer.match_wildcard(pair, proxy, &guard, left);
                }
                Source::Spreading(pair) => spread(writer, pair, &guard),
                Source::Call(pair) => call(writer, pair, &guard),
            }
        }
    }
    Ok(())
}

fn lettered(writer: &Writer, agent: Agent, letter: &str) -> Side {
    writer.side(agent, |port| format!("{letter}{port}"))
}

fn spread(writer: &mut Writer, pair @ [spreader, other]: [Agent; 2], guard: &[String]) {
    let head = [
        lettered(writer, spreader, "a"),
        lettered(writer, other, "b"),
    ];
    let (name, ports) = (&head[0].agent, 0..other.arity());
    let links: Vec<String> = match pair {
        [ERASER, _] => ports.map(|port| format!("\\{name} = b{port}")).collect(),
        [_, DUP] => ports.map(|port| format!("a{port} = b{port}")).collect(),
        _ => {
            let copies = [(0, "c"), (1, "d")].map(|(port, letter)| {
                let data = head[1].data.clone();
                format!(
                    "a{port} = {}",
                    Side {
                        data,
                        ..lettered(writer, other, letter)
                    }
                    .tree()
                )
            });
            let inner = ports.map(|port| format!("\\{name}(c{port}, d{port}) = b{port}"));
            copies.into_iter().chain(inner).collect()
        }
    };
    writer.rule(
        &head,
        Some(&pair.map(Agent::title).join("-")),
        guard,
        "",
        &links,
    );
}

/// `%f` meets a pair: what goes on the ports of `f`, and what it faces.
fn call(writer: &mut Writer, [function, callee]: [Agent; 2], guard: &[String]) {
    let ports = match callee.arity() {
        1 => "b0".to_owned(),
        arity => lettered(writer, Agent::Named(TUPLES[arity], arity), "b").tree(),
    };
    let links = [
        format!("{ports} = a0"),
        format!("{} = a1", lettered(writer, callee, "b").tree()),
    ];
    let head = [lettered(writer, function, ""), lettered(writer, PAIR, "a")];
    writer.rule(
        &head,
        Some(&[function, PAIR].map(Agent::title).join("-")),
        guard,
        "",
        &links,
    );
}
