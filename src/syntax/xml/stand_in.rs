//! sophia stops at the first IRI or language tag that is not valid. So it is given a valid stand-in, and the original
//! is put back in the statements that sophia returns, which can then be checked one by one.

use std::borrow::Cow;

use oxilangtag::LanguageTag;
use oxrdf::{Literal, NamedNode};

const ODD: &str = "urn:framegate:odd:";
/// BCP 47 sets no bound. This one keeps a long inherited tag from costing time at every value.
const MAX_LANGUAGE_BYTES: usize = 255;

/// A valid IRI that stands for `text`, also when a name is appended to both.
pub(super) fn iri(text: &str) -> String {
    format!("{ODD}{}:", hex::encode(text))
}

/// Puts back the text that `name` stands for, if it is a stand-in.
pub(super) fn restore(name: &mut NamedNode) {
    let original = || {
        let (encoded, rest) = name.as_str().strip_prefix(ODD)?.split_once(':')?;
        Some(String::from_utf8(hex::decode(encoded).ok()?).ok()? + rest)
    };
    if let Some(original) = original() {
        *name = NamedNode::new_unchecked(original);
    }
}

/// The values of `xml:lang` that have stand-ins: the empty value, which means no language, and the invalid tags.
#[derive(Default)]
pub(super) struct Languages(Vec<String>);

impl Languages {
    const PREFIX: &str = "x-standin-";

    /// The tag to give sophia for `tag`.
    pub fn tag<'t>(&mut self, tag: &'t str) -> Cow<'t, str> {
        let is_stand_in =
            tag.get(..Self::PREFIX.len()).is_some_and(|start| start.eq_ignore_ascii_case(Self::PREFIX));
        if !is_stand_in && tag.len() <= MAX_LANGUAGE_BYTES && LanguageTag::parse(tag).is_ok() {
            return tag.into();
        }
        if self.0.last().is_none_or(|last| last != tag) {
            self.0.push(tag.to_owned());
        }
        format!("{}{:x}", Self::PREFIX, self.0.len() - 1).into()
    }

    /// Takes a stand-in off a literal, or gives the faulty tag that it stands for.
    pub fn restore(&self, literal: &mut Literal) -> Result<(), &str> {
        let number = literal.language().and_then(|tag| tag.strip_prefix(Self::PREFIX));
        match number.and_then(|number| self.0.get(usize::from_str_radix(number, 16).ok()?)) {
            Some(tag) if tag.is_empty() => *literal = Literal::new_simple_literal(literal.value()),
            Some(tag) => return Err(tag),
            None => {}
        }
        Ok(())
    }
}
