//! The formats that [`SplitOptions`](super::SplitOptions) can name.

use std::path::Path;

use crate::syntax::Format as Syntax;

/// A syntax of RDF documents. Programs match on it exhaustively, so it gains no variants: [`Syntax`] has these
/// and all later ones.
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
        Syntax::from(self).media_type()
    }

    /// The format of a media type that has no parameters and is in lower case.
    pub fn of_media_type(media_type: &str) -> Option<Self> {
        Self::of(Syntax::of_media_type(media_type)?)
    }

    /// The format that a file's name shows, also before `.gz` or `.zst`. JSON-LD if it shows none.
    pub fn of_path(path: &Path) -> Self {
        Self::of(Syntax::of_path(path)).unwrap_or_default()
    }

    fn of(syntax: Syntax) -> Option<Self> {
        let all = [Self::JsonLd, Self::NQuads, Self::NTriples, Self::Turtle, Self::TriG];
        all.into_iter().find(|format| Syntax::from(*format) == syntax)
    }
}

impl From<Format> for Syntax {
    fn from(format: Format) -> Self {
        match format {
            Format::JsonLd => Self::JsonLd,
            Format::NQuads => Self::NQuads,
            Format::NTriples => Self::NTriples,
            Format::Turtle => Self::Turtle,
            Format::TriG => Self::TriG,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn later_syntaxes_are_unknown_to_it() {
        assert_eq!(Format::of_media_type("application/x-turtle"), Some(Format::Turtle));
        assert_eq!(Format::of_media_type("application/rdf+xml"), None);
        assert_eq!(Format::of_path(Path::new("a.TriG.zst")), Format::TriG);
        assert_eq!(Format::of_path(Path::new("a.rdf")), Format::JsonLd);
    }
}
