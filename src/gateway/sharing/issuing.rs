//! Issuing a tag to shares as a revision, and acknowledging one.

use foldhash::{HashMap, HashSet};

use super::{
    BATCH,
    aliasing::Aliasing,
    catch_up::catch_up,
    cursor::{NAMED_AT_ONCE, next_cursor, reads_memos, send_memo},
    deliveries::way,
    inbound_revisions::settle_revisions,
    lens::Lens,
    lookup::find_share,
    requeue::advance_again,
};
use crate::{
    api::{IssueInfo, IssueList, IssueRequest},
    exchange::{Cause, Cursor, Issue, IssueState, Progress, Revision, RevisionDigest, Topic},
    gateway::{
        Caller, Error, Missing, Result,
        auth::{DatasetHandle, Handle},
        commit::{Event, Transaction, announce},
        exchange_error::ExchangeError,
        now,
        snapshot::{Current, current, frame_at},
    },
    model::{AuditAction, RefName, Role, ShareName},
    object::anonymous,
    rdf::{Hash, Iri},
    store::{
        DatasetSession, Direction, IssueRecord, Member, ObjectId, Point, Reach, Ref, Roster, Share,
        SharedVersion,
    },
};

fn info(
    caller: &Caller,
    share: &Share,
    IssueRecord { direction, issue: Issue { revision, progress }, .. }: IssueRecord,
) -> IssueInfo {
    let partner = caller.require_staff().is_ok().then(|| share.partner.clone());
    IssueInfo { share: share.name.clone(), partner, direction: way(caller, direction), progress, revision }
}

fn find_tag(db: &mut DatasetSession, name: &RefName) -> Result<Ref> {
    Ok(db.find_ref(name)?.filter(|found| found.line.is_none()).ok_or_else(|| Missing::Ref(name.clone()))?)
}

fn refusal(name: &RefName, verb: &'static str, why: impl ToString) -> Error {
    ExchangeError::Revision { name: name.clone(), verb, why: why.to_string() }.into()
}

impl DatasetHandle<'_> {
    /// Issues a tag to all the shares, or to none. A share that has it already is left as it is.
    pub fn issue(&self, name: &RefName, request: &IssueRequest) -> Result<(IssueList, bool)> {
        let mut transaction = self.begin(Role::Review)?;
        if request.shares.is_empty() {
            return Err(Error::InvalidBody("`shares` is empty; name at least one"));
        }
        let tag = find_tag(&mut transaction.db, name)?;
        let (mut issues, mut is_new) = (Vec::new(), false);
        for share in &request.shares {
            let mut share = find_share(&mut transaction.db, self.caller, share)?;
            let record = match transaction.db.issue(share.id, Direction::ToPartner, name)? {
                Some(record) if record.roster.is_some_and(|roster| roster.head == tag.point.time()) => record,
                Some(_) => {
                    return Err(refusal(
                        name,
                        "issued",
                        format!("{} has another revision of that name; make a new tag", share.name),
                    ));
                }
                None => {
                    is_new = true;
                    transaction
                        .audit(self.event(AuditAction::TagIssued).about(name).with("share", &share.name));
                    issue_to(&mut transaction, &mut share, &tag)?
                }
            };
            issues.push(info(self.caller, &share, record));
        }
        transaction.finish().map(|()| (IssueList { issues }, is_new))
    }

    /// The partners that a tag was issued to, and the one that it came from.
    pub fn issues_of_tag(&self, name: &RefName) -> Result<IssueList> {
        let (mut db, mut issues) = (self.open(Role::Read)?, Vec::new());
        for share in db.shares()? {
            for direction in [Direction::FromPartner, Direction::ToPartner] {
                issues.extend(
                    db.issue(share.id, direction, name)?.map(|record| info(self.caller, &share, record)),
                );
            }
        }
        if issues.is_empty() {
            find_tag(&mut db, name)?;
        }
        Ok(IssueList { issues })
    }
}

impl<Extent> Handle<'_, Extent> {
    /// The revisions that have gone through a share, newest first.
    pub fn issues_of_share(&self, name: &ShareName) -> Result<IssueList> {
        let mut db = self.open(Role::Read)?;
        let share = find_share(&mut db, self.caller, name)?;
        Ok(IssueList {
            issues: db
                .issues(share.id)?
                .into_iter()
                .map(|record| info(self.caller, &share, record))
                .collect(),
        })
    }

    /// Acknowledges a revision that the caller's side has received. Staff acknowledge a partner's revision, and a
    /// partner acknowledges ours.
    pub fn acknowledge(&self, name: &RefName, only: Option<&ShareName>) -> Result<IssueList> {
        let is_staff = self.caller.require_staff().is_ok();
        let (role, direction) = if is_staff {
            (Role::Review, Direction::FromPartner)
        } else {
            (Role::Read, Direction::ToPartner)
        };
        let (mut transaction, mut issues) = (self.begin(role)?, Vec::new());
        let mut shares = transaction.db.shares()?;
        shares.retain(|share| self.caller.may_use(share) && only.is_none_or(|only| *only == share.name));
        let mut blocked = None;
        for mut share in shares {
            settle_revisions(&mut transaction, &mut share)?;
            let db = &mut transaction.db;
            if let Some(mut record) = db.issue(share.id, direction, name)? {
                let Issue { revision, progress } = &mut record.issue;
                match progress.state {
                    IssueState::Blocked if is_staff => blocked = progress.reason.clone(),
                    IssueState::Acknowledged => issues.push(info(self.caller, &share, record)),
                    _ => {
                        let by = Some(self.caller.agent().clone());
                        *progress = Progress {
                            acknowledged_by: by,
                            acknowledged: Some(now()),
                            ..IssueState::Acknowledged.into()
                        };
                        let mut told = progress.clone();
                        if Caller::is_built_in(self.caller.agent()) {
                            told.acknowledged_by = Some(db.session.own_key()?.iri());
                        }
                        let topic = Topic::RevisionProgress {
                            name: name.clone(),
                            digest: revision.digest,
                            progress: told,
                        };
                        is_staff.then(|| send_memo(db, &mut share, topic, None)).transpose()?;
                        db.save_issue(share.id, &record)?;
                        issues.push(info(self.caller, &share, record));
                    }
                }
            }
            db.save_share(&share)?;
        }
        if issues.is_empty() {
            return Err(blocked.map_or_else(
                || ExchangeError::NoIssue(name.clone()).into(),
                |why| refusal(name, "acknowledged", why),
            ));
        }
        transaction.finish().map(|()| IssueList { issues })
    }
}

fn issue_to(transaction: &mut Transaction<'_>, share: &mut Share, tag: &Ref) -> Result<IssueRecord> {
    let vault = &transaction.gateway.vault;
    let head = catch_up(transaction, share, Cause::Commits)?.head;
    let (Transaction { gateway, caller, db, .. }, name) = (transaction, &tag.name);
    let partner =
        db.session.partner(&share.partner)?.ok_or_else(|| Missing::Partner(share.partner.clone()))?;
    let [frame, tagged_frame] =
        [&head, &tag.point].map(|point| frame_at(db, point).map_or(Hash::EMPTY, |frame| frame.hash));
    match () {
        () if share.contact.is_first_protocol() => {
            return Err(ExchangeError::PartnerTooOld(share.partner.clone(), "revisions").into());
        }
        () if !head.follows(&tag.point) => {
            return Err(refusal(
                name,
                "issued",
                format!(
                    "it is not in the history of {}, which the share {} sends; tag that branch",
                    share.branch, share.name
                ),
            ));
        }
        () if frame != tagged_frame => {
            return Err(refusal(name, "issued", "the frame has changed since; make a new tag"));
        }
        () => {}
    }
    let (lens, roster, cursor) =
        (Lens::of(gateway, share), db.new_roster(tag.point.time())?, next_cursor(db, share));
    let mut listing = Listing {
        share,
        lens: &lens,
        points: [&head, &tag.point],
        roster,
        cursor,
        digest: RevisionDigest::default(),
        has_queued: false,
    };
    listing.list_all(db)?;
    let ((objects, digest), has_queued) = (listing.digest.finish(), listing.has_queued);
    if has_queued {
        advance_again(db, share, cursor, cursor)?;
    }

    let (signer, annotation) = (db.session.signer(vault)?, db.annotation(name)?);
    let (purpose, message) = annotation.map(|one| (one.purpose, one.message)).unwrap_or_default();
    let revision = Revision {
        name: name.clone(),
        purpose,
        message,
        issued_by: caller.agent().clone(),
        issued: now(),
        sender: signer.did(),
        recipient: partner.key,
        frame_hash: frame,
        objects,
        digest,
        proof: Default::default(),
    };
    let revision = revision.signed(&signer)?;
    let mut after = reads_memos(db, share)?.then(ObjectId::default);
    while let Some(from) = after {
        db.forget_ids();
        let members = db.members_after(roster.members, from, NAMED_AT_ONCE)?;
        let iris = db.iris(members.iter().map(|(id, _)| *id))?;
        let stored =
            Vec::from_iter(members.iter().filter_map(|(id, member)| Some(member.version.of(iris.get(id)?))));
        let mut versions = Vec::from_iter(lens.ids(db, &stored)?.into_values());
        versions.sort_unstable();
        after = members.last().map(|(id, _)| *id);
        after.map(|_| send_memo(db, share, Topic::RevisionPart { digest, versions }, None)).transpose()?;
    }
    let cursor = send_memo(db, share, Topic::Revision { revision: revision.clone().into() }, None)?;
    let purpose = revision.purpose.as_ref();
    announce(
        db,
        &Event::RevisionIssued {
            revision: name,
            purpose,
            share: &share.name,
            partner: &share.partner,
            by_partner: false,
        },
    )?;
    let record = IssueRecord {
        direction: Direction::ToPartner,
        cursor,
        roster: Some(roster),
        issue: Issue { revision, progress: IssueState::Issued.into() },
    };
    db.save_issue(share.id, &record)?;
    db.save_share(share)?;
    Ok(record)
}

/// Finds the versions of a tag that a partner sees, and queues those that it does not have.
struct Listing<'a> {
    share: &'a Share,
    lens: &'a Lens,
    /// The head of the share's branch, and the tag.
    points: [&'a Point; 2],
    roster: Roster,
    cursor: Cursor,
    digest: RevisionDigest,
    has_queued: bool,
}

impl Listing<'_> {
    /// An object of the share is in the revision if its tagged version was sent, or would be by the share's rules.
    fn list_all(&mut self, db: &mut DatasetSession) -> Result<()> {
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
