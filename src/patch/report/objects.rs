//! Reports on objects, with the anonymous objects that they point into shown in place.

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};

use super::{
    ValueChange, Wording,
    selector::Selectors,
    walk::{Start, Walk},
};
use crate::{
    history::{
        ChangeKind,
        property::{Alignment, Pair},
    },
    object::{
        self,
        anonymous::{self, Plain},
    },
    patch::{Revision, Sides},
    rdf::{Budget, Canonical, Iri, Quad, TermId, Terms},
};

/// What one object lost and gained.
#[derive(Clone)]
pub struct ObjectReport {
    pub object: Iri,
    pub label: Option<String>,
    /// The object's types, or those that it had before it was deleted.
    pub types: Vec<Iri>,
    pub renamed_from: Option<Iri>,
    pub change: ChangeKind,
    pub values: Vec<ValueChange>,
}

/// Makes an `ObjectReport` from each revision.
pub struct Reporter<'a> {
    pub wording: Wording,
    /// The statements of the anonymous objects that the revisions point into, in each state.
    pub anonymous: Sides<HashMap<Iri, Canonical>>,
    /// The IRI that each renamed object had. The old statements of its revision have the new IRIs already.
    pub former_iris: HashMap<Iri, Iri>,
    pub budget: &'a Budget,
}

/// The statements of some objects in both states, as a plain export has them.
#[derive(Default)]
pub(super) struct States<'r> {
    pub terms: Terms,
    pub quads: Sides<Vec<Quad>>,
    /// The revision that describes each node.
    pub holders: Sides<HashMap<TermId, &'r Revision>>,
}

impl<'a> Reporter<'a> {
    /// A reporter that knows the labels and the anonymous objects among the revisions.
    pub fn new(mut wording: Wording, revisions: &[Revision], budget: &'a Budget) -> Self {
        wording.learn_properties(revisions.iter().flat_map(|one| &one.contents));
        let anonymous = [1, 0].map(|side| {
            revisions.iter().for_each(|one| wording.learn_labels(&one.contents[side]));
            let held = revisions
                .iter()
                .filter(|one| anonymous::is_anonymous(&one.object) && !one.contents[side].is_empty());
            held.map(|one| (one.object.clone(), one.contents[side].clone())).collect()
        });
        let [new, old] = anonymous;
        Self { wording, anonymous: [old, new], former_iris: HashMap::default(), budget }
    }

    /// The reports that are not empty. The creation or deletion of a shared anonymous object shows in its referrers'
    /// reports, and an edit of it shows only in its own.
    pub fn all(&self, revisions: &[Revision]) -> Vec<ObjectReport> {
        let reports = revisions.iter().filter(|one| !one.follows_referrers()).map(|one| self.one(one));
        reports.filter(|report| !report.values.is_empty() || report.renamed_from.is_some()).collect()
    }

    pub fn one(&self, revision: &Revision) -> ObjectReport {
        let States { terms, quads, .. } = self.states(std::slice::from_ref(revision));
        let alignment = Alignment::new(&terms, quads, self.budget);
        let values = self.changes(&alignment, |_| Some(&revision.object)).into_values().next();
        self.report(revision, ChangeKind::of(&revision.contents), values.unwrap_or_default())
    }

    pub(super) fn report(
        &self,
        revision: &Revision,
        change: ChangeKind,
        mut values: Vec<ValueChange>,
    ) -> ObjectReport {
        values.sort_by(|one, other| one.subject.cmp(&other.subject));
        let Revision { object, contents } = revision;
        let label = match anonymous::is_anonymous(object) {
            true => contents.iter().rev().find_map(|content| self.wording.unnamed(content)),
            false => self.wording.label(object).map(str::to_owned),
        };
        let renamed_from = self.former_iris.get(object).cloned();
        let last = contents.iter().rev().find(|content| !content.is_empty());
        let types =
            last.iter().flat_map(|content| object::types(object, content)).map(Iri::checked).collect();
        ObjectReport { object: object.clone(), label, types, renamed_from, change, values }
    }

    /// The anonymous objects that the revisions lead to in one state, except those that are revisions themselves.
    fn reached<'r>(&'r self, revisions: &'r [Revision], side: usize) -> Vec<&'r Iri> {
        let mut seen: HashSet<&str> = revisions.iter().map(|one| one.object.as_str()).collect();
        let (mut pending, mut reached) =
            (Vec::from_iter(revisions.iter().map(|one| &one.contents[side])), Vec::new());
        while let Some(content) = pending.pop() {
            let others = anonymous::mentioned(content).into_iter().filter(|other| seen.insert(other));
            for (object, content) in others.filter_map(|other| self.anonymous[side].get_key_value(other)) {
                reached.push(object);
                pending.push(content);
            }
        }
        reached
    }

    pub(super) fn states<'r>(&self, revisions: &'r [Revision]) -> States<'r> {
        let reached = [0, 1].map(|side| self.reached(revisions, side));
        let still_reached: HashSet<_> = reached[1].iter().collect();
        let mut states = States::default();
        for (side, reached) in reached.iter().enumerate() {
            let mut plain = Plain::default();
            plain.dataset.terms = states.terms;
            for revision in revisions {
                states.holders[side]
                    .extend(plain.add(&revision.contents[side]).iter().map(|quad| (quad.subject, revision)));
            }
            // An anonymous object that both states point into reports its own edits. So it has its new statements on
            // both sides here, and shows no change.
            for object in reached {
                plain.add(&self.anonymous[if still_reached.contains(object) { 1 } else { side }][*object]);
            }
            (states.terms, states.quads[side]) = (plain.dataset.terms, plain.dataset.quads);
        }
        states
    }

    /// The changes of each object. `object_of` tells which object a node's changes belong to.
    pub(super) fn changes<'r>(
        &self,
        alignment: &Alignment<'_>,
        object_of: impl Fn(Pair) -> Option<&'r Iri>,
    ) -> HashMap<&'r Iri, Vec<ValueChange>> {
        let subjects: Vec<_> =
            alignment.subjects().into_iter().filter_map(|node| Some((node, object_of(node)?))).collect();
        let name = |node: Pair| alignment.terms.as_iri(node[0]?);
        // For each object, its blank nodes that nothing points at, and what tells them apart.
        let mut tops = HashMap::<_, (Vec<_>, OnceCell<_>)>::default();
        for &(node, object) in &subjects {
            let is_top = name(node).is_none() && !alignment.is_pointed_at(node);
            tops.entry(object).or_default().0.extend(is_top.then_some(node));
        }
        let (mut walk, mut changes) = (Walk::new(alignment, &self.wording), HashMap::<_, Vec<_>>::default());
        for (node, object) in subjects {
            let ((tops, selectors), is_anonymous) = (&tops[object], anonymous::is_anonymous(object));
            let found = walk.changes(&Start {
                node,
                is_object: name(node) == Some(object) || (is_anonymous && *tops == [node]),
                is_value: !is_anonymous,
                selectors: &|node| {
                    selectors.get_or_init(|| Selectors::new(alignment, tops)).of(node, &self.wording)
                },
            });
            changes.entry(object).or_default().extend(found);
        }
        changes
    }
}
