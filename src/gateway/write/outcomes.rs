//! What has become of each object of a review. An outcome is stored only if the review's status does not imply it.

use foldhash::HashMap;

use crate::{
    api::{DecidedObject, LISTED, ObjectDifference},
    gateway::Result,
    model::{Outcome, ReviewId, ReviewStatus},
    rdf::Iri,
    store::{DatasetSession, Review},
};

/// Records the outcomes for the versions that the draft has now.
pub fn record_outcomes(
    db: &mut DatasetSession,
    review: &Review,
    outcomes: &HashMap<&Iri, Outcome>,
) -> Result<()> {
    let ids = db.ids(outcomes.keys().copied())?;
    let states = db.states(&review.point, ids.iter().map(|(id, _)| *id))?;
    let rows =
        ids.iter().filter_map(|(id, object)| Some((*id, states.get(id)?.version, *outcomes.get(object)?)));
    Ok(db.save_outcomes(review.id, &Vec::from_iter(rows))?)
}

pub fn decided_objects(db: &mut DatasetSession, review: ReviewId) -> Result<Vec<DecidedObject>> {
    let rows = db.outcomes(review, None, LISTED)?;
    let iris = db.iris(rows.iter().map(|(id, ..)| *id))?;
    let decided = |(id, version, outcome): (_, crate::object::VersionId, _)| {
        let object = iris.get(&id)?.clone();
        Some(DecidedObject { version: version.of(&object), object, outcome })
    };
    Ok(rows.into_iter().filter_map(decided).collect())
}

pub fn add_outcomes(
    db: &mut DatasetSession,
    review: &Review,
    differences: &mut [ObjectDifference],
) -> Result<()> {
    let rest = match review.status {
        ReviewStatus::Open => return Ok(()),
        ReviewStatus::Published => Outcome::Published,
        ReviewStatus::Rejected => Outcome::Rejected,
        ReviewStatus::Withdrawn => Outcome::Withdrawn,
    };
    let iris: HashMap<_, _> = db.ids(differences.iter().map(|one| &one.object))?.into_iter().collect();
    let rows = db.outcomes(review.id, Some(&Vec::from_iter(iris.keys().copied())), LISTED)?;
    let stored: HashMap<_, _> = rows
        .into_iter()
        .filter_map(|(id, version, outcome)| Some((version.of(iris.get(&id)?), outcome)))
        .collect();
    let records =
        db.version_records(&Vec::from_iter(differences.iter().filter_map(|one| one.theirs.clone())))?;
    for (version, outcome) in
        differences.iter_mut().filter_map(|one| Some((one.theirs.as_ref()?, &mut one.outcome)))
    {
        // Earlier releases stored no outcomes, but they made a published version readable by all.
        let is_revealed = records
            .get(version)
            .is_some_and(|record| record.review.is_none() && record.arrival >= review.opened);
        *outcome =
            Some(stored.get(version).copied().unwrap_or(if is_revealed { Outcome::Published } else { rest }));
    }
    Ok(())
}
