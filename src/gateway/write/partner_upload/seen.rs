//! Works out what a partner has seen of the branch, which is the base of the partner's upload.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::PartnerUpload;
use crate::{
    gateway::{
        Result,
        commit::Transaction,
        sharing::{base_at, branch_of},
        write::base::Base,
    },
    history::State,
    model::{BasedOn, ReviewId, ReviewStatus},
    rdf::Iri,
    store::{DatasetSession, ObjectId, Point},
};

impl PartnerUpload {
    /// The partner has seen the branch as it was at its cursor, but none of the `objects` that entered
    /// the share later.
    pub(super) fn base(
        &self,
        transaction: &mut Transaction<'_>,
        head: &Point,
        objects: &[Iri],
    ) -> Result<Base> {
        let told = Some(base_at(&self.share, self.seen()));
        let Some(cursor) = self.cursor else {
            let mut base = Base::of(transaction, head, Some(&BasedOn::Head))?;
            base.cursor = told;
            return Ok(base);
        };
        let branch = branch_of(&mut transaction.db, &self.share)?.point;
        let commit =
            transaction.db.log(&branch, cursor.time(), 1)?.pop().map(|record| record.commit.id.into());
        let based_on = BasedOn::Commits { base: commit, overlays: self.overlays.clone() };
        let (mut base, db) = (Base::of(transaction, head, Some(&based_on))?, &mut transaction.db);
        base.spell_out(head);
        base.cursor = told;
        let names = self.lens.pseudonyms(db, objects, [])?;
        let objects = db.ids(&Vec::from_iter(objects.iter().map(|object| names.swap(object))))?;
        let ids = || objects.iter().map(|(id, _)| *id);
        let (members, own_writes) = (db.members(self.share.id, ids())?, base.own_writes(db, ids())?);
        let (written, others): (Vec<_>, Vec<_>) =
            objects.into_iter().partition(|(id, _)| own_writes.contains_key(id));
        let unseen =
            others.into_iter().filter(|(id, _)| members.get(id).is_none_or(|member| member.entered > cursor));
        base.seen.given.extend(unseen.map(|(_, object)| (object, None)));
        forget_rejected(db, &mut base, head, &written)?;
        Ok(base)
    }
}

/// A rejected version cannot be a base. So for each object that the partner has `written` since its read, this sets the
/// base back to the last version before the rejected ones. The partner can then send its corrected file without
/// downloading again.
fn forget_rejected(
    db: &mut DatasetSession,
    base: &mut Base,
    head: &Point,
    written: &[(ObjectId, Iri)],
) -> Result<()> {
    let (seen, now) =
        (base.seen.sightings(db, head, written)?, db.states(head, written.iter().map(|(id, _)| *id))?);
    let own = written.iter().filter_map(|(id, object)| Some((*id, seen.get(id)?.state?.version.of(object))));
    let (mut open, mut is_rejected) = (Vec::from_iter(own), HashMap::<ReviewId, bool>::default());
    while !open.is_empty() {
        let records = db.version_records(&Vec::from_iter(open.iter().map(|(_, version)| version.clone())))?;
        for (id, version) in std::mem::take(&mut open) {
            let Some((record, review)) =
                records.get(&version).and_then(|record| Some((record, record.review?)))
            else {
                continue;
            };
            if let Entry::Vacant(unknown) = is_rejected.entry(review) {
                unknown
                    .insert(db.review(review)?.is_some_and(|review| review.status == ReviewStatus::Rejected));
            }
            if is_rejected[&review] {
                let earlier = record.own_predecessors(&version.object).into_iter().max();
                let state = |earlier| {
                    now.get(&id).copied().filter(|now| now.version == earlier).unwrap_or(State::of(earlier))
                };
                base.seen.given.insert(version.object.clone(), earlier.map(state));
                open.extend(earlier.map(|earlier| (id, earlier.of(&version.object))));
            }
        }
    }
    Ok(())
}
