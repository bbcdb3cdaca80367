//! Lists the versions that a revision has for one partner.

use foldhash::{HashMap, HashSet};

use crate::{
    exchange::{Cursor, RevisionDigest},
    gateway::{
        Result,
        sharing::{BATCH, aliasing::Aliasing, lens::Lens},
        snapshot::{Current, current},
    },
    object::anonymous,
    rdf::Iri,
    store::{DatasetSession, Member, ObjectId, Point, Reach, Roster, Share, SharedVersion},
};

/// Finds the versions of a tag that a partner sees, and queues those that it does not have.
pub(super) struct Listing<'a> {
    pub share: &'a Share,
    pub lens: &'a Lens,
    /// The head of the share's branch, and the tag.
    pub points: [&'a Point; 2],
    pub roster: Roster,
    pub cursor: Cursor,
    pub digest: RevisionDigest,
    pub has_queued: bool,
}

impl Listing<'_> {
    /// An object of the share is in the revision if its tagged version was sent, or would be by the share's rules.
    pub(super) fn list_all(&mut self, db: &mut DatasetSession) -> Result<()> {
        let (mut after, mut pointed_into) = (ObjectId::default(), HashSet::default());
        loop {
            db.forget_ids();
            let members = db.members_after(self.share.id, after, BATCH)?;
            let Some((last, _)) = members.last() else { break };
            after = *last;
            let members: HashMap<_, _> = members.into_iter().collect();
            let objects = Vec::from_iter(db.iris(members.keys().copied())?);
            let mut tagged = current(db, self.points[1], objects)?;
            let changed = tagged.iter().filter(|one| one.version.id != members[&one.id].version);
            let changed = Vec::from_iter(changed.map(|one| (one.id, one.version.object.clone())));
            let rows = db.shared_versions(self.share.id, changed.iter().map(|(id, _)| *id))?;
            let sent: HashSet<_> =
                rows.iter().filter(|row| row.is_sure).map(|row| (row.object, row.version)).collect();
            let heads: HashMap<_, _> = current(db, self.points[0], changed)?
                .into_iter()
                .filter_map(|one| Some((one.id, one.content?)))
                .collect();
            tagged.retain(|Current { id, version, content }| {
                let (member, sends) = (&members[id], &self.share.sends);
                let comes_along = member.reaches.iter().any(|reach| *reach != Reach::SELECTED);
                let fits = |content| {
                    sends.fits_alone(&version.object, content)
                        || (comes_along
                            && heads
                                .get(id)
                                .is_some_and(|head| sends.is_same_kind(&version.object, [head, content])))
                };
                version.id == member.version
                    || sent.contains(&(*id, version.id))
                    || content.as_ref().is_some_and(fits)
            });
            pointed_into.extend(self.list(db, tagged)?);
        }
        let mut pending = Vec::from_iter(
            pointed_into.iter().filter(|object| !self.share.sends.except.contains(*object)).cloned(),
        );
        while !pending.is_empty() {
            let mut objects = db.ids(&pending.split_off(pending.len().saturating_sub(BATCH)))?;
            let listed = db.members(self.roster.members, objects.iter().map(|(id, _)| *id))?;
            objects.retain(|(id, _)| !listed.contains_key(id));
            let tagged = current(db, self.points[1], objects)?;
            pending.extend(
                self.list(db, tagged)?.into_iter().filter(|object| pointed_into.insert(object.clone())),
            );
        }
        Ok(())
    }

    /// Adds the `tagged` objects to the revision. Returns the anonymous objects that they point into.
    fn list(&mut self, db: &mut DatasetSession, tagged: Vec<Current>) -> Result<Vec<Iri>> {
        let contents: HashMap<_, _> =
            tagged.iter().filter_map(|one| Some((one.version.clone(), one.content.clone()?))).collect();
        let before = self.lens.ids(db, contents.keys())?;
        if let Some(mask) = &self.lens.mask {
            let aliasing = Aliasing { lens: self.lens, mask, point: self.points[1], since: self.cursor };
            let shown = self.lens.show(db, contents.clone())?;
            aliasing.assign(
                db,
                &Vec::from_iter(contents.keys().filter(|version| !shown.contains_key(*version)).cloned()),
            )?;
        }
        let shown = self.lens.show(db, contents)?;
        let rows = db.shared_versions(self.share.id, tagged.iter().map(|one| one.id))?;
        let rows: HashMap<_, _> = rows.into_iter().map(|row| ((row.object, row.version), row)).collect();
        let (mut members, mut queued, mut mentioned) = (Vec::new(), Vec::new(), Vec::new());
        for Current { id, version, .. } in tagged {
            let Some(one) = shown.get(&version).filter(|one| !one.content.is_empty()) else { continue };
            self.digest.add(&one.id);
            mentioned.extend(anonymous::mentioned(&one.content).into_iter().map(Iri::checked));
            members
                .push((id, Member { version: version.id, entered: Cursor::default(), reaches: Vec::new() }));
            let row = rows.get(&(id, version.id));
            if row.is_none_or(|row| !row.is_sure) || before.get(&version) != Some(&one.id) {
                let (added, is_theirs, came) =
                    (self.cursor, row.is_some_and(|row| row.is_theirs), row.and_then(|row| row.came));
                queued.push(SharedVersion {
                    object: id,
                    version: version.id,
                    added,
                    queued: Some(added),
                    is_sure: true,
                    is_theirs,
                    came,
                });
            }
        }
        self.has_queued |= !queued.is_empty();
        db.save_shared_versions(self.share.id, &queued)?;
        db.save_members(self.roster.members, &members, true)?;
        let names = self.lens.pseudonyms(db, &mentioned, [])?;
        Ok(mentioned.iter().map(|object| names.swap(object)).collect())
    }
}
