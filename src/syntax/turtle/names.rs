//! The characters of prefixes, local names and blank node labels (Turtle 1.1, section 6.5).

/// `PN_CHARS_BASE`
pub fn starts_prefix(character: char) -> bool {
    character.is_ascii_alphabetic()
        || matches!(
            u32::from(character),
            0xC0..=0xD6
                | 0xD8..=0xF6
                | 0xF8..=0x2FF
                | 0x370..=0x37D
                | 0x37F..=0x1FFF
                | 0x200C..=0x200D
                | 0x2070..=0x218F
                | 0x2C00..=0x2FEF
                | 0x3001..=0xD7FF
                | 0xF900..=0xFDCF
                | 0xFDF0..=0xFFFD
                | 0x10000..=0xEFFFF
        )
}

/// `PN_CHARS_U` or a digit: the start of a local name or a label.
pub(super) fn starts_label(character: char) -> bool {
    starts_prefix(character) || character == '_' || character.is_ascii_digit()
}

/// `PN_CHARS`
pub fn continues_name(character: char) -> bool {
    starts_label(character)
        || matches!(character, '-' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}' | '\u{2040}')
}

/// The name without escapes that `text` begins with, which may be empty. It may hold dots but not
/// end in one.
pub(super) fn leading_name(text: &str, starts: fn(char) -> bool) -> &str {
    if !text.starts_with(starts) {
        return "";
    }
    let end = text.find(|character| character != '.' && !continues_name(character)).unwrap_or(text.len());
    text[..end].trim_end_matches('.')
}
