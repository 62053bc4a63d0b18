//! The lexer of the rule language and of Inpla's language, with the lookahead that their parsers need.
//!
//! The tokens are defined in `inet.pest`. Pest matches a few hundred at a time, so memory does not grow with
//! the length of the text. Lexing never fails: any stray character is a token, which the parser then refuses.

use std::collections::VecDeque;

use pest::Parser;

use super::span::{Checked, Span};
use crate::base::diagnostic::{Diagnostic, quoted};

#[derive(pest_derive::Parser)]
#[grammar = "inet.pest"]
struct NetGrammar;

/// The rules of `inet.pest`. Most are kinds of token, and `EOI` is the end of the text.
pub type NetTokenKind = Rule;

#[derive(Clone, Copy)]
pub struct NetToken<'a> {
    pub kind: NetTokenKind,
    pub text: &'a str,
    /// The position of the first byte: its offset among all the source files.
    pub start: u32,
}

impl NetToken<'_> {
    pub fn span(self) -> Span {
        self.start..self.start + self.text.len() as u32
    }

    /// The error for finding this token where something else is `wanted`.
    pub fn unexpected(self, wanted: &str) -> Diagnostic {
        let message = match (self.kind, self.text) {
            (NetTokenKind::unclosed, "/*") => {
                return self.error("this comment is never closed", "no `*/`");
            }
            (NetTokenKind::unclosed, _) => {
                return self.error("this string is never closed", "no `\"`");
            }
            (NetTokenKind::EOI, _) => format!("expected {wanted}, but the text ends"),
            _ => format!("expected {wanted}, but found {}", quoted(self.text)),
        };
        self.error(message, format!("expected {wanted}"))
    }

    /// An error with a `label` under this token.
    pub fn error(self, message: impl Into<String>, label: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span(), label)
    }
}

/// A stream of tokens. At the end of the text, it yields `EOI` for ever.
pub struct NetLexer<'a> {
    /// The grammar's rule that matches the next chunk of tokens. It selects the language.
    language: NetTokenKind,
    /// The text that is not lexed yet.
    rest: &'a str,
    /// The position of `rest` in the sources.
    position: u32,
    /// The tokens that are lexed but not yet taken.
    lookahead: VecDeque<NetToken<'a>>,
    /// Where the last token that was taken ends.
    end: u32,
}

impl<'a> NetLexer<'a> {
    /// A lexer for a text that starts at the position `base` of the sources.
    pub fn new(language: NetTokenKind, text: &'a str, base: u32) -> Self {
        Self {
            language,
            rest: text,
            position: base,
            lookahead: VecDeque::new(),
            end: base,
        }
    }

    pub fn peek(&mut self) -> NetToken<'a> {
        self.peek_after(0)
    }

    /// Looks ahead, skipping `others` tokens. `peek_after(0)` is the next token.
    pub fn peek_after(&mut self, others: usize) -> NetToken<'a> {
        while self.lookahead.len() <= others {
            let pairs = NetGrammar::parse(self.language, self.rest).expect("any text is tokens");
            let mut length = 0;
            for pair in pairs {
                length = pair.as_span().end();
                self.lookahead.push_back(NetToken {
                    kind: pair.as_rule(),
                    text: pair.as_str(),
                    start: self.position + pair.as_span().start() as u32,
                });
            }
            self.rest = &self.rest[length..];
            self.position += length as u32;
        }
        self.lookahead[others]
    }

    pub fn take(&mut self) -> NetToken<'a> {
        let token = self.peek();
        self.lookahead.pop_front();
        self.end = token.span().end;
        token
    }

    /// Takes the next token if it has this text, and returns whether it did.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        if found {
            self.take();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Checked<()> {
        match self.eat(text) {
            true => Ok(()),
            false => Err(self.peek().unexpected(&quoted(text))),
        }
    }

    /// Takes a token of a `kind`. An error describes that kind as `wanted`.
    pub fn expect_kind(&mut self, kind: NetTokenKind, wanted: &str) -> Checked<NetToken<'a>> {
        let token = self.take();
        match token.kind == kind {
            true => Ok(token),
            false => Err(token.unexpected(wanted)),
        }
    }

    /// Takes the `,` or the `closer` after an item of a list, and returns whether it was the `,`.
    pub fn has_more(&mut self, closer: &str) -> Checked<bool> {
        match self.take() {
            NetToken { text: ",", .. } => Ok(true),
            token if token.text == closer => Ok(false),
            token => Err(token.unexpected(&format!("`,` or `{closer}`"))),
        }
    }

    /// The span from the token `first` to the last token that was taken.
    pub fn since(&self, first: NetToken) -> Span {
        first.start..self.end
    }
}
