//! A document that states objects whole: split by the frame, and planned as an upload.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{
    document::Document,
    options::{DocumentOptions, WriteOptions},
    pending::PendingWrite,
};
use crate::{
    gateway::{
        Error, Result,
        auth::{Handle, Narrowed},
        commit::{Planned, Target, Transaction},
        sharing::{branch_of, held},
        snapshot::{frame_at, with_reader},
    },
    history::{self, Mentions, PropositionId, Refusal, Scope, Side::Current, Upload},
    model::{BaseMark, Role},
    object::{self, BatchSize, Expenses, Listing, Object, Split, anonymous},
    rdf::{Hash, Iri, vocab::RDF_TYPE},
    store::{self, Seen},
    syntax::Input,
};

pub struct SplitDocument {
    pub document: Document,
    /// This has no objects if the document is planned in batches. `listing` has them then.
    pub split: Split,
    /// See [`named_in`].
    pub named: Vec<Iri>,
    listing: Option<Listing>,
    batch: BatchSize,
    /// The canonicalization steps that were not charged to the request, because the dataset has those objects already.
    waived: u64,
    /// In mode `complete`, the scope in which the objects that the document leaves out are deleted.
    pub complete: Option<Scope>,
    /// The base that the document carries.
    pub mark: Option<BaseMark>,
    mentions: Option<Mentions>,
}

impl<Extent> Handle<'_, Extent> {
    /// Splits a document by its frame. If it has more than one `batch` of objects, they are only listed.
    pub(super) fn split(
        &self,
        mut document: Document,
        (write, reading): (&WriteOptions, &DocumentOptions),
        batch: BatchSize,
    ) -> Result<SplitDocument> {
        let (budget, mut failure) = (self.gateway.budget(), None);
        let mut is_stored = |objects: &[(Iri, Hash)]| {
            self.has_stored(write, objects).unwrap_or_else(|error| {
                failure = Some(error);
                Vec::new()
            })
        };
        let mut expenses = Expenses::waiving(&budget, &mut is_stored);
        let (done, waived) = (document.split_by_frame(batch, &mut expenses), expenses.waived());
        let (split, listing) = failure.map_or(done, Err)?;
        let mentions = reading.mentions.or(document.dataset.settings.mentions);
        let named = named_in(&split);
        Ok(SplitDocument {
            document,
            split,
            named,
            listing,
            batch,
            waived,
            complete: None,
            mark: None,
            mentions,
        })
    }

    /// Whether the write's target has each object with these statements, as far as the caller may know. An anonymous
    /// object is named after its first statements, so one that has been edited is looked for by its statements.
    fn has_stored(&self, write: &WriteOptions, objects: &[(Iri, Hash)]) -> Result<Vec<bool>> {
        let mut db = self.open(Role::Write)?;
        let (point, share) = match self.narrow() {
            Narrowed::Dataset(dataset) => (dataset.target(&mut db, write)?.point, None),
            Narrowed::Share(handle) => {
                let share = handle.own_share(&mut db)?;
                (branch_of(&mut db, &share)?.point, Some(share))
            }
        };
        let mut versions = with_reader(&mut db, &point, &Seen::default(), |reader| {
            reader.load_states(Current, objects.iter().map(|(object, _)| object))?;
            let same = |(object, hash): &(Iri, Hash)| {
                let version = reader.live(Current, object)?.version;
                // A cluster that several objects share is named by a hash that includes the statements that point into
                // it, but is stored without them.
                let is_named_by_hash = anonymous::first_twin(object) == &*anonymous::object_iri(*hash, 1);
                (version.hash == *hash || is_named_by_hash).then(|| version.of(object))
            };
            Ok(Vec::from_iter(objects.iter().map(same)))
        })?;
        let mut contents = HashMap::default();
        if let Some(share) = share {
            // Where values are hidden, whether a hash is the stored one must not show.
            let held = held(&mut db, share.id, versions.iter().flatten().filter(|_| share.hide.is_none()))?;
            versions.iter_mut().for_each(|version| _ = version.take_if(|version| !held.contains(version)));
        } else {
            let unnamed = objects.iter().filter(|(object, _)| anonymous::is_anonymous(object));
            contents = db.contents(unnamed.map(|(_, hash)| PropositionId::of(*hash)))?;
        }
        let is_stored = |((object, hash), version): (&(Iri, Hash), Option<_>)| {
            let is_first =
                anonymous::is_anonymous(object) && anonymous::first_twin(object) == object.as_str();
            version.is_some() || (is_first && contents.contains_key(&PropositionId::of(*hash)))
        };
        Ok(objects.iter().zip(versions).map(is_stored).collect())
    }
}

impl Document {
    fn split_by_frame(
        &mut self,
        batch: BatchSize,
        expenses: &mut Expenses<'_>,
    ) -> Result<(Split, Option<Listing>)> {
        let by = (&self.compiled.frame, &HashSet::default());
        let split = object::split_or_list::<Error>(&mut self.input.dataset, by, batch, expenses)?;
        tracing::debug!("split");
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
            let budget = gateway.budget();
            budget.raise(self.waived.saturating_mul(2));
            (self.split, self.listing) = Default::default();
            (self.split, self.listing) =
                self.document.split_by_frame(self.batch, &mut Expenses::new(&budget))?;
            self.named = named_in(&self.split);
        }
        Ok(db.read_ahead(&target.point, &self.named)?)
    }

    /// Takes each version that the document wraps as the base of its object. They say nothing of the objects left out.
    pub fn base_on_versions(&self, write: &mut PendingWrite<'_>) -> Result<()> {
        if self.complete.is_some() && !self.document.versions.is_empty() && write.options.based_on.is_none() {
            return Err(Error::Refused(Refusal::CompleteNeedsBase));
        }
        write.base_on_versions(&self.document.versions)
    }

    pub fn plan(self, write: &mut PendingWrite<'_>) -> Result<Planned> {
        let Self {
            document: Document { input, compiled, versions, .. },
            split,
            listing,
            waived,
            complete,
            mentions,
            ..
        } = self;
        let Input { dataset, top_level, warnings, .. } = input;
        write.propose_frame(&compiled);
        let upload = Upload {
            dataset,
            top_level,
            frame: &compiled.frame,
            split,
            listing,
            complete,
            mentions,
            was_whole_export: write.options.was_whole_export,
            wrapped: versions.into_iter().map(|version| version.object).collect(),
        };
        let planned = write.plan(|reader, basis, budget| {
            // Planning may look at the stored objects several times, as it may at the others.
            budget.raise(waived.saturating_mul(4));
            history::upload(reader, upload, basis, budget)
        })?;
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
