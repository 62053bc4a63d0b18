//! The agents of a program, and the mangling of their names for the rule language.
//!
//! The rule language's commands, such as `show`, print a name only up to its first `@`, and print `·` as `.`.
//! So a suffix after `@` keeps two agents apart without showing in a result. On the left are terms of
//! Inpla's, and on the right their agents in the rule language:
//!
//! ```text
//! A(x), A(x, y), Big.One, %f, 7        \A(x), \A@2(x, y), \Big·One, \@f, \int_{7}
//! ```

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{InplaTermId, InplaTerms, TUPLES, TermRoot};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::span::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum InplaAgent<'a> {
    /// A name, with its number of auxiliary ports. One name with two arities is two agents.
    Named(&'a str, usize),
    /// Every integer is this one agent, with its value as a datum.
    Integer,
    /// `%f`, the agent `f` as a first-class value. This holds the name `f`.
    Function(&'a str),
}

/// Copies any agent.
pub const DUP: InplaAgent = InplaAgent::Named("Dup", 2);
/// Discards any agent.
pub const ERASER: InplaAgent = InplaAgent::Named("Eraser", 0);
/// The rule language's agent of choice, `\amb`, which `built_in.in` uses for `Merger`.
pub const AMB: InplaAgent = InplaAgent::Named("_Amb", 3);
/// `(a, b)`, which is also what `%f` is applied to.
pub const PAIR: InplaAgent = InplaAgent::tuple(2);

impl<'a> InplaAgent<'a> {
    /// The agent at the root of a term, unless the term is a name.
    pub fn of(terms: &InplaTerms<'a>, term: InplaTermId) -> Option<Self> {
        match terms[term].root {
            TermRoot::Name(_) => None,
            TermRoot::Agent(name) => Some(Self::Named(name, terms.parts(term).len())),
            TermRoot::Function(name) => Some(Self::Function(name)),
            TermRoot::Attribute(_) | TermRoot::Integer(_) | TermRoot::Operation(_) => {
                Some(Self::Integer)
            }
        }
    }

    pub const fn tuple(parts: usize) -> Self {
        Self::Named(TUPLES[parts], parts)
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Named(_, arity) => arity,
            _ => 0,
        }
    }
}

/// The agent as it stands in the name of a rule.
impl fmt::Display for InplaAgent<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name, _) => f.write_str(name),
            Self::Integer => f.write_str("int"),
            Self::Function(name) => write!(f, "%{name}"),
        }
    }
}

/// The name of a pair's rule in `--stats` and traces.
pub fn rule_name([left, right]: [InplaAgent; 2]) -> String {
    format!("{left}-{right}")
}

/// A notation with brackets, which stands for agents that can also be written by name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sugar {
    Lists,
    Tuples,
}

impl Sugar {
    fn of(name: &str) -> Option<Sugar> {
        match name {
            "Nil" | "Cons" => Some(Sugar::Lists),
            _ => TUPLES.contains(&name).then_some(Sugar::Tuples),
        }
    }
}

/// What the parser has seen of agents' names. That decides their names in the rule language.
#[derive(Default)]
pub struct AgentTable<'a> {
    /// Whether the parser is reading the built-in rules, rather than the program.
    pub in_built_in_rules: bool,
    /// The arity of each name in the built-in rules.
    built_in: FxHashMap<&'a str, usize>,
    /// The arity and the span of the program's first use of each name.
    first_uses: FxHashMap<&'a str, (usize, Span)>,
    /// Each name with each arity that the program has given it, so that no warning is repeated.
    seen: FxHashSet<(&'a str, usize)>,
    /// The sugar that the program uses.
    sugar: FxHashSet<Sugar>,
}

impl<'a> AgentTable<'a> {
    /// Records an agent that is written by name. Returns a warning if the name had another arity at first.
    pub fn record(&mut self, name: &'a str, arity: usize, span: &Span) -> Option<Diagnostic> {
        if self.in_built_in_rules {
            self.built_in.insert(name, arity);
            return None;
        }
        let (first_arity, first_span) =
            self.first_uses.entry(name).or_insert((arity, span.clone()));
        (self.seen.insert((name, arity)) && *first_arity != arity).then(|| {
            Diagnostic::warning(format!("{} has two numbers of ports", quoted(name)))
                .at(span.clone(), format!("{arity} here"))
                .at(first_span.clone(), format!("{first_arity} here"))
                .note("they are different agents, each with its own rules")
        })
    }

    /// Records an agent that is written with brackets or `:`.
    pub fn record_sugar(&mut self, name: &str) {
        if !self.in_built_in_rules {
            self.sugar.extend(Sugar::of(name));
        }
    }

    /// The arity of a name at its first use in the program, or else in the built-in rules.
    pub fn arity(&self, name: &str) -> Option<usize> {
        let first = self.first_uses.get(name).map(|&(arity, _)| arity);
        first.or(self.built_in.get(name).copied())
    }

    /// An agent's name in the rule language, without the backslash. One arity of each name gets the plain
    /// name, and the others get a suffix.
    pub fn lowered_name(&self, agent: InplaAgent) -> String {
        let (name, arity) = match agent {
            AMB => return "amb".to_owned(),
            InplaAgent::Integer => return "int".to_owned(),
            InplaAgent::Function(name) => return format!("@{}", mangle(name)),
            InplaAgent::Named(name, arity) => (name, arity),
        };
        // The commands recognise lists, tuples and unary numbers by their plain names, with these arities.
        let special_arity = match name {
            "Nil" | "Z" => Some(0),
            "S" => Some(1),
            "Cons" => Some(2),
            _ => TUPLES.iter().position(|&tuple| tuple == name),
        };
        // A program that writes `Cons` and never brackets must get no brackets in its results. The suffix
        // hides such an agent from the commands.
        let shuns_sugar = Sugar::of(name).is_some_and(|sugar| !self.sugar.contains(&sugar))
            && self.first_uses.contains_key(name);
        // A program's own `amb` gets a suffix too, to keep it apart from the built-in one.
        match special_arity.or(self.arity(name)) == Some(arity) && !shuns_sugar && name != "amb" {
            true => mangle(name),
            false => format!("{}@{arity}", mangle(name)),
        }
    }
}

/// Any name of a program as a name of the rule language, which allows `·` in a name but not `.`.
pub fn mangle(name: &str) -> String {
    name.replace('.', "·")
}
