//! Objects enter, change in and leave a share, and their versions are queued for the partner.

use foldhash::{HashMap, HashSet};
use sha2::{Digest, Sha256};

use super::{
    BATCH,
    aliasing::{Aliased, Aliasing},
    cursor::Step,
    lens::Lens,
};
use crate::{
    api::ShareEffect,
    exchange::{Cause, Cursor, Membership, News, Notice, Offer, OfferRules, Past},
    gateway::{Gateway, Result},
    object::{VersionId, VersionIri, anonymous},
    rdf::{Canonical, Hash, Iri},
    store::{DatasetSession, Direction, Member, ObjectId, Point, Reach, Share, SharedVersion},
};

type SharedRows = HashMap<(ObjectId, VersionId), SharedVersion>;

/// A notice of withdrawal is closed once it names this many objects, and another is begun.
const WITHDRAWN: usize = 1000;

/// One catch-up's changes to the members of a share.
pub struct MemberChanges<'a> {
    share: &'a Share,
    point: &'a Point,
    lens: Lens,
    rules: OfferRules<'a>,
    /// The first cursor of this catch-up. Under new terms each object gets a cursor of its own from here on, so that a
    /// page can end after any object.
    cursor: Cursor,
    /// The last cursor that has been used, once there is news.
    last: Option<Cursor>,
    /// The cursor of the last notice. Each needs one of its own.
    last_notice: Option<Cursor>,
    /// The digest of the versions that have been queued. `None` until there is one.
    digest: Option<Sha256>,
    /// The objects that have left, and that no notice names yet.
    withdrawn: Vec<Iri>,
    effect: ShareEffect,
}

/// An object to offer to the partner, with its number in the store and its old membership.
struct Candidate {
    id: ObjectId,
    offer: Offer,
    reaches: Vec<Reach>,
    old: Option<Member>,
}

/// The rows to store for a batch of objects.
#[derive(Default)]
struct Rows {
    members: Vec<(ObjectId, Member)>,
    versions: Vec<SharedVersion>,
    leaving: Vec<ObjectId>,
    gained: Vec<Iri>,
    changed: Vec<Iri>,
}

impl<'a> MemberChanges<'a> {
    pub fn new(gateway: &Gateway, share: &'a Share, point: &'a Point, cause: Cause, cursor: Cursor) -> Self {
        let (rules, lens) =
            (OfferRules { sends: &share.sends, cause, seen: share.seen }, Lens::of(gateway, share));
        let (last, last_notice, digest, withdrawn, effect) = Default::default();
        Self { share, point, lens, rules, cursor, last, last_notice, digest, withdrawn, effect }
    }

    /// Records why each of the objects is in the share now. An object with no `Reach` is not in the share.
    pub fn update(&mut self, db: &mut DatasetSession, objects: &[(ObjectId, Vec<Reach>)]) -> Result<()> {
        db.forget_ids();
        let ids = || objects.iter().map(|(id, _)| *id);
        let (states, mut members) = (db.states(self.point, ids())?, db.members(self.share.id, ids())?);
        let (iris, are_new) = (db.iris(ids())?, members.is_empty());
        // Under new terms the same version may have to be shown as another.
        let looks_again = self.lens.is_masked() && self.rules.cause.is_new_terms();
        let (mut candidates, mut deletions, mut rows) = (Vec::new(), Vec::new(), Rows::default());
        for (id, reaches) in objects.iter().cloned() {
            let offered = states.get(&id).filter(|state| self.rules.offers(state, !reaches.is_empty()));
            match (offered.zip(iris.get(&id)), members.remove(&id)) {
                (Some((state, _)), Some(old)) if old.version == state.version && !looks_again => {
                    rows.members.extend((old.reaches != reaches).then_some((id, Member { reaches, ..old })));
                }
                (Some((state, iri)), old) => {
                    let membership = old.as_ref().map(|old| Membership {
                        entered: old.entered,
                        was_embedded: old.reaches.iter().any(|reach| *reach != Reach::SELECTED),
                    });
                    let offer = Offer { head: state.version.of(iri), membership, past: Past::default() };
                    candidates.push(Candidate { id, offer, reaches, old });
                }
                (None, Some(old)) if old.is_live() => rows.leaving.push(id),
                (None, old) => deletions.extend(old.zip(iris.get(&id)).map(|(old, iri)| old.version.of(iri))),
            }
        }

        let shared = db.shared_versions(self.share.id, candidates.iter().map(|one| one.id))?;
        if !self.rules.cause.is_new_terms() {
            self.load_pasts(db, &mut candidates, &shared)?;
        }
        let shared: HashMap<_, _> = shared.into_iter().map(|row| ((row.object, row.version), row)).collect();
        let earlier = Vec::from_iter(candidates.iter().map(|one| self.rules.earlier_versions(&one.offer)));
        let aliased = self.alias(db, &candidates, &earlier, deletions)?;
        for (candidate, earlier) in candidates.into_iter().zip(earlier) {
            self.admit(candidate, earlier, (&shared, aliased.as_ref()), &mut rows);
        }
        db.store_shared_versions(self.share.id, &rows.versions, shared.is_empty())?;
        db.save_members(self.share.id, &rows.members, are_new)?;
        self.effect.gains.add(rows.gained);
        self.effect.changes.add(rows.changed);
        self.effect.loses.add(db.iris(rows.leaving.iter().copied())?.into_values());
        self.leave(db, &rows.leaving)
    }

    /// How the partner knows each version that is offered, and each that it had. `None` if nothing is hidden.
    /// `offered` begins with the deletions that were queued earlier, perhaps before anything was hidden.
    fn alias(
        &self,
        db: &mut DatasetSession,
        candidates: &[Candidate],
        earlier: &[Option<Vec<VersionId>>],
        mut offered: Vec<VersionIri>,
    ) -> Result<Option<HashMap<VersionIri, Aliased>>> {
        let Some(mask) = &self.lens.mask else { return Ok(None) };
        let mut had = Vec::new();
        for (Candidate { offer: Offer { head, .. }, old, .. }, earlier) in candidates.iter().zip(earlier) {
            offered.extend(
                earlier
                    .iter()
                    .flat_map(|earlier| earlier.iter().chain([&head.id]))
                    .map(|id| id.of(&head.object)),
            );
            had.extend(old.as_ref().map(|old| old.version.of(&head.object)));
        }
        let before = self.lens.ids(db, &had)?.into_iter();
        let mut aliased: HashMap<_, _> =
            before.map(|(stored, shown)| (stored, Aliased::unchanged(shown.id))).collect();
        aliased.extend(
            Aliasing { lens: &self.lens, mask, point: self.point, since: self.cursor }
                .assign(db, &offered)?,
        );
        Ok(Some(aliased))
    }

    /// Queues a candidate's versions. A version that looks the same as the one that the partner has gets a copy of that
    /// version's row, so that a change of hidden values sends nothing.
    fn admit(
        &mut self,
        Candidate { id, offer: Offer { head, past, .. }, reaches, old }: Candidate,
        earlier: Option<Vec<VersionId>>,
        (shared, aliased): (&SharedRows, Option<&HashMap<VersionIri, Aliased>>),
        rows: &mut Rows,
    ) {
        let look = |version: VersionId| match aliased {
            Some(aliased) => aliased.get(&version.of(&head.object)).copied(),
            None => Some(Aliased::unchanged(version)),
        };
        let was_live = old.as_ref().is_some_and(Member::is_live);
        // An object that has nothing but hidden statements is not in the share.
        let now = look(head.id).filter(|now| now.shown.is_deletion() == head.id.is_deletion());
        let (Some(mut versions), Some(now)) = (earlier, now) else {
            return rows.leaving.extend(was_live.then_some(id));
        };
        versions.sort_by_key(|version| past.arrivals.get(version).copied());
        versions.push(head.id);
        let had = old
            .as_ref()
            .filter(|_| !now.is_redrawn)
            .and_then(|old| Some((look(old.version)?.shown, *shared.get(&(id, old.version))?)));
        let mut cursor = None;
        for (version, shown) in
            versions.into_iter().filter_map(|version| Some((version, look(version)?.shown)))
        {
            let known = shared.get(&(id, version)).filter(|_| !now.is_redrawn);
            if let Some((_, row)) = had.filter(|(had, _)| *had == shown) {
                rows.versions.extend(known.is_none().then_some(SharedVersion { version, ..row }));
                continue;
            }
            let queued = *cursor.get_or_insert_with(|| self.tick());
            if let Some(row) = self.queue(id, version, queued, known) {
                self.digest.get_or_insert_default().update(format!("{}\n", shown.of(&head.object)));
                rows.versions.push(row);
            }
        }
        let is_other = had.is_none_or(|(had, _)| had.hash != now.shown.hash)
            || (now.is_newly_masked && self.rules.cause.is_new_terms());
        match (was_live, head.id.is_deletion()) {
            (false, false) => rows.gained.push(head.object.clone()),
            (true, _) if is_other => rows.changed.push(head.object.clone()),
            _ => {}
        }
        // What the partner has read under another mask says nothing of the statements that it gets now.
        let entered = old.filter(|_| !now.is_redrawn).map_or(self.cursor, |old| old.entered);
        rows.members.push((id, Member { version: head.id, entered, reaches }));
    }

    /// The cursor for the versions of one object.
    fn tick(&mut self) -> Cursor {
        let next = self.last.filter(|_| self.rules.cause.is_new_terms()).map_or(self.cursor, Cursor::next);
        self.last = self.last.max(Some(next));
        next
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
            let Offer { head, past, .. } = &mut candidates[by_iri[&version.object]].offer;
            if head.id.is_deletion() && self.is_under(db, &version.object, &content)? {
                past.under.insert(version.id);
            }
            past.contents.insert(version.id, content);
        }
        Ok(())
    }

    /// Whether a rule `under` would select the object if it had these statements now.
    fn is_under(&self, db: &mut DatasetSession, object: &Iri, content: &Canonical) -> Result<bool> {
        let sends = &self.share.sends;
        for (position, rule) in sends.under.iter().enumerate().filter(|_| !sends.except.contains(object)) {
            let parents = rule.parents(content).remove(object.as_str()).unwrap_or_default();
            let parents = Vec::from_iter(parents.into_iter().map(Iri::checked));
            let ids = db.ids(&parents)?;
            let members = db.members(self.share.id, ids.into_iter().map(|(id, _)| id))?;
            if parents.iter().chain([object]).any(|node| rule.objects.contains(node))
                || members.values().any(|member| member.reaches.contains(&Reach::under(position)))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The row that queues a version at a cursor. `None` for a version that came in the partner's own bundle, which is
    /// not sent back.
    fn queue(
        &self,
        object: ObjectId,
        version: VersionId,
        cursor: Cursor,
        known: Option<&SharedVersion>,
    ) -> Option<SharedVersion> {
        let came_in_bundle =
            known.is_some_and(|known| known.is_theirs && known.is_sure && known.queued.is_none());
        (!came_in_bundle).then_some(SharedVersion {
            object,
            version,
            added: self.cursor,
            queued: Some(cursor),
            is_sure: true,
            is_theirs: known.is_some_and(|known| known.is_theirs),
            came: known.and_then(|known| known.came),
        })
    }

    /// The step that the share's cursor takes, which is `None` if nothing at all is new.
    pub fn finish(mut self, db: &mut DatasetSession) -> Result<(Option<Step>, ShareEffect)> {
        let mut after = (self.rules.cause.is_new_terms() && self.share.latest != Cursor::default())
            .then(ObjectId::default);
        while let Some(from) = after {
            db.forget_ids();
            let members = db.members_after(self.share.id, from, BATCH)?;
            self.prune(db, &members)?;
            after = members.last().map(|(id, _)| *id);
        }
        if !self.withdrawn.is_empty() {
            self.tell_withdrawn(db)?;
        }
        let has_commits = self.digest.is_some() && !self.rules.cause.is_new_terms();
        let first = has_commits.then(|| db.log_after(self.point, self.share.seen, 1)).transpose()?;
        let changed =
            first.and_then(|mut log| log.pop()).map_or(self.cursor.time(), |record| record.commit.time);
        let versions = self.digest.map(|digest| (Hash::from_bytes(digest.finalize().into()), changed));
        Ok((self.last.map(|last| Step { first: self.cursor, last, versions }), self.effect))
    }

    fn tell_withdrawn(&mut self, db: &mut DatasetSession) -> Result<()> {
        let cursor = self.last_notice.map_or(self.cursor, Cursor::next);
        (self.last_notice, self.last) = (Some(cursor), self.last.max(Some(cursor)));
        self.withdrawn.sort_unstable();
        let news = News::Withdrawal { objects: std::mem::take(&mut self.withdrawn) };
        Ok(db.add_notices(self.share.id, Direction::ToPartner, &[Notice { cursor, news }])?)
    }

    /// Takes a version out of the bundles that are still to be made.
    fn unqueue(&self, row: SharedVersion) -> SharedVersion {
        let is_sure = row.is_sure && row.queued.is_none_or(|queued| queued <= self.share.acknowledged);
        SharedVersion { queued: None, is_sure, ..row }
    }

    /// Removes objects from the share. The partner is told of a withdrawal only if it may hold a version of the object.
    fn leave(&mut self, db: &mut DatasetSession, objects: &[ObjectId]) -> Result<()> {
        let rows = db.shared_versions(self.share.id, objects.iter().copied())?;
        let kept = rows.into_iter().filter(|row| row.is_theirs || row.added <= self.share.issued);
        let kept: Vec<_> = kept.map(|row| self.unqueue(row)).collect();
        db.forget_members(self.share.id, objects)?;
        db.save_shared_versions(self.share.id, &kept)?;
        let told = db.iris(kept.iter().map(|row| row.object))?.into_values();
        self.withdrawn.extend(told.filter(|object| !anonymous::is_anonymous(object)));
        self.last = self.last.or((!objects.is_empty()).then_some(self.cursor));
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
