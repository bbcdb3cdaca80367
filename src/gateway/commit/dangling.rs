//! Warns of the links that a commit leaves without their target.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::transaction::Transaction;
use crate::{
    gateway::{Caller, Result, snapshot::with_reader},
    history::{self, Change, Plan, PostingKey, Reader, Side::Current},
    jsonld::{WarningCode, Warnings},
    object::{self, anonymous},
    rdf::{Canonical, Iri},
    store::{DatasetSession, Point, Seen},
};

/// How many referrers are in memory at once.
const BATCH: usize = 500;

/// The objects and parts that the branch holds before a commit, and not after it.
#[derive(Default)]
pub struct Removed(HashSet<Iri>);

impl Removed {
    pub fn by(plan: &Plan, reader: &mut Reader<'_>) -> std::result::Result<Self, history::Error> {
        let replacing = || plan.changes.iter().filter(|change| change.entry.previous.is_some());
        reader.load_contents(Current, &Vec::from_iter(replacing().map(|change| change.object.clone())))?;
        let mut removed = HashSet::default();
        for change in replacing() {
            let (old, kept) = (reader.content(Current, &change.object), nodes_after(change));
            let lost = object::nodes(&old).into_iter().filter(|node| kept.binary_search(node).is_err());
            removed.extend(lost.map(Iri::checked));
            removed.extend(change.entry.version.is_deletion().then(|| change.object.clone()));
        }
        if !removed.is_empty() {
            plan.changes.iter().flat_map(nodes_after).for_each(|moved| _ = removed.remove(moved));
        }
        Ok(Self(removed))
    }

    pub fn extend(&mut self, nodes: Vec<Iri>) {
        self.0.extend(nodes);
    }

    /// Warns of the links in the plan's own versions. There is one warning for each target.
    pub fn warn_of_changes(&self, plan: &Plan, warnings: &mut Warnings) {
        for change in plan.changes.iter().filter(|_| !self.0.is_empty()) {
            change.version.content.iter().for_each(|new| self.warn(&change.object, new, warnings));
        }
    }

    /// Warns of the links in the objects that the commit leaves as they are at `head`. The cost depends on the number
    /// of objects that have ever linked to a removed node.
    pub fn warn_of_others(
        &self,
        transaction: &mut Transaction<'_>,
        head: &Point,
        is_changed: impl Fn(&Iri) -> bool,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let (db, nothing) = (&mut transaction.db, Seen::default());
        let mut referrers = BTreeSet::new();
        for targets in Vec::from_iter(&self.0).chunks(BATCH) {
            let keys = targets.iter().flat_map(|node| PostingKey::of_references(node));
            let linking = with_reader(db, head, &nothing, |reader| reader.posted(keys))?;
            referrers.extend(linking.into_iter().filter(|object| !is_changed(object)));
            db.forget_ids();
        }
        let referrers = Vec::from_iter(referrers);
        for batch in referrers.chunks(BATCH) {
            let batch = visible(db, transaction.caller, batch)?;
            with_reader(db, head, &nothing, |reader| {
                reader.load_contents(Current, &batch)?;
                batch.iter().for_each(|object| self.warn(object, &reader.content(Current, object), warnings));
                Ok(())
            })?;
            db.forget_ids();
        }
        Ok(())
    }

    fn warn(&self, source: &Iri, content: &Canonical, warnings: &mut Warnings) {
        for link in object::links(source, content) {
            let Some(target) = self.0.get(anonymous::object_of(link.target).unwrap_or(link.target)) else {
                continue;
            };
            warnings.add(WarningCode::DanglingLink, target, || {
                format!(
                    "<{target}> is deleted, and <{source}> still links to it by <{}>; remove the links or \
                     restore their target. GET /edges?dangling=true lists them",
                    link.predicate
                )
            });
        }
    }
}

fn nodes_after(change: &Change) -> Vec<&str> {
    change.version.content.as_ref().map(object::nodes).unwrap_or_default()
}

/// The objects that the caller may be told of. For a partner, those are the members of its share, which has
/// caught up with its branch before the write was planned.
fn visible(db: &mut DatasetSession, caller: &Caller, objects: &[Iri]) -> Result<Vec<Iri>> {
    let share = match caller {
        Caller::BuiltInAdmin(_) | Caller::Staff(_) => return Ok(objects.to_vec()),
        Caller::Partner(_, share) => *share,
    };
    let iris: HashMap<_, _> = db.ids(objects)?.into_iter().collect();
    let members = db.members(share, iris.keys().copied())?;
    let is_member = |id| members.get(&id).is_some_and(|member| member.is_live());
    let mut visible: Vec<_> = iris.into_iter().filter(|(id, _)| is_member(*id)).map(|(_, iri)| iri).collect();
    visible.sort_unstable();
    Ok(visible)
}
