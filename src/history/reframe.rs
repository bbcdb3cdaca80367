//! A change of frame: the branch is split again from its plain export.

mod comparison;

use comparison::{Comparison, Held};
use foldhash::{HashMap, HashSet};

use super::{
    Error, Intent, Outcome, Reader,
    Side::Current,
    bulk::{Bulk, Purpose},
    intent::{Edit, Origin},
};
use crate::{
    jsonld::Frame,
    object::{self, BatchSize, Expenses, Object, UnitKey, Units, anonymous},
    rdf::{Budget, Canonical, Hash, Iri},
};

/// Splits the branch again by `frame`. If the objects do not fit in one `batch`, the changed ones are planned in
/// batches.
pub fn reframe(
    reader: &mut Reader<'_>,
    frame: &Frame,
    batch: BatchSize,
    budget: &Budget,
) -> Result<Outcome, Error> {
    let (mut dataset, held) = Held::read(reader)?;
    let (mut split, listing, waived) = {
        // All these statements are stored already, so canonicalizing them is not charged to the budget.
        let mut is_stored = |objects: &[(Iri, Hash)]| vec![true; objects.len()];
        let (by, mut expenses) = ((frame, &HashSet::default()), Expenses::waiving(budget, &mut is_stored));
        let (split, listing) = object::split_or_list::<Error>(&mut dataset, by, batch, &mut expenses)?;
        (split, listing, expenses.waived())
    };
    budget.raise(waived.saturating_mul(4));
    let comparison = match &listing {
        Some(listing) => held.compare(&dataset, listing),
        None => Comparison { entangled: held.objects(&dataset), ..Comparison::default() },
    };
    drop(held);
    if let Some(listing) = &listing {
        let (objects, memory) = listing.make(&dataset, &comparison.entangled_positions)?;
        (split.objects, split.memory) = (objects, Some(memory.into()));
    }

    reader.load_contents(Current, &comparison.entangled)?;
    let old = |iri: &Iri| Object { iri: iri.clone(), content: reader.content(Current, iri) };
    object::recognise_unowned(&Vec::from_iter(comparison.entangled.iter().map(old)), &mut split, budget)?;
    let warnings = split.warnings_about(&dataset, frame, |_| true);
    let is_same = |new: &Object| {
        comparison.entangled.binary_search(&new.iri).is_ok()
            && reader.content(Current, &new.iri) == new.content
    };
    let (same, changed): (Vec<_>, Vec<_>) = split.objects.into_iter().partition(is_same);
    let mut replaced = comparison.entangled;
    replaced.retain(|object| same.binary_search_by(|same| same.iri.cmp(object)).is_err());

    let mut intent = moves(reader, &replaced, changed, budget)?;
    let groups = comparison.groups.into_iter();
    intent.bulk =
        listing.and_then(|listing| Bulk::new(dataset, listing, comparison.deleted, groups, Purpose::Moved));
    intent.always = true;
    let mut stated = comparison.unchanged;
    stated.extend(same.into_iter().map(|object| object.iri));
    Ok(Outcome { intent, stated, warnings, ..Outcome::default() })
}

/// The edits that turn the `replaced` objects into the `new` ones, which together have the same statements. A replaced
/// object that is not among the new ones is deleted. The contents of the `replaced` objects must be loaded.
pub(super) fn moves(
    reader: &Reader<'_>,
    replaced: &[Iri],
    new: Vec<Object>,
    budget: &Budget,
) -> Result<Intent, Error> {
    let live = replaced.iter().filter(|object| reader.live(Current, object).is_some());
    let mut old: HashMap<_, _> = live.map(|iri| (iri.clone(), reader.content(Current, iri))).collect();
    let (mut sources, mut intent) = (sources(&old, &new, budget)?, Intent::default());
    for Object { iri, content } in new {
        let is_new = old.remove(&iri).is_none();
        let sources = sources.remove(&iri).filter(|_| is_new).unwrap_or_default();
        let origin = Origin::Derived(
            sources.iter().filter_map(|source| reader.version_iri(Current, source)).collect(),
        );
        intent.insisted.insert(iri.clone());
        intent.edits.push(Edit { origin, ..Edit::implied(iri, content) });
    }
    intent.edits.extend(old.into_keys().map(|iri| Edit::implied(iri, Canonical::default())));
    Ok(intent)
}

/// For each new object, the old objects that held its statements.
fn sources(
    old: &HashMap<Iri, Canonical>,
    new: &[Object],
    budget: &Budget,
) -> Result<HashMap<Iri, HashSet<Iri>>, Error> {
    let holders: HashMap<_, _> = old
        .iter()
        .flat_map(|(iri, content)| object::nodes(content).into_iter().map(move |node| (node, iri)))
        .collect();
    let mut sources = HashMap::<Iri, HashSet<Iri>>::default();
    let mut add = |object: &str, holder: Option<&&Iri>| {
        sources.entry(Iri::checked(object)).or_default().extend(holder.copied().cloned())
    };
    for Object { iri, content } in new {
        object::nodes(content).into_iter().for_each(|node| add(iri, holders.get(node)));
        // A cluster was held where the statements that point into it were.
        for link in object::links(iri, content) {
            if let Some((cluster, subject)) = anonymous::object_of(link.target).zip(link.subject) {
                add(cluster, holders.get(subject));
            }
        }
    }
    let is_loose = |object: &&Object| {
        anonymous::is_anonymous(&object.iri) && !anonymous::has_referrers(&object.iri, &object.content)
    };
    if new.iter().any(|object| is_loose(&object)) {
        let mut units = Units::new(budget);
        let mut clusters = HashMap::default();
        for (iri, content) in old {
            clusters.extend(
                units
                    .of(content)?
                    .into_iter()
                    .filter(|unit| unit.anchors().is_empty())
                    .map(|unit| (unit.key, iri)),
            );
        }
        for object in new.iter().filter(is_loose) {
            add(&object.iri, clusters.get(&UnitKey::Cluster(object.content.hash())));
        }
    }
    Ok(sources)
}
