//! What the grants allow someone from the identity provider.

use std::time::{Duration, Instant};

use crate::{
    gateway::{Error, Result, now},
    model::{DatasetName, Person, Role},
    store::{GrantRecord, Rights, Session},
};

/// A request that has run for longer than this reads the grants again whenever it opens its dataset.
const FRESH: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Granted {
    pub person: Person,
    /// Never empty, and best first: staff's rights before a share's, then the higher role, then rights for all
    /// datasets.
    rights: Vec<Rights>,
    read: Instant,
}

impl Granted {
    pub fn new(person: Person, grants: Vec<GrantRecord>) -> Result<Self> {
        let fitting = grants.into_iter().filter(|grant| person.has(&grant.claim, &grant.value));
        let mut rights = Vec::from_iter(fitting.map(|grant| grant.rights));
        rights.sort_by_key(|one| (one.share.is_some(), std::cmp::Reverse(one.role), one.datasets.is_some()));
        if rights.is_empty() {
            return Err(Error::NoGrant { lacks_groups: person.lacks_groups(), agent: person.agent });
        }
        Ok(Self { person, rights, read: Instant::now() })
    }

    pub fn named_datasets(&self) -> Vec<DatasetName> {
        self.rights.iter().flat_map(|one| one.datasets.iter().flatten().cloned()).collect()
    }

    pub fn at(&self, dataset: &DatasetName) -> Option<Rights> {
        self.rights
            .iter()
            .find(|one| one.datasets.as_ref().is_none_or(|names| names.contains(dataset)))
            .cloned()
    }

    /// The rights for a request that names no dataset. That is the best grant for all datasets if there is one, or else
    /// the role `read` in the datasets that staff's grants name, or else the first grant for a share.
    pub fn overall(&self) -> Rights {
        let staff = || self.rights.iter().filter(|one| one.share.is_none());
        let datasets = Vec::from_iter(staff().flat_map(|one| one.datasets.iter().flatten().cloned()));
        match staff().find(|one| one.datasets.is_none()) {
            Some(everywhere) => everywhere.clone(),
            None if datasets.is_empty() => self.rights[0].clone(),
            None => Rights { role: Role::Read, datasets: Some(datasets), share: None },
        }
    }

    pub fn renew(&self, session: &mut Session, dataset: &DatasetName) -> Result<()> {
        if self.read.elapsed() < FRESH {
            return Ok(());
        }
        if self.person.expires <= now() {
            return Err(Error::InvalidJwt("it has expired; get a new one".to_owned()));
        }
        let (before, today) =
            (self.at(dataset), Self::new(self.person.clone(), session.grants()?)?.at(dataset));
        let holds = before
            .zip(today)
            .is_some_and(|(before, today)| today.role >= before.role && today.share == before.share);
        holds.then_some(()).ok_or_else(|| {
            Error::InvalidJwt("its grants have changed meanwhile; send the request again".to_owned())
        })
    }
}
