//! Uploading documents.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::{
    Access, Error, Gateway, Precondition, Preview, Result,
    acts::Statements,
    based_on::Base,
    exchange::PartnerUpload,
    prepare::Prepared,
    snapshot::{expand_type, frame_at},
    transaction::{CommitOptions, Target},
};
use crate::{
    api::{DocumentQuery, Mode, ModeQuery, WriteAnswer, WriteQuery},
    history::{self, Act, Action, Refusal, Scope, Upload},
    model::{DatasetName, Role},
    object::{self, Object, Split},
    rdf::{Iri, vocab::RDF_TYPE},
    store,
    syntax::{Body, Input},
};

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
            let Prepared { dataset, input, compiled, versions, .. } =
                &mut self.read_upload(access, name, query, reading, body, None)?;
            let act = Act::new(&[(action, std::mem::take(&mut input.dataset))], &self.budget())?;
            let warnings = std::mem::take(&mut input.warnings);
            return self.perform(
                access,
                Statements { dataset, compiled, query, versions, metadata: None, warnings },
                &act,
            );
        }
        let prepared = self.split(self.read_upload(access, name, query, reading, body, None)?)?;
        let of_type = expand_type(&prepared.compiled, mode.of_type.as_deref())?;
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

    fn commit_upload(
        &self,
        access: &Access,
        query: &WriteQuery,
        reading: &DocumentQuery,
        Prepared { dataset, mut input, mut compiled, mut split, versions }: Prepared,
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
        let visit = PartnerUpload::begin(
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
        if frame.is_some_and(|frame| frame.hash != compiled.id.hash) {
            compiled = self.contexts.compiled_frame(&mut transaction.db, frame)?;
            split = object::split(&mut input.dataset, &compiled.frame, &HashSet::default(), &self.budget())?;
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
            Upload { dataset: statements, top_level, frame: &compiled.frame, split, complete, mentions };
        let terms = CommitOptions { frame: frame.is_none().then_some(&*compiled), ..query.into() };
        let mut written = transaction.plan(&target, &base.seen, &terms, |reader, budget| {
            history::upload(reader, upload, &base.basis, budget)
        })?;
        if let Purpose::Preview(preview) = purpose {
            preview.note_plan(&mut transaction, &target.point, written.plan.as_ref())?;
        }
        warnings.extend(written.outcome.warnings);
        written.outcome.warnings = warnings;
        match visit {
            Some(visit) => visit.conclude(transaction, (target, &compiled), &base, query, written),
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
