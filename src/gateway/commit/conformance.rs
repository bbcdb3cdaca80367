//! What a change does to a dataset's conformance with its shapes.

use foldhash::HashSet;

use super::target::Target;
use crate::{
    api::LISTED,
    gateway::{
        Error, Result,
        snapshot::{StoredObjects, differences},
    },
    history::{Difference, Plan, Rename},
    jsonld::{WarningCode, Warnings},
    model::Note,
    rdf::{Canonical, Iri},
    shapes::{Revision, Severity, Source, ValidationResult},
    store::{DatasetSession, Point, Share},
};

const BATCH: usize = 2_000;
const BEYOND_THE_SHARE: &str = "it breaks a shape by something that is not in the share; ask the reviewer";

/// The new validation results that a change causes under the dataset's shapes.
#[derive(Clone, Debug, Default)]
pub struct ShapeResults {
    /// The first results, with violations first. `violations` counts all violations.
    pub results: Vec<ValidationResult>,
    pub violations: usize,
    /// Whether a violation has been left out, since a partner may not know of it.
    has_secret: bool,
}

impl ShapeResults {
    fn listed_violations(&self) -> impl Iterator<Item = &ValidationResult> {
        self.results.iter().filter(|result| result.severity == Severity::Violation)
    }

    /// Refuses violations, unless they go to a draft.
    pub(super) fn allow(&self, target: &Target) -> Result<()> {
        if self.violations == 0 || target.is_draft() {
            return Ok(());
        }
        Err(Error::ShapesViolated { results: self.results.clone(), count: self.violations })
    }

    /// Keeps only the results that a partner may read: those about objects that it sees or has `sent`, and that reveal
    /// nothing else.
    pub fn narrow_to(
        &mut self,
        db: &mut DatasetSession,
        share: &Share,
        sent: impl Fn(&Iri) -> bool,
    ) -> Result<()> {
        let ids = db.ids(self.results.iter().filter_map(|result| result.object.as_ref()))?;
        let members = db.members(share.id, ids.iter().map(|(id, _)| *id))?;
        let shown: HashSet<_> = ids
            .into_iter()
            .filter(|(id, _)| members.get(id).is_some_and(|one| one.is_live()))
            .map(|(_, iri)| iri)
            .collect();
        let (listed, mask) =
            (self.listed_violations().count(), share.hide.as_ref().filter(|mask| !mask.0.is_empty()));
        self.results.retain(|ValidationResult { object, focus_node, details, .. }| {
            let Some(object) = object.as_ref().filter(|object| sent(object) || shown.contains(*object))
            else {
                return false;
            };
            // A part may lie behind a hidden property.
            let is_open = mask.is_none_or(|mask| {
                **object == **focus_node && !details.properties.iter().any(|one| mask.hides(one))
            });
            details.is_direct && is_open
        });
        self.has_secret = self.listed_violations().count() < listed;
        Ok(())
    }

    pub fn warn(&self, warnings: &mut Warnings) {
        for result in &self.results {
            let code = if result.severity == Severity::Violation {
                WarningCode::ShapeViolation
            } else {
                WarningCode::ShapeWarning
            };
            warnings.add(code, &format!("{} {:?}", result.constraint, result.path), || result.to_string());
        }
        if self.has_secret {
            warnings.add(WarningCode::ShapeViolation, "", || BEYOND_THE_SHARE.to_owned());
        }
    }

    /// The violations as a note that says why a delivery waits. `None` if there are none.
    pub fn reason(&self) -> Option<Note> {
        let mut lines = Vec::from_iter(self.listed_violations().take(10).map(ToString::to_string));
        lines.extend(self.has_secret.then(|| BEYOND_THE_SHARE.to_owned()));
        let causes = lines.join("\n");
        (self.violations > 0).then(|| Note::start_of(&format!("It does not fit the shapes:\n{causes}")))
    }
}

/// Validating a change of the objects at a point. A `Revision` collects the change, and `judge` validates it.
impl StoredObjects<'_> {
    /// `None` if the dataset has no shapes.
    pub fn begin_revision(&mut self) -> Result<Option<Revision>> {
        let shapes = self.db.dataset.shapes.map(|hash| self.gateway.shapes.get(self.db, hash)).transpose()?;
        Ok(shapes.map(|shapes| Revision::new(shapes, self.point.head.is_none())))
    }

    /// The statements that each change of the plan replaces.
    pub fn replaced_by(&mut self, plan: &Plan) -> Result<Vec<Canonical>> {
        let replacing =
            plan.changes.iter().filter(|change| change.entry.previous.is_some_and(|old| !old.is_deletion()));
        let (objects, mut old) =
            (Vec::from_iter(replacing.map(|change| change.object.clone())), foldhash::HashMap::default());
        for batch in objects.chunks(BATCH) {
            old.extend(self.load(batch)?);
        }
        Ok(plan.changes.iter().map(|change| old.remove(&change.object).unwrap_or_default()).collect())
    }

    pub fn judge(&mut self, revision: Revision) -> Result<ShapeResults> {
        let (results, violations) = revision.new_results(self, Self::naming, LISTED)?;
        Ok(ShapeResults { results, violations, has_secret: false })
    }

    /// The results that publishing a draft would cause. For an object in conflict, the draft's version is used.
    pub fn judge_draft(&mut self, draft: &Point) -> Result<ShapeResults> {
        let Some(mut revision) = self.begin_revision()? else { return Ok(ShapeResults::default()) };
        revision.is_reframed =
            draft.head.map(|head| head.frame.hash) != self.point.head.map(|head| head.frame.hash);
        let mut changed = differences(self.db, self.point, draft)?;
        changed.retain(Difference::brings_statements);
        for batch in changed.chunks(BATCH) {
            let versions = Vec::from_iter(batch.iter().flat_map(Difference::versions).flatten());
            let (contents, records) =
                (self.db.readable_contents(&versions)?, self.db.version_records(&versions)?);
            for one in batch {
                let [_, ours, theirs] = one.versions().map(|version| contents.get(&version?).cloned());
                revision.add(&one.object, &ours.unwrap_or_default(), &theirs.unwrap_or_default())?;
            }
            for (rename, _) in records
                .iter()
                .filter_map(|(version, record)| Rename::suspected(version, &record.predecessors))
            {
                revision.rename(&rename.deletion.object, &rename.to);
            }
        }
        self.judge(revision)
    }
}

/// Adds the plan's changes and renames to the `revision`. `replaced` has the old statements for each change.
pub fn revise(revision: &mut Revision, plan: &Plan, replaced: &[Canonical]) -> Result<()> {
    for (change, old) in plan.changes.iter().zip(replaced) {
        revision.add(&change.object, old, &change.version.content.clone().unwrap_or_default())?;
    }
    plan.renames.iter().for_each(|rename| revision.rename(&rename.deletion.object, &rename.to));
    Ok(())
}
