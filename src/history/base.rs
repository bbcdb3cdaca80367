//! The base rule: whoever changes an object must have seen its current state.

mod conflicts;

pub use conflicts::Deferred;
use conflicts::is_base_erased;
use foldhash::HashMap;

use super::{
    Conflict, Error, Reader, Refusal,
    Side::{Current, Other},
    State,
    error::refuse_any,
    rename::assume_seen,
};
use crate::{
    object::{self, Object},
    rdf::{Budget, Canonical, Hash, Iri, Terms},
};

/// What the sender says it has seen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Basis {
    Nothing,
    /// The sender overwrites whatever is there (`basedOn=head`).
    Head,
    /// The sender has named commits, and the reader's other side has the states that it saw there.
    Commits,
    /// The sender has seen the current state of this object, and nothing else.
    Object(Iri),
}

/// An object that is sent with other statements than it has now.
pub struct Claim {
    pub object: Iri,
    pub sent: Canonical,
    pub now: Canonical,
    /// The owner that holds the statements `now`, if `object` is so far only a part.
    pub part_of: Option<Iri>,
}

/// The base rule's verdict on one claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BaseVerdict {
    /// Nobody changed it since the sender looked.
    Seen,
    /// Someone else changed it and the sender did not.
    Behind,
    NoBase,
    Conflict,
}

impl Basis {
    /// Judges a change to the statements that `holder` has, for a basis that names no commits.
    pub(super) fn judge_alone(&self, holder: &Iri, is_absent: bool) -> BaseVerdict {
        match self {
            Self::Head => BaseVerdict::Seen,
            Self::Object(object) if object == holder => BaseVerdict::Seen,
            _ if is_absent => BaseVerdict::Seen,
            _ => BaseVerdict::NoBase,
        }
    }
}

impl Claim {
    fn holder(&self) -> &Iri {
        self.part_of.as_ref().unwrap_or(&self.object)
    }
}

/// Applies the base rule to each claim. The current states of the objects must be loaded. `sent_in` gives the object
/// that the write puts a node in.
pub fn judge<'s>(
    reader: &mut Reader<'_>,
    basis: &Basis,
    claims: &[Claim],
    sent_in: impl Fn(&str) -> Option<&'s Iri>,
    budget: &Budget,
) -> Result<Vec<BaseVerdict>, Error> {
    if *basis != Basis::Commits {
        return Ok(claims
            .iter()
            .map(|claim| basis.judge_alone(claim.holder(), claim.now.is_empty()))
            .collect());
    }
    reader.load_states(Other, claims.iter().flat_map(|claim| [&claim.object, claim.holder()]))?;
    // An object that the sender does not know may be one that it saw before a rename. That counts only if the sender
    // states the object: leaving out an unknown object must not delete it.
    let is_unknown = |claim: &&Claim| {
        !claim.now.is_empty() && !claim.sent.is_empty() && reader.state(Other, claim.holder()).is_none()
    };
    let unknown: Vec<_> = claims.iter().filter(is_unknown).map(|claim| claim.holder().clone()).collect();
    assume_seen(reader, &unknown)?;
    let by_state: Vec<_> = claims
        .iter()
        .map(|claim| judge_by_state(reader, &claim.object, claim.holder(), claim.sent.hash()))
        .collect();
    let open: Vec<_> =
        claims.iter().zip(&by_state).filter(|(_, found)| found.is_none()).map(|(claim, _)| claim).collect();
    let bases = own_statements_at_base(reader, &open, sent_in, budget)?;
    let by_statements = |claim: &Claim| {
        let base = bases.get(&claim.object).cloned().unwrap_or_default();
        let state = reader.state(Current, &claim.object);
        let only_moved = claim.part_of.is_some() || state.is_none_or(|state| state.regrouped);
        match () {
            () if claim.sent == base => BaseVerdict::Behind,
            () if claim.now == base && only_moved => BaseVerdict::Seen,
            () => BaseVerdict::Conflict,
        }
    };
    let standings =
        claims.iter().zip(by_state).map(|(claim, found)| found.unwrap_or_else(|| by_statements(claim)));
    let standings = standings.collect();
    if let Some(deferred) = &mut reader.deferred {
        deferred.bases.extend(bases);
    }
    Ok(standings)
}

/// Judges a change by the object's states on the two sides, or returns `None` if statements must be compared. `holder`
/// is the object that has its statements now.
pub(super) fn judge_by_state(
    reader: &Reader<'_>,
    object: &Iri,
    holder: &Iri,
    sent: Hash,
) -> Option<BaseVerdict> {
    if reader.state(Other, object).is_some_and(|base| base.version.hash == sent) {
        return Some(BaseVerdict::Behind);
    }
    let untouched = |base: State, now: State| base.version == now.version || base.since == now.since;
    untouched(reader.state(Other, holder)?, reader.state(Current, holder)?).then_some(BaseVerdict::Seen)
}

/// For each claim, the statements that the sender's base had about the object's nodes, whichever objects held them.
fn own_statements_at_base<'s>(
    reader: &mut Reader<'_>,
    claims: &[&Claim],
    sent_in: impl Fn(&str) -> Option<&'s Iri>,
    budget: &Budget,
) -> Result<HashMap<Iri, Canonical>, Error> {
    let objects: Vec<_> = claims.iter().map(|claim| claim.object.clone()).collect();
    reader.load_contents(Other, &objects)?;
    let bases: Vec<_> = objects.iter().map(|object| reader.content(Other, object)).collect();
    reader.load_holders(Current, bases.iter().flat_map(object::nodes))?;

    // A node counts for the object that the write puts it in, else for its present holder, else for its holder at the
    // base.
    let mut wanted = HashMap::<&str, &Iri>::default();
    for (object, base) in objects.iter().zip(&bases) {
        let stayed = |node: &&str| reader.holder(Current, node).is_none_or(|holder| holder == object);
        wanted.extend(object::nodes(base).into_iter().filter(stayed).map(|node| (node, object)));
    }
    for claim in claims {
        wanted.extend(object::nodes(&claim.now).into_iter().map(|node| (node, &claim.object)));
    }
    wanted.retain(|node, object| sent_in(node).is_none_or(|sent_in| sent_in == *object));
    for (claim, base) in claims.iter().zip(&bases) {
        // The parts that a new object takes over are judged with the objects that lose them.
        let nodes =
            if base.is_empty() && claim.now.is_empty() { Vec::new() } else { object::nodes(&claim.sent) };
        wanted.extend(nodes.into_iter().chain([claim.object.as_str()]).map(|node| (node, &claim.object)));
    }

    reader.load_holders(Other, wanted.keys())?;
    let mut holders: Vec<_> = wanted.keys().filter_map(|node| reader.holder(Other, node)).cloned().collect();
    holders.sort_unstable();
    holders.dedup();
    reader.load_contents(Other, &holders)?;
    let elsewhere = Iri::checked("urn:framegate:elsewhere");
    let mut pieces = HashMap::<Iri, Vec<Canonical>>::default();
    for holder in holders {
        let whole = Object { content: reader.content(Other, &holder), iri: holder };
        let destination = |node: &str| Some(wanted.get(node).copied().unwrap_or(&elsewhere).clone());
        let stays_whole =
            object::nodes(&whole.content).iter().all(|node| wanted.get(node) == Some(&&whole.iri));
        for piece in if stays_whole { vec![whole] } else { object::regroup(&whole, destination, budget)? } {
            pieces.entry(piece.iri).or_default().push(piece.content);
        }
    }
    let join = |object: Iri| {
        let mut terms = Terms::default();
        let quads: Vec<_> =
            pieces.get(&object).into_iter().flatten().flat_map(|piece| piece.quads(&mut terms)).collect();
        Ok((object, Canonical::new(&terms, &quads, budget)?))
    };
    objects.iter().cloned().map(join).collect()
}

/// Refuses the write if one of the claims has no base, or is in conflict and the reader does not defer that.
pub fn enforce<'c>(
    reader: &Reader<'_>,
    judged: impl IntoIterator<Item = (&'c Claim, BaseVerdict)>,
) -> Result<(), Error> {
    enforce_with(reader, judged, Vec::new())
}

/// Like [`enforce`], where the objects in `unbased` are known to have no base.
pub fn enforce_with<'c>(
    reader: &Reader<'_>,
    judged: impl IntoIterator<Item = (&'c Claim, BaseVerdict)>,
    mut unbased: Vec<Iri>,
) -> Result<(), Error> {
    let mut conflicts = Vec::new();
    for (claim, standing) in judged {
        match standing {
            BaseVerdict::NoBase => unbased.push(claim.object.clone()),
            BaseVerdict::Conflict => conflicts.push(Conflict {
                object: claim.object.clone(),
                base: reader.seen_version(claim.holder()),
                current: reader.version_iri(Current, claim.holder()),
                sent: claim.sent.hash(),
                statements: (claim.part_of.is_none() && !is_base_erased(reader, &claim.object))
                    .then(|| [reader.content(Other, &claim.object), claim.now.clone(), claim.sent.clone()]),
            }),
            BaseVerdict::Seen | BaseVerdict::Behind => {}
        }
    }
    unbased.sort_unstable();
    refuse_any(unbased, Refusal::BaseRequired)?;
    if let Some(deferred) = &reader.deferred {
        deferred.conflicts.borrow_mut().append(&mut conflicts);
    }
    refuse_any(conflicts, Refusal::Conflicts)
}
