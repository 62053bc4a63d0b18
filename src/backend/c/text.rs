//! Lexical pieces of C: string literals, comments and lists.

/// Writes a string literal on a line of its own.
pub fn write_string(out: &mut String, bytes: &[u8]) {
    out.push_str("\n    \"");
    for (index, &byte) in bytes.iter().enumerate() {
        // `?` is escaped so that it cannot start a trigraph.
        if (byte.is_ascii_graphic() || byte == b' ') && !b"\"\\?".contains(&byte) {
            out.push(byte.into());
            continue;
        }
        // An octal escape drops its leading zeros, unless the next character could be read as part of it.
        let digit_follows = bytes.get(index + 1).is_some_and(u8::is_ascii_digit);
        let digits = [byte >> 6, byte >> 3 & 7, byte & 7].map(|digit| char::from(b'0' + digit));
        // How many of the three octal digits are leading zeros.
        let skipped = usize::from(byte < 8) + usize::from(byte < 64);
        out.push('\\');
        out.extend(&digits[if digit_follows { 0 } else { skipped }..]);
    }
    out.push('"');
}

/// A comment that holds any text. It removes what would end the comment or draw a warning: the delimiters,
/// trigraphs, control characters, and a range of Unicode that has the controls for bidirectional text.
pub fn comment(text: &str) -> String {
    let hidden = |c: char| c.is_control() || matches!(c, '\u{200e}'..='\u{2069}' | '\u{61c}');
    let text = text.replace(hidden, " ").replace("??", "? ? ");
    format!("/* {} */", text.replace("*/", "* /").replace("/*", "/ *"))
}

/// `count` items, each made from its number, with commas between them.
pub fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(", ")
}
