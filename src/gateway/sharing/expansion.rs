//! The other objects that the frame embeds directly in an object.

use foldhash::{HashMap, HashSet};

use crate::{
    exchange::Mask,
    gateway::{
        Result,
        snapshot::{PartialDataset, current},
    },
    jsonld::{Frame, Matcher},
    object::anonymous,
    rdf::{Budget, Iri, TermId},
    store::{DatasetSession, Embed, ObjectId, Point, Reach, Share, Spot},
};

/// Finds the other objects that each of the `spots` embeds directly. As in the split, the walk passes through parts and
/// blank nodes and never enters a root. It follows no hidden property.
pub fn expand(
    db: &mut DatasetSession,
    point: &Point,
    frame: &Frame,
    spots: &[Spot],
    share: &Share,
) -> Result<HashSet<Embed>> {
    let (except, mask) = (&share.sends.except, share.hide.clone().unwrap_or_default());
    let iris = db.iris(spots.iter().map(|(object, _)| *object))?;
    let objects = current(db, point, iris.iter().map(|(id, iri)| (*id, iri.clone())).collect())?;
    let mut pointed_into = HashMap::<ObjectId, Vec<Iri>>::default();
    for (one, content) in objects.iter().filter_map(|one| Some((one, one.content.as_ref()?))) {
        if !anonymous::mentions_any(content) {
            continue;
        }
        let content = &mask.apply(&one.version.object, content, &[], &Budget::new(Budget::DEFAULT_LIMIT))?;
        let others = anonymous::mentioned(content).into_iter().filter(|other| **other != *one.version.object);
        pointed_into.insert(one.id, others.map(Iri::checked).collect());
    }
    let mut loaded = PartialDataset::new(db, point, frame, objects)?;
    loaded.load_around(loaded.subjects.values().flatten().copied().collect())?;
    let outside = steps_outside(&loaded, frame, spots, &iris, &mask);
    loaded.load_for_matching(outside.iter().map(|(_, node, _)| *node).collect())?;

    let matcher = Matcher::new(frame, &loaded.plain.dataset);
    let mut targets: Vec<_> = (outside.into_iter())
        .filter(|(_, node, _)| !matcher.matches(*node, matcher.top()))
        .filter_map(|(source, node, reach)| {
            Some((source, Iri::checked(loaded.plain.dataset.terms.as_iri(node)?), reach))
        })
        .collect();
    for source in spots {
        let others = pointed_into.get(&source.0).into_iter().flatten();
        targets.extend(others.map(|other| (*source, other.clone(), Reach::POINTED_INTO)));
    }
    targets.retain(|(_, target, _)| !except.contains(target));
    // Only objects that exist at this point are in `loaded.subjects`.
    let ids = loaded.db.ids(targets.iter().map(|(_, target, _)| target))?;
    let ids: HashMap<_, _> = ids
        .into_iter()
        .filter(|(id, _)| loaded.subjects.contains_key(id))
        .map(|(id, iri)| (iri, id))
        .collect();
    let embed = |(source, target, reach): (Spot, Iri, Reach)| {
        Some(Embed { source, target: (*ids.get(&target)?, reach) })
    };
    Ok(targets.into_iter().filter_map(embed).collect())
}

/// The named nodes that each spot embeds and does not hold, with the pattern that frames them.
fn steps_outside(
    loaded: &PartialDataset<'_>,
    frame: &Frame,
    spots: &[Spot],
    iris: &HashMap<ObjectId, Iri>,
    mask: &Mask,
) -> Vec<(Spot, TermId, Reach)> {
    let (dataset, mut outside) = (&loaded.plain.dataset, Vec::new());
    let matcher = Matcher::new(frame, dataset);
    for &(object, reach) in spots {
        let Some(node) = iris.get(&object).and_then(|iri| loaded.plain.node(iri)) else { continue };
        let pattern = match reach {
            Reach::SELECTED => Some(matcher.top()).filter(|top| matcher.matches(node, *top)),
            Reach(number) => number.try_into().ok().and_then(|number| frame.pattern_numbered(number)),
        };
        let own: HashSet<_> = loaded.subjects.get(&object).into_iter().flatten().collect();
        let mut pending = Vec::from_iter(pattern.map(|pattern| (node, pattern)));
        let mut visited = HashSet::default();
        while let Some((from, pattern)) = pending.pop() {
            matcher.follow(from, pattern, |property, _, step| {
                let is_open = dataset.terms.as_iri(property).is_none_or(|iri| !mask.hides(iri));
                let Some(step) = step.ok().filter(|_| is_open) else { return };
                if (step.node == node && reach == Reach::SELECTED)
                    || !visited.insert((step.node, step.pattern))
                {
                    return;
                }
                if own.contains(&step.node) || dataset.terms.is_blank(step.node) {
                    pending.push((step.node, step.pattern));
                } else {
                    outside.push(((object, reach), step.node, Reach(step.pattern.number() as i64)));
                }
            });
        }
    }
    outside
}
