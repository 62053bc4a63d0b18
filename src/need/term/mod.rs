//! A term with named variables, sharing and recursion: what the simplifier works on.

pub mod io;
mod recursion;
mod share;
mod simplify;

pub use share::Repeats;
pub use simplify::simplify;

use std::collections::BTreeMap;

use index_vec::IndexVec;

use crate::base::term::{self, Terms};

/// The free variable that stands for the input. A term has it at most once.
pub const INPUT: u32 = u32::MAX;

index_vec::define_index_type! {
    /// A variable. No two binders of a term have the same one.
    pub struct Var = u32;
}

index_vec::define_index_type! {
    /// A node's place in [`NamedTerm::nodes`].
    pub struct Id = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    Var(Var),
    Free(u32),
    /// The list of what standard input holds.
    Input,
    Lambda(Var, Id),
    Apply(Id, Id),
    /// Shares the first term, as the variable, in the second.
    Let(Var, Id, Id),
    /// A term in which the variable stands for a new copy of the whole.
    Fix(Var, Id),
}

/// How a variable is used.
#[derive(Clone, Copy, Default)]
pub struct Uses {
    pub count: u32,
    /// Whether a use may be reached more than once for one binding.
    pub repeated: bool,
    /// Whether the last use seen has an argument.
    pub applied: bool,
    /// How many abstractions lie around the variable's scope. Adjacent binders count as one.
    level: u32,
}

#[derive(Default)]
pub struct NamedTerm {
    pub nodes: IndexVec<Id, Node>,
    /// For each variable, what [`count_uses`](Self::count_uses) last found.
    pub uses: IndexVec<Var, Uses>,
}

/// A term that is being translated.
struct Translation<'a> {
    named: NamedTerm,
    terms: &'a Terms,
    repeats: &'a Repeats,
    /// The macros that it uses. They take the first variables, in order.
    macros: Vec<u32>,
    first_free: u32,
    /// The repeated abstractions that are yet to be defined, with their variables.
    shared: BTreeMap<term::TermId, Var>,
}

impl Translation<'_> {
    /// The variable that stands for a repeated abstraction.
    fn shared(&mut self, lambda: term::TermId) -> Option<Var> {
        let entry = self.shared.entry(self.repeats.original(lambda)?);
        Some(*entry.or_insert_with(|| self.named.fresh()))
    }

    fn translate(&mut self, root: term::TermId) -> Id {
        let top = self.named.add(Node::Input);
        let mut scope: Vec<Var> = Vec::new();
        let mut pending = vec![(root, top, 0)];
        while let Some((source, id, depth)) = pending.pop() {
            scope.truncate(depth);
            let mut child = |named: &mut NamedTerm, source, depth| {
                let id = named.add(Node::Input);
                pending.push((source, id, depth));
                id
            };
            self.named.nodes[id] = match self.terms.node(source) {
                term::TermNode::Var(index) => Node::Var(scope[depth - 1 - index as usize]),
                term::TermNode::Free(INPUT) => Node::Input,
                term::TermNode::Free(name) => Node::Free(name + self.first_free),
                term::TermNode::Macro(index) => {
                    Node::Var(Var::new(self.macros.partition_point(|&m| m < index)))
                }
                term::TermNode::Lambda(_)
                    if source != root
                        && let Some(var) = self.shared(source) =>
                {
                    Node::Var(var)
                }
                term::TermNode::Lambda(body) => {
                    scope.push(self.named.fresh());
                    Node::Lambda(scope[depth], child(&mut self.named, body, depth + 1))
                }
                term::TermNode::Apply(function, argument) => {
                    let function = child(&mut self.named, function, depth);
                    Node::Apply(function, child(&mut self.named, argument, depth))
                }
            };
        }
        top
    }
}

impl NamedTerm {
    /// Translates a term, and gives its root. Each macro, and each of the `repeats`, is shared by all
    /// its uses. The numbers of free variables are raised by `first_free`.
    pub fn new(
        terms: &Terms,
        repeats: &Repeats,
        root: term::TermId,
        first_free: u32,
    ) -> (Self, Id) {
        let mut this = Translation {
            named: Self::default(),
            terms,
            repeats,
            macros: terms.used_macros(root),
            first_free,
            shared: BTreeMap::new(),
        };
        this.named.uses.resize(this.macros.len(), Uses::default());
        let mut body = this.translate(root);
        for var in (0..this.macros.len()).rev() {
            let value = this.translate(terms.macros[this.macros[var] as usize].body);
            body = this.named.add(Node::Let(Var::new(var), value, body));
        }
        while let Some((source, var)) = this.shared.pop_last() {
            let value = this.translate(source);
            body = this.named.add(Node::Let(var, value, body));
        }
        (this.named, body)
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id]
    }

    pub fn add(&mut self, node: Node) -> Id {
        self.nodes.push(node)
    }

    pub fn fresh(&mut self) -> Var {
        self.uses.push(Uses::default())
    }

    pub fn var(&mut self, var: Var) -> Id {
        self.add(Node::Var(var))
    }

    pub fn lambda(&mut self, params: &[Var], body: Id) -> Id {
        let bind = |body, &param| self.add(Node::Lambda(param, body));
        params.iter().rev().fold(body, bind)
    }

    pub fn apply(&mut self, function: Id, args: &[Id]) -> Id {
        let apply = |function, &arg| self.add(Node::Apply(function, arg));
        args.iter().fold(function, apply)
    }

    /// The adjacent binders at the top of a term, each with its body.
    pub fn binders(&self, mut id: Id) -> impl Iterator<Item = (Var, Id)> {
        std::iter::from_fn(move || match self.node(id) {
            Node::Lambda(var, body) => {
                id = body;
                Some((var, body))
            }
            _ => None,
        })
    }

    /// The nodes of a term in prefix order.
    pub fn walk(&self, root: Id) -> impl Iterator<Item = Id> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let id = pending.pop()?;
            match self.node(id) {
                Node::Lambda(_, body) | Node::Fix(_, body) => pending.push(body),
                Node::Apply(left, right) | Node::Let(_, left, right) => {
                    pending.extend([right, left])
                }
                Node::Var(_) | Node::Free(_) | Node::Input => {}
            }
            Some(id)
        })
    }

    /// Finds the [`Uses`] of the variables that a term binds. A shared term that nothing uses
    /// counts for nothing.
    pub fn count_uses(&mut self, root: Id) {
        #[derive(PartialEq)]
        enum Place {
            Function,
            Body,
            Shared(Var),
            Other,
        }
        let mut pending = vec![(root, 0, Place::Other)];
        while let Some((id, level, place)) = pending.pop() {
            if matches!(place, Place::Shared(var) if self.uses[var].count == 0) {
                continue;
            }
            let node = self.node(id);
            let mut bind = |var: Var, level| {
                self.uses[var] = Uses {
                    level,
                    ..Uses::default()
                };
            };
            match node {
                Node::Var(var) => {
                    let uses = &mut self.uses[var];
                    uses.count += 1;
                    uses.repeated |= level > uses.level;
                    uses.applied = place == Place::Function;
                }
                Node::Free(_) | Node::Input => {}
                Node::Lambda(var, body) => {
                    let level = level + u32::from(place != Place::Body);
                    bind(var, level);
                    pending.push((body, level, Place::Body));
                }
                Node::Fix(var, body) => {
                    bind(var, level);
                    pending.push((body, level + 1, Place::Other));
                }
                Node::Apply(function, argument) => {
                    pending.push((argument, level, Place::Other));
                    pending.push((function, level, Place::Function));
                }
                Node::Let(var, value, body) => {
                    bind(var, level);
                    pending.push((value, level, Place::Shared(var)));
                    pending.push((body, level, Place::Other));
                }
            }
        }
    }
}
