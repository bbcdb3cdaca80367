//! Issuing a tag to shares as a revision.

mod listing;
mod progress;

use self::listing::Listing;
use super::{
    catch_up::catch_up,
    cursor::{NAMED_AT_ONCE, next_cursor, reads_memos, send_memo},
    deliveries::way,
    lens::Lens,
    lookup::find_share,
    requeue::advance_again,
};
use crate::{
    api::{IssueInfo, IssueList, IssueRequest},
    exchange::{Cause, Issue, IssueState, Revision, RevisionDigest, Topic},
    gateway::{
        Caller, Error, Missing, Result,
        auth::DatasetHandle,
        commit::{Event, Transaction, announce},
        exchange_error::ExchangeError,
        now,
        snapshot::frame_at,
    },
    model::{AuditAction, RefName, Role},
    rdf::Hash,
    store::{DatasetSession, Direction, IssueRecord, ObjectId, Ref, Share},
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
