//! The limit on nesting, checked in one quick pass so that no time goes into a text that breaks it.

use crate::base::diagnostic::Diagnostic;
use crate::net::lexer::Parsed;

const DEEPEST: usize = 1 << 24;

/// Checks the parentheses outside comments and strings, in a text that starts at the position `base`.
pub fn check(text: &str, base: u32) -> Parsed<()> {
    let (bytes, mut at, mut depth) = (text.as_bytes(), 0, 0usize);
    // Where the next `end` from a place on ends, or else the text.
    let after = |from: usize, end: &str| {
        let found = text[from..].find(end);
        found.map_or(text.len(), |length| from + length + end.len())
    };
    while at < bytes.len() {
        at += 1;
        match bytes[at - 1] {
            b'(' if depth == DEEPEST => {
                let message = format!("a net is nested at most {DEEPEST} deep");
                let end = base + at as u32;
                return Err(Diagnostic::error(message).at(end - 1..end, "one level more"));
            }
            b'(' => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            b'/' if bytes.get(at) == Some(&b'*') => at = after(at + 1, "*/"),
            b'/' if bytes.get(at) == Some(&b'/') => at = after(at + 1, "\n"),
            b'"' => {
                while at < bytes.len() && !matches!(bytes[at], b'"' | b'\n') {
                    at += 1 + usize::from(bytes[at] == b'\\');
                }
                at += 1;
            }
            _ => {}
        }
    }
    Ok(())
}
