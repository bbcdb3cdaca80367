//! Puts a file's base into it, where it adds no statement.

use super::{CompiledFrame, Result};
use crate::{model::BaseMark, syntax::Format};

/// A document, or its [opening](super::opening), with the mark as a term, a prefix or a comment.
pub fn marked(text: &str, format: Format, frame: &CompiledFrame, mark: BaseMark) -> Result<String> {
    let name = BaseMark::NAME;
    Ok(match format {
        Format::JsonLd | Format::NdJsonLd => {
            let entries = text.strip_prefix('{').unwrap_or(text);
            // A document that the frame's context cannot express has none.
            let after_context = |context| entries.strip_prefix("\"@context\":")?.strip_prefix(context);
            let (context, entries) = match frame.writers()?.json.context().and_then(after_context) {
                Some(rest) => (frame.written_context()?, rest.trim_start_matches(',')),
                None => (None, entries),
            };
            let comma = if entries.starts_with('}') { "" } else { "," };
            format!("{{\"@context\":{}{comma}{entries}", mark.add_to(context))
        }
        Format::Turtle | Format::TriG => format!("@prefix {name}: <{mark}> .\n{text}"),
        Format::RdfXml => text.replacen("<rdf:RDF", &format!("<rdf:RDF\n   xmlns:{name}=\"{mark}\""), 1),
        Format::NQuads | Format::NTriples => format!("# {name}: <{mark}>\n{text}"),
    })
}
