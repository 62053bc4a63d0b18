//! The builder's methods for definitions, which desugar `let` and `letrec`.
//!
//! A definition is **closed** here if it uses no variable that a binder outside it binds. A closed definition
//! becomes a macro, which is a term that is stored once and referred to by its index. Any other becomes a
//! redex. A recursive one goes through a fixed-point combinator:
//!
//! ```text
//! let i = \x. x in i i       M M, with the macro M = \x. x
//! \a. let b = a a in b b     \a. (\b. b b) (a a)
//! let f = \x. f x in f       M, with the macro M = Y (\f. \x. f x)
//! ```
//!
//! Only the end of a definition shows whether it is recursive. So one that may be reserves a binder for its
//! own name, and `renumber` takes the binder out again if it was not needed.
//!
//! A **clause** is a definition with parameters, such as `twice f x = f (f x)`. A **statement** is a
//! definition or a term at the top level of a file. A binder's **level** is the number of binders around it.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::definition::{Clause, Definition, DefinitionKind, KeptClause, Parameter};
use super::scope::Meaning;
use super::stack::ConstructKind;
use super::{TermBuilder, no_term_at};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::{TermId, TermNode, Terms};
use crate::syntax::lexer::Token;

/// How many clauses are kept for the lints, which may search all the nodes once for each. A round value that
/// bounds their time. Later clauses are parsed as usual, and only not linted.
const MAX_CLAUSES: usize = 1000;
/// The most parameters of a clause that is kept. The lints compare each pair of them, and
/// [`Definition::used_levels`] tracks no more.
const MAX_PARAMETERS: usize = 64;

impl<'a> TermBuilder<'a> {
    /// How many definitions have been started and not ended.
    pub fn open_definitions(&self) -> usize {
        self.definitions.len()
    }

    /// The name of the outermost open definition, if it has parameters.
    pub fn open_clause(&self) -> Option<Token<'a>> {
        let outermost = self.definitions.first()?;
        (!outermost.parameters.is_empty()).then_some(outermost.name)
    }

    /// Opens the right side of the definition of `name`.
    pub fn start_definition(
        &mut self,
        name: Token<'a>,
        kind: DefinitionKind,
    ) -> Result<(), Diagnostic> {
        self.stack.open(ConstructKind::Definition, name.place())?;
        self.keep_binder(name);
        let own = Meaning::Own(self.definitions.len() as u32);
        self.definitions.push(Definition {
            name,
            level: self.depth,
            outermost: self.depth,
            used_levels: 0,
            parameters: Vec::new(),
            kind,
            is_recursive: false,
            is_unguarded: false,
            shadows: self.meaning(name.text),
        });
        if kind != DefinitionKind::NonRecursive {
            self.scope.bind(name.text, own);
            self.depth += 1;
        }
        Ok(())
    }

    /// Opens the abstraction for a parameter of the definition that has just been started.
    pub fn open_parameter(&mut self, name: Token<'a>) -> Result<(), Diagnostic> {
        let parameter = Parameter {
            name,
            is_defined: matches!(self.meaning(name.text), Some(Meaning::Macro(_))),
            is_used: false,
            level: self.depth,
        };
        let definition = self.definitions.last_mut().expect("an open definition");
        definition.parameters.push(parameter);
        self.open_abstraction(name)
    }

    /// Whether any term read so far uses a clause. A clause with no macro of its own counts as used.
    pub fn is_used(&self, clause: &Clause) -> bool {
        let (earlier, own) = (&self.arena.earlier.terms, &self.arena.own);
        clause.index.is_none_or(|index| {
            let is_in = |terms: &Terms| terms.nodes.raw.contains(&TermNode::Macro(index));
            is_in(own) || (index as usize) < earlier.macros.len() && is_in(earlier)
        })
    }

    /// The clauses of the earlier files that have a parameter with the name of one of this file's free
    /// variables.
    pub fn earlier_clauses_with_free_names(&self) -> impl Iterator<Item = Clause<'a>> {
        let clauses = &self.arena.earlier.clauses;
        let free = self.free.iter().filter(|_| !clauses.is_empty());
        let free = FxHashSet::from_iter(free.map(|token| token.text));
        let searched = if free.is_empty() { &[] } else { &clauses[..] };
        let is_wanted = move |clause: &&KeptClause| {
            (clause.parameter_names().iter()).any(|name| free.contains(name.as_str()))
        };
        searched.iter().filter(is_wanted).map(KeptClause::clause)
    }

    /// Records a definition for the lints, if it has parameters. `value` is its right side, which is about to
    /// become the next macro if `is_closed`.
    fn keep_clause(&mut self, definition: &mut Definition<'a>, value: TermId, is_closed: bool) {
        let mut parameters = std::mem::take(&mut definition.parameters);
        let kept = self.arena.earlier.effort.clauses + self.clauses.len();
        if !(1..=MAX_PARAMETERS).contains(&parameters.len()) || kept >= MAX_CLAUSES {
            return;
        }
        for parameter in &mut parameters {
            // `used_levels` has a bit for each of the first 64 levels. A deeper parameter counts as used.
            let shifted = definition.used_levels.checked_shr(parameter.level);
            parameter.is_used = shifted.is_none_or(|levels| levels & 1 == 1);
        }
        let is_abstraction = self.arena.bodies(value).nth(parameters.len()).is_some();
        self.clauses.push(Clause {
            name: definition.name,
            parameters,
            redefines: matches!(definition.shadows, Some(Meaning::Macro(_))),
            is_abstraction,
            index: (is_closed && !definition.is_recursive).then_some(self.arena.macro_count()),
        });
    }

    /// Ends a definition that is a statement of its own. It stays in scope for the rest of the source.
    pub fn end_macro(&mut self, end: Range<u32>) -> Result<(), Diagnostic> {
        let (name, value, _) = self.right_side(end)?;
        if self.stack.innermost().is_some() {
            return Err(Diagnostic::error("a `let` has no `in`").at(name.place(), "after this"));
        }
        self.end_statement(value);
        let index = self.arena.define(value);
        self.first_macro += 1;
        if self.arena.earlier.keeps_binders {
            self.statements.push((name.text.to_owned(), index));
        }
        self.scope.bind(name.text, Meaning::Macro(index));
        Ok(())
    }

    /// Ends the definition of a `let`, opens the body, and gives the name. Like the body of an abstraction,
    /// the body extends as far right as it can.
    pub fn end_let(&mut self, end: Range<u32>) -> Result<&'a str, Diagnostic> {
        let (name, value, is_closed) = self.right_side(end)?;
        let (meaning, after) = match is_closed {
            true => (
                Meaning::Macro(self.arena.define(value)),
                ConstructKind::AfterMacro,
            ),
            false => (
                Meaning::Bound(self.depth),
                ConstructKind::AfterDefinition(value),
            ),
        };
        self.depth += u32::from(!is_closed);
        self.scope.bind(name.text, meaning);
        self.stack.open(after, name.place())?;
        Ok(name.text)
    }

    /// Takes `name`, which was bound last, out of scope, and gives what [`show`](Self::show) needs to bring
    /// it back. Scheme's `let` does this, as its bindings do not see each other.
    pub fn hide(&mut self, name: &'a str) -> (&'a str, Meaning) {
        let meaning = self.scope.get(name).expect("the name was just bound");
        self.scope.unbind();
        (name, meaning)
    }

    pub fn show(&mut self, (name, meaning): (&'a str, Meaning)) {
        self.scope.bind(name, meaning);
    }

    /// Ends the innermost definition, and gives its name, its value and whether that is closed.
    fn right_side(&mut self, end: Range<u32>) -> Result<(Token<'a>, TermId, bool), Diagnostic> {
        self.close_bindings(&end)?;
        let is_definition = |kind: &ConstructKind| matches!(kind, ConstructKind::Definition);
        let mut value = match self.stack.close_if(is_definition) {
            Some((_, Some(value))) => value,
            Some((_, None)) => return Err(no_term_at(end)),
            None => return Err(self.unfinished(end)),
        };
        let mut definition = self.definitions.pop().expect("one for each such construct");
        let (name, is_closed) = (definition.name, definition.outermost == definition.level);
        self.keep_clause(&mut definition, value, is_closed);
        let sees_itself = definition.kind != DefinitionKind::NonRecursive;
        if sees_itself {
            self.scope.unbind();
            self.depth -= 1;
        }
        if definition.is_recursive {
            if definition.may_mean_shadowed() {
                self.arena.warn(hidden_by_recursion(name));
            }
            let function = self.arena.add(TermNode::Lambda(value), name.start)?;
            let combinator = TermNode::Macro(self.fixed_point(name.start)?);
            let combinator = self.arena.add(combinator, name.start)?;
            value = self.arena.apply(combinator, function)?;
        } else if sees_itself && !is_closed {
            // The reserved binder is not built, so the variables that reach past it must be renumbered. A
            // closed right side has none.
            self.over_counted.insert(value);
        }
        if let Some(outer) = self.definitions.last_mut() {
            outer.outermost = outer.outermost.min(definition.outermost);
            outer.used_levels |= definition.used_levels;
        }
        let from = if sees_itself { name.start } else { end.start };
        (self.name_uses).define(&mut self.arena, name.text, name.place(), from);
        Ok((name, value, is_closed))
    }

    /// The macro of Curry's fixed-point combinator `\f.(\x.f (x x)) (\x.f (x x))`, which is built on first
    /// use.
    fn fixed_point(&mut self, place: u32) -> Result<u32, Diagnostic> {
        if let Some(index) = self.fixed_point {
            return Ok(index);
        }
        let arena = &mut self.arena;
        let mut half = || {
            // The de Bruijn indices of `f`, `x` and `x` in `\x. f (x x)`.
            let [outer, inner, argument] = [1, 0, 0].map(|v| arena.add(TermNode::Var(v), place));
            let again = arena.apply(inner?, argument?)?;
            let body = arena.apply(outer?, again)?;
            arena.add(TermNode::Lambda(body), place)
        };
        let (left, right) = (half()?, half()?);
        let body = arena.apply(left, right)?;
        let combinator = arena.add(TermNode::Lambda(body), place)?;
        Ok(*self.fixed_point.insert(arena.define(combinator)))
    }
}

fn hidden_by_recursion(name: Token) -> Diagnostic {
    let message = format!(
        "the definition of {} is recursive, and hides an outer one",
        quoted(name.text)
    );
    Diagnostic::warning(message)
        .at(
            name.place(),
            "in its own right side, this name means itself",
        )
        .note("to use the outer one, give this definition another name")
}
