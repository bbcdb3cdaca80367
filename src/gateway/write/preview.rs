//! What a write would do, in more detail than a dry run tells.

use super::options::{UploadMode, UploadOptions};
use crate::{
    api::{ObjectDiff, WriteAnswer},
    gateway::{
        Result,
        auth::{Handle, Narrowed},
        commit::Transaction,
        log::Reports,
        snapshot::{frame_at, with_reader},
    },
    history::{Change, ChangeKind, Plan, Side},
    object::{self, BatchSize, Split, anonymous},
    patch::Revision,
    query::label_of,
    rdf::Iri,
    store::{Point, Seen},
    syntax::Body,
};

/// How many objects of each list are shown at a time.
pub const PREVIEWED: usize = 100;

/// How many objects the frame makes of a document, and some of them.
pub struct SplitOutline {
    pub objects: usize,
    pub outlines: Vec<Outline>,
}

pub struct Outline {
    pub object: Iri,
    pub label: Option<String>,
    pub types: Vec<Iri>,
    pub parts: Vec<Iri>,
    pub statements: usize,
}

impl<Extent> Handle<'_, Extent> {
    /// An upload that also shows staff a page of how the document was split, after skipping `skip` objects.
    pub fn upload_with_outline(
        &self,
        options: UploadOptions,
        body: Body,
        skip: usize,
    ) -> Result<(WriteAnswer, Option<SplitOutline>)> {
        if matches!((&options.mode, self.narrow()), (UploadMode::Statements(_), _) | (_, Narrowed::Share(_)))
        {
            return Ok((self.upload(options, body)?, None));
        }
        let sent = self.read_upload(&options, body, BatchSize::UNLIMITED)?;
        let outline = outline_of(&sent.split, skip);
        Ok((self.commit_objects(sent, options.write, None)?, Some(outline)))
    }
}

fn outline_of(split: &Split, skip: usize) -> SplitOutline {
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
    SplitOutline {
        objects: split.objects.len(),
        outlines: split.objects.iter().skip(skip).take(PREVIEWED).map(outline).collect(),
    }
}

impl Transaction<'_> {
    /// A page of what the plan changes at `head`. Deletions come first, and new objects last.
    pub(super) fn changes_of(
        &mut self,
        head: &Point,
        plan: Option<&Plan>,
        skip: usize,
    ) -> Result<Vec<ObjectDiff>> {
        let mut others: Vec<_> = plan.iter().flat_map(|plan| &plan.changes).collect();
        others.sort_by_key(|change| {
            (change.entry.kind() != ChangeKind::Deleted, change.entry.kind() == ChangeKind::Created)
        });
        let [start, end] = [skip, skip.saturating_add(PREVIEWED)].map(|place| place.min(others.len()));
        let mut changes = Vec::from_iter(others.drain(start..end));
        // The other anonymous objects are needed to show their referrers.
        changes.extend(others.into_iter().filter(|change| anonymous::is_anonymous(&change.object)));
        let Transaction { gateway, caller, db, .. } = self;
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
        let mut reports = reporter.all(&revisions[..end - start]);
        reports.sort_by_key(|report| changes.iter().position(|change| change.object == report.object));
        Ok(reports.into_iter().map(ObjectDiff::from).collect())
    }
}
