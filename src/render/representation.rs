//! A format, with what the parameters of its media type can ask for.

use std::fmt;

use crate::{jsonld::Form, syntax::Format};

const EXPANDED: &str = "http://www.w3.org/ns/json-ld#expanded";
const FLATTENED: &str = "http://www.w3.org/ns/json-ld#flattened";

/// How an answer is written. It displays as its media type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Representation {
    pub format: Format,
    /// For JSON-LD only.
    pub(super) form: Form,
    /// For Turtle only: the reader takes no triple terms, which RDF 1.2 has added.
    pub(super) is_rdf_1_1: bool,
}

impl From<Format> for Representation {
    fn from(format: Format) -> Self {
        Self { format, ..Self::default() }
    }
}

impl Representation {
    pub fn json_ld(form: Form) -> Self {
        Self { form, ..Format::JsonLd.into() }
    }

    /// Reads the values of the parameters `profile` and `version`, and ignores what it does not know.
    pub fn of(format: Format, profile: &str, version: &str) -> Self {
        let has = |wanted| profile.split_whitespace().any(|iri| iri == wanted);
        match format {
            Format::JsonLd => {
                Self::json_ld(Form { is_expanded: has(EXPANDED), is_flattened: has(FLATTENED) })
            }
            // The version `1.2-basic` has no triple terms either.
            Format::Turtle => Self { is_rdf_1_1: ["1.1", "1.2-basic"].contains(&version), ..format.into() },
            _ => format.into(),
        }
    }

    /// The nearest representation that has a context, if one is `needed` to carry a file's base or a list of deletions.
    pub fn with_context_if(self, needed: bool) -> Self {
        Self { form: Form { is_expanded: self.form.is_expanded && !needed, ..self.form }, ..self }
    }

    /// Names the representation within an entity tag, which can hold neither quotes nor spaces. It is empty for plain JSON-LD.
    pub fn tag(self) -> String {
        let parts = [
            (self.format != Format::JsonLd, self.format.media_type()),
            (self.form.is_expanded, "expanded"),
            (self.form.is_flattened, "flattened"),
        ];
        parts.into_iter().filter(|(applies, _)| *applies).flat_map(|(_, part)| [";", part]).collect()
    }
}

impl fmt::Display for Representation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.format.media_type())?;
        match (self.form.is_expanded, self.form.is_flattened) {
            (true, true) => write!(out, "; profile=\"{EXPANDED} {FLATTENED}\""),
            (true, false) => write!(out, "; profile=\"{EXPANDED}\""),
            (false, true) => write!(out, "; profile=\"{FLATTENED}\""),
            (false, false) if self.is_rdf_1_1 => out.write_str("; version=1.1"),
            (false, false) => Ok(()),
        }
    }
}
