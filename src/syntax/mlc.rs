//! The parser of MLC.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::lexer::{Lexer, Rule, Token};
use super::nest::{Nest, no_body, unclosed_group};
use super::scope::{Mentions, Scope};
use super::tree::no_term;
use super::{Layout, Text, Tree, numeral};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::{Id, Node};

/// Reads the files of macros, in order, and then the programs of the source.
pub fn parse(tree: &mut Tree, source: &Text) -> Result<(), Diagnostic> {
    let mut parser = Parser {
        tree,
        lexer: Lexer::new(source.file, Rule::mlc, source.layout),
        scope: Scope::new(),
        mentions: Mentions::default(),
        numerals: source.numerals.then(FxHashMap::default),
        depth: 0,
        likely_end: None,
    };
    for file in source.macros {
        let lexer = Lexer::new(file, Rule::mlc, Layout::Whole);
        let of_source = std::mem::replace(&mut parser.lexer, lexer);
        parser.macro_file()?;
        parser.lexer = of_source;
    }
    if !parser.lexer.next_program() {
        return Err(no_term(source.file.base));
    }
    while parser.lexer.next_program() {
        parser.program()?;
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Meaning {
    /// The variable of the binder that has this many others around it.
    Bound(u32),
    Macro(u32),
}

#[derive(PartialEq)]
enum Open {
    Group,
    Binder,
}

struct Parser<'a, 't> {
    tree: &'t mut Tree,
    lexer: Lexer<'a>,
    scope: Scope<'a, Meaning>,
    mentions: Mentions<'a>,
    /// The macros of the numbers seen so far, if numbers are numerals.
    numerals: Option<FxHashMap<&'a str, u32>>,
    /// The number of binders in scope.
    depth: u32,
    /// Where the last term was whole and the next line started at the margin: where a `;` may be
    /// missing.
    likely_end: Option<u32>,
}

impl<'a> Parser<'a, '_> {
    fn macro_file(&mut self) -> Result<(), Diagnostic> {
        self.definitions()?;
        if self.lexer.peek(0).is_some() {
            let place = self.lexer.here();
            self.term()?;
            return Err(Diagnostic::error("a file of macros holds a term")
                .at(place, "expected `Name = term;`"));
        }
        Ok(())
    }

    fn program(&mut self) -> Result<(), Diagnostic> {
        let shared = self.mentions.defined.len();
        self.definitions()?;
        if self.lexer.peek(0).is_none() {
            let error = Diagnostic::error("the program has macros but no term");
            let mut error = error.at(self.lexer.here(), "expected the term to normalise");
            if let Some(end) = self.likely_end {
                error = error.at(end..end, "is a `;` missing here?");
            }
            return Err(error.note("a program is any number of `Name = term;` and then one term"));
        }
        let root = self.term()?;
        self.tree.terms.roots.push(root);
        let end = self.lexer.take_if(Rule::semicolon);
        if let Some(extra) = self.lexer.take() {
            let error = Diagnostic::error("the program goes on after its term");
            let end = end.map_or(extra.start..extra.start, |end| end.place());
            return Err(error
                .at(extra.place(), "expected nothing more")
                .at(end, "the term ends here")
                .note("macros come before the term; for a term on each line, pass `--lines`"));
        }
        self.mentions.check_spelling(self.tree);
        for _ in self.mentions.defined.drain(shared..) {
            self.scope.unbind();
        }
        Ok(())
    }

    fn definitions(&mut self) -> Result<(), Diagnostic> {
        while self.lexer.at_definition(Rule::mlc_name)
            && let (Some(name), Some(_)) = (self.lexer.take(), self.lexer.take())
        {
            let body = self.term()?;
            if self.lexer.take_if(Rule::semicolon).is_none() {
                let at_end = self.lexer.peek(0).is_none();
                let end = self.likely_end.filter(|_| at_end).unwrap_or(self.lexer.end);
                let message = format!("missing `;` after the macro {}", quoted(name.text));
                return Err(Diagnostic::error(message).at(end..end, "expected `;`"));
            }
            self.mentions.define(self.tree, name.text, name.place());
            let index = self.tree.define(body);
            self.scope.bind(name.text, Meaning::Macro(index));
        }
        Ok(())
    }

    /// Reads up to a `;`, the next definition or the end of the program.
    fn term(&mut self) -> Result<Id, Diagnostic> {
        let mut nest = Nest::new();
        let mut groups = 0;
        self.likely_end = None;
        while !self.lexer.next_is(Rule::semicolon) && !self.lexer.at_definition(Rule::mlc_name) {
            let end = self.lexer.end;
            let Some(token) = self.lexer.take() else {
                break;
            };
            if token.at_margin && groups == 0 && nest.spine.is_some() {
                self.likely_end.get_or_insert(end);
            }
            match token.rule {
                Rule::mlc_name if self.at_binder() => self.binders(&mut nest, token)?,
                Rule::mlc_name => {
                    let node = self.variable(token)?;
                    let variable = self.tree.add(node, token.start)?;
                    nest.append(self.tree, variable)?;
                }
                Rule::open => {
                    nest.open(Open::Group, token.place())?;
                    groups += 1;
                }
                Rule::close => {
                    self.close_binders(&mut nest, token.place())?;
                    nest.close_group(self.tree, token.place(), |_| true)?;
                    groups -= 1;
                }
                _ => return Err(misplaced(token)),
            }
        }
        let end = match self.lexer.next_is(Rule::semicolon) {
            true => self.lexer.here(),
            false => self.lexer.end..self.lexer.end,
        };
        self.close_binders(&mut nest, end.clone())?;
        if let Some(group) = nest.innermost() {
            return Err(unclosed_group(group.place.clone(), end));
        }
        nest.spine
            .ok_or_else(|| Diagnostic::error("a term is missing").at(end, "expected a term"))
    }

    fn at_binder(&mut self) -> bool {
        self.lexer.next_is(Rule::comma) || self.lexer.next_is(Rule::colon)
    }

    /// Reads the rest of `x, y:`.
    fn binders(&mut self, nest: &mut Nest<Open>, mut name: Token<'a>) -> Result<(), Diagnostic> {
        if nest.spine.is_some() {
            let error = Diagnostic::error("an abstraction as an argument needs parentheses")
                .at(name.place(), "this binder follows a term");
            return Err(match self.likely_end {
                Some(end) => error.at(end..end, "is a `;` missing here?"),
                None => error.note("write `f (x: body)`, or `x, y: body` for two binders"),
            });
        }
        loop {
            nest.open(Open::Binder, name.place())?;
            self.scope.bind(name.text, Meaning::Bound(self.depth));
            self.depth += 1;
            if self.lexer.take_if(Rule::colon).is_some() {
                return Ok(());
            }
            let comma = self.lexer.take_if(Rule::comma);
            let Some(next) = comma.and_then(|_| self.lexer.take_if(Rule::mlc_name)) else {
                let expected = comma.map_or("expected `,` or `:`", |_| "expected a name");
                return Err(Diagnostic::error("a list of binders is unfinished")
                    .at(self.lexer.here(), expected)
                    .note("an abstraction is written `x, y: body`"));
            };
            name = next;
        }
    }

    /// Ends the abstractions that reach as far as `end`.
    fn close_binders(&mut self, nest: &mut Nest<Open>, end: Range<u32>) -> Result<(), Diagnostic> {
        while let Some((binder, body)) = nest.close_if(|kind| *kind == Open::Binder) {
            let body = body.ok_or_else(|| no_body(binder.place.clone(), end.clone()))?;
            let abstraction = self.tree.add(Node::Lambda(body), binder.place.start)?;
            nest.append(self.tree, abstraction)?;
            self.scope.unbind();
            self.depth -= 1;
        }
        Ok(())
    }

    fn variable(&mut self, token: Token<'a>) -> Result<Node, Diagnostic> {
        let name = token.text;
        match (self.scope.get(name), &mut self.numerals) {
            (Some(Meaning::Bound(level)), _) => Ok(Node::Var(self.depth - 1 - level)),
            (Some(Meaning::Macro(index)), _) => Ok(Node::Macro(index)),
            (None, Some(numerals)) if name.bytes().all(|byte| byte.is_ascii_digit()) => {
                if !numerals.contains_key(name) {
                    numerals.insert(name, numeral::define(self.tree, token)?);
                }
                Ok(Node::Macro(numerals[name]))
            }
            (None, _) => {
                if self.is_textbook_binder(name) {
                    return Err(textbook_notation(token.place()));
                }
                if self.mentions.add_free(name, token.place()) {
                    self.check_half_textbook(token);
                }
                Ok(self.tree.free(name))
            }
        }
    }

    /// Whether the free `name` and the next few tokens are like `\x.`, `λx y ->` or `\x f x`.
    fn is_textbook_binder(&mut self, name: &str) -> bool {
        const LOOKAHEAD: usize = 32;
        let Some((before, after)) = name.split_once(LAMBDAS) else {
            return false;
        };
        let ends_binders = |text: &str| text.contains(['.', '→']) || text.contains("->");
        let ahead = (0..LOOKAHEAD).map_while(|distance| self.lexer.peek(distance));
        let ahead: Vec<_> = ahead
            .take_while(|token| token.rule != Rule::semicolon)
            .collect();
        let mut run = ahead
            .iter()
            .take_while(|token| token.rule == Rule::mlc_name);
        let is_used = |binder| ahead.iter().any(|token| token.text == binder);
        ends_binders(after)
            || before.is_empty()
                && (run.any(|token| ends_binders(token.text)) || after.split(LAMBDAS).any(is_used))
    }

    /// Warns of `\x: x`, which binds the name `\x`, at the free variable `x`.
    fn check_half_textbook(&mut self, token: Token) {
        let is_bound = |name: &String| matches!(self.scope.get(name), Some(Meaning::Bound(_)));
        let spellings = LAMBDAS.map(|lambda| format!("{lambda}{}", token.text));
        if let Some(binder) = spellings.into_iter().find(is_bound) {
            let message = format!("{} is a free variable", quoted(token.text));
            let label = format!("the binder's name is {}", quoted(&binder));
            let warning = Diagnostic::warning(message).at(token.place(), label);
            self.tree
                .warn(warning.note("MLC writes an abstraction as `x: body`"));
        }
    }
}

const LAMBDAS: [char; 2] = ['\\', 'λ'];

pub fn textbook_notation(place: Range<u32>) -> Diagnostic {
    Diagnostic::error("textbook notation in an MLC source")
        .at(
            place,
            "in MLC this would be a free variable, not an abstraction",
        )
        .note("MLC writes `\\x y. body` as `x, y: body`")
        .note("if the whole source is in textbook notation, pass `--syntax lambda`")
}

/// The error for a token that starts no term.
fn misplaced(token: Token) -> Diagnostic {
    match token.rule {
        Rule::open_comment => Diagnostic::error("unclosed comment")
            .at(token.start..token.start + 1, "this `{` has no `}`"),
        Rule::comma | Rule::colon => token.unexpected("only a binder's name may stand before this"),
        Rule::equals => token.unexpected("a macro is written `Name = term;`"),
        _ => token.unexpected("no comment is open here; comments do not nest"),
    }
}
