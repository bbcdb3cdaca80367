//! Judges the objects of a large document one by one, a batch at a time.
//!
//! Most objects can be judged alone: they exchange no node with another object, have nothing to do with anonymous
//! objects, and are in no conflict. The others are entangled. They go into the upload's split, and are judged together
//! like the objects of a small document.

use super::Upload;
use crate::{
    history::{
        Action, Basis, Error, Outcome, PropositionId, Reader,
        Side::{Current, Other},
        base::{BaseVerdict, judge_by_state},
        bulk::{Bulk, Member, Purpose, Source},
        commit::Lines,
    },
    object::{self, Listed, Listing, Timestamp, anonymous},
    rdf::{Canonical, Dataset, Hash, Iri, Reservation},
};

/// The memory that the survey and the answer take for each object.
const BYTES_PER_OBJECT: usize = 100;

/// The verdicts on the objects that could be judged alone. It is empty for a small document.
#[derive(Default)]
pub(super) struct Survey {
    /// The objects that get a new version.
    written: Vec<Member>,
    /// For each position in the listing, whether that object gets a new version.
    is_written: Vec<bool>,
    /// The objects that are deleted for being left out, sorted.
    deleted: Vec<Iri>,
    /// The objects that are left out and settled, whether they are deleted or not, sorted.
    left_out: Vec<Iri>,
    /// The objects that would change, and for which the sender names no base.
    pub unbased: Vec<Iri>,
    behind: Vec<Iri>,
    unchanged: Vec<(Iri, Timestamp)>,
    /// The objects and parts that are gone afterwards.
    removed: Vec<Iri>,
    said: Lines,
    /// The entangled objects, as positions in the listing.
    entangled: Vec<usize>,
    memory: Reservation,
}

/// The objects of a listing that equal the branch's objects, and that involve no anonymous object.
#[derive(Default)]
pub(super) struct Unchanged {
    /// Each with the time of its state.
    objects: Vec<(Iri, Timestamp)>,
    /// For each position in the listing, whether that object is unchanged. It is empty if nothing was scanned.
    positions: Vec<bool>,
}

impl Unchanged {
    /// Lists the current objects under `prefix`, sorted, and finds the unchanged ones on the way.
    pub fn scan(
        reader: &mut Reader<'_>,
        prefix: &str,
        dataset: &Dataset,
        listing: &Listing,
    ) -> Result<(Vec<Iri>, Self), Error> {
        let mut this = Self { objects: Vec::new(), positions: vec![false; listing.objects.len()] };
        let (mut live, mut memory) = (Vec::new(), Reservation::default());
        reader.scan_live(prefix, |reader, objects| {
            for object in objects {
                let Some(position) = listing.position(dataset, object) else {
                    memory.grow(object.len() + BYTES_PER_OBJECT)?;
                    live.push(object.clone());
                    continue;
                };
                let sent = &listing.objects[position];
                live.push(sent.iri.clone());
                if let Some(same) = unchanged(reader, sent) {
                    this.objects.push(same);
                    this.positions[position] = true;
                }
            }
            Ok(true)
        })?;
        memory.keep();
        live.sort_unstable();
        Ok((live, this))
    }
}

/// The object with the time of its state, if the branch has it as it was sent and it involves no anonymous object.
fn unchanged(reader: &Reader<'_>, sent: &Listed) -> Option<(Iri, Timestamp)> {
    let state = reader.state(Current, &sent.iri)?;
    (state.version.hash == sent.hash && !sent.involves_anonymous).then(|| (sent.iri.clone(), state.time))
}

/// An object that differs from the branch.
struct Candidate<'a> {
    object: &'a Iri,
    /// `None` if the document leaves it out.
    position: Option<usize>,
    parts: Vec<&'a str>,
}

struct Judge<'a> {
    upload: &'a Upload<'a>,
    listing: &'a Listing,
    in_scope: &'a [Iri],
    basis: &'a Basis,
}

impl Survey {
    /// Judges the objects that can be judged alone, and puts the entangled objects into the upload's split.
    pub fn of(
        reader: &mut Reader<'_>,
        upload: &mut Upload<'_>,
        in_scope: &[Iri],
        unchanged: Unchanged,
        basis: &Basis,
    ) -> Result<Self, Error> {
        let Some(listing) = &upload.listing else { return Ok(Self::default()) };
        let sent = listing.objects.len();
        let memory = Reservation::of(sent.max(in_scope.len()) * BYTES_PER_OBJECT)?;
        let mut survey =
            Self { is_written: vec![false; sent], unchanged: unchanged.objects, memory, ..Self::default() };
        let judge = Judge { upload, listing, in_scope, basis };
        let positions =
            Vec::from_iter((0..sent).filter(|position| unchanged.positions.get(*position) != Some(&true)));
        for batch in listing.batch.batches(&positions, |position| listing.objects[*position].bytes()) {
            reader.apart(|reader| {
                let candidates = survey.pass_unchanged(reader, &judge, batch)?;
                survey.settle(reader, &judge, &candidates)
            })?;
        }
        let is_left_out = |object: &&Iri| !anonymous::is_anonymous(object) && !upload.is_sent(object);
        let left_out = Vec::from_iter(in_scope.iter().filter(is_left_out));
        for batch in left_out.chunks(listing.batch.objects) {
            let candidate = |&object| Candidate { object, position: None, parts: Vec::new() };
            let candidates = Vec::from_iter(batch.iter().map(candidate));
            reader.apart(|reader| survey.settle(reader, &judge, &candidates))?;
        }
        survey.entangled.sort_unstable();
        let (objects, memory) = listing.make(&upload.dataset, &survey.entangled)?;
        (upload.split.objects, upload.split.memory) = (objects, Some(memory.into()));
        Ok(survey)
    }

    /// Records which of the objects are unchanged and which involve anonymous objects, and returns the rest.
    fn pass_unchanged<'a>(
        &mut self,
        reader: &mut Reader<'_>,
        Judge { upload, listing, .. }: &Judge<'a>,
        positions: &[usize],
    ) -> Result<Vec<Candidate<'a>>, Error> {
        reader.load_states(Current, positions.iter().map(|position| &listing.objects[*position].iri))?;
        let mut candidates = Vec::new();
        for &position in positions {
            let sent = &listing.objects[position];
            match unchanged(reader, sent) {
                Some(same) => self.unchanged.push(same),
                None if sent.involves_anonymous => self.entangled.push(position),
                None => candidates.push(Candidate {
                    object: &sent.iri,
                    position: Some(position),
                    parts: listing.parts(&upload.dataset, position),
                }),
            }
        }
        Ok(candidates)
    }

    fn settle(
        &mut self,
        reader: &mut Reader<'_>,
        judge: &Judge<'_>,
        candidates: &[Candidate<'_>],
    ) -> Result<(), Error> {
        let objects = Vec::from_iter(candidates.iter().map(|one| one.object.clone()));
        reader.load_holders(Current, candidates.iter().flat_map(Candidate::nodes))?;
        reader.load_contents(Current, &objects)?;
        if *judge.basis == Basis::Commits {
            reader.load_states(Other, &objects)?;
            let nodes = candidates.iter().flat_map(Candidate::nodes);
            let unheld = Vec::from_iter(nodes.filter(|node| reader.holder(Current, node).is_none()));
            reader.load_holders(Other, unheld)?;
        }
        for candidate in candidates {
            let (object, old) = (candidate.object, reader.content(Current, candidate.object));
            let is_alone = judge.is_alone(reader, candidate, &old);
            match is_alone.then(|| judge.standing(reader, candidate, &old)).flatten() {
                None | Some(BaseVerdict::Conflict) => {
                    self.entangled.extend(candidate.position);
                    continue;
                }
                Some(BaseVerdict::Seen) => self.write(judge, candidate, &old),
                Some(BaseVerdict::Behind) => self.behind.push(object.clone()),
                Some(BaseVerdict::NoBase) => self.unbased.push(object.clone()),
            }
            self.left_out.extend(candidate.position.is_none().then(|| object.clone()));
        }
        Ok(())
    }

    fn write(&mut self, judge: &Judge<'_>, candidate: &Candidate<'_>, old: &Canonical) {
        let (said, source, bytes) = match candidate.position {
            Some(position) => {
                let sent = &judge.listing.objects[position];
                self.is_written[position] = true;
                let action = if old.is_empty() { Action::Add } else { Action::Replace };
                ((action, sent.hash), Source::listed(position), sent.bytes())
            }
            None => {
                self.deleted.push(candidate.object.clone());
                self.removed.push(candidate.object.clone());
                ((Action::Remove, old.hash()), Source::deleted(self.deleted.len() - 1), 0)
            }
        };
        self.said.push((said.0, PropositionId::of(said.1)));
        self.written.push(Member::new(source, bytes + old.as_str().len(), old.is_empty()));
        let is_lost = |node: &&str| **node != **candidate.object && judge.holder(node).is_none();
        self.removed.extend(object::nodes(old).into_iter().filter(is_lost).map(Iri::checked));
    }

    pub fn has_left_out(&self, object: &Iri) -> bool {
        self.left_out.binary_search(object).is_ok()
    }

    pub fn writes(&self, upload: &Upload<'_>, object: &str) -> bool {
        let position = upload.listing.as_ref().and_then(|listing| listing.position(&upload.dataset, object));
        position.is_some_and(|position| self.is_written[position])
    }

    /// Adds what was settled to the outcome for the entangled objects.
    pub fn complete(self, mut outcome: Outcome, upload: Upload<'_>) -> Outcome {
        let Some(listing) = upload.listing else { return outcome };
        self.memory.keep();
        let written = listing.objects.iter().zip(&self.is_written).filter(|(_, is_written)| **is_written);
        let unchanged = self.unchanged.iter().map(|(object, _)| object);
        outcome.stated.extend(written.map(|(sent, _)| &sent.iri).chain(unchanged).cloned());
        outcome.known.extend(self.unchanged);
        outcome.is_whole &= self.behind.is_empty();
        outcome.behind.extend(self.behind);
        outcome.behind.sort_unstable();
        let purpose = Purpose::Stated { said: self.said, removed: self.removed };
        let groups = self.written.into_iter().map(|member| [member]);
        outcome.intent.bulk = Bulk::new(upload.dataset, listing, self.deleted, groups, purpose);
        outcome
    }
}

impl Candidate<'_> {
    fn nodes(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().copied().chain([self.object.as_str()])
    }
}

impl Judge<'_> {
    /// The position of the object that the document puts a node in.
    fn holder(&self, node: &str) -> Option<usize> {
        self.listing.holder(&self.upload.dataset, node)
    }

    /// Whether the object can be judged alone: its verdict depends on no other object, and affects none. `old` are its
    /// current statements.
    fn is_alone(&self, reader: &Reader<'_>, candidate: &Candidate<'_>, old: &Canonical) -> bool {
        let Candidate { object, position, .. } = *candidate;
        let takes_node = |node: &str| reader.holder(Current, node).is_some_and(|holder| holder != object);
        let gains_loose = position.is_some_and(|position| self.listing.objects[position].has_loose_cluster);
        if candidate.nodes().any(takes_node) || (gains_loose && !reader.is_bare(Current)) {
            return false;
        }
        if old.is_empty() {
            // An object that is there and has no statements has been erased.
            return reader.live(Current, object).is_none();
        }
        let gives_node = |node: &&str| self.holder(node).is_some_and(|holder| Some(holder) != position);
        let may_be_mention = position.is_some()
            && self.upload.is_nested(object)
            && self.in_scope.binary_search(object).is_err();
        !(may_be_mention
            || object::nodes(old).iter().any(gives_node)
            || anonymous::mentions_any(old)
            || has_loose_cluster(old))
    }

    /// The base rule's verdict, or `None` if the object's own states do not decide it.
    fn standing(
        &self,
        reader: &Reader<'_>,
        candidate: &Candidate<'_>,
        old: &Canonical,
    ) -> Option<BaseVerdict> {
        let object = candidate.object;
        if *self.basis != Basis::Commits {
            return Some(self.basis.judge_alone(object, old.is_empty()));
        }
        let was_deleted =
            |node: &str| reader.holder(Current, node).is_none() && reader.holder(Other, node).is_some();
        if candidate.nodes().any(was_deleted) {
            return None;
        }
        let sent = candidate.position.map_or(Hash::EMPTY, |position| self.listing.objects[position].hash);
        let [now, base] = [Current, Other].map(|side| Some(reader.state(side, object)?.version.hash));
        match judge_by_state(reader, object, object, sent) {
            None if now.is_none() && base.is_none() => Some(BaseVerdict::Seen),
            // The sender has seen statements that have moved since.
            Some(BaseVerdict::Seen) if now != base => None,
            standing => standing,
        }
    }
}

fn has_loose_cluster(content: &Canonical) -> bool {
    anonymous::has_blank_nodes(content) && {
        let Dataset { terms, quads } = content.to_dataset();
        object::has_loose_cluster(&terms, &quads)
    }
}
