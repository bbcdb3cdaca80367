//! Setting a dataset's shapes, and reading them.

use std::sync::Arc;

use super::SeenSetting;
use crate::{
    api::{LISTED, PutShapesQuery, ShapesAnswer, ShapesChangeInfo, ShapesHistory, ShapesQuery, Trial},
    gateway::{
        Error, Missing, Result,
        auth::{DatasetHandle, Handle},
        now,
        snapshot::{shapes_at, visible_commit},
    },
    model::{AuditAction, Role},
    rdf::{Canonical, Hash, Reservation},
    render::{CompiledFrame, Piece, Representation},
    shapes::Shapes,
    store::{DatasetSession, ShapesChange},
    syntax::{Body, Format, Input},
};

impl DatasetHandle<'_> {
    /// Sets the dataset's shapes, and returns whether they differ from the shapes before.
    pub fn put_shapes(
        &self,
        query: &PutShapesQuery,
        body: Body,
        seen: SeenSetting,
    ) -> Result<(ShapesAnswer, bool)> {
        let (dataset, format) = (self.open(Role::Admin)?.dataset, body.format);
        let options = self.gateway.read_options(&dataset, query.base_iri.as_ref(), None);
        let text = body.into_text(self.gateway.limits.body_bytes)?;
        let mut input = Input::read(&text, format, &options, &self.gateway.contexts.at(dataset.contexts))?;
        let (document, prefixes) = (&mut input.dataset, input.prefixes.clone());
        document.merge_graphs();
        let mut memory = Reservation::default();
        let statements = Canonical::reserving::<Error>(
            &document.terms,
            &document.quads,
            &self.gateway.budget(),
            &mut memory,
        )?;
        let shapes = Arc::new(Shapes::of_input(input, query.skip_unsupported == Some(true))?);
        let (hash, dry_run) = (statements.hash(), query.dry_run == Some(true));
        let mut answer = ShapesAnswer {
            hash,
            shapes: shapes.count(),
            unsupported: shapes.skipped.clone(),
            dry_run,
            trial: None,
        };
        if dry_run {
            seen.require(dataset.shapes)?;
            let (mut results, mut count) = (Vec::new(), 0);
            self.snapshot(None)?.validate(&shapes, Default::default(), |result, _| {
                count += 1;
                results.extend((count <= LISTED).then_some(result));
                true
            })?;
            answer.trial = Some(Trial { conforms: count == 0, count, results });
            return Ok((answer, false));
        }
        let is_new =
            self.change_shapes(Some(hash), seen, |db| Ok(db.save_shapes(&statements, &prefixes)?))?;
        Ok((answer, is_new))
    }

    pub fn delete_shapes(&self) -> Result<()> {
        if self.change_shapes(None, SeenSetting::Unstated, |_| Ok(()))? {
            Ok(())
        } else {
            Err(Missing::Shapes.into())
        }
    }

    fn change_shapes(
        &self,
        hash: Option<Hash>,
        seen: SeenSetting,
        prepare: impl FnOnce(&mut DatasetSession) -> Result<()>,
    ) -> Result<bool> {
        let mut transaction = self.begin(Role::Admin)?;
        let db = &mut transaction.db;
        seen.require(db.dataset.shapes)?;
        if db.dataset.shapes == hash {
            return Ok(false);
        }
        prepare(db)?;
        let time = now().max(db.dataset.last_time.next());
        db.change_shapes(ShapesChange { time, hash, agent: self.caller.agent().clone() })?;
        let action = if hash.is_some() { AuditAction::ShapesSet } else { AuditAction::ShapesDeleted };
        transaction.finish_with(self.event(action).with_any("hash", hash)).map(|()| true)
    }

    pub fn shapes_history(&self) -> Result<ShapesHistory> {
        let changes = self.open(Role::Read)?.shapes_changes()?.into_iter().rev();
        Ok(ShapesHistory {
            changes: changes
                .map(|ShapesChange { time, hash, agent }| ShapesChangeInfo { time, hash, agent })
                .collect(),
        })
    }
}

impl<Extent> Handle<'_, Extent> {
    /// The shapes as a document, with their hash. A partner gets only the shapes that are in force.
    pub fn shapes(&self, query: &ShapesQuery, wanted: Representation) -> Result<(String, Hash)> {
        let mut db = self.open(Role::Read)?;
        if query.commit.is_some() || query.hash.is_some() {
            self.caller.require_staff()?;
        }
        let hash = match (query.commit, query.hash) {
            (None, None) => db.dataset.shapes,
            (None, Some(hash)) => {
                db.shapes_changes()?.iter().find_map(|change| change.hash.filter(|own| *own == hash))
            }
            (Some(commit), None) => {
                let point = visible_commit(&mut db, self.caller, commit)?.ok_or(Missing::Commit(commit))?;
                let changes = db.shapes_changes()?;
                point.time().and_then(|time| shapes_at(&changes, time))
            }
            (Some(_), Some(_)) => return Err(Error::InvalidParameter("give `commit` or `hash`, not both")),
        };
        let (statements, prefixes) = db.shapes(hash.ok_or(Missing::Shapes)?)?;
        let frame =
            CompiledFrame::bare(self.gateway.contexts.at(db.dataset.contexts))?.with_prefixes(prefixes);
        let mut document = statements.to_dataset();
        document.normalize();
        let text = if wanted.format == Format::NQuads {
            statements.as_str().to_owned()
        } else {
            Piece::of_dataset(document).document(wanted, &frame)?
        };
        Ok((text, statements.hash()))
    }
}
