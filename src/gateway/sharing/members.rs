//! Objects enter, change in and leave a share, and their versions are queued for the partner.

use foldhash::{HashMap, HashSet};

use super::BATCH;
use crate::{
    exchange::{Cause, Cursor, Membership, News, Notice, Offer, OfferRules, Past},
    gateway::Result,
    object::{VersionId, anonymous},
    rdf::Iri,
    store::{DatasetSession, Direction, Member, ObjectId, Point, Reach, Share, SharedVersion},
};

/// A notice of withdrawal is closed once it names this many objects, and another is begun.
const WITHDRAWN: usize = 1000;

/// One catch-up's changes to the members of a share.
pub struct MemberChanges<'a> {
    share: &'a Share,
    point: &'a Point,
    rules: OfferRules<'a>,
    /// The cursor of whatever is new.
    cursor: Cursor,
    has_news: bool,
    /// The cursor of the last notice. Each needs one of its own.
    last_notice: Option<Cursor>,
    /// The objects that have left, and that no notice names yet.
    withdrawn: Vec<Iri>,
}

/// An object that the rules are asked about, with what the store knows it by.
struct Candidate {
    id: ObjectId,
    offer: Offer,
    reaches: Vec<Reach>,
    was_live: bool,
}

impl<'a> MemberChanges<'a> {
    pub fn new(share: &'a Share, point: &'a Point, cause: Cause, cursor: Cursor) -> Self {
        let rules = OfferRules { sends: &share.sends, cause, seen: share.seen };
        Self { share, point, rules, cursor, has_news: false, last_notice: None, withdrawn: Vec::new() }
    }

    /// Records why each of the objects is in the share now. An object with no reach is not in it.
    pub fn update(&mut self, db: &mut DatasetSession, objects: &[(ObjectId, Vec<Reach>)]) -> Result<()> {
        db.forget_ids();
        let ids = || objects.iter().map(|(id, _)| *id);
        let (states, mut members) = (db.states(self.point, ids())?, db.members(self.share.id, ids())?);
        let iris = db.iris(ids())?;
        let (mut candidates, mut saved, mut leaving) = (Vec::new(), Vec::new(), Vec::new());
        for (id, reaches) in objects.iter().cloned() {
            let old = members.remove(&id);
            let was_live = old.as_ref().is_some_and(Member::is_live);
            let offered = states.get(&id).filter(|state| self.rules.offers(state, !reaches.is_empty()));
            match (offered.zip(iris.get(&id)), old) {
                (Some((state, _)), Some(old)) if old.version == state.version => {
                    saved.extend((old.reaches != reaches).then_some((id, Member { reaches, ..old })));
                }
                (Some((state, iri)), old) => {
                    let membership = old.map(|old| Membership {
                        entered: old.entered,
                        was_embedded: old.reaches.iter().any(|reach| *reach != Reach::SELECTED),
                    });
                    let offer = Offer { head: state.version.of(iri), membership, past: Past::default() };
                    candidates.push(Candidate { id, offer, reaches, was_live });
                }
                (None, _) => leaving.extend(was_live.then_some(id)),
            }
        }

        let shared = db.shared_versions(self.share.id, candidates.iter().map(|one| one.id))?;
        if !self.rules.cause.is_new_terms() {
            self.load_pasts(db, &mut candidates, &shared)?;
        }
        let shared: HashMap<_, _> = shared.into_iter().map(|row| ((row.object, row.version), row)).collect();
        let mut queued = Vec::new();
        for Candidate { id, offer, reaches, was_live } in candidates {
            let Some(earlier) = self.rules.earlier_versions(&offer) else {
                leaving.extend(was_live.then_some(id));
                continue;
            };
            let versions = earlier.into_iter().chain([offer.head.id]);
            queued.extend(versions.filter_map(|version| self.queue(id, version, shared.get(&(id, version)))));
            let entered = offer.membership.map_or(self.cursor, |membership| membership.entered);
            saved.push((id, Member { version: offer.head.id, entered, reaches }));
            self.has_news = true;
        }
        db.save_shared_versions(self.share.id, &queued)?;
        db.save_members(self.share.id, &saved)?;
        self.leave(db, &leaving)
    }

    /// Loads what the rules need to know of each candidate's earlier versions.
    fn load_pasts(
        &self,
        db: &mut DatasetSession,
        candidates: &mut [Candidate],
        shared: &[SharedVersion],
    ) -> Result<()> {
        let by_id: HashMap<_, _> = candidates.iter().map(|one| one.id).zip(0..).collect();
        for row in shared {
            candidates[by_id[&row.object]].offer.past.shared.insert(row.version);
        }
        let objects: Vec<_> = candidates.iter().map(|one| one.offer.head.object.clone()).collect();
        let by_iri: HashMap<_, _> = objects.iter().zip(0..).collect();
        for (object, record) in db.all_versions(&objects)? {
            let past = &mut candidates[by_iri[&object]].offer.past;
            past.predecessors.insert(record.id, record.own_predecessors(&object));
            past.arrivals.insert(record.id, record.arrival);
            past.unpublished.extend(record.review.map(|_| record.id));
        }
        let wanted = candidates.iter().flat_map(|Candidate { offer, .. }| {
            self.rules.versions_to_read(offer).into_iter().map(|version| version.of(&offer.head.object))
        });
        for (version, content) in db.readable_contents(&Vec::from_iter(wanted))? {
            candidates[by_iri[&version.object]].offer.past.contents.insert(version.id, content);
        }
        Ok(())
    }

    /// The row that puts a version into the next bundle. What came in a bundle does not go back.
    fn queue(
        &self,
        object: ObjectId,
        version: VersionId,
        known: Option<&SharedVersion>,
    ) -> Option<SharedVersion> {
        let came_in_bundle =
            known.is_some_and(|known| known.is_theirs && known.is_sure && known.queued.is_none());
        let (added, is_theirs) = (self.cursor, known.is_some_and(|known| known.is_theirs));
        (!came_in_bundle).then_some(SharedVersion {
            object,
            version,
            added,
            queued: Some(added),
            is_sure: true,
            is_theirs,
        })
    }

    /// The cursor that the share moves to; `None` if nothing at all is new.
    pub fn finish(mut self, db: &mut DatasetSession) -> Result<Option<Cursor>> {
        let mut after = self.rules.cause.is_new_terms().then(ObjectId::default);
        while let Some(from) = after {
            db.forget_ids();
            let members = db.members_after(self.share.id, from, BATCH)?;
            self.prune(db, &members)?;
            after = members.last().map(|(id, _)| *id);
        }
        if !self.withdrawn.is_empty() {
            self.tell_withdrawn(db)?;
        }
        Ok(self.has_news.then(|| self.last_notice.unwrap_or(self.cursor)))
    }

    fn tell_withdrawn(&mut self, db: &mut DatasetSession) -> Result<()> {
        let cursor = self.last_notice.map_or(self.cursor, |last| Cursor::at(last.time().next()));
        self.last_notice = Some(cursor);
        self.withdrawn.sort_unstable();
        let news = News::Withdrawal { objects: std::mem::take(&mut self.withdrawn) };
        Ok(db.add_notices(self.share.id, Direction::ToPartner, &[Notice { cursor, news }])?)
    }

    /// Takes a version out of the bundles that are still to be made.
    fn unqueue(&self, row: SharedVersion) -> SharedVersion {
        let is_sure = row.is_sure && row.queued.is_none_or(|queued| queued <= self.share.acknowledged);
        SharedVersion { queued: None, is_sure, ..row }
    }

    /// An object of which nothing has left the gateway goes without a word.
    fn leave(&mut self, db: &mut DatasetSession, objects: &[ObjectId]) -> Result<()> {
        let rows = db.shared_versions(self.share.id, objects.iter().copied())?;
        let kept = rows.into_iter().filter(|row| row.is_theirs || row.added <= self.share.issued);
        let kept: Vec<_> = kept.map(|row| self.unqueue(row)).collect();
        db.forget_members(self.share.id, objects)?;
        db.save_shared_versions(self.share.id, &kept)?;
        let told = db.iris(kept.iter().map(|row| row.object))?.into_values();
        self.withdrawn.extend(told.filter(|object| !anonymous::is_anonymous(object)));
        self.has_news |= !objects.is_empty();
        if self.withdrawn.len() >= WITHDRAWN {
            self.tell_withdrawn(db)?;
        }
        Ok(())
    }

    /// Takes out the earlier versions and the deletions that the new terms would not have sent.
    fn prune(&mut self, db: &mut DatasetSession, members: &[(ObjectId, Member)]) -> Result<()> {
        let heads: HashSet<_> = members.iter().map(|(id, member)| (*id, member.version)).collect();
        let mut rows = db.shared_versions(self.share.id, members.iter().map(|(id, _)| *id))?;
        rows.retain(|row| !heads.contains(&(row.object, row.version)));
        let iris = db.iris(rows.iter().map(|row| row.object))?;
        let name = |row: &SharedVersion| Some(row.version.of(iris.get(&row.object)?));

        let fitting: HashSet<_> = (db.versions(&Vec::from_iter(rows.iter().filter_map(name)))?.into_iter())
            .filter(|(iri, version)| {
                version.content.as_ref().is_some_and(|content| self.rules.keeps_queued(&iri.object, content))
            })
            .map(|(iri, _)| iri)
            .collect();
        let (kept, dropped): (Vec<_>, Vec<_>) =
            rows.into_iter().partition(|row| name(row).is_some_and(|iri| fitting.contains(&iri)));
        db.save_shared_versions(
            self.share.id,
            &Vec::from_iter(dropped.into_iter().map(|row| self.unqueue(row))),
        )?;
        let inside: HashSet<_> = kept.iter().map(|row| row.object).collect();
        let outside = members.iter().filter(|(id, member)| !member.is_live() && !inside.contains(id));
        self.leave(db, &Vec::from_iter(outside.map(|(id, _)| *id)))
    }
}
