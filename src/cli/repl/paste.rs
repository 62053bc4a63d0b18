//! Cuts pasted text into **entries**, each of which the prompt takes as if it were a typed line.
//!
//! An entry is one line, as from a pipe, unless a definition or a term spans several:
//!
//! | a line is joined to | if | as in |
//! |---|---|---|
//! | the entry before | it is indented further than that starts | `N = +1` ⏎ `  2` |
//! | the entry before | that is a `let` which ends in `in` | `let a = b in` ⏎ `a` |
//! | the last definition that has no `;` | it ends in `;`, and defines nothing | `N = +1` ⏎ `2;` |
//! | the last `let` | it starts with `in` | `let a = b` ⏎ `in a` |
//! | the entries before | they are well formed only with it | `f (a` ⏎ `b)` |

use std::ops::Range;

/// The most entries that are joined in search of something well formed. A round value, far above the length
/// of a term that is written with no indentation, which bounds the time that each faulty line takes.
const MAX_JOINED: usize = 100;

/// Whether a line is one of the prompt's commands.
pub fn is_command(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b":")
}

/// The entries of `text`, in order.
pub fn entries(text: &str, is_well_formed: impl Fn(&str) -> bool) -> Vec<&str> {
    let pieces = by_layout(text);
    let (mut entries, mut rest) = (Vec::new(), &pieces[..]);
    while let [first, later @ ..] = rest {
        let is_term = |piece: &&Range<usize>| !is_command(&text.as_bytes()[piece.start..]);
        let joinable = rest.iter().take(MAX_JOINED).take_while(is_term);
        let mut joined = joinable.map(|last| &text[first.start..last.end]);
        let last = match later {
            [] => 0,
            _ => joined.position(&is_well_formed).unwrap_or(0),
        };
        entries.push(&text[first.start..rest[last].end]);
        rest = &rest[last + 1..];
    }
    entries
}

/// The bytes of each entry, as far as the first four rules tell. Blank lines and comments between entries
/// are in none.
fn by_layout(text: &str) -> Vec<Range<usize>> {
    let mut entries: Vec<Range<usize>> = Vec::new();
    // The indices of the entries that a line with `;` and one with `in` would continue.
    let (mut unended, mut binding) = (None, None);
    // The indentation of the last entry, unless that is a command.
    let mut margin = None;
    let (mut end, mut awaits_body) = (0, false);
    for line in text.split_inclusive('\n') {
        let place = end..end + line.trim_end_matches('\n').len();
        end += line.len();
        let code = line.split('#').next().unwrap_or_default().trim();
        if code.is_empty() || code.starts_with("-- ") || code.starts_with("// ") {
            continue;
        }
        let (indentation, word) = (indentation(line), code.split_whitespace().next());
        // `: body` may continue an abstraction, but is no command's name.
        let is_command = is_command(line.as_bytes()) && word != Some(":");
        let continued = match () {
            () if is_command => None,
            () if word == Some("in") && binding.is_some() => binding.take(),
            () if code.ends_with(';') && !code.contains('=') && unended.is_some() => unended,
            () if awaits_body || margin.is_some_and(|margin| indentation > margin) => {
                Some(entries.len() - 1)
            }
            () => None,
        };
        match continued {
            Some(index) => {
                entries.truncate(index + 1);
                entries[index].end = place.end;
                margin = Some(self::indentation(&text[entries[index].clone()]));
                unended = unended.filter(|&other| other <= index);
                binding = binding.filter(|&other| other <= index);
            }
            None if is_command => {
                entries.push(place);
                (unended, binding, margin) = (None, None, None);
            }
            None => {
                margin = Some(indentation);
                if code.contains('=') {
                    unended = Some(entries.len());
                }
                if word == Some("let") {
                    binding = Some(entries.len());
                }
                entries.push(place);
            }
        }
        if code.ends_with(';') {
            unended = None;
        }
        let entry = entries.last().map_or("", |entry| &text[entry.clone()]);
        awaits_body = code.split_whitespace().next_back() == Some("in")
            && entry.split_whitespace().any(|word| word == "let");
    }
    entries
}

/// The number of spaces and tabs at the start of a text.
pub fn indentation(text: &str) -> usize {
    text.len() - text.trim_start_matches([' ', '\t']).len()
}

#[cfg(test)]
mod tests {
    use super::super::session::Session;

    #[test]
    fn what_spans_lines_stays_whole() {
        let session = Session::new(None, true);
        // A `|` stands for the line break between two entries.
        for cut in [
            "a|b|A = a|A b",
            "  a|  b|  :list|  c",
            "square n f =\n  n (n f)|square two",
            "A = a\n# why\n\n  b|A",
            "A = a|N = +1\n1\n2;|N",
            "A = a;|f A;",
            "A = a|:list|f A;",
            "a|let b = c\nd = b\nin d|e",
            "let a = b in\na|c",
            "let a = b\nin\na|c",
            "f (a\nb\n)|c",
            "\\x.\nx|y",
            "A =\nb|A",
            "(a|b|c)) (|d",
            "(a|:list|b)",
            "x, y\n  : y|z",
        ] {
            let text = cut.replace('|', "\n");
            let entries = super::entries(&text, |entry| session.is_well_formed(entry));
            assert_eq!(entries.join("|"), cut);
        }
    }
}
