//! The tokens of grammar.pest, as a stream with lookahead.

use std::collections::VecDeque;
use std::ops::Range;

pub use super::scanner::Rule;
use super::scanner::{Scanner, first_match};
use super::{Layout, Syntax};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::source::File;

/// How many tokens are read ahead at a time.
const BATCH: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub rule: Rule,
    pub text: &'a str,
    pub start: u32,
    /// Whether an earlier line holds the token before this one.
    pub starts_line: bool,
    /// Whether this is the first character of its line.
    pub at_margin: bool,
}

impl Token<'_> {
    pub fn place(&self) -> Range<u32> {
        self.start..self.start + self.text.len() as u32
    }

    /// The error for a token that cannot stand where it does.
    pub fn unexpected(&self, label: &str) -> Diagnostic {
        let first = self.text.chars().next().unwrap_or_default();
        if first == char::REPLACEMENT_CHARACTER {
            Diagnostic::error("the source is not valid UTF-8 or UTF-16")
                .at(self.place(), "these bytes are no character")
                .note("save the file as UTF-8: only comments may be in another encoding")
        } else if first.is_control() {
            Diagnostic::error(format!(
                "unexpected control character U+{:04X}",
                first as u32
            ))
            .at(self.place(), "this is not text")
            .note("for packed binary lambda calculus, pass `--syntax blc8`")
        } else {
            Diagnostic::error(format!("unexpected {}", quoted(self.text))).at(self.place(), label)
        }
    }
}

/// The name that `text` starts with, in a language that has names.
pub fn leading_name(text: &str, syntax: Syntax) -> Option<&str> {
    let rule = match syntax {
        Syntax::Mlc => Rule::mlc_name,
        Syntax::Lambda => Rule::textbook_name,
        _ => return None,
    };
    first_match(rule, text).map(|(_, length)| &text[..length])
}

/// The tokens of one file, a program at a time.
pub struct Lexer<'a> {
    text: &'a str,
    base: u32,
    scanner: Scanner,
    layout: Layout,
    /// How much of the text has become tokens.
    lexed: usize,
    /// Whether a line has ended since the last of those tokens.
    line_ended: bool,
    ahead: VecDeque<Token<'a>>,
    /// The end of the last token taken.
    pub end: u32,
}

impl<'a> Lexer<'a> {
    /// `token` is the rule that matches any token of the language.
    pub fn new(file: &'a File, token: Rule, layout: Layout) -> Self {
        Self {
            text: &file.text,
            base: file.base,
            scanner: Scanner::new(token),
            layout,
            lexed: 0,
            line_ended: false,
            ahead: VecDeque::new(),
            end: file.base,
        }
    }

    /// Moves past the end of a line's program, and says whether another follows.
    pub fn next_program(&mut self) -> bool {
        self.fill(0);
        let first = self.ahead.front_mut();
        first.map(|token| token.starts_line = false).is_some()
    }

    /// The token `distance` after the next, if those between have been seen to be in the program.
    #[inline]
    pub fn peek(&mut self, distance: usize) -> Option<Token<'a>> {
        self.fill(distance);
        let token = self.ahead.get(distance).copied();
        token.filter(|token| self.layout == Layout::Whole || !token.starts_line)
    }

    #[inline]
    pub fn next_is(&mut self, rule: Rule) -> bool {
        self.peek(0).is_some_and(|token| token.rule == rule)
    }

    /// Whether the next tokens are a `name` and `=`.
    #[inline]
    pub fn at_definition(&mut self, name: Rule) -> bool {
        self.next_is(name) && self.peek(1).is_some_and(|next| next.rule == Rule::equals)
    }

    #[inline]
    pub fn take(&mut self) -> Option<Token<'a>> {
        let token = self.peek(0)?;
        self.ahead.pop_front();
        self.end = token.place().end;
        Some(token)
    }

    #[inline]
    pub fn take_if(&mut self, rule: Rule) -> Option<Token<'a>> {
        self.next_is(rule).then(|| self.take())?
    }

    /// The next token's place, or the end of the program.
    pub fn here(&mut self) -> Range<u32> {
        self.peek(0)
            .map_or(self.end..self.end, |token| token.place())
    }

    /// Whether a line ends between `token` and the last token taken.
    pub fn crossed_line_since(&self, token: Token) -> bool {
        let offset = |position: u32| (position - self.base) as usize;
        let end = token.place().end;
        end < self.end && self.text[offset(end)..offset(self.end)].contains('\n')
    }

    #[inline]
    fn fill(&mut self, distance: usize) {
        if self.ahead.len() <= distance {
            self.read(distance + BATCH);
        }
    }

    /// Reads until `count` tokens lie ahead, or the text ends.
    #[inline(never)]
    fn read(&mut self, count: usize) {
        while self.ahead.len() < count
            && let Some((rule, end)) = self.scanner.token(self.text, self.lexed)
        {
            let start = std::mem::replace(&mut self.lexed, end);
            let bytes = self.text.as_bytes();
            if matches!(
                rule,
                Rule::blank | Rule::mlc_comment | Rule::textbook_comment
            ) {
                self.line_ended |= bytes[start..end].contains(&b'\n');
                continue;
            }
            self.ahead.push_back(Token {
                rule,
                text: &self.text[start..end],
                start: self.base + start as u32,
                starts_line: std::mem::take(&mut self.line_ended),
                at_margin: bytes[..start].ends_with(b"\n"),
            });
        }
    }
}
