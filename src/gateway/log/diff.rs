//! What changed between two points of history or two versions. The cost depends only on the objects that were touched
//! in between.

mod listing;
mod parts;
mod streamed;

use std::collections::BTreeSet;

use foldhash::HashMap;

use self::listing::{AcrossFrames, Listing, Position};
use super::{Text, Touched, reports::Reports, touched::FEW};
use crate::{
    api::{DiffPage, DiffQuery, PageQuery},
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{Snapshot, changes_statements, current_version, frame_at, resolve, touched},
    },
    history::{CommitId, Span},
    model::{At, Endpoint},
    object::{VersionIri, anonymous},
    patch::{self, Diff, DiffFormat, PartWriter, Revision, Sides, Written},
    rdf::{Iri, Reservation},
    store::Point,
};

pub enum DiffAnswer {
    Page(DiffPage),
    Text(PatchText),
    /// A report as XLSX.
    Workbook(Vec<u8>),
}

pub struct PatchText {
    pub text: Text,
    pub media_type: &'static str,
    /// Whether a delta is strong. `None` for the other formats.
    pub is_strong: Option<bool>,
}

/// The memory that an object of a diff takes apart from its statements.
const SPAN_BYTES: usize = 1024;

/// One side of a diff. For a version, `point` is the commit that it came with.
#[derive(Default)]
struct End {
    point: Point,
    version: Option<VersionIri>,
}

impl DatasetHandle<'_> {
    pub(super) fn whole_diff(&self, query: &DiffQuery, page: &PageQuery) -> Result<DiffAnswer> {
        self.diff_with(query, page, false, |reporter, revisions| reporter.across_frames_with_moves(revisions))
    }

    /// The diff without the statements that a change of frame only moved. An erased version hides only its own object's values.
    pub fn diff_for_people(&self, query: &DiffQuery, page: &PageQuery) -> Result<DiffAnswer> {
        self.diff_with(query, page, true, |reporter, revisions| reporter.across_frames(revisions))
    }

    fn diff_with(
        &self,
        query: &DiffQuery,
        page: &PageQuery,
        lists_erased: bool,
        across_frames: AcrossFrames,
    ) -> Result<DiffAnswer> {
        let format = query.format.unwrap_or_default();
        let mut snapshot = self.snapshot(None)?;
        let (mut ends, mut position) = (snapshot.ends(query)?, Position::Skipping(0));
        if let Some(cursor) = &page.after {
            let (from, rest) = page::split(cursor)?;
            let (to, rest) = page::split(rest)?;
            position = Position::parse(rest)?;
            for (end, commit) in ends.iter_mut().zip([from, to]) {
                end.point = commit
                    .map(|commit| resolve(&mut snapshot.db, self.caller, &At::Commit(commit)))
                    .transpose()?
                    .unwrap_or_default();
            }
        }
        let only = snapshot.one_object(query.iri.as_ref(), &ends)?;
        let one = only.as_ref().map(|object| snapshot.span_of(object, &ends)).transpose()?;
        let mut one = one.map(|span| Vec::from_iter(Some(span).filter(changes_statements)));
        if query.from.is_none() && one.is_none() && format == DiffFormat::Json {
            one = snapshot.delivered(&mut ends)?;
        }
        let points = ends.each_ref().map(|end| &end.point);
        snapshot.point = points[1].clone();
        if format != DiffFormat::Json {
            return snapshot.patch(format, points, one).map(DiffAnswer::Text);
        }

        let (compiled, budget) = (snapshot.compiled_frame()?, self.gateway.limits.planning_budget());
        let mut reports = snapshot.reports(&compiled, &budget);
        let is_reframed = ends.iter().all(|end| end.version.is_none() && end.point.head.is_some())
            && frame_at(reports.db, points[0]) != frame_at(reports.db, points[1]);
        let (across_frames, limit) = (is_reframed.then_some(across_frames), page::limit(page)?);
        let listing = Listing { points, across_frames, only: only.as_ref(), position, limit, lists_erased };
        let (objects, next) = match one.filter(|_| !is_reframed) {
            Some(changed) => reports.list(changed, &listing)?,
            None => {
                let touched = Touched::between(reports.db, points)?;
                let is_large = position == Position::Skipping(0) && touched.most() > FEW;
                if !is_reframed && (is_large || matches!(position, Position::After(_))) {
                    reports.list_some(&touched, &listing)?
                } else {
                    // Across frames, the statements of all changed objects are loaded too. Reserving for them now lets
                    // the request fail early.
                    let _memory =
                        Reservation::of(touched.most() * SPAN_BYTES * if is_reframed { 3 } else { 1 })?;
                    let changed = touched.all(reports.db)?;
                    reports.list(changed, &listing)?
                }
            }
        };
        let [from, to] = points.map(Point::commit);
        let next = next.map(|position| page::cursor(from, page::cursor(to, position)));
        Ok(DiffAnswer::Page(DiffPage { from, to, objects, next }))
    }
}

impl Snapshot<'_> {
    /// A delivery's draft starts empty. So for the first commit of such a draft, this compares its objects with the
    /// branch instead, and moves `from` there. `None` for any other diff.
    fn delivered(&mut self, [from, to]: &mut Sides<End>) -> Result<Option<Vec<Span>>> {
        let review =
            to.point.head.and_then(|head| head.review).map(|id| self.db.review(id)).transpose()?.flatten();
        let Some(review) = review.filter(|review| review.share.is_some() && review.fork.is_some()) else {
            return Ok(None);
        };
        if self.db.parent_of(&to.point)?.head.is_some() {
            return Ok(None);
        }
        from.point = self.db.point_at(review.fork)?;
        let mut objects = touched(&mut self.db, &from.point, &to.point)?;
        objects.sort_unstable();
        let objects = self.db.ids(&objects)?;
        let spans = self.db.spans([&from.point, &to.point], objects)?.into_iter();
        Ok(Some(spans.map(|(_, span)| span).filter(changes_statements).collect()))
    }

    fn span_of(&mut self, object: &Iri, ends: &Sides<End>) -> Result<Span> {
        let mut version = |end: &End| match &end.version {
            Some(version) => Ok::<_, Error>(Some(version.id)),
            None => Ok(self.db.state(&end.point, object)?.map(|state| state.version)),
        };
        let versions = [version(&ends[0])?, version(&ends[1])?];
        if versions == [None, None] {
            current_version(&mut self.db, &self.point, object)?;
        }
        Ok(Span { object: object.clone(), versions })
    }

    /// The patch from one point to the other, at which the snapshot is. `only` has the change of a single object.
    fn patch(
        mut self,
        format: DiffFormat,
        points: Sides<&Point>,
        only: Option<Vec<Span>>,
    ) -> Result<PatchText> {
        let mut commit = |id: Option<CommitId>| {
            Ok::<_, Error>(self.db.commits(id.as_slice())?.pop().map(|record| record.commit))
        };
        let heading = [commit(points[0].commit())?, commit(points[1].commit())?];
        let identifying = self.db.dataset.settings.identifying.clone();
        let (compiled, budget) = (self.compiled_frame()?, self.gateway.limits.planning_budget());
        let is_single = only.is_some();
        let mut revisions = match only {
            Some(changed) => {
                let ends = changed.into_iter().map(listing::ends).collect();
                self.reports(&compiled, &budget).whole_revisions(ends, None)?
            }
            None => {
                let touched = Touched::between(&mut self.db, points)?;
                match parts::all_if_few(&mut self.db, &touched)? {
                    Some(revisions) => revisions,
                    None => {
                        return streamed::begin(self, touched, PartWriter::new(format, heading, identifying));
                    }
                }
            }
        };
        // An edit of a shared blank node is a patch only together with a referrer to find it by.
        let is_shared_edit = |one: &Revision| {
            one.contents.iter().all(|content| anonymous::has_referrers(&one.object, content))
        };
        let mut around = Vec::new();
        if is_single && !revisions.iter().any(is_shared_edit) {
            self.reports(&compiled, &budget).inline(&mut revisions, points)?;
        } else {
            around = self.read(|reader| patch::surroundings(reader, &revisions))?;
        }
        let written =
            Diff::new(&revisions, &around, Some(format), &budget)?.write(format, &heading, &identifying);
        let Written { text, media_type, is_strong } = written.map_err(patch::Error::from)?;
        Ok(PatchText { text: Text::Whole(text), media_type, is_strong })
    }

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
                // A version that came from a partner can be derived from one that is not here.
                let named =
                    self.db.version_record(version)?.map(|record| record.predecessors).unwrap_or_default();
                let stored =
                    self.visible_or_earlier(&named)?.into_iter().filter(|one| one.object == version.object);
                let earlier = stored.map(|one| one.id).max();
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
    /// Inlines into each revision the anonymous objects that it points into, as they are at each point.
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
