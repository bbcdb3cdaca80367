//! Recognises anonymous objects between two complete sets of objects in memory, without reading a branch.

use foldhash::HashSet;

use super::Recognition;
use crate::{
    object::{Object, Split, anonymous},
    rdf::{Budget, Iri, TooComplex},
};

/// Gives the anonymous objects of a `new` document the IRIs that they have in an `old` one, as an upload in mode
/// `complete` would. Both are all the objects of a split, and the result is sorted by IRI.
pub fn recognise_between(
    old: &[Object],
    new: Vec<Object>,
    budget: &Budget,
) -> Result<Vec<Object>, TooComplex> {
    let first_seen = Vec::from_iter(involved(&new));
    let mut split = Split { objects: new, first_seen, ..Split::default() };
    recognise(old, &mut split, budget, |_| ())?;
    Ok(split.objects)
}

/// Like `recognise_between`, where `split` has the `old` objects' own statements, split by another frame. A cluster
/// that has one owner under that frame stops being an anonymous object.
pub fn recognise_unowned(old: &[Object], split: &mut Split, budget: &Budget) -> Result<(), TooComplex> {
    recognise(old, split, budget, |recognition| recognition.leave_owned())
}

fn involved(objects: &[Object]) -> HashSet<Iri> {
    objects.iter().flat_map(anonymous::involved).collect()
}

fn recognise(
    old: &[Object],
    split: &mut Split,
    budget: &Budget,
    narrow: impl FnOnce(&mut Recognition<'_>),
) -> Result<(), TooComplex> {
    let is_involved = |object: &Object| anonymous::involved(object).next().is_some();
    let held: Vec<_> = old.iter().filter(|object| is_involved(object)).cloned().collect();
    if held.is_empty() {
        return Ok(());
    }
    let referrers: HashSet<_> = held.iter().map(|object| &object.iri).collect();
    let opened: Vec<_> =
        split.objects.extract_if(.., |one| is_involved(one) || referrers.contains(&one.iri)).collect();
    let first_seen = split.first_seen.iter().cloned().collect();
    let mut recognition = Recognition::open(&opened, &first_seen, HashSet::default(), budget);
    narrow(&mut recognition);
    recognition.search(&held, |_| Ok(HashSet::default()))?;
    let (new, in_use) = (recognition.unrecognised(), involved(&held));
    let renamed = anonymous::free_names(new.clone(), |names| {
        Ok(names.iter().filter(|name| in_use.contains(*name)).cloned().collect())
    })?;
    split.replace(recognition.close(&renamed)?, new, &renamed);
    Ok(())
}
