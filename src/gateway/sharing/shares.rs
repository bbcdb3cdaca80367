//! Creating, showing and deleting shares.

use super::{catch_up::catch_up, lookup::find_share, token::check_token};
use crate::{
    api::{PageQuery, ShareInfo, ShareList, ShareRequest, ShareTerms},
    exchange::{Cause, Cursor, Selection},
    gateway::{
        Caller, Error, Missing, Result,
        auth::{DatasetHandle, Handle},
        contexts::expand_terms,
        exchange_error::ExchangeError,
        page,
        snapshot::frame_at,
    },
    model::{RefName, Role, ShareName},
    render::CompiledFrame,
    store::{DatasetSession, Share, ShareId},
};

fn info(db: &mut DatasetSession, caller: &Caller, share: Share) -> Result<ShareInfo> {
    let key = db.session.partner(&share.partner)?.and_then(|partner| partner.key);
    let Share {
        name, received, partner, branch, sends, accepts, review, remote_dataset, remote_share, ..
    } = share;
    let terms = ShareTerms { partner, branch, sends, accepts, review, remote_dataset, remote_share };
    Ok(ShareInfo { name, key, received, terms: caller.require_staff().is_ok().then_some(terms) })
}

fn expand(
    Selection { all, types, prefixes, objects, except }: Selection<String>,
    compiled: &CompiledFrame,
) -> Result<Selection> {
    if prefixes.iter().any(String::is_empty) {
        return Err(Error::InvalidBody(
            "an empty prefix would fit every object; say \"all\": true if that is meant",
        ));
    }
    let types = expand_terms(compiled, &types)?;
    Ok(Selection { all, types, prefixes, objects, except })
}

impl DatasetHandle<'_> {
    /// Creates a share or replaces its terms, and tells whether it is new.
    pub fn put_share(&self, name: ShareName, request: ShareRequest) -> Result<(ShareInfo, bool)> {
        let ShareRequest { partner, branch, sends, accepts, review, remote_dataset, remote_share, token } =
            request;
        let (branch, token) = (branch.unwrap_or_else(RefName::main), check_token(token)?);
        let mut transaction = self.begin(Role::Admin)?;
        let db = &mut transaction.db;
        db.session.partner(&partner)?.ok_or_else(|| Missing::Partner(partner.clone()))?;
        let reference = db.find_ref(&branch)?.ok_or_else(|| Missing::Ref(branch.clone()))?;
        reference.line.ok_or_else(|| Error::TagIsFixed(branch.clone()))?;
        let frame = frame_at(db, &reference.point);
        let compiled = self.gateway.contexts.compiled_frame(db, frame)?;
        let (sends, accepts) = (expand(sends, &compiled)?, expand(accepts, &compiled)?);

        let (mut share, is_new) = match db.share(&name)? {
            Some(share) if share.partner != partner => {
                return Err(ExchangeError::OtherPartner(name, share.partner).into());
            }
            Some(share) => (share, false),
            None => (db.new_share(name, partner)?, true),
        };
        if !is_new {
            catch_up(&mut transaction, &mut share, Cause::Commits)?;
        }
        let cause = match () {
            () if is_new || share.branch != branch => Cause::NewBranch,
            () if share.sends != sends => Cause::NewSelection,
            () => Cause::Commits,
        };
        let remote =
            (remote_dataset.or(share.remote_dataset.clone()), remote_share.or(share.remote_share.clone()));
        if remote != (share.remote_dataset, share.remote_share) {
            // Cursors belong to one share of the partner's.
            share.received = Cursor::default();
        }
        (share.remote_dataset, share.remote_share) = remote;
        share = Share { branch, sends, accepts, review, token: token.or(share.token), ..share };
        catch_up(&mut transaction, &mut share, cause)?;
        transaction.db.save_share(&share)?;
        let info = info(&mut transaction.db, self.caller, share)?;
        transaction.finish()?;
        Ok((info, is_new))
    }

    pub(in crate::gateway) fn share_for_token(&self, name: &ShareName) -> Result<ShareId> {
        let mut db = self.open(Role::Admin)?;
        let share = find_share(&mut db, self.caller, name)?;
        db.session.partner(&share.partner)?.ok_or(Missing::Partner(share.partner))?;
        Ok(share.id)
    }

    /// The partner keeps what it has, and is told nothing. Open reviews stay.
    pub fn delete_share(&self, name: &ShareName) -> Result<()> {
        let mut transaction = self.begin(Role::Admin)?;
        let share = find_share(&mut transaction.db, self.caller, name)?;
        transaction.db.delete_share(share.id)?;
        transaction.finish()
    }
}

impl<Extent> Handle<'_, Extent> {
    pub fn share(&self, name: &ShareName) -> Result<ShareInfo> {
        let mut db = self.open(Role::Read)?;
        let share = find_share(&mut db, self.caller, name)?;
        info(&mut db, self.caller, share)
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
            shares.into_iter().map(|share| info(&mut db, self.caller, share)).collect::<Result<_>>()?;
        Ok(ShareList { shares, next })
    }
}
