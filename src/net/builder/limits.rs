//! The limits of the rule language, and their errors.
//!
//! The builder enforces all of them, so every system can be printed and parsed again. The parser also tests
//! some of them while it reads, so that it spends no time or stack on text that is already past a limit.

use crate::base::diagnostic::Diagnostic;
use crate::contract::abi::{MAX_WIDTH, net::TAG};
use crate::net::span::{Checked, Span, error_at};

/// The most agents of a system without directions, besides `\amb`. At run time an agent's number must fit in
/// the tag, the low bits of a node's 64-bit word. Other tags are taken by wires, `\amb` and the bottom of the
/// stack.
const MAX_AGENTS: usize = TAG as usize - 2;

/// The most agents of a directed system, whose ports are declared as inputs and outputs. Its code grows with
/// the square of their number. The value is a round guess, well above what mlcc's own rule files need.
const MAX_DIRECTED_AGENTS: usize = 32;

/// The most parts of one expression. A part is a literal, a variable, a prefix operator, a function or a
/// pair of parentheses. This bounds the depth of an expression, so that all passes may recurse on one. The
/// value is a round guess; a much larger one could overflow the compiler's stack.
pub const MAX_EXPRESSION_PARTS: usize = 200;

/// The deepest nesting of a tree, in pairs of parentheses. No pass recurses on a tree, so this only bounds
/// the time and memory that a degenerate source can take. The value is a round guess.
pub const MAX_TREE_DEPTH: u32 = 1 << 24;

/// Checks the `count` of a system's agents, of which the last is mentioned at `span`.
pub(super) fn check_agent_count(count: usize, is_directed: bool, span: &Span) -> Checked<()> {
    let (most, kind) = match is_directed {
        true => (MAX_DIRECTED_AGENTS, "with"),
        false => (MAX_AGENTS, "without"),
    };
    if count > most {
        let message = format!("a system {kind} directions has at most {most} agents");
        return Err(error_at(span, message, "one more"));
    }
    Ok(())
}

/// Checks an agent's `width`: the number of its auxiliary ports and data together.
pub fn check_width(width: usize, span: &Span) -> Checked<()> {
    if width > MAX_WIDTH {
        let message = format!("an agent has at most {MAX_WIDTH} auxiliary ports and data");
        return Err(error_at(span, message, "this has more"));
    }
    Ok(())
}

/// The error for an expression past its limit, with a `label` under the text that exceeds the limit.
pub fn expression_too_large(span: &Span, label: &str) -> Diagnostic {
    let message = format!("an expression has at most {MAX_EXPRESSION_PARTS} parts");
    error_at(span, message, label)
}

/// The error for a tree past its limit.
pub fn tree_too_deep(span: &Span) -> Diagnostic {
    let message = format!("a net is nested at most {MAX_TREE_DEPTH} deep");
    error_at(span, message, "one level more")
}
