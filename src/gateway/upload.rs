//! Uploading documents. Reading and splitting come first, so that they hold no lock.

use std::{collections::BTreeSet, sync::Arc};

use foldhash::HashSet;

use super::{
    Access, Body, Error, Gateway, Input, Precondition, Preview, Result,
    acts::Statements,
    based_on::Base,
    contexts::Shape,
    exchange::Visit,
    snapshot::{expand_type, frame_at},
    transaction::{Target, Terms},
};
use crate::{
    api::{DatasetName, DocumentQuery, Format, Graphs, Mode, ModeQuery, Role, WriteAnswer, WriteQuery},
    exchange::{unwrap, wrapped_versions},
    history::{self, Act, Action, Refusal, Scope, Upload},
    jsonld::{Contexts, Frame, Json, ReadOptions},
    object::{self, Object, Split, VersionIri},
    rdf::{Iri, vocab::RDF_TYPE},
    store::{self, DatasetRecord},
};

/// A document that is ready to be judged.
struct Prepared {
    dataset: DatasetRecord,
    input: Input,
    shape: Arc<Shape>,
    split: Split,
    /// The versions that a document in the versioned view was made from.
    versions: Vec<VersionIri>,
}

type Options = (WriteQuery, ModeQuery, DocumentQuery);

enum Purpose<'a> {
    Document,
    /// To put one object, if its condition holds.
    Conditional(&'a Iri, &'a Precondition),
    Preview(&'a mut Preview),
}

impl Gateway {
    pub fn upload(
        &self,
        access: &Access,
        name: &DatasetName,
        options: &Options,
        body: Body,
    ) -> Result<WriteAnswer> {
        self.upload_for(access, name, options, body, Purpose::Document)
    }

    /// A dry run that also shows the split and the changed values, in the modes that state objects whole.
    pub fn preview(
        &self,
        access: &Access,
        name: &DatasetName,
        mut options: Options,
        body: Body,
    ) -> Result<(WriteAnswer, Preview)> {
        access.refuse_guest()?;
        options.0.dry_run = Some(true);
        let mut preview = Preview::default();
        Ok((self.upload_for(access, name, &options, body, Purpose::Preview(&mut preview))?, preview))
    }

    fn upload_for(
        &self,
        access: &Access,
        name: &DatasetName,
        (query, mode, reading): &Options,
        body: Body,
        purpose: Purpose<'_>,
    ) -> Result<WriteAnswer> {
        if mode.mode != Some(Mode::Complete) && (mode.of_type.is_some() || mode.prefix.is_some()) {
            return Err(Error::InvalidParameter(
                "`type` and `prefix` limit what mode=complete deletes; add that mode, or leave them out",
            ));
        }
        let action = match mode.mode.unwrap_or_default() {
            Mode::Replace | Mode::Complete => None,
            Mode::Update => Some(Action::Update),
            Mode::Add => Some(Action::Add),
            Mode::Remove => Some(Action::Remove),
        };
        if let Some(action) = action {
            access.refuse_guest()?;
            let Prepared { dataset, input, shape, versions, .. } =
                &mut self.read_upload(access, name, query, reading, body, None)?;
            let act = Act::new(&[(action, std::mem::take(&mut input.dataset))], &self.budget())?;
            let warnings = std::mem::take(&mut input.warnings);
            return self.perform(
                access,
                Statements { dataset, shape, query, versions, metadata: None, warnings },
                &act,
            );
        }
        let prepared = self.split(self.read_upload(access, name, query, reading, body, None)?)?;
        let of_type = expand_type(&prepared.shape, mode.of_type.as_deref())?;
        let scope = (mode.mode == Some(Mode::Complete)).then(|| Scope {
            of_type,
            prefix: mode.prefix.clone().unwrap_or_default(),
            among: None,
        });
        self.commit_upload(access, query, reading, prepared, scope, purpose)
    }

    /// Uploads a document that describes `object`.
    pub fn put_object(
        &self,
        access: &Access,
        name: &DatasetName,
        object: &Iri,
        (query, reading): (&WriteQuery, &DocumentQuery),
        precondition: Option<&Precondition>,
        body: Body,
    ) -> Result<WriteAnswer> {
        let mut prepared =
            self.split(self.read_upload(access, name, query, reading, body, Some(object))?)?;
        let is_sent = |split: &Split| split.objects.iter().any(|sent| sent.iri == *object);
        let node = prepared.input.dataset.terms.find_iri(object);
        let is_described = prepared.input.dataset.quads.iter().any(|quad| Some(quad.subject) == node);
        if !is_described && !is_sent(&prepared.split) {
            return Err(Error::NotDescribed(object.clone()));
        }
        // The route says that this object is stated whole, however deep it sits.
        prepared.input.top_level.iter_mut().for_each(|top_level| top_level.extend(node));
        self.commit_upload(
            access,
            query,
            reading,
            prepared,
            None,
            precondition.map_or(Purpose::Document, |precondition| Purpose::Conditional(object, precondition)),
        )
    }

    pub(super) fn read_options(
        &self,
        dataset: &DatasetRecord,
        base: Option<&Iri>,
        top_node: Option<&Iri>,
    ) -> ReadOptions {
        ReadOptions {
            base: base.or(dataset.settings.base_iri.as_ref()).cloned(),
            limits: self.limits.document,
            merge_graphs: dataset.settings.graphs == Graphs::Merge,
            top_node: top_node.cloned(),
            ..ReadOptions::default()
        }
    }

    /// The dataset, and the frame of the branch or draft if it has one yet.
    pub(super) fn frame_to_write(
        &self,
        access: &Access,
        name: &DatasetName,
        query: &WriteQuery,
    ) -> Result<(DatasetRecord, Option<Arc<Shape>>)> {
        let mut db = self.enter_as_guest(access, Role::Write, name)?;
        let point = match Visit::head(&mut db, access)? {
            Some(head) => head,
            None => Target::of(&mut db, access, query)?.point,
        };
        let shape =
            frame_at(&db, &point).map(|frame| self.contexts.shape(&mut db, Some(frame))).transpose()?;
        Ok((db.dataset, shape))
    }

    /// The frame that a dataset without one takes from its first document.
    pub(super) fn first_frame(
        &self,
        context: Option<&Json<'_>>,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Arc<Shape>> {
        let text = context.map_or("{}".to_owned(), |context| format!("{{\"@context\":{context}}}"));
        let frame = Frame::parse(&text, &ReadOptions { top_node: None, ..options.clone() }, contexts)?;
        Ok(Arc::new(Shape::new(frame, contexts.clone())))
    }

    fn split(&self, mut upload: Prepared) -> Result<Prepared> {
        upload.split = object::split(
            &mut upload.input.dataset,
            &upload.shape.frame,
            &HashSet::default(),
            &self.budget(),
        )?;
        tracing::debug!(objects = upload.split.objects.len(), "split");
        Ok(upload)
    }

    /// It is not split yet.
    fn read_upload(
        &self,
        access: &Access,
        name: &DatasetName,
        query: &WriteQuery,
        reading: &DocumentQuery,
        body: Body,
        top_node: Option<&Iri>,
    ) -> Result<Prepared> {
        let (dataset, shape) = self.frame_to_write(access, name, query)?;
        let contexts = self.contexts.at(dataset.contexts);
        let options = self.read_options(&dataset, reading.base_iri.as_ref(), top_node);
        let format = body.format;
        let strict = reading.strict.unwrap_or(dataset.settings.strict);
        let mut input =
            read_whole(&body.into_text(self.limits.body_bytes)?, format, &options, &contexts, strict)?;
        tracing::debug!(statements = input.dataset.quads.len(), "read");
        let versions = self.unwrap(access, name, &mut input)?;
        // The frame is for the owner to choose, and not for a guest.
        let context = input.context.as_ref().filter(|_| access.share.is_none());
        let shape = shape.map_or_else(|| self.first_frame(context, &options, &contexts), Ok)?;
        Ok(Prepared { dataset, input, shape, split: Split::default(), versions })
    }

    /// Unwraps a document in the versioned view, and gives its versions. One that names no version of
    /// this dataset is data like any other.
    fn unwrap(&self, access: &Access, name: &DatasetName, input: &mut Input) -> Result<Vec<VersionIri>> {
        let versions = wrapped_versions(&input.dataset);
        if versions.is_empty()
            || (access.share.is_none()
                && self.enter(access, Role::Write, name)?.version_records(&versions)?.is_empty())
        {
            return Ok(Vec::new());
        }
        unwrap(&mut input.dataset, &versions, self.limits.document)?;
        if input.dataset.quads.is_empty() {
            return Err(Error::NoStatements(Vec::new()));
        }
        if let Some(top_level) = &mut input.top_level {
            top_level
                .extend(versions.iter().filter_map(|version| input.dataset.terms.find_iri(&version.object)));
        }
        Ok(versions)
    }

    fn commit_upload(
        &self,
        access: &Access,
        query: &WriteQuery,
        reading: &DocumentQuery,
        Prepared { dataset, mut input, mut shape, mut split, versions }: Prepared,
        mut complete: Option<Scope>,
        mut purpose: Purpose<'_>,
    ) -> Result<WriteAnswer> {
        let mut transaction = self.begin_as_guest(access, Role::Write, &dataset.name)?;
        if !transaction.db.dataset.is(&dataset) {
            return Err(Error::FrameChanged);
        }
        if complete.is_some() && !versions.is_empty() && query.based_on.is_none() {
            return Err(Error::Refused(Refusal::CompleteNeedsBase));
        }
        let visit = Visit::begin(
            &mut transaction,
            query,
            !versions.is_empty() || matches!(purpose, Purpose::Conditional(..)),
            &versions,
        )?;
        let target = match &visit {
            Some(visit) => visit.target(&mut transaction.db, query)?,
            None => Target::of(&mut transaction.db, access, query)?,
        };
        let frame = frame_at(&transaction.db, &target.point);
        if frame.is_some_and(|frame| frame.hash != shape.id.hash) {
            shape = self.contexts.shape(&mut transaction.db, frame)?;
            split = object::split(&mut input.dataset, &shape.frame, &HashSet::default(), &self.budget())?;
        }
        transaction.db.read_ahead(&target.point, &named_in(&split))?;
        let mut base = match &visit {
            Some(visit) => visit.look_over(&mut transaction, &target.point, &split, complete.as_mut())?,
            None => Base::of(&mut transaction, &target.point, query.based_on.as_ref())?,
        };
        if !versions.is_empty() {
            base.add_versions(&mut transaction.db, access, &target.point, &versions)?;
        }
        if let Purpose::Preview(preview) = &mut purpose {
            preview.note_split(&split);
        }
        if let Purpose::Conditional(object, precondition) = purpose {
            let sent = split.objects.iter().find(|sent| sent.iri == *object).map(|sent| sent.content.hash());
            precondition.apply(&mut transaction.db, &target.point, object, sent, &mut base)?;
        }
        let Input { dataset: statements, top_level, mut warnings, .. } = input;
        let mentions = reading.mentions.or(dataset.settings.mentions);
        let upload =
            Upload { dataset: statements, top_level, frame: &shape.frame, split, complete, mentions };
        let terms = Terms { frame: frame.is_none().then_some(&*shape), ..query.into() };
        let mut written = transaction.plan(&target, &base.seen, &terms, |reader, budget| {
            history::upload(reader, upload, &base.basis, budget)
        })?;
        if let Purpose::Preview(preview) = purpose {
            preview.note_plan(&mut transaction, &target.point, written.plan.as_ref())?;
        }
        warnings.extend(written.outcome.warnings);
        written.outcome.warnings = warnings;
        match visit {
            Some(visit) => visit.conclude(transaction, (target, &shape), &base, query, written),
            None => transaction.conclude(target, &base, query, written),
        }
    }
}

/// The nodes that planning is sure to ask about, if they are few enough to be read in one go. Most
/// links have a pin already, but a type is seldom an object, and so is looked for again each time.
fn named_in(split: &Split) -> Vec<Iri> {
    let few = split.objects.iter().filter(|_| split.objects.len() <= store::FEW);
    let names = few.flat_map(|Object { iri, content }| {
        let types = object::links(iri, content).into_iter().filter(|link| link.predicate == RDF_TYPE);
        object::nodes(content).into_iter().chain(types.map(|link| link.target))
    });
    BTreeSet::from_iter(names).into_iter().take(store::FEW + 1).map(Iri::checked).collect()
}

/// Reads a document that must have statements and, if `strict`, must lose nothing.
pub fn read_whole(
    text: &str,
    format: Format,
    options: &ReadOptions,
    contexts: &Contexts,
    strict: bool,
) -> Result<Input> {
    let input = Input::read(text, format, options, contexts)?;
    if input.dataset.quads.is_empty() {
        return Err(Error::NoStatements(input.warnings.into_vec()));
    }
    if strict && !input.warnings.is_empty() {
        return Err(Error::Dropped(input.warnings.into_vec()));
    }
    Ok(input)
}
