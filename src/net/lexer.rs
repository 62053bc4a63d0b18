//! Text as a stream of tokens.

use std::collections::VecDeque;

use pest::Parser;

use super::span::{Checked, Span};
use crate::base::diagnostic::{Diagnostic, quoted};

#[derive(pest_derive::Parser)]
#[grammar = "inet.pest"]
struct NetGrammar;

pub type NetTokenKind = Rule;

#[derive(Clone, Copy)]
pub struct NetToken<'a> {
    pub kind: NetTokenKind,
    pub text: &'a str,
    pub start: u32,
}

impl NetToken<'_> {
    pub fn span(self) -> Span {
        self.start..self.start + self.text.len() as u32
    }

    /// The error for this token where something else is `wanted`.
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

    pub fn error(self, message: impl Into<String>, label: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span(), label)
    }
}

pub struct NetLexer<'a> {
    /// The grammar's rule for a batch of the language's tokens.
    language: NetTokenKind,
    /// The text after the batch, and its position.
    rest: &'a str,
    position: u32,
    batch: VecDeque<NetToken<'a>>,
    /// Where the last token that was taken ends.
    end: u32,
}

impl<'a> NetLexer<'a> {
    pub fn new(language: NetTokenKind, text: &'a str, base: u32) -> Self {
        Self {
            language,
            rest: text,
            position: base,
            batch: VecDeque::new(),
            end: base,
        }
    }

    pub fn peek(&mut self) -> NetToken<'a> {
        self.peek_after(0)
    }

    /// The token that follows so many others.
    pub fn peek_after(&mut self, others: usize) -> NetToken<'a> {
        while self.batch.len() <= others {
            let pairs = NetGrammar::parse(self.language, self.rest).expect("any text is tokens");
            let mut length = 0;
            for pair in pairs {
                length = pair.as_span().end();
                self.batch.push_back(NetToken {
                    kind: pair.as_rule(),
                    text: pair.as_str(),
                    start: self.position + pair.as_span().start() as u32,
                });
            }
            self.rest = &self.rest[length..];
            self.position += length as u32;
        }
        self.batch[others]
    }

    pub fn take(&mut self) -> NetToken<'a> {
        let token = self.peek();
        self.batch.pop_front();
        self.end = token.span().end;
        token
    }

    /// Takes the next token if it has this text.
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

    pub fn expect_kind(&mut self, kind: NetTokenKind, wanted: &str) -> Checked<NetToken<'a>> {
        let token = self.take();
        match token.kind == kind {
            true => Ok(token),
            false => Err(token.unexpected(wanted)),
        }
    }

    /// After an item of a list, whether another follows rather than the `closer`.
    pub fn has_more(&mut self, closer: &str) -> Checked<bool> {
        match self.take() {
            NetToken { text: ",", .. } => Ok(true),
            token if token.text == closer => Ok(false),
            token => Err(token.unexpected(&format!("`,` or `{closer}`"))),
        }
    }

    /// The span from a token to the last that was taken.
    pub fn since(&self, first: NetToken) -> Span {
        first.start..self.end
    }
}
