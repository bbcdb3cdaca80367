//! Tells the sender of nodes that became objects because the frame has no place for them (rule 4).

use crate::{
    jsonld::{Frame, WarningCode, Warnings},
    rdf::{Dataset, TermId, vocab::RDF_TYPE},
};

/// Warns of each of the `nodes`. The dataset is normalized, and is the one that was split by the frame.
pub fn warn_unframed(dataset: &Dataset, _frame: &Frame, nodes: &[TermId], warnings: &mut Warnings) {
    let terms = &dataset.terms;
    for &node in nodes {
        let kind = dataset
            .about(node)
            .iter()
            .filter(|quad| terms.as_iri(quad.predicate) == Some(RDF_TYPE))
            .filter_map(|quad| terms.as_iri(quad.object))
            .min();
        warnings.add(WarningCode::UnframedNode, kind.unwrap_or_default(), || {
            let kind = kind.map_or("with no type".to_owned(), |kind| format!("of type <{kind}>"));
            format!(
                "the frame neither matches nor embeds nodes {kind} such as {}, so each is an object of its own",
                terms.spelling(node)
            )
        });
    }
}
