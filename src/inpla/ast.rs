//! The abstract syntax of Inpla's language. Terms lie in an arena, as they may be millions deep.
//!
//! The parser has removed the sugar: `[1, 2]` is `Cons(1, Cons(2, Nil))`, `(a, b)` is `Tuple2(a, b)`, and
//! `r << f(x)` is the connection `f(r) ~ x`.
//!
//! A *connection* `t ~ u` joins two terms. A rule `a >< b => …` has two *sides*, `a` and `b`, and chooses by
//! conditions between *cases*, each of which is a list of connections.

use std::ops::Range;

use index_vec::IndexVec;

use crate::net::Operation;
use crate::net::lexer::NetToken;
use crate::net::span::Span;
use crate::net::system::Verb;

/// The most auxiliary ports of an agent. The lowering may invent an agent that gathers the ports of a rule's
/// two sides, so twice this must stay well within the rule language's limit of 255.
pub const MAX_PORTS: usize = 64;

/// The most parts of a tuple, as in Inpla. `built_in.in` has a rule for each size of tuple.
pub const MAX_TUPLE_PARTS: usize = 5;

/// The names of the agents that tuples stand for, by their number of parts.
pub const TUPLES: [&str; MAX_TUPLE_PARTS + 1] =
    ["Tuple0", "Tuple1", "Tuple2", "Tuple3", "Tuple4", "Tuple5"];

index_vec::define_index_type! {
    /// A term's index in [`InplaTerms`].
    pub struct InplaTermId = u32;
}

/// What stands at the root of a term.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum TermRoot<'a> {
    /// A wire or an integer variable. [`scope`](super::scope) finds out which.
    Name(&'a str),
    /// `int x`, in a side of a rule: a port that is declared to hold an integer.
    Attribute(&'a str),
    Integer(i64),
    Operation(Operation),
    Agent(&'a str),
    /// `%f`: the agent `f` as a first-class value.
    Function(&'a str),
}

pub struct InplaTerm<'a> {
    pub root: TermRoot<'a>,
    pub span: Span,
    /// For an expression, its number of operations. The parser bounds that, so passes may recurse on one.
    pub operations: usize,
    /// Its direct subterms, as a range of [`InplaTerms::parts`].
    parts: Range<usize>,
}

/// The arena of all terms of a program.
#[derive(Default)]
pub struct InplaTerms<'a> {
    all: IndexVec<InplaTermId, InplaTerm<'a>>,
    parts: Vec<InplaTermId>,
}

impl<'a> InplaTerms<'a> {
    pub fn add(&mut self, root: TermRoot<'a>, parts: &[InplaTermId], span: Span) -> InplaTermId {
        let first = self.parts.len();
        self.parts.extend(parts);
        let operations = match root {
            TermRoot::Operation(_) => {
                (parts.iter()).fold(1, |sum, &part| sum + self[part].operations)
            }
            _ => 0,
        };
        self.all.push(InplaTerm {
            root,
            span,
            operations,
            parts: first..self.parts.len(),
        })
    }

    /// The id that the next term will get.
    pub fn next_id(&self) -> InplaTermId {
        self.all.next_idx()
    }

    /// The terms on an agent's ports, or the operands of an operation.
    pub fn parts(&self, term: InplaTermId) -> &[InplaTermId] {
        &self.parts[self[term].parts.clone()]
    }

    /// Some terms and all their subterms, in prefix order. The flag says whether a term is an operand of an
    /// integer operation.
    pub fn subterms(
        &self,
        terms: &[InplaTermId],
    ) -> impl Iterator<Item = (InplaTermId, bool)> + use<'_, 'a> {
        let mut stack = Vec::from_iter(terms.iter().rev().map(|&term| (term, false)));
        std::iter::from_fn(move || {
            let (term, is_operand) = stack.pop()?;
            let is_operation = matches!(self[term].root, TermRoot::Operation(_));
            stack.extend(
                self.parts(term)
                    .iter()
                    .rev()
                    .map(|&part| (part, is_operation)),
            );
            Some((term, is_operand))
        })
    }

    /// Whether `rand` occurs in any of the terms.
    pub fn has_rand(&self, terms: &[InplaTermId]) -> bool {
        let mut all = self.subterms(terms);
        all.any(|(term, _)| self[term].root == TermRoot::Operation(Operation::Random))
    }
}

impl<'a> std::ops::Index<InplaTermId> for InplaTerms<'a> {
    type Output = InplaTerm<'a>;

    fn index(&self, term: InplaTermId) -> &InplaTerm<'a> {
        &self.all[term]
    }
}

/// A net, or the body of one case of a rule.
#[derive(Default)]
pub struct Connections<'a> {
    /// The integers that `where` or `let` defines: a name and its value.
    pub lets: Vec<(NetToken<'a>, InplaTermId)>,
    /// The two terms of each connection.
    pub pairs: Vec<[InplaTermId; 2]>,
}

impl Connections<'_> {
    /// The values of the definitions, and then the terms of the connections.
    pub fn terms(&self) -> Vec<InplaTermId> {
        let values = self.lets.iter().map(|&(_, value)| value);
        values.chain(self.pairs.concat()).collect()
    }
}

/// The right-hand side of a rule, as a decision tree. The parser bounds its depth.
#[derive(Default)]
pub struct CaseTree<'a> {
    /// Conditions that are tried in order, each with what to do if it holds.
    pub branches: Vec<(InplaTermId, CaseTree<'a>)>,
    /// The case in which no condition holds.
    pub otherwise: Connections<'a>,
}

impl<'a> CaseTree<'a> {
    /// All the conditions in the tree, and all its cases.
    pub fn flatten(&self) -> (Vec<InplaTermId>, Vec<&Connections<'a>>) {
        let (mut conditions, mut cases) = (Vec::new(), Vec::new());
        for (condition, subtree) in &self.branches {
            let (inner_conditions, inner_cases) = subtree.flatten();
            conditions.push(*condition);
            conditions.extend(inner_conditions);
            cases.extend(inner_cases);
        }
        cases.push(&self.otherwise);
        (conditions, cases)
    }
}

pub struct InplaRule<'a> {
    /// The terms on either side of `><`.
    pub sides: [InplaTermId; 2],
    pub cases: CaseTree<'a>,
}

impl InplaRule<'_> {
    /// The span of the two sides, with the `><` between them.
    pub fn head_span(&self, terms: &InplaTerms) -> Span {
        terms[self.sides[0]].span.start..terms[self.sides[1]].span.end
    }
}

pub enum InplaStatement<'a> {
    Rule(InplaRule<'a>),
    Net(Connections<'a>),
    /// With the names of the ports that the command is about.
    Command(Verb, Vec<&'a str>),
    /// With the string that names the file.
    Use(NetToken<'a>),
    /// An empty statement, or `const`, which the parser has already applied.
    Nothing,
    /// `exit;`, after which nothing is parsed.
    Exit,
    /// The end of a file.
    End,
}
