//! The state of the parser for Inpla's language, and its classes of tokens.
//!
//! Its methods are in [`statements`](super::statements) and [`terms`](super::terms). The tokens are defined
//! in `inet.pest`.

use rustc_hash::FxHashMap;

use super::agents::AgentTable;
use super::ast::InplaTerms;
use crate::base::diagnostic::Diagnostic;
use crate::net::lexer::{NetLexer, NetToken, NetTokenKind};
use crate::net::span::Checked;

/// The words that cannot name a wire, an integer or an agent.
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

/// The most warnings that the parser reports for one program. The value is a round guess: enough to show
/// each kind of problem, without burying an error that follows.
const MAX_WARNINGS: usize = 20;

/// Whether a token can name a wire or an integer.
pub fn is_name(token: NetToken) -> bool {
    token.kind == NetTokenKind::word
        && token.text.starts_with(|c: char| c.is_ascii_lowercase())
        && !KEYWORDS.contains(&token.text)
}

pub struct InplaParser<'a> {
    pub lexer: NetLexer<'a>,
    pub terms: InplaTerms<'a>,
    pub agents: AgentTable<'a>,
    pub warnings: Vec<Diagnostic>,
    /// The values that `const` has defined so far. The parser substitutes them at once.
    pub(super) constants: FxHashMap<&'a str, i64>,
}

/// A lexer for Inpla's tokens, in a text whose first byte is at the offset `base` among all the source files.
pub fn lexer(text: &str, base: u32) -> NetLexer<'_> {
    NetLexer::new(NetTokenKind::inpla_chunk, text, base)
}

impl<'a> InplaParser<'a> {
    pub fn new(lexer: NetLexer<'a>) -> Self {
        Self {
            lexer,
            terms: InplaTerms::default(),
            agents: AgentTable::default(),
            warnings: Vec::new(),
            constants: FxHashMap::default(),
        }
    }

    pub(super) fn warn(&mut self, warning: Diagnostic) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning);
        }
    }

    /// Whether a token names an agent even with no `(` after it, as it starts with a capital. In the
    /// built-in rules it may also start with `_`, so that a program cannot name their private agents.
    pub(super) fn is_agent(&self, token: NetToken) -> bool {
        let is_first =
            |c: char| c.is_ascii_uppercase() || c == '_' && self.agents.in_built_in_rules;
        token.kind == NetTokenKind::word && token.text.starts_with(is_first)
    }
}

pub fn integer(digits: NetToken) -> Checked<i64> {
    let error = |_| digits.error("this integer does not fit in 64 bits", "too large");
    digits.text.parse().map_err(error)
}
