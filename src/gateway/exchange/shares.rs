//! Creating, showing and deleting shares.

use super::{ExchangeError, catch_up::Cause, partners::check_token};
use crate::{
    api::{PageQuery, ShareInfo, ShareList, ShareRequest, ShareTerms},
    exchange::{Cursor, Selection},
    gateway::{
        Access, Error, Gateway, Missing, Result, page,
        snapshot::{expand_terms, frame_at},
    },
    model::{DatasetName, RefName, Role, ShareName},
    render::CompiledFrame,
    store::{DatasetSession, Ref, Share, ShareId},
};

/// A token that is bound to a share finds no other.
pub fn find(db: &mut DatasetSession, access: &Access, name: &ShareName) -> Result<Share> {
    Ok(db.share(name)?.filter(|share| access.may_use(share)).ok_or_else(|| Missing::Share(name.clone()))?)
}

pub fn branch_of(db: &mut DatasetSession, share: &Share) -> Result<Ref> {
    Ok(db.find_ref(&share.branch)?.ok_or_else(|| Missing::Ref(share.branch.clone()))?)
}

fn info(db: &mut DatasetSession, access: &Access, share: Share) -> Result<ShareInfo> {
    let key = db.session.partner(&share.partner)?.and_then(|partner| partner.key);
    let Share {
        name, received, partner, branch, sends, accepts, review, remote_dataset, remote_share, ..
    } = share;
    let terms = ShareTerms { partner, branch, sends, accepts, review, remote_dataset, remote_share };
    Ok(ShareInfo { name, key, received, terms: access.share.is_none().then_some(terms) })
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

impl Gateway {
    /// Creates a share or replaces its terms, and tells whether it is new.
    pub fn put_share(
        &self,
        access: &Access,
        dataset: &DatasetName,
        name: ShareName,
        request: ShareRequest,
    ) -> Result<(ShareInfo, bool)> {
        let ShareRequest { partner, branch, sends, accepts, review, remote_dataset, remote_share, token } =
            request;
        let (branch, token) = (branch.unwrap_or_else(RefName::main), check_token(token)?);
        let mut transaction = self.begin(access, Role::Admin, dataset)?;
        let db = &mut transaction.db;
        db.session.partner(&partner)?.ok_or_else(|| Missing::Partner(partner.clone()))?;
        let reference = db.find_ref(&branch)?.ok_or_else(|| Missing::Ref(branch.clone()))?;
        reference.line.ok_or_else(|| Error::TagIsFixed(branch.clone()))?;
        let frame = frame_at(db, &reference.point);
        let compiled = self.contexts.compiled_frame(db, frame)?;
        let (sends, accepts) = (expand(sends, &compiled)?, expand(accepts, &compiled)?);

        let (mut share, is_new) = match db.share(&name)? {
            Some(share) if share.partner != partner => {
                return Err(ExchangeError::OtherPartner(name, share.partner).into());
            }
            Some(share) => (share, false),
            None => (db.new_share(name, partner)?, true),
        };
        if !is_new {
            transaction.catch_up(&mut share, Cause::Commits)?;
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
        transaction.catch_up(&mut share, cause)?;
        transaction.db.save_share(&share)?;
        let info = info(&mut transaction.db, access, share)?;
        transaction.finish(false)?;
        Ok((info, is_new))
    }

    pub fn share(&self, access: &Access, dataset: &DatasetName, name: &ShareName) -> Result<ShareInfo> {
        let mut db = self.enter_as_guest(access, Role::Read, dataset)?;
        let share = find(&mut db, access, name)?;
        info(&mut db, access, share)
    }

    pub fn shares(&self, access: &Access, dataset: &DatasetName, query: &PageQuery) -> Result<ShareList> {
        let mut db = self.enter_as_guest(access, Role::Read, dataset)?;
        let read = |after: &str, _| {
            Ok(db
                .shares()?
                .into_iter()
                .filter(|share| *share.name > *after && access.may_use(share))
                .collect())
        };
        let (shares, next) = page::by_name(query, read, |share: &Share| share.name.to_string())?;
        let shares = shares.into_iter().map(|share| info(&mut db, access, share)).collect::<Result<_>>()?;
        Ok(ShareList { shares, next })
    }

    pub(in crate::gateway) fn share_for_token(
        &self,
        access: &Access,
        dataset: &DatasetName,
        name: &ShareName,
    ) -> Result<ShareId> {
        let mut db = self.enter(access, Role::Admin, dataset)?;
        let share = find(&mut db, access, name)?;
        db.session.partner(&share.partner)?.ok_or(Missing::Partner(share.partner))?;
        Ok(share.id)
    }

    /// The partner keeps what it has, and is told nothing. Open reviews stay.
    pub fn delete_share(&self, access: &Access, dataset: &DatasetName, name: &ShareName) -> Result<()> {
        let mut transaction = self.begin(access, Role::Admin, dataset)?;
        let share = find(&mut transaction.db, access, name)?;
        transaction.db.delete_share(share.id)?;
        transaction.finish(false)
    }
}
