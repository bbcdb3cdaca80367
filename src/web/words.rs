//! How values are put for people. Where a short form stands, the page has the whole one as a title.

use crate::{
    api::VersionStatus,
    history::{ChangeKind, CommitId},
    model::ReviewStatus,
    object::{Timestamp, VersionIri, anonymous},
    rdf::{
        Iri, Literal, Term, local_name,
        vocab::{XSD_BOOLEAN, XSD_DECIMAL, XSD_DOUBLE, XSD_INTEGER, XSD_STRING},
    },
};

/// A longer text is cut.
const TEXT_BYTES: usize = 5000;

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

pub fn name_of(iri: &str) -> String {
    match anonymous::object_of(iri).is_some() || anonymous::is_anonymous(iri) {
        true => format!("unnamed {:.8}", iri.split(':').nth(3).unwrap_or_default()),
        false => percent_encoding::percent_decode_str(local_name(iri)).decode_utf8_lossy().into_owned(),
    }
}

pub fn counted(count: usize, thing: &str) -> String {
    format!("{} {thing}{}", count.short(), if count == 1 { "" } else { "s" })
}

fn cut(text: &str) -> String {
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

/// The length of the term or mark that starts a value in Turtle.
fn token_length(text: &str) -> usize {
    let (bytes, mut end) = (text.as_bytes(), 1);
    while text.starts_with('"') && end < bytes.len() && bytes[end] != b'"' {
        end += if bytes[end] == b'\\' { 2 } else { 1 };
    }
    (end..bytes.len()).find(|end| bytes[*end].is_ascii_whitespace()).unwrap_or(bytes.len())
}

/// A value as a diff has it, with short names for properties and datatypes.
pub fn turtle(value: &str) -> String {
    let (mut rest, mut words, mut before) = (value.trim(), Vec::new(), "");
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        words.push(match Term::from_spelling(token) {
            Term::Iri(property) if ["[", ";"].contains(&before) => format!("{}:", name_of(property)),
            Term::Iri(iri) => iri.to_owned(),
            Term::Blank => token.to_owned(),
            Term::Literal(value) => match literal(&value) {
                (text, None) if value.datatype != XSD_STRING => text,
                (text, None) => format!("“{text}”"),
                (text, Some(kind)) => format!("“{text}” ({kind})"),
            },
        });
        (before, rest) = (token, after.trim_start());
    }
    cut(&words.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_keep_what_tells_them_apart() {
        let value = format!(
            r#"[ <urn:v#size> "8.609999999999999E0"^^<{XSD_DOUBLE}> ; <urn:v#note> "a \" é"@de ; <urn:v#of> ( <urn:v#x> "1" ) ]"#
        );
        assert_eq!(turtle(&value), "[ size: 8.61 ; note: “a \" é” (de) ; of: ( urn:v#x “1” ) ]");
        assert_eq!(counted(1_234_567, "object"), "1,234,567 objects");
    }
}
