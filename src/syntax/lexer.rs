//! The tokens of grammar.pest, as a stream with lookahead.

use std::collections::VecDeque;
use std::ops::Range;

use super::scanner::Scanner;
pub use super::scanner::{Rule, first_match};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::source::File;

/// How many tokens are read ahead at a time.
const BATCH: usize = 256;
/// The longest comment between `(*` and `*)`, in bytes, where `*` is a name.
const COMMENT: usize = 500;
/// The columns from one tab stop to the next.
const TAB: u16 = 8;

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub rule: Rule,
    pub text: &'a str,
    pub start: u32,
    /// Whether an earlier line holds the token before this one.
    pub starts_line: bool,
    /// The columns of white space that its line starts with.
    pub indent: u16,
}

impl Token<'_> {
    pub fn end(&self) -> u32 {
        self.start + self.text.len() as u32
    }

    pub fn place(&self) -> Range<u32> {
        self.start..self.end()
    }

    pub fn is_number(&self) -> bool {
        self.text.bytes().all(|byte| byte.is_ascii_digit())
    }

    /// The error for a token that cannot stand where it does.
    pub fn unexpected(&self, label: &str) -> Diagnostic {
        let first = self.text.chars().next().unwrap_or_default();
        if self.rule.is_unclosed() {
            Diagnostic::error("unclosed comment").at(self.start..self.start + 1, "this never ends")
        } else if first == char::REPLACEMENT_CHARACTER {
            Diagnostic::error("the source is not valid UTF-8 or UTF-16")
                .at(self.place(), "these bytes are no character")
                .note("save the file as UTF-8: only comments may be in another encoding")
        } else if first.is_control() {
            let message = format!("unexpected control character U+{:04X}", first as u32);
            let error = Diagnostic::error(message).at(self.place(), "this is not text");
            match first {
                '\u{1b}' => error.note("a terminal's colour codes start so: remove them"),
                _ => error,
            }
        } else {
            Diagnostic::error(format!("unexpected {}", quoted(self.text))).at(self.place(), label)
        }
    }
}

/// The tokens of one file.
pub struct Lexer<'a> {
    file: &'a File,
    /// The file's text, or a respelling of it with everything in the same place.
    text: &'a str,
    scanner: Scanner,
    /// Whether the tokens end with the line.
    pub fenced: bool,
    /// Whether `*` is defined, so that `(*` need not start a comment.
    pub star_is_name: bool,
    /// Whether any token read so far is an arrow.
    pub has_met_arrow: bool,
    /// How much of the text has become tokens.
    lexed: usize,
    /// Whether a line has ended since the last of those tokens, and the indentation of the latest.
    line_ended: bool,
    indent: u16,
    ahead: VecDeque<Token<'a>>,
    /// The end of the last token taken.
    pub end: u32,
    /// How many of the tokens taken have started a line.
    pub lines: usize,
}

impl<'a> Lexer<'a> {
    /// `token` is the rule that matches any token of the language.
    pub fn new(file: &'a File, text: &'a str, token: Rule) -> Self {
        Self {
            file,
            text,
            scanner: Scanner::new(token),
            fenced: false,
            star_is_name: false,
            has_met_arrow: false,
            lexed: 0,
            line_ended: false,
            indent: indentation(&file.text, 0),
            ahead: VecDeque::new(),
            end: file.base,
            lines: 0,
        }
    }

    /// Moves past the end of a line, and gives the next token without taking it.
    pub fn next_line(&mut self) -> Option<Token<'a>> {
        self.fill(0);
        let first = self.ahead.front_mut()?;
        first.starts_line = false;
        Some(*first)
    }

    /// The token `distance` after the next, if those between have been seen.
    #[inline]
    pub fn peek(&mut self, distance: usize) -> Option<Token<'a>> {
        self.fill(distance);
        let token = self.ahead.get(distance).copied();
        token.filter(|token| !(self.fenced && token.starts_line))
    }

    #[inline]
    pub fn is_at(&mut self, distance: usize, rule: Rule) -> bool {
        self.peek(distance).is_some_and(|token| token.rule == rule)
    }

    #[inline]
    pub fn take(&mut self) -> Option<Token<'a>> {
        self.peek(0).inspect(|&token| self.pass(token))
    }

    /// Takes the token that `peek(0)` has given.
    #[inline]
    pub fn pass(&mut self, token: Token) {
        self.ahead.pop_front();
        self.end = token.end();
        self.lines += usize::from(token.starts_line);
    }

    #[inline]
    pub fn take_if(&mut self, rule: Rule) -> Option<Token<'a>> {
        self.is_at(0, rule).then(|| self.take())?
    }

    pub fn take_word(&mut self, word: &str) -> Option<Token<'a>> {
        (self.peek(0)?.text == word).then(|| self.take())?
    }

    /// The next token's place, or the end of the tokens.
    pub fn here(&mut self) -> Range<u32> {
        self.peek(0)
            .map_or(self.end..self.end, |token| token.place())
    }

    #[inline]
    fn fill(&mut self, distance: usize) {
        if self.ahead.len() <= distance {
            self.read(distance + BATCH);
        }
    }

    /// The rule and the end of the next token.
    #[inline]
    fn scan(&mut self) -> Option<(Rule, usize)> {
        let bytes = self.text.as_bytes();
        // One space is the commonest token by far.
        self.lexed += usize::from(bytes.get(self.lexed) == Some(&b' '));
        if self.star_is_name && is_product(&bytes[self.lexed..]) {
            return Some((Rule::open, self.lexed + 1));
        }
        match self.scanner.token(self.text, self.lexed)? {
            (Rule::symbol, end) => Some(self.joined(end)),
            (Rule::textbook_name, end) if bytes.get(end).is_some_and(|&it| is_symbol(it)) => {
                Some(self.joined(end))
            }
            token => Some(token),
        }
    }

    /// The name that has reached `end`, with all the symbols and letters that touch it.
    #[cold]
    fn joined(&mut self, mut end: usize) -> (Rule, usize) {
        while let Some((Rule::symbol | Rule::textbook_name, next)) =
            self.scanner.token(self.text, end)
        {
            end = next;
        }
        (Rule::textbook_name, end)
    }

    /// Reads until `count` tokens lie ahead, or the text ends.
    #[inline(never)]
    fn read(&mut self, count: usize) {
        while self.ahead.len() < count
            && let Some((rule, end)) = self.scan()
        {
            let start = std::mem::replace(&mut self.lexed, end);
            if rule.is_gap() {
                let gap = &self.text.as_bytes()[start..end];
                if let Some(last) = gap.iter().rposition(|&byte| byte == b'\n') {
                    self.line_ended = true;
                    self.indent = indentation(&self.file.text, start + last + 1);
                }
                continue;
            }
            self.has_met_arrow |= rule == Rule::arrow;
            self.ahead.push_back(Token {
                rule,
                text: &self.text[start..end],
                start: self.file.base + start as u32,
                starts_line: std::mem::take(&mut self.line_ended),
                indent: self.indent,
            });
        }
    }
}

/// Whether a byte is a `symbol` of the grammar on its own.
#[inline]
pub fn is_symbol(byte: u8) -> bool {
    matches!(
        byte,
        b'?' | b'!' | b'+' | b'*' | b'-' | b'<' | b'>' | b'/' | b'|' | b'&' | b'~'
    )
}

/// Whether the text starts with a `(*` whose own `)` does not end a comment.
fn is_product(text: &[u8]) -> bool {
    let mut depth = 0;
    let closes = |byte: &u8| {
        depth += i32::from(*byte == b'(') - i32::from(*byte == b')');
        depth == 0
    };
    text.starts_with(b"(*")
        && (text.iter().take(COMMENT).position(closes))
            .is_none_or(|end| end == 2 || text[end - 1] != b'*')
}

fn indentation(text: &str, line: usize) -> u16 {
    let characters = text.get(line..).unwrap_or_default().chars();
    let blanks = characters.take_while(|&c| c != '\n' && c.is_whitespace());
    blanks.fold(0, |column: u16, c| match c {
        '\t' => (column - column % TAB).saturating_add(TAB),
        _ => column.saturating_add(1),
    })
}
