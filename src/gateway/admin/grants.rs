//! Grants, and the rights that they and tokens give.

use crate::{
    api::{GrantInfo, GrantList, GrantRequest, PageQuery},
    gateway::{Error, Missing, Result, auth::AdminHandle, page},
    model::{AuditAction, AuditEntry, DatasetName, GrantName, Role, ShareName},
    store::{GrantRecord, Rights, Session},
};

/// The number of grants is limited, because every request by someone from the identity provider reads them all.
const MAX_GRANTS: usize = 1_000;
const MAX_CLAIM_BYTES: usize = 1_000;

fn info(
    GrantRecord { name, claim, value, rights: Rights { role, datasets, share } }: GrantRecord,
) -> GrantInfo {
    GrantInfo { name, claim, value, role, datasets, share: share.map(|(_, name)| name) }
}

fn find(session: &mut Session, name: &GrantName) -> Result<GrantRecord> {
    Ok(session
        .grants()?
        .into_iter()
        .find(|grant| grant.name == *name)
        .ok_or_else(|| Missing::Grant(name.clone()))?)
}

impl AdminHandle<'_> {
    pub(super) fn rights(
        &self,
        role: Role,
        datasets: Option<Vec<DatasetName>>,
        share: Option<ShareName>,
    ) -> Result<Rights> {
        let share = match (share, datasets.as_deref()) {
            (_, Some([])) => {
                return Err(Error::InvalidBody(
                    "`datasets` is empty; name at least one, or leave it out for all",
                ));
            }
            (None, _) => None,
            (Some(share), Some([dataset])) if role <= Role::Write => {
                Some((self.dataset(dataset).share_for_token(&share)?, share))
            }
            _ => {
                return Err(Error::InvalidBody(
                    "a token or grant with a `share` names its one dataset in `datasets`, and has the role `read` or `write`",
                ));
            }
        };
        Ok(Rights { role, datasets, share })
    }

    /// An audit event about rights. If they are for a single dataset, the event belongs to that dataset.
    pub(super) fn rights_event(
        &self,
        action: AuditAction,
        Rights { role, datasets, share }: &Rights,
    ) -> AuditEntry {
        let dataset = if let Some([only]) = datasets.as_deref() { Some(only.clone()) } else { None };
        AuditEntry { dataset, ..self.event(action) }
            .with("role", role.as_str())
            .with_any(
                "datasets",
                datasets.as_ref().map(|names| Vec::from_iter(names.iter().map(|name| &**name)).join(" ")),
            )
            .with_any("share", share.as_ref().map(|(_, name)| name))
    }

    fn grant_event(&self, action: AuditAction, grant: &GrantRecord) -> AuditEntry {
        self.rights_event(action, &grant.rights)
            .about(&grant.name)
            .with("claim", &grant.claim)
            .with("value", &grant.value)
    }

    /// Creates a grant or replaces it, and tells whether it is new.
    pub fn put_grant(&self, name: GrantName, request: GrantRequest) -> Result<(GrantInfo, bool)> {
        let GrantRequest { claim, value, role, datasets, share } = request;
        if [&claim, &value].iter().any(|text| text.trim().is_empty() || text.len() > MAX_CLAIM_BYTES) {
            return Err(Error::InvalidBody(
                "`claim` and `value` are 1 to 1,000 bytes each; copy them from a token of the provider",
            ));
        }
        let grant = GrantRecord { name, claim, value, rights: self.rights(role, datasets, share)? };
        let mut session = self.gateway().store.write()?;
        let all = session.grants()?;
        let is_new = all.iter().all(|other| other.name != grant.name);
        if is_new && all.len() >= MAX_GRANTS {
            return Err(Error::InvalidBody(
                "a gateway has at most 1,000 grants; give them to groups, or delete one first",
            ));
        }
        session.save_grant(&grant)?;
        self.commit(&mut session, &self.grant_event(AuditAction::GrantSet, &grant))?;
        Ok((info(grant), is_new))
    }

    pub fn grant(&self, name: &GrantName) -> Result<GrantInfo> {
        find(&mut self.gateway().store.read()?, name).map(info)
    }

    pub fn grants(&self, query: &PageQuery) -> Result<GrantList> {
        let read = |after: &str, _| {
            Ok(self
                .gateway()
                .store
                .read()?
                .grants()?
                .into_iter()
                .filter(|grant| *grant.name > *after)
                .collect())
        };
        let (grants, next) = page::by_name(query, read, |grant: &GrantRecord| grant.name.to_string())?;
        Ok(GrantList { grants: grants.into_iter().map(info).collect(), next })
    }

    pub fn delete_grant(&self, name: &GrantName) -> Result<()> {
        let mut session = self.gateway().store.write()?;
        let grant = find(&mut session, name)?;
        session.delete_grant(name)?;
        self.commit(&mut session, &self.grant_event(AuditAction::GrantDeleted, &grant))
    }
}
