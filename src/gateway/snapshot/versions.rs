//! Finding a version and its statements, or the reason why there are none.

use foldhash::HashSet;

use super::{
    Snapshot,
    points::{first_visible, is_visible},
    renamed_to, with_reader,
};
use crate::{
    api::Erased,
    gateway::{Caller, Error, Missing, Result},
    history::{CommitId, Reader, Side, Version},
    object::VersionIri,
    rdf::{Canonical, Iri},
    store::{DatasetSession, Erasure, Point, Seen},
};

/// The statements of a version that the caller may see.
pub fn readable_version(
    db: &mut DatasetSession,
    caller: &Caller,
    version: &VersionIri,
) -> Result<Option<Canonical>> {
    let Some(record) = db.version_record(version)? else {
        return Ok(None);
    };
    if is_visible(db, caller, record.review)? { content(db, version).map(Some) } else { Ok(None) }
}

pub fn content(db: &mut DatasetSession, version: &VersionIri) -> Result<Canonical> {
    match db.versions(std::slice::from_ref(version))?.pop() {
        Some((_, Version { content: Some(content), .. })) => Ok(content),
        _ => Err(erased(db, version)),
    }
}

pub fn erasure_info(Erasure { by, time, reason }: Erasure) -> Erased {
    Erased { by, time, reason }
}

/// The error for reading a version that has no statements any more.
pub fn erased(db: &mut DatasetSession, version: &VersionIri) -> Error {
    match db.erasures(std::slice::from_ref(version)).map(|mut records| records.remove(version)) {
        Ok(Some(record)) => Error::Erased { version: version.clone(), erased: erasure_info(record.erased) },
        Ok(None) => Missing::Version(version.clone()).into(),
        Err(error) => error.into(),
    }
}

/// Refuses a point of history at which an erased version is current.
pub fn require_none_erased(db: &mut DatasetSession, point: &Point) -> Result<()> {
    let versions = db.erased_versions()?;
    let current = |reader: &mut Reader<'_>| {
        reader.load_states(Side::Current, versions.iter().map(|version| &version.object))?;
        Ok(versions
            .iter()
            .find(|version| reader.version_iri(Side::Current, &version.object).as_ref() == Some(version)))
    };
    with_reader(db, point, &Seen::default(), current)?.map_or(Ok(()), |version| Err(erased(db, version)))
}

/// The object's current version, or why there is none.
pub fn current_version(db: &mut DatasetSession, point: &Point, object: &Iri) -> Result<VersionIri> {
    let version = db.state(point, object)?.map(|state| state.version.of(object));
    if let Some(version) = version.as_ref().filter(|version| !version.id.is_deletion()) {
        return Ok(version.clone());
    }
    let owner = with_reader(db, point, &Seen::default(), |reader| {
        reader.load_holders(Side::Current, [object])?;
        Ok(reader.holder(Side::Current, object).cloned())
    })?;
    Err(Error::Missing(match (owner, version, object.parse()) {
        (Some(owner), ..) => Missing::Part { part: object.clone(), owner },
        (_, Some(deletion), _) => Missing::Deleted(deletion),
        (.., Ok(version)) => Missing::Version(version),
        _ => Missing::Object(object.clone()),
    }))
}

impl Snapshot<'_> {
    /// The versions, where each version from a draft that the caller may not see is replaced by its nearest visible
    /// ancestors.
    pub fn visible_or_earlier(&mut self, versions: &[VersionIri]) -> Result<Vec<VersionIri>> {
        let (mut open, mut seen, mut found) = (versions.to_vec(), HashSet::default(), Vec::new());
        while !open.is_empty() {
            for (version, record) in self.db.version_records(&std::mem::take(&mut open))? {
                if is_visible(&mut self.db, self.caller, record.review)? {
                    found.push(version);
                } else {
                    open.extend(
                        record.predecessors.into_iter().filter(|earlier| seen.insert(earlier.clone())),
                    );
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }

    /// The version that `iri` names, if it is a versioned IRI that the caller may see.
    pub fn existing_version(&mut self, iri: &Iri) -> Result<Option<VersionIri>> {
        let Ok(given) = iri.parse::<VersionIri>() else { return Ok(None) };
        // The header `Framegate-Version` gives the IRI as a URI.
        let unescaped = given.object.unescape_beyond_ascii().map(|object| given.id.of(&object));
        let spellings: Vec<_> = [given].into_iter().chain(unescaped).collect();
        let mut records = self.db.version_records(&spellings)?;
        let Some((version, record)) = spellings.iter().find_map(|version| records.remove_entry(version))
        else {
            return Ok(None);
        };
        Ok(is_visible(&mut self.db, self.caller, record.review)?.then_some(version))
    }

    /// The first commit that has the version and that the caller may see. That is usually the commit that made the
    /// version, but not if it was made in a draft of which only some objects are published.
    pub fn commit_with(&mut self, version: &VersionIri) -> Result<Option<CommitId>> {
        // A bundle can bring a version together with a later one, so its commit may not have it.
        let record = self.db.version_record(version)?;
        let made = self
            .db
            .commits_at(record.filter(|record| record.receipt.is_none()).map(|record| record.id.time))?;
        let mut found = first_visible(&mut self.db, self.caller, made)?;
        if found.is_none() {
            let adopting = self.db.commits_adopting(version)?;
            found = first_visible(&mut self.db, self.caller, adopting)?;
        }
        Ok(found.map(|record| record.commit.id))
    }

    /// The version that a persistent or versioned IRI names, with its statements.
    pub fn find(&mut self, iri: &Iri) -> Result<(VersionIri, Canonical)> {
        let named = self.existing_version(iri)?;
        let version = match named.map_or_else(|| current_version(&mut self.db, &self.point, iri), Ok) {
            Err(Error::Missing(Missing::Deleted(deletion))) => {
                let to = renamed_to(&mut self.db, &self.point, &deletion)?;
                return Err(to
                    .map_or(Missing::Deleted(deletion), |to| Missing::Renamed { from: iri.clone(), to })
                    .into());
            }
            version => version?,
        };
        let content = content(&mut self.db, &version)?;
        Ok((version, content))
    }
}
