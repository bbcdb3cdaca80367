//! What changed between two points of history or two versions, at a cost that follows the objects
//! touched in between.

mod listing;

use std::collections::BTreeSet;

use foldhash::HashMap;

use self::listing::{AcrossFrames, Listing};
use super::reports::{Reports, wording};
use crate::{
    api::{DiffPage, DiffQuery, PageQuery},
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{Snapshot, changes_statements, current_version, frame_at, resolve, spans},
    },
    history::{CommitId, Span},
    model::{At, Endpoint},
    object::{VersionIri, anonymous},
    patch::{self, Diff, DiffFormat, Revision, Sides, Wording, Written},
    rdf::Iri,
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
        self.diff_with(query, page, |reporter, revisions| reporter.across_frames_with_moves(revisions))
    }

    /// The diff without the statements that a change of frame only moved.
    pub fn diff_for_people(&self, query: &DiffQuery, page: &PageQuery) -> Result<DiffAnswer> {
        self.diff_with(query, page, |reporter, revisions| reporter.across_frames(revisions))
    }

    /// The terms of the frame that is in force at a point.
    pub fn wording(&self, at: Option<&At>) -> Result<Wording> {
        Ok(wording(&*self.snapshot(at)?.compiled_frame()?))
    }

    fn diff_with(
        &self,
        query: &DiffQuery,
        page: &PageQuery,
        across_frames: AcrossFrames,
    ) -> Result<DiffAnswer> {
        let format = query.format.unwrap_or_default();
        if format != DiffFormat::Json && (page.limit.is_some() || page.after.is_some()) {
            return Err(Error::InvalidParameter("a patch comes whole; leave `limit` and `after` out"));
        }
        let mut snapshot = self.snapshot(None)?;
        let (mut ends, mut skipped) = (snapshot.ends(query)?, 0_usize);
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
        let points = ends.each_ref().map(|end| &end.point);
        snapshot.point = points[1].clone();
        let (compiled, budget) = (snapshot.compiled_frame()?, self.gateway.limits.planning_budget());
        let mut reports = snapshot.reports(&compiled, &budget);
        if format == DiffFormat::Json {
            let limit = page::limit(page)?;
            let is_reframed = ends.iter().all(|end| end.version.is_none() && end.point.head.is_some())
                && frame_at(reports.db, points[0]) != frame_at(reports.db, points[1]);
            if is_reframed && only.is_some() {
                changed = spans(reports.db, points, changes_statements)?;
            }
            let cursor = page::cursor(commits[0], page::cursor(commits[1], skipped.saturating_add(limit)));
            let across_frames = is_reframed.then_some(across_frames);
            let listing = Listing { points, across_frames, only: only.as_ref(), skipped, limit, cursor };
            let (objects, next) = reports.list(changed, &listing)?;
            return Ok(DiffAnswer::Page(DiffPage { from: commits[0], to: commits[1], objects, next }));
        }

        let mut revisions =
            reports.whole_revisions(changed.into_iter().map(listing::ends).collect(), None)?;
        // An edit of a shared blank node is a patch only together with a referrer to find it by.
        let is_shared_edit = |one: &Revision| {
            one.contents.iter().all(|content| anonymous::has_referrers(&one.object, content))
        };
        let mut around = Vec::new();
        if only.is_some() && !revisions.iter().any(is_shared_edit) {
            reports.inline(&mut revisions, points)?;
        } else {
            around = snapshot.read(|reader| patch::surroundings(reader, &revisions))?;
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
}

impl Reports<'_> {
    /// Puts the anonymous objects that each revision points into in it, as each point has them.
    fn inline(&mut self, revisions: &mut [Revision], points: Sides<&Point>) -> Result<()> {
        for revision in revisions {
            for (content, point) in revision.contents.iter_mut().zip(points) {
                // The empty content stands for the object itself, which is in place already.
                let mut known = HashMap::from_iter([(revision.object.clone(), Default::default())]);
                self.load_anonymous([&*content].into_iter(), point, &mut known)?;
                *content = patch::inline(content, |object| known.get(object).cloned(), self.budget)?;
            }
        }
        Ok(())
    }
}
