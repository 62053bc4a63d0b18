//! A quick scan for parentheses that are nested past the limit.
//!
//! The builder enforces the same limit. But it sees a tree only after the parser has read millions of
//! tokens, and this scan of the bytes refuses such a text at once.

use crate::net::builder::limits::{MAX_TREE_DEPTH, tree_too_deep};
use crate::net::span::Checked;

/// Checks the parentheses outside comments and strings, in a text that starts at the position `base`.
pub fn check(text: &str, base: u32) -> Checked<()> {
    let (bytes, mut at, mut depth) = (text.as_bytes(), 0, 0u32);
    // The offset just after the next `end` at or after `from`, or the length of the text if there is none.
    let after = |from: usize, end: &str| {
        let found = text[from..].find(end);
        found.map_or(text.len(), |length| from + length + end.len())
    };
    while at < bytes.len() {
        at += 1;
        match bytes[at - 1] {
            b'(' if depth == MAX_TREE_DEPTH => {
                let end = base + at as u32;
                return Err(tree_too_deep(&(end - 1..end)));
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
