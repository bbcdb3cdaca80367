//! What changed between two points of history or two versions, at a cost that follows the objects
//! touched in between.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::{
    api::{DiffPage, DiffQuery, ObjectDiff, PageQuery},
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{Snapshot, changes_statements, current_version, erased, readable_version, resolve, spans},
    },
    history::{ChangeKind, CommitId, Span},
    model::{At, Endpoint},
    object::{VersionIri, anonymous},
    patch::{self, Diff, DiffFormat, Revision, Sides, Written},
    rdf::{Canonical, Iri},
    store::Point,
};

pub enum DiffAnswer {
    Page(DiffPage),
    Text(Written),
}

/// One side of a diff. For a version, `point` is the commit that it came with.
#[derive(Default)]
struct End {
    point: Point,
    version: Option<VersionIri>,
}

impl DatasetHandle<'_> {
    pub fn diff(&self, query: &DiffQuery, page: &PageQuery) -> Result<DiffAnswer> {
        let format = query.format.unwrap_or_default();
        if format != DiffFormat::Json && (page.limit.is_some() || page.after.is_some()) {
            return Err(Error::InvalidParameter("a patch comes whole; leave `limit` and `after` out"));
        }
        let mut snapshot = self.snapshot(None)?;
        let (mut ends, mut skipped) = (snapshot.ends(query)?, 0);
        if let Some(cursor) = &page.after {
            let (from, rest) = page::split(cursor)?;
            let (to, position) = page::split(rest)?;
            skipped = page::parse(position)?;
            for (end, commit) in ends.iter_mut().zip([from, to]) {
                end.point = commit
                    .map(|commit| resolve(&mut snapshot.db, self.caller, &At::Commit(commit)))
                    .transpose()?
                    .unwrap_or_default();
            }
        }
        let only = snapshot.one_object(query.iri.as_ref(), &ends)?;
        let mut changed = match &only {
            Some(object) => {
                let mut version = |end: &End| match &end.version {
                    Some(version) => Ok::<_, Error>(Some(version.id)),
                    None => Ok(snapshot.db.state(&end.point, object)?.map(|state| state.version)),
                };
                vec![Span { object: object.clone(), versions: [version(&ends[0])?, version(&ends[1])?] }]
            }
            None => spans(&mut snapshot.db, [&ends[0].point, &ends[1].point], changes_statements)?,
        };
        if let Some(Span { object, versions: [None, None] }) = changed.first() {
            current_version(&mut snapshot.db, &snapshot.point, object)?;
        }
        changed.retain(changes_statements);
        let commits = ends.each_ref().map(|end| end.point.commit());
        if format == DiffFormat::Json {
            let limit = page::limit(page)?;
            let mut shown: Vec<_> = changed.into_iter().skip(skipped).take(limit + 1).collect();
            let next = page::cut(&mut shown, limit, |_| {
                page::cursor(commits[0], page::cursor(commits[1], skipped + limit))
            });
            let objects = snapshot.describe_spans(&shown, only.is_some())?;
            return Ok(DiffAnswer::Page(DiffPage { from: commits[0], to: commits[1], objects, next }));
        }

        let budget = self.gateway.limits.planning_budget();
        let mut revisions = snapshot.revisions(&changed)?;
        let mut around = Vec::new();
        match only {
            Some(_) => snapshot.inline(&mut revisions)?,
            None => {
                snapshot.point = ends[1].point.clone();
                around = snapshot.read(|reader| patch::surroundings(reader, &revisions))?;
            }
        }
        let mut commit = |id: Option<CommitId>| {
            Ok::<_, Error>(snapshot.db.commits(id.as_slice())?.pop().map(|record| record.commit))
        };
        let heading = [commit(commits[0])?, commit(commits[1])?];
        let identifying = &snapshot.db.dataset.settings.identifying;
        Ok(DiffAnswer::Text(
            Diff::new(&revisions, &around, &budget)?
                .write(format, &heading, identifying)
                .map_err(patch::Error::from)?,
        ))
    }
}

impl Snapshot<'_> {
    fn end(&mut self, endpoint: &Endpoint) -> Result<End> {
        Ok(match endpoint {
            Endpoint::Root => End::default(),
            Endpoint::At(at) => End { point: resolve(&mut self.db, self.caller, at)?, version: None },
            Endpoint::Version(version) => {
                let found = self.existing_version(&Iri::checked(&version.to_string()))?;
                let version = found.ok_or_else(|| Missing::Version(version.clone()))?;
                let commit = self.commit_with(&version)?;
                End {
                    point: commit
                        .map(|commit| self.db.point_of(commit))
                        .transpose()?
                        .flatten()
                        .unwrap_or_default(),
                    version: Some(version),
                }
            }
        })
    }

    fn ends(&mut self, query: &DiffQuery) -> Result<Sides<End>> {
        let to = self.end(query.to.as_ref().unwrap_or(&Endpoint::At(At::default())))?;
        let from = match (&query.from, &to.version) {
            (Some(from), _) => self.end(from)?,
            (None, None) => End { point: self.db.parent_of(&to.point)?, version: None },
            (None, Some(version)) => {
                let record = self.db.version_record(version)?;
                let earlier =
                    record.and_then(|record| record.own_predecessors(&version.object).into_iter().max());
                self.end(
                    &earlier.map_or(Endpoint::Root, |earlier| Endpoint::Version(earlier.of(&version.object))),
                )?
            }
        };
        Ok([from, to])
    }

    fn one_object(&self, iri: Option<&Iri>, ends: &Sides<End>) -> Result<Option<Iri>> {
        let named: BTreeSet<_> =
            ends.iter().filter_map(|end| Some(&end.version.as_ref()?.object)).chain(iri).collect();
        match named.len() {
            0 | 1 => Ok(named.into_iter().next().cloned()),
            _ => Err(Error::InvalidParameter(
                "`from`, `to` and `iri` name different objects; compare versions of one",
            )),
        }
    }

    fn revisions(&mut self, spans: &[Span]) -> Result<Vec<Revision>> {
        let names = |span: &Span| span.versions.map(|version| Some(version?.of(&span.object)));
        let stored: HashMap<_, _> =
            self.db.versions(&Vec::from_iter(spans.iter().flat_map(names).flatten()))?.into_iter().collect();
        let mut content = |version: Option<VersionIri>| match version {
            Some(version) => stored
                .get(&version)
                .and_then(|stored| stored.content.clone())
                .ok_or_else(|| erased(&mut self.db, &version)),
            None => Ok(Canonical::default()),
        };
        let revision = |span: &Span| {
            let [old, new] = names(span).map(&mut content);
            Ok(Revision { object: span.object.clone(), contents: [old?, new?] })
        };
        spans.iter().map(revision).collect()
    }

    /// Puts the anonymous objects that each revision points into in it. One is never edited, so any of
    /// its versions that the caller may see will do.
    fn inline(&mut self, revisions: &mut [Revision]) -> Result<()> {
        let (mut found, mut asked) = (HashMap::<Iri, Canonical>::default(), BTreeSet::new());
        let mut contents: Vec<_> = revisions.iter().flat_map(|one| one.contents.clone()).collect();
        while !contents.is_empty() {
            let objects = contents
                .iter()
                .flat_map(anonymous::mentioned)
                .map(Iri::checked)
                .filter(|object| asked.insert(object.clone()));
            let mut records = self.db.all_versions(&Vec::from_iter(objects))?;
            records.retain(|(_, record)| !record.id.is_deletion());
            contents.clear();
            for (object, record) in records {
                if !found.contains_key(&object) && record.pins.is_some() {
                    let content = readable_version(&mut self.db, self.caller, &record.id.of(&object))?;
                    contents.extend(content.clone());
                    found.extend(content.map(|content| (object, content)));
                }
            }
        }
        let budget = self.gateway.limits.planning_budget();
        for content in revisions.iter_mut().flat_map(|one| &mut one.contents) {
            *content = patch::inline(content, |object| found.get(object).cloned(), &budget)?;
        }
        Ok(())
    }

    /// An anonymous object that has referrers shows in them, unless it is asked for.
    fn describe_spans(&mut self, spans: &[Span], is_asked_for: bool) -> Result<Vec<ObjectDiff>> {
        let (spans, mut revisions): (Vec<_>, Vec<_>) = spans
            .iter()
            .zip(self.revisions(spans)?)
            .filter(|(_, one)| is_asked_for || !one.follows_referrers())
            .unzip();
        self.inline(&mut revisions)?;
        let budget = self.gateway.limits.planning_budget();
        let describe = |(span, revision): (&Span, Revision)| {
            let [from, to] = span.versions.map(|version| Some(version?.of(&span.object)));
            let values = patch::report(&revision, &budget)?;
            Ok(ObjectDiff {
                change: ChangeKind::of(&revision.contents),
                object: revision.object,
                from,
                to,
                values,
            })
        };
        spans.into_iter().zip(revisions).map(describe).collect()
    }
}
