//! Decodes the bytes of a file to text: detects UTF-8, UTF-16 or UTF-32, and normalises line ends.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// How many 16-bit units at the start of a file are examined to detect UTF-16. A round value: a few lines
/// are enough.
const SAMPLE_UNITS: usize = 256;

/// The text of a file, with `\n` for every line end. Bytes that are not valid become U+FFFD, which
/// only a comment may hold.
pub fn decode(bytes: &[u8]) -> String {
    let mut text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        // `Encoding::decode` obeys a byte-order mark, and removes it.
        _ => unmarked_encoding(bytes).decode(bytes).0.into_owned(),
    };
    // The end-of-file mark of DOS.
    if text.ends_with('\u{1a}') {
        text.pop();
    }
    let line_ends = ["\r\r\n", "\r\n", "\r", "\u{85}", "\u{2028}", "\u{2029}"];
    for end in line_ends {
        if text.contains(end) {
            text = text.replace(end, "\n");
        }
    }
    text
}

/// The encoding of a file that has no byte-order mark. It is UTF-16 if more than a quarter of the sampled
/// units are an ASCII character beside a zero byte, which UTF-8 text never has.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let (units, odd) = bytes.as_chunks::<2>();
    let sample = &units[..units.len().min(SAMPLE_UNITS)];
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    // `low` is the offset of the low byte within a unit: 0 in little-endian order, 1 in big-endian.
    let ascii_at = |low: usize| {
        let ascii = |unit: &&[u8; 2]| is_text(unit[low]) && unit[1 - low] == 0;
        odd.is_empty() && 4 * sample.iter().filter(ascii).count() > sample.len()
    };
    match (ascii_at(0), ascii_at(1)) {
        (true, false) => UTF_16LE,
        (false, true) => UTF_16BE,
        _ => encoding_rs::UTF_8,
    }
}

fn utf32(bytes: &[u8], word: fn([u8; 4]) -> u32) -> String {
    let character = |unit: &[u8]| char::from_u32(word(unit.try_into().ok()?));
    let characters = bytes.chunks(4).map(character);
    characters
        .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}
