//! Writes that change single statements: speech acts, the statement modes of an upload, and patches.

use super::{
    Access, Error, Gateway, Result,
    based_on::Base,
    snapshot::frame_at,
    transaction::{CommitOptions, Target},
};
use crate::{
    api::{PatchQuery, SpeechActRequest, WriteAnswer, WriteQuery},
    history::{self, Act, Action, Basis, METADATA_SUBJECT, Outcome, Reader, Side},
    jsonld::{Contexts, Frame, Json, Limits, ReadOptions, Warnings},
    model::{DatasetName, Role},
    object::VersionIri,
    patch::{Patch, PatchFormat},
    rdf::{Budget, Canonical, Iri, vocab::PROV},
    render::CompiledFrame,
    store::DatasetRecord,
    syntax::{Body, Format, Input, ParseOptions},
};

/// It is read with every commit of a log.
const METADATA_BYTES: usize = 65_536;

/// A write of statements, with all that was read before the lock.
pub struct Statements<'a> {
    pub dataset: &'a DatasetRecord,
    /// The frame, if the dataset has none yet.
    pub compiled: &'a CompiledFrame,
    pub query: &'a WriteQuery,
    pub versions: &'a [VersionIri],
    pub metadata: Option<Canonical>,
    pub warnings: Warnings,
}

/// The one value of a field that both the body and the query can have.
fn either<T: PartialEq + Clone>(body: Option<T>, query: &Option<T>) -> Result<Option<T>> {
    match (body, query) {
        (Some(one), Some(other)) if one != *other => Err(Error::InvalidParameter(
            "the body and the query differ in `speaker`, `dataSource` or `time`; give each once",
        )),
        (body, query) => Ok(body.or(query.clone())),
    }
}

impl Gateway {
    pub fn speak(
        &self,
        access: &Access,
        name: &DatasetName,
        request: SpeechActRequest,
        query: &WriteQuery,
    ) -> Result<WriteAnswer> {
        let SpeechActRequest { context, add, update, replace, remove, speaker, data_source, time, metadata } =
            request;
        let query = &WriteQuery {
            speaker: either(speaker, &query.speaker)?,
            data_source: either(data_source, &query.data_source)?,
            time: either(time, &query.time)?,
            ..query.clone()
        };
        access.require(Role::Write, name)?;
        let (dataset, compiled) = self.frame_to_write(access, name, query)?;
        let contexts = self.contexts.at(dataset.contexts);
        let given = context
            .map(|context| Json::parse(context.get(), self.limits.document.json_depth).map(Json::into_owned))
            .transpose()?;
        let context = given.or_else(|| compiled.as_ref()?.frame.context().cloned());
        let mut options = self.read_options(&dataset, None, None);
        let compiled =
            compiled.map_or_else(|| self.first_frame(context.as_ref(), &options, &contexts), Ok)?;
        options.w3c.expand_context.clone_from(&context);

        let (mut documents, mut warnings) = (Vec::new(), Warnings::default());
        for (action, text) in Action::ALL
            .into_iter()
            .zip([add, update, replace, remove])
            .filter_map(|(action, text)| Some((action, text?)))
        {
            let input = Input::read(text.get(), Format::JsonLd, &options, &contexts)?;
            warnings.extend(input.warnings);
            documents.extend((!input.dataset.quads.is_empty()).then_some((action, input.dataset)));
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
        let act = Act::new(&documents, &self.budget())?;
        let metadata = metadata.filter(|metadata| !metadata.is_empty());
        self.perform(
            access,
            Statements { dataset: &dataset, compiled: &compiled, query, versions: &[], metadata, warnings },
            &act,
        )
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
        let metadata = Canonical::new(&input.dataset.terms, &input.dataset.quads, &self.budget())?;
        match metadata.as_str().len() <= METADATA_BYTES {
            true => Ok(metadata),
            false => Err(Error::InvalidBody(
                "`metadata` takes more than 65,536 bytes as N-Quads; link to the rest",
            )),
        }
    }

    pub(super) fn perform(&self, access: &Access, write: Statements<'_>, act: &Act) -> Result<WriteAnswer> {
        self.restate(access, write, |reader, frame, basis, budget| {
            history::perform(reader, act, frame, basis, budget)
        })
    }

    /// A patch carries what it has seen, so it needs no `basedOn`.
    pub fn patch(
        &self,
        access: &Access,
        name: &DatasetName,
        (patch, query): (&PatchQuery, &WriteQuery),
        format: PatchFormat,
        body: Body,
    ) -> Result<WriteAnswer> {
        access.require(Role::Write, name)?;
        let (dataset, compiled) = self.frame_to_write(access, name, query)?;
        let options = self.read_options(&dataset, patch.base_iri.as_ref(), None);
        let compiled = compiled
            .map_or_else(|| self.first_frame(None, &options, &self.contexts.at(dataset.contexts)), Ok)?;
        let text = body.into_text(self.limits.body_bytes)?;
        let patch = Patch::read(&text, format, patch.undo == Some(true), &ParseOptions::from(&options))?;
        let write = Statements {
            dataset: &dataset,
            compiled: &compiled,
            query,
            versions: &[],
            metadata: None,
            warnings: Warnings::default(),
        };
        self.restate(access, write, |reader, frame, basis, budget| {
            let (side, basis) =
                if *basis == Basis::Commits { (Side::Other, basis) } else { (Side::Current, &Basis::Head) };
            let touched = patch.reach(reader, side, budget)?;
            history::restate(reader, frame, &touched, basis, budget, |dataset| {
                patch.apply(dataset, budget).map_err(|error| history::Error::Change(error.into()))
            })
        })
    }

    fn restate(
        &self,
        access: &Access,
        Statements { dataset, compiled, query, versions, metadata, mut warnings }: Statements<'_>,
        decide: impl FnOnce(
            &mut Reader<'_>,
            &Frame,
            &Basis,
            &Budget,
        ) -> std::result::Result<Outcome, history::Error>,
    ) -> Result<WriteAnswer> {
        let mut transaction = self.begin(access, Role::Write, &dataset.name)?;
        if !transaction.db.dataset.is(dataset) {
            return Err(Error::FrameChanged);
        }
        let target = Target::of(&mut transaction.db, access, query)?;
        let stored = frame_at(&transaction.db, &target.point)
            .map(|frame| self.contexts.compiled_frame(&mut transaction.db, Some(frame)))
            .transpose()?;
        let mut base = Base::of(&mut transaction, &target.point, query.based_on.as_ref())?;
        if !versions.is_empty() {
            base.add_versions(&mut transaction.db, access, &target.point, versions)?;
        }
        let terms = CommitOptions { frame: stored.is_none().then_some(compiled), metadata, ..query.into() };
        let frame = &stored.as_deref().unwrap_or(compiled).frame;
        let mut written = transaction
            .plan(&target, &base.seen, &terms, |reader, budget| decide(reader, frame, &base.basis, budget))?;
        warnings.extend(written.outcome.warnings);
        written.outcome.warnings = warnings;
        transaction.conclude(target, &base, query, written)
    }
}
