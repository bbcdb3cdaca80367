//! Guesses which syntax a refused document is really in, and says what to do about it. The guess is used only in the
//! error's message: a document is never read in a syntax that was guessed.

use std::fmt;

use super::{
    Format,
    container::{is_compound_file, is_zip},
};

/// How much of a document's start is looked at.
const LOOKED_AT: usize = 4096;

/// What a document seems to be: a format that the gateway reads, or something that it does not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookalike {
    Read(Format),
    NotRead { name: &'static str, advice: &'static str },
}

const fn not_read(name: &'static str, advice: &'static str) -> Lookalike {
    Lookalike::NotRead { name, advice }
}

const FROM_OWL: &str = "save it as Turtle or RDF/XML, with Protégé or `robot convert`";
const FROM_TABLE: &str = "upload it with a table that maps its columns (table=NAME, --table), which `framegate tables suggest` proposes";
const HTML: Lookalike =
    not_read("HTML", "if it came from a download, fetch the raw file and not the page about it");
const OTHER_XML: Lookalike = not_read("XML that is not RDF/XML", "convert it to RDF/XML, Turtle or JSON-LD");
const OWL_XML: Lookalike = not_read("OWL/XML", FROM_OWL);

impl Lookalike {
    /// The kind of file that is no text, by its magic number.
    pub fn of_binary(bytes: &[u8]) -> Option<Self> {
        let has = |part: &[u8]| memchr::memmem::find(bytes, part).is_some();
        Some(match bytes {
            _ if is_zip(bytes) && (has(b"xl/workbook") || has(b"opendocument.spreadsheet")) => {
                not_read("a spreadsheet (xlsx or ods)", FROM_TABLE)
            }
            _ if is_zip(bytes) => not_read("a zip archive", "unpack it, and send each document in it"),
            _ if is_compound_file(bytes) => not_read("an Office file (xls or doc)", FROM_TABLE),
            [b'%', b'P', b'D', b'F', b'-', ..] => not_read("a PDF", "send the data that it was made from"),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] | [0xFD, b'7', b'z', b'X', b'Z', ..] => {
                not_read("a bzip2 or xz archive", "unpack it, or compress it with gzip or zstd")
            }
            _ => return None,
        })
    }

    pub fn of_text(text: &str) -> Option<Self> {
        let start = text.trim_start_matches('\u{feff}').trim_start();
        let start = &start[..start.floor_char_boundary(LOOKED_AT)];
        let lines = Vec::from_iter(
            start.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')),
        );
        Self::of_binary(text.as_bytes())
            .or_else(|| of_xml(start))
            .or_else(|| of_json(&lines))
            .or_else(|| of_turtle_family(&lines))
            .or_else(|| of_other_text(&lines))
    }

    /// Whether an RDF/XML parser might find statements in the `text` that its author never meant.
    pub fn is_other_xml(self, text: &str) -> bool {
        self == HTML || self == OWL_XML || (self == OTHER_XML && !text.contains(crate::rdf::vocab::RDF))
    }
}

fn of_xml(start: &str) -> Option<Lookalike> {
    let mut reader = quick_xml::Reader::from_str(start.starts_with('<').then_some(start)?);
    let root = loop {
        use quick_xml::events::Event;
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) => break String::from_utf8_lossy(&tag).into_owned(),
            Ok(Event::DocType(name)) if name.to_ascii_lowercase().starts_with(b"html") => return Some(HTML),
            // The root element comes after the part that is looked at.
            Ok(Event::Eof) | Err(_) if start.starts_with("<?xml") || start.starts_with("<!DOCTYPE") => {
                return Some(Lookalike::Read(Format::RdfXml));
            }
            Ok(Event::Eof) | Err(_) => return None,
            Ok(_) => {}
        }
    };
    let name = root.split_ascii_whitespace().next()?;
    let is_owl = root.contains("http://www.w3.org/2002/07/owl#") && !root.contains(":about");
    Some(match name.rsplit(':').next()? {
        // An IRI of Turtle looks like a tag too.
        _ if name.contains(['/', '#']) => return None,
        "RDF" => Lookalike::Read(Format::RdfXml),
        _ if name.contains(':') && !root.contains("xmlns") => return None,
        "html" | "HTML" => HTML,
        "Ontology" if is_owl && (root.contains("ontologyIRI") || start.contains("IRI=")) => OWL_XML,
        _ if root.contains(crate::rdf::vocab::RDF) => Lookalike::Read(Format::RdfXml),
        _ if start.starts_with("<?xml") || start.contains(&format!("</{name}>")) => OTHER_XML,
        _ => return None,
    })
}

fn of_json(lines: &[&str]) -> Option<Lookalike> {
    if let [first, second, ..] = lines
        && second.starts_with('{')
        && first.starts_with('{')
        && serde_json::from_str::<serde::de::IgnoredAny>(first).is_ok()
    {
        return Some(Lookalike::Read(Format::NdJsonLd));
    }
    let mut marks = lines.iter().flat_map(|line| line.chars()).filter(|character| !character.is_whitespace());
    matches!((marks.next()?, marks.next()?), ('{', '"' | '}') | ('[', '{'))
        .then_some(Lookalike::Read(Format::JsonLd))
}

fn of_turtle_family(lines: &[&str]) -> Option<Lookalike> {
    let first = lines.first()?.to_ascii_lowercase();
    let has_directive = ["@prefix", "@base", "prefix ", "base <"].iter().any(|word| first.starts_with(word));
    let has_subject = first.starts_with("_:") || (first.starts_with('<') && first.contains('>'));
    if !(has_directive || has_subject) {
        return None;
    }
    // The fourth term of a line follows the last quote, or three terms that have no spaces.
    let has_graph = |line: &&str| match line.rsplit_once('"') {
        Some((_, rest)) => rest.contains(" <") || rest.contains(" _:"),
        None => line.trim_end_matches('.').split_ascii_whitespace().count() == 4,
    };
    let is_line = |line: &&str| line.ends_with('.') && !line.contains(" ; ") && !line.contains(", <");
    let opens_graph = |line: &&str| line.split(['"', '\'']).next().is_some_and(|code| code.contains('{'));
    Some(Lookalike::Read(match () {
        () if lines.iter().any(opens_graph) => Format::TriG,
        () if !has_directive && lines.iter().copied().filter(is_line).any(|line| has_graph(&line)) => {
            Format::NQuads
        }
        () => Format::Turtle,
    }))
}

fn of_other_text(lines: &[&str]) -> Option<Lookalike> {
    let first = *lines.first()?;
    let starts = |words: &[&str]| words.iter().any(|word| first.starts_with(word));
    let is_key = |line: &str| {
        let key =
            line.trim_start_matches("- ").split_once(": ").map(|(key, _)| key).or(line.strip_suffix(':'));
        key.is_some_and(|key| !key.contains([' ', '{', '[', ',']))
    };
    let is_table = [',', ';', '\t']
        .into_iter()
        .any(|mark| lines.len() > 1 && lines[..2].iter().all(|line| line.contains(mark)));
    Some(match () {
        () if starts(&["Prefix(", "Ontology("]) => not_read("OWL functional syntax", FROM_OWL),
        () if starts(&["Prefix:", "Ontology:", "Class:"]) => not_read("OWL Manchester syntax", FROM_OWL),
        () if starts(&["format-version:"]) => not_read("an OBO ontology", FROM_OWL),
        () if starts(&["version https://git-lfs"]) => {
            not_read("a Git LFS pointer", "fetch the file with `git lfs pull`")
        }
        () if starts(&["{", "[", "<"]) => return None,
        () if starts(&["---", "%YAML"]) || is_key(first) => {
            not_read("YAML", "convert it to JSON, for example with `yq -o json`")
        }
        // A header has no colon, unlike a line of Turtle that lacks its prefixes.
        () if is_table && !first.contains(':') => not_read("CSV", FROM_TABLE),
        () => return None,
    })
}

impl fmt::Display for Lookalike {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Read(format) => write!(
                f,
                "this looks like {}; give --format {}, name the file *.{}, or send it with Content-Type: {}",
                format.name(),
                format.word(),
                format.extension(),
                format.media_type()
            ),
            Self::NotRead { name, advice } => {
                write!(f, "this looks like {name}, which framegate does not read; {advice}")
            }
        }
    }
}
