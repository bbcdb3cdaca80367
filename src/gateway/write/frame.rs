//! Proposing a frame, and changing a branch's frame, which splits its objects again.

use std::sync::Arc;

use super::options::{DocumentOptions, WriteOptions};
use crate::{
    api::{SuggestionQuery, WriteAnswer},
    gateway::{Result, auth::DatasetHandle, snapshot::frame_at},
    history::{self, Outcome},
    model::{BaseMark, Role},
    object::suggest::frame_for,
    render::CompiledFrame,
    syntax::Body,
};

impl DatasetHandle<'_> {
    /// The text of a frame for the document, which is read as an upload would be, with the dataset's keys.
    pub fn suggest_frame(&self, query: SuggestionQuery, body: Body) -> Result<String> {
        let SuggestionQuery { base_iri, context } = query;
        let reading = DocumentOptions { base_iri, context, strict: Some(false), mentions: None };
        let document = self.read_document(&WriteOptions::default(), &reading, body, None)?;
        let own = document.input.context.as_ref().and_then(BaseMark::remove_from);
        Ok(frame_for(&document.input, own.as_ref(), &document.compiled.contexts)?.source().to_owned())
    }

    pub fn put_frame(&self, options: WriteOptions, body: Body) -> Result<WriteAnswer> {
        let (frame, contexts) = self.read_frame(Role::Admin, body)?;

        let mut write = self.begin_write(Role::Admin, options)?;
        let db = &mut write.transaction.db;
        let in_force = frame_at(db, &write.target.point);
        let prefixes = self.gateway.contexts.compiled_frame(db, in_force)?.declared_prefixes().clone();
        let compiled = Arc::new(CompiledFrame::new(frame, contexts).with_prefixes(prefixes));
        let is_in_force = in_force == Some(compiled.id);
        write.options.commit.new_frame = Some(compiled.clone());
        let batch = write.options.batch_size();
        let mut planned = write.plan(|reader, _, budget| match is_in_force {
            true => Ok(Outcome { stated: reader.live_objects("")?, ..Outcome::default() }),
            false => history::reframe(reader, &compiled.frame, batch, budget),
        })?;
        planned.outcome.warnings.extend(compiled.frame.warnings().clone());
        write.conclude(planned)
    }
}
