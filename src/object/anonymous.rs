//! The IRIs of anonymous objects, and of the blank nodes in them that others point at (rule 6).

use foldhash::{HashMap, HashSet};

use super::Object;
use crate::rdf::{Canonical, Dataset, Hash, Iri, Quad, TermId};

pub const PREFIX: &str = "urn:framegate:blank:";
const LABEL: &str = "#c14n";

/// The IRI of an anonymous object whose cluster has this hash. Clusters with the same hash are *twins*, and `twin`
/// numbers them from 1.
pub fn object_iri(hash: Hash, twin: usize) -> Iri {
    match twin {
        1 => Iri::checked(&format!("{PREFIX}{hash}")),
        _ => Iri::checked(&format!("{PREFIX}{hash}:{twin}")),
    }
}

pub(super) fn node_iri(object: &str, label: u32) -> String {
    format!("{object}{LABEL}{label}")
}

/// The IRI of the first of an anonymous object's twins.
pub fn first_twin(object: &str) -> &str {
    let end = object.get(PREFIX.len()..).and_then(|name| name.find(':'));
    end.map_or(object, |end| &object[..PREFIX.len() + end])
}

/// Maps each `wanted` IRI that is already in use to the first free IRI among its twins. `in_use` is given a list of
/// IRIs and returns those that are taken.
pub fn free_names<E>(
    wanted: Vec<Iri>,
    mut in_use: impl FnMut(&[Iri]) -> Result<HashSet<Iri>, E>,
) -> Result<HashMap<Iri, Iri>, E> {
    let taken = in_use(&wanted)?;
    let (mut waiting, kept): (Vec<_>, Vec<_>) = wanted.into_iter().partition(|name| taken.contains(name));
    let kept: HashSet<_> = kept.into_iter().collect();
    let (mut renamed, mut tried) = (HashMap::default(), HashMap::<String, usize>::default());
    while !waiting.is_empty() {
        // Each round tries at least as many twins as all rounds before it, so that there are few rounds.
        let mut candidates = Vec::new();
        for twins in waiting.chunk_by(|one, other| first_twin(one) == first_twin(other)) {
            let first = first_twin(&twins[0]);
            let last = tried.entry(first.to_owned()).or_insert(1);
            let numbers = *last + 1..=2 * *last + twins.len();
            *last = *numbers.end();
            candidates.extend(numbers.map(|twin| Iri::checked(&format!("{first}:{twin}"))));
        }
        let taken = in_use(&candidates)?;
        let mut free = HashMap::<&str, Vec<&Iri>>::default();
        for name in candidates.iter().rev().filter(|name| !taken.contains(*name) && !kept.contains(*name)) {
            free.entry(first_twin(name)).or_default().push(name);
        }
        waiting.retain(|name| {
            let other = free.get_mut(first_twin(name)).and_then(Vec::pop);
            renamed.extend(other.map(|other| (name.clone(), other.clone())));
            other.is_none()
        });
    }
    Ok(renamed)
}

pub fn is_anonymous(object: &str) -> bool {
    object.strip_prefix(PREFIX).is_some_and(|name| match name.split_once(':') {
        Some((hash, twin)) => hash.parse::<Hash>().is_ok() && is_number(twin),
        None => name.parse::<Hash>().is_ok(),
    })
}

/// The anonymous object that `node` belongs to, if `node` is the generated IRI of a blank node.
pub fn object_of(node: &str) -> Option<&str> {
    if !node.starts_with(PREFIX) {
        return None;
    }
    let (object, label) = node.split_once(LABEL)?;
    (is_anonymous(object) && is_number(label)).then_some(object)
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The nodes of anonymous objects that occur in `content`, sorted and each once.
pub fn mentioned_nodes(content: &Canonical) -> Vec<&str> {
    if !content.as_str().contains(PREFIX) {
        return Vec::new();
    }
    let terms =
        content.spellings().flat_map(|(subject, _, object, graph)| [Some(subject), Some(object), graph]);
    let iris = terms.filter_map(|term| super::content::iri(term?));
    let mut nodes: Vec<_> = iris.filter(|iri| object_of(iri).is_some()).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// The anonymous objects whose nodes occur in `content`, sorted and each once.
pub fn mentioned(content: &Canonical) -> Vec<&str> {
    let mut objects: Vec<_> = mentioned_nodes(content).into_iter().filter_map(object_of).collect();
    objects.sort_unstable();
    objects.dedup();
    objects
}

pub fn mentions_any(content: &Canonical) -> bool {
    !mentioned_nodes(content).is_empty()
}

/// The object itself if it is anonymous, and the anonymous objects whose nodes occur in it.
pub fn involved(Object { iri, content }: &Object) -> impl Iterator<Item = Iri> {
    mentioned(content).into_iter().map(Iri::checked).chain(is_anonymous(iri).then(|| iri.clone()))
}

/// Whether a statement may have a blank node. A literal that looks like one counts too.
pub fn has_blank_nodes(content: &Canonical) -> bool {
    content.as_str().contains("_:c14n")
}

/// Whether `object` is an anonymous object that nothing points into.
pub fn is_top_level(object: &str, content: &Canonical) -> bool {
    is_anonymous(object)
        && !content.is_empty()
        && !has_referrers(object, content)
        && super::nodes(content).is_empty()
}

/// Collects statements as a plain export has them, with the generated IRIs turned back into blank nodes.
#[derive(Default)]
pub struct Plain {
    /// Not normalized.
    pub dataset: Dataset,
    /// A label for each blank node that had a generated IRI. It is made from that IRI, so it is the same in every
    /// object that has the node.
    pub labels: HashMap<TermId, String>,
    blanks: HashMap<TermId, TermId>,
}

impl Plain {
    /// The node that an IRI of the added statements has become.
    pub fn node(&self, iri: &str) -> Option<TermId> {
        let node = self.dataset.terms.find_iri(iri)?;
        Some(self.blanks.get(&node).copied().unwrap_or(node))
    }

    /// Adds an object's statements, and gives them in their canonical order.
    pub fn add(&mut self, content: &Canonical) -> &[Quad] {
        let Self { dataset: Dataset { terms, quads }, labels, blanks } = self;
        let start = quads.len();
        quads.extend(content.quads(terms));
        if content.as_str().contains(PREFIX) {
            for quad in &mut quads[start..] {
                *quad = quad.map_nodes(|node| {
                    let Some(iri) = terms.as_iri(node).filter(|iri| object_of(iri).is_some()) else {
                        return node;
                    };
                    let label = format!("s{}", iri[PREFIX.len()..].replace([':', '#'], "x"));
                    *blanks.entry(node).or_insert_with(|| {
                        let blank = terms.blank();
                        labels.insert(blank, label);
                        blank
                    })
                });
            }
        }
        &quads[start..]
    }
}

/// The normalized [`Plain`] statements of `contents`, with the labels.
pub fn plain<'a>(contents: impl IntoIterator<Item = &'a Canonical>) -> (Dataset, HashMap<TermId, String>) {
    let mut plain = Plain::default();
    for content in contents {
        plain.add(content);
    }
    plain.dataset.normalize();
    (plain.dataset, plain.labels)
}

/// Whether `object` is an anonymous object that other objects point into.
pub fn has_referrers(object: &str, content: &Canonical) -> bool {
    is_anonymous(object) && mentioned(content).contains(&object)
}
