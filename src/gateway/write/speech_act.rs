//! Speech acts, which add, update, replace and remove statements in one commit.

use super::{
    document::{TargetDataset, act_of, first_frame},
    options::WriteOptions,
    statements::Statements,
};
use crate::{
    api::{SpeechActRequest, WriteAnswer},
    gateway::{Error, Result, auth::DatasetHandle},
    history::{Action, METADATA_SUBJECT},
    jsonld::{Contexts, Json, Limits, ReadOptions, Warnings},
    rdf::{Canonical, Dataset, Iri, Reservation, vocab::PROV},
    syntax::{Format, Input},
};

/// The limit on a speech act's metadata. It is small, because a log reads the metadata of every commit.
const METADATA_BYTES: usize = 65_536;

/// The one value of a field that both the body and the query can have.
fn either<T: PartialEq + Clone>(body: Option<T>, query: &Option<T>) -> Result<Option<T>> {
    match (body, query) {
        (Some(one), Some(other)) if one != *other => Err(Error::InvalidParameter(
            "the body and the query differ in `speaker`, `dataSource` or `time`; give each once",
        )),
        (body, query) => Ok(body.or(query.clone())),
    }
}

impl DatasetHandle<'_> {
    pub fn speak(&self, request: SpeechActRequest, mut write: WriteOptions) -> Result<WriteAnswer> {
        let SpeechActRequest { context, add, update, replace, remove, speaker, data_source, time, metadata } =
            request;
        write.commit.speaker = either(speaker, &write.commit.speaker)?;
        write.commit.data_source = either(data_source, &write.commit.data_source)?;
        write.commit.uttered = either(time, &write.commit.uttered)?;
        let TargetDataset { dataset, compiled, contexts } = self.target_dataset(&write)?;
        // The context is copied for each document, and for the frame.
        let _context = Reservation::of(context.as_ref().map_or(0, |text| 3 * Json::memory_for(text.get())))?;
        let given = context
            .map(|context| {
                Json::parse(context.get(), self.gateway.limits.document.json_depth).map(Json::into_owned)
            })
            .transpose()?;
        let context = given.or_else(|| compiled.as_ref()?.frame.context().cloned());
        let mut options = self.gateway.read_options(&dataset, None, None);
        let compiled = compiled
            .map_or_else(|| first_frame(context.as_ref(), Default::default(), &options, &contexts), Ok)?;
        options.w3c.expand_context.clone_from(&context);

        let (mut documents, mut warnings) = (Vec::new(), Warnings::default());
        for (action, text) in Action::ALL
            .into_iter()
            .zip([add, update, replace, remove])
            .filter_map(|(action, text)| Some((action, text?)))
        {
            let mut input = Input::read(text.get(), Format::JsonLd, &options, &contexts)?;
            dataset.settings.keys.apply(&mut input, &options.limits)?;
            warnings.extend(input.warnings);
            documents.extend((!input.dataset.quads.is_empty()).then_some((
                action,
                input.dataset,
                input.records,
            )));
        }
        let metadata = metadata
            .map(|text| self.read_metadata(text.get(), options, &contexts, &mut warnings))
            .transpose()?;
        if documents.is_empty() {
            return Err(Error::EmptyAct(warnings.into_vec()));
        }
        if dataset.settings.strict && !warnings.is_empty() {
            return Err(Error::Dropped(warnings.into_vec()));
        }
        let act = act_of(documents, &self.gateway.budget())?;
        write.commit.metadata = metadata.filter(|metadata| !metadata.is_empty());
        self.perform(Statements { dataset, compiled, versions: Vec::new(), warnings }, write, &act)
    }

    fn read_metadata(
        &self,
        text: &str,
        mut options: ReadOptions,
        contexts: &Contexts,
        warnings: &mut Warnings,
    ) -> Result<Canonical> {
        let prefixes = format!("{{\"prov\":\"{PROV}\"}}");
        let mut context = vec![Json::parse(&prefixes, Limits::MAX_JSON_DEPTH)?.into_owned()];
        context.extend(options.w3c.expand_context.iter().flat_map(Json::as_slice).cloned());
        options.w3c.expand_context = Some(Json::Array(context));
        (options.top_node, options.merge_graphs) = (Some(Iri::checked(METADATA_SUBJECT)), true);
        let input = Input::read(text, Format::JsonLd, &options, contexts)?;
        warnings.extend(input.warnings);
        let Dataset { terms, quads } = &input.dataset;
        // `Canonical::size` is an estimate, so it only saves us from writing out what is far too large.
        let may_fit = Canonical::size(terms, quads) <= 4 * METADATA_BYTES;
        match may_fit.then(|| Canonical::new(terms, quads, &self.gateway.budget())).transpose()? {
            Some(metadata) if metadata.as_str().len() <= METADATA_BYTES => Ok(metadata),
            _ => Err(Error::InvalidBody(
                "`metadata` takes more than 65,536 bytes as N-Quads; link to the rest",
            )),
        }
    }
}
