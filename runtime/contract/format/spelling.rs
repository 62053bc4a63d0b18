//! Which names the `lambda` notation can spell. The parser and the printer share this test, so that what is
//! printed can be read again.

/// Whether `name` is letters, digits, `_` and `'`, and no keyword.
pub fn is_lambda_name(name: &str) -> bool {
    !matches!(name.as_bytes(), b"" | b"let" | b"in") && name.chars().all(is_letter)
}

/// Unicode's tables are large, so outside ASCII this refuses only `λ`, white space, and the blocks
/// of punctuation and symbols.
fn is_letter(c: char) -> bool {
    match c {
        '_' | '\'' | 'ª' | 'µ' | 'º' | '¹' | '²' | '³' | '′' | '″' => true,
        // The joiners, which Persian and Indic words hold.
        '\u{200c}' | '\u{200d}' => true,
        ..='\u{bf}' => c.is_ascii_alphanumeric(),
        'λ' | '×' | '÷' | '\u{1680}' | '\u{feff}' | '\u{fffd}' => false,
        '\u{2000}'..='\u{206f}' | '\u{2190}'..='\u{2bff}' | '\u{3000}'..='\u{3003}' => false,
        _ => true,
    }
}
