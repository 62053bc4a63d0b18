//! What each name of a rule or a net stands for, and that each wire has its two ends.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::agents::Agent;
use super::tree::{Body, Form, Rule, TermId, Terms};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::span::{Checked, Span};

/// One of the two agents of a rule.
pub struct Pattern<'a> {
    /// It has none if it is a wildcard.
    pub agent: Option<Agent<'a>>,
    /// Those of its ports. An integer or a wildcard has one for itself.
    pub names: Vec<&'a str>,
}

/// A rule that has been checked.
pub struct CheckedRule<'a> {
    pub rule: Rule<'a>,
    pub sides: [Pattern<'a>; 2],
    /// The names of its agents that stand for integers, and not for wires.
    pub integers: FxHashSet<&'a str>,
}

fn error(message: String, span: &Span, label: &str) -> Diagnostic {
    Diagnostic::error(message).at(span.clone(), label)
}

/// The names that some terms compute with. If they are `whole` expressions, a bare name is one too.
fn operands<'a>(terms: &Terms<'a>, roots: &[TermId], whole: bool) -> Vec<(&'a str, Span)> {
    let name = |(term, is_operand): (TermId, bool)| match terms[term].form {
        Form::Name(name) if is_operand || whole => Some((name, terms[term].span.clone())),
        _ => None,
    };
    terms.within(roots).filter_map(name).collect()
}

/// The places of each name that stands alone in a body's connections, and that no `where` defines.
fn ends<'a>(terms: &Terms<'a>, body: &Body<'a>) -> Checked<IndexMap<&'a str, Vec<Span>>> {
    let mut ends: IndexMap<_, Vec<Span>> = IndexMap::new();
    for (term, is_operand) in terms.within(&body.links.concat()) {
        let span = &terms[term].span;
        match terms[term].form {
            Form::Name(name) if !is_operand => ends.entry(name).or_default().push(span.clone()),
            Form::Attribute(name) => {
                let message = "`int` is only for the two agents of a rule".to_owned();
                return Err(error(message, span, &format!("write {}", quoted(name))));
            }
            _ => {}
        }
    }
    let defined: FxHashSet<&str> = body.lets.iter().map(|(name, _)| name.text).collect();
    ends.retain(|name, _| !defined.contains(name));
    Ok(ends)
}

/// Checks that a body computes only with the `bound` names and its own, and gives those of the former.
fn computes<'a>(
    terms: &Terms<'a>,
    body: &Body<'a>,
    bound: &IndexMap<&'a str, TermId>,
) -> Checked<Vec<&'a str>> {
    let (mut defined, mut used) = (FxHashSet::default(), Vec::new());
    let mut check = |names: Vec<(&'a str, Span)>, defined: &FxHashSet<&str>| {
        let mut names = names
            .into_iter()
            .filter(|(name, _)| !defined.contains(name));
        names.try_for_each(|(name, span)| check_bound(name, &span, bound).map(|()| used.push(name)))
    };
    for &(name, value) in &body.lets {
        check(operands(terms, &[value], true), &defined)?;
        if bound.contains_key(name.text) || !defined.insert(name.text) {
            return Err(name.error(
                format!("{} is defined twice", quoted(name.text)),
                "the second time",
            ));
        }
    }
    check(operands(terms, &body.links.concat(), false), &defined)?;
    Ok(used)
}

fn check_bound(name: &str, span: &Span, bound: &IndexMap<&str, TermId>) -> Checked<()> {
    if bound.contains_key(name) {
        return Ok(());
    }
    let error = error(format!("{} is no integer", quoted(name)), span, "a wire");
    Err(error.note("arithmetic is on a rule's attributes and the names of `where`; agents such as `Add` wait for wires"))
}

fn too_many(name: &str, places: &[&Span]) -> Diagnostic {
    let message = format!("the wire {} has more than two ends", quoted(name));
    (error(message, places[2], "a third").at(places[0].clone(), "one"))
        .at(places[1].clone(), "another")
}

/// Checks a net, and gives the wires that have one end in it.
pub fn check_net<'a>(terms: &Terms<'a>, body: &Body<'a>) -> Checked<Vec<&'a str>> {
    computes(terms, body, &IndexMap::new())?;
    let mut ports = Vec::new();
    for (name, places) in ends(terms, body)? {
        match places.len() {
            1 => ports.push(name),
            2 => {}
            _ => return Err(too_many(name, &Vec::from_iter(&places))),
        }
    }
    Ok(ports)
}

/// Adds the names of a rule's agent to those that are `bound`.
fn pattern<'a>(
    terms: &Terms<'a>,
    side: TermId,
    bound: &mut IndexMap<&'a str, TermId>,
) -> Checked<Pattern<'a>> {
    let parts = match terms[side].form {
        Form::Agent(_) => terms.parts(side),
        _ => std::slice::from_ref(&side),
    };
    let mut names = Vec::new();
    for &part in parts {
        let span = &terms[part].span;
        let (Form::Name(name) | Form::Attribute(name)) = terms[part].form else {
            let message = "a rule is for two agents, with only names on their ports".to_owned();
            return Err(
                error(message, span, "no name").note("a guard tests an integer, as in `| n == 0 =>`, and a further rule looks at an inner agent")
            );
        };
        if bound.insert(name, part).is_some() {
            return Err(error(
                format!("{} is bound twice", quoted(name)),
                span,
                "the second time",
            ));
        }
        names.push(name);
    }
    let agent = Agent::of(terms, side);
    Ok(Pattern { agent, names })
}

pub fn check_rule<'a>(terms: &Terms<'a>, rule: Rule<'a>) -> Checked<CheckedRule<'a>> {
    let mut bound = IndexMap::new();
    let [left, right] = rule.sides;
    let sides = [
        pattern(terms, left, &mut bound)?,
        pattern(terms, right, &mut bound)?,
    ];
    if matches!(
        sides.each_ref().map(|side| side.agent),
        [None | Some(Agent::Integer), None | Some(Agent::Integer)]
    ) {
        let span = terms[left].span.start..terms[right].span.end;
        return Err(error(
            "a rule needs an agent".to_owned(),
            &span,
            "only names and integers",
        ));
    }
    let is_number = |side: &&Pattern| side.agent == Some(Agent::Integer);
    let mut integers: FxHashSet<&str> = sides
        .iter()
        .filter(is_number)
        .map(|side| side.names[0])
        .collect();
    let (conditions, bodies) = rule.choice.flatten();
    for (name, span) in operands(terms, &conditions, true) {
        check_bound(name, &span, &bound)?;
        integers.insert(name);
    }
    let mut all_ends = Vec::new();
    for body in bodies {
        integers.extend(computes(terms, body, &bound)?);
        all_ends.push(ends(terms, body)?);
    }
    // An attribute that is only passed on need not be waited for.
    for (&name, &term) in &bound {
        let is_passed_on =
            |ends: &IndexMap<_, Vec<_>>| ends.get(name).is_some_and(|it| it.len() == 1);
        if matches!(terms[term].form, Form::Attribute(_)) && !all_ends.iter().all(is_passed_on) {
            integers.insert(name);
        }
    }
    for ends in &all_ends {
        for &name in bound
            .keys()
            .chain(ends.keys())
            .filter(|name| !integers.contains(*name))
        {
            let first = bound.get(name).map(|&term| &terms[term].span);
            match Vec::from_iter(
                first
                    .into_iter()
                    .chain(ends.get(name).into_iter().flatten()),
            )[..]
            {
                [span] => {
                    let message = format!("the wire {} has only one end", quoted(name));
                    let error = error(message, span, "in each case of a rule, a wire occurs twice");
                    return Err(
                        error.note("`Eraser ~ x` discards a wire, and `int x` declares an integer")
                    );
                }
                [_, _] => {}
                ref places => return Err(too_many(name, places)),
            }
        }
    }
    Ok(CheckedRule {
        rule,
        sides,
        integers,
    })
}
