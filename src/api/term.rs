//! Terms as the library's users build them and take them apart.

use std::collections::{TryReserveError, VecDeque};
use std::sync::Arc;
use std::{fmt, mem};

use indexmap::IndexSet;

use super::error::{Error, ErrorKind};
use crate::base::term::{self, TermId, Terms};
use crate::contract::abi::token;
use crate::contract::format::Format;
use crate::contract::options::values;
use crate::syntax;

/// The name of the free variable that stands for an argument which a head form has cut off.
pub(super) const CUT: &str = "…";

/// Up to this many nodes, moving both sides of an application is quicker than making one of them grow. A round
/// guess.
const FEW_NODES: usize = 64;

/// One node of a [`Term`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// An abstraction. Its body follows.
    Lambda,
    /// An application. Its function follows, and then its argument.
    Apply,
    /// A bound variable, by its de Bruijn index: the nearest binder is 0.
    Bound(u32),
    /// A free variable.
    Free(Arc<str>),
}

/// A λ-term, as its nodes in prefix order, so that nothing recurses on its depth.
///
/// Terms that differ only in the names of bound variables are equal. A term displays as MLC, and
/// `parse` reads one in any notation, with the prelude.
///
/// ```
/// use mlcc::{Node, Term};
///
/// let body = Term::variable("f").apply(Term::variable("x"));
/// let term = Term::lambda("x", body);
/// assert_eq!(term.to_string(), "v1: f v1");
/// assert_eq!(term, r"\y. f y".parse()?);
/// assert_eq!(term.nodes().last(), Some(&Node::Bound(0)));
/// # Ok::<(), mlcc::Error>(())
/// ```
#[derive(PartialEq, Eq, Hash)]
pub struct Term(VecDeque<Node>);

/// Copying slices is quicker than the deque's own `clone`, and a search copies a term for every use of it.
impl Clone for Term {
    fn clone(&self) -> Self {
        let (front, back) = self.0.as_slices();
        Self([front, back].concat().into())
    }
}

/// Follows a term through its nodes in prefix order, and knows how many binders lie around the next.
struct BinderDepth {
    /// The number of binders around each subterm that is yet to come. The next subterm's is last.
    due: Vec<u32>,
}

impl BinderDepth {
    fn new() -> Self {
        Self { due: vec![0] }
    }

    /// Moves past a node, and gives the number of binders around it, or `None` if the term had ended.
    fn pass(&mut self, node: &Node) -> Option<u32> {
        let depth = self.due.pop()?;
        match node {
            Node::Lambda => self.due.push(depth + 1),
            Node::Apply => self.due.extend([depth; 2]),
            Node::Bound(_) | Node::Free(_) => {}
        }
        Some(depth)
    }
}

/// Builds terms from their tokens, as an engine writes them.
#[derive(Default)]
pub(super) struct TermBuilder {
    nodes: Vec<Node>,
    /// The number of binders around the next node.
    depth: u32,
    /// The number of binders around each argument that is yet to come. The next argument's is last.
    arguments: Vec<u32>,
}

impl TermBuilder {
    /// How many nodes the current term has so far.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Makes room for so many more tokens.
    pub fn reserve(&mut self, tokens: usize) -> Result<(), TryReserveError> {
        self.nodes.try_reserve(tokens)?;
        self.arguments.try_reserve(tokens)
    }

    /// Adds a token. `name` gives the name of a free variable, by its number.
    #[inline]
    pub fn push<'a>(&mut self, word: u64, name: impl FnOnce(usize) -> &'a Arc<str>) {
        let node = match word {
            token::LAMBDA => {
                self.depth += 1;
                Node::Lambda
            }
            token::APPLY => {
                self.arguments.push(self.depth);
                Node::Apply
            }
            _ => {
                let (kind, number) = (word % (1 << token::SHIFT), word >> token::SHIFT);
                let depth = mem::replace(&mut self.depth, self.arguments.pop().unwrap_or(0));
                match kind {
                    _ if word == token::CUT => Node::Free(CUT.into()),
                    token::FREE => Node::Free(Arc::clone(name(number as usize))),
                    // A token has a de Bruijn level, which counts from the outermost binder, and a `Node` has
                    // an index, which counts from the nearest.
                    _ => Node::Bound(depth - 1 - number as u32),
                }
            }
        };
        self.nodes.push(node);
    }

    /// Takes the term, which has had all its tokens.
    pub fn finish(&mut self) -> Term {
        Term(mem::take(&mut self.nodes).into())
    }

    /// Drops a term that was not finished.
    pub fn clear(&mut self) {
        self.nodes = Vec::new();
        self.arguments.clear();
        self.depth = 0;
    }
}

impl Term {
    /// A free variable, until a [`lambda`](Self::lambda) binds it. Any text is a name.
    pub fn variable(name: &str) -> Self {
        Self([Node::Free(name.into())].into())
    }

    /// The abstraction that binds the free variable `name` in `body`. It takes time linear in the size of
    /// `body`, so [`from_nodes`](Self::from_nodes) is better for deeply nested abstractions.
    pub fn lambda(name: &str, mut body: Term) -> Self {
        let mut depth = BinderDepth::new();
        for node in &mut body.0 {
            if let (Some(index), Node::Free(free)) = (depth.pass(node), &*node)
                && **free == *name
            {
                *node = Node::Bound(index);
            }
        }
        body.0.push_front(Node::Lambda);
        body
    }

    /// This term applied to an argument.
    #[must_use]
    pub fn apply(mut self, mut argument: Term) -> Self {
        let length = 1 + self.0.len() + argument.0.len();
        if length <= FEW_NODES {
            let mut nodes = VecDeque::with_capacity(length);
            nodes.push_back(Node::Apply);
            nodes.append(&mut self.0);
            nodes.append(&mut argument.0);
            return Self(nodes);
        }
        // The shorter side is moved, so that building a term by applications takes O(n log n) time in all.
        if self.0.len() < argument.0.len() {
            (self.0.drain(..).rev()).for_each(|node| argument.0.push_front(node));
            self = argument;
        } else {
            self.0.append(&mut argument.0);
        }
        self.0.push_front(Node::Apply);
        self
    }

    /// The term with these nodes in prefix order.
    ///
    /// # Errors
    /// They are not exactly one term, or an index has no binder.
    pub fn from_nodes(nodes: impl IntoIterator<Item = Node>) -> Result<Self, Error> {
        let (nodes, mut depth): (VecDeque<Node>, _) =
            (nodes.into_iter().collect(), BinderDepth::new());
        let fault = |cause: String| Err(Error::new(ErrorKind::Source, cause));
        for (place, node) in nodes.iter().enumerate() {
            match (depth.pass(node), node) {
                (None, _) => return fault(format!("the term has ended before node {place}")),
                (Some(depth), &Node::Bound(index)) if index >= depth => {
                    return fault(format!("the index {index} at node {place} has no binder"));
                }
                _ => {}
            }
        }
        match depth.due.is_empty() {
            true => Ok(Self(nodes)),
            false => fault("the nodes end in the middle of a term".to_owned()),
        }
    }

    /// The nodes in prefix order.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = &Node> + ExactSizeIterator {
        self.0.iter()
    }

    /// The term as `--format` prints it, by that option's name: `mlc`, `lambda`, `debruijn`, `debruijn0` or
    /// `blc`.
    ///
    /// ```
    /// assert_eq!("K".parse::<mlcc::Term>()?.to_text("blc")?, "0000110");
    /// # Ok::<(), mlcc::Error>(())
    /// ```
    ///
    /// # Errors
    /// The name is none of those, the format cannot hold a free variable of the term, or the text is too long.
    pub fn to_text(&self, format: &str) -> Result<String, Error> {
        use Format::{Blc, DeBruijn, DeBruijn0, Lambda, Mlc};
        let Some(known @ (Mlc | Lambda | DeBruijn | DeBruijn0 | Blc)) =
            values::format(format.as_bytes())
        else {
            let cause =
                format!("the format is mlc, lambda, debruijn, debruijn0 or blc, not `{format}`");
            return Err(Error::new(ErrorKind::Options, cause));
        };
        let mut text = Vec::new();
        syntax::print(&Self::to_arena([self]), known, &mut text)
            .map_err(|error| Error::new(ErrorKind::Source, error.to_string()))?;
        let text = text.strip_suffix(b"\n").unwrap_or(&text);
        Ok(String::from_utf8_lossy(text).into_owned())
    }

    /// Converts the roots of the compiler's own arena of terms, with their macros expanded. `names` are those
    /// of its free variables.
    pub(super) fn from_arena(terms: &Terms, names: &[Arc<str>]) -> anyhow::Result<Vec<Self>> {
        let term = |tokens: &mut dyn Iterator<Item = u64>| {
            let mut builder = TermBuilder::default();
            tokens.for_each(|token| builder.push(token, |number| &names[number]));
            builder.finish()
        };
        syntax::expand(terms, term)
    }

    /// An arena whose roots are these terms.
    pub(super) fn to_arena<'a>(all: impl IntoIterator<Item = &'a Term>) -> Terms {
        let (mut terms, mut names) = (Terms::default(), IndexSet::new());
        // The nodes are taken in reverse, so a node's children are on top of this stack, the first child
        // uppermost.
        let mut done: Vec<TermId> = Vec::new();
        for term in all {
            for node in term.nodes().rev() {
                let mut child = || done.pop().expect("a term is whole");
                terms.nodes.push(match node {
                    Node::Lambda => term::TermNode::Lambda(child()),
                    Node::Apply => term::TermNode::Apply(child(), child()),
                    Node::Bound(index) => term::TermNode::Var(*index),
                    Node::Free(name) => term::TermNode::Free(names.insert_full(name).0 as u32),
                });
                done.push(terms.nodes.last_idx());
            }
            terms.roots.append(&mut done);
        }
        // These terms have no source, so every node gets the position 0.
        terms.places.resize(terms.nodes.len(), 0);
        terms.names = names.iter().map(ToString::to_string).collect();
        terms
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.to_text("mlc") {
            Ok(text) => f.write_str(&text),
            Err(_) => write!(f, "{{ a term of {} nodes }}", self.0.len()),
        }
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Term({self})")
    }
}
