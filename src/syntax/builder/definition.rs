//! Definitions. A closed one becomes a macro, and any other a redex.
//!
//! Only at its end does a definition show whether it needs a binder for its own name. So its
//! variables are numbered as if it did, and the few that reach past such a binder in vain are
//! renumbered when the statement is whole.

use std::ops::Range;

use super::{Builder, Meaning, Open, no_term_at};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::{TermId, TermNode};
use crate::syntax::lexer::Token;

/// What the name of a definition means within it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sight {
    /// What it meant before.
    Outer,
    /// The definition, with a warning if it had a meaning before.
    Itself,
    /// The same, in a notation whose writers reuse the names of recursive functions.
    Habitual,
}

/// How many definitions with parameters are kept for the lints, whose time is quadratic in them.
const MAX_CLAUSES: usize = 1000;
/// The most parameters of such a definition, for the same reason.
const MAX_PARAMETERS: usize = 64;

/// A definition with parameters, as the lints see it.
#[derive(Clone)]
pub struct Clause<'a> {
    pub name: Token<'a>,
    pub parameters: Vec<Parameter<'a>>,
    /// Whether its name was a macro before.
    pub redefines: bool,
    /// Whether what follows the `=` is an abstraction.
    pub is_abstraction: bool,
    /// Its macro, if it is closed and does not recur.
    pub index: Option<u32>,
}

#[derive(Clone)]
pub struct Parameter<'a> {
    pub name: Token<'a>,
    /// Whether it hides a macro.
    pub is_defined: bool,
    pub is_used: bool,
    /// The number of binders around it.
    level: u32,
}

/// A definition whose right side is being read.
#[derive(Clone)]
pub struct Definition<'a> {
    name: Token<'a>,
    /// The number of binders around it.
    level: u32,
    /// The level of the outermost binder that it uses, or its own.
    pub outermost: u32,
    /// A bit for each of the outermost 64 levels, set if it uses that level's binder.
    pub used_levels: u64,
    parameters: Vec<Parameter<'a>>,
    sight: Sight,
    /// Whether it has used its own name, and whether outside any abstraction.
    recurs: bool,
    recurs_at_once: bool,
    /// What its name meant before it.
    hides: Option<Meaning>,
}

impl Definition<'_> {
    /// Notes a use of its own name under `depth` binders, and gives the level of that name's.
    pub fn recur(&mut self, depth: u32) -> u32 {
        self.recurs = true;
        self.recurs_at_once |= depth == self.level + 1;
        self.level
    }

    /// Whether its writer may have meant the outer name.
    fn is_doubtful(&self) -> bool {
        match self.hides {
            Some(Meaning::Bound(_)) => true,
            Some(_) => self.sight == Sight::Itself || self.recurs_at_once,
            None => false,
        }
    }
}

impl<'a> Builder<'a> {
    pub fn open_definitions(&self) -> usize {
        self.definitions.len()
    }

    /// The name of the outermost open definition, if it has parameters.
    pub fn open_clause(&self) -> Option<Token<'a>> {
        let outermost = self.definitions.first()?;
        (!outermost.parameters.is_empty()).then_some(outermost.name)
    }

    pub fn start_definition(&mut self, name: Token<'a>, sight: Sight) -> Result<(), Diagnostic> {
        self.nest.open(Open::Definition, name.place())?;
        let own = Meaning::Own(self.definitions.len() as u32);
        self.definitions.push(Definition {
            name,
            level: self.depth,
            outermost: self.depth,
            used_levels: 0,
            parameters: Vec::new(),
            sight,
            recurs: false,
            recurs_at_once: false,
            hides: self.meaning(name.text),
        });
        if sight != Sight::Outer {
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

    /// Whether anything read so far uses a definition. One that is no macro counts as used.
    pub fn is_used(&self, clause: &Clause) -> bool {
        let nodes = &self.tree.terms.nodes;
        (clause.index).is_none_or(|index| nodes.iter().any(|&node| node == TermNode::Macro(index)))
    }

    /// Keeps a definition that is about to become the next macro if `is_closed`, and whose right side is `value`.
    fn keep_clause(&mut self, definition: &mut Definition<'a>, value: TermId, is_closed: bool) {
        let mut parameters = std::mem::take(&mut definition.parameters);
        if !(1..=MAX_PARAMETERS).contains(&parameters.len()) || self.clauses.len() == MAX_CLAUSES {
            return;
        }
        for parameter in &mut parameters {
            let shifted = definition.used_levels.checked_shr(parameter.level);
            parameter.is_used = shifted.is_none_or(|levels| levels & 1 == 1);
        }
        let terms = &self.tree.terms;
        let after_parameters = terms.walk(value).nth(parameters.len());
        self.clauses.push(Clause {
            name: definition.name,
            parameters,
            redefines: matches!(definition.hides, Some(Meaning::Macro(_))),
            is_abstraction: matches!(after_parameters, Some(TermNode::Lambda(_))),
            index: (is_closed && !definition.recurs).then_some(terms.macros.len() as u32),
        });
    }

    /// Ends a definition that is a statement of its own, and holds for the rest of the program.
    pub fn end_macro(&mut self, end: Range<u32>) -> Result<(), Diagnostic> {
        let (name, value, _) = self.right_side(end)?;
        if self.nest.innermost().is_some() {
            return Err(Diagnostic::error("a `let` has no `in`").at(name.place(), "after this"));
        }
        self.end_statement(value);
        let index = self.tree.define(value);
        self.first_macro += 1;
        self.scope.bind(name.text, Meaning::Macro(index));
        Ok(())
    }

    /// Ends a definition that holds for as far as an abstraction would reach, and gives its name.
    pub fn end_let(&mut self, end: Range<u32>) -> Result<&'a str, Diagnostic> {
        let (name, value, is_closed) = self.right_side(end)?;
        let (meaning, after) = match is_closed {
            true => (Meaning::Macro(self.tree.define(value)), Open::AfterMacro),
            false => (Meaning::Bound(self.depth), Open::AfterDefinition(value)),
        };
        self.depth += u32::from(!is_closed);
        self.scope.bind(name.text, meaning);
        self.nest.open(after, name.place())?;
        Ok(name.text)
    }

    /// Takes the `name` that was bound last out of scope, until it is [shown](Self::show).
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
        let mut value = match self.nest.close_if(|kind| matches!(kind, Open::Definition)) {
            Some((_, Some(value))) => value,
            Some((_, None)) => return Err(no_term_at(end)),
            None => return Err(self.unfinished(end)),
        };
        let mut definition = self.definitions.pop().expect("one for each such frame");
        let (name, is_closed) = (definition.name, definition.outermost == definition.level);
        self.keep_clause(&mut definition, value, is_closed);
        let sees_itself = definition.sight != Sight::Outer;
        if sees_itself {
            self.scope.unbind();
            self.depth -= 1;
        }
        if definition.recurs {
            if definition.is_doubtful() {
                self.tree.warn(hidden_by_recursion(name));
            }
            let function = self.tree.add(TermNode::Lambda(value), name.start)?;
            let combinator = TermNode::Macro(self.fixed_point(name.start)?);
            let combinator = self.tree.add(combinator, name.start)?;
            value = self.tree.apply(combinator, function)?;
        } else if sees_itself && !is_closed {
            self.unbound.insert(value);
        }
        if let Some(outer) = self.definitions.last_mut() {
            outer.outermost = outer.outermost.min(definition.outermost);
            outer.used_levels |= definition.used_levels;
        }
        let from = if sees_itself { name.start } else { end.start };
        (self.mentions).define(&mut self.tree, name.text, name.place(), from);
        Ok((name, value, is_closed))
    }

    /// Renumbers the variables of the statement at `root`, and of the macros made within it.
    pub(super) fn end_statement(&mut self, root: TermId) {
        let terms = &mut self.tree.terms;
        let first_macro = std::mem::replace(&mut self.first_macro, terms.macros.len());
        if self.unbound.is_empty() {
            return;
        }
        let bodies = terms.macros[first_macro..].iter().map(|it| it.body);
        let mut pending: Vec<_> = bodies.chain([root]).map(|id| (id, 0)).collect();
        // For each binder that was counted around a node, how many real ones lie around it.
        let mut real = vec![0];
        while let Some((id, counted)) = pending.pop() {
            real.truncate(counted + 1);
            let depth = real[counted];
            if self.unbound.remove(&id) {
                real.push(depth);
            }
            let counted = real.len() - 1;
            match &mut terms.nodes[id] {
                TermNode::Lambda(body) => {
                    real.push(depth + 1);
                    pending.push((*body, counted + 1));
                }
                TermNode::Apply(function, argument) => {
                    pending.extend([(*function, counted), (*argument, counted)]);
                }
                TermNode::Var(index) => *index = depth - 1 - real[counted - 1 - *index as usize],
                TermNode::Free(_) | TermNode::Macro(_) => {}
            }
        }
    }

    /// The macro of `\f.(\x.f (x x)) (\x.f (x x))`.
    fn fixed_point(&mut self, place: u32) -> Result<u32, Diagnostic> {
        if let Some(index) = self.fixed_point {
            return Ok(index);
        }
        let tree = &mut self.tree;
        let mut half = || {
            let [outer, inner, argument] = [1, 0, 0].map(|v| tree.add(TermNode::Var(v), place));
            let again = tree.apply(inner?, argument?)?;
            let body = tree.apply(outer?, again)?;
            tree.add(TermNode::Lambda(body), place)
        };
        let (left, right) = (half()?, half()?);
        let body = tree.apply(left, right)?;
        let combinator = tree.add(TermNode::Lambda(body), place)?;
        Ok(*self.fixed_point.insert(tree.define(combinator)))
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
