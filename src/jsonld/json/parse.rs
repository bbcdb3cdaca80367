//! From text to a tree.

use std::borrow::Cow;

use foldhash::{HashMap, HashMapExt};
use jiter::{Jiter, JiterError, Peek};

use super::Json;
use crate::jsonld::{Error, Limits, WarningCode, Warnings, limits::deeper, warning::quoted};

type Entry<'a> = (Cow<'a, str>, Json<'a>);

impl<'a> Json<'a> {
    /// Parses `text`, in which arrays and objects may nest `max_depth` deep. Of two entries with
    /// one key the later is kept, as in JavaScript.
    pub fn parse(text: &'a str, max_depth: usize) -> Result<Self, Error> {
        Self::parse_with_warnings(text, max_depth, &mut Warnings::default())
    }

    /// Like [`parse`](Self::parse), and reports each repeated key.
    pub(crate) fn parse_with_warnings(
        text: &'a str,
        max_depth: usize,
        warnings: &mut Warnings,
    ) -> Result<Self, Error> {
        let limit = max_depth.min(Limits::MAX_JSON_DEPTH);
        Self::parse_document(text, limit, warnings)
            .map_err(|fault| fault.into_error(limit, |index| position(text, index)))
    }

    /// Parses a text in which arrays and objects may nest `levels` deep.
    pub(in crate::jsonld) fn parse_document(
        text: &'a str,
        levels: usize,
        warnings: &mut Warnings,
    ) -> Result<Self, Fault> {
        deeper(|| Parser::new(text, 0, warnings).document(levels))
    }

    /// Parses a run of an array's items. The text starts with the bracket or comma before the first of them, after
    /// `lines_before` line feeds. Unless the run `is_last`, it ends with the comma after them.
    pub(in crate::jsonld) fn parse_items(
        text: &'a str,
        levels: usize,
        lines_before: usize,
        is_last: bool,
        warnings: &mut Warnings,
    ) -> Result<Vec<Self>, Fault> {
        let mut parser = Parser::new(text, lines_before, warnings);
        let end =
            if is_last { usize::MAX } else { text[..text.len() - 1].trim_end_matches(WHITE_SPACE).len() };
        let mut next =
            if text.starts_with('[') { parser.jiter.next_array() } else { parser.jiter.array_step() }?;
        let mut items = Vec::new();
        while let Some(peek) = next {
            items.push(parser.value(peek, levels)?);
            next = if parser.jiter.current_index() >= end { None } else { parser.jiter.array_step()? };
        }
        Ok(items)
    }
}

const WHITE_SPACE: [char; 4] = [' ', '\t', '\n', '\r'];

pub enum Fault {
    Syntax(JiterError),
    /// With the index of the bracket that is one too many.
    TooDeep(usize),
}

impl Fault {
    pub fn index(&self) -> usize {
        match self {
            Self::Syntax(error) => error.index,
            Self::TooDeep(index) => *index,
        }
    }

    /// `position` gives the line and column of an index.
    pub fn into_error(self, limit: usize, position: impl FnOnce(usize) -> (usize, usize)) -> Error {
        match self {
            Self::TooDeep(_) => Error::JsonTooDeep { limit },
            Self::Syntax(error) => {
                let (line, column) = position(error.index);
                Error::InvalidJson { reason: error.error_type.to_string(), line, column }
            }
        }
    }
}

impl From<JiterError> for Fault {
    fn from(error: JiterError) -> Self {
        Self::Syntax(error)
    }
}

struct Parser<'a, 'w> {
    text: &'a str,
    lines_before: usize,
    jiter: Jiter<'a>,
    /// The members of all open arrays and objects, so that each is allocated once, at its size.
    items: Vec<Json<'a>>,
    entries: Vec<Entry<'a>>,
    warnings: &'w mut Warnings,
}

impl<'a, 'w> Parser<'a, 'w> {
    fn new(text: &'a str, lines_before: usize, warnings: &'w mut Warnings) -> Self {
        let jiter = Jiter::new(text.as_bytes());
        Self { text, lines_before, jiter, items: Vec::new(), entries: Vec::new(), warnings }
    }

    fn document(&mut self, levels: usize) -> Result<Json<'a>, Fault> {
        let peek = self.jiter.peek()?;
        let value = self.value(peek, levels)?;
        self.jiter.finish()?;
        Ok(value)
    }

    fn value(&mut self, peek: Peek, levels: usize) -> Result<Json<'a>, Fault> {
        Ok(match peek {
            Peek::Null => self.jiter.known_null().map(|()| Json::Null)?,
            Peek::True | Peek::False => Json::Bool(self.jiter.known_bool(peek)?),
            Peek::String => Json::String(borrow(self.text, self.jiter.known_str()?)),
            Peek::Array | Peek::Object if levels == 0 => {
                return Err(Fault::TooDeep(self.jiter.current_index()));
            }
            Peek::Array => deeper(|| self.array(levels - 1))?,
            Peek::Object => deeper(|| self.object(levels - 1))?,
            _ => {
                let digits = self.jiter.known_number_bytes(peek)?;
                Json::Number(borrow(self.text, &String::from_utf8_lossy(digits)))
            }
        })
    }

    fn array(&mut self, levels: usize) -> Result<Json<'a>, Fault> {
        let start = self.items.len();
        let mut next = self.jiter.known_array()?;
        while let Some(peek) = next {
            let item = self.value(peek, levels)?;
            self.items.push(item);
            next = self.jiter.array_step()?;
        }
        Ok(Json::Array(self.items.drain(start..).collect()))
    }

    fn object(&mut self, levels: usize) -> Result<Json<'a>, Fault> {
        let (text, start) = (self.text, self.entries.len());
        let mut next = self.jiter.known_object()?.map(|key| borrow(text, key));
        while let Some(key) = next {
            let peek = self.jiter.peek()?;
            let value = self.value(peek, levels)?;
            self.entries.push((key, value));
            next = self.jiter.next_key()?.map(|key| borrow(text, key));
        }
        let entries: Vec<_> = self.entries.drain(start..).collect();
        let is_repeat = |at: usize| entries[..at].iter().any(|(key, _)| *key == entries[at].0);
        let surely_distinct = entries.len() <= 24 && !(1..entries.len()).any(is_repeat);
        Ok(Json::Object(if surely_distinct { entries } else { self.without_repeats(entries) }))
    }

    fn without_repeats(&mut self, mut entries: Vec<Entry<'a>>) -> Vec<Entry<'a>> {
        // The context is not known yet, so only the usual names of an identifier are tried.
        let id = entries.iter().rfind(|(key, _)| key == "@id" || key == "id").and_then(|(_, id)| id.as_str());
        let mut last = HashMap::with_capacity(entries.len());
        let mut keep = vec![true; entries.len()];
        for (at, (key, _)) in entries.iter().enumerate() {
            let Some(earlier) = last.insert(&**key, at) else { continue };
            keep[earlier] = false;
            self.warnings.add(WarningCode::DuplicateKey, key, || {
                let place = match id {
                    Some(id) => format!("in {}", quoted(id)),
                    None => format!(
                        "in the object ending on line {}",
                        self.lines_before + position(self.text, self.jiter.current_index()).0
                    ),
                };
                format!("{} occurs more than once {place}, so only its last value was kept", quoted(key))
            });
        }
        let mut keep = keep.into_iter();
        entries.retain(|_| keep.next() == Some(true));
        entries
    }
}

/// jiter hands out a slice of the text unless it had to decode an escape, but under a shorter
/// lifetime. Its address tells which.
fn borrow<'a>(text: &'a str, decoded: &str) -> Cow<'a, str> {
    let start = decoded.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
    match text.get(start..).and_then(|rest| rest.get(..decoded.len())) {
        Some(slice) => Cow::Borrowed(slice),
        None => Cow::Owned(decoded.to_owned()),
    }
}

/// The line and column of a byte, from 1. Columns count characters, as editors do.
pub fn position(text: &str, index: usize) -> (usize, usize) {
    let before = &text[..text.floor_char_boundary(index)];
    let line_start = before.rfind('\n').map_or(0, |at| at + 1);
    (memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1, before[line_start..].chars().count() + 1)
}
