//! The warning `unframed_node`, which tells the sender why the frame has no place for a node that became an object
//! (rule 4).

use foldhash::{HashMap, HashSet};

use super::place::is_placed;
use crate::{
    jsonld::{Frame, Matcher, Mismatch, Obstacle, WarningCode, Warnings},
    rdf::{Dataset, Quad, TermId, Terms, vocab::RDF_TYPE},
};

/// Why the frame does not embed a node. If several reasons apply, the warning gives the first in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason<'f> {
    Stopped {
        obstacle: Obstacle<'f>,
        property: TermId,
        from: TermId,
    },
    /// The frame would embed the node under the given one, but that is an object and no root, so it has no parts.
    BeyondObject(TermId),
    /// The given node links to the node, but no root reaches the given node.
    OnlyFrom(TermId),
    Unlinked,
}

/// Warns of each of the `nodes`. The dataset is normalized, and is the one that was split by the frame.
/// Unless there are no nodes, this follows the frame through the dataset once.
pub fn warn_unframed(dataset: &Dataset, frame: &Frame, nodes: &[TermId], warnings: &mut Warnings) {
    if nodes.is_empty() {
        return;
    }
    let (terms, matcher) = (&dataset.terms, Matcher::new(frame, dataset));
    let reasons = reasons(dataset, &matcher, nodes);
    for node in nodes {
        let kind = dataset
            .about(*node)
            .iter()
            .filter(|quad| terms.as_iri(quad.predicate) == Some(RDF_TYPE))
            .filter_map(|quad| terms.as_iri(quad.object))
            .min();
        let reason = reasons[node];
        let cause = match reason {
            Reason::Stopped { property, .. } => terms.spelling(property),
            Reason::BeyondObject(_) => "beyond",
            Reason::OnlyFrom(_) | Reason::Unlinked => "",
        };
        warnings.add(WarningCode::UnframedNode, &format!("{cause} {}", kind.unwrap_or_default()), || {
            let kind = kind.map_or("with no type".to_owned(), |kind| format!("of type <{kind}>"));
            format!(
                "the frame neither matches nor embeds nodes {kind} such as {}, so each is an object of its own: {}",
                terms.spelling(*node),
                explain(reason, matcher.mismatch(*node, matcher.top()), terms)
            )
        });
    }
}

fn reasons<'f>(dataset: &Dataset, matcher: &Matcher<'f>, nodes: &[TermId]) -> HashMap<TermId, Reason<'f>> {
    let mut reasons: HashMap<_, _> = nodes.iter().map(|node| (*node, Reason::Unlinked)).collect();
    let mut note = |node: TermId, reason: Reason<'f>| {
        reasons.entry(node).and_modify(|known| *known = reason.min(*known));
    };
    let is_link =
        |quad: &&Quad| quad.subject != quad.object && dataset.terms.as_iri(quad.predicate) != Some(RDF_TYPE);
    dataset.quads.iter().filter(is_link).for_each(|quad| note(quad.object, Reason::OnlyFrom(quad.subject)));

    let subjects =
        dataset.quads.iter().filter(|quad| is_placed(&dataset.terms, quad)).map(|quad| quad.subject);
    let mut roots: Vec<TermId> = subjects.collect();
    roots.dedup();
    roots.retain(|node| matcher.matches(*node, matcher.top()));
    // Each pending step carries the last named node on its path, since people can look that node up.
    let mut pending: Vec<_> = roots.iter().map(|root| (*root, matcher.top(), *root)).collect();
    let mut visited = HashSet::default();
    while let Some((node, pattern, from)) = pending.pop() {
        matcher.follow(node, pattern, |property, value, outcome| match outcome {
            _ if roots.binary_search(&value).is_ok() => {}
            Ok(step) => {
                note(value, Reason::BeyondObject(from));
                if visited.insert((value, step.pattern)) {
                    pending.push((
                        value,
                        step.pattern,
                        if dataset.terms.is_blank(value) { from } else { value },
                    ));
                }
            }
            Err(obstacle) => note(value, Reason::Stopped { obstacle, property, from }),
        });
    }
    reasons
}

/// `at_top` is why the node is no root.
fn explain(reason: Reason<'_>, at_top: Option<Mismatch<'_>>, terms: &Terms) -> String {
    let name = |node| if terms.is_blank(node) { "a blank node" } else { terms.spelling(node) };
    let no_root =
        || at_top.map(|mismatch| format!(", and the top level {}", demand(mismatch))).unwrap_or_default();
    match reason {
        Reason::Stopped { obstacle, property, from } => {
            let why = match obstacle {
                Obstacle::Mismatch(mismatch) => {
                    format!("the sub-frame for that property {}", demand(mismatch))
                }
                Obstacle::Never => {
                    "the frame has \"@embed\": \"@never\" there; remove that to make it a part, \
                                    or list its type at the top level"
                        .to_owned()
                }
                Obstacle::LeftOut => "the frame leaves that property out, by \"@explicit\" or []; list the \
                                      property with {} to make it a part"
                    .to_owned(),
            };
            format!("{} leads to it by {}, but {why}", name(from), name(property))
        }
        Reason::BeyondObject(object) => format!(
            "it is reached through {}, but only roots have parts, and a node on that way is an object and no \
             root; list that node's type at the frame's top level",
            name(object)
        ),
        Reason::OnlyFrom(referrer) => {
            format!("{} links to it, but no root reaches that{}", name(referrer), no_root())
        }
        Reason::Unlinked => format!("nothing links to it{}", no_root()),
    }
}

/// Says what the pattern demands that the node lacks, and how to mend that.
fn demand(mismatch: Mismatch<'_>) -> String {
    match mismatch {
        Mismatch::Id => "lists other nodes under \"@id\"; add it there".to_owned(),
        Mismatch::Type => {
            "asks for another \"@type\"; list a type of the node there, and give it one if it has none"
                .to_owned()
        }
        Mismatch::Has(property) => format!("rules out nodes that have <{property}>; remove the [] there"),
        Mismatch::Lacks(property) => format!(
            "names <{property}>, which acts as a filter, and the node has no value that matches; give the \
             pattern a \"@type\" and no \"@requireAll\", or remove the property"
        ),
    }
}
