//! Creating, showing and deleting shares.

use super::{
    catch_up::catch_up,
    cursor::{NAMED_AT_ONCE, reads_memos, send_memo},
    lookup::find_share,
    names::{Names, require_untested},
    rule_check::rule_warnings,
    token::check_token,
};
use crate::{
    api::{PageQuery, PutShareQuery, ShareAnswer, ShareInfo, ShareList, ShareRequest, ShareTerms},
    exchange::{Cause, Cursor, Protocol, Topic},
    gateway::Caller,
    gateway::{
        Error, Missing, Result,
        auth::{DatasetHandle, Handle},
        exchange_error::ExchangeError,
        now, page,
        snapshot::frame_at,
    },
    model::{AuditAction, RefName, Role, ShareName},
    rdf::Hash,
    store::{DatasetSession, Share, ShareId},
};

fn terms_of(share: &Share) -> Result<ShareTerms> {
    let terms = ShareTerms {
        partner: share.partner.clone(),
        branch: share.branch.clone(),
        sends: (&share.sends).into(),
        accepts: (&share.accepts).into(),
        review: share.review,
        remote_dataset: None,
        remote_share: None,
        hide: share.hide.iter().flat_map(|mask| &mask.0).map(ToString::to_string).collect(),
        set_aside: share.sets_aside,
        interval: share.interval,
        terms_hash: None,
    };
    // The partner's names for its dataset and share are left out of the hash, since its first bundle sets them.
    let terms_hash = Some(Hash::of(serde_json::to_string(&terms)?));
    Ok(ShareTerms {
        terms_hash,
        remote_dataset: share.remote_dataset.clone(),
        remote_share: share.remote_share.clone(),
        ..terms
    })
}

/// Asks the partner for what was set aside, which the share's new terms may accept.
fn ask_again(db: &mut DatasetSession, share: &mut Share) -> Result<()> {
    share.contact.refused_here = None;
    if reads_memos(db, share)? {
        for objects in db.objects_set_aside(share.id, false, usize::MAX)?.chunks(NAMED_AT_ONCE) {
            send_memo(db, share, Topic::Wanted { objects: objects.to_vec() }, None)?;
        }
    }
    Ok(())
}

impl DatasetHandle<'_> {
    /// Creates a share or replaces its terms, and tells whether it is new.
    pub fn put_share(
        &self,
        name: ShareName,
        request: ShareRequest,
        query: &PutShareQuery,
    ) -> Result<(ShareAnswer, bool)> {
        let ShareRequest {
            partner,
            branch,
            sends,
            accepts,
            review,
            remote_dataset,
            remote_share,
            token,
            hide,
            set_aside,
            interval,
        } = request;
        let (branch, token) =
            (branch.unwrap_or_else(RefName::main), self.gateway.vault.seal_token(check_token(token)?)?);
        let (mut transaction, dry_run) = (self.begin(Role::Admin)?, query.dry_run == Some(true));
        let db = &mut transaction.db;
        db.session.partner(&partner)?.ok_or_else(|| Missing::Partner(partner.clone()))?;
        let reference = db.find_ref(&branch)?.ok_or_else(|| Missing::Ref(branch.clone()))?;
        reference.line.ok_or_else(|| Error::TagIsFixed(branch.clone()))?;
        let frame = frame_at(db, &reference.point);
        let compiled = self.gateway.contexts.compiled_frame(db, frame)?;
        let names = Names::new(self.gateway, db, &compiled);
        let (sends, accepts) = (names.selection(db, sends)?, names.selection(db, accepts)?);
        let hide = hide.map(|properties| names.mask(&properties)).transpose()?;

        let (mut old, is_new) = match db.share(&name)? {
            Some(share) if share.partner != partner => {
                return Err(ExchangeError::OtherPartner(name, share.partner).into());
            }
            Some(share) => (share, false),
            None => (db.new_share(name, partner)?, true),
        };
        if query.based_on.is_some() && (is_new || query.based_on != terms_of(&old)?.terms_hash) {
            return Err(ExchangeError::TermsChanged.into());
        }
        if !is_new {
            catch_up(&mut transaction, &mut old, Cause::Commits)?;
        }
        let db = &mut transaction.db;
        let mut share = Share {
            branch,
            sends,
            accepts,
            review,
            token: token.or(old.token.clone()),
            remote_dataset: remote_dataset.or(old.remote_dataset.clone()),
            remote_share: remote_share.or(old.remote_share.clone()),
            hide: hide.filter(|mask| old.hide.is_some() || !mask.0.is_empty()).or(old.hide.clone()),
            sets_aside: set_aside,
            interval,
            ..old.clone()
        };
        require_untested(&share)?;
        if (&share.remote_dataset, &share.remote_share) != (&old.remote_dataset, &old.remote_share) {
            // Cursors belong to one share of the partner's.
            (share.received, share.contact.digest) = (Cursor::default(), None);
        }
        if old.hide.is_none() && share.hide.is_some() {
            db.alias_what_is_held(&share)?;
        }
        if share.interval != old.interval {
            db.schedule_sync(share.id, share.interval.map(|_| now()))?;
        }
        let cause = match () {
            () if is_new || share.branch != old.branch => Cause::NewBranch,
            () if share.sends != old.sends || share.hide != old.hide => Cause::NewSelection,
            () => Cause::Commits,
        };
        let caught_up = catch_up(&mut transaction, &mut share, cause)?;
        let db = &mut transaction.db;
        if (&share.accepts, &share.hide, share.sets_aside) != (&old.accepts, &old.hide, old.sets_aside) {
            ask_again(db, &mut share)?;
        }
        db.save_share(&share)?;
        let warnings = rule_warnings(db, &caught_up.head, &share)?;
        let event = self
            .event(AuditAction::ShareSet)
            .about(&share.name)
            .with("partner", &share.partner)
            .with_any("terms", terms_of(&share)?.terms_hash);
        let answer =
            ShareAnswer { share: self.share_info(db, share)?, effect: caught_up.effect, warnings, dry_run };
        transaction.audit(event);
        transaction.finish_unless(dry_run)?;
        Ok((answer, is_new && !dry_run))
    }

    pub(in crate::gateway) fn share_for_token(&self, name: &ShareName) -> Result<ShareId> {
        let mut db = self.open(Role::Admin)?;
        let share = find_share(&mut db, self.caller, name)?;
        db.session.partner(&share.partner)?.ok_or(Missing::Partner(share.partner))?;
        Ok(share.id)
    }

    /// A caller that reads what the share's partner would.
    pub fn as_partner(&self, name: &ShareName) -> Result<Caller> {
        Ok(self.caller.narrowed_to(self.name, &find_share(&mut self.open(Role::Write)?, self.caller, name)?))
    }

    /// Deletes a share. The partner keeps what it has, and is told nothing. Open reviews stay.
    pub fn delete_share(&self, name: &ShareName) -> Result<()> {
        let mut transaction = self.begin(Role::Admin)?;
        let share = find_share(&mut transaction.db, self.caller, name)?;
        transaction.audit_revocations(share.id)?;
        transaction.db.delete_share(share.id)?;
        transaction
            .finish_with(self.event(AuditAction::ShareDeleted).about(name).with("partner", share.partner))
    }
}

impl<Extent> Handle<'_, Extent> {
    fn share_info(&self, db: &mut DatasetSession, share: Share) -> Result<ShareInfo> {
        Ok(ShareInfo {
            key: db.session.partner(&share.partner)?.and_then(|partner| partner.key),
            terms: self.caller.require_staff().is_ok().then(|| terms_of(&share)).transpose()?,
            name: share.name,
            received: share.received,
            protocol: Protocol::OWN,
            max_bundle_bytes: Some(self.gateway.limits.body_bytes),
        })
    }

    pub fn share(&self, name: &ShareName) -> Result<ShareInfo> {
        let mut db = self.open(Role::Read)?;
        let share = find_share(&mut db, self.caller, name)?;
        self.share_info(&mut db, share)
    }

    pub fn shares(&self, query: &PageQuery) -> Result<ShareList> {
        let mut db = self.open(Role::Read)?;
        let read = |after: &str, _| {
            Ok(db
                .shares()?
                .into_iter()
                .filter(|share| *share.name > *after && self.caller.may_use(share))
                .collect())
        };
        let (shares, next) = page::by_name(query, read, |share: &Share| share.name.to_string())?;
        let shares =
            shares.into_iter().map(|share| self.share_info(&mut db, share)).collect::<Result<_>>()?;
        Ok(ShareList { shares, next })
    }
}
