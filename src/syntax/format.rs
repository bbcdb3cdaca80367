//! The syntaxes that documents are sent and read in.

use std::path::Path;

use super::turtle::Syntax;

/// A syntax of RDF documents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    /// JSON-LD 1.1.
    #[default]
    JsonLd,
    /// N-Quads.
    NQuads,
    /// N-Triples.
    NTriples,
    /// Turtle.
    Turtle,
    /// TriG.
    TriG,
}

impl Format {
    /// The registered media type.
    pub fn media_type(self) -> &'static str {
        match self {
            Self::JsonLd => "application/ld+json",
            Self::NQuads => "application/n-quads",
            Self::NTriples => "application/n-triples",
            Self::Turtle => "text/turtle",
            Self::TriG => "application/trig",
        }
    }

    /// The format of a media type that has no parameters and is in lower case.
    pub fn of_media_type(media_type: &str) -> Option<Self> {
        match media_type {
            "application/json" | "text/json" => Some(Self::JsonLd),
            "application/n-quads" | "text/x-nquads" => Some(Self::NQuads),
            "application/n-triples" => Some(Self::NTriples),
            "text/turtle" | "application/x-turtle" => Some(Self::Turtle),
            "application/trig" | "application/x-trig" => Some(Self::TriG),
            other => other.ends_with("+json").then_some(Self::JsonLd),
        }
    }

    /// The format that a file's name shows, also before `.gz` or `.zst`. JSON-LD if it shows none.
    pub fn of_path(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let name = name.strip_suffix(".gz").or_else(|| name.strip_suffix(".zst")).unwrap_or(&name);
        match name.rsplit_once('.').map(|(_, extension)| extension) {
            Some("nq" | "nquads") => Self::NQuads,
            Some("nt") => Self::NTriples,
            Some("ttl") => Self::Turtle,
            Some("trig") => Self::TriG,
            _ => Self::JsonLd,
        }
    }

    /// The syntax, for every format but JSON-LD.
    pub(crate) fn syntax(self) -> Option<Syntax> {
        match self {
            Self::JsonLd => None,
            Self::NQuads => Some(Syntax::NQuads),
            Self::NTriples => Some(Syntax::NTriples),
            Self::Turtle => Some(Syntax::Turtle),
            Self::TriG => Some(Syntax::TriG),
        }
    }
}
