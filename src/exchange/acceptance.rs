//! Whether a partner may make the changes that it proposes.

use foldhash::{HashMap, HashSet};

use super::{Hierarchy, Scope, Selection, Under};
use crate::{
    history::{Error, PostingKey, Reader, Side::Current},
    jsonld::{Frame, Matcher},
    object::{
        self,
        anonymous::{self, Plain},
    },
    rdf::{Canonical, Iri, TermId},
};

/// The change that a partner proposes for one object. An empty state means that the object does not exist.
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
    /// The changes that also affect objects outside the share: an edit of an anonymous object that outside objects
    /// point into too, or a link that would bring outside objects under one of the share's `under` rules.
    pub shared_beyond: Vec<Iri>,
}

/// What a share lets its partner see and change.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub sends: &'a Selection,
    pub accepts: &'a Selection,
}

/// The objects whose change the partner may not make.
///
/// An object must fit `accepts` in every state. An object that does not fit is still taken if it came from this
/// partner, or if it is new or unchanged and an accepted object embeds it. That exception never applies to a root,
/// whether it is sent as an object or as a part. An edit of one of our anonymous objects counts as an edit of every
/// object that points into it.
pub fn unaccepted(
    reader: &mut Reader<'_>,
    frame: &Frame,
    Terms { sends, accepts }: Terms<'_>,
    proposals: &[Proposal],
) -> Result<Unaccepted, Error> {
    let (mut before, mut after) = (Scope::new(accepts), Scope::with_changes(accepts, changes(proposals)));
    let states = proposals.iter().flat_map(|one| one.states().map(|state| (&one.object, state)));
    before.load(reader, states.clone())?;
    after.load(reader, states)?;
    // If `accepts` takes every object and no object has a part, we can skip matching the frame.
    let is_plainly_accepted = |one: &Proposal| {
        !anonymous::is_anonymous(&one.object)
            && accepts.all
            && !accepts.except.contains(&one.object)
            && object::nodes(&one.after).iter().all(|node| *node == one.object.as_str())
    };
    let mut widening = Vec::new();
    for rule in sends.under.iter().chain(&accepts.under) {
        widening.extend(widening_by(reader, rule, proposals)?);
    }
    if widening.is_empty() && proposals.iter().all(is_plainly_accepted) {
        return Ok(Unaccepted { refused: Vec::new(), shared_beyond: Vec::new() });
    }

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
            let (is_old, is_new) = (*state == one.before, *state == one.after);
            let is_inside = match (is_old, is_new) {
                (true, _) => before.fits(object, state),
                (_, true) => after.fits(object, state),
                _ => before.fits(object, state) || after.fits(object, state),
            };
            is_inside || (!is_edit && anonymous::has_referrers(object, state))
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

    refused.extend(unembedded(reader, frame, &mut after, world, if_embedded)?);
    let [inside, outside] = pointed_into(reader, &mut before, &by_referrers)?;
    refused.extend(
        by_referrers.iter().filter(|object| !inside.contains(**object)).map(|object| (*object).clone()),
    );
    refused.sort_unstable();
    let mut shared_beyond: Vec<_> =
        by_referrers.into_iter().filter(|one| outside.contains(*one)).cloned().collect();
    shared_beyond.extend(widening);
    shared_beyond.sort_unstable();
    shared_beyond.dedup();
    Ok(Unaccepted { refused, shared_beyond })
}

fn changes(proposals: &[Proposal]) -> impl Iterator<Item = (&Iri, &Canonical)> + Clone {
    proposals.iter().map(|one| (&one.object, &one.after))
}

/// The proposed objects whose new links would bring objects that the partner has not written under the rule.
fn widening_by(reader: &mut Reader<'_>, rule: &Under, proposals: &[Proposal]) -> Result<Vec<Iri>, Error> {
    let (mut before, mut after) = (Hierarchy::new(rule, []), Hierarchy::new(rule, changes(proposals)));
    let linked = changes(proposals)
        .flat_map(|(object, state)| rule.parents(state).into_keys().map(move |node| (node, object)));
    let mut entering: HashMap<_, _> = linked.collect();
    before.load(reader, entering.keys())?;
    after.load(reader, entering.keys())?;
    entering.retain(|node, _| after.contains(node) && !before.contains(node));
    let written: HashSet<_> = proposals.iter().map(|one| &one.object).collect();
    let mut children =
        rule.children(reader, &Vec::from_iter(entering.keys().map(|node| Iri::checked(node))))?;
    children.retain(|child| !written.contains(&child.holder));
    before.load(reader, children.iter().map(|child| &child.node))?;
    children.retain(|child| !before.contains(&child.node));
    Ok(children.iter().filter_map(|child| entering.get(child.parent.as_str()).copied().cloned()).collect())
}

/// Two sets of anonymous objects: those that an accepted object points into, and those that an unaccepted object points
/// into. Only objects that link to one of the `objects` are looked at.
fn pointed_into(
    reader: &mut Reader<'_>,
    accepts: &mut Scope<'_>,
    objects: &[&Iri],
) -> Result<[HashSet<Iri>; 2], Error> {
    let referrers = reader.posted(objects.iter().map(|object| PostingKey::of_link(object)))?;
    reader.load_contents(Current, &referrers)?;
    let [mut inside, mut outside] = [HashSet::default(), HashSet::default()];
    for referrer in &referrers {
        let content = reader.content(Current, referrer);
        accepts.load(reader, [(referrer, &content)].into_iter())?;
        let others = anonymous::mentioned(&content).into_iter().filter(|other| **other != **referrer);
        if accepts.fits(referrer, &content) { &mut inside } else { &mut outside }
            .extend(others.map(Iri::checked));
    }
    Ok([inside, outside])
}

/// Returns the `objects` that no accepted object embeds. The search starts with the proposed states in `world`, and
/// adds stored objects to it as needed.
fn unembedded(
    reader: &mut Reader<'_>,
    frame: &Frame,
    accepts: &mut Scope<'_>,
    mut world: HashMap<Iri, Canonical>,
    mut objects: Vec<Iri>,
) -> Result<Vec<Iri>, Error> {
    let mut frontier: Option<Vec<Iri>> = None;
    while !objects.is_empty() {
        let plain = merged(world.values());
        let accepted = world.iter().filter(|(iri, state)| accepts.fits(iri, state));
        let found = embedded(frame, &plain, accepted.map(|(iri, _)| iri));
        objects.retain(|object| plain.node(object).is_none_or(|node| !found.contains(&node)));

        // `world` doubles in size before the frame is matched again, so that a long chain costs linear time.
        let (known, frontier) = (world.len(), frontier.get_or_insert_with(|| objects.clone()));
        while !frontier.is_empty() && world.len() < 2 * known {
            let neighbours = neighbours(reader, frame, frontier, &world)?;
            accepts.load(reader, neighbours.iter().map(|(iri, state)| (iri, state)))?;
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

/// The nodes that the frame embeds, at any depth, in the roots among the `objects`.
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
