//! A dataset at one point of its history, as one caller may see it.

use std::sync::Arc;

use super::{Access, Error, Gateway, Missing, Result, page};
use crate::{
    api::{Erased, PageQuery},
    history::{self, CommitId, FrameRef, Reader, Side, Version},
    model::{At, DatasetName, RefName, ReviewId, ReviewStatus, Role},
    object::VersionIri,
    rdf::{Canonical, Iri},
    render::CompiledFrame,
    store::{DatasetSession, Erasure, Point, Seen, Share, StoredHistory},
};

pub struct Snapshot<'g> {
    pub gateway: &'g Gateway,
    pub access: &'g Access,
    pub db: DatasetSession,
    pub point: Point,
    /// What is read goes to this share's partner.
    pub share: Option<Share>,
}

impl Gateway {
    pub(super) fn enter(&self, access: &Access, role: Role, name: &DatasetName) -> Result<DatasetSession> {
        access.refuse_guest()?;
        self.enter_as_guest(access, role, name)
    }

    /// Lets a share's token in too. The caller keeps it to its share.
    pub(super) fn enter_as_guest(
        &self,
        access: &Access,
        role: Role,
        name: &DatasetName,
    ) -> Result<DatasetSession> {
        access.admit(role, name)?;
        self.open_dataset(self.store.read()?, access, name)
    }

    pub(super) fn snapshot<'g>(
        &'g self,
        access: &'g Access,
        name: &DatasetName,
        at: Option<&At>,
    ) -> Result<Snapshot<'g>> {
        self.snapshot_for(access, name, at, None)
    }

    /// The same, with `wanted` read ahead as it is on `main`.
    pub(super) fn snapshot_for<'g>(
        &'g self,
        access: &'g Access,
        name: &DatasetName,
        at: Option<&At>,
        wanted: Option<&Iri>,
    ) -> Result<Snapshot<'g>> {
        access.require(Role::Read, name)?;
        let mut db = self.open_dataset_for(self.store.read()?, access, name, wanted)?;
        let point = resolve(&mut db, access, at.unwrap_or(&At::default()))?;
        Ok(Snapshot { gateway: self, access, db, point, share: None })
    }

    /// The snapshot that a list's first page read, and the position in the list.
    pub(super) fn resume<'g, 'q>(
        &'g self,
        access: &'g Access,
        name: &DatasetName,
        at: Option<&At>,
        query: &'q PageQuery,
    ) -> Result<(Snapshot<'g>, Option<&'q str>)> {
        let (commit, position) = query.after.as_deref().map(page::split).transpose()?.unzip();
        Ok((self.snapshot(access, name, commit.flatten().map(At::Commit).as_ref().or(at))?, position))
    }
}

pub fn resolve(db: &mut DatasetSession, access: &Access, at: &At) -> Result<Point> {
    let mut of_ref =
        |name: &RefName| Ok::<_, Error>(db.find_ref(name)?.ok_or_else(|| Missing::Ref(name.clone()))?.point);
    match at {
        At::Ref(name) => of_ref(name),
        At::Commit(commit) => Ok(visible_commit(db, access, *commit)?.ok_or(Missing::Commit(*commit))?),
        At::Time(time) => {
            let main = of_ref(&RefName::main())?;
            let last = db.log(&main, *time, 1)?.pop();
            Ok(db.point_at(last.map(|record| record.commit.time))?)
        }
    }
}

pub fn visible_commit(db: &mut DatasetSession, access: &Access, commit: CommitId) -> Result<Option<Point>> {
    let Some(point) = db.point_of(commit)? else { return Ok(None) };
    Ok(is_visible(db, access, point.head.and_then(|head| head.review))?.then_some(point))
}

/// Whether the caller may see something that was made in this review, if in any.
pub fn is_visible(db: &mut DatasetSession, access: &Access, review: Option<ReviewId>) -> Result<bool> {
    let Some(id) = review else { return Ok(true) };
    Ok(db
        .review(id)?
        .is_some_and(|review| review.status == ReviewStatus::Published || access.may_see(&review)))
}

pub fn frame_at(db: &DatasetSession, point: &Point) -> Option<FrameRef> {
    point.head.map(|head| head.frame).or(db.dataset.frame)
}

/// Lends a reader of `current` and `other`.
pub fn with_reader<T>(
    db: &mut DatasetSession,
    current: &Point,
    other: &Seen,
    work: impl FnOnce(&mut Reader<'_>) -> std::result::Result<T, history::Error>,
) -> Result<T> {
    Ok(Reader::run(&mut StoredHistory { db, current, other }, work)?)
}

/// The statements of a version that the caller may see.
pub fn readable_version(
    db: &mut DatasetSession,
    access: &Access,
    version: &VersionIri,
) -> Result<Option<Canonical>> {
    let Some(record) = db.version_record(version)? else {
        return Ok(None);
    };
    if is_visible(db, access, record.review)? { content(db, version).map(Some) } else { Ok(None) }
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
pub fn require_whole(db: &mut DatasetSession, point: &Point) -> Result<()> {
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
    pub fn compiled_frame(&mut self) -> Result<Arc<CompiledFrame>> {
        let frame = frame_at(&self.db, &self.point);
        self.gateway.contexts.compiled_frame(&mut self.db, frame)
    }

    pub fn read<T>(
        &mut self,
        work: impl FnOnce(&mut Reader<'_>) -> std::result::Result<T, history::Error>,
    ) -> Result<T> {
        with_reader(&mut self.db, &self.point, &Seen::default(), work)
    }

    /// The version that a persistent or versioned IRI names, with its statements.
    pub fn find(&mut self, iri: &Iri) -> Result<(VersionIri, Canonical)> {
        let version = match self.share.clone() {
            Some(share) => self.find_shown(&share, iri)?,
            None => self
                .existing_version(iri)?
                .map_or_else(|| current_version(&mut self.db, &self.point, iri), Ok)?,
        };
        let content = content(&mut self.db, &version)?;
        Ok((version, content))
    }

    pub fn cursor(&self, position: impl std::fmt::Display) -> String {
        page::cursor(self.point.commit(), position)
    }
}

pub fn expand_type(compiled: &CompiledFrame, name: Option<&str>) -> Result<Option<Iri>> {
    let expand = |name: &str| {
        compiled
            .frame
            .expand_term(name, &compiled.contexts)
            .ok_or_else(|| Error::UnknownType(name.chars().take(200).collect()))
    };
    name.map(expand).transpose()
}

pub fn expand_terms<'n, All: FromIterator<Iri>>(
    compiled: &CompiledFrame,
    names: impl IntoIterator<Item = &'n String>,
) -> Result<All> {
    names.into_iter().filter_map(|name| expand_type(compiled, Some(name)).transpose()).collect()
}
