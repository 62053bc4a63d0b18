//! The parser of textbook notation with `let`, and of de Bruijn notation.
//!
//! Only at its end does a definition show whether it needs a binder for its own name, and whether
//! it is closed and can be a macro. So a variable first names its binder, and gets its de Bruijn
//! index when the whole term is known.

mod definition;

use std::ops::Range;

use super::lexer::{Lexer, Rule, Token};
use super::nest::{Nest, no_body, unclosed_group};
use super::scope::{Mentions, Scope};
use super::tree::no_term;
use super::{Layout, Tree};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::source::File;
use crate::base::term::{Id, Node};
use crate::contract::format::is_lambda_name;
use definition::Definition;

/// How a source writes its variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variables {
    Names,
    /// As de Bruijn indices, in which the nearest binder has this number.
    IndicesFrom(u32),
}

pub fn parse(
    tree: &mut Tree,
    source: &File,
    layout: Layout,
    variables: Variables,
) -> Result<(), Diagnostic> {
    let mut parser = Parser {
        tree,
        lexer: Lexer::new(source, Rule::textbook, layout),
        variables,
        scope: Scope::new(),
        mentions: Mentions::default(),
        nest: Nest::new(),
        binders: Vec::new(),
        definitions: Vec::new(),
        depth: 0,
        groups: 0,
        fixed_point: None,
    };
    if !parser.lexer.next_program() {
        return Err(no_term(source.base));
    }
    while parser.lexer.next_program() {
        parser.program()?;
    }
    Ok(())
}

/// A binder's number. Binders are numbered as they open, so outer ones have lower numbers.
type Binder = u32;

#[derive(Clone, Copy)]
enum Meaning {
    Bound(Binder),
    Macro(u32),
}

enum Open {
    Group,
    Abstraction(Binder),
    /// The right side of a definition.
    Definition,
    /// What follows a closed definition.
    AfterMacro,
    /// What follows a definition with this binder and this right side.
    AfterDefinition(Binder, Id),
}

#[derive(Clone, Copy, Default)]
struct Use {
    /// The binder's abstraction, once it is built.
    abstraction: Id,
    used: bool,
}

struct Parser<'a, 't> {
    tree: &'t mut Tree,
    lexer: Lexer<'a>,
    variables: Variables,
    scope: Scope<'a, Meaning>,
    mentions: Mentions<'a>,
    nest: Nest<Open>,
    binders: Vec<Use>,
    definitions: Vec<Definition<'a>>,
    /// The number of open abstractions.
    depth: u32,
    /// The number of open parentheses.
    groups: u32,
    /// The macro of the fixed-point combinator, once it is needed.
    fixed_point: Option<u32>,
}

fn is_name(token: &Token) -> bool {
    token.rule == Rule::textbook_name && !matches!(token.text, "let" | "in")
}

impl<'a> Parser<'a, '_> {
    fn program(&mut self) -> Result<(), Diagnostic> {
        let first_macro = self.tree.terms.macros.len();
        let named = self.variables == Variables::Names;
        // The first tokens of the later lines, while every line so far is a whole term.
        let mut lines = Some(Vec::new());
        let mut end = None;
        while let Some(token) = self.check_semicolon().map(|()| self.lexer.take())? {
            if token.starts_line {
                let whole = self.nest.spine.is_some() && self.groups == 0;
                lines = lines.filter(|_| whole && self.definitions.is_empty());
                if let Some(lines) = &mut lines
                    && token.rule != Rule::semicolon
                {
                    lines.push(token);
                }
            }
            if let Some(end) = end {
                return Err(Diagnostic::error("the program goes on after its term")
                    .at(token.place(), "expected nothing more")
                    .at(end, "the term ends here")
                    .note("for a term on each line, pass `--lines`"));
            }
            match (token.rule, token.text) {
                (Rule::textbook_name, "let") if named => self.start_definition()?,
                (Rule::textbook_name, "in") if named => self.end_definition(token)?,
                (Rule::textbook_name, _) => self.variable(token)?,
                (Rule::lambda, _) if named => self.named_binders()?,
                (Rule::lambda, _) => self.open_abstraction(token)?,
                (Rule::open, _) => {
                    self.nest.open(Open::Group, token.place())?;
                    self.groups += 1;
                }
                (Rule::close, _) => self.close_group(token)?,
                (Rule::semicolon, _) if self.definitions.is_empty() => end = Some(token.place()),
                (Rule::semicolon, _) => {
                    self.end_definition(token)?;
                    match self.lexer.peek(0).is_some_and(|next| next.text == "in") {
                        true => _ = self.lexer.take(),
                        false => self.start_definition()?,
                    }
                }
                _ => return Err(self.misplaced(token)),
            }
            // A list of binders or the head of a definition may have crossed a line.
            if self.lexer.crossed_line_since(token) {
                lines = None;
            }
        }
        let end = end.unwrap_or(self.lexer.here());
        self.close_bindings(&end)?;
        let root = match (self.nest.innermost(), self.nest.spine) {
            (None, Some(root)) => root,
            _ => return Err(self.unfinished(end)),
        };
        self.nest.spine = None;
        self.tree.terms.roots.push(root);
        if named {
            self.index_variables(root, first_macro);
        }
        self.binders.clear();
        self.mentions.check_spelling(self.tree);
        self.mentions.defined.clear();
        self.check_lines(&lines.unwrap_or_default())
    }

    /// Says so if the source could as well be one term on each line.
    fn check_lines(&mut self, later: &[Token]) -> Result<(), Diagnostic> {
        let Some(second) = later.first() else {
            return Ok(());
        };
        let message = "the source is ambiguous: every line is a whole term";
        let advice = "pass `--lines` for a term on each line, or put the one term in parentheses";
        if later.iter().all(|token| token.at_margin) {
            let label = "is this a new term, or an argument of the line before?";
            return Err(Diagnostic::error(message)
                .at(second.place(), label)
                .note(advice));
        }
        let label = "lines are indented, so this continues the line before";
        self.tree.warn(
            Diagnostic::warning(message)
                .at(second.place(), label)
                .note(advice),
        );
        Ok(())
    }

    fn variable(&mut self, token: Token<'a>) -> Result<(), Diagnostic> {
        let node = match (self.variables, self.scope.get(token.text)) {
            (Variables::IndicesFrom(first), _) => Node::Var(de_bruijn(token, first, self.depth)?),
            (_, Some(Meaning::Macro(index))) => Node::Macro(index),
            (_, Some(Meaning::Bound(binder))) => {
                self.binders[binder as usize].used = true;
                if let Some(definition) = self.definitions.last_mut() {
                    definition.outermost = definition.outermost.min(binder);
                }
                Node::Var(binder)
            }
            (_, None) => {
                check_name(token)?;
                self.mentions.add_free(token.text, token.place());
                self.tree.free(token.text)
            }
        };
        let variable = self.tree.add(node, token.start)?;
        self.nest.append(self.tree, variable)
    }

    /// Reads what follows a `\`: all the names up to a dot, or without a dot only the first.
    fn named_binders(&mut self) -> Result<(), Diagnostic> {
        let mut run = 0;
        while self.lexer.peek(run).is_some_and(|token| is_name(&token)) {
            run += 1;
        }
        let dotted = self
            .lexer
            .peek(run)
            .is_some_and(|token| token.rule == Rule::dot);
        for _ in 0..if dotted { run.max(1) } else { 1 } {
            let name = self.name("a binder")?;
            self.open_abstraction(name)?;
        }
        self.lexer.take_if(Rule::dot);
        Ok(())
    }

    fn name(&mut self, of: &str) -> Result<Token<'a>, Diagnostic> {
        let place = self.lexer.here();
        match self.lexer.take() {
            Some(token) if is_name(&token) => check_name(token).map(|()| token),
            Some(token) => Err(token.unexpected(&format!("expected the name of {of}"))),
            None => Err(Diagnostic::error(format!("the name of {of} is missing"))
                .at(place, "expected a name")),
        }
    }

    fn new_binder(&mut self) -> Binder {
        self.binders.push(Use::default());
        self.binders.len() as Binder - 1
    }

    fn bind(&mut self, name: &'a str) -> Binder {
        let binder = self.new_binder();
        self.scope.bind(name, Meaning::Bound(binder));
        binder
    }

    fn open_abstraction(&mut self, name: Token<'a>) -> Result<(), Diagnostic> {
        let binder = self.bind(name.text);
        self.depth += 1;
        self.nest.open(Open::Abstraction(binder), name.place())
    }

    fn abstraction(&mut self, binder: Binder, body: Id, place: u32) -> Result<Id, Diagnostic> {
        let abstraction = self.tree.add(Node::Lambda(body), place)?;
        self.binders[binder as usize].abstraction = abstraction;
        Ok(abstraction)
    }

    /// Ends the abstractions and the `let`s that reach as far as `end`.
    fn close_bindings(&mut self, end: &Range<u32>) -> Result<(), Diagnostic> {
        let reaches = |kind: &Open| !matches!(kind, Open::Group | Open::Definition);
        while let Some((frame, body)) = self.nest.close_if(reaches) {
            let start = frame.place.start;
            let term = match (frame.kind, body) {
                (Open::Abstraction(_), None) => return Err(no_body(frame.place, end.clone())),
                (_, None) => {
                    let error = Diagnostic::error("a `let` has no term after `in`");
                    return Err(error.at(end.clone(), "expected a term"));
                }
                (Open::Abstraction(binder), Some(body)) => {
                    self.depth -= 1;
                    self.abstraction(binder, body, start)?
                }
                (Open::AfterDefinition(binder, value), Some(body)) => {
                    let function = self.abstraction(binder, body, start)?;
                    self.tree.apply(function, value)?
                }
                (_, Some(body)) => body,
            };
            self.scope.unbind();
            self.nest.append(self.tree, term)?;
        }
        Ok(())
    }

    fn close_group(&mut self, token: Token) -> Result<(), Diagnostic> {
        self.close_bindings(&token.place())?;
        if self.groups > 0 && self.in_definition() {
            return Err(self.unfinished(token.place()));
        }
        let is_group = |kind: &Open| matches!(kind, Open::Group);
        self.nest.close_group(self.tree, token.place(), is_group)?;
        self.groups -= 1;
        Ok(())
    }

    fn in_definition(&self) -> bool {
        self.nest
            .innermost()
            .is_some_and(|frame| matches!(frame.kind, Open::Definition))
    }

    /// The error for a term that cannot end at `end`.
    fn unfinished(&self, end: Range<u32>) -> Diagnostic {
        match self.nest.innermost() {
            Some(frame) if self.in_definition() => Diagnostic::error("a `let` has no `in`")
                .at(end, "expected `in` and a term")
                .at(frame.place.clone(), "after this definition"),
            Some(frame) => unclosed_group(frame.place.clone(), end),
            None => Diagnostic::error("a term is missing").at(end, "expected a term"),
        }
    }

    /// Turns the binder of each variable into its de Bruijn index, in the term at `root` and in the
    /// macros from `first_macro` on.
    fn index_variables(&mut self, root: Id, first_macro: usize) {
        let terms = &mut self.tree.terms;
        let bodies = terms.macros[first_macro..].iter().map(|it| it.body);
        let mut pending: Vec<_> = bodies.chain([root]).map(|id| (id, 0)).collect();
        // The abstractions around a node, outermost first. Parents stand after their children, so
        // these are in falling order.
        let mut around: Vec<Id> = Vec::new();
        while let Some((mut id, depth)) = pending.pop() {
            around.truncate(depth);
            loop {
                id = match &mut terms.nodes[id] {
                    Node::Lambda(body) => {
                        around.push(id);
                        *body
                    }
                    Node::Apply(function, argument) => {
                        pending.push((*function, around.len()));
                        *argument
                    }
                    Node::Var(variable) => {
                        let binder = self.binders[*variable as usize].abstraction;
                        let level = around.partition_point(|&outer| outer > binder);
                        *variable = (around.len() - 1 - level) as u32;
                        break;
                    }
                    Node::Free(_) | Node::Macro(_) => break,
                };
            }
        }
    }

    /// The error for a token that starts no term.
    fn misplaced(&self, token: Token) -> Diagnostic {
        match (token.rule, self.variables) {
            (_, Variables::IndicesFrom(_)) => token.unexpected(DE_BRUIJN_TOKENS),
            (Rule::equals, _) => token.unexpected("a definition is written `let a = t in term`"),
            (Rule::dot, _) => token.unexpected("only `\\` and names may stand before this"),
            _ => token
                .unexpected("a name has only letters, digits, `_` and `'`")
                .note("the source is read as `lambda`; if it is MLC, pass `--syntax mlc`"),
        }
    }
}

const DE_BRUIJN_TOKENS: &str = "de Bruijn notation has only `\\`, numbers and parentheses";

fn check_name(token: Token) -> Result<(), Diagnostic> {
    match is_lambda_name(token.text) {
        true => Ok(()),
        false => Err(token.unexpected("a name has only letters, digits, `_` and `'`")),
    }
}

/// The index from 0 of the variable `token`, under `depth` binders of which the nearest is `first`.
fn de_bruijn(token: Token, first: u32, depth: u32) -> Result<u32, Diagnostic> {
    if !token.text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(token.unexpected(DE_BRUIJN_TOKENS));
    }
    match token.text.parse().unwrap_or(u32::MAX).checked_sub(first) {
        Some(index) if index < depth => Ok(index),
        Some(_) => Err(Diagnostic::error(format!(
            "the index {} has no binder",
            quoted(token.text)
        ))
        .at(token.place(), format!("abstractions around this: {depth}"))
        .note("de Bruijn notation has no free variables")),
        None => Err(Diagnostic::error("the index 0 has no binder")
            .at(token.place(), "indices start from 1")
            .note("for indices from 0, pass `--syntax debruijn0`")),
    }
}
