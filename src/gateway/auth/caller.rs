//! Who is calling, and what they may do.

use std::sync::{
    Arc, LazyLock,
    atomic::{AtomicBool, Ordering},
};

use super::granted::Granted;
use crate::{
    gateway::{Error, Result, now},
    model::{AuditAction, AuditEntry, Credential, DatasetName, Person, Role},
    rdf::{Hash, Iri},
    store::{GrantRecord, Review, Rights, Session, Share, ShareId, TokenRecord},
};

static ADMIN_AGENT: LazyLock<Iri> = LazyLock::new(|| Iri::checked("urn:framegate:admin"));

/// Who has sent a request. Only `auth` can construct a caller.
#[derive(Clone, Debug)]
pub enum Caller {
    /// Whoever knows the secret that the gateway was started with.
    BuiltInAdmin(AdminSecret),
    /// A person or program of the organisation that runs the gateway.
    Staff(Token),
    /// Another organisation, whose token is bound to one share.
    Partner(Token, ShareId),
}

/// Proof that the built-in admin's secret was given.
#[derive(Clone, Debug)]
pub struct AdminSecret(pub(super) ());

/// The credential that a caller has presented, and what it allows.
#[derive(Clone, Debug)]
pub struct Token {
    credential: Credential,
    agent: Iri,
    role: Role,
    /// `None` for a token that applies to every dataset.
    datasets: Option<Vec<DatasetName>>,
    /// Whether the token has been seen in the database during this request.
    is_confirmed: Arc<AtomicBool>,
    /// For someone from the identity provider, whose role may differ from one dataset to the next.
    granted: Option<Arc<Granted>>,
}

impl Caller {
    /// The caller with a token that has just been read from the database.
    pub(super) fn of(hash: Hash, TokenRecord { agent, rights, .. }: TokenRecord) -> Self {
        Self::with(Credential::Token(hash), agent, rights, None)
    }

    pub(super) fn of_person(key: Hash, person: Person, grants: Vec<GrantRecord>) -> Result<Self> {
        let granted = Arc::new(Granted::new(person, grants)?);
        Ok(Self::with(
            Credential::Provider(key),
            granted.person.agent.clone(),
            granted.overall(),
            Some(granted),
        ))
    }

    fn with(
        credential: Credential,
        agent: Iri,
        Rights { role, datasets, share }: Rights,
        granted: Option<Arc<Granted>>,
    ) -> Self {
        let token = Token { credential, agent, role, datasets, is_confirmed: Arc::new(true.into()), granted };
        match share {
            Some((share, _)) => Self::Partner(token, share),
            None => Self::Staff(token),
        }
    }

    /// The same caller, able to read one share and nothing else.
    pub(in crate::gateway) fn narrowed_to(&self, dataset: &DatasetName, share: &Share) -> Self {
        let rights = Rights {
            role: Role::Read,
            datasets: Some(vec![dataset.clone()]),
            share: Some((share.id, share.name.clone())),
        };
        Self::with(self.credential(), self.agent().clone(), rights, None)
    }

    /// The datasets in which the caller is a partner.
    pub fn shared_datasets(&self) -> Vec<DatasetName> {
        let mut names = self
            .granted()
            .map_or(self.datasets().unwrap_or_default().to_vec(), |granted| granted.named_datasets());
        names.retain(|name| matches!(self.clone().at(name), Self::Partner(..)));
        names.sort_unstable();
        names.dedup();
        names
    }

    fn granted(&self) -> Option<&Arc<Granted>> {
        match self {
            Self::BuiltInAdmin(_) => None,
            Self::Staff(token) | Self::Partner(token, _) => token.granted.as_ref(),
        }
    }

    pub fn person(&self) -> Option<&Person> {
        self.granted().map(|granted| &granted.person)
    }

    /// The caller with its rights in one dataset. This matters for someone from the identity provider, who until this
    /// call has only the rights that hold in all of their datasets.
    pub fn at(self, dataset: &DatasetName) -> Self {
        match self.granted().and_then(|granted| Some((granted.at(dataset)?, granted.clone()))) {
            Some((rights, granted)) => {
                Self::with(self.credential(), self.agent().clone(), rights, Some(granted))
            }
            None => self,
        }
    }

    /// Fails if the person's sign-in has expired or their grants have shrunk, which ends a long-running answer.
    pub(super) fn renew(&self, session: &mut Session, dataset: &DatasetName) -> Result<()> {
        self.granted().map_or(Ok(()), |granted| granted.renew(session, dataset))
    }

    /// The audit events for the tokens and grants that are revoked when this share is deleted.
    pub(in crate::gateway) fn revocations(
        &self,
        session: &mut Session,
        share: ShareId,
    ) -> Result<Vec<AuditEntry>> {
        let event = |action, rights: &Rights| self.event(action, rights.datasets.iter().flatten().next());
        let tokens = session.tokens_bound_to(share)?.into_iter().map(|token| {
            event(AuditAction::TokenRevoked, &token.rights).about(token.id).with("holder", token.agent)
        });
        let grants = session
            .grants()?
            .into_iter()
            .filter(|grant| grant.rights.share.as_ref().is_some_and(|(own, _)| *own == share));
        Ok(tokens
            .chain(grants.map(|grant| event(AuditAction::GrantDeleted, &grant.rights).about(grant.name)))
            .collect())
    }

    /// An entry for the audit trail, which says that the caller has done `action` now.
    pub(in crate::gateway) fn event(&self, action: AuditAction, dataset: Option<&DatasetName>) -> AuditEntry {
        AuditEntry {
            time: now(),
            agent: self.agent().clone(),
            action,
            dataset: dataset.cloned(),
            subject: None,
            detail: Default::default(),
        }
    }

    /// The caller for the gateway's own background work, such as a scheduled sync.
    pub(in crate::gateway) fn itself() -> Self {
        Self::BuiltInAdmin(AdminSecret(()))
    }

    /// Whether an agent is the built-in admin, which every gateway calls by the same IRI.
    pub fn is_built_in(agent: &Iri) -> bool {
        *agent == *ADMIN_AGENT
    }

    /// The same caller in a later request, by which time its token may have been revoked.
    pub(super) fn unconfirmed(mut self) -> Self {
        if let Self::Staff(token) | Self::Partner(token, _) = &mut self {
            token.is_confirmed = Arc::default();
        }
        self
    }

    pub(super) fn confirm(&self) {
        if let Self::Staff(token) | Self::Partner(token, _) = self {
            token.is_confirmed.store(true, Ordering::Relaxed);
        }
    }

    pub fn is_confirmed(&self) -> bool {
        match self {
            Self::BuiltInAdmin(_) => true,
            Self::Staff(token) | Self::Partner(token, _) => token.is_confirmed.load(Ordering::Relaxed),
        }
    }

    pub fn credential(&self) -> Credential {
        match self {
            Self::BuiltInAdmin(_) => Credential::BuiltInAdmin,
            Self::Staff(token) | Self::Partner(token, _) => token.credential,
        }
    }

    /// The committer of whatever the caller writes.
    pub fn agent(&self) -> &Iri {
        match self {
            Self::BuiltInAdmin(_) => &ADMIN_AGENT,
            Self::Staff(token) | Self::Partner(token, _) => &token.agent,
        }
    }

    pub fn role(&self) -> Role {
        match self {
            Self::BuiltInAdmin(_) => Role::Admin,
            Self::Staff(token) | Self::Partner(token, _) => token.role,
        }
    }

    /// The datasets that the caller is limited to, if it is.
    pub fn datasets(&self) -> Option<&[DatasetName]> {
        match self {
            Self::BuiltInAdmin(_) => None,
            Self::Staff(token) | Self::Partner(token, _) => token.datasets.as_deref(),
        }
    }

    pub fn applies_to(&self, dataset: &DatasetName) -> bool {
        self.datasets().is_none_or(|datasets| datasets.contains(dataset))
    }

    pub fn has(&self, role: Role) -> bool {
        self.role() >= role
    }

    /// Checks the role alone. Whether the caller gets the whole dataset or a share is decided by its handle.
    pub fn require(&self, role: Role, dataset: &DatasetName) -> Result<()> {
        if !self.applies_to(dataset) {
            return Err(Error::OtherDataset(dataset.clone()));
        }
        self.has(role).then_some(()).ok_or(Error::RoleTooLow(role))
    }

    pub fn require_staff(&self) -> Result<()> {
        match self {
            Self::BuiltInAdmin(_) | Self::Staff(_) => Ok(()),
            Self::Partner(..) => Err(Error::ShareToken),
        }
    }

    pub fn may_see(&self, review: &Review) -> bool {
        match self {
            Self::BuiltInAdmin(_) => true,
            Self::Staff(token) => token.role >= Role::Review || review.author == token.agent,
            Self::Partner(_, share) => review.share == Some(*share),
        }
    }

    pub fn may_use(&self, share: &Share) -> bool {
        match self {
            Self::BuiltInAdmin(_) | Self::Staff(_) => true,
            Self::Partner(_, own) => *own == share.id,
        }
    }
}
