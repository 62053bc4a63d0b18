//! The term builder: the stack of a shift-reduce parser, with name resolution. Every parser of text drives
//! it.
//!
//! A term may be nested millions deep, so nothing here recurses. A parser reports each construct that opens
//! or closes, and each variable. The builder keeps the open constructs on an explicit stack, and the
//! **spine**: the application that has been read so far inside the innermost construct. Opening a construct
//! saves the spine on the stack (shift). Closing one makes a term of it, and applies the saved spine to that
//! term (reduce). For `f (\x. x y) z`:
//!
//! ```text
//! token   stack, with saved spines   spine
//! f                                  f
//! (       [f (]
//! \x.     [f (] [\x.]
//! x y     [f (] [\x.]                x y
//! )                                  f (\x. x y)      closes the abstraction, then the group
//! z                                  f (\x. x y) z
//! ```
//!
//! Names are resolved as they are read, to a de Bruijn index, a macro or a free variable. The **level** of a
//! binder is the number of binders around it.
//!
//! A **statement** is a definition or a term at the top level of a file. The **prelude** is the predefined
//! macros. `define` and `renumber` add the methods for definitions.

mod arena;
mod define;
mod definition;
mod name_uses;
mod numeral;
mod renumber;
mod scope;
mod stack;

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::Token;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::{TermId, TermNode};
pub use arena::{TermArena, no_term};
use definition::Definition;
pub use definition::{Clause, DefinitionKind, Parameter};
use name_uses::NameUses;
pub use scope::Meaning;
use scope::SymbolTable;
pub use stack::check_depth;
use stack::{ConstructKind, ParseStack};

/// The state of parsing, which lasts from file to file. A file may be parsed in several ways, and each
/// attempt gets a clone.
#[derive(Clone)]
pub struct TermBuilder<'a> {
    pub arena: TermArena,
    scope: SymbolTable<'a>,
    name_uses: NameUses<'a>,
    stack: ParseStack,
    /// The definitions whose right sides are being read, the innermost last.
    definitions: Vec<Definition<'a>>,
    /// The number of binders in scope, counting those that open definitions reserve for their own names.
    depth: u32,
    /// The number of open brackets of any kind.
    groups: u32,
    /// The right sides in the current statement that were numbered as if under a binder for their own name,
    /// and did not get one. `renumber` corrects them.
    over_counted: FxHashSet<TermId>,
    /// The number of macros that were defined before the current statement.
    first_macro: usize,
    /// The macro of the fixed-point combinator, once it is needed.
    fixed_point: Option<u32>,
    /// The macro index of each name of the prelude, once that has been read, and of each numeral used so far.
    prelude: FxHashMap<&'a str, u32>,
    /// The prelude's names in order of definition, to suggest for a misspelt name.
    prelude_names: Vec<&'a str>,
    /// Whether the current file sees the prelude and the numerals.
    pub has_prelude: bool,
    /// Whether the current file uses a variable that a binder binds.
    pub has_bound_variable: bool,
    /// The free variables of the current file, in order of position: the first use of each in each term.
    pub free: Vec<Token<'a>>,
    /// The clauses, or definitions with parameters, of this file and of those before it, up to a limit, for
    /// the lints.
    pub clauses: Vec<Clause<'a>>,
}

/// A point between statements, to which [`TermBuilder::end_program`] can roll back the scope.
#[derive(Clone, Copy)]
pub struct ScopeMark {
    /// The height of the symbol table.
    bound: usize,
    /// The number of definitions that [`NameUses`] had noted.
    defined: usize,
}

impl<'a> TermBuilder<'a> {
    pub fn new() -> Self {
        Self {
            arena: TermArena::default(),
            scope: SymbolTable::new(),
            name_uses: NameUses::default(),
            stack: ParseStack::new(),
            definitions: Vec::new(),
            depth: 0,
            groups: 0,
            over_counted: FxHashSet::default(),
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

    /// Starts on the file at the position `base`, and forgets what held only for the file before it.
    pub fn start_file(&mut self, base: u32) {
        (self.has_prelude, self.free) = (false, Vec::new());
        self.name_uses.file_start = base;
    }

    /// Calls `read` in an empty scope, and keeps what it defines as the prelude. Does nothing the second
    /// time.
    pub fn load_prelude(&mut self, read: impl FnOnce(&mut Self)) {
        if !self.prelude_names.is_empty() {
            return;
        }
        let scope = std::mem::replace(&mut self.scope, SymbolTable::new());
        let name_uses = std::mem::take(&mut self.name_uses);
        read(self);
        let names = std::mem::replace(&mut self.name_uses, name_uses).defined;
        self.prelude_names = names.into_iter().map(|(name, _)| name).collect();
        let defined = std::mem::replace(&mut self.scope, scope);
        for &name in &self.prelude_names {
            if let Some(Meaning::Macro(index)) = defined.get(name) {
                self.prelude.insert(name, index);
            }
        }
    }

    /// What a name means here. A numeral has no meaning until its first use defines it.
    #[inline]
    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        self.scope.get(name).or_else(|| {
            let predefined = self.prelude.get(name).filter(|_| self.has_prelude);
            predefined.map(|&index| Meaning::Macro(index))
        })
    }

    /// The name and the macro index of each macro of the prelude, and of each numeral used so far.
    pub fn predefined(&self) -> impl Iterator<Item = (&'a str, u32)> {
        self.prelude.iter().map(|(&name, &index)| (name, index))
    }

    /// Every name that has been bound or defined, but for the prelude's.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.scope.names()
    }

    /// The name and the index of each macro in scope, in order of definition. The prelude's are left out.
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

    /// The names of the prelude, and the numerals, that the terms to normalise use directly.
    pub fn mentioned(&self) -> Vec<&'a str> {
        let terms = &self.arena.terms;
        let predefined = FxHashSet::from_iter(self.prelude.values());
        let roots = terms.queried_terms(|index| !predefined.contains(&index));
        let nodes = (roots.filter(|_| !predefined.is_empty())).flat_map(|root| terms.walk(root));
        let used: FxHashSet<TermNode> = nodes
            .filter(|node| matches!(node, TermNode::Macro(_)))
            .collect();
        let predefined =
            (self.predefined()).filter(|&(_, index)| used.contains(&TermNode::Macro(index)));
        predefined.map(|(name, _)| name).collect()
    }

    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// Whether the innermost construct has a term in it so far.
    #[inline]
    pub fn has_term(&self) -> bool {
        self.stack.spine.is_some()
    }

    pub fn in_group(&self) -> bool {
        self.groups > 0
    }

    /// Whether the limit on depth or on nodes has been reached, which no other way of parsing the file would
    /// get past.
    pub fn is_full(&self) -> bool {
        self.stack.is_full() || self.arena.is_full()
    }

    /// Applies the spine to a name that is bound, defined or a numeral. For any other name, it does nothing
    /// and gives `false`.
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
                let index = numeral::define(&mut self.arena, token)?;
                self.prelude.insert(token.text, index);
                TermNode::Macro(index)
            }
            None => return Ok(false),
        };
        self.append(node, token.start).map(|()| true)
    }

    /// Applies the spine to a free variable, and says whether this is the variable's first use.
    pub fn free_variable(&mut self, token: Token<'a>) -> Result<bool, Diagnostic> {
        let is_first = self.name_uses.add_free(token.text, token.place());
        if is_first {
            self.free.push(token);
        }
        let node = self.arena.free(token.text);
        self.append(node, token.start).map(|()| is_first)
    }

    /// Applies the spine to a de Bruijn index, which counts from 0 and must be less than the depth.
    #[inline]
    pub fn index(&mut self, index: u32, place: u32) -> Result<(), Diagnostic> {
        let node = self.bound(self.depth - 1 - index);
        self.append(node, place)
    }

    /// The node for the variable of the binder at `level`. The innermost open definition notes the use.
    #[inline]
    fn bound(&mut self, level: u32) -> TermNode {
        self.has_bound_variable = true;
        if let Some(definition) = self.definitions.last_mut() {
            definition.outermost = definition.outermost.min(level);
            // A level from 64 on has no bit, and the shift then gives 0.
            definition.used_levels |= 1_u64.unbounded_shl(level);
        }
        TermNode::Var(self.depth - 1 - level)
    }

    #[inline]
    fn append(&mut self, node: TermNode, place: u32) -> Result<(), Diagnostic> {
        let term = self.arena.add(node, place)?;
        self.stack.append(&mut self.arena, term)
    }

    /// Opens an abstraction that binds `name`. It has no closing token: it ends where its context does.
    #[inline]
    pub fn open_abstraction(&mut self, name: Token<'a>) -> Result<(), Diagnostic> {
        self.stack.open(ConstructKind::Abstraction, name.place())?;
        self.scope.bind(name.text, Meaning::Bound(self.depth));
        self.depth += 1;
        Ok(())
    }

    /// Takes a `(`, a `[` or the `{` of a block.
    #[inline]
    pub fn open_group(&mut self, token: Token) -> Result<(), Diagnostic> {
        self.groups += 1;
        let place = token.start..token.start + 1;
        self.stack
            .open(ConstructKind::Group(token.text.as_bytes()[0]), place)
    }

    /// Opens JavaScript's `function`. The `}` of its block closes it, so a term after that is an argument of
    /// the function, and no part of its body.
    pub fn open_function(&mut self, block: Token) -> Result<(), Diagnostic> {
        self.groups += 1;
        self.stack
            .open(ConstructKind::Function, block.start..block.start + 1)
    }

    /// Takes a `}`, and says whether that ends a `function`.
    pub fn close_block(&mut self, token: Token) -> Result<bool, Diagnostic> {
        self.close_bindings(&token.place())?;
        let is_function = matches!(
            self.stack.innermost().map(|it| it.kind),
            Some(ConstructKind::Function)
        );
        self.close_group(token).map(|()| is_function)
    }

    /// Takes a `)`, a `]` or a `}`.
    #[inline]
    pub fn close_group(&mut self, token: Token) -> Result<(), Diagnostic> {
        self.close_bindings(&token.place())?;
        let closes =
            |kind: &ConstructKind| kind.opener().is_some_and(|open| closer(open) == token.text);
        match self.stack.close_if(closes) {
            Some((_, Some(term))) => {
                self.groups -= 1;
                self.stack.append(&mut self.arena, term)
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

    /// Takes the comma of `f(a, b)`, which is read as `f(a)(b)`.
    pub fn next_argument(&mut self, comma: Token) -> Result<(), Diagnostic> {
        self.close_bindings(&comma.place())?;
        let is_call = self.stack.innermost().is_some_and(|it| it.before.is_some());
        match (self.stack).close_if(|kind| is_call && matches!(kind, ConstructKind::Group(b'('))) {
            Some((group, Some(argument))) => {
                self.stack.append(&mut self.arena, argument)?;
                self.stack.open(group.kind, group.place)
            }
            _ => Err(comma.unexpected("a comma stands only between parameters, or in `f(a, b)`")),
        }
    }

    /// Closes the abstractions and the `let`s on top of the stack, whose bodies extend as far right as they
    /// can. `end` is the place of whatever stops them.
    #[inline]
    fn close_bindings(&mut self, end: &Range<u32>) -> Result<(), Diagnostic> {
        let extends_right = |kind: &ConstructKind| {
            !matches!(
                kind,
                ConstructKind::Group(_) | ConstructKind::Function | ConstructKind::Definition
            )
        };
        while let Some((construct, body)) = self.stack.close_if(extends_right) {
            let Some(mut term) = body else {
                return Err(no_body(construct.kind, construct.place, end.clone()));
            };
            if !matches!(construct.kind, ConstructKind::AfterMacro) {
                self.depth -= 1;
                term = self
                    .arena
                    .add(TermNode::Lambda(term), construct.place.start)?;
            }
            if let ConstructKind::AfterDefinition(value) = construct.kind {
                term = self.arena.apply(term, value)?;
            }
            self.scope.unbind();
            self.stack.append(&mut self.arena, term)?;
        }
        Ok(())
    }

    pub fn mark(&self) -> ScopeMark {
        ScopeMark {
            bound: self.scope.height(),
            defined: self.name_uses.defined.len(),
        }
    }

    /// Takes the spine as a term to normalise, and forgets the definitions that were made after `shared`.
    pub fn end_program(&mut self, end: Range<u32>, shared: ScopeMark) -> Result<(), Diagnostic> {
        self.close_bindings(&end)?;
        let (None, Some(root)) = (self.stack.innermost(), self.stack.spine) else {
            return Err(self.unfinished(end));
        };
        self.stack.spine = None;
        self.end_statement(root);
        self.arena.terms.roots.push(root);
        let predefined = if self.has_prelude {
            &self.prelude_names[..]
        } else {
            &[]
        };
        self.name_uses.check_spelling(&mut self.arena, predefined);
        self.name_uses.defined.truncate(shared.defined);
        while self.scope.height() > shared.bound {
            self.scope.unbind();
        }
        Ok(())
    }

    /// Ends a file that has definitions and no term: its term is its `main`. `base` is the file's first
    /// position, as the `main` of an earlier file does not count.
    pub fn end_with_main(&mut self, base: u32, end: Range<u32>) -> Result<(), Diagnostic> {
        let main = ["main", "Main"]
            .into_iter()
            .find_map(|name| match self.scope.get(name)? {
                Meaning::Macro(index) => Some(index),
                _ => None,
            });
        let place =
            |index: u32| self.arena.terms.places[self.arena.terms.macros[index as usize].body];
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
            .stack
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

/// The closing bracket that matches `open`.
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
fn no_body(kind: ConstructKind, binder: Range<u32>, end: Range<u32>) -> Diagnostic {
    let (message, label) = match kind {
        ConstructKind::Abstraction => ("an abstraction has no body", "for this binder"),
        _ => ("a `let` has no term after it", "after this definition"),
    };
    Diagnostic::error(message)
        .at(end, "expected a term")
        .at(binder, label)
}
