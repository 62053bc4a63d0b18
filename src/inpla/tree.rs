//! A program in Inpla's language, as it was written.

use std::ops::Range;

use crate::net::Operation;
use crate::net::lexer::NetToken;
use crate::net::span::Span;
use crate::net::system::Verb;

/// The most ports of an agent, and of a tuple.
pub const WIDEST: usize = 64;
pub const WIDEST_TUPLE: usize = 5;
pub const TUPLES: [&str; WIDEST_TUPLE + 1] =
    ["Tuple0", "Tuple1", "Tuple2", "Tuple3", "Tuple4", "Tuple5"];

/// A term's span in its [`Terms`].
pub type TermId = usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form<'a> {
    Name(&'a str),
    /// `int x`, in a rule's agent.
    Attribute(&'a str),
    Integer(i64),
    Operation(Operation),
    Agent(&'a str),
    /// `%f`: an agent as a value.
    Function(&'a str),
}

pub struct Term<'a> {
    pub form: Form<'a>,
    pub span: Span,
    /// How many operations it has, if it is an expression. That is bounded, so code may recurse on one.
    pub operations: usize,
    parts: Range<usize>,
}

/// Every term and expression of a program.
#[derive(Default)]
pub struct Terms<'a> {
    all: Vec<Term<'a>>,
    parts: Vec<TermId>,
}

impl<'a> Terms<'a> {
    pub fn add(&mut self, form: Form<'a>, parts: &[TermId], span: Span) -> TermId {
        let first = self.parts.len();
        self.parts.extend(parts);
        let operations = match form {
            Form::Operation(_) => parts
                .iter()
                .fold(1, |sum, &part| sum + self[part].operations),
            _ => 0,
        };
        self.all.push(Term {
            form,
            span,
            operations,
            parts: first..self.parts.len(),
        });
        self.all.len() - 1
    }

    /// An agent's ports, or an operation's operands.
    pub fn parts(&self, term: TermId) -> &[TermId] {
        &self.parts[self[term].parts.clone()]
    }

    /// Some terms and all those within them in prefix order, each with whether it is an operand.
    pub fn within(&self, roots: &[TermId]) -> impl Iterator<Item = (TermId, bool)> + use<'_, 'a> {
        let mut pending = Vec::from_iter(roots.iter().rev().map(|&root| (root, false)));
        std::iter::from_fn(move || {
            let (term, is_operand) = pending.pop()?;
            let computes = matches!(self[term].form, Form::Operation(_));
            pending.extend(self.parts(term).iter().rev().map(|&part| (part, computes)));
            Some((term, is_operand))
        })
    }

    /// Whether any of some terms has `rand`.
    pub fn draws(&self, roots: &[TermId]) -> bool {
        let mut all = self.within(roots);
        all.any(|(term, _)| self[term].form == Form::Operation(Operation::Random))
    }
}

impl<'a> std::ops::Index<TermId> for Terms<'a> {
    type Output = Term<'a>;

    fn index(&self, term: TermId) -> &Term<'a> {
        &self.all[term]
    }
}

/// Connections, with the integers that `where` or `let` names for them.
#[derive(Default)]
pub struct Body<'a> {
    pub lets: Vec<(NetToken<'a>, TermId)>,
    pub links: Vec<[TermId; 2]>,
}

impl Body<'_> {
    /// The values of its names, and then the sides of its connections.
    pub fn roots(&self) -> Vec<TermId> {
        let values = self.lets.iter().map(|&(_, value)| value);
        values.chain(self.links.concat()).collect()
    }
}

/// The first of some choices whose condition holds, or else a body. Their depth is bounded.
#[derive(Default)]
pub struct Choice<'a> {
    pub arms: Vec<(TermId, Choice<'a>)>,
    pub otherwise: Body<'a>,
}

impl<'a> Choice<'a> {
    /// All the conditions and bodies in it.
    pub fn flatten(&self) -> (Vec<TermId>, Vec<&Body<'a>>) {
        let (mut conditions, mut bodies) = (Vec::new(), Vec::new());
        for (condition, choice) in &self.arms {
            let (inner, theirs) = choice.flatten();
            conditions.extend([*condition].into_iter().chain(inner));
            bodies.extend(theirs);
        }
        bodies.push(&self.otherwise);
        (conditions, bodies)
    }
}

pub struct Rule<'a> {
    pub sides: [TermId; 2],
    pub choice: Choice<'a>,
}

pub enum Statement<'a> {
    Rule(Rule<'a>),
    Net(Body<'a>),
    Command(Verb, Vec<&'a str>),
    /// With the string that names the file.
    Use(NetToken<'a>),
    /// `const`, or a statement that is empty.
    Nothing,
    Exit,
    /// The end of a file.
    End,
}
