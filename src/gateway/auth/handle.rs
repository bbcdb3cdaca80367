//! Handles keep the kinds of caller apart. An operation that a caller asks of a dataset, or as an admin, is a method
//! of a handle, and a partner's request never gets a [`DatasetHandle`] or an [`AdminHandle`]. So code that would let
//! a partner reach their operations does not compile. What needs no handle, such as signing in, is a method of
//! [`Gateway`].
//!
//! A handle says how much of a dataset the caller reaches. Each operation names the role that it needs.

use super::caller::Caller;
use crate::{
    gateway::{Error, Gateway, Result},
    model::{AuditAction, AuditEntry, DatasetName, Role},
    rdf::Iri,
    store::{self, DatasetSession, Session, Share, ShareId, Store},
};

/// One caller's access to one dataset, which need not exist. `Extent` says whether that is the whole dataset or one
/// share. An operation that staff and partners both have is implemented for every `Extent`, and [narrows](Self::narrow)
/// the handle.
#[derive(Clone, Copy)]
pub struct Handle<'g, Extent> {
    pub(in crate::gateway) gateway: &'g Gateway,
    pub(in crate::gateway) caller: &'g Caller,
    pub(in crate::gateway) name: &'g DatasetName,
    extent: Extent,
}

/// The whole dataset, for staff.
pub type DatasetHandle<'g> = Handle<'g, WholeDataset>;
/// One share of the dataset, for its partner.
pub type ShareHandle<'g> = Handle<'g, ShareId>;
/// A handle for either staff or a partner. `narrow` tells which.
pub type AnyHandle<'g> = Handle<'g, ()>;

#[derive(Clone, Copy)]
pub struct WholeDataset;

pub enum Narrowed<'g> {
    Dataset(DatasetHandle<'g>),
    Share(ShareHandle<'g>),
}

/// Access to what all datasets have in common: tokens, grants, the audit trail, pinned contexts, partners and the
/// gateway's key.
pub struct AdminHandle<'g> {
    gateway: &'g Gateway,
    caller: &'g Caller,
}

impl Gateway {
    /// Refuses a partner.
    pub fn dataset<'g>(&'g self, caller: &'g Caller, name: &'g DatasetName) -> Result<DatasetHandle<'g>> {
        match self.dataset_or_share(caller, name).narrow() {
            Narrowed::Dataset(dataset) => Ok(dataset),
            Narrowed::Share(_) => Err(Error::ShareToken),
        }
    }

    pub fn dataset_or_share<'g>(&'g self, caller: &'g Caller, name: &'g DatasetName) -> AnyHandle<'g> {
        Handle { gateway: self, caller, name, extent: () }
    }

    /// Refuses all but an admin who is not limited to some datasets.
    pub fn admin<'g>(&'g self, caller: &'g Caller) -> Result<AdminHandle<'g>> {
        let is_admin =
            caller.require_staff().is_ok() && caller.has(Role::Admin) && caller.datasets().is_none();
        is_admin.then_some(AdminHandle { gateway: self, caller }).ok_or(Error::NotGatewayAdmin)
    }
}

impl<'g, Extent> Handle<'g, Extent> {
    pub(in crate::gateway) fn narrow(&self) -> Narrowed<'g> {
        let Self { gateway, caller, name, .. } = *self;
        match caller {
            Caller::BuiltInAdmin(_) | Caller::Staff(_) => {
                Narrowed::Dataset(Handle { gateway, caller, name, extent: WholeDataset })
            }
            Caller::Partner(_, share) => Narrowed::Share(Handle { gateway, caller, name, extent: *share }),
        }
    }

    pub(in crate::gateway) fn event(&self, action: AuditAction) -> AuditEntry {
        self.caller.event(action, Some(self.name))
    }

    pub fn require(&self, role: Role) -> Result<()> {
        self.caller.require(role, self.name)
    }

    /// Opens the dataset for reading, if the caller has the role.
    pub(in crate::gateway) fn open(&self, role: Role) -> Result<DatasetSession> {
        // A role above `read` is mostly asked for by writes, which need the primary database anyway.
        self.open_with(role, if role == Role::Read { Store::read } else { Store::read_primary }, &[])
    }

    /// Like `open`, in the session that `connect` returns. The `wanted` objects are prefetched as they are on `main`.
    pub(in crate::gateway) fn open_with(
        &self,
        role: Role,
        connect: impl FnOnce(&Store) -> store::Result<Session>,
        wanted: &[Iri],
    ) -> Result<DatasetSession> {
        self.require(role)?;
        self.gateway.open_dataset(connect(&self.gateway.store)?, self.caller, self.name, wanted)
    }
}

impl ShareHandle<'_> {
    /// The share that the partner's token is bound to. If the share has been deleted, the token counts as revoked.
    pub(in crate::gateway) fn own_share(&self, db: &mut DatasetSession) -> Result<Share> {
        db.share_numbered(self.extent)?.ok_or(Error::UnknownToken)
    }
}

impl<'g> AdminHandle<'g> {
    pub(in crate::gateway) fn caller(&self) -> &'g Caller {
        self.caller
    }

    pub(in crate::gateway) fn gateway(&self) -> &'g Gateway {
        self.gateway
    }

    pub(in crate::gateway) fn event(&self, action: AuditAction) -> AuditEntry {
        self.caller.event(action, None)
    }

    /// Commits the session, together with an event for the audit trail.
    pub(in crate::gateway) fn commit(&self, session: &mut Session, event: &AuditEntry) -> Result<()> {
        session.add_to_trail(event)?;
        Ok(session.commit()?)
    }

    pub(in crate::gateway) fn dataset(&self, name: &'g DatasetName) -> DatasetHandle<'g> {
        Handle { gateway: self.gateway, caller: self.caller, name, extent: WholeDataset }
    }
}
