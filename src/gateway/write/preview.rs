//! What an upload would do, in more detail than a dry run tells.

use super::options::{UploadMode, UploadOptions};
use crate::{
    api::{ObjectDiff, WriteAnswer},
    gateway::{
        Result,
        auth::DatasetHandle,
        commit::Transaction,
        log::Reports,
        snapshot::{frame_at, with_reader},
    },
    history::{Change, Plan, Side},
    model::BasedOn,
    object::{self, BatchSize, Split, anonymous},
    patch::Revision,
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
        options.write.default_base = Some(BasedOn::Head);
        let mut preview = Preview::default();
        if let UploadMode::Statements(_) = options.mode {
            return Ok((self.upload(options, body)?, preview));
        }
        let mut sent = self.read_upload(&options, body, BatchSize::UNLIMITED)?;
        let mut write = self.begin_upload(&mut sent, options.write)?;
        preview.note_split(&sent.split);
        let planned = sent.plan(&mut write)?;
        let plan = planned.commit.whole().map(|plan| &plan.history);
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
        // Beyond those that are shown, the anonymous objects are needed to show their referrers.
        changes.sort_by_key(|change| change.version.predecessors.is_empty());
        let beyond = changes.split_off(SHOWN.min(changes.len()));
        let shown = changes.len();
        changes.extend(beyond.into_iter().filter(|change| anonymous::is_anonymous(&change.object)));
        let Transaction { gateway, caller, db, .. } = transaction;
        let revisions: Vec<_> = with_reader(db, head, &Seen::default(), |reader| {
            reader.load_contents(
                Side::Current,
                &Vec::from_iter(changes.iter().map(|one| one.object.clone())),
            )?;
            let revision = |Change { object, version, .. }: &Change| Revision {
                object: object.clone(),
                contents: [
                    reader.content(Side::Current, object),
                    version.content.clone().unwrap_or_default(),
                ],
            };
            Ok(changes.iter().copied().map(revision).collect())
        })?;
        let frame = frame_at(db, head);
        let (compiled, budget) =
            (gateway.contexts.compiled_frame(db, frame)?, gateway.limits.planning_budget());
        let reporter =
            Reports { db, caller, compiled: &compiled, budget: &budget }.reporter(&revisions, [head; 2])?;
        self.changes = reporter.all(&revisions[..shown]).into_iter().map(ObjectDiff::from).collect();
        Ok(())
    }
}
