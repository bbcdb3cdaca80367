//! Text to tokens. The four syntaxes share their terminals (Turtle 1.1, section 6.5).

use std::borrow::Cow;

use super::{
    error::{Cause, Fault, excerpt},
    names::{continues_name, leading_name, starts_label, starts_prefix},
};
use crate::rdf::vocab::{XSD_DECIMAL, XSD_DOUBLE, XSD_INTEGER};

/// A terminal, with its escapes undone.
#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    Iri(Cow<'a, str>),
    Prefixed {
        prefix: &'a str,
        local: Cow<'a, str>,
    },
    Blank(&'a str),
    String {
        text: Cow<'a, str>,
        quote: &'static str,
    },
    Number {
        lexical: &'a str,
        datatype: &'static str,
    },
    /// A language tag or a directive, without its `@`.
    At(&'a str),
    /// A name without a colon, such as `a` or `PREFIX`.
    Word(&'a str),
    /// `^^`
    Datatype,
    /// Any other character.
    Mark(char),
    /// Only where the syntax has one statement per line.
    LineEnd,
    End,
}

pub(super) struct Scanner<'a> {
    text: &'a str,
    /// Where the latest token starts.
    start: usize,
    offset: usize,
    by_line: bool,
    peeked: Option<Token<'a>>,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str, by_line: bool) -> Self {
        Self { text, start: 0, offset: 0, by_line, peeked: None }
    }

    pub(super) fn take(&mut self) -> Result<Token<'a>, Fault> {
        self.peeked.take().map_or_else(|| self.scan(), Ok)
    }

    pub(super) fn peek(&mut self) -> Result<&Token<'a>, Fault> {
        let token = self.take()?;
        Ok(self.peeked.insert(token))
    }

    /// Takes the next token if it is `mark`.
    pub(super) fn eat(&mut self, mark: char) -> Result<bool, Fault> {
        self.peek()?;
        Ok(self.peeked.take_if(|token| *token == Token::Mark(mark)).is_some())
    }

    pub(super) fn expect(&mut self, mark: char, expected: &'static str) -> Result<(), Fault> {
        if self.eat(mark)? { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    /// Blames the token that was last taken or peeked at.
    pub(super) fn blame(&self, cause: Cause) -> Fault {
        cause.at(self.start)
    }

    pub(super) fn unexpected(&self, expected: &'static str) -> Fault {
        let found = match &self.text[self.start..self.offset] {
            "" => "the end of the document".to_owned(),
            "\n" | "\r" => "the end of the line".to_owned(),
            token => format!("`{}`", excerpt(token)),
        };
        self.blame(Cause::Expected { expected, found })
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn skip_while(&mut self, wanted: impl Fn(u8) -> bool) -> usize {
        let length = self.rest().bytes().take_while(|byte| wanted(*byte)).count();
        self.offset += length;
        length
    }

    fn skip(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        if found {
            self.offset += text.len();
        }
        found
    }

    fn scan(&mut self) -> Result<Token<'a>, Fault> {
        let by_line = self.by_line;
        loop {
            self.skip_while(|byte| {
                matches!(byte, b' ' | b'\t') || (!by_line && matches!(byte, b'\n' | b'\r'))
            });
            if !self.skip("#") {
                break;
            }
            self.skip_while(|byte| !matches!(byte, b'\n' | b'\r'));
        }
        self.start = self.offset;
        let Some(first) = self.rest().chars().next() else {
            return Ok(Token::End);
        };
        match self.rest().as_bytes() {
            [b'<', b'<', ..] | [b'{', b'|', ..] | [b'~', ..] => Err(self.blame(Cause::TripleTerm)),
            [b'<', ..] => self.delimited("IRI", ">").map(Token::Iri),
            [b'"', b'"', b'"', ..] => self.string("\"\"\""),
            [b'\'', b'\'', b'\'', ..] => self.string("'''"),
            [b'"', ..] => self.string("\""),
            [b'\'', ..] => self.string("'"),
            [b'_', b':', ..] => self.blank(),
            [b'@', ..] => self.at(),
            [b'0'..=b'9', ..]
            | [b'+' | b'-' | b'.', b'0'..=b'9', ..]
            | [b'+' | b'-', b'.', b'0'..=b'9', ..] => Ok(self.number()),
            _ if first == ':' || starts_prefix(first) => self.name(),
            _ if self.skip("^^") => Ok(Token::Datatype),
            _ => {
                self.offset += first.len_utf8();
                Ok(if matches!(first, '\n' | '\r') { Token::LineEnd } else { Token::Mark(first) })
            }
        }
    }

    fn string(&mut self, quote: &'static str) -> Result<Token<'a>, Fault> {
        Ok(Token::String { text: self.delimited("string", quote)?, quote })
    }

    /// The text up to `closer`, after an opener of the same length. Only a long string spans lines.
    fn delimited(&mut self, what: &'static str, closer: &'static str) -> Result<Cow<'a, str>, Fault> {
        self.offset += closer.len();
        let stop = closer.as_bytes()[0];
        let mut unescaped = String::new();
        let mut run = self.offset;
        loop {
            self.skip_while(|byte| byte != stop && !matches!(byte, b'\\' | b'\n' | b'\r'));
            let plain = &self.text[run..self.offset];
            if self.skip(closer) {
                return Ok(joined(unescaped, plain));
            }
            match self.rest().bytes().next() {
                Some(b'\\') => {
                    unescaped.push_str(plain);
                    unescaped.push(self.escape(stop != b'>')?);
                    run = self.offset;
                }
                Some(_) if closer.len() > 1 => self.offset += 1,
                _ => return Err(self.blame(Cause::Unclosed { what, closer })),
            }
        }
    }

    /// `UCHAR`, and in a string also `ECHAR`.
    fn escape(&mut self, in_string: bool) -> Result<char, Fault> {
        let rest = self.rest();
        let (character, length) = match rest.as_bytes().get(1) {
            Some(b'u') => match hex(rest, 2, 4) {
                // Writers that think in UTF-16 spell a character beyond the BMP as two escapes.
                Some(high @ 0xD800..0xDC00) if rest[6..].starts_with("\\u") => {
                    let low = hex(rest, 8, 4).filter(|low| (0xDC00..0xE000).contains(low));
                    (low.and_then(|low| char::from_u32(0x10000 + ((high - 0xD800) << 10) + low - 0xDC00)), 12)
                }
                code => (code.and_then(char::from_u32), 6),
            },
            Some(b'U') => (hex(rest, 2, 8).and_then(char::from_u32), 10),
            _ if !in_string => (None, 0),
            Some(b't') => (Some('\t'), 2),
            Some(b'b') => (Some('\u{8}'), 2),
            Some(b'n') => (Some('\n'), 2),
            Some(b'r') => (Some('\r'), 2),
            Some(b'f') => (Some('\u{c}'), 2),
            Some(&byte @ (b'"' | b'\'' | b'\\')) => (Some(char::from(byte)), 2),
            _ => (None, 0),
        };
        let character = character.ok_or_else(|| Cause::InvalidEscape.at(self.offset))?;
        self.offset += length;
        Ok(character)
    }

    fn blank(&mut self) -> Result<Token<'a>, Fault> {
        self.offset += 2;
        let label = leading_name(self.rest(), starts_label);
        self.offset += label.len();
        if label.is_empty() {
            return Err(self.unexpected("a blank node label such as _:b1"));
        }
        Ok(Token::Blank(label))
    }

    fn at(&mut self) -> Result<Token<'a>, Fault> {
        self.offset += 1;
        // An underscore is never right here. Taking it lets the message show the whole of `en_US`.
        self.skip_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_'));
        let word = &self.text[self.start + 1..self.offset];
        if word.ends_with("--ltr") || word.ends_with("--rtl") {
            return Err(self.blame(Cause::Direction));
        }
        Ok(Token::At(word))
    }

    /// A dot that neither a digit nor an exponent follows ends the statement.
    fn number(&mut self) -> Token<'a> {
        let _ = self.skip("+") || self.skip("-");
        self.skip_while(|byte| byte.is_ascii_digit());
        let mut datatype = XSD_INTEGER;
        if let Some(fraction) = self.rest().strip_prefix('.')
            && (fraction.starts_with(|c: char| c.is_ascii_digit()) || exponent_mark(fraction).is_some())
        {
            self.offset += 1;
            self.skip_while(|byte| byte.is_ascii_digit());
            datatype = XSD_DECIMAL;
        }
        if let Some(length) = exponent_mark(self.rest()) {
            self.offset += length;
            self.skip_while(|byte| byte.is_ascii_digit());
            datatype = XSD_DOUBLE;
        }
        Token::Number { lexical: &self.text[self.start..self.offset], datatype }
    }

    fn name(&mut self) -> Result<Token<'a>, Fault> {
        let prefix = leading_name(self.rest(), starts_prefix);
        self.offset += prefix.len();
        Ok(if self.skip(":") {
            Token::Prefixed { prefix, local: self.local()? }
        } else {
            Token::Word(prefix)
        })
    }

    /// `PN_LOCAL`, or nothing.
    fn local(&mut self) -> Result<Cow<'a, str>, Fault> {
        let rest = self.rest();
        let mut characters = rest.char_indices();
        let mut end = 0;
        while let Some((index, character)) = characters.next() {
            match character {
                '\\' => match characters.next() {
                    Some((_, escaped)) if "_~.-!$&'()*+,;=/?#@%".contains(escaped) => {}
                    _ => return Err(Cause::InvalidEscape.at(self.offset + index)),
                },
                '.' if index > 0 => continue,
                ':' => {}
                '%' if hex(rest, index + 1, 2).is_some() => {}
                _ if starts_label(character) || (index > 0 && continues_name(character)) => {}
                _ => break,
            }
            end = characters.offset();
        }
        self.offset += end;
        let local = &rest[..end];
        Ok(if local.contains('\\') { local.replace('\\', "").into() } else { local.into() })
    }
}

fn joined(unescaped: String, plain: &str) -> Cow<'_, str> {
    if unescaped.is_empty() { plain.into() } else { (unescaped + plain).into() }
}

/// The number that the `digits` hex digits at `start` spell.
fn hex(text: &str, start: usize, digits: usize) -> Option<u32> {
    text.get(start..start + digits)?.chars().try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))
}

/// The length of the `e` and sign that `text` begins with, if a digit follows.
fn exponent_mark(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'e' | b'E', b'0'..=b'9', ..] => Some(1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => Some(2),
        _ => None,
    }
}
