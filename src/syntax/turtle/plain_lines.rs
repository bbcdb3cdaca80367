//! The quick path for N-Triples and N-Quads as programs write them.
//!
//! It takes only what oxttl is sure to take without a warning, and interns terms in the same order.
//! At anything else it gives up, and oxttl reads those lines.

use std::borrow::Cow;

use memchr::{memchr, memchr2};
use oxilangtag::LanguageTag;

use crate::{
    rdf::{
        Collector, Literal, Quad, TermId,
        vocab::{RDF_DIR_LANG_STRING, RDF_LANG_STRING, XSD_STRING},
    },
    syntax::error::Cause,
};

/// The statements of whole lines, if all of them are plain.
pub(super) fn read(text: &str, has_graphs: bool, iri_bytes: usize) -> Option<Collector> {
    let mut reader = Reader { rest: text, iri_bytes, found: Collector::default() };
    // Most lines have the subject of the line before.
    let mut last: Option<(&str, TermId)> = None;
    loop {
        reader.rest = reader.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        let line = reader.rest;
        if line.is_empty() {
            return Some(reader.found);
        }
        if line.starts_with('#') {
            reader.rest = &line[memchr2(b'\n', b'\r', line.as_bytes()).unwrap_or(line.len())..];
            continue;
        }
        let subject = match last.filter(|(written, _)| line.starts_with(written)) {
            Some((written, subject)) => {
                reader.take(written.len());
                subject
            }
            None => {
                let subject = reader.node()?;
                // The remembered text includes the space after the subject, so that `_:a` does not match `_:ab`.
                last = Some((&line[..line.len() - reader.rest.len()], subject));
                subject
            }
        };
        let predicate = reader.iri()?;
        let object = if reader.rest.starts_with('"') { reader.literal() } else { reader.node() }?;
        let graph = if has_graphs && !reader.rest.starts_with('.') { Some(reader.node()?) } else { None };
        reader.rest.starts_with('.').then(|| reader.take(1))?;
        if !matches!(reader.rest.as_bytes(), [] | [b'\n' | b'\r' | b'#', ..]) {
            return None;
        }
        reader.found.dataset.quads.push(Quad { subject, predicate, object, graph });
        reader.found.reserve().ok()?;
    }
}

struct Reader<'a> {
    rest: &'a str,
    iri_bytes: usize,
    found: Collector,
}

impl<'a> Reader<'a> {
    /// Takes `length` bytes, and the spaces after them.
    #[inline]
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = &rest[rest.bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count()..];
        taken
    }

    fn node(&mut self) -> Option<TermId> {
        let Some(label) = self.rest.strip_prefix("_:") else { return self.iri() };
        let length =
            label.bytes().position(|byte| !byte.is_ascii_alphanumeric() && !matches!(byte, b'_' | b'-'))?;
        if length == 0 || label.starts_with('-') || !label[length..].starts_with([' ', '\t']) {
            return None;
        }
        self.take("_:".len() + length);
        Some(self.found.blank(&label[..length]))
    }

    fn iri(&mut self) -> Option<TermId> {
        let end = memchr(b'>', self.rest.as_bytes()).filter(|_| self.rest.starts_with('<'))?;
        let spelling = self.take(end + 1);
        self.intern_iri(spelling)
    }

    /// An IRI with an escape or a line break in it is not valid as it stands, and so is left to oxttl.
    fn intern_iri(&mut self, spelling: &str) -> Option<TermId> {
        let terms = &mut self.found.dataset.terms;
        terms.find_spelled(spelling).or_else(|| {
            Cause::of_iri(&spelling[1..spelling.len() - 1], self.iri_bytes)
                .is_none()
                .then(|| terms.spelled(spelling))
        })
    }

    fn literal(&mut self) -> Option<TermId> {
        let bytes = self.rest.as_bytes();
        let mut quote = 1;
        loop {
            quote += memchr2(b'"', b'\\', bytes.get(quote..)?)?;
            match bytes[quote] {
                b'"' => break,
                _ => quote += 2,
            }
        }
        let after = &bytes[quote + 1..];
        let suffix_length = match after {
            [b'^', b'^', b'<', ..] => memchr(b'>', after)? + 1,
            [b'@', ..] => after.iter().position(|byte| matches!(byte, b' ' | b'\t' | b'.'))?,
            _ => 0,
        };
        let written = self.take(quote + 1 + suffix_length);
        // If the text is exactly the canonical spelling of a known literal, it needs no parsing.
        if let Some(known) = self.found.dataset.terms.find_spelled(written) {
            return Some(known);
        }
        let (lexical, suffix) = (unescape(&written[1..quote])?, &written[quote + 1..]);
        let literal = match (suffix.strip_prefix('@'), suffix.strip_prefix("^^")) {
            (Some(tag), _) => LanguageTag::parse(tag).ok().map(|_| Literal::tagged(lexical, tag))?,
            (_, Some(spelling)) => match &spelling[1..spelling.len() - 1] {
                RDF_LANG_STRING | RDF_DIR_LANG_STRING => return None,
                XSD_STRING => Literal::typed(lexical, XSD_STRING),
                datatype => self.intern_iri(spelling).map(|_| Literal::typed(lexical, datatype))?,
            },
            _ => Literal::typed(lexical, XSD_STRING),
        };
        Some(self.found.dataset.terms.literal(&literal))
    }
}

/// The text of a string that is on one line and has only valid escapes.
fn unescape(mut rest: &str) -> Option<Cow<'_, str>> {
    if memchr2(b'\n', b'\r', rest.as_bytes()).is_some() {
        return None;
    }
    let mut text = String::new();
    while let Some(backslash) = memchr(b'\\', rest.as_bytes()) {
        let escape = &rest[backslash + 1..];
        let coded = |digits: usize| {
            let add = |code: u32, digit: char| Some(code << 4 | digit.to_digit(16)?);
            Some((char::from_u32(escape.get(1..=digits)?.chars().try_fold(0, add)?)?, 1 + digits))
        };
        let (character, length) = match escape.bytes().next()? {
            b't' => ('\t', 1),
            b'b' => ('\u{8}', 1),
            b'n' => ('\n', 1),
            b'r' => ('\r', 1),
            b'f' => ('\u{c}', 1),
            own @ (b'"' | b'\'' | b'\\') => (char::from(own), 1),
            b'u' => coded(4)?,
            b'U' => coded(8)?,
            _ => return None,
        };
        text.push_str(&rest[..backslash]);
        text.push(character);
        rest = &escape[length..];
    }
    Some(if text.is_empty() { rest.into() } else { (text + rest).into() })
}
