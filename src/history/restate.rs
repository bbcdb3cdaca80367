//! Writes that change single statements, such as patches: load the objects that hold the statements, apply the change,
//! and split the result again.

mod working_copy;

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use self::working_copy::{Changed, WorkingCopy};
use super::{
    Action, Basis, Error, Outcome, Reader, Refusal,
    Side::{Current, Other},
    base::{self, BaseVerdict, Claim},
    identity::{Extent, ever_equal, recognise},
    intent::Edit,
};
use crate::{
    jsonld::Frame,
    object::{self, Object, Split, Unit, UnitKey, Units, anonymous, clusters},
    rdf::{Budget, Canonical, Dataset, Iri, Quad, TermId, Terms, vocab::RDF_TYPE},
};

/// Lets `change` edit the statements of the objects that are or hold one of the `touched` nodes, as
/// the sender's base had them. It must name every named subject whose statements it adds or removes.
///
/// `change` gets a normalized dataset, as in a plain export: it includes the anonymous objects that
/// those objects point into, with blank nodes. Only an anonymous object one of whose nodes is in
/// `touched` by its IRI keeps those IRIs.
///
/// The speech act adds what an object gains and removes what it loses.
pub fn restate(
    reader: &mut Reader<'_>,
    frame: &Frame,
    touched: &[Iri],
    basis: &Basis,
    budget: &Budget,
    change: impl FnOnce(&mut Dataset) -> Result<(), Error>,
) -> Result<Outcome, Error> {
    let mut outcome = rewrite(reader, frame, touched, basis, budget, |dataset, _| change(dataset))?;
    say_differences(reader, &mut outcome.intent.edits, budget)?;
    Ok(outcome)
}

/// The nodes whose objects must be loaded before these statements are added or removed. They are the named subjects
/// and, for a cluster that nothing points into, its possible owners and the stored objects that may equal it.
pub fn touched_by(
    reader: &mut Reader<'_>,
    terms: &Terms,
    quads: &[Quad],
    budget: &Budget,
) -> Result<Vec<Iri>, Error> {
    let (mut nodes, mut loose) = (Vec::from_iter(quads.iter().map(|quad| quad.subject)), BTreeSet::new());
    for cluster in clusters(terms, quads).into_iter().filter(|cluster| cluster.pointers.is_empty()) {
        let links = cluster.statements.iter().filter(|quad| terms.as_iri(quad.predicate) != Some(RDF_TYPE));
        nodes.extend(links.map(|quad| quad.object));
        loose.insert(Canonical::new(terms, &cluster.statements, budget)?.hash());
    }
    nodes.sort_unstable();
    nodes.dedup();
    let mut touched: Vec<_> =
        nodes.into_iter().filter_map(|node| terms.as_iri(node)).map(Iri::checked).collect();
    touched.extend(ever_equal(reader, &loose)?);
    Ok(touched)
}

/// Like [`restate`], but leaves each edit's `said` empty. `change` also gets the blank nodes that belong to anonymous
/// objects with referrers.
pub(super) fn rewrite(
    reader: &mut Reader<'_>,
    frame: &Frame,
    touched: &[Iri],
    basis: &Basis,
    budget: &Budget,
    change: impl FnOnce(&mut Dataset, &HashSet<TermId>) -> Result<(), Error>,
) -> Result<Outcome, Error> {
    let side = if *basis == Basis::Commits { Other } else { Current };
    let mut copy = WorkingCopy::load(reader, side, touched)?;
    let shared = copy.shared_blanks();
    change(&mut copy.dataset, &shared)?;
    let Changed { mut dataset, replaced: before, intact } = copy.close(reader, side)?;

    // Rule 7 holds for the objects of the base, and for those that the branch has made since.
    let mut subjects: Vec<_> = dataset.quads.iter().map(|quad| quad.subject).collect();
    subjects.dedup();
    reader.load_states(Current, subjects.iter().filter_map(|node| dataset.terms.as_iri(*node)))?;
    subjects
        .retain(|node| dataset.terms.as_iri(*node).is_some_and(|iri| reader.live(Current, iri).is_some()));
    let mut standing: HashSet<_> = subjects.into_iter().collect();
    let mut parts = HashMap::default();
    for Object { iri, content } in &before {
        let owner = dataset.terms.iri(iri);
        standing.insert(owner);
        parts.extend(object::nodes(content).into_iter().map(|node| (dataset.terms.iri(node), owner)));
    }
    parts.retain(|part, _| !standing.contains(part));
    let mut split = object::resplit::<Error>(&mut dataset, frame, &standing, &parts, &intact, budget)?;
    // A shared node with no statements is no object, and a patch may have put another blank node in its place.
    let intact: Vec<_> = intact.into_iter().filter(|object| reader.live(side, object).is_some()).collect();
    let replaced: BTreeSet<_> = before.iter().map(|object| object.iri.clone()).collect();
    let vanishing: Vec<_> =
        replaced.iter().filter(|object| anonymous::is_anonymous(object)).cloned().collect();
    let restates = |_: &Split, object: &Iri| replaced.contains(object);
    let extent =
        Extent { side, vanishing: &vanishing, restates: &restates, finds_equals: false, intact: &intact };
    let ambiguous = recognise(reader, &mut split, &extent, budget)?;

    let mut sent = split.objects.clone();
    let gone: Vec<_> = (before.into_iter())
        .filter(|old| sent.binary_search_by(|new| new.iri.cmp(&old.iri)).is_err())
        .map(|old| Object { content: Canonical::default(), ..old })
        .collect();
    sent.extend(gone);
    let mut outcome = judge(reader, &sent, basis, budget)?;
    let written: HashSet<_> = outcome.intent.edits.iter().map(|edit| edit.object.as_str()).collect();
    outcome.warnings = split.warnings_about(&dataset, frame, |object| written.contains(object));
    outcome.warnings.extend(ambiguous);
    outcome.intent.has_base = side == Other;
    Ok(outcome)
}

/// Applies the base rule to objects that are sent whole. Creating or deleting an anonymous object that has referrers is
/// not judged, since the referrers are. An edit of an anonymous object is judged like any other.
fn judge(reader: &mut Reader<'_>, sent: &[Object], basis: &Basis, budget: &Budget) -> Result<Outcome, Error> {
    let objects: Vec<_> = sent.iter().map(|object| object.iri.clone()).collect();
    reader.load_contents(Current, &objects)?;
    reader.load_holders(Current, &objects)?;
    if *basis == Basis::Commits {
        reader.load_states(Other, objects.iter().filter(|object| anonymous::is_anonymous(object)))?;
    }
    let was_there = |object: &Iri| *basis == Basis::Commits && reader.live(Other, object).is_some();
    let (mut outcome, mut claims) = (Outcome::default(), Vec::new());
    for Object { iri, content } in sent {
        let now = reader.content(Current, iri);
        if now == *content {
            outcome.stated.push(iri.clone());
            outcome.known.extend(reader.state(Current, iri).map(|state| (iri.clone(), state.time)));
        } else if anonymous::is_anonymous(iri) && !now.is_empty() && !object::nodes(content).is_empty() {
            return Err(Refusal::AnonymousEdited(iri.clone()).into());
        } else if (content.is_empty() && anonymous::has_referrers(iri, &now))
            || (now.is_empty() && anonymous::has_referrers(iri, content) && !was_there(iri))
        {
            outcome.intent.edits.push(Edit::implied(iri.clone(), content.clone()));
        } else {
            let part_of = reader.holder(Current, iri).filter(|holder| *holder != iri).cloned();
            claims.push(Claim { object: iri.clone(), sent: content.clone(), now, part_of });
        }
    }
    let sent_in: HashMap<_, _> = (sent.iter())
        .flat_map(|object| object::nodes(&object.content).into_iter().map(|node| (node, &object.iri)))
        .collect();
    let standings = base::judge(reader, basis, &claims, |node| sent_in.get(node).copied(), budget)?;
    base::enforce(reader, claims.iter().zip(standings.iter().copied()))?;
    for (claim, standing) in claims.into_iter().zip(standings) {
        if standing == BaseVerdict::Behind {
            outcome.behind.push(claim.object);
        } else {
            outcome.stated.push(claim.object.clone());
            outcome.intent.edits.push(Edit::implied(claim.object, claim.sent));
        }
    }
    outcome.behind.sort_unstable();
    Ok(outcome)
}

/// Fills in each edit's `said` with what its object gains and loses, apart from statements that only move.
fn say_differences(reader: &Reader<'_>, edits: &mut [Edit], budget: &Budget) -> Result<(), Error> {
    let mut units = Units::new(budget);
    let compare = |edit: &Edit| units.compare(&reader.content(Current, &edit.object), &edit.content);
    let differences = edits.iter().map(compare).collect::<Result<Vec<_>, _>>()?;
    let key = |unit: &Unit| unit.key;
    let all_lost: HashSet<UnitKey> = differences.iter().flat_map(|(lost, _)| lost).map(key).collect();
    let all_gained: HashSet<UnitKey> = differences.iter().flat_map(|(_, gained)| gained).map(key).collect();
    for (edit, (lost, gained)) in edits.iter_mut().zip(&differences) {
        edit.said = vec![
            (Action::Add, units.join(gained.iter().filter(|unit| !all_lost.contains(&unit.key)))?),
            (Action::Remove, units.join(lost.iter().filter(|unit| !all_gained.contains(&unit.key)))?),
        ];
        edit.said.retain(|(_, statements)| !statements.is_empty());
    }
    Ok(())
}
