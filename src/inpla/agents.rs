//! The agents of a program, and their names in the rule language.
//!
//! The commands of that language print a name up to any `@`, and `·` as `.`. So what follows an `@`
//! keeps agents apart without showing.

use rustc_hash::{FxHashMap, FxHashSet};

use super::tree::{Form, TUPLES, TermId, Terms};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::span::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Agent<'a> {
    /// With its number of ports.
    Named(&'a str, usize),
    Integer,
    /// `%f`
    Function(&'a str),
}

pub const DUP: Agent = Agent::Named("Dup", 2);
pub const ERASER: Agent = Agent::Named("Eraser", 0);
pub const AMB: Agent = Agent::Named("_Amb", 3);

impl<'a> Agent<'a> {
    /// The one at the top of a term, unless that is a name.
    pub fn of(terms: &Terms<'a>, term: TermId) -> Option<Self> {
        match terms[term].form {
            Form::Name(_) => None,
            Form::Agent(name) => Some(Agent::Named(name, terms.parts(term).len())),
            Form::Function(name) => Some(Agent::Function(name)),
            Form::Attribute(_) | Form::Integer(_) | Form::Operation(_) => Some(Agent::Integer),
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Agent::Named(_, arity) => arity,
            _ => 0,
        }
    }

    /// Its part of a rule's name.
    pub fn title(self) -> String {
        match self {
            Agent::Named(name, _) => name.to_owned(),
            Agent::Integer => "int".to_owned(),
            Agent::Function(name) => format!("%{name}"),
        }
    }
}

/// The sugar that a name is another way to write.
fn family(name: &str) -> Option<&'static str> {
    match name {
        "Nil" | "Cons" => Some("lists"),
        _ => TUPLES.contains(&name).then_some("tuples"),
    }
}

#[derive(Default)]
pub struct Agents<'a> {
    /// Whether the built-in rules are being read, and not the program.
    pub are_built_in: bool,
    /// For each name, the ports that it has in the built-in rules, and that the program first gave it.
    built_in: FxHashMap<&'a str, usize>,
    first: FxHashMap<&'a str, (usize, Span)>,
    seen: FxHashSet<(&'a str, usize)>,
    /// The families that the program writes with brackets.
    sugared: FxHashSet<&'static str>,
}

impl<'a> Agents<'a> {
    /// Notes an agent that is written by name. It gives a warning if that had other ports before.
    pub fn note(&mut self, (name, arity): (&'a str, usize), span: &Span) -> Option<Diagnostic> {
        if self.are_built_in {
            self.built_in.insert(name, arity);
            return None;
        }
        let (ports, first) = self.first.entry(name).or_insert((arity, span.clone()));
        (self.seen.insert((name, arity)) && *ports != arity).then(|| {
            Diagnostic::warning(format!("{} has two numbers of ports", quoted(name)))
                .at(span.clone(), format!("{arity} here"))
                .at(first.clone(), format!("{ports} here"))
                .note("they are different agents, each with its own rules")
        })
    }

    pub fn note_sugar(&mut self, name: &str) {
        self.sugared
            .extend(family(name).filter(|_| !self.are_built_in));
    }

    /// The number of ports that a name has where it is first written.
    pub fn arity(&self, name: &str) -> Option<usize> {
        let first = self.first.get(name).map(|&(arity, _)| arity);
        first.or(self.built_in.get(name).copied())
    }

    /// Its name in the rule language, without the backslash.
    pub fn spell(&self, agent: Agent) -> String {
        let (name, arity) = match agent {
            AMB => return "amb".to_owned(),
            Agent::Integer => return "int".to_owned(),
            Agent::Function(name) => return format!("@{}", wire(name)),
            Agent::Named(name, arity) => (name, arity),
        };
        // The commands know these by their names.
        let known = match name {
            "Nil" | "Z" => Some(0),
            "S" => Some(1),
            "Cons" => Some(2),
            _ => TUPLES.iter().position(|&tuple| tuple == name),
        };
        // A program that never writes brackets gets none in its results.
        let is_bare = family(name).is_some_and(|family| !self.sugared.contains(family))
            && self.first.contains_key(name);
        match known.or(self.arity(name)) == Some(arity) && !is_bare && name != "amb" {
            true => wire(name),
            false => format!("{}@{arity}", wire(name)),
        }
    }
}

/// A name in the rule language.
pub fn wire(name: &str) -> String {
    name.replace('.', "·")
}
