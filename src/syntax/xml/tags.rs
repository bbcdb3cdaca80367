//! A document as a series of tags and text, with entities expanded and namespaces in scope.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};

use super::entities::{Entities, with_line_feeds};
use crate::syntax::error::{Cause, excerpt};

/// The parsers search the open elements, the namespaces in scope and a tag's attributes one by one, so each
/// of the three has this bound.
pub(super) const MAX_SEARCHED: usize = 1024;
pub(super) const XML: &str = "http://www.w3.org/XML/1998/namespace";

pub(super) enum Item<'a> {
    Start(Tag<'a>),
    /// The name of the element that ends.
    End(&'a str),
    Text(Cow<'a, str>),
    /// A comment or a processing instruction, as it is written.
    Aside(&'a str),
    EndOfDocument,
}

pub(super) struct Tag<'a> {
    pub name: &'a str,
    /// The names and values, without the declarations of namespaces.
    pub attributes: Vec<(&'a str, Cow<'a, str>)>,
}

pub(super) struct Tags<'a> {
    text: &'a str,
    reader: quick_xml::Reader<&'a [u8]>,
    /// How much of the text lies before the start of the reader.
    skipped: usize,
    entities: Entities,
    /// Each open element's name, and how many namespaces were in scope before it.
    open: Vec<(&'a str, usize)>,
    /// The prefixes in scope and their namespaces, innermost last.
    namespaces: Vec<(&'a str, Cow<'a, str>)>,
    has_root: bool,
    /// Where the latest item starts.
    pub offset: usize,
}

impl<'a> Tags<'a> {
    pub fn new(text: &'a str) -> Self {
        let (entities, open, namespaces) = (Entities::new(text.len()), Vec::new(), Vec::new());
        Self {
            text,
            reader: reader_of(text),
            skipped: 0,
            entities,
            open,
            namespaces,
            has_root: false,
            offset: 0,
        }
    }

    /// The namespaces that the innermost open element declares.
    pub fn declared(&self) -> &[(&'a str, Cow<'a, str>)] {
        &self.namespaces[self.open.last().map_or(0, |(_, before)| *before)..]
    }

    /// The prefix, namespace and local part of a name. An attribute has no default namespace.
    pub fn resolve(&self, name: &'a str, is_attribute: bool) -> Result<(&'a str, &str, &'a str), Cause> {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let declared = || self.namespaces.iter().rfind(|(known, _)| *known == prefix).map(|(_, iri)| &**iri);
        let namespace = match prefix {
            "xml" => XML,
            "" if is_attribute => "",
            "" => declared().unwrap_or_default(),
            _ => declared().ok_or_else(|| {
                Cause::Malformed(format!(
                    "the prefix {0} needs a declaration xmlns:{0}=\"…\"",
                    excerpt(prefix)
                ))
            })?,
        };
        Ok((prefix, namespace, local))
    }

    fn position(&self) -> usize {
        usize::try_from(self.reader.buffer_position()).unwrap_or(usize::MAX).saturating_add(self.skipped)
    }

    pub fn next(&mut self) -> Result<Item<'a>, Cause> {
        loop {
            let start = self.position();
            // quick-xml finds the end of a DOCTYPE by counting brackets, also those in its comments and values.
            if let Some(doctype) = self.text.get(start..).and_then(|rest| rest.strip_prefix("<!DOCTYPE"))
                && !self.has_root
            {
                self.offset = start;
                let rest = self.entities.declare(doctype)?;
                (self.reader, self.skipped) = (reader_of(rest), self.text.len() - rest.len());
                continue;
            }
            let event = self.reader.read_event();
            let raw = self.text.get(start..self.position()).unwrap_or_default();
            // The end of an empty element has no text of its own, and keeps the place of its start.
            if !raw.is_empty() || event.is_err() {
                self.offset = start;
            }
            let is_outside = self.open.is_empty();
            return Ok(match event.map_err(malformed)? {
                Event::Start(_) if is_outside && self.has_root => {
                    return Err(malformed("a second root element"));
                }
                Event::Start(tag) | Event::Empty(tag) => Item::Start(self.start(&tag)?),
                Event::End(_) => {
                    let (name, before) = self.open.pop().unwrap_or_default();
                    self.namespaces.truncate(before);
                    Item::End(name)
                }
                Event::Text(text) if is_outside && text.trim_ascii().is_empty() => continue,
                Event::Text(_) | Event::CData(_) if is_outside => {
                    return Err(malformed("there is text outside the root element"));
                }
                Event::Text(text) => Item::Text(self.entities.expand(self.lent(&text), false)?),
                Event::CData(text) => Item::Text(with_line_feeds(self.lent(&text))),
                Event::Comment(_) | Event::PI(_) => Item::Aside(raw),
                Event::DocType(_) => return Err(malformed("a DOCTYPE must come first, and in capitals")),
                // The text is decoded already, whatever encoding the declaration names.
                Event::Decl(_) => continue,
                Event::Eof => match self.open.last() {
                    Some((name, _)) => {
                        self.offset = self.text.len();
                        return Err(Cause::Unclosed {
                            what: "document",
                            closer: format!("</{}>", excerpt(name)),
                        });
                    }
                    None if self.has_root => Item::EndOfDocument,
                    None => return Err(malformed("there is no root element")),
                },
            });
        }
    }

    /// The same bytes as a slice of the document, whose lifetime is longer than the one that quick-xml gives them.
    fn lent(&self, part: &[u8]) -> &'a str {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        self.text.get(start..).and_then(|rest| rest.get(..part.len())).unwrap_or_default()
    }

    fn start(&mut self, tag: &BytesStart<'a>) -> Result<Tag<'a>, Cause> {
        let too_many = |what, advice| Cause::TooMany { what, limit: MAX_SEARCHED, advice };
        let (name, mut attributes) = (self.lent(tag.name().as_ref()), Vec::new());
        self.has_root = true;
        self.open.push((name, self.namespaces.len()));
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(malformed)?;
            let key = self.lent(attribute.key.as_ref());
            let value = self.entities.expand(self.lent(&attribute.value), true)?;
            match key.strip_prefix("xmlns:").or((key == "xmlns").then_some("")) {
                Some(prefix) => self.namespaces.push((prefix, value)),
                None => attributes.push((key, value)),
            }
            if attributes.len() > MAX_SEARCHED {
                return Err(too_many("attributes", "write the properties as elements"));
            }
            if self.namespaces.len() > MAX_SEARCHED {
                return Err(too_many("namespaces in scope", "declare each on the element that uses it"));
            }
        }
        if self.open.len() > MAX_SEARCHED {
            return Err(Cause::too_deep(MAX_SEARCHED));
        }
        Ok(Tag { name, attributes })
    }
}

fn reader_of(text: &str) -> quick_xml::Reader<&[u8]> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader
}

pub(super) fn malformed(reason: impl ToString) -> Cause {
    Cause::Malformed(excerpt(&reason.to_string()))
}
