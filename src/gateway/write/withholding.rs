//! The versions that stay hidden when a draft is published. A reviewer sees only where a draft began and where it
//! ended. So statements that its author added and removed again in between stay visible only to the author and the
//! reviewers.

use foldhash::HashSet;

use crate::{
    gateway::Result,
    object::{Units, VersionId},
    rdf::Budget,
    store::{DatasetSession, ObjectId, Point, Review},
};

const BATCH: usize = 500;

/// The replaced versions of the `published` objects that have a statement which neither end of the draft has.
pub fn withheld_versions(
    db: &mut DatasetSession,
    review: &Review,
    fork: &Point,
    is_published: impl Fn(&ObjectId) -> bool,
    budget: &Budget,
) -> Result<HashSet<(ObjectId, VersionId)>> {
    let (mut replaced, mut withheld) = (Vec::new(), HashSet::default());
    db.each_entries_beyond(&review.point, fork, |_, entries| {
        let previous = entries.changes.iter().filter_map(|(object, entry)| Some((*object, entry.previous?)));
        replaced.extend(
            previous.filter(|(object, version)| Some(version.time) > review.fork && is_published(object)),
        );
        Result::Ok(())
    })?;
    for batch in replaced.chunks(BATCH) {
        let objects = || batch.iter().map(|(object, _)| *object);
        let (iris, ends) =
            (db.iris(objects())?, [db.states(fork, objects())?, db.states(&review.point, objects())?]);
        let versions_of = |(object, version): &(ObjectId, VersionId)| {
            let all = [*version]
                .into_iter()
                .chain(ends.iter().filter_map(|states| Some(states.get(object)?.version)));
            Vec::from_iter(all.filter_map(|version| Some(version.of(iris.get(object)?))))
        };
        let all = Vec::from_iter(batch.iter().flat_map(versions_of));
        let (records, contents) = (db.version_records(&all)?, db.readable_contents(&all)?);
        for one in batch {
            let versions = versions_of(one);
            let Some((own, ends)) = versions.split_first() else { continue };
            // A partner's gateway has published each version that it sends.
            let is_drafted = records
                .get(own)
                .is_some_and(|record| record.review == Some(review.id) && record.receipt.is_none());
            let Some(content) = contents.get(own).filter(|_| is_drafted && !ends.contains(own)) else {
                continue;
            };
            let (mut units, mut reviewed) = (Units::new(budget), HashSet::default());
            for end in ends.iter().filter_map(|end| contents.get(end)) {
                reviewed.extend(units.of(end)?.into_iter().map(|unit| unit.key));
            }
            if units.of(content)?.iter().any(|unit| !reviewed.contains(&unit.key)) {
                withheld.insert(*one);
            }
        }
    }
    Ok(withheld)
}
