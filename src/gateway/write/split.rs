//! A document that states objects whole: split by the frame, and planned as an upload.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::{document::Document, options::DocumentOptions, pending::PendingWrite};
use crate::{
    gateway::{
        Error, Result,
        commit::{Planned, Target, Transaction},
        snapshot::frame_at,
    },
    history::{self, Mentions, Refusal, Scope, Upload},
    model::BaseMark,
    object::{self, Object, Split},
    rdf::{Budget, Iri, vocab::RDF_TYPE},
    store,
    syntax::Input,
};

pub struct SplitDocument {
    pub document: Document,
    pub split: Split,
    /// The objects that it deletes by leaving them out.
    pub complete: Option<Scope>,
    /// The base that it carries.
    pub mark: Option<BaseMark>,
    mentions: Option<Mentions>,
}

impl Document {
    pub fn split(mut self, reading: &DocumentOptions, budget: &Budget) -> Result<SplitDocument> {
        let split = self.split_by_frame(budget)?;
        let mentions = reading.mentions.or(self.dataset.settings.mentions);
        Ok(SplitDocument { document: self, split, complete: None, mark: None, mentions })
    }

    fn split_by_frame(&mut self, budget: &Budget) -> Result<Split> {
        let split = object::split_without_warnings(
            &mut self.input.dataset,
            &self.compiled.frame,
            &HashSet::default(),
            budget,
        )?;
        tracing::debug!(objects = split.objects.len(), "split");
        Ok(split)
    }
}

impl SplitDocument {
    /// Splits the document again if the target has got another frame since it was read, and reads ahead what
    /// planning will ask for.
    pub fn fit_to(&mut self, transaction: &mut Transaction<'_>, target: &Target) -> Result<()> {
        let Transaction { gateway, db, .. } = transaction;
        let frame = frame_at(db, &target.point);
        if frame.is_some_and(|frame| frame.hash != self.document.compiled.id.hash) {
            self.document.compiled = gateway.contexts.compiled_frame(db, frame)?;
            self.split = self.document.split_by_frame(&gateway.budget())?;
        }
        Ok(db.read_ahead(&target.point, &named_in(&self.split))?)
    }

    /// Takes each version that the document wraps as the base of its object. They say nothing of the objects left out.
    pub fn base_on_versions(&self, write: &mut PendingWrite<'_>) -> Result<()> {
        if self.complete.is_some() && !self.document.versions.is_empty() && write.options.based_on.is_none() {
            return Err(Error::Refused(Refusal::CompleteNeedsBase));
        }
        write.base_on_versions(&self.document.versions)
    }

    pub fn plan(self, write: &mut PendingWrite<'_>) -> Result<Planned> {
        let Self { document: Document { input, compiled, versions, .. }, split, complete, mentions, .. } =
            self;
        let Input { dataset, top_level, warnings, .. } = input;
        write.propose_frame(&compiled);
        let upload = Upload {
            dataset,
            top_level,
            frame: &compiled.frame,
            split,
            complete,
            mentions,
            was_whole_export: write.options.was_whole_export,
            wrapped: versions.into_iter().map(|version| version.object).collect(),
        };
        let planned = write.plan(|reader, basis, budget| history::upload(reader, upload, basis, budget))?;
        Ok(planned.after_warnings(warnings))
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
