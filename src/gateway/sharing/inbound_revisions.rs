//! A revision that a partner has issued becomes a tag of the same name, which has exactly the issued versions.
//!
//! A tag is published history, so it is made only once all those versions are published here.

use foldhash::{HashMap, HashSet};

use super::{cursor::send_memo, held::held, lens::Lens, lookup::branch_of};
use crate::{
    exchange::{Cursor, Issue, IssueState, MemoKind, Progress, Revision, RevisionDigest, Topic},
    gateway::{
        Caller, Result,
        commit::{CommitOptions, Event, Target, Transaction, announce},
        snapshot::frame_at,
    },
    history::Delivery,
    model::Note,
    object::{VersionIri, anonymous},
    rdf::Iri,
    store::{Annotation, DatasetSession, Direction, IssueRecord, Point, Ref, Seen, Share},
};

/// The most `RevisionPart` memos whose versions go into one commit.
const PARTS_AT_ONCE: usize = 25;

pub fn receive_revision(
    db: &mut DatasetSession,
    share: &mut Share,
    cursor: Cursor,
    revision: &Revision,
) -> Result<()> {
    revision.verify()?;
    let (name, digest) = (revision.name.clone(), revision.digest);
    let earlier = db.issue(share.id, Direction::FromPartner, &name)?.map(|record| record.issue);
    // A sender that was restored from a backup may issue a revision again, and has forgotten what became of it.
    if let Some(Issue { revision: earlier, progress }) =
        earlier.filter(|one| one.progress.state != IssueState::Blocked)
    {
        let reason = Some(Note::start_of("another revision of this name was issued before"));
        let progress = if earlier.digest == digest {
            progress
        } else {
            Progress { reason, ..IssueState::Blocked.into() }
        };
        return send_memo(db, share, Topic::RevisionProgress { name, digest, progress }, None).map(drop);
    }
    let issue = Issue { revision: revision.clone(), progress: IssueState::Issued.into() };
    db.save_issue(share.id, &IssueRecord { direction: Direction::FromPartner, cursor, roster: None, issue })?;
    let (purpose, partner) = (revision.purpose.as_ref(), &share.partner);
    announce(
        db,
        &Event::RevisionIssued { revision: &name, purpose, share: &share.name, partner, by_partner: true },
    )
}

/// Makes the tags that can be made by now, and tells the partner how far each has come. The caller saves the share.
pub fn settle_revisions(transaction: &mut Transaction<'_>, share: &mut Share) -> Result<()> {
    let mut records = transaction.db.issues(share.id)?;
    records.retain(|one| {
        one.direction == Direction::FromPartner
            && matches!(one.issue.progress.state, IssueState::Issued | IssueState::Blocked)
    });
    for mut record in records.into_iter().rev() {
        let inbound = Inbound {
            lens: Lens::of(transaction.gateway, share),
            head: branch_of(&mut transaction.db, share)?.point,
            share,
            revision: &record.issue.revision,
        };
        let progress = match inbound.obstacle(&mut transaction.db)? {
            Ok(anonymous) => {
                inbound.make_tag(transaction, &anonymous).map(|()| IssueState::Received.into())?
            }
            Err(reason) => Progress { reason: Some(Note::start_of(&reason)), ..IssueState::Blocked.into() },
        };
        if progress != record.issue.progress {
            let Revision { name, digest, .. } = record.issue.revision.clone();
            record.issue.progress = progress.clone();
            transaction.db.save_issue(share.id, &record)?;
            send_memo(&mut transaction.db, share, Topic::RevisionProgress { name, digest, progress }, None)?;
        }
    }
    Ok(())
}

struct Inbound<'a> {
    share: &'a Share,
    lens: Lens,
    head: Point,
    revision: &'a Revision,
}

/// The versions of a revision's anonymous objects, which go into a commit with each of their referrers.
type Anonymous = HashMap<Iri, VersionIri>;

impl Inbound<'_> {
    /// The next of the revision's versions, with the partner's IRIs; `None` after the last.
    fn next_versions(&self, db: &mut DatasetSession, after: &mut Cursor) -> Result<Option<Vec<VersionIri>>> {
        db.forget_ids();
        let records =
            db.memos_of_kind(self.share.id, (MemoKind::RevisionPart, None), *after, PARTS_AT_ONCE)?;
        let Some(last) = records.last() else { return Ok(None) };
        *after = last.memo.cursor;
        let parts = records.into_iter().filter(|one| one.direction == Direction::FromPartner).map(|one| {
            match one.memo.topic {
                Topic::RevisionPart { digest, versions } if digest == self.revision.digest => versions,
                _ => Vec::new(),
            }
        });
        Ok(Some(parts.flatten().collect()))
    }

    /// Checks whether the tag can be made. The inner `Err` says why not yet, in words that both sides may read.
    fn obstacle(&self, db: &mut DatasetSession) -> Result<std::result::Result<Anonymous, String>> {
        let Revision { name, objects, digest, frame_hash, .. } = self.revision;
        if db.find_ref(name)?.is_some() {
            return Ok(Err(format!(
                "the recipient has a branch or tag {name} of its own, which it must delete first"
            )));
        }
        if frame_at(db, &self.head).is_some_and(|frame| frame.hash != *frame_hash) {
            return Ok(Err("the recipient's branch has another frame than the revision".to_owned()));
        }
        let (mut after, mut found, mut anonymous, mut lacking) =
            (Cursor::default(), RevisionDigest::default(), Anonymous::default(), 0);
        while let Some(versions) = self.next_versions(db, &mut after)? {
            versions.iter().for_each(|version| found.add(version));
            let stored = Vec::from_iter(self.lens.stored(db, &self.head, &versions)?.into_values());
            let (held, records) = (held(db, self.share.id, &stored)?, db.version_records(&stored)?);
            let is_published = |version: &&VersionIri| {
                held.contains(*version)
                    && records.get(*version).is_some_and(|one| one.review.is_none() && one.pins.is_some())
            };
            lacking += HashSet::from_iter(&versions)
                .len()
                .saturating_sub(stored.iter().filter(is_published).count());
            anonymous.extend(
                stored
                    .into_iter()
                    .filter(|one| anonymous::is_anonymous(&one.object))
                    .map(|one| (one.object.clone(), one)),
            );
        }
        Ok(match lacking {
            _ if found.finish() != (*objects, *digest) => {
                Err("its list of versions has not arrived whole".to_owned())
            }
            0 => Ok(anonymous),
            _ => Err(format!(
                "{lacking} of its versions are not published at the recipient: they wait for a review, or were declined"
            )),
        })
    }

    fn make_tag(&self, transaction: &mut Transaction<'_>, anonymous: &Anonymous) -> Result<()> {
        let Revision { name, purpose, message, issued_by, issued, sender, .. } = self.revision;
        let (db, mut point, mut after) = (&mut transaction.db, Point::default(), Cursor::default());
        let (line, frame) = (db.create_line(&point)?, frame_at(db, &self.head));
        let options = CommitOptions {
            message: Some(Note::start_of(&format!("Revision {name} from {}", self.share.partner))),
            speaker: Some(sender.iri()),
            committer: Some(sender.iri()),
            partner: Some(self.share.partner.clone()),
            new_frame: Some(transaction.gateway.contexts.compiled_frame(db, frame)?),
            ..CommitOptions::default()
        };
        while let Some(versions) = self.next_versions(&mut transaction.db, &mut after)? {
            let mut heads: HashSet<_> =
                self.lens.stored(&mut transaction.db, &self.head, &versions)?.into_values().collect();
            let mut added = Vec::from_iter(heads.iter().filter(|_| !anonymous.is_empty()).cloned());
            while !added.is_empty() {
                let contents = transaction.db.readable_contents(&added)?;
                let mentioned = contents
                    .values()
                    .flat_map(anonymous::mentioned)
                    .filter_map(|object| anonymous.get(object));
                added = mentioned.filter(|version| heads.insert((*version).clone())).cloned().collect();
            }
            let (objects, delivery) = (
                heads.iter().map(|head| head.object.clone()).collect(),
                Delivery { heads: Vec::from_iter(heads), new: Vec::new() },
            );
            let target = Target::revision(name.clone(), line, point.clone());
            let planned = transaction.plan(&target, &Seen::default(), options.clone(), |reader, _| {
                delivery.stage(reader, &objects, &[])
            })?;
            if let Some(plan) = planned.commit.into_whole() {
                transaction.commit(&plan)?;
                point = transaction.db.point_at(Some(plan.history.commit.time))?;
            }
        }
        transaction.db.save_ref(&Ref { name: name.clone(), line: None, protected: false, point })?;
        let created_by = if Caller::is_built_in(issued_by) { sender.iri() } else { issued_by.clone() };
        let annotation =
            Annotation { created_by, created: *issued, message: message.clone(), purpose: purpose.clone() };
        Ok(transaction.db.annotate(name, &annotation)?)
    }
}
