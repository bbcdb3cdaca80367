//! The entities of a DOCTYPE, and their expansion within a bound (XML 1.0, section 4).
//!
//! Nothing outside the document is ever opened: an external DTD is ignored, and an external entity is refused
//! where it is used.

use std::{borrow::Cow, rc::Rc};

use foldhash::HashMap;

use crate::syntax::error::{Cause, excerpt};

/// How deep entities may refer to entities. It also ends a cycle.
const MAX_DEPTH: usize = 16;
/// Entities may add this many bytes to any document, and [`GROWTH`] more for each of its bytes.
const FREE_BYTES: u64 = 1 << 20;
const GROWTH: u64 = 10;

pub(super) struct Entities {
    /// The replacement texts. `None` is an external entity.
    declared: HashMap<String, Option<Rc<str>>>,
    spent: u64,
    limit: u64,
}

impl Entities {
    pub fn new(document_bytes: usize) -> Self {
        Self { declared: HashMap::default(), spent: 0, limit: FREE_BYTES + GROWTH * document_bytes as u64 }
    }

    /// Takes the declarations of the internal subset from the text after `<!DOCTYPE`, and gives the text
    /// after the DOCTYPE.
    pub fn declare<'t>(&mut self, doctype: &'t str) -> Result<&'t str, Cause> {
        let unsupported = |what: &str| Cause::Malformed(format!("the DOCTYPE has {what}"));
        let unclosed = || unsupported("no end");
        let (head, mut rest) = split_unquoted(doctype, &['[', '>']).ok_or_else(unclosed)?;
        if doctype[head.len()..].starts_with('>') {
            return Ok(rest);
        }
        loop {
            rest = rest.trim_start();
            let (declaration, after) = match rest.as_bytes() {
                [b']', ..] => return rest[1..].trim_start().strip_prefix('>').ok_or_else(unclosed),
                [b'<', b'!', b'-', b'-', ..] => rest.split_once("-->"),
                [b'<', b'?', ..] => rest.split_once("?>"),
                [b'<', b'!', ..] => split_unquoted(rest, &['>']),
                [b'%', ..] => {
                    return Err(unsupported("a reference to a parameter entity, which is not read"));
                }
                _ => None,
            }
            .ok_or_else(|| unsupported("a declaration that is not well formed"))?;
            rest = after;
            if let Some(entity) = declaration.strip_prefix("<!ENTITY") {
                self.declare_entity(entity.trim())
                    .ok_or_else(|| unsupported("an entity that is not well formed"))?;
            } else if declaration.starts_with("<!ATTLIST") && declaration.contains(['"', '\'']) {
                return Err(unsupported("default values for attributes, which are not applied"));
            }
        }
    }

    fn declare_entity(&mut self, declaration: &str) -> Option<()> {
        let (name, value) = declaration.split_once(|c: char| c.is_ascii_whitespace())?;
        let value = value.trim_start();
        let text = match value.chars().next()? {
            _ if name == "%" => return Some(()),
            quote @ ('"' | '\'') => {
                // Section 4.5: references to characters are replaced now, and those to entities when it is used.
                let value = with_line_feeds(value[1..].strip_suffix(quote)?);
                let mut pieces = value.split("&#");
                let mut text = pieces.next()?.to_owned();
                for piece in pieces {
                    let (number, rest) = piece.split_once(';')?;
                    text.push(character(number)?);
                    text.push_str(rest);
                }
                Some(text.into())
            }
            _ => None,
        };
        // Section 4.2: the first declaration of a name holds.
        self.declared.entry(name.to_owned()).or_insert(text);
        Some(())
    }

    /// What raw text between tags, or the raw value of an attribute, stands for.
    pub fn expand<'t>(&mut self, raw: &'t str, in_attribute: bool) -> Result<Cow<'t, str>, Cause> {
        if !raw
            .bytes()
            .any(|byte| matches!(byte, b'&' | b'\r') || in_attribute && matches!(byte, b'\t' | b'\n'))
        {
            return Ok(raw.into());
        }
        let mut out = String::with_capacity(raw.len());
        self.append(&with_line_feeds(raw), in_attribute, 0, &mut out)?;
        Ok(out.into())
    }

    fn append(
        &mut self,
        text: &str,
        in_attribute: bool,
        depth: usize,
        out: &mut String,
    ) -> Result<(), Cause> {
        for (index, piece) in text.split('&').enumerate() {
            let mut plain = piece;
            if index > 0 {
                let stray =
                    || Cause::Malformed("an & starts no reference, so it must be written &amp;".to_owned());
                let name;
                (name, plain) = piece.split_once(';').ok_or_else(stray)?;
                self.append_reference(name, in_attribute, depth, out)?;
            }
            match in_attribute {
                // Section 3.3.3.
                true => {
                    out.extend(plain.chars().map(|c| if matches!(c, '\t' | '\n' | '\r') { ' ' } else { c }))
                }
                false => out.push_str(plain),
            }
        }
        Ok(())
    }

    fn append_reference(
        &mut self,
        name: &str,
        in_attribute: bool,
        depth: usize,
        out: &mut String,
    ) -> Result<(), Cause> {
        let refused = |fault| Cause::Entity { name: excerpt(name), fault };
        if let Some(number) = name.strip_prefix('#') {
            out.push(character(number).ok_or_else(|| refused("names no character"))?);
            return Ok(());
        }
        if let Some(text) = quick_xml::escape::resolve_xml_entity(name) {
            out.push_str(text);
            return Ok(());
        }
        let text = self.declared.get(name).ok_or_else(|| refused("is not declared in this document"))?;
        let text = text.clone().ok_or_else(|| refused("is external, and nothing external is ever opened"))?;
        self.spent += text.len() as u64;
        if self.spent > self.limit {
            Err(Cause::EntitiesTooLarge { limit: self.limit })
        } else if text.contains('<') {
            Err(refused("holds markup"))
        } else if depth == MAX_DEPTH {
            Err(refused("refers to itself, or through too many other entities"))
        } else {
            self.append(&text, in_attribute, depth + 1, out)
        }
    }
}

/// Section 2.11: every line ends with a line feed.
pub(super) fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() }
}

/// The character that `&#number;` names.
fn character(number: &str) -> Option<char> {
    let code = match number.strip_prefix('x') {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => number.parse(),
    };
    char::from_u32(code.ok()?)
}

/// Splits at the first of the `marks` that is outside quotes.
fn split_unquoted<'t>(text: &'t str, marks: &[char]) -> Option<(&'t str, &'t str)> {
    let mut quote = None;
    text.split_once(|character| {
        match quote {
            Some(open) if open == character => quote = None,
            None if matches!(character, '"' | '\'') => quote = Some(character),
            _ => {}
        }
        quote.is_none() && marks.contains(&character)
    })
}
