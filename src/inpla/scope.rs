//! Scope analysis of one rule or net: which names are integers, and that every other name is a wire with two
//! ends.
//!
//! Inpla writes both kinds of name alike. A name that a rule's sides bind is an integer if the rule computes
//! with it, whether or not it is declared `int`. Below, the *sides* are the two agents around `><`, and `~`
//! joins two terms:
//!
//! ```text
//! f(r, int a, int b) >< g(c) => r ~ (a + c, b);        the integers are a and c; r and b are wires
//! ```
//!
//! Here `b` is only passed on, so it can stay a wire, and the rule need not wait for its integer to arrive.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::agents::InplaAgent;
use super::ast::{Connections, InplaRule, InplaTermId, InplaTerms, TermRoot};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::span::{Checked, Span, error_at};

/// A rule that has been checked.
pub struct ScopedRule<'a> {
    pub syntax: InplaRule<'a>,
    pub sides: [ScopedSide<'a>; 2],
    /// Of the names that the sides bind, those that are integers rather than wires.
    pub integers: FxHashSet<&'a str>,
}

/// One side of a rule.
pub struct ScopedSide<'a> {
    /// `None` for a wildcard: a bare name, which matches any agent.
    pub agent: Option<InplaAgent<'a>>,
    /// The names on the agent's ports. A side that is an integer or a wildcard has one name, for itself.
    pub names: Vec<&'a str>,
}

impl<'a> ScopedRule<'a> {
    /// The two agents, unless the rule has a wildcard.
    pub fn agents(&self) -> Option<[InplaAgent<'a>; 2]> {
        Some([self.sides[0].agent?, self.sides[1].agent?])
    }

    /// The terms in which the rule mentions agents: its sides, and the connections of all its cases, the
    /// bodies that it chooses between.
    pub fn agent_terms(&self) -> Vec<InplaTermId> {
        let (_, cases) = self.syntax.cases.flatten();
        let connected = cases.into_iter().flat_map(|case| case.pairs.concat());
        self.syntax.sides.into_iter().chain(connected).collect()
    }
}

/// The names that a rule's sides bind, each with the term that binds it.
type BoundNames<'a> = IndexMap<&'a str, InplaTermId>;

/// For each name that may be a wire, the spans of its occurrences in some connections.
type WireUses<'a> = IndexMap<&'a str, Vec<Span>>;

/// Checks a net, and returns its ports: the wires that have only one end in it.
pub fn check_net<'a>(terms: &InplaTerms<'a>, body: &Connections<'a>) -> Checked<Vec<&'a str>> {
    check_arithmetic(terms, body, &BoundNames::new())?;
    let mut ports = Vec::new();
    for (name, spans) in wire_uses(terms, body)? {
        match spans.len() {
            1 => ports.push(name),
            2 => {}
            _ => return Err(too_many_ends(name, &Vec::from_iter(&spans))),
        }
    }
    Ok(ports)
}

pub fn check_rule<'a>(terms: &InplaTerms<'a>, rule: InplaRule<'a>) -> Checked<ScopedRule<'a>> {
    let mut bound = BoundNames::new();
    let [left, right] = rule.sides;
    let sides = [
        bind_side(terms, left, &mut bound)?,
        bind_side(terms, right, &mut bound)?,
    ];
    if (sides.iter()).all(|side| matches!(side.agent, None | Some(InplaAgent::Integer))) {
        return Err(error_at(
            &rule.head_span(terms),
            "a rule needs an agent",
            "only names and integers",
        ));
    }

    let integer_sides = sides
        .iter()
        .filter(|side| side.agent == Some(InplaAgent::Integer));
    let mut integers: FxHashSet<&str> = integer_sides.map(|side| side.names[0]).collect();
    let (conditions, cases) = rule.cases.flatten();
    for (name, span) in names_in_expressions(terms, &conditions) {
        check_is_bound(name, span, &bound)?;
        integers.insert(name);
    }
    let mut uses_by_case = Vec::new();
    for case in cases {
        integers.extend(check_arithmetic(terms, case, &bound)?);
        uses_by_case.push(wire_uses(terms, case)?);
    }
    // An attribute, which is a name declared `int`, can stay a wire if every case uses it exactly once. One
    // that is dropped or copied cannot.
    for (&name, &term) in &bound {
        let is_linear = |uses: &WireUses| uses.get(name).is_some_and(|spans| spans.len() == 1);
        if matches!(terms[term].root, TermRoot::Attribute(_)) && !uses_by_case.iter().all(is_linear)
        {
            integers.insert(name);
        }
    }

    for uses in &uses_by_case {
        for &name in (bound.keys().chain(uses.keys())).filter(|name| !integers.contains(*name)) {
            let binder = bound.get(name).map(|&term| &terms[term].span);
            let ends = binder
                .into_iter()
                .chain(uses.get(name).into_iter().flatten());
            check_two_ends(name, &Vec::from_iter(ends))?;
        }
    }
    Ok(ScopedRule {
        syntax: rule,
        sides,
        integers,
    })
}

/// Checks one side of a rule, and adds its names to those that are `bound`.
fn bind_side<'a>(
    terms: &InplaTerms<'a>,
    side: InplaTermId,
    bound: &mut BoundNames<'a>,
) -> Checked<ScopedSide<'a>> {
    let binders = match terms[side].root {
        TermRoot::Agent(_) => terms.parts(side),
        _ => std::slice::from_ref(&side),
    };
    let mut names = Vec::new();
    for &binder in binders {
        let span = &terms[binder].span;
        let (TermRoot::Name(name) | TermRoot::Attribute(name)) = terms[binder].root else {
            let message = "a rule is for two agents, with only names on their ports";
            let hint = "a guard tests an integer, as in `| n == 0 =>`, and a further rule looks at an \
                        inner agent";
            return Err(error_at(span, message, "no name").note(hint));
        };
        if bound.insert(name, binder).is_some() {
            let message = format!("{} is bound twice", quoted(name));
            return Err(error_at(span, message, "the second time"));
        }
        names.push(name);
    }
    let agent = InplaAgent::of(terms, side);
    Ok(ScopedSide { agent, names })
}

/// Checks that a body computes only with `bound` names and with names that it has already defined. Returns
/// the `bound` names that it computes with.
fn check_arithmetic<'a>(
    terms: &InplaTerms<'a>,
    body: &Connections<'a>,
    bound: &BoundNames<'a>,
) -> Checked<Vec<&'a str>> {
    let (mut defined, mut used) = (FxHashSet::default(), Vec::new());
    let mut check = |expressions: &[InplaTermId], defined: &FxHashSet<&str>| -> Checked<()> {
        for (name, span) in names_in_expressions(terms, expressions) {
            if !defined.contains(name) {
                check_is_bound(name, span, bound)?;
                used.push(name);
            }
        }
        Ok(())
    };
    for &(name, value) in &body.lets {
        check(&[value], &defined)?;
        if bound.contains_key(name.text) || !defined.insert(name.text) {
            let message = format!("{} is defined twice", quoted(name.text));
            return Err(name.error(message, "the second time"));
        }
    }
    let is_expression = |(term, is_operand): (InplaTermId, bool)| {
        (!is_operand && matches!(terms[term].root, TermRoot::Operation(_))).then_some(term)
    };
    let expressions = terms
        .subterms(&body.pairs.concat())
        .filter_map(is_expression);
    check(&Vec::from_iter(expressions), &defined)?;
    Ok(used)
}

/// Each occurrence of a name in some integer expressions, with its span.
fn names_in_expressions<'t, 'a>(
    terms: &'t InplaTerms<'a>,
    expressions: &[InplaTermId],
) -> Vec<(&'a str, &'t Span)> {
    let name = |(term, _): (InplaTermId, bool)| match terms[term].root {
        TermRoot::Name(name) => Some((name, &terms[term].span)),
        _ => None,
    };
    terms.subterms(expressions).filter_map(name).collect()
}

/// The names in a body's connections that are no operands, and that the body does not define as integers.
fn wire_uses<'a>(terms: &InplaTerms<'a>, body: &Connections<'a>) -> Checked<WireUses<'a>> {
    let mut uses = WireUses::new();
    for (term, is_operand) in terms.subterms(&body.pairs.concat()) {
        let span = &terms[term].span;
        match terms[term].root {
            TermRoot::Name(name) if !is_operand => uses.entry(name).or_default().push(span.clone()),
            TermRoot::Attribute(name) => {
                let message = "`int` is only for the two agents of a rule";
                return Err(error_at(span, message, format!("write {}", quoted(name))));
            }
            _ => {}
        }
    }
    let defined: FxHashSet<&str> = body.lets.iter().map(|(name, _)| name.text).collect();
    uses.retain(|name, _| !defined.contains(name));
    Ok(uses)
}

/// Checks a name that is used as an integer. If no side binds it, it can only be a wire.
fn check_is_bound(name: &str, span: &Span, bound: &BoundNames) -> Checked<()> {
    if bound.contains_key(name) {
        return Ok(());
    }
    let hint = "arithmetic is on a rule's attributes and the names of `where`; agents such as `Add` wait \
                for wires";
    Err(error_at(span, format!("{} is no integer", quoted(name)), "a wire").note(hint))
}

/// Checks the `ends` of a wire in one case of a rule.
fn check_two_ends(name: &str, ends: &[&Span]) -> Checked<()> {
    match ends {
        [_, _] => Ok(()),
        [only] => {
            let message = format!("the wire {} has only one end", quoted(name));
            let error = error_at(only, message, "in each case of a rule, a wire occurs twice");
            Err(error.note("`Eraser ~ x` discards a wire, and `int x` declares an integer"))
        }
        _ => Err(too_many_ends(name, ends)),
    }
}

fn too_many_ends(name: &str, ends: &[&Span]) -> Diagnostic {
    let message = format!("the wire {} has more than two ends", quoted(name));
    let error = error_at(ends[2], message, "a third");
    error
        .at(ends[0].clone(), "one")
        .at(ends[1].clone(), "another")
}
