//! The tree builder, which every notation with names or indices drives: it resolves names, and keeps
//! the constructs that are open on a stack.

mod definition;
mod nest;
mod numeral;
mod scope;
mod tree;

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::Token;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::{TermId, TermNode};
use definition::Definition;
pub use definition::{Clause, Parameter, Sight};
use nest::Nest;
pub use nest::check_depth;
use scope::{Mentions, Scope};
pub use tree::{Tree, no_term};

#[derive(Clone, Copy)]
pub enum Meaning {
    /// The variable of the binder that has this many others around it.
    Bound(u32),
    /// The open definition that has this many others around it, within itself.
    Own(u32),
    Macro(u32),
}

#[derive(Clone, Copy)]
enum Open {
    /// A parenthesis, a bracket or a brace, by its character.
    Group(u8),
    /// JavaScript's `function`, from its parameters to the `}` of its block.
    Function,
    Abstraction,
    /// The right side of a definition.
    Definition,
    /// What follows a closed definition.
    AfterMacro,
    /// What follows a definition with this right side.
    AfterDefinition(TermId),
}

impl Open {
    /// The bracket that has opened it.
    fn opener(self) -> Option<u8> {
        match self {
            Self::Group(open) => Some(open),
            Self::Function => Some(b'{'),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub struct Builder<'a> {
    pub tree: Tree,
    scope: Scope<'a, Meaning>,
    mentions: Mentions<'a>,
    nest: Nest<Open>,
    definitions: Vec<Definition<'a>>,
    /// The number of binders in scope, with those of open definitions for their own names.
    depth: u32,
    /// The number of open groups.
    groups: u32,
    /// The right sides that are counted as under a binder for their own name, but have none.
    unbound: FxHashSet<TermId>,
    /// The number of macros before the statement in hand.
    first_macro: usize,
    /// The macro of the fixed-point combinator, once it is needed.
    fixed_point: Option<u32>,
    /// The prelude's macros once it has been read, and the numerals seen so far.
    prelude: FxHashMap<&'a str, u32>,
    prelude_names: Vec<&'a str>,
    /// Whether the file in hand sees the prelude and the numerals.
    pub has_prelude: bool,
    /// Whether the file in hand has a variable that a binder binds.
    pub has_bound_variable: bool,
    /// The free variables of the file in hand, where each program first uses them.
    pub free: Vec<Token<'a>>,
    /// The first definitions with parameters, of this file and those before it.
    pub clauses: Vec<Clause<'a>>,
}

/// What was defined at some point between statements.
#[derive(Clone, Copy)]
pub struct Mark {
    bound: usize,
    defined: usize,
}

impl<'a> Builder<'a> {
    pub fn new() -> Self {
        Self {
            tree: Tree::default(),
            scope: Scope::new(),
            mentions: Mentions::default(),
            nest: Nest::new(),
            definitions: Vec::new(),
            depth: 0,
            groups: 0,
            unbound: FxHashSet::default(),
            first_macro: 0,
            fixed_point: None,
            prelude: FxHashMap::default(),
            prelude_names: Vec::new(),
            has_prelude: false,
            has_bound_variable: false,
            free: Vec::new(),
            clauses: Vec::new(),
        }
    }

    /// Takes what `read` defines as the prelude, unless there is one.
    pub fn load_prelude(&mut self, read: impl FnOnce(&mut Self)) {
        if !self.prelude_names.is_empty() {
            return;
        }
        let scope = std::mem::replace(&mut self.scope, Scope::new());
        let mentions = std::mem::take(&mut self.mentions);
        read(self);
        let names = std::mem::replace(&mut self.mentions, mentions).defined;
        self.prelude_names = names.into_iter().map(|(name, _)| name).collect();
        let defined = std::mem::replace(&mut self.scope, scope);
        for &name in &self.prelude_names {
            if let Some(Meaning::Macro(index)) = defined.get(name) {
                self.prelude.insert(name, index);
            }
        }
    }

    /// What a name means here. A numeral is not looked at before it is used.
    #[inline]
    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        self.scope.get(name).or_else(|| {
            let given = self.prelude.get(name).filter(|_| self.has_prelude);
            given.map(|&index| Meaning::Macro(index))
        })
    }

    /// The prelude's macros and the numerals that have been used, each with its index.
    pub fn given(&self) -> impl Iterator<Item = (&'a str, u32)> {
        self.prelude.iter().map(|(&name, &index)| (name, index))
    }

    /// Every name that has been bound or defined, but for the prelude's.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.scope.names()
    }

    /// The macros that are in scope, but for the prelude's, in the order of their definitions.
    pub fn macros(&self) -> Vec<(&'a str, u32)> {
        let meant = |name| match self.scope.get(name)? {
            Meaning::Macro(index) => Some((name, index)),
            _ => None,
        };
        let mut macros = Vec::from_iter(self.names().filter_map(meant));
        macros.sort_by_key(|&(_, index)| index);
        macros
    }

    /// Gives a macro a name from here on.
    pub fn name_macro(&mut self, (name, index): (&'a str, u32)) {
        self.scope.bind(name, Meaning::Macro(index));
    }

    /// The names of the prelude, and the numerals, that the terms to normalise use themselves.
    pub fn mentioned(&self) -> Vec<&'a str> {
        let terms = &self.tree.terms;
        let given = FxHashSet::from_iter(self.prelude.values());
        let roots = terms.questions(|index| !given.contains(&index));
        let nodes = (roots.filter(|_| !given.is_empty())).flat_map(|root| terms.walk(root));
        let used: FxHashSet<TermNode> = nodes
            .filter(|node| matches!(node, TermNode::Macro(_)))
            .collect();
        let given = (self.given()).filter(|&(_, index)| used.contains(&TermNode::Macro(index)));
        given.map(|(name, _)| name).collect()
    }

    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// Whether the innermost construct has a term in it so far.
    #[inline]
    pub fn has_term(&self) -> bool {
        self.nest.spine.is_some()
    }

    pub fn in_group(&self) -> bool {
        self.groups > 0
    }

    /// Whether it has stopped at a limit, which no other reading would get past.
    pub fn is_full(&self) -> bool {
        self.nest.is_full() || self.tree.is_full()
    }

    /// Applies what has been read to a name, if that is bound, defined or a numeral.
    #[inline]
    pub fn known_variable(&mut self, token: Token<'a>) -> Result<bool, Diagnostic> {
        let node = match self.meaning(token.text) {
            Some(Meaning::Bound(level)) => self.bound(level),
            Some(Meaning::Own(definition)) => {
                let level = self.definitions[definition as usize].recur(self.depth);
                self.bound(level)
            }
            Some(Meaning::Macro(index)) => TermNode::Macro(index),
            None if self.has_prelude && token.is_number() => {
                let index = numeral::define(&mut self.tree, token)?;
                self.prelude.insert(token.text, index);
                TermNode::Macro(index)
            }
            None => return Ok(false),
        };
        self.append(node, token.start).map(|()| true)
    }

    /// Applies what has been read to a free variable, and says whether that is its first use.
    pub fn free_variable(&mut self, token: Token<'a>) -> Result<bool, Diagnostic> {
        let is_first = self.mentions.add_free(token.text, token.place());
        if is_first {
            self.free.push(token);
        }
        let node = self.tree.free(token.text);
        self.append(node, token.start).map(|()| is_first)
    }

    /// Applies what has been read to a de Bruijn index from 0, which is less than the depth.
    #[inline]
    pub fn index(&mut self, index: u32, place: u32) -> Result<(), Diagnostic> {
        let node = self.bound(self.depth - 1 - index);
        self.append(node, place)
    }

    #[inline]
    fn bound(&mut self, level: u32) -> TermNode {
        self.has_bound_variable = true;
        if let Some(definition) = self.definitions.last_mut() {
            definition.outermost = definition.outermost.min(level);
            definition.used_levels |= 1_u64.unbounded_shl(level);
        }
        TermNode::Var(self.depth - 1 - level)
    }

    #[inline]
    fn append(&mut self, node: TermNode, place: u32) -> Result<(), Diagnostic> {
        let term = self.tree.add(node, place)?;
        self.nest.append(&mut self.tree, term)
    }

    #[inline]
    pub fn open_abstraction(&mut self, name: Token<'a>) -> Result<(), Diagnostic> {
        self.nest.open(Open::Abstraction, name.place())?;
        self.scope.bind(name.text, Meaning::Bound(self.depth));
        self.depth += 1;
        Ok(())
    }

    #[inline]
    pub fn open_group(&mut self, token: Token) -> Result<(), Diagnostic> {
        self.groups += 1;
        let place = token.start..token.start + 1;
        self.nest.open(Open::Group(token.text.as_bytes()[0]), place)
    }

    /// Starts a `function`, which the `}` of its block ends, so that what follows is its argument.
    pub fn open_function(&mut self, block: Token) -> Result<(), Diagnostic> {
        self.groups += 1;
        self.nest.open(Open::Function, block.start..block.start + 1)
    }

    /// Takes a `}`, and says whether that ends a `function`.
    pub fn close_block(&mut self, token: Token) -> Result<bool, Diagnostic> {
        self.close_bindings(&token.place())?;
        let is_function = matches!(
            self.nest.innermost().map(|it| it.kind),
            Some(Open::Function)
        );
        self.close_group(token).map(|()| is_function)
    }

    /// Takes a `)`, a `]` or a `}`.
    #[inline]
    pub fn close_group(&mut self, token: Token) -> Result<(), Diagnostic> {
        self.close_bindings(&token.place())?;
        let closes = |kind: &Open| kind.opener().is_some_and(|open| closer(open) == token.text);
        match self.nest.close_if(closes) {
            Some((_, Some(term))) => {
                self.groups -= 1;
                self.nest.append(&mut self.tree, term)
            }
            Some((group, None)) => Err(Diagnostic::error("empty parentheses").at(
                group.place.start..token.end(),
                "expected a term between these",
            )),
            None if self.groups > 0 => Err(self.unfinished(token.place())),
            None => Err(
                Diagnostic::error(format!("unmatched {}", quoted(token.text)))
                    .at(token.place(), "nothing is open here"),
            ),
        }
    }

    /// Takes the comma of `f(a, b)`.
    pub fn next_argument(&mut self, comma: Token) -> Result<(), Diagnostic> {
        self.close_bindings(&comma.place())?;
        let is_call = self.nest.innermost().is_some_and(|it| it.before.is_some());
        match (self.nest).close_if(|kind| is_call && matches!(kind, Open::Group(b'('))) {
            Some((group, Some(argument))) => {
                self.nest.append(&mut self.tree, argument)?;
                self.nest.open(group.kind, group.place)
            }
            _ => Err(comma.unexpected("a comma stands only between parameters, or in `f(a, b)`")),
        }
    }

    /// Ends the abstractions and the `let`s that reach as far as `end`.
    #[inline]
    fn close_bindings(&mut self, end: &Range<u32>) -> Result<(), Diagnostic> {
        let reaches =
            |kind: &Open| !matches!(kind, Open::Group(_) | Open::Function | Open::Definition);
        while let Some((frame, body)) = self.nest.close_if(reaches) {
            let Some(mut term) = body else {
                return Err(no_body(frame.kind, frame.place, end.clone()));
            };
            if !matches!(frame.kind, Open::AfterMacro) {
                self.depth -= 1;
                term = self.tree.add(TermNode::Lambda(term), frame.place.start)?;
            }
            if let Open::AfterDefinition(value) = frame.kind {
                term = self.tree.apply(term, value)?;
            }
            self.scope.unbind();
            self.nest.append(&mut self.tree, term)?;
        }
        Ok(())
    }

    pub fn mark(&self) -> Mark {
        Mark {
            bound: self.scope.height(),
            defined: self.mentions.defined.len(),
        }
    }

    /// Takes what has been read as a term to normalise, and forgets what was defined after `shared`.
    pub fn end_program(&mut self, end: Range<u32>, shared: Mark) -> Result<(), Diagnostic> {
        self.close_bindings(&end)?;
        let (None, Some(root)) = (self.nest.innermost(), self.nest.spine) else {
            return Err(self.unfinished(end));
        };
        self.nest.spine = None;
        self.end_statement(root);
        self.tree.terms.roots.push(root);
        let given = if self.has_prelude {
            &self.prelude_names[..]
        } else {
            &[]
        };
        self.mentions.check_spelling(&mut self.tree, given);
        self.mentions.defined.truncate(shared.defined);
        while self.scope.height() > shared.bound {
            self.scope.unbind();
        }
        Ok(())
    }

    /// Ends a file that has definitions and no term: its term is its `main`.
    pub fn end_with_main(&mut self, base: u32, end: Range<u32>) -> Result<(), Diagnostic> {
        let main = ["main", "Main"]
            .into_iter()
            .find_map(|name| match self.scope.get(name)? {
                Meaning::Macro(index) => Some(index),
                _ => None,
            });
        let place =
            |index: u32| self.tree.terms.places[self.tree.terms.macros[index as usize].body];
        let Some(main) = main.filter(|&index| place(index) >= base) else {
            return Err(Diagnostic::error("the program has definitions but no term")
                .at(end, "expected the term to normalise")
                .note("end it with a term that is not indented, or define `main`"));
        };
        self.append(TermNode::Macro(main), place(main))?;
        self.end_program(end, self.mark())
    }

    /// The error for a term that cannot end at `end`.
    fn unfinished(&self, end: Range<u32>) -> Diagnostic {
        match self
            .nest
            .innermost()
            .map(|it| (it.kind.opener(), it.place.clone()))
        {
            Some((Some(open), place)) => Diagnostic::error("unclosed parenthesis")
                .at(
                    place,
                    format!("this `{}` is never closed", char::from(open)),
                )
                .at(end, format!("expected `{}`", closer(open))),
            Some((_, place)) => Diagnostic::error("a `let` has no `in`")
                .at(end, "expected `in` and a term")
                .at(place, "after this definition"),
            None => no_term_at(end),
        }
    }
}

fn closer(open: u8) -> &'static str {
    match open {
        b'(' => ")",
        b'[' => "]",
        _ => "}",
    }
}

fn no_term_at(end: Range<u32>) -> Diagnostic {
    Diagnostic::error("a term is missing").at(end, "expected a term")
}

#[cold]
fn no_body(kind: Open, binder: Range<u32>, end: Range<u32>) -> Diagnostic {
    let (message, label) = match kind {
        Open::Abstraction => ("an abstraction has no body", "for this binder"),
        _ => ("a `let` has no term after it", "after this definition"),
    };
    Diagnostic::error(message)
        .at(end, "expected a term")
        .at(binder, label)
}
