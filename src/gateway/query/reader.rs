//! Reading the statements of many versions, a few megabytes at a time.

use crate::{
    gateway::{Gateway, Result},
    object::VersionIri,
    rdf::Canonical,
    store::{DatasetRecord, DatasetSession},
};

/// The objects whose states are looked up together.
pub const BATCH: usize = 2000;
const MOST_VERSIONS: usize = 500;

pub struct Reader<'g> {
    gateway: &'g Gateway,
    dataset: DatasetRecord,
    /// How many bytes of statements to read at once. `versions` is how many versions are expected to have that much.
    bytes: usize,
    versions: usize,
    pub versions_read: usize,
}

impl<'g> Reader<'g> {
    pub fn new(gateway: &'g Gateway, dataset: DatasetRecord, bytes: usize) -> Self {
        Self { gateway, dataset, bytes, versions: 8, versions_read: 0 }
    }

    /// A session for one batch. History does not change, so no connection is held between batches.
    pub fn session(&self) -> Result<DatasetSession> {
        Ok(self.gateway.store.read()?.enter(self.dataset.clone()))
    }

    /// The statements of the first few of the versions. An erased version has none.
    pub fn first_contents(&mut self, versions: &[VersionIri]) -> Result<Vec<Canonical>> {
        let versions = &versions[..versions.len().min(self.versions)];
        let mut found = self.session()?.readable_contents(versions)?;
        let contents: Vec<_> =
            versions.iter().map(|version| found.remove(version).unwrap_or_default()).collect();
        let fitting = self.bytes.saturating_mul(versions.len()) / text_bytes(&contents).max(1);
        self.versions = fitting.clamp(1, MOST_VERSIONS.min(4 * self.versions));
        self.versions_read += versions.len();
        Ok(contents)
    }
}

pub fn text_bytes(contents: &[Canonical]) -> usize {
    contents.iter().map(|content| content.as_str().len()).sum()
}
