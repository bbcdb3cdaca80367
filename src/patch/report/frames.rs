//! Reports across a change of frame, which moves statements between objects and changes none.

use foldhash::{HashMap, HashSet};

use super::{ObjectReport, Reporter, ValueChange, objects::States};
use crate::{
    history::{
        ChangeKind,
        property::{Alignment, Pair},
    },
    object::{self, anonymous},
    patch::Revision,
    rdf::Iri,
};

impl Reporter<'_> {
    /// Compares the statements of all revisions together. A change belongs to the object that holds its node
    /// now, so an object that only became a part, or only gave one up, has no report.
    pub fn across_frames(&self, revisions: &[Revision]) -> Vec<ObjectReport> {
        let States { terms, quads, holders } = self.states(revisions);
        let alignment = Alignment::new(&terms, quads, self.budget);
        let holder = |side: usize, node: Pair| Some(&holders[side].get(&node[side]?)?.object);
        // A part that is gone belongs where its owner is now.
        let successor = |object: &Iri| holder(1, [None, terms.find_iri(object)]);
        let object_of =
            |node| holder(1, node).or_else(|| holder(0, node).map(|old| successor(old).unwrap_or(old)));
        let mut changes = self.changes(&alignment, object_of);
        let is_kept = |node: &Pair| holder(0, *node).is_some() && holder(1, *node).is_some();
        let kept: HashSet<_> = (alignment.subjects().into_iter().filter(is_kept))
            .filter_map(|node| Some((node[1]?, holder(1, node)?)))
            .filter(|(node, object)| anonymous::is_anonymous(object) || terms.as_iri(*node) == Some(object))
            .map(|(_, object)| object)
            .collect();
        let report = |revision: &Revision| {
            let values = changes.remove(&revision.object).unwrap_or_default();
            if values.is_empty() && !self.former_iris.contains_key(&revision.object) {
                return None;
            }
            let was_there = kept.contains(&revision.object);
            let change = match ChangeKind::of(&revision.contents) {
                ChangeKind::Created if was_there => ChangeKind::Updated,
                change => change,
            };
            Some(self.report(revision, change, values))
        };
        revisions.iter().filter_map(report).collect()
    }

    /// Like `across_frames`, but also reports each part that became an object, since a program that follows objects
    /// must learn of it. The part's statements are listed for it and for its former owner, marked as moved.
    pub fn across_frames_with_moves(&self, revisions: &[Revision]) -> Vec<ObjectReport> {
        let held_before: HashSet<_> =
            revisions.iter().flat_map(|one| object::nodes(&one.contents[0])).collect();
        let is_promoted =
            |one: &&Revision| one.contents[0].is_empty() && held_before.contains(one.object.as_str());
        let promoted = revisions.iter().filter(is_promoted).flat_map(|one| object::nodes(&one.contents[1]));
        let moved: HashSet<_> = promoted.filter(|node| held_before.contains(node)).collect();
        let mut reports: HashMap<_, _> =
            self.across_frames(revisions).into_iter().map(|report| (report.object.clone(), report)).collect();
        let with_moves = |revision: &Revision| {
            let changed = reports.remove(&revision.object);
            let has_moves = revision.contents.iter().flat_map(object::nodes).any(|node| moved.contains(node));
            if !has_moves || revision.contents[1].is_empty() {
                return changed;
            }
            let by_object = self.one(revision);
            let is_move =
                |change: &ValueChange| change.subject.as_deref().is_some_and(|node| moved.contains(node));
            let moves = by_object
                .values
                .into_iter()
                .filter(is_move)
                .map(|change| ValueChange { moved: true, ..change });
            let change = changed.as_ref().map_or(by_object.change, |changed| changed.change);
            let values = changed.into_iter().flat_map(|changed| changed.values).chain(moves).collect();
            Some(self.report(revision, change, values))
        };
        revisions.iter().filter_map(with_moves).collect()
    }
}
