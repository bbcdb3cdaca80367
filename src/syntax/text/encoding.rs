//! Character encodings.

use super::TextError;
use crate::rdf::Position;

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
    Windows1252,
}

impl Encoding {
    const UTF_16BE: Self = Self::Utf16(u16::from_be_bytes);
    const UTF_16LE: Self = Self::Utf16(u16::from_le_bytes);
    const UTF_32BE: Self = Self::Utf32(u32::from_be_bytes);
    const UTF_32LE: Self = Self::Utf32(u32::from_le_bytes);

    /// The encoding that the first bytes show, and the length of its byte order mark. Documents
    /// start with an ASCII character, so without a mark the zeros tell (RFC 4627, section 3).
    fn shown_by(bytes: &[u8]) -> Option<(Self, usize)> {
        Some(match bytes {
            [0xEF, 0xBB, 0xBF, ..] => (Self::Utf8, 3),
            [0, 0, 0xFE, 0xFF, ..] => (Self::UTF_32BE, 4),
            [0xFF, 0xFE, 0, 0, ..] => (Self::UTF_32LE, 4),
            [0xFE, 0xFF, ..] => (Self::UTF_16BE, 2),
            [0xFF, 0xFE, ..] => (Self::UTF_16LE, 2),
            [0, 0, ..] => (Self::UTF_32BE, 0),
            [_, 0, 0, 0, ..] => (Self::UTF_32LE, 0),
            [0, _, ..] => (Self::UTF_16BE, 0),
            [_, 0, ..] => (Self::UTF_16LE, 0),
            _ => return None,
        })
    }

    fn named(charset: &str, bytes: &[u8]) -> Result<Self, TextError> {
        let name = charset.trim().trim_matches('"').to_ascii_lowercase().replace(['-', '_'], "");
        Ok(match name.as_str() {
            "" | "utf8" | "usascii" | "ascii" => Self::Utf8,
            "utf16" | "utf16be" => Self::UTF_16BE,
            "utf16le" => Self::UTF_16LE,
            "utf32" | "utf32be" => Self::UTF_32BE,
            "utf32le" => Self::UTF_32LE,
            // Some HTTP libraries put this label on any text. Real Latin-1 beyond ASCII is hardly
            // ever valid UTF-8, so what is valid UTF-8 is read as that.
            "iso88591" | "latin1" | "windows1252" | "cp1252" => match str::from_utf8(bytes) {
                Ok(_) => Self::Utf8,
                Err(_) => Self::Windows1252,
            },
            _ if bytes.is_ascii() => Self::Utf8,
            _ => return Err(TextError::Charset(charset.chars().take(40).collect())),
        })
    }
}

/// The text of a document, without its byte order mark. What the first bytes show outranks
/// `charset`, and the default is UTF-8, which keeps its allocation. No character is ever replaced.
pub fn decode(mut bytes: Vec<u8>, charset: Option<&str>) -> Result<String, TextError> {
    let (encoding, mark) = match Encoding::shown_by(&bytes) {
        Some(shown) => shown,
        None => (Encoding::named(charset.unwrap_or_default(), &bytes)?, 0),
    };
    bytes.drain(..mark);
    match encoding {
        Encoding::Utf8 => String::from_utf8(bytes).map_err(|error| {
            let valid = error.as_bytes().utf8_chunks().next().map_or("", |chunk| chunk.valid());
            TextError::Encoding { encoding: "UTF-8", position: Position::after(valid) }
        }),
        Encoding::Utf16(unit) => {
            let (units, tail) = bytes.as_chunks();
            collect("UTF-16", char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), tail)
        }
        Encoding::Utf32(unit) => {
            let (units, tail) = bytes.as_chunks();
            collect("UTF-32", units.iter().copied().map(unit).map(char::from_u32), tail)
        }
        Encoding::Windows1252 => Ok(bytes.into_iter().map(windows_1252).collect()),
    }
}

/// Joins `characters`, where `None` is an invalid one and `tail` what is left of a cut one.
fn collect(
    encoding: &'static str,
    characters: impl Iterator<Item = Option<char>>,
    tail: &[u8],
) -> Result<String, TextError> {
    let mut text = String::new();
    for character in characters.chain(tail.first().map(|_| None)) {
        text.push(
            character.ok_or_else(|| TextError::Encoding { encoding, position: Position::after(&text) })?,
        );
    }
    Ok(text)
}

/// As in browsers, ISO-8859-1 is read as windows-1252, which has letters for most of its C1 controls.
fn windows_1252(byte: u8) -> char {
    const FROM_0X80: [char; 32] = [
        '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}',
        '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
    ];
    match byte {
        0x80..0xA0 => FROM_0X80[usize::from(byte - 0x80)],
        _ => char::from(byte),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unicode_forms(text: &str) -> [Vec<u8>; 5] {
        [
            text.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        ]
    }

    #[test]
    fn unicode_is_recognised_with_or_without_a_mark_whatever_is_declared() {
        let text = "{\"größe\": \"🦀\"}\r\n";
        for bytes in unicode_forms(text).into_iter().chain(unicode_forms(&format!("\u{feff}{text}"))) {
            for charset in [None, Some("UTF-8"), Some("ISO-8859-1")] {
                assert_eq!(decode(bytes.clone(), charset).unwrap(), text);
            }
        }
    }

    #[test]
    fn a_charset_decides_what_the_bytes_do_not_show() {
        for charset in ["iso-8859-1", "\"Windows-1252\""] {
            assert_eq!(decode(b"\x80 \x93\xe9\x94 \x9f".to_vec(), Some(charset)).unwrap(), "€ “é” Ÿ");
        }
        assert_eq!(decode(vec![0x2D, 0x4E], Some("utf-16le")).unwrap(), "中");
        assert_eq!(decode(b"{}".to_vec(), Some("koi8-r")).unwrap(), "{}");
        assert!(matches!(decode(b"\"\xc1\"".to_vec(), Some("koi8-r")), Err(TextError::Charset(_))));
    }

    #[test]
    fn invalid_bytes_are_placed() {
        let error = decode(b"{\r\n \"\xc3\xa9\": \"caf\xe9\"}".to_vec(), None).unwrap_err();
        assert_eq!(error.code(), "invalid_encoding");
        assert_eq!(
            error.to_string(),
            "line 2, column 11: the document is not valid UTF-8 here; save it as UTF-8"
        );
        let lone_surrogate = vec![b'[', 0, 0, 0xD8, b']', 0];
        for bytes in [lone_surrogate, vec![b'[', 0, b']'], vec![0, 0, 0, b'[', 0, 0x11, 0, 0]] {
            assert!(decode(bytes, None).unwrap_err().to_string().starts_with("line 1, column 2: "));
        }
    }

    #[test]
    fn plain_utf8_is_not_copied() {
        let bytes = "{\"é\": 1}".as_bytes().to_vec();
        let address = bytes.as_ptr();
        let text = decode(bytes, None).unwrap();
        assert_eq!(text.as_ptr(), address);
    }

    #[test]
    fn random_bytes_are_refused_or_read_without_loss() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let alphabet = [0, 0, 0, b'{', b'\n', 0xFF, 0xFE, 0xEF, 0xBB, 0xBF, 0xD8, 0xDC, 0xC3];
            let bytes: Vec<u8> = (0..random.usize(..9)).map(|_| random.choice(alphabet).unwrap()).collect();
            if let Ok(text) = decode(bytes.clone(), None) {
                let forms = [unicode_forms(&text), unicode_forms(&format!("\u{feff}{text}"))];
                assert!(forms.as_flattened().contains(&bytes), "{bytes:x?}");
            }
        }
    }
}
