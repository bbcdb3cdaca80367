//! What an upload would do, in more detail than a dry run tells.

use foldhash::HashMap;

use super::options::{UploadMode, UploadOptions};
use crate::{
    api::{ObjectDiff, WriteAnswer},
    gateway::{Result, auth::DatasetHandle, commit::Transaction, snapshot::with_reader},
    history::{Change, Plan, Side},
    object::{self, Split, anonymous},
    patch::{self, Revision},
    query::label_of,
    rdf::Iri,
    store::{Point, Seen},
    syntax::Body,
};

/// How many objects of each list are shown.
const SHOWN: usize = 100;

#[derive(Default)]
pub struct Preview {
    /// How many objects the frame makes of the document, and the first of them.
    pub objects: usize,
    pub outlines: Vec<Outline>,
    /// The first that would change. Those that exist come first, since they have the most to lose.
    pub changes: Vec<ObjectDiff>,
}

pub struct Outline {
    pub object: Iri,
    pub label: Option<String>,
    pub types: Vec<Iri>,
    pub parts: Vec<Iri>,
    pub statements: usize,
}

impl DatasetHandle<'_> {
    /// A dry run of an upload. It also shows the split and the changed values, in the modes that state objects whole.
    pub fn preview(&self, mut options: UploadOptions, body: Body) -> Result<(WriteAnswer, Preview)> {
        options.write.dry_run = true;
        let mut preview = Preview::default();
        if let UploadMode::Statements(_) = options.mode {
            return Ok((self.upload(options, body)?, preview));
        }
        let mut sent = self.read_upload(&options, body)?;
        let mut write = self.begin_upload(&mut sent, options.write)?;
        preview.note_split(&sent.split);
        let planned = sent.plan(&mut write)?;
        let plan = planned.plan.as_ref().map(|plan| &plan.history);
        preview.note_plan(&mut write.transaction, &write.target.point, plan)?;
        Ok((write.conclude(planned)?, preview))
    }
}

impl Preview {
    fn note_split(&mut self, split: &Split) {
        let outline = |object::Object { iri, content, .. }: &object::Object| Outline {
            object: iri.clone(),
            label: label_of(iri, content),
            types: object::types(iri, content).into_iter().map(Iri::checked).collect(),
            parts: object::nodes(content)
                .into_iter()
                .filter(|node| *node != iri.as_str())
                .map(Iri::checked)
                .collect(),
            statements: content.as_str().lines().count(),
        };
        self.objects = split.objects.len();
        self.outlines = split.objects.iter().take(SHOWN).map(outline).collect();
    }

    fn note_plan(
        &mut self,
        transaction: &mut Transaction<'_>,
        head: &Point,
        plan: Option<&Plan>,
    ) -> Result<()> {
        let mut changes: Vec<_> = plan.iter().flat_map(|plan| &plan.changes).collect();
        changes.sort_by_key(|change| change.version.predecessors.is_empty());
        let (shared, mut shown): (Vec<_>, Vec<_>) =
            changes.into_iter().partition(|change| anonymous::is_anonymous(&change.object));
        shown.extend(&shared);
        shown.truncate(SHOWN);
        let objects: Vec<_> = shown.iter().chain(&shared).map(|change| change.object.clone()).collect();
        let budget = transaction.gateway.limits.planning_budget();
        self.changes = with_reader(&mut transaction.db, head, &Seen::default(), |reader| {
            reader.load_contents(Side::Current, &objects)?;
            let revision = |change: &&Change| Revision {
                object: change.object.clone(),
                contents: [
                    reader.content(Side::Current, &change.object),
                    change.version.content.clone().unwrap_or_default(),
                ],
            };
            // An anonymous object is never edited, so it has statements on one side at most.
            let shared = shared.iter().map(revision).map(|Revision { object, contents: [old, new] }| {
                (object, if new.is_empty() { old } else { new })
            });
            Ok(patch::report_all(shown.iter().map(revision), &HashMap::from_iter(shared), &budget)?
                .into_iter()
                .map(ObjectDiff::from)
                .collect())
        })?;
        Ok(())
    }
}
