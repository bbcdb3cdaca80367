//! Receiving a bundle: who sent it, which share it is for, and whether it is next.

use super::{
    intake::take_in,
    lookup::{branch_of, find_share},
};
use crate::{
    api::{BundleAnswer, Counts, ReceiveQuery},
    exchange::{Manifest, Sealed},
    gateway::{Result, auth::Handle, exchange_error::ExchangeError, snapshot::frame_at},
    model::Role,
    rdf::Reservation,
    store::{DatasetSession, Direction, Share},
    syntax::Body,
};

/// What a version takes on its way to a commit, beside its statements.
const VERSION_BYTES: usize = 2048;
/// A version's statements are held with those that it replaces, and then compressed.
const STATEMENT_COPIES: usize = 2;

impl<Extent> Handle<'_, Extent> {
    pub fn receive(&self, query: &ReceiveQuery, body: Body) -> Result<BundleAnswer> {
        self.require(Role::Write)?;
        let sealed = Sealed::open(&body.into_text(self.gateway.limits.body_bytes)?)?;
        let manifest = &sealed.manifest;
        // Reading the objects can fetch contexts, so it comes after the checks and before the lock.
        let mut db = self.open(Role::Write)?;
        let is_new = self.admit(&mut db, query, manifest)?.1;
        let contexts = self.gateway.contexts.at(db.dataset.contexts);
        drop(db);
        let unpack = || {
            sealed.unpack(self.gateway.limits.document, self.gateway.limits.canonicalization_steps, &contexts)
        };
        let mut memory = Reservation::of(if is_new { manifest.versions.len() * VERSION_BYTES } else { 0 })?;
        let arrivals = is_new.then(unpack).transpose()?;
        memory
            .grow(arrivals.iter().flatten().map(|one| STATEMENT_COPIES * one.content.as_str().len()).sum())?;

        let mut transaction = self.begin(Role::Write)?;
        let (mut share, is_new) = self.admit(&mut transaction.db, query, manifest)?;
        let dry_run = query.dry_run == Some(true);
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
        };
        if manifest.acknowledges <= share.issued {
            share.acknowledged = share.acknowledged.max(manifest.acknowledges);
        }
        if let Some(arrivals) = arrivals.filter(|_| is_new) {
            take_in(&mut transaction, &mut share, &sealed, arrivals, &mut answer)?;
            answer.notices =
                manifest.notices.iter().filter(|notice| notice.cursor > share.received).cloned().collect();
            transaction.db.add_notices(share.id, Direction::FromPartner, &answer.notices)?;
            share.received = manifest.until;
            (share.remote_dataset, share.remote_share) =
                (Some(manifest.dataset.clone()), Some(manifest.share.clone()));
        }
        transaction.db.save_share(&share)?;
        transaction.finish_unless(dry_run)?;
        Ok(if dry_run {
            BundleAnswer { commit: None, ..answer }
        } else {
            BundleAnswer { cursor: share.received, ..answer }
        })
    }

    /// The share that the bundle is for, and whether it goes beyond what that has received.
    fn admit(
        &self,
        db: &mut DatasetSession,
        query: &ReceiveQuery,
        manifest: &Manifest,
    ) -> Result<(Share, bool)> {
        let mut shares = match &query.share {
            Some(name) => vec![find_share(db, self.caller, name)?],
            None => db.shares()?.into_iter().filter(|share| self.caller.may_use(share)).collect(),
        };
        // A partner's token does not learn who else is one.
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
        if manifest.until <= share.received {
            return Ok((share, false));
        }
        let point = branch_of(db, &share)?.point;
        let frame = frame_at(db, &point);
        let ours = self.gateway.contexts.compiled_frame(db, frame)?.id.hash;
        if ours != manifest.frame_hash {
            return Err(ExchangeError::FrameDiffers { ours, theirs: manifest.frame_hash }.into());
        }
        if manifest.since > share.received {
            Err(ExchangeError::Gap(share.received).into())
        } else {
            Ok((share, true))
        }
    }
}
