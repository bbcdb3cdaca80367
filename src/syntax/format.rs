//! The one table of formats, with their names, media types and file extensions.

use std::path::Path;

use super::Syntax;

/// A syntax that documents are read in. Later versions may add more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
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
    /// RDF/XML.
    RdfXml,
    /// NDJSON-LD, which has one JSON-LD document on each line.
    NdJsonLd,
}

/// How a format is used for output.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    /// It is only read.
    Never,
    /// It is written only if the client accepts no other format, or a file's name asks for it. This is for RDF/XML,
    /// which many clients list first but which cannot hold all statements. Preferring it would refuse requests that
    /// another format can serve.
    OnDemand,
    /// It is written whenever a client prefers it.
    Freely,
}

struct Entry {
    format: Format,
    /// The name that people know.
    name: &'static str,
    /// The value of `--format`.
    word: &'static str,
    /// The first media type is the one that we send.
    media_types: &'static [&'static str],
    extensions: &'static [&'static str],
    /// `None` for the formats that are JSON.
    syntax: Option<Syntax>,
    holds_graph_names: bool,
    output: Output,
}

/// In the order of [`Format`]'s variants.
const TABLE: [Entry; 7] = [
    Entry {
        format: Format::JsonLd,
        name: "JSON-LD",
        word: "jsonld",
        media_types: &["application/ld+json", "application/json", "text/json"],
        extensions: &["jsonld", "json"],
        syntax: None,
        holds_graph_names: true,
        output: Output::Freely,
    },
    Entry {
        format: Format::NQuads,
        name: "N-Quads",
        word: "nquads",
        media_types: &["application/n-quads", "text/x-nquads"],
        extensions: &["nq", "nquads"],
        syntax: Some(Syntax::NQuads),
        holds_graph_names: true,
        output: Output::Freely,
    },
    Entry {
        format: Format::NTriples,
        name: "N-Triples",
        word: "ntriples",
        media_types: &["application/n-triples"],
        extensions: &["nt"],
        syntax: Some(Syntax::NTriples),
        holds_graph_names: false,
        output: Output::Freely,
    },
    Entry {
        format: Format::Turtle,
        name: "Turtle",
        word: "turtle",
        media_types: &["text/turtle", "application/x-turtle"],
        extensions: &["ttl"],
        syntax: Some(Syntax::Turtle),
        holds_graph_names: false,
        output: Output::Freely,
    },
    Entry {
        format: Format::TriG,
        name: "TriG",
        word: "trig",
        media_types: &["application/trig", "application/x-trig"],
        extensions: &["trig"],
        syntax: Some(Syntax::TriG),
        holds_graph_names: true,
        output: Output::Freely,
    },
    Entry {
        format: Format::RdfXml,
        name: "RDF/XML",
        word: "rdfxml",
        media_types: &["application/rdf+xml"],
        extensions: &["rdf", "owl", "rdfs", "xml"],
        syntax: Some(Syntax::RdfXml),
        holds_graph_names: false,
        output: Output::OnDemand,
    },
    Entry {
        format: Format::NdJsonLd,
        name: "NDJSON-LD",
        word: "ndjsonld",
        media_types: &["application/x-ld+ndjson", "application/x-ndjson", "application/jsonl"],
        extensions: &["ndjsonld", "ndjson", "jsonl"],
        syntax: None,
        holds_graph_names: true,
        output: Output::Never,
    },
];

impl Format {
    fn entry(self) -> &'static Entry {
        &TABLE[self as usize]
    }

    /// The formats that are read, which is all of them.
    pub(crate) fn all() -> impl Iterator<Item = Self> + Clone {
        TABLE.iter().map(|entry| entry.format)
    }

    /// The formats that are written.
    pub(crate) fn written() -> impl Iterator<Item = Self> + Clone {
        Self::all().filter(|format| format.entry().output != Output::Never)
    }

    /// The name that people know, such as `RDF/XML`.
    pub(crate) fn name(self) -> &'static str {
        self.entry().name
    }

    /// The value of `--format`.
    pub(crate) fn word(self) -> &'static str {
        self.entry().word
    }

    /// The usual extension of a file's name, without its dot.
    pub(crate) fn extension(self) -> &'static str {
        self.entry().extensions[0]
    }

    /// The usual media type.
    pub fn media_type(self) -> &'static str {
        self.entry().media_types[0]
    }

    pub(crate) fn holds_graph_names(self) -> bool {
        self.entry().holds_graph_names
    }

    /// Whether the format is written only for a client that asks for nothing else.
    pub(crate) fn is_on_demand(self) -> bool {
        self.entry().output == Output::OnDemand
    }

    /// The syntax, for every format that is not JSON.
    pub(crate) fn syntax(self) -> Option<Syntax> {
        self.entry().syntax
    }

    /// The format of a media type that has no parameters and is in lower case.
    pub fn of_media_type(media_type: &str) -> Option<Self> {
        let listed = Self::all().find(|format| format.entry().media_types.contains(&media_type));
        listed.or_else(|| media_type.ends_with("+json").then_some(Self::JsonLd))
    }

    /// The format to answer in for one media range of an `Accept` header, without parameters and in lower case.
    pub(crate) fn of_range(range: &str) -> Option<Self> {
        match range {
            "*/*" | "application/*" => Some(Self::JsonLd),
            "text/*" => Some(Self::Turtle),
            _ => Self::written().find(|format| format.entry().media_types.contains(&range)),
        }
    }

    /// The format that a file's name shows, also before `.gz` or `.zst`. JSON-LD if it shows none.
    pub fn of_path(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let name = name.strip_suffix(".gz").or_else(|| name.strip_suffix(".zst")).unwrap_or(&name);
        let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
        Self::all().find(|format| format.entry().extensions.contains(&extension)).unwrap_or_default()
    }

    /// The format to write a file in, when only its name tells.
    pub(crate) fn of_output_path(path: &Path) -> Self {
        Some(Self::of_path(path)).filter(|format| format.entry().output != Output::Never).unwrap_or_default()
    }

    /// One property of each of `formats`, for a message: `a, b or c`.
    pub(crate) fn list(formats: impl Iterator<Item = Self>, property: fn(Self) -> &'static str) -> String {
        match Vec::from_iter(formats.map(property)).split_last() {
            Some((last, [])) => (*last).to_owned(),
            Some((last, others)) => format!("{} or {last}", others.join(", ")),
            None => String::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_media_type_and_extension_leads_back_to_its_row() {
        for (position, entry) in TABLE.iter().enumerate() {
            assert_eq!(entry.format as usize, position);
            for media_type in entry.media_types {
                assert_eq!(Format::of_media_type(media_type), Some(entry.format));
            }
            for extension in entry.extensions {
                let name = format!("a.b.{}.gz", extension.to_uppercase());
                assert_eq!(Format::of_path(Path::new(&name)), entry.format);
            }
        }
    }
}
