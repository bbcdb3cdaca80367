//! Comparing two points of history. The cost depends only on the objects that were touched in between.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde_json::value::RawValue;

use super::reports::Reports;
use crate::{
    api::{ChangedBy, CompareQuery, Comparison, ObjectDifference, PageQuery, PropertyValues},
    gateway::{
        Result,
        auth::DatasetHandle,
        page,
        snapshot::{Snapshot, differences, frame_at, resolve},
    },
    history::{ChangeKind, Difference, MergeConflict, PropertyChange},
    model::At,
    object::VersionIri,
    patch::{ObjectReport, Sides},
    rdf::{Iri, Reservation},
    render::{CompiledFrame, Piece},
    store::Point,
    syntax::Format,
};

/// The memory that it takes to tell which side has changed an object.
const DIFFERENCE_BYTES: usize = 1536;

/// For our side and for theirs, the reports on the objects that it changed.
type BySide = Sides<HashMap<Iri, ObjectReport>>;

/// An object's base, ours and theirs, and who changed it. If only our side did, ours and theirs are swapped.
type Versions = (Iri, [Option<VersionIri>; 3], ChangedBy);

impl Reports<'_> {
    /// Describes the conflicts of a merge. `points` are ours and theirs.
    pub fn conflicts(
        &mut self,
        conflicts: Vec<MergeConflict>,
        points: Sides<&Point>,
    ) -> Result<Vec<ObjectDifference>> {
        let details = conflicts.into_iter().map(|one| (one, ChangedBy::Both)).collect();
        self.differences(details, points, BySide::default())
    }

    /// Describes each difference, by the report that is `known` for it or else by its own versions.
    fn differences(
        &mut self,
        details: Vec<(MergeConflict, ChangedBy)>,
        points: Sides<&Point>,
        mut known: BySide,
    ) -> Result<Vec<ObjectDifference>> {
        let open = details.iter().filter(|(one, _)| !known.iter().any(|side| side.contains_key(&one.object)));
        let versions = open.map(|(one, changed_by)| {
            (one.object.clone(), [one.base.clone(), one.ours.clone(), Some(one.theirs.clone())], *changed_by)
        });
        let found = self.by_side(&Vec::from_iter(versions), points, false)?;
        known.iter_mut().zip(found).for_each(|(known, found)| known.extend(found));
        let described = details.into_iter().map(|(one, changed_by)| {
            let reports = known.each_mut().map(|side| side.remove(&one.object));
            describe(one, changed_by, reports, self.compiled)
        });
        described.collect()
    }

    /// What each side changed. A change from or to an erased version has no report.
    fn by_side(
        &mut self,
        objects: &[Versions],
        points: Sides<&Point>,
        across_frames: bool,
    ) -> Result<BySide> {
        let mut reports = BySide::default();
        for (side, changer) in [ChangedBy::Ours, ChangedBy::Theirs].into_iter().enumerate() {
            let ends =
                objects.iter().filter_map(|(object, [base, sides @ ..], changed_by)| match changed_by {
                    ChangedBy::Both => Some((object.clone(), [base.clone(), sides[side].clone()])),
                    _ => (*changed_by == changer).then(|| (object.clone(), sides.clone())),
                });
            let revisions: Vec<_> = self.revisions(ends.collect())?.into_iter().flatten().collect();
            let reporter = self.reporter(&revisions, [points[1 - side], points[side]])?;
            let found = match across_frames {
                true => reporter.across_frames(&revisions),
                false => revisions.iter().map(|one| reporter.one(one)).collect(),
            };
            reports[side].extend(found.into_iter().map(|report| (report.object.clone(), report)));
        }
        Ok(reports)
    }

    /// Compares the statements of two points that have different frames. It drops from `all` the objects
    /// whose statements only moved, and gives the reports on those that are in no conflict.
    fn drop_moves(
        &mut self,
        all: &mut BTreeMap<Iri, (Difference, ChangedBy)>,
        points: Sides<&Point>,
    ) -> Result<BySide> {
        let versions =
            all.values().map(|(one, changed_by)| (one.object.clone(), one.versions(), *changed_by));
        let mut reports = self.by_side(&Vec::from_iter(versions), points, true)?;
        let erased: HashSet<_> = self.db.erased_versions()?.into_iter().collect();
        all.retain(|object, (one, _)| {
            let needs_own_report =
                one.is_conflict() || one.versions().iter().flatten().any(|version| erased.contains(version));
            if needs_own_report {
                reports.iter_mut().for_each(|side| _ = side.remove(object));
            }
            needs_own_report || reports.iter().any(|side| side.contains_key(object))
        });
        Ok(reports)
    }
}

/// Shows an object's three versions by property. The proposal is written with the frame's context.
fn describe(
    conflict: MergeConflict,
    changed_by: ChangedBy,
    reports: Sides<Option<ObjectReport>>,
    compiled: &CompiledFrame,
) -> Result<ObjectDifference> {
    let MergeConflict { object, base, ours, theirs, properties, proposed } = conflict;
    let change = ChangeKind::between(base.as_ref().map(|base| base.id), theirs.id);
    // Across a change of frame, a new object can be an old part.
    let was_part = changed_by != ChangedBy::Both
        && change == ChangeKind::Created
        && reports.iter().flatten().any(|report| report.change == ChangeKind::Updated);
    let change = if was_part { ChangeKind::Updated } else { change };
    let label = reports.iter().flatten().find_map(|report| report.label.clone());
    let [our_changes, their_changes] = reports.map(|report| Some(report?.values));
    // What only our side changed was found with the sides swapped.
    let is_swapped = changed_by == ChangedBy::Ours;
    let properties = properties.into_iter().map(
        |PropertyChange { subject, predicate, graph, values: [base, ours, theirs] }| {
            let (ours, theirs) = if is_swapped { (theirs, ours) } else { (ours, theirs) };
            PropertyValues { subject, predicate, graph, base, ours, theirs }
        },
    );
    let proposed = proposed
        .map(|content| Piece::exact(&object, &content).document(Format::JsonLd, compiled))
        .transpose()?;
    let (ours, theirs) = if is_swapped { (Some(theirs), ours) } else { (ours, Some(theirs)) };
    let proposed = proposed.map(RawValue::from_string).transpose()?;
    Ok(ObjectDifference {
        outcome: None,
        object,
        label,
        changed_by,
        change,
        base,
        ours,
        theirs,
        properties: properties.collect(),
        our_changes,
        their_changes,
        proposed,
    })
}

impl Snapshot<'_> {
    /// A page of what `theirs` has changed against this point and, if `both_ways`, the reverse.
    pub fn compare(
        &mut self,
        theirs: &Point,
        both_ways: bool,
        after: Option<&str>,
        limit: usize,
    ) -> Result<Comparison> {
        // Every page reads all objects that either side has touched.
        let own = if both_ways { self.db.changes_beyond(&self.point, theirs)? } else { 0 };
        let changes = own + self.db.changes_beyond(theirs, &self.point)?;
        let objects = usize::try_from(self.db.last_object()?.0).unwrap_or(0);
        let _memory = Reservation::of(changes.min(objects) * DIFFERENCE_BYTES)?;
        let mut all = BTreeMap::new();
        if both_ways {
            let ours = differences(&mut self.db, theirs, &self.point)?;
            all.extend(
                ours.into_iter()
                    .filter(Difference::brings_statements)
                    .map(|one| (one.object.clone(), (one, ChangedBy::Ours))),
            );
        }
        for one in
            differences(&mut self.db, &self.point, theirs)?.into_iter().filter(Difference::brings_statements)
        {
            let changed_by = if one.is_conflict() { ChangedBy::Both } else { ChangedBy::Theirs };
            all.insert(one.object.clone(), (one, changed_by));
        }
        let (ours, budget) = (self.point.clone(), self.gateway.limits.planning_budget());
        let (compiled, points) = (self.compiled_frame()?, [&ours, theirs]);
        let mut known = BySide::default();
        if ours.head.is_some() && frame_at(&self.db, &ours) != frame_at(&self.db, theirs) {
            known = self.reports(&compiled, &budget).drop_moves(&mut all, points)?;
        }
        let skipped = after.map(page::parse).transpose()?.unwrap_or(0_usize);
        let mut shown: Vec<_> = all.into_values().skip(skipped).take(limit + 1).collect();
        let commits = [self.point.commit(), theirs.commit()];
        let next = page::cut(&mut shown, limit, |_| {
            page::cursor(commits[0], page::cursor(commits[1], skipped + limit))
        });

        let details = self.read(|reader| {
            reader.load_versions(shown.iter().flat_map(|(one, _)| one.versions()).flatten())?;
            shown
                .iter()
                .map(|(one, _)| one.details(reader, &budget))
                .collect::<std::result::Result<Vec<_>, _>>()
        })?;
        let details = details.into_iter().zip(shown.iter().map(|(_, changed_by)| *changed_by)).collect();
        let differences = self.reports(&compiled, &budget).differences(details, points, known)?;
        Ok(Comparison { ours: commits[0], theirs: commits[1], differences, next })
    }

    /// The other side that a comparison's first page read, and the position in it.
    pub fn resume_comparison<'q>(
        &mut self,
        position: Option<&'q str>,
    ) -> Result<(Option<Point>, Option<&'q str>)> {
        let Some((commit, position)) = position.map(page::split).transpose()? else {
            return Ok((None, None));
        };
        let point =
            commit.map(|commit| resolve(&mut self.db, self.caller, &At::Commit(commit))).transpose()?;
        Ok((Some(point.unwrap_or_default()), Some(position)))
    }
}

impl DatasetHandle<'_> {
    pub fn compare(&self, sides: &CompareQuery, query: &PageQuery) -> Result<Comparison> {
        let (mut snapshot, position) = self.resume(sides.into.as_ref(), query)?;
        let (theirs, position) = snapshot.resume_comparison(position)?;
        let theirs = theirs.map_or_else(|| resolve(&mut snapshot.db, self.caller, &sides.from), Ok)?;
        snapshot.compare(&theirs, true, position, page::limit(query)?)
    }
}
