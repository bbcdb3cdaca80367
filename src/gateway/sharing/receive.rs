//! Receiving a bundle: who sent it, which share it is for, and whether it is next.

use super::{
    cursor::{NAMED_AT_ONCE, send_memo},
    deliveries::infer_verdicts,
    hearing::{check_continuity, record_partner_state},
    intake::take_in,
    lookup::{branch_of, find_share},
    memos::act_on,
};
use crate::{
    api::{BundleAnswer, Counts, ReceiveQuery},
    exchange::{Manifest, News, Refused, Sealed, Topic},
    gateway::{Error, Result, auth::Handle, exchange_error::ExchangeError, now, snapshot::frame_at},
    model::{AuditAction, Note, Role},
    rdf::{Hash, Reservation},
    store::{DatasetSession, Direction, Share},
    syntax::Body,
};

/// The memory that a version takes until it is committed, not counting its statements.
const VERSION_BYTES: usize = 2048;
/// A version's statements are held with those that it replaces, and then compressed.
const STATEMENT_COPIES: usize = 2;

impl<Extent> Handle<'_, Extent> {
    pub fn receive(&self, query: &ReceiveQuery, body: Body) -> Result<BundleAnswer> {
        self.require(Role::Write)?;
        let sealed = Sealed::open(&body.into_text(self.gateway.limits.body_bytes)?)?;
        let outcome = self.take_bundle(query, &sealed);
        match &outcome {
            // No refusal is recorded for our own failures, nor for an invalid bundle, which may not be what the partner
            // sent.
            Err(
                Error::Store(_)
                | Error::Internal(_)
                | Error::TooManyWriters
                | Error::NoMemory(_)
                | Error::Bundle(_),
            )
            | Ok(_) => {}
            Err(_) if query.dry_run == Some(true) => {}
            Err(refusal) => self.note_refusal(query, &sealed.manifest, refusal)?,
        }
        outcome
    }

    fn take_bundle(&self, query: &ReceiveQuery, sealed: &Sealed) -> Result<BundleAnswer> {
        let manifest = &sealed.manifest;
        // Reading the objects can fetch contexts, so it comes after the checks and before the lock.
        let mut db = self.open(Role::Write)?;
        let (share, frame) = self.share_for(&mut db, query, manifest)?;
        let (is_new, contexts) =
            (is_next(&share, frame, manifest)?, self.gateway.contexts.at(db.dataset.contexts));
        drop(db);
        let unpack = || {
            sealed.unpack(self.gateway.limits.document, self.gateway.limits.canonicalization_steps, &contexts)
        };
        let mut memory = Reservation::of(if is_new { manifest.versions.len() * VERSION_BYTES } else { 0 })?;
        let arrivals = is_new.then(unpack).transpose()?;
        memory
            .grow(arrivals.iter().flatten().map(|one| STATEMENT_COPIES * one.content.as_str().len()).sum())?;

        let mut transaction = self.begin(Role::Write)?;
        let (mut share, frame) = self.share_for(&mut transaction.db, query, manifest)?;
        let (is_new, dry_run) = (is_next(&share, frame, manifest)?, query.dry_run == Some(true));
        let mut answer = BundleAnswer {
            share: share.name.clone(),
            cursor: share.received,
            commit: None,
            waits: false,
            review: None,
            counts: Counts::default(),
            changes: Vec::new(),
            renames: Vec::new(),
            conflicts: Vec::new(),
            notices: Vec::new(),
            dry_run,
            set_aside: Vec::new(),
            results: Vec::new(),
            message: None,
            has_news: false,
        };
        // If staff hand in an old bundle again, that does not count as contact with the partner.
        let (last_contact, is_contact) = (share.contact.time, is_new || self.caller.require_staff().is_err());
        record_partner_state(&mut transaction.db, &mut share, manifest, frame)?;
        share.contact.time = if is_contact { share.contact.time } else { last_contact };
        if let Some(arrivals) = arrivals.filter(|_| is_new) {
            take_in(&mut transaction, &mut share, sealed, arrivals, &mut answer)?;
            let (db, received) = (&mut transaction.db, share.received);
            answer.notices =
                manifest.notices.iter().filter(|notice| notice.cursor > received).cloned().collect();
            take_notices(db, &share, &answer)?;
            check_continuity(db, &mut share, manifest)?;
            if !manifest.more {
                ask_again_for_deferred(db, &mut share)?;
            }
            act_on(
                &mut transaction,
                &mut share,
                manifest.memos.iter().filter(|memo| memo.cursor > received),
            )?;
            if !manifest.versions.is_empty() || !answer.notices.is_empty() {
                let event = self
                    .event(AuditAction::BundleReceived)
                    .about(&share.name)
                    .with("sender", manifest.sender);
                transaction
                    .audit(event.with("versions", manifest.versions.len()).with("until", manifest.until));
            }
            (share.received, share.contact.digest, share.contact.refused_here) =
                (manifest.until, manifest.digest, None);
            (share.remote_dataset, share.remote_share) =
                (Some(manifest.dataset.clone()), Some(manifest.share.clone()));
        }
        if self.caller.require_staff().is_err() {
            (share.synced, share.failure) = (Some(now()), None);
        }
        answer.has_news = share.latest > manifest.acknowledges;
        transaction.db.save_share(&share)?;
        transaction.finish_unless(dry_run)?;
        Ok(if dry_run {
            BundleAnswer { commit: None, ..answer }
        } else {
            BundleAnswer { cursor: share.received, ..answer }
        })
    }

    /// Records why a bundle was refused, and what it says about its sender. Does nothing unless the bundle is from a
    /// partner and for one of our shares.
    fn note_refusal(&self, query: &ReceiveQuery, manifest: &Manifest, refusal: &Error) -> Result<()> {
        let Ok(mut transaction) = self.begin(Role::Write) else { return Ok(()) };
        let Ok((mut share, frame)) = self.share_for(&mut transaction.db, query, manifest) else {
            return Ok(());
        };
        record_partner_state(&mut transaction.db, &mut share, manifest, frame)?;
        let objects = match refusal {
            // These are not recorded as refusals. The status shows differing frames anyway, and the bundle that fills a
            // gap may be on its way.
            Error::Exchange(ExchangeError::Gap(_) | ExchangeError::FrameDiffers { .. }) => None,
            Error::Exchange(ExchangeError::NotAccepted(objects) | ExchangeError::WritesHidden(objects)) => {
                Some(&objects[..])
            }
            _ => Some(&[][..]),
        };
        if let Some(objects) = objects {
            // The partner will read this too, so only messages that are meant for partners are passed on.
            let detail = match refusal {
                Error::Exchange(_) | Error::Input(_) | Error::TooComplex(_) => refusal.to_string(),
                _ => "its versions cannot be stored as they are; the answer to the bundle has the cause"
                    .to_owned(),
            };
            let objects = objects.iter().take(Refused::MAX_OBJECTS).cloned().collect();
            share.contact.refused_here =
                Some(Refused { time: now(), detail: Note::start_of(&detail), objects });
        }
        transaction.db.save_share(&share)?;
        transaction.finish()
    }

    /// The share that the bundle is for, with the hash of its branch's frame.
    fn share_for(
        &self,
        db: &mut DatasetSession,
        query: &ReceiveQuery,
        manifest: &Manifest,
    ) -> Result<(Share, Hash)> {
        let mut shares = match &query.share {
            Some(name) => vec![find_share(db, self.caller, name)?],
            None => db.shares()?.into_iter().filter(|share| self.caller.may_use(share)).collect(),
        };
        // A partner's token must not learn which other keys belong to partners.
        let partner = (db.session.partner_with(manifest.sender)?)
            .filter(|partner| {
                self.caller.require_staff().is_ok()
                    || shares.iter().any(|share| share.partner == partner.name)
            })
            .ok_or(ExchangeError::UnknownSender(manifest.sender))?;
        if db.session.own_keys()?.iter().all(|(key, _)| *key != manifest.recipient) {
            return Err(ExchangeError::WrongRecipient(manifest.recipient).into());
        }
        shares.retain(|share| {
            share.partner == partner.name
                && share.remote_dataset.as_ref().is_none_or(|name| *name == manifest.dataset)
                && share.remote_share.as_ref().is_none_or(|name| *name == manifest.share)
        });
        let fit = |share: &Share| {
            (share.remote_share.is_some(), share.remote_share.is_none() && share.name == manifest.share)
        };
        let best = shares.iter().map(fit).max();
        shares.retain(|share| Some(fit(share)) == best);
        let share = match (shares.pop(), shares.is_empty()) {
            (Some(share), true) => share,
            (Some(_), false) => return Err(ExchangeError::SeveralShares.into()),
            (None, _) => {
                return Err(ExchangeError::NoShare(manifest.dataset.clone(), manifest.share.clone()).into());
            }
        };
        let point = branch_of(db, &share)?.point;
        let frame = frame_at(db, &point);
        Ok((share, self.gateway.contexts.compiled_frame(db, frame)?.id.hash))
    }
}

/// Whether the bundle goes beyond what the share has received. Fails if it does, but has another frame or leaves a gap.
fn is_next(share: &Share, frame: Hash, manifest: &Manifest) -> Result<bool> {
    match () {
        () if manifest.until <= share.received => Ok(false),
        () if frame != manifest.frame_hash => {
            Err(ExchangeError::FrameDiffers { ours: frame, theirs: manifest.frame_hash }.into())
        }
        () if manifest.since > share.received => Err(ExchangeError::Gap(share.received).into()),
        () => Ok(true),
    }
}

fn take_notices(
    db: &mut DatasetSession,
    share: &Share,
    BundleAnswer { notices, .. }: &BundleAnswer,
) -> Result<()> {
    db.add_notices(share.id, Direction::FromPartner, notices)?;
    for notice in notices {
        if let News::Withdrawal { objects } = &notice.news {
            db.forget_set_aside(share.id, objects)?;
        }
    }
    if share.contact.is_first_protocol() { infer_verdicts(db, share, notices) } else { Ok(()) }
}

/// After a delivery's last page, asks again for the objects that the pages could not bring in one by one. This is
/// repeated while their number falls. The objects that remain are set aside.
fn ask_again_for_deferred(db: &mut DatasetSession, share: &mut Share) -> Result<()> {
    let objects = db.objects_set_aside(share.id, true, usize::MAX)?;
    let makes_progress = share.contact.asked_again.is_none_or(|before| objects.len() < before);
    share.contact.asked_again = Some(objects.len()).filter(|count| *count > 0 && makes_progress);
    db.set_aside(share.id, &objects, false)?;
    for objects in objects.chunks(NAMED_AT_ONCE).filter(|_| makes_progress) {
        send_memo(db, share, Topic::Wanted { objects: objects.to_vec() }, None)?;
    }
    Ok(())
}
