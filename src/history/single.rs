//! Writes that name one object: deleting it, restoring a version, and confirming its links.

use foldhash::HashSet;

use super::{
    Basis, Conflict, Error, Outcome, Reader, Refusal,
    Side::{Current, Other},
    anonymous::require_nodes_kept,
    base::{self, BaseVerdict, Claim},
    edges,
    error::refuse_any,
    intent::{Edit, Origin},
};
use crate::{
    object::{Object, VersionIri},
    rdf::{Budget, Iri},
};

/// Gives an object these statements, under the base rule. Empty content deletes the object.
pub fn set_content(
    reader: &mut Reader<'_>,
    object: Object,
    basis: &Basis,
    budget: &Budget,
) -> Result<Outcome, Error> {
    let Object { iri, content } = object;
    reader.load_contents(Current, std::slice::from_ref(&iri))?;
    let claim =
        Claim { now: reader.content(Current, &iri), sent: content, object: iri.clone(), part_of: None };
    let mut outcome = Outcome::default();
    if claim.now == claim.sent {
        outcome.stated.push(iri.clone());
        outcome.known.extend(reader.state(Current, &iri).map(|state| (iri, state.time)));
        return Ok(outcome);
    }
    let standings = base::judge(reader, basis, std::slice::from_ref(&claim), |_| None, budget)?;
    base::enforce(reader, standings.iter().map(|standing| (&claim, *standing)))?;
    if standings.contains(&BaseVerdict::Behind) {
        outcome.behind.push(iri);
    } else {
        outcome.intent.insisted.insert(iri.clone());
        outcome.intent.edits.push(Edit::stated(iri, &claim.now, claim.sent));
        outcome.intent.has_base = *basis == Basis::Commits;
        require_nodes_kept(reader, &outcome.intent.edits)?;
    }
    Ok(outcome)
}

/// Gives the stale links of an object fresh pins: all, or those to `targets`. A sender that names
/// its base confirms only what it has seen there.
pub fn confirm(
    reader: &mut Reader<'_>,
    source: &VersionIri,
    targets: Option<&[Iri]>,
    basis: &Basis,
) -> Result<Outcome, Error> {
    let object = &source.object;
    let mut edges = edges(reader, std::slice::from_ref(source))?.concat();
    if let Some(targets) = targets {
        let names = |edge: &super::Edge| {
            [Some(&edge.to), Some(&edge.pinned.object), edge.current.as_ref().map(|now| &now.object)]
                .map(Option::<&Iri>::cloned)
        };
        let linked: HashSet<_> = edges.iter().flat_map(names).flatten().collect();
        if let Some(target) = targets.iter().find(|target| !linked.contains(*target)) {
            return Err(Refusal::NotLinked { object: object.clone(), target: target.clone() }.into());
        }
        let targets: HashSet<_> = targets.iter().collect();
        edges.retain(|edge| names(edge).iter().flatten().any(|name| targets.contains(name)));
    }
    edges.retain(|edge| edge.is_stale() && edge.current.is_some());
    let mut outcome = Outcome::default();
    if edges.is_empty() {
        outcome.stated.push(object.clone());
        return Ok(outcome);
    }
    if *basis == Basis::Commits {
        let mut confirmed: Vec<_> =
            edges.iter().filter_map(|edge| edge.current.clone()).chain([source.clone()]).collect();
        confirmed.sort_unstable();
        confirmed.dedup();
        reader.load_states(Other, confirmed.iter().map(|version| &version.object))?;
        let unseen = confirmed.into_iter().filter_map(|current| {
            let base = reader.version_iri(Other, &current.object);
            let seen = base.as_ref().map_or(crate::rdf::Hash::EMPTY, |base| base.id.hash);
            (seen != current.id.hash).then(|| Conflict {
                object: current.object.clone(),
                base,
                sent: seen,
                statements: None,
                current: Some(current),
            })
        });
        refuse_any(unseen.collect(), Refusal::Conflicts)?;
    }
    let content = reader.content_of(source);
    let origin = Origin::Confirmed(edges.into_iter().map(|edge| edge.to).collect());
    outcome.intent.edits.push(Edit { origin, ..Edit::stated(object.clone(), &content, content.clone()) });
    outcome.intent.always = true;
    Ok(outcome)
}
