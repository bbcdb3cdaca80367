//! Finds where the terminals of the Turtle family start and end (Turtle 1.1, section 6.5).
//!
//! A lexeme never ends inside a terminal, and its meaning is left to oxttl. oxttl's lenient mode would look for a
//! closing quote past the end of a line, and accept any escape in a name, so both are refused here. RDF 1.2 is refused
//! here too, since freeing its nested triple terms in oxttl would recurse.

use memchr::{memchr2, memchr3};

use crate::syntax::error::{Cause, Fault, excerpt};

#[derive(Clone, Copy, Default)]
pub(super) struct Lexeme<'a> {
    /// Empty at the end of the document.
    pub text: &'a str,
    pub offset: usize,
}

impl<'a> Lexeme<'a> {
    pub fn is_end(self) -> bool {
        self.text.is_empty()
    }

    pub fn is_line_end(self) -> bool {
        matches!(self.text, "\n" | "\r")
    }

    /// What stands between `<` and `>`.
    pub fn reference(self) -> Option<&'a str> {
        self.text.strip_prefix('<')?.strip_suffix('>')
    }

    /// The lexeme as a message shows it.
    pub fn quoted(self) -> String {
        match self.text {
            "" => "the end of the document".to_owned(),
            _ if self.is_line_end() => "the end of the line".to_owned(),
            text => format!("`{}`", excerpt(text)),
        }
    }

    pub fn unexpected(self, expected: &'static str) -> Fault {
        Cause::Expected { expected, found: self.quoted() }.at(self.offset)
    }
}

#[derive(Clone)]
pub(super) struct Lexemes<'a> {
    text: &'a str,
    offset: usize,
    /// The offset of `text` in the document.
    start: usize,
}

impl<'a> Lexemes<'a> {
    pub fn new(text: &'a str) -> Self {
        Self::starting_at(text, 0)
    }

    /// The lexemes of whole lines that are at `start` in their document.
    pub fn starting_at(text: &'a str, start: usize) -> Self {
        Self { text, offset: 0, start }
    }

    /// The next lexeme that is not the end of a line.
    pub fn next_across_lines(&mut self) -> Result<Lexeme<'a>, Fault> {
        loop {
            let lexeme = self.next()?;
            if !lexeme.is_line_end() {
                return Ok(lexeme);
            }
        }
    }

    pub fn next(&mut self) -> Result<Lexeme<'a>, Fault> {
        let bytes = self.text.as_bytes();
        let mut offset = self.offset + run(&bytes[self.offset..], |byte| matches!(byte, b' ' | b'\t'));
        if bytes.get(offset) == Some(&b'#') {
            offset += memchr2(b'\n', b'\r', &bytes[offset..]).unwrap_or(bytes.len() - offset);
        }
        let (rest, own) = (&bytes[offset..], offset);
        let offset = self.start + own;
        let unclosed = |what, closer: &[u8]| {
            Cause::Unclosed { what, closer: String::from_utf8_lossy(closer).into_owned() }.at(offset)
        };
        let length = match rest {
            [] => 0,
            [b'<', b'<', ..] | [b'{', b'|', ..] | [b'~', ..] => return Err(Cause::TripleTerm.at(offset)),
            [b'<', ..] => match memchr3(b'>', b'\n', b'\r', rest) {
                Some(end) if rest[end] == b'>' => end + 1,
                _ => return Err(unclosed("IRI", b">")),
            },
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => {
                string(rest, 3).ok_or_else(|| unclosed("string", &rest[..3]))?
            }
            [b'"' | b'\'', ..] => string(rest, 1)
                .filter(|length| memchr2(b'\n', b'\r', &rest[..*length]).is_none())
                .ok_or_else(|| unclosed("string", &rest[..1]))?,
            [b'@', tag @ ..] => 1 + language(tag).map_err(|cause| cause.at(offset))?,
            [b'0'..=b'9', ..]
            | [b'+' | b'-' | b'.', b'0'..=b'9', ..]
            | [b'+' | b'-', b'.', b'0'..=b'9', ..] => number(rest),
            [first, ..] if *first == b'.' || ends_word(*first) => 1,
            _ => word(rest).map_err(|backslash| Cause::InvalidEscape.at(offset + backslash))?,
        };
        self.offset = own + length;
        Ok(Lexeme { text: &self.text[own..self.offset], offset })
    }
}

/// How many bytes at the start are `wanted`.
fn run(bytes: &[u8], wanted: impl Fn(u8) -> bool) -> usize {
    bytes.iter().position(|byte| !wanted(*byte)).unwrap_or(bytes.len())
}

fn ends_word(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | b'#' | b'<' | b'"' | b'\'' | b'@' | b'~' | b',' | b';')
        || matches!(byte, b'[' | b']' | b'(' | b')' | b'{' | b'}')
}

/// The length of a string that starts with this many `quotes`. `None` if it does not end.
fn string(bytes: &[u8], quotes: usize) -> Option<usize> {
    let mut at = quotes;
    loop {
        at += memchr2(bytes[0], b'\\', bytes.get(at..)?)?;
        if bytes[at..].starts_with(&bytes[..quotes]) {
            return Some(at + quotes);
        }
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
}

/// The length of what follows `@`: a language tag or the name of a directive.
fn language(bytes: &[u8]) -> Result<usize, Cause> {
    // An underscore is never right here. Taking it lets the message show the whole of `en_US`.
    let tag = &bytes[..run(bytes, |byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_'))];
    if tag.ends_with(b"--ltr") || tag.ends_with(b"--rtl") {
        Err(Cause::Direction)
    } else if tag.contains(&b'_') {
        Err(Cause::InvalidLanguage(String::from_utf8_lossy(tag).into_owned()))
    } else {
        Ok(tag.len())
    }
}

/// The length of a number. A dot that neither a digit nor an exponent follows ends the statement.
fn number(bytes: &[u8]) -> usize {
    let after_digits = |at: usize| at + run(&bytes[at..], |byte| byte.is_ascii_digit());
    let after_exponent = |at: usize| match bytes[at..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => after_digits(at + 2),
        _ => at,
    };
    let whole = after_digits(usize::from(matches!(bytes[0], b'+' | b'-')));
    match bytes.get(whole) {
        Some(b'.') => {
            Some(after_exponent(after_digits(whole + 1))).filter(|end| *end > whole + 1).unwrap_or(whole)
        }
        _ => after_exponent(whole),
    }
}

/// The length of a name or keyword, without the dots after it; or else the offset of a bad escape.
fn word(bytes: &[u8]) -> Result<usize, usize> {
    let (mut at, mut length) = (0, 0);
    while let Some(&byte) = bytes.get(at).filter(|byte| !ends_word(**byte)) {
        if byte == b'\\' {
            bytes.get(at + 1).filter(|escaped| b"_~.-!$&'()*+,;=/?#@%".contains(escaped)).ok_or(at)?;
            at += 1;
        }
        at += 1;
        if byte != b'.' {
            length = at;
        }
    }
    Ok(length)
}
