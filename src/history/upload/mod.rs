//! Judges a document in mode `replace` or `complete` against what the branch holds (rules 7 to 9).
//!
//! Which nodes are objects depends on which objects the upload writes, and the reverse. So the upload is judged in
//! rounds. Each round adds to `standing`, the nodes that must be objects, or to `left_alone`, the parts that stay with
//! their owners, until neither grows. In a large document, the rounds see only the objects that a [survey](survey)
//! could not settle one by one.

mod anonymous;
mod round;
mod scope;
mod survey;

use foldhash::{HashMap, HashSet};
use round::{Round, Verdict};
pub use scope::Scope;
use survey::{Survey, Unchanged};

use super::{Basis, Error, Mentions, Outcome, Reader, Refusal, Side::Current};
use crate::{
    jsonld::Frame,
    object::{self, BatchSize, Expenses, Listed, Listing, Split, anonymous::is_anonymous},
    rdf::{Budget, Dataset, Iri, TermId},
};

/// After this many rounds, a part that moves to another owner becomes an object even if its old owner is written too.
/// That bounds the rounds for a document that is built to prolong them.
const CAREFUL_ROUNDS: usize = 8;

/// An uploaded document, read and split, with the options that say how to judge it.
pub struct Upload<'a> {
    pub dataset: Dataset,
    /// The nodes that are described at the top level. `None` for a syntax that does not nest.
    pub top_level: Option<HashSet<TermId>>,
    pub frame: &'a Frame,
    /// The dataset split by the frame alone, which can be done before the branch is locked.
    pub split: Split,
    /// The objects of a large document. The split then gets only those that must be judged together.
    pub listing: Option<Listing>,
    /// In mode `complete`, the objects that are deleted if they are left out.
    pub complete: Option<Scope>,
    pub mentions: Option<Mentions>,
    /// Whether the document began as an export of the whole branch, and so has all its anonymous objects.
    pub was_whole_export: bool,
    /// The objects whose versions the document was made from, if it is in the versioned view.
    pub wrapped: Vec<Iri>,
}

impl Upload<'_> {
    fn is_nested(&self, node: &str) -> bool {
        let node = self.dataset.terms.find_iri(node);
        self.top_level.as_ref().zip(node).is_some_and(|(top_level, node)| !top_level.contains(&node))
    }

    fn is_sent(&self, object: &str) -> bool {
        self.split.find(object).is_some() || self.listed(object).is_some()
    }

    /// Finds an object in the listing. Anonymous objects are not found, since recognition gives them other IRIs.
    fn listed(&self, object: &str) -> Option<&Listed> {
        let listing = self.listing.as_ref().filter(|_| !is_anonymous(object))?;
        Some(&listing.objects[listing.position(&self.dataset, object)?])
    }

    fn objects_sent(&self) -> usize {
        self.listing.as_ref().map_or(self.split.objects.len(), |listing| listing.objects.len())
    }

    fn is_unreached(&self, object: &str) -> bool {
        self.dataset.terms.find_iri(object).is_some_and(|node| self.split.unreached.contains(&node))
    }

    fn split_again(&mut self, standing: &HashSet<TermId>, budget: &Budget) -> Result<(), Error> {
        let batch = self.listing.take().map_or(BatchSize::UNLIMITED, |listing| listing.batch);
        self.split = Split::default();
        let (by, expenses) = ((self.frame, standing), &mut Expenses::new(budget));
        (self.split, self.listing) = object::split_or_list::<Error>(&mut self.dataset, by, batch, expenses)?;
        Ok(())
    }
}

/// Applies rules 7 to 9, the rules for mentions and the base rule to an upload, and returns the edits to commit.
pub fn upload(
    reader: &mut Reader<'_>,
    mut upload: Upload<'_>,
    basis: &Basis,
    budget: &Budget,
) -> Result<Outcome, Error> {
    let (mut in_scope, unchanged) = match &upload.complete {
        Some(_) if *basis == Basis::Nothing && has_objects(reader)? => {
            return Err(Refusal::CompleteNeedsBase.into());
        }
        Some(scope) => match upload.listing.as_ref().filter(|_| scope.is_by_prefix()) {
            Some(listing) => Unchanged::scan(reader, &scope.prefix, &upload.dataset, listing)?,
            None => (scope.objects(reader)?, Unchanged::default()),
        },
        None => Default::default(),
    };
    let vanishing = anonymous::vanishing(reader, &upload, &in_scope, basis)?;
    let mut standing = HashSet::default();
    let mut left_alone = HashMap::<Iri, Verdict>::default();
    let mut rounds = 0;
    let mut survey = Survey::of(reader, &mut upload, &in_scope, unchanged, basis)?;
    let mut warnings = upload.recognise(reader, (&in_scope, &vanishing), basis, budget)?;
    in_scope.extend(upload.replaced_at_top_level(reader, &vanishing, basis, &mut warnings));
    in_scope.sort_unstable();
    loop {
        rounds += 1;
        let mut promoted = parts_that_are_objects(reader, &upload.split)?;
        if promoted.is_empty() {
            let round = Round::judge(reader, &upload, (&in_scope, &survey), &left_alone, basis, budget)?;
            promoted = round.parts_of_unwritten_objects(reader, rounds > CAREFUL_ROUNDS);
            if *basis == Basis::Commits {
                promoted.extend(round.parts_deleted_since_base(reader)?);
            }
            if promoted.is_empty() {
                let idle = round.parts_to_leave_alone(&upload)?;
                if idle.is_empty() {
                    let mut outcome = round.conclude(reader, &upload, &survey, &left_alone)?;
                    outcome.warnings.extend(warnings);
                    outcome.intent.has_base = *basis == Basis::Commits;
                    return Ok(survey.complete(outcome, upload));
                }
                left_alone.extend(idle);
                continue;
            }
        }
        standing.extend(promoted.iter().filter_map(|node| upload.dataset.terms.find_iri(node)));
        upload.split_again(&standing, budget)?;
        survey = Survey::of(reader, &mut upload, &in_scope, Unchanged::default(), basis)?;
        upload.recognise(reader, (&in_scope, &vanishing), basis, budget)?;
    }
}

fn has_objects(reader: &mut Reader<'_>) -> Result<bool, Error> {
    let mut found = false;
    reader.scan_live("", |_, objects| {
        found = !objects.is_empty();
        Ok(!found)
    })?;
    Ok(found)
}

/// Rule 7: the nodes that the split makes parts, although they are objects on the branch.
fn parts_that_are_objects(reader: &mut Reader<'_>, split: &Split) -> Result<Vec<Iri>, Error> {
    reader.load_states(Current, split.objects.iter().map(|object| &object.iri))?;
    let parts: Vec<_> = (split.objects.iter())
        .filter(|object| !round::is_current(reader, object))
        .flat_map(|object| object::nodes(&object.content).into_iter().filter(|node| **node != *object.iri))
        .collect();
    reader.load_states(Current, &parts)?;
    Ok(parts.into_iter().filter(|part| reader.live(Current, part).is_some()).map(Iri::checked).collect())
}
