//! Whether a partner may make the changes that it proposes.

use foldhash::{HashMap, HashSet};

use super::Selection;
use crate::{
    history::{Error, PostingKey, Reader, Side::Current},
    jsonld::{Frame, Matcher},
    object::{
        self,
        anonymous::{self, Plain},
    },
    rdf::{Canonical, Iri, TermId},
};

/// What a partner wants of one object. No statements stand for an object that is absent.
pub struct Proposal {
    pub object: Iri,
    pub before: Canonical,
    /// The states that it went through at the partner.
    pub between: Vec<Canonical>,
    pub after: Canonical,
    /// Whether the object came from this partner in the first place.
    pub is_theirs: bool,
}

impl Proposal {
    fn states(&self) -> impl Iterator<Item = &Canonical> + Clone {
        [&self.before, &self.after].into_iter().chain(&self.between).filter(|state| !state.is_empty())
    }

    fn changes_nothing_of_ours(&self) -> bool {
        self.before.is_empty()
            || (self.after == self.before && self.states().all(|state| *state == self.before))
    }
}

/// The changes that a share does not simply accept. Both lists are sorted.
pub struct Unaccepted {
    pub refused: Vec<Iri>,
    /// The edited anonymous objects that objects within the share point into, and objects outside it too.
    pub shared_beyond: Vec<Iri>,
}

/// The objects whose change the partner may not make.
///
/// An object must fit `accepts` in every state. One that does not may come along if an accepted one
/// embeds it, as long as it is new here or came from this partner. No root comes along, as an object
/// or as a part. An edit of an anonymous object of ours is an edit of all that point into it.
pub fn unaccepted(
    reader: &mut Reader<'_>,
    frame: &Frame,
    accepts: &Selection,
    proposals: &[Proposal],
) -> Result<Unaccepted, Error> {
    let world: HashMap<_, _> = proposals.iter().map(|one| (one.object.clone(), one.after.clone())).collect();
    let plain = merged(world.values());
    let matcher = Matcher::new(frame, &plain.dataset);
    let is_root = |node: &str| plain.node(node).is_some_and(|node| matcher.matches(node, matcher.top()));

    let (mut refused, mut if_embedded, mut by_referrers) = (Vec::new(), Vec::new(), Vec::new());
    for one in proposals {
        let (object, old, new) = (&one.object, object::nodes(&one.before), object::nodes(&one.after));
        let is_well_formed = if anonymous::is_anonymous(object) {
            new.is_empty()
        } else {
            let is_smuggled =
                |node: &&str| **node != **object && old.binary_search(node).is_err() && is_root(node);
            (one.after.is_empty() || new.contains(&object.as_str())) && !new.iter().any(is_smuggled)
        };
        let is_edit = !one.after.is_empty() && !one.changes_nothing_of_ours();
        let fits = |state: &Canonical| {
            accepts.fits(object, state) || (!is_edit && anonymous::has_referrers(object, state))
        };
        if is_well_formed && one.states().all(fits) {
            continue;
        }
        let may_come_along = is_well_formed
            && !accepts.is_nothing()
            && !accepts.except.contains(object)
            && !is_root(object)
            && one.states().all(|state| fits(state) || !is_root_alone(frame, object, state));
        let is_gone_again = one.before.is_empty() && one.after.is_empty();
        match () {
            () if may_come_along && (one.is_theirs || is_gone_again) => {}
            () if may_come_along && one.changes_nothing_of_ours() => if_embedded.push(object.clone()),
            () if may_come_along && is_edit && anonymous::has_referrers(object, &one.before) => {
                by_referrers.push(object)
            }
            () => refused.push(object.clone()),
        }
    }

    refused.extend(unembedded(reader, frame, accepts, world, if_embedded)?);
    let [inside, outside] = pointed_into(reader, accepts, &by_referrers)?;
    refused.extend(
        by_referrers.iter().filter(|object| !inside.contains(**object)).map(|object| (*object).clone()),
    );
    refused.sort_unstable();
    let mut shared_beyond: Vec<_> =
        by_referrers.into_iter().filter(|one| outside.contains(*one)).cloned().collect();
    shared_beyond.sort_unstable();
    Ok(Unaccepted { refused, shared_beyond })
}

/// The anonymous objects that an accepted object points into, and those that another object does. Only the referrers
/// of the `objects` are looked at.
fn pointed_into(
    reader: &mut Reader<'_>,
    accepts: &Selection,
    objects: &[&Iri],
) -> Result<[HashSet<Iri>; 2], Error> {
    let referrers = reader.posted(objects.iter().map(|object| PostingKey::of_link(object)))?;
    reader.load_contents(Current, &referrers)?;
    let [mut inside, mut outside] = [HashSet::default(), HashSet::default()];
    for referrer in &referrers {
        let content = reader.content(Current, referrer);
        let others = anonymous::mentioned(&content).into_iter().filter(|other| **other != **referrer);
        if accepts.fits(referrer, &content) { &mut inside } else { &mut outside }
            .extend(others.map(Iri::checked));
    }
    Ok([inside, outside])
}

/// Those of the `objects` that no accepted object embeds. What embeds one may be among the proposals,
/// which are the `world` at first, or may be here already.
fn unembedded(
    reader: &mut Reader<'_>,
    frame: &Frame,
    accepts: &Selection,
    mut world: HashMap<Iri, Canonical>,
    mut objects: Vec<Iri>,
) -> Result<Vec<Iri>, Error> {
    let mut frontier: Option<Vec<Iri>> = None;
    while !objects.is_empty() {
        let plain = merged(world.values());
        let accepted = world.iter().filter(|(iri, state)| accepts.fits(iri, state));
        let found = embedded(frame, &plain, accepted.map(|(iri, _)| iri));
        objects.retain(|object| plain.node(object).is_none_or(|node| !found.contains(&node)));

        // The world doubles before the next look, so that a long chain costs linear time.
        let (known, frontier) = (world.len(), frontier.get_or_insert_with(|| objects.clone()));
        while !frontier.is_empty() && world.len() < 2 * known {
            let neighbours = neighbours(reader, frame, frontier, &world)?;
            let unaccepted = neighbours.iter().filter(|(iri, state)| !accepts.fits(iri, state));
            *frontier = unaccepted.map(|(iri, _)| iri.clone()).collect();
            world.extend(neighbours);
        }
        if world.len() == known {
            break;
        }
    }
    Ok(objects)
}

fn merged<'c>(contents: impl IntoIterator<Item = &'c Canonical>) -> Plain {
    let mut plain = Plain::default();
    contents.into_iter().for_each(|content| _ = plain.add(content));
    plain.dataset.normalize();
    plain
}

fn is_root_alone(frame: &Frame, object: &Iri, content: &Canonical) -> bool {
    let plain = merged([content]);
    let matcher = Matcher::new(frame, &plain.dataset);
    plain.node(object).is_some_and(|node| matcher.matches(node, matcher.top()))
}

/// The nodes that the frame embeds under those of the objects that are roots.
fn embedded<'i>(frame: &Frame, plain: &Plain, objects: impl Iterator<Item = &'i Iri>) -> HashSet<TermId> {
    let matcher = Matcher::new(frame, &plain.dataset);
    let is_root = |node: &TermId| matcher.matches(*node, matcher.top());
    let roots = objects.filter_map(|object| plain.node(object)).filter(is_root);
    let (mut pending, mut visited): (Vec<_>, _) =
        (roots.map(|root| (root, matcher.top())).collect(), HashSet::default());
    while let Some((node, pattern)) = pending.pop() {
        matcher.embeds(node, pattern, |step| {
            let step = (step.node, step.pattern);
            if (plain.dataset.terms.is_blank(step.0) || !is_root(&step.0)) && visited.insert(step) {
                pending.push(step);
            }
        });
    }
    visited.into_iter().map(|(node, _)| node).collect()
}

/// The current objects beyond the `world` that could embed one of the `objects`.
fn neighbours(
    reader: &mut Reader<'_>,
    frame: &Frame,
    objects: &[Iri],
    world: &HashMap<Iri, Canonical>,
) -> Result<Vec<(Iri, Canonical)>, Error> {
    let mut found = reader.posted(objects.iter().map(|object| PostingKey::of_link(object)))?;
    let reverse = frame.reverse_properties();
    let links = objects.iter().filter_map(|object| Some(object::links(object, world.get(object)?))).flatten();
    let targets: Vec<_> = links
        .filter(|link| reverse.iter().any(|property| **property == *link.predicate))
        .map(|link| link.target)
        .collect();
    found.extend(reader.holders_of(Current, &targets)?);
    found.retain(|object| !world.contains_key(object));
    reader.load_contents(Current, &found)?;
    Ok(found.into_iter().map(|object| (object.clone(), reader.content(Current, &object))).collect())
}
