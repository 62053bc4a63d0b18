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
//! macros. `define` and `renumber` add the methods for definitions. A builder makes one file, on top of the
//! [`Environment`] that the earlier files have left.

mod arena;
mod define;
mod definition;
mod environment;
mod name_uses;
mod numeral;
mod prelude;
mod renumber;
mod scope;
mod stack;

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{Rule, Token};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::{TermId, TermNode};
pub use arena::{MAX_WARNINGS, TermArena, no_term};
pub use definition::{Clause, DefinitionKind, Parameter};
use definition::{Definition, KeptClause};
use environment::Carried;
pub use environment::{Environment, EnvironmentMark, Layer, LintEffort};
use name_uses::NameUses;
use prelude::LoadedPrelude;
pub use prelude::Prelude;
pub use scope::Meaning;
use scope::SymbolTable;
pub use stack::check_depth;
use stack::{ConstructKind, ParseStack};

/// The state of one attempt at parsing a file.
pub struct TermBuilder<'a> {
    pub arena: TermArena<'a>,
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
    first_macro: u32,
    /// The macro of the fixed-point combinator, once it is needed.
    fixed_point: Option<u32>,
    /// The prelude, if this file or an earlier one has needed it.
    prelude: Option<LoadedPrelude>,
    /// The macro of each numeral that this file is the first to use.
    numerals: FxHashMap<&'a str, u32>,
    /// Whether the current file sees the prelude and the numerals.
    pub has_prelude: bool,
    /// Whether the current file uses a variable that a binder binds.
    pub has_bound_variable: bool,
    /// The free variables of the current file, in order of position: the first use of each in each term.
    pub free: Vec<Token<'a>>,
    /// The clauses, or definitions with parameters, of this file, up to a limit, for the lints.
    pub clauses: Vec<Clause<'a>>,
    /// The position and the name of each binder and definition, if the environment keeps them.
    binders: Vec<(u32, String)>,
    /// The name and the index of each macro that a statement defines, likewise.
    statements: Vec<(String, u32)>,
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
    /// Starts on the file at the position `base`.
    pub fn after(earlier: &'a Environment, base: u32) -> Self {
        Self {
            arena: TermArena::after(earlier),
            scope: SymbolTable::new(),
            name_uses: NameUses::after(earlier, base),
            stack: ParseStack::new(),
            definitions: Vec::new(),
            depth: 0,
            groups: 0,
            over_counted: FxHashSet::default(),
            first_macro: earlier.terms.macros.len() as u32,
            fixed_point: earlier.carried.fixed_point,
            prelude: earlier.carried.prelude,
            numerals: FxHashMap::default(),
            has_prelude: false,
            has_bound_variable: false,
            free: Vec::new(),
            clauses: Vec::new(),
            binders: Vec::new(),
            statements: Vec::new(),
        }
    }

    /// Lets the file see the prelude and the numerals. Call it before anything is parsed.
    pub fn use_prelude(&mut self, prelude: &'static Prelude) {
        self.has_prelude = true;
        if self.prelude.is_none() {
            self.prelude = Some(LoadedPrelude {
                prelude,
                first_macro: self.arena.macro_count(),
            });
            self.arena.include(&prelude.terms);
            self.first_macro = self.arena.macro_count();
        }
    }

    /// What the file adds to the environment.
    pub fn into_layer(self) -> Layer {
        fn owned<T>((name, value): (&str, T)) -> (String, T) {
            (name.to_owned(), value)
        }
        Layer {
            in_scope: self.macros().into_iter().map(owned).collect(),
            numerals: self.numerals.into_iter().map(owned).collect(),
            defined: self.name_uses.defined.into_iter().map(owned).collect(),
            clauses: self.clauses.iter().map(KeptClause::new).collect(),
            binders: self.binders,
            statements: self.statements,
            carried: Carried {
                prelude: self.prelude,
                fixed_point: self.fixed_point,
                unchecked: self.name_uses.first_use.into_iter().map(owned).collect(),
            },
            effort: LintEffort {
                comparisons: self.name_uses.comparisons,
                clauses: self.arena.earlier.effort.clauses + self.clauses.len(),
            },
            terms: self.arena.own,
        }
    }

    /// The file as a prelude for others. It must be the first file.
    pub fn into_prelude(self) -> Prelude {
        let layer = self.into_layer();
        let named = [layer.in_scope, layer.numerals].concat();
        Prelude::new(layer.terms, named, layer.binders)
    }

    /// What a name means here. A numeral has no meaning until its first use defines it.
    #[inline]
    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        self.scope.get(name).or_else(|| {
            let defined = self.arena.earlier.scope.get(name).copied();
            (defined.or_else(|| self.predefined(name))).map(Meaning::Macro)
        })
    }

    /// The macro of a name of the prelude or of a numeral, if the file sees those.
    fn predefined(&self, name: &str) -> Option<u32> {
        if !self.has_prelude {
            return None;
        }
        let numeral = || (self.numerals.get(name)).or(self.arena.earlier.numerals.get(name));
        (self.prelude.and_then(|it| it.index(name))).or_else(|| numeral().copied())
    }

    /// A function that gives the name of a macro of the prelude, or of a numeral.
    pub fn predefined_names(&self) -> impl Fn(u32) -> Option<&'a str> + use<'a> {
        let (prelude, earlier) = (self.prelude, self.arena.earlier);
        let own = FxHashMap::from_iter(self.numerals.iter().map(|(&name, &index)| (index, name)));
        move |index| {
            let name = prelude.and_then(|it| it.name(index));
            (name.or_else(|| own.get(&index).copied())).or_else(|| earlier.predefined_name(index))
        }
    }

    /// Every name that the file has bound or defined.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.scope.names()
    }

    /// The name and the index of each macro of the file that is in scope, in order of definition.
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

    /// Warns of the free variables since the last term that look like a misspelling of a name in scope.
    pub fn check_spelling(&mut self) {
        let prelude = self.prelude.filter(|_| self.has_prelude);
        (self.name_uses).check_spelling(&mut self.arena, prelude.map(|it| it.prelude));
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
                self.numerals.insert(token.text, index);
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
        self.keep_binder(name);
        Ok(())
    }

    /// Notes a binder's name, if that is wanted. In de Bruijn notation the token is only the lambda.
    #[inline]
    fn keep_binder(&mut self, name: Token) {
        if self.arena.earlier.keeps_binders && name.rule != Rule::lambda {
            self.binders.push((name.start, name.text.to_owned()));
        }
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
        self.arena.own.roots.push(root);
        self.check_spelling();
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
            .find_map(|name| match self.meaning(name)? {
                Meaning::Macro(index) => Some(index),
                _ => None,
            });
        let place = |index: u32| self.arena.place(self.arena.body(index));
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
