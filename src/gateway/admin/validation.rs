//! Validating a whole dataset against its shapes, a batch of objects at a time.

use std::sync::Arc;

use crate::{
    api::{PageQuery, ValidationPage},
    gateway::{
        Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{Scan, Snapshot, StoredObjects},
    },
    model::At,
    rdf::charge_apart,
    render::{CompiledFrame, Piece, Representation},
    shapes::{Data, Shapes, ValidationResult, report_as_ntriples},
    store::ObjectId,
    syntax::{Format, Input},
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
    pub(super) fn validate(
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
