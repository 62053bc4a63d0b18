//! What the readers of statements and of terms share.

use rustc_hash::FxHashMap;

use super::agents::Agents;
use super::tree::Terms;
use crate::base::diagnostic::Diagnostic;
use crate::net::lexer::{NetLexer, NetToken, NetTokenKind};
use crate::net::span::Checked;

const KEYWORDS: [&str; 20] = [
    "and",
    "const",
    "else",
    "end",
    "exit",
    "free",
    "if",
    "ifce",
    "in",
    "int",
    "interface",
    "let",
    "memstat",
    "not",
    "or",
    "prnat",
    "rand",
    "then",
    "use",
    "where",
];
const MOST_WARNINGS: usize = 20;

/// Whether a token can name a wire or an integer.
pub fn is_name(token: NetToken) -> bool {
    token.kind == NetTokenKind::word
        && token.text.starts_with(|c: char| c.is_ascii_lowercase())
        && !KEYWORDS.contains(&token.text)
}

pub struct Parser<'a> {
    pub lexer: NetLexer<'a>,
    pub terms: Terms<'a>,
    pub agents: Agents<'a>,
    pub warnings: Vec<Diagnostic>,
    pub(super) constants: FxHashMap<&'a str, i64>,
}

pub fn lexer(text: &str, base: u32) -> NetLexer<'_> {
    NetLexer::new(NetTokenKind::inpla_batch, text, base)
}

impl<'a> Parser<'a> {
    pub fn new(lexer: NetLexer<'a>) -> Self {
        Self {
            lexer,
            terms: Terms::default(),
            agents: Agents::default(),
            warnings: Vec::new(),
            constants: FxHashMap::default(),
        }
    }

    pub(super) fn warn(&mut self, warning: Diagnostic) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(warning);
        }
    }

    /// Whether a token is an agent with no need of parentheses. Only built-in ones start with `_`.
    pub(super) fn is_agent(&self, token: NetToken) -> bool {
        let is_first = |c: char| c.is_ascii_uppercase() || c == '_' && self.agents.are_built_in;
        token.kind == NetTokenKind::word && token.text.starts_with(is_first)
    }
}

pub fn integer(digits: NetToken) -> Checked<i64> {
    let error = |_| digits.error("this integer does not fit in 64 bits", "too large");
    digits.text.parse().map_err(error)
}
