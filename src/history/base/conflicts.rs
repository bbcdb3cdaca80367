//! Settles a write's conflicts without refusing the write (`onConflict`): they are merged, or set aside for a review.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use crate::{
    history::{
        Action, Conflict, Error, Intent, Outcome, Reader, Refusal,
        Side::{Current, Other},
        error::refuse_any,
        intent::{Edit, Origin},
        property::propose,
    },
    object::{self, Object, Units, VersionIri, anonymous},
    rdf::{Budget, Canonical, Hash, Iri, TooComplex},
};

/// The conflicts that the base rule has recorded instead of refusing the write. A later step must settle them.
#[derive(Default)]
pub struct Deferred {
    pub(super) conflicts: RefCell<Vec<Conflict>>,
    /// What the sender had seen of each object's own statements.
    pub(super) bases: HashMap<Iri, Canonical>,
}

impl Reader<'_> {
    /// Makes the base rule record conflicts instead of refusing the write. The outcome must then go through one of
    /// [`Outcome::merge_conflicts`], [`Outcome::take_conflicts`] and [`Outcome::keep_conflicts`].
    pub fn defer_conflicts(&mut self) {
        self.deferred = Some(Deferred::default());
    }

    fn deferred_conflicts(&mut self) -> (Vec<Conflict>, HashMap<Iri, Canonical>) {
        let Deferred { conflicts, bases } = self.deferred.take().unwrap_or_default();
        let mut conflicts = conflicts.into_inner();
        conflicts.sort_by(|one, other| one.object.cmp(&other.object));
        conflicts.dedup_by(|one, other| one.object == other.object);
        (conflicts, bases)
    }
}

impl Outcome {
    /// Gives each object in conflict the changes of both sides, and refuses those whose changes overlap.
    /// Returns the merged objects as they were sent, sorted.
    pub fn merge_conflicts(
        &mut self,
        reader: &mut Reader<'_>,
        budget: &Budget,
    ) -> Result<Vec<Object>, Error> {
        let (conflicts, bases) = reader.deferred_conflicts();
        if conflicts.is_empty() {
            return Ok(Vec::new());
        }
        let exchanges = self.intent.exchanges(reader)?;
        let mut edits: HashMap<_, _> =
            self.intent.edits.iter_mut().map(|edit| (edit.object.clone(), edit)).collect();
        let (mut merged, mut overlapping, mut idle) = (Vec::new(), Vec::new(), HashSet::default());
        for conflict in conflicts {
            let object = &conflict.object;
            // A mention that adds to an object does not say what its sender has seen of it.
            let edit = edits.get_mut(object).filter(|edit| edit.content.hash() == conflict.sent);
            let base = bases
                .get(object)
                .filter(|_| !exchanges.contains_key(object) && !is_base_erased(reader, object));
            let now = reader.content(Current, object);
            let proposed =
                edit.as_ref().zip(base).map(|(edit, base)| propose(base, &now, &edit.content, budget));
            let (Some(edit), Some(proposed)) = (edit, proposed.transpose()?.flatten()) else {
                overlapping.push(conflict);
                continue;
            };
            idle.extend((proposed == now).then(|| object.clone()));
            let sent = std::mem::replace(&mut edit.content, proposed);
            narrow_what_was_said(edit, &sent, &now, budget)?;
            merged.push(Object { iri: conflict.object, content: sent });
        }
        refuse_any(overlapping, Refusal::Conflicts)?;
        self.intent.edits.retain(|edit| !idle.contains(&edit.object));
        self.is_whole = false;
        Ok(merged)
    }

    /// Takes the edits in conflict out of the write, together with the edits that exchange a node with them. Returns
    /// the conflicts, sorted, and an intent with the edits that were taken out.
    pub fn take_conflicts(&mut self, reader: &mut Reader<'_>) -> Result<(Vec<Conflict>, Intent), Error> {
        let (conflicts, _) = reader.deferred_conflicts();
        if conflicts.is_empty() {
            return Ok(Default::default());
        }
        let exchanges = self.intent.exchanges(reader)?;
        let mut pending: Vec<_> = conflicts.iter().map(|conflict| &conflict.object).collect();
        let mut taken = HashSet::default();
        while let Some(object) = pending.pop() {
            if taken.insert(object) {
                pending.extend(exchanges.get(object).into_iter().flatten());
            }
        }
        reader.load_contents(Other, &Vec::from_iter(taken.iter().copied().cloned()))?;
        let mut edits: Vec<_> =
            self.intent.edits.extract_if(.., |edit| taken.contains(&edit.object)).collect();
        for edit in &mut edits {
            edit.origin = Origin::Diverged(reader.seen_version(&edit.object));
        }
        // Both the write and the edits taken out of it get the new anonymous objects. Planning drops each new anonymous
        // object from the commit in which nothing points into it.
        let is_new = |edit: &&Edit| {
            anonymous::has_referrers(&edit.object, &edit.content)
                && reader.live(Current, &edit.object).is_none()
        };
        edits.extend(self.intent.edits.iter().filter(is_new).cloned());
        let insisted = self.intent.insisted.iter().filter(|object| taken.contains(object)).cloned().collect();
        self.stated.retain(|object| !taken.contains(object));
        self.is_whole = false;
        Ok((conflicts, Intent { edits, insisted, ..Intent::default() }))
    }

    /// Keeps the edits in conflict in a write to a draft, so that they show as conflicts when the draft is published. A
    /// conflict on an object that the draft itself has `changed` is refused, since nobody would review it. Returns the
    /// objects in conflict, sorted.
    pub fn keep_conflicts(
        &mut self,
        reader: &mut Reader<'_>,
        changed: &HashSet<Iri>,
    ) -> Result<Vec<Iri>, Error> {
        let (conflicts, _) = reader.deferred_conflicts();
        let (refused, kept): (Vec<_>, Vec<_>) =
            conflicts.into_iter().partition(|one| changed.contains(&one.object));
        refuse_any(refused, Refusal::Conflicts)?;
        let objects: Vec<_> = kept.into_iter().map(|conflict| conflict.object).collect();
        reader.load_contents(Other, &objects)?;
        for edit in self.intent.edits.iter_mut().filter(|edit| objects.binary_search(&edit.object).is_ok()) {
            edit.origin = Origin::Diverged(reader.seen_version(&edit.object));
        }
        self.is_whole &= objects.is_empty();
        Ok(objects)
    }
}

impl Intent {
    /// Each object that was taken out of a write, with the version that its sender had seen and the hash that it sent.
    pub fn diverged(&self) -> impl Iterator<Item = (&Iri, Option<&VersionIri>, Hash)> {
        self.edits.iter().filter_map(|edit| match &edit.origin {
            Origin::Diverged(seen) => Some((&edit.object, seen.as_ref(), edit.content.hash())),
            _ => None,
        })
    }

    /// Picks the edits to commit to a draft, from an intent that `take_conflicts` returned. The reader is at the draft.
    /// `wanted` has the objects to pick. Its value is true if the draft already has the sender's earlier version, and
    /// the new version is then derived from that one.
    pub fn for_draft(&self, reader: &mut Reader<'_>, wanted: &HashMap<Iri, bool>) -> Result<Outcome, Error> {
        reader.load_contents(Current, &Vec::from_iter(self.edits.iter().map(|edit| edit.object.clone())))?;
        let edit = |edit: &Edit| {
            let old = reader.content(Current, &edit.object);
            let stated = Edit::stated(edit.object.clone(), &old, edit.content.clone());
            match (&edit.origin, wanted.get(&edit.object)) {
                _ if old == edit.content => None,
                (Origin::Diverged(_), None) => None,
                (Origin::Diverged(_), Some(false)) => Some(Edit { origin: edit.origin.clone(), ..stated }),
                _ => Some(stated),
            }
        };
        let edits = self.edits.iter().filter_map(edit).collect();
        Ok(Outcome {
            intent: Self { edits, insisted: self.insisted.clone(), ..Self::default() },
            ..Outcome::default()
        })
    }

    /// For each edited object, the other edited objects that it gives a node to or takes a node from.
    fn exchanges(&self, reader: &mut Reader<'_>) -> Result<HashMap<Iri, Vec<Iri>>, Error> {
        reader.load_contents(Current, &Vec::from_iter(self.edits.iter().map(|edit| edit.object.clone())))?;
        let takers: HashMap<_, _> = (self.edits.iter())
            .flat_map(|edit| object::nodes(&edit.content).into_iter().map(|node| (node, &edit.object)))
            .collect();
        let mut exchanges = HashMap::<Iri, Vec<Iri>>::default();
        for Edit { object: giver, .. } in &self.edits {
            let now = reader.content(Current, giver);
            for taker in object::nodes(&now).into_iter().filter_map(|node| takers.get(node).copied()) {
                if taker != giver {
                    exchanges.entry(giver.clone()).or_default().push(taker.clone());
                    exchanges.entry(taker.clone()).or_default().push(giver.clone());
                }
            }
        }
        Ok(exchanges)
    }
}

pub(super) fn is_base_erased(reader: &Reader<'_>, object: &Iri) -> bool {
    let base = reader.version_iri(Other, object);
    base.is_some_and(|base| reader.version(&base).is_none_or(|version| version.content.is_none()))
}

/// Drops from `edit.said` what was `sent` but did not get into the merged result. Erasure relies on this: a speech act
/// may repeat only the version that it made or, where it takes statements away, the version that it replaced.
fn narrow_what_was_said(
    edit: &mut Edit,
    sent: &Canonical,
    now: &Canonical,
    budget: &Budget,
) -> Result<(), TooComplex> {
    let mut units = Units::new(budget);
    let (lost, kept) = (units.compare(now, &edit.content)?.0, units.of(&edit.content)?);
    for (action, statements) in &mut edit.said {
        if *action == Action::Replace && statements == sent {
            statements.clone_from(&edit.content);
            continue;
        }
        let allowed = if action.takes_away() { &lost } else { &kept };
        let mut said = units.of(statements)?;
        said.retain(|unit| allowed.binary_search_by_key(&unit.key, |other| other.key).is_ok());
        *statements = units.join(&said)?;
    }
    edit.said.retain(|(_, statements)| !statements.is_empty());
    Ok(())
}
