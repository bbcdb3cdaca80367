//! Which of the results after a change were there before it.

use std::hash::BuildHasher;

use foldhash::{HashMap, fast::FixedState};

use super::{
    check::{Finding, term_of},
    data::Data,
    model::ShapeId,
};
use crate::{
    object::anonymous,
    rdf::{Canonical, Iri, Term, TermId, unbracket, vocab::RDF_TYPE},
};

/// The objects that have another IRI after the change.
#[derive(Default)]
pub struct Renames {
    known: HashMap<String, String>,
    /// The deleted and the created objects, by a hash of their own types and literals. A deleted and a created object
    /// with the same hash count as a rename, because the revert of a rename is not recorded as a rename.
    candidates: [HashMap<u64, Iri>; 2],
}

impl Renames {
    pub fn add(&mut self, from: &Iri, to: &Iri) {
        self.known.insert(from.to_string(), to.to_string());
    }

    /// Records the object as a candidate for a rename if it is deleted or created.
    pub fn note(&mut self, object: &Iri, old: &Canonical, new: &Canonical) {
        if old.is_empty() == new.is_empty() {
            return;
        }
        let own =
            [old, new].into_iter().flat_map(Canonical::spellings).filter(|(subject, property, value, _)| {
                unbracket(subject) == Some(object)
                    && (value.starts_with('"') || unbracket(property) == Some(RDF_TYPE))
            });
        let hash = own
            .map(|(_, property, value, _)| FixedState::default().hash_one((property, value)))
            .fold(0, u64::wrapping_add);
        self.candidates[usize::from(old.is_empty())].insert(hash, object.clone());
    }

    fn all(mut self) -> HashMap<String, String> {
        let [deleted, created] = self.candidates;
        for (from, to) in deleted.iter().filter_map(|(hash, from)| Some((from, created.get(hash)?))) {
            self.known.entry(from.to_string()).or_insert_with(|| to.to_string());
        }
        self.known
    }
}

/// The key by which a result before the change is matched with a result after it. Blank nodes are not told apart.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    shape: ShapeId,
    constraint: usize,
    terms: [Option<String>; 3],
}

/// The data before or after the change. Its nodes are spelled with the IRIs that they have after the change.
struct Side<'a> {
    data: &'a Data,
    after: &'a Data,
    renames: &'a HashMap<String, String>,
}

impl Side<'_> {
    fn spelling(&self, term: TermId) -> String {
        let Term::Iri(iri) = term_of(&self.data.terms, term) else {
            let own = self.data.terms.spelling(term);
            return if own.starts_with('"') { own.to_owned() } else { String::new() };
        };
        // A part whose IRI starts with its object's IRI may have been renamed together with the object.
        let moved_part = || {
            let from = self.data.object_of(term)?;
            let moved = format!("{}{}", self.renames.get(from)?, iri.strip_prefix(from)?);
            self.after.terms.find_iri(&moved).map(|_| moved)
        };
        self.renames.get(iri).cloned().or_else(moved_part).unwrap_or_else(|| iri.to_owned())
    }

    /// The finding's identity and, if its focus node is a blank node that is not shared, the object that holds that
    /// node.
    fn identify(&self, finding: &Finding) -> (Identity, Option<&str>) {
        let terms =
            [Some(finding.focus), finding.property, finding.value].map(|term| Some(self.spelling(term?)));
        let object = self.data.object_of(finding.focus).filter(|object| !anonymous::is_anonymous(object));
        let object = object.filter(|_| self.data.terms.is_blank(finding.focus));
        let object = object.map(|object| self.renames.get(object).map_or(object, String::as_str));
        (Identity { shape: finding.shape, constraint: finding.constraint, terms }, object)
    }
}

/// Removes one of the `findings` for each `old` finding that matches it. Findings on blank nodes match within one
/// object, or if the node is shared on either side. If the dataset `is_reframed`, they match in any object.
pub fn drop_old(
    (after, findings): (&Data, &mut Vec<Finding>),
    (before, old): (&Data, &[Finding]),
    renames: Renames,
    is_reframed: bool,
) {
    let (renames, none) = (renames.all(), HashMap::default());
    let (before, after) =
        (Side { data: before, after, renames: &renames }, Side { data: after, after, renames: &none });
    let mut left = HashMap::<Identity, HashMap<Option<&str>, usize>>::default();
    for (identity, object) in old.iter().map(|finding| before.identify(finding)) {
        *left.entry(identity).or_default().entry(object.filter(|_| !is_reframed)).or_default() += 1;
    }
    for is_exact in [true, false] {
        findings.retain(|finding| {
            let (identity, object) = after.identify(finding);
            let Some(counts) = left.get_mut(&identity) else { return true };
            let owner = match object {
                _ if is_exact => object,
                Some(_) => None,
                None => counts.keys().next().copied().flatten(),
            };
            let Some(count) = counts.remove(&owner) else { return true };
            counts.extend((count > 1).then_some((owner, count - 1)));
            false
        });
    }
}
