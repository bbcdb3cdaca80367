//! Proposes a frame for a document.

mod context;
mod graph;
mod outline;
mod roots;

use serde_json::{Map, Value};

use self::{graph::Graph, outline::Outline};
use crate::{
    jsonld::{Contexts, Error, Frame, Json, Limits, ReadOptions},
    syntax::Input,
};

/// Suggests a frame for a document. Its roots are the types whose nodes should be objects, and its sub-frames are the
/// types whose nodes have one owner. Its context is the document's `own`, or else is made of the document's prefixes.
pub fn frame_for(input: &Input, own: Option<&Json<'_>>, contexts: &Contexts) -> Result<Frame, Error> {
    let (graph, terms) = (Graph::new(&input.dataset), &input.dataset.terms);
    let outline = Outline::new(&graph, roots::root_types(&graph, input)?);
    let limits = Limits { iri_bytes: usize::MAX, ..Limits::default() };
    let options = ReadOptions { limits, ..ReadOptions::default() };
    let parse =
        |frame: Map<String, Value>| Frame::parse(&format!("{:#}", Value::from(frame)), &options, contexts);
    let in_full = parse(outline.write(terms, &str::to_owned))?;

    // A context can need a base IRI, or give keys another meaning. One that would change the frame is not used.
    let with_context = |context: Value| {
        let mut frame = Map::from_iter([("@context".to_owned(), context)]);
        let names = parse(frame.clone()).ok()?.short_names(contexts);
        frame.extend(outline.write(terms, &|iri| names.of(iri)));
        parse(frame)
            .ok()
            .filter(|frame| frame.root_types() == in_full.root_types())
            .filter(|frame| frame.named_properties() == in_full.named_properties())
    };
    let own = own.and_then(|context| serde_json::from_str(&context.to_string()).ok());
    let of_prefixes = || with_context(context::of_prefixes(&input.dataset, &input.prefixes).into());
    Ok(own.and_then(with_context).or_else(of_prefixes).unwrap_or_else(|| in_full.clone()))
}
