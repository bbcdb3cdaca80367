//! Formats values for people. Where a page shows a short form, it has the full form in a `title` attribute.

use foldhash::HashMap;

use crate::{
    api::{EdgeInfo, VersionStatus},
    history::{ChangeKind, CommitId},
    model::ReviewStatus,
    object::{Timestamp, VersionIri, anonymous},
    rdf::{
        Iri, Literal, local_name,
        vocab::{XSD_BOOLEAN, XSD_DECIMAL, XSD_DOUBLE, XSD_INTEGER, XSD_STRING},
    },
};

/// A longer text is cut.
const TEXT_BYTES: usize = 5000;

/// A form that deletes more objects than this asks twice.
pub const MANY_DELETIONS: usize = 10;

pub trait Short {
    fn short(&self) -> String;
}

impl Short for Timestamp {
    fn short(&self) -> String {
        format!("{:.19} UTC", self.to_string().replace('T', " "))
    }
}

impl Short for Iri {
    fn short(&self) -> String {
        name_of(self)
    }
}

impl Short for CommitId {
    fn short(&self) -> String {
        format!("{:.8}", self.0.to_string())
    }
}

impl Short for VersionIri {
    fn short(&self) -> String {
        format!("{:.8}", self.id.hash.to_string())
    }
}

impl Short for usize {
    fn short(&self) -> String {
        let digits = self.to_string();
        let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
        groups.collect::<Vec<_>>().join(",")
    }
}

impl Short for ChangeKind {
    fn short(&self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl Short for ReviewStatus {
    fn short(&self) -> String {
        self.as_str().to_owned()
    }
}

impl Short for VersionStatus {
    fn short(&self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// An object's label, or else the short form of its IRI.
pub fn label_of(labels: &HashMap<Iri, String>, object: &Iri) -> String {
    labels.get(object).cloned().unwrap_or_else(|| object.short())
}

pub fn name_of(iri: &str) -> String {
    match anonymous::object_of(iri).is_some() || anonymous::is_anonymous(iri) {
        true => format!("unnamed {:.8}", iri.split(':').nth(3).unwrap_or_default()),
        false => percent_encoding::percent_decode_str(local_name(iri)).decode_utf8_lossy().into_owned(),
    }
}

/// Whether the link's target has been deleted.
pub fn is_dangling(edge: &EdgeInfo) -> bool {
    edge.stale && edge.current.as_ref().is_none_or(|current| current.id.is_deletion())
}

pub fn counted(count: usize, thing: &str) -> String {
    format!("{} {thing}{}", count.short(), if count == 1 { "" } else { "s" })
}

pub fn cut(text: &str) -> String {
    match text.len() > TEXT_BYTES {
        true => format!(
            "{}… ({} in all)",
            &text[..text.floor_char_boundary(TEXT_BYTES)],
            counted(text.len(), "byte")
        ),
        false => text.to_owned(),
    }
}

/// A literal's text, and its language or datatype unless the text shows that.
pub fn literal(Literal { lexical, datatype, language }: &Literal<'_>) -> (String, Option<String>) {
    match (*datatype, lexical.parse::<f64>()) {
        (XSD_DOUBLE, Ok(number)) if number.is_finite() => (format!("{number:?}"), None),
        (XSD_INTEGER, Ok(_)) | (XSD_BOOLEAN | XSD_STRING, _) => (cut(lexical), None),
        (XSD_DECIMAL, Ok(_)) => (cut(lexical), Some("decimal".to_owned())),
        _ => (cut(lexical), Some(language.map_or_else(|| name_of(datatype), str::to_owned))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_people_write_them() {
        assert_eq!(literal(&Literal::typed("8.609999999999999E0", XSD_DOUBLE)), ("8.61".to_owned(), None));
        assert_eq!(counted(1_234_567, "object"), "1,234,567 objects");
    }
}
