//! The definitions of `let`. A closed one becomes a macro, and any other a redex.

use super::{Binder, Meaning, Open, Parser};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::Node;
use crate::syntax::lexer::{Rule, Token};

/// A definition whose right side is being read.
pub struct Definition<'a> {
    name: Token<'a>,
    /// The binder of its name within itself.
    own: Binder,
    /// Whether an outer binder or definition has the same name.
    hides: bool,
    /// The outermost binder that it uses, or `own`.
    pub outermost: Binder,
}

impl Parser<'_, '_> {
    /// Refuses a `name =` in the middle of a definition.
    pub(super) fn check_semicolon(&mut self) -> Result<(), Diagnostic> {
        match self.definitions.last() {
            Some(open) if self.lexer.at_definition(Rule::textbook_name) => {
                let name = quoted(open.name.text);
                let error =
                    Diagnostic::error(format!("missing `;` after the definition of {name}"));
                Err(error.at(self.lexer.end..self.lexer.end, "expected `;`"))
            }
            _ => Ok(()),
        }
    }

    /// Reads `name =`.
    pub(super) fn start_definition(&mut self) -> Result<(), Diagnostic> {
        let name = self.name("a definition")?;
        if self.lexer.take_if(Rule::equals).is_none() {
            let message = format!("missing `=` after {}", quoted(name.text));
            return Err(Diagnostic::error(message)
                .at(self.lexer.here(), "expected `=`")
                .note("definitions are written `let a = t; b = u in term`"));
        }
        let hides = self.scope.get(name.text).is_some();
        let own = self.bind(name.text);
        let outermost = own;
        self.definitions.push(Definition {
            name,
            own,
            hides,
            outermost,
        });
        self.nest.open(Open::Definition, name.place())
    }

    /// Ends a right side at the `;` or `in` that is `token`.
    pub(super) fn end_definition(&mut self, token: Token) -> Result<(), Diagnostic> {
        let Some(Definition {
            name,
            own,
            hides,
            outermost,
        }) = self.definitions.pop()
        else {
            return Err(token.unexpected("no `let` is open here"));
        };
        self.close_bindings(&token.place())?;
        let mut value = match self.nest.close_if(|kind| matches!(kind, Open::Definition)) {
            Some((_, Some(value))) => value,
            Some((_, None)) => return Err(token.unexpected("expected the term to define")),
            None => return Err(self.unfinished(token.place())),
        };
        self.scope.unbind();
        if self.binders[own as usize].used {
            if hides {
                self.tree.warn(hidden_by_recursion(name));
            }
            let function = self.abstraction(own, value, name.start)?;
            let combinator = Node::Macro(self.fixed_point(name.start)?);
            let combinator = self.tree.add(combinator, name.start)?;
            value = self.tree.apply(combinator, function)?;
        }
        if let Some(outer) = self.definitions.last_mut() {
            outer.outermost = outer.outermost.min(outermost);
        }
        self.mentions.define(self.tree, name.text, name.place());
        let after = if outermost == own {
            let index = self.tree.define(value);
            self.scope.bind(name.text, Meaning::Macro(index));
            Open::AfterMacro
        } else {
            Open::AfterDefinition(self.bind(name.text), value)
        };
        self.nest.open(after, name.place())
    }

    /// The macro of `\f.(\x.f (x x)) (\x.f (x x))`.
    fn fixed_point(&mut self, place: u32) -> Result<u32, Diagnostic> {
        if let Some(index) = self.fixed_point {
            return Ok(index);
        }
        let f = self.new_binder();
        let mut half = || {
            let x = self.new_binder();
            let [outer, inner, argument] = [f, x, x].map(|v| self.tree.add(Node::Var(v), place));
            let again = self.tree.apply(inner?, argument?)?;
            let body = self.tree.apply(outer?, again)?;
            self.abstraction(x, body, place)
        };
        let (left, right) = (half()?, half()?);
        let body = self.tree.apply(left, right)?;
        let combinator = self.abstraction(f, body, place)?;
        Ok(*self.fixed_point.insert(self.tree.define(combinator)))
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
