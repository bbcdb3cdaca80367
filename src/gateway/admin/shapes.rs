//! Setting a dataset's shapes, reading them, and validating a whole dataset.

use std::sync::Arc;

use super::SeenSetting;
use crate::{
    api::{
        LISTED, PageQuery, PutShapesQuery, ShapesAnswer, ShapesChangeInfo, ShapesHistory, ShapesQuery, Trial,
        ValidationPage,
    },
    gateway::{
        Error, Missing, Result,
        auth::{DatasetHandle, Handle},
        now, page,
        snapshot::{Scan, Snapshot, StoredObjects, shapes_at, visible_commit},
    },
    model::{At, AuditAction, Role},
    rdf::{Canonical, Hash, Reservation, charge_apart},
    render::{CompiledFrame, Piece, Representation},
    shapes::{Data, Shapes, ValidationResult, report_as_ntriples},
    store::{DatasetSession, ObjectId, ShapesChange},
    syntax::{Body, Format, Input},
};

/// How many objects are validated at once.
const BATCH: usize = 5_000;

impl Snapshot<'_> {
    /// Validates the next batch of objects after `after`. Returns the results and the batch's last object, or `None` at
    /// the end.
    fn validate_after(
        &mut self,
        shapes: &Arc<Shapes>,
        after: ObjectId,
    ) -> Result<Option<(Vec<ValidationResult>, ObjectId)>> {
        let (mut scan, is_first) = (Scan { after, ..Scan::default() }, after == ObjectId::default());
        // Even an empty dataset has results, for the nodes that shapes name.
        let Some(objects) = scan.next(self, BATCH)?.or(is_first.then(Vec::new)) else { return Ok(None) };
        let mut data = Data::new(shapes.clone(), false);
        for one in objects {
            one.content.iter().try_for_each(|content| data.add(&one.version.object, content))?;
        }
        let mut stored = StoredObjects { gateway: self.gateway, db: &mut self.db, point: &self.point };
        let naming = stored.naming()?;
        let mut results = charge_apart(|| data.validate(is_first, &mut stored, &naming))?;
        results.sort_by(|one, other| {
            let [one, other] =
                [one, other].map(|it| (&it.object, &it.path, &it.message, &it.focus_node, &it.value));
            one.cmp(&other)
        });
        Ok(Some((results, scan.after)))
    }

    /// Passes each result to `take`, with the start of its batch and its position there, until `take` returns false.
    fn validate(
        &mut self,
        shapes: &Arc<Shapes>,
        start: (ObjectId, usize),
        mut take: impl FnMut(ValidationResult, (ObjectId, usize)) -> bool,
    ) -> Result<()> {
        let (mut after, mut skipped) = start;
        while let Some((results, last)) = self.validate_after(shapes, after)? {
            let mut placed = results.into_iter().enumerate().skip(std::mem::take(&mut skipped));
            if !placed.all(|(place, result)| take(result, (after, place))) || last == after {
                break;
            }
            after = last;
        }
        Ok(())
    }
}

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

    /// Validates a point of history against the shapes that are in force now.
    pub fn validation(&self, at: Option<&At>, query: &PageQuery) -> Result<ValidationPage> {
        let ((mut snapshot, position), limit) = (self.resume(at, query)?, page::limit(query)?);
        let (hash, start) =
            match position.map(|position| position.split_once('.').ok_or(page::BAD_CURSOR)).transpose()? {
                Some((hash, start)) => (page::parse(hash)?, page::parse_pair(start)?),
                None => (snapshot.db.dataset.shapes.ok_or(Missing::Shapes)?, Default::default()),
            };
        if position.is_some() && snapshot.db.shapes_changes()?.iter().all(|change| change.hash != Some(hash))
        {
            return Err(page::BAD_CURSOR);
        }
        let (shapes, mut results, mut next) =
            (self.gateway.shapes.get(&mut snapshot.db, hash)?, Vec::new(), None);
        snapshot.validate(&shapes, start, |result, (after, place)| {
            if results.len() == limit {
                next = Some(format!("{hash}.{}.{place}", after.0));
            } else {
                results.push(result);
            }
            next.is_none()
        })?;
        let (conforms, next) =
            (position.is_none() && results.is_empty(), next.map(|next| snapshot.cursor(next)));
        Ok(ValidationPage {
            conforms,
            results,
            shapes: hash,
            unsupported: shapes.skipped.clone(),
            commit: snapshot.point.commit(),
            next,
        })
    }

    /// A page as the validation report of SHACL.
    pub fn validation_report(&self, page: &ValidationPage, wanted: Representation) -> Result<String> {
        let (text, contexts) =
            (report_as_ntriples(page.conforms, &page.results), self.gateway.current_contexts()?);
        let mut report = Input::read(&text, Format::NTriples, &Default::default(), &contexts)?.dataset;
        report.normalize();
        Ok(Piece::of_dataset(report).document(wanted, &CompiledFrame::bare(contexts)?)?)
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
