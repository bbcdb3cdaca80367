//! Comparing two points of history, at a cost that follows the objects touched in between.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::{
    api::{ChangedBy, CompareQuery, Comparison, ObjectDifference, PageQuery, PropertyValues},
    gateway::{
        Result,
        auth::DatasetHandle,
        page,
        snapshot::{Snapshot, differences, resolve},
    },
    history::{ChangeKind, Difference, MergeConflict, PropertyChange},
    model::At,
    render::{CompiledFrame, Piece},
    store::Point,
    syntax::Format,
};

/// Shows an object's three versions by property. The proposal is written with the frame's context.
pub fn describe(
    conflict: MergeConflict,
    changed_by: ChangedBy,
    compiled: &CompiledFrame,
) -> Result<ObjectDifference> {
    let MergeConflict { object, base, ours, theirs, properties, proposed } = conflict;
    let change = ChangeKind::between(base.as_ref().map(|base| base.id), theirs.id);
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
        object,
        changed_by,
        change,
        base,
        ours,
        theirs,
        properties: properties.collect(),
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
        let skipped = after.map(page::parse).transpose()?.unwrap_or(0_usize);
        let mut shown: Vec<_> = all.into_values().skip(skipped).take(limit + 1).collect();
        let commits = [self.point.commit(), theirs.commit()];
        let next = page::cut(&mut shown, limit, |_| {
            page::cursor(commits[0], page::cursor(commits[1], skipped + limit))
        });

        let (compiled, budget) = (self.compiled_frame()?, self.gateway.limits.planning_budget());
        let details = self.read(|reader| {
            reader.load_versions(shown.iter().flat_map(|(one, _)| one.versions()).flatten())?;
            shown
                .iter()
                .map(|(one, _)| one.details(reader, &budget))
                .collect::<std::result::Result<Vec<_>, _>>()
        })?;
        let differences = details
            .into_iter()
            .zip(&shown)
            .map(|(details, (_, changed_by))| describe(details, *changed_by, &compiled));
        Ok(Comparison {
            ours: commits[0],
            theirs: commits[1],
            differences: differences.collect::<Result<_>>()?,
            next,
        })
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
