//! Character encodings.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::TextError;
use crate::{rdf::Position, syntax::lookalike::Lookalike};

/// Decodes a document, and drops its byte order mark. The encoding is taken from the first bytes, or else from
/// `charset`, or else from an XML declaration. The default is UTF-8, which needs no copy. Invalid bytes are an error,
/// and are never replaced.
pub fn decode(bytes: Vec<u8>, charset: Option<&str>) -> Result<String, TextError> {
    let binary = Lookalike::of_binary(&bytes);
    // encoding_rs knows no UTF-32, and UTF-16 only by its mark. Documents start with an ASCII character, so
    // without a mark the zeros tell (RFC 4627, section 3).
    let text = match bytes[..] {
        [0, 0, ..] => utf_32(&bytes, u32::from_be_bytes),
        [0xFF, 0xFE, 0, 0, ..] | [_, 0, 0, 0, ..] => utf_32(&bytes, u32::from_le_bytes),
        [0, _, ..] => decode_as(UTF_16BE, bytes),
        [_, 0, ..] => decode_as(UTF_16LE, bytes),
        _ => match Encoding::for_bom(&bytes) {
            Some((encoding, _)) => decode_as(encoding, bytes),
            None => declared(&bytes, charset).and_then(|encoding| decode_as(encoding, bytes)),
        },
    };
    let mut text = text.map_err(|error| binary.map_or(error, TextError::Binary))?;
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    Ok(text)
}

/// What [`decode`] does with a document, as far as UTF-8 goes. `start` is the length of its byte order mark.
#[derive(Clone, Copy)]
pub enum Reading {
    /// The document is read as UTF-8, and refused at its first invalid byte.
    Only {
        start: usize,
    },
    /// The document is read as UTF-8 if all of it is valid UTF-8, and otherwise in another encoding.
    IfValid {
        start: usize,
    },
    Other,
}

/// Tells from the `opening` bytes of a document how it is read.
pub fn utf8_reading(opening: &[u8], charset: Option<&str>) -> Reading {
    let is_utf8 = |sample: &[u8]| declared(sample, charset).is_ok_and(|encoding| encoding == UTF_8);
    match Encoding::for_bom(opening) {
        _ if opening.iter().take(2).any(|byte| *byte == 0) => Reading::Other,
        Some((encoding, start)) if encoding == UTF_8 => Reading::Only { start },
        Some(_) => Reading::Other,
        None if Lookalike::of_binary(opening).is_some() => Reading::Other,
        None if charset.is_none()
            && xml_label(opening).is_none_or(|label| label.eq_ignore_ascii_case("utf-8")) =>
        {
            Reading::Only { start: 0 }
        }
        None if charset.is_none_or(|label| label.trim().trim_matches('"').is_empty()) => Reading::Other,
        None if is_utf8(b"\xFF") => Reading::Only { start: 0 },
        None if is_utf8("é".as_bytes()) => Reading::IfValid { start: 0 },
        None => Reading::Other,
    }
}

/// The encoding that `charset` or the XML declaration names.
fn declared(bytes: &[u8], charset: Option<&str>) -> Result<&'static Encoding, TextError> {
    let in_xml = xml_label(bytes);
    let charset = charset.map(|label| label.trim().trim_matches('"')).filter(|label| !label.is_empty());
    let Some(label) = charset.or(in_xml.as_deref()) else { return Ok(UTF_8) };
    // People write `latin-1` and `utf_8` too.
    let known = [label.replace('_', "-"), label.replace(['-', '_'], ""), label.replace("1252", "-1252")];
    match known.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())) {
        // Some HTTP libraries put this label on any text, and real Latin-1 is hardly ever valid UTF-8.
        Some(encoding) if encoding == WINDOWS_1252 && str::from_utf8(bytes).is_ok() => Ok(UTF_8),
        // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        Some(encoding) if charset.is_none() && [UTF_16LE, UTF_16BE].contains(&encoding) => Ok(UTF_8),
        Some(encoding) => Ok(encoding),
        None if bytes.is_ascii() => Ok(UTF_8),
        None => Err(TextError::Charset(label.chars().take(40).collect())),
    }
}

fn xml_label(bytes: &[u8]) -> Option<String> {
    match quick_xml::Reader::from_reader(bytes.starts_with(b"<?xml").then_some(bytes)?).read_event() {
        Ok(quick_xml::events::Event::Decl(declaration)) => {
            String::from_utf8(declaration.encoding()?.ok()?.into()).ok()
        }
        _ => None,
    }
}

fn decode_as(encoding: &'static Encoding, bytes: Vec<u8>) -> Result<String, TextError> {
    let bytes = match encoding == UTF_8 {
        true => match String::from_utf8(bytes) {
            Ok(text) => return Ok(text),
            Err(error) => error.into_bytes(),
        },
        false => bytes,
    };
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or(bytes.len()));
    match decoder.decode_to_string_without_replacement(&bytes, &mut text, true).0 {
        DecoderResult::InputEmpty => {
            text.shrink_to_fit();
            Ok(text)
        }
        _ => Err(invalid(encoding.name(), &text)),
    }
}

fn utf_32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, TextError> {
    let (units, tail) = bytes.as_chunks();
    let text: String = units.iter().copied().map(unit).map_while(char::from_u32).collect();
    if tail.is_empty() && text.chars().count() == units.len() {
        Ok(text)
    } else {
        Err(invalid("UTF-32", &text))
    }
}

/// The error for bytes that are not valid after the text `before` them.
fn invalid(encoding: &'static str, before: &str) -> TextError {
    TextError::Encoding { encoding, position: Position::after(before.trim_start_matches('\u{feff}')) }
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
        assert_eq!(decode(b"\"\xc1\"".to_vec(), Some("koi8-r")).unwrap(), "\"а\"");
        assert_eq!(decode(b"{}".to_vec(), Some("ebcdic")).unwrap(), "{}");
        assert!(matches!(decode(b"\"\xc1\"".to_vec(), Some("ebcdic")), Err(TextError::Charset(_))));
        for charset in ["latin-1", "ISO8859_1", "cp1252", "windows1252"] {
            assert_eq!(decode(b"\"\xe9\"".to_vec(), Some(charset)).unwrap(), "\"é\"");
        }
    }

    #[test]
    fn an_xml_declaration_counts_where_there_is_no_charset() {
        let read = |label: &str, value: &[u8], charset| {
            let bytes = [format!("<?xml version='1.0' encoding='{label}'?>").as_bytes(), value].concat();
            decode(bytes, charset).map(|text| text.chars().next_back())
        };
        assert_eq!(read("ISO-8859-15", b"\xa4", None).unwrap(), Some('€'));
        assert_eq!(read("ISO-8859-15", b"\xa4", Some("latin1")).unwrap(), Some('¤'));
        assert_eq!(read("UTF-16", "é".as_bytes(), None).unwrap(), Some('é'));
        assert!(read("x-mine", b"\xa4", None).unwrap_err().to_string().contains("x-mine"));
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
