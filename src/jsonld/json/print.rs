//! From a tree to text.

use std::fmt::{self, Write};

use super::Json;
use crate::jsonld::{limits::deeper, number::exact_integer};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Compact,
    Pretty,
    Jcs,
    Literal,
}

impl Json<'_> {
    /// The canonical form of RFC 8785. A number beyond the range of a double, for which the RFC
    /// has no form, keeps its spelling.
    pub fn to_jcs(&self) -> String {
        self.printed(Style::Jcs)
    }

    /// The lexical form of an `rdf:JSON` literal: [`to_jcs`](Self::to_jcs), except that integers
    /// below 10^21 keep every digit.
    pub(crate) fn to_literal(&self) -> String {
        self.printed(Style::Literal)
    }

    /// The value indented by two spaces a level, with no final line break.
    pub fn to_pretty(&self) -> String {
        self.printed(Style::Pretty)
    }

    /// Appends the compact form.
    pub(crate) fn write(&self, out: &mut String) {
        self.print(out, Style::Compact, 0);
    }

    /// Appends `text` as a JSON string, with the fewest escapes.
    pub(crate) fn write_string(out: &mut String, text: &str) {
        out.push('"');
        let mut written = 0;
        for (at, byte) in text.bytes().enumerate() {
            if !matches!(byte, 0..0x20 | b'"' | b'\\') {
                continue;
            }
            out.push_str(&text[written..at]);
            written = at + 1;
            match byte {
                b'"' => out.push_str("\\\""),
                b'\\' => out.push_str("\\\\"),
                0x08 => out.push_str("\\b"),
                b'\t' => out.push_str("\\t"),
                b'\n' => out.push_str("\\n"),
                0x0c => out.push_str("\\f"),
                b'\r' => out.push_str("\\r"),
                _ => {
                    let _ = write!(out, "\\u{byte:04x}");
                }
            }
        }
        out.push_str(&text[written..]);
        out.push('"');
    }

    fn printed(&self, style: Style) -> String {
        let mut out = String::new();
        self.print(&mut out, style, 0);
        out
    }

    fn print(&self, out: &mut String, style: Style, level: usize) {
        match self {
            Self::Null => out.push_str("null"),
            Self::Bool(value) => out.push_str(if *value { "true" } else { "false" }),
            Self::Number(text) => style.number(out, text),
            Self::String(text) => Self::write_string(out, text),
            Self::Array(items) => {
                style.members(out, ['[', ']'], level, items, |out, item| item.print(out, style, level + 1));
            }
            Self::Object(entries) => {
                let mut entries: Vec<_> = entries.iter().collect();
                if matches!(style, Style::Jcs | Style::Literal) {
                    entries.sort_by(|a, b| a.0.encode_utf16().cmp(b.0.encode_utf16()));
                }
                style.members(out, ['{', '}'], level, &entries, |out, (key, value)| {
                    Self::write_string(out, key);
                    out.push_str(if style == Style::Pretty { ": " } else { ":" });
                    value.print(out, style, level + 1);
                });
            }
        }
    }
}

impl Style {
    fn number(self, out: &mut String, text: &str) {
        if matches!(self, Self::Compact | Self::Pretty) {
            out.push_str(text);
        } else if self == Self::Literal
            && let Some(digits) = exact_integer(text)
        {
            out.push_str(&digits);
        } else {
            match text.parse::<f64>() {
                Ok(value) if value.is_finite() => out.push_str(ryu_js::Buffer::new().format(value)),
                _ => out.push_str(text),
            }
        }
    }

    fn members<T>(
        self,
        out: &mut String,
        [open, close]: [char; 2],
        level: usize,
        members: &[T],
        print: impl Fn(&mut String, &T),
    ) {
        out.push(open);
        deeper(|| {
            for (at, member) in members.iter().enumerate() {
                out.extend((at > 0).then_some(','));
                self.line_break(out, level + 1);
                print(out, member);
            }
        });
        if !members.is_empty() {
            self.line_break(out, level);
        }
        out.push(close);
    }

    fn line_break(self, out: &mut String, level: usize) {
        if self == Self::Pretty {
            out.push('\n');
            out.extend(std::iter::repeat_n("  ", level));
        }
    }
}

impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.printed(Style::Compact))
    }
}
