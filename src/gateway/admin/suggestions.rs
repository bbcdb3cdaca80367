//! Proposing a frame for a document, before there is a dataset for it. Nothing of the document is stored.

use crate::{
    api::SuggestionQuery,
    gateway::{Error, Result, auth::AdminHandle},
    jsonld::ReadOptions,
    model::BaseMark,
    object::suggest::frame_for,
    rdf::Iri,
    syntax::{Body, Input},
    table::{SheetFile, SheetOptions, TableDefinition, suggest_for_file},
};

impl AdminHandle<'_> {
    /// A table and a frame for a spreadsheet whose rows are of one type.
    pub fn suggest_for_sheet(
        &self,
        body: Body,
        reading: &SheetOptions,
        of_type: &str,
        base: &Iri,
        key: Option<&str>,
    ) -> Result<(TableDefinition, serde_json::Value)> {
        let file = SheetFile::open(body, reading, self.gateway().limits.body_bytes)?;
        Ok(suggest_for_file(file, reading, of_type, base, key)?)
    }

    /// The text of a frame that suits the document.
    pub fn suggest_frame(&self, query: SuggestionQuery, body: Body) -> Result<String> {
        let (limits, contexts) = (self.gateway().limits, self.gateway().current_contexts()?);
        let mut options = ReadOptions { base: query.base_iri, limits: limits.document, ..Default::default() };
        options.w3c.expand_context = query.context.and_then(|context| context.resolve(None));
        let (format, text) = (body.format, body.into_long_text(limits.body_bytes, |_, _| {})?);
        let input = Input::read_long(text.text(), format, &options, &contexts)?;
        if input.dataset.quads.is_empty() {
            return Err(Error::NoStatements(input.emptiness, input.warnings.into_vec()));
        }
        let own = input.context.as_ref().and_then(BaseMark::remove_from);
        Ok(frame_for(&input, own.as_ref(), &contexts)?.source().to_owned())
    }
}
