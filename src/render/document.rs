//! Pieces as the text of a document, in each format.

use std::fmt::Write;

use super::{CompiledFrame, Error, Piece, Representation, Result, compiled_frame::Writers, has_graph_names};
use crate::{
    jsonld::{Form, Tree},
    rdf::{Canonical, Iri, TermId},
    syntax::{Format, XmlWriter},
};

/// How many hex digits of a piece's scope its labels have. With 80 bits, no two objects get the same.
const SCOPE_DIGITS: usize = 20;

/// Tells whether `format` can hold the statements, without writing them. A format that
/// [holds graph names](Format::holds_graph_names) holds all statements.
pub fn check_writable(format: Format, content: &Canonical) -> Result<()> {
    if !format.holds_graph_names() && has_graph_names(content) {
        return Err(Error::NeedsGraphNames);
    }
    if format == Format::RdfXml {
        content.spellings().try_for_each(|(_, predicate, object, _)| XmlWriter::check(predicate, object))?;
    }
    Ok(())
}

/// What comes before the pieces of a document.
pub fn opening(wanted: impl Into<Representation>, frame: &CompiledFrame) -> Result<String> {
    opening_with(wanted.into(), || frame.writers())
}

/// The same with given `writers`, which are made only for a format that needs them.
pub(super) fn opening_with<'w>(
    Representation { format, form, .. }: Representation,
    writers: impl FnOnce() -> Result<&'w Writers>,
) -> Result<String> {
    Ok(match format {
        _ if form.is_expanded => "[".to_owned(),
        Format::JsonLd | Format::NdJsonLd => {
            let writer = &writers()?.json;
            let context =
                writer.context().map(|context| format!("\"@context\":{context},")).unwrap_or_default();
            format!("{{{context}{}:[", serde_json::to_string(writer.graph_key())?)
        }
        Format::Turtle | Format::TriG => writers()?.turtle.header(),
        Format::RdfXml => writers()?.xml.header(),
        Format::NQuads | Format::NTriples => String::new(),
    })
}

/// What comes after the pieces of a document.
pub fn closing(wanted: impl Into<Representation>) -> &'static str {
    let Representation { format, form, .. } = wanted.into();
    match format {
        _ if form.is_expanded => "\n]\n",
        Format::JsonLd | Format::NdJsonLd => "\n]}\n",
        Format::RdfXml => XmlWriter::FOOTER,
        Format::Turtle | Format::TriG | Format::NQuads | Format::NTriples => "",
    }
}

/// The key under which an export of changes lists the objects that are gone.
pub const DELETED_KEY: &str = "deleted";

/// What comes after the pieces of a JSON-LD document whose frame [ignores](CompiledFrame::ignoring) [`DELETED_KEY`].
pub fn closing_with_deletions(deleted: &[Iri]) -> Result<String> {
    Ok(format!("\n],\"{DELETED_KEY}\":{}}}\n", serde_json::to_string(deleted)?))
}

impl Piece {
    /// Appends the piece to a document: for JSON-LD, as members of its `@graph`. The text depends on this piece
    /// alone, so an object that did not change is written the same in every export.
    pub fn write(
        &self,
        wanted: impl Into<Representation>,
        frame: &CompiledFrame,
        out: &mut String,
    ) -> Result<()> {
        self.write_labelled(&self.label_stem(), wanted.into(), || frame.writers(), out)
    }

    /// Appends the piece as JSON-LD that means the same to every release and every conforming processor.
    pub fn write_for_bundle(&self, frame: &CompiledFrame, out: &mut String) -> Result<()> {
        Ok(frame.writers()?.portable_json.nodes(&self.tree(&self.label_stem(), Form::default()), out)?)
    }

    fn label_stem(&self) -> String {
        let scope = self.scope.map(|scope| scope.to_string()).unwrap_or_default();
        format!("b{scope:.SCOPE_DIGITS$}_")
    }

    /// The piece as a whole document.
    pub fn document(&self, wanted: impl Into<Representation>, frame: &CompiledFrame) -> Result<String> {
        let wanted @ Representation { format, form, .. } = wanted.into();
        let mut out = String::new();
        if format == Format::JsonLd {
            frame.writers()?.json.document(&self.tree("b", form), &mut out)?;
        } else {
            out = opening(format, frame)?;
            self.write_labelled("b0_", wanted, || frame.writers(), &mut out)?;
            out.push_str(closing(format));
        }
        Ok(out)
    }

    /// Appends the piece, with blank node labels that start with `stem`. N-Quads needs no `writers`, which
    /// may have to load contexts.
    pub(super) fn write_labelled<'w>(
        &self,
        stem: &str,
        Representation { format, form, .. }: Representation,
        writers: impl FnOnce() -> Result<&'w Writers>,
        out: &mut String,
    ) -> Result<()> {
        let Self { dataset, shared, .. } = self;
        if !format.holds_graph_names() && dataset.quads.iter().any(|quad| quad.graph.is_some()) {
            return Err(Error::NeedsGraphNames);
        }
        let mut label = self.labeller(stem);
        match format {
            Format::JsonLd | Format::NdJsonLd => writers()?.json.nodes(&self.tree(stem, form), out)?,
            Format::Turtle | Format::TriG => {
                writers()?.turtle.write(dataset, label, |node| shared.contains_key(&node), out);
            }
            Format::RdfXml => writers()?.xml.write(dataset, label, out)?,
            Format::NQuads | Format::NTriples => {
                dataset.quads.iter().for_each(|quad| dataset.terms.write_quad(out, quad, &mut label));
            }
        }
        Ok(())
    }

    fn tree<'a>(&'a self, stem: &'a str, form: Form) -> Tree<'a> {
        Tree { dataset: &self.dataset, top: self.top, label: stem, shared: &self.shared, form }
    }

    pub(super) fn labeller(&self, stem: &str) -> impl FnMut(&mut String, TermId) {
        move |out, node| match self.shared.get(&node) {
            Some(label) => out.push_str(label),
            None => _ = write!(out, "{stem}{}", node.index()),
        }
    }
}
