//! Finding a share, and its branch.

use crate::{
    gateway::{Caller, Missing, Result},
    model::ShareName,
    store::{DatasetSession, Ref, Share},
};

/// A partner finds no share but its own.
pub fn find_share(db: &mut DatasetSession, caller: &Caller, name: &ShareName) -> Result<Share> {
    Ok(db.share(name)?.filter(|share| caller.may_use(share)).ok_or_else(|| Missing::Share(name.clone()))?)
}

pub fn branch_of(db: &mut DatasetSession, share: &Share) -> Result<Ref> {
    Ok(db.find_ref(&share.branch)?.ok_or_else(|| Missing::Ref(share.branch.clone()))?)
}
