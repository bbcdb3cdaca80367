//! A change of frame: the branch is split again from its plain export.

use foldhash::{HashMap, HashSet};

use super::{
    Error, Outcome, Reader,
    Side::Current,
    intent::{Edit, Origin},
};
use crate::{
    jsonld::Frame,
    object::{self, Object, UnitKey, Units, anonymous},
    rdf::{Budget, Canonical, Iri},
};

pub fn reframe(reader: &mut Reader<'_>, frame: &Frame, budget: &Budget) -> Result<Outcome, Error> {
    let objects = reader.load_all("")?;
    reader.load_contents(Current, &objects)?;
    let mut old: HashMap<_, _> =
        objects.iter().map(|iri| (iri.clone(), reader.content(Current, iri))).collect();
    let (mut dataset, _) = anonymous::plain(objects.iter().map(|iri| &old[iri]));
    let mut split = object::split_without_warnings(&mut dataset, frame, &HashSet::default(), budget)?;
    let held = objects.iter().map(|iri| Object { iri: iri.clone(), content: old[iri].clone() });
    object::recognise_unowned(&Vec::from_iter(held), &mut split, budget)?;
    let warnings = split.warnings_about(&dataset, frame, |_| true);
    drop(dataset);

    let mut outcome = Outcome { warnings, ..Outcome::default() };
    let (same, changed): (Vec<_>, Vec<_>) =
        split.objects.into_iter().partition(|new| old.get(&new.iri) == Some(&new.content));
    for object in same {
        old.remove(&object.iri);
        outcome.stated.push(object.iri);
    }
    let mut sources = sources(&old, &changed, budget)?;
    for Object { iri, content } in changed {
        let is_new = old.remove(&iri).is_none();
        let sources = sources.remove(&iri).filter(|_| is_new).unwrap_or_default();
        let origin = Origin::Derived(
            sources.iter().filter_map(|source| reader.version_iri(Current, source)).collect(),
        );
        outcome.intent.insisted.insert(iri.clone());
        outcome.intent.edits.push(Edit { origin, ..Edit::implied(iri, content) });
    }
    outcome.intent.edits.extend(old.into_keys().map(|iri| Edit::implied(iri, Canonical::default())));
    outcome.intent.always = true;
    Ok(outcome)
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
