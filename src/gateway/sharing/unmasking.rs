//! Puts the hidden values back into what a partner sends, for a share that hides properties.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::lens::Lens;
use crate::{
    exchange::{Alias, Cursor, Mask, Pseudonyms, Restored},
    gateway::{
        Result,
        exchange_error::ExchangeError,
        snapshot::{differences, with_reader},
    },
    history::{Arrival, Difference, Intent, Pin, Rename, Resolution, Side::Current},
    object::{self, Renaming, VersionId, VersionIri, anonymous},
    rdf::{Canonical, Iri},
    store::{DatasetSession, Point, Seen},
};

/// The objects as they are stored at a point, from which their hidden values are taken.
struct Originals<'a> {
    lens: &'a Lens,
    mask: &'a Mask,
    names: Pseudonyms,
    /// Each object's statements, by its stored name, with the nodes that only hidden properties point at.
    stored: HashMap<Iri, (Canonical, Vec<Iri>)>,
    /// For each deleted object, its last statements before the deletion.
    deleted: HashMap<Iri, Canonical>,
}

impl<'a> Originals<'a> {
    /// `objects` have the partner's names.
    fn read<'s>(
        db: &mut DatasetSession,
        (lens, mask): (&'a Lens, &'a Mask),
        point: &Point,
        objects: Vec<&'s Iri>,
        contents: impl IntoIterator<Item = &'s Canonical>,
    ) -> Result<Self> {
        let names = lens.pseudonyms(db, objects.iter().copied(), contents)?;
        let objects = Vec::from_iter(objects.into_iter().map(|object| names.swap(object)));
        let aliases = db.aliases(lens.share, &objects)?;
        let (stored, deleted) = with_reader(db, point, &Seen::default(), |reader| {
            reader.load_contents(Current, &objects)?;
            let original = |object: &Iri| {
                let alias = aliases
                    .get(object)
                    .zip(reader.state(Current, object))
                    .and_then(|(own, state)| own.of(state.version));
                (
                    object.clone(),
                    (
                        reader.content(Current, object),
                        alias.map(|alias| alias.unreached.clone()).unwrap_or_default(),
                    ),
                )
            };
            let stored = objects.iter().map(original).collect();
            let deletions = objects.iter().filter_map(|object| reader.version_iri(Current, object));
            let deletions = Vec::from_iter(deletions.filter(|version| version.id.is_deletion()));
            reader.load_versions(deletions.iter().cloned())?;
            let last = deletions.iter().filter_map(|deletion| {
                reader
                    .version(deletion)?
                    .predecessors
                    .iter()
                    .rfind(|one| one.object == deletion.object)
                    .cloned()
            });
            let last = Vec::from_iter(last);
            reader.load_versions(last.iter().cloned())?;
            Ok((
                stored,
                last.iter().map(|version| (version.object.clone(), reader.content_of(version))).collect(),
            ))
        })?;
        Ok(Self { lens, mask, names, stored, deleted })
    }

    /// The whole statements for what the partner has `sent` as an object. `None` if it may not write them.
    fn restore(&self, object: &Iri, sent: &Canonical) -> Result<Option<Restored>> {
        let (object, budget) = (self.names.swap(object), self.lens.budget());
        let (stored, unreached) = self.stored.get(&object).cloned().unwrap_or_default();
        let sent = self.names.swap_in(sent, &budget)?;
        // A deletion that is undone brings the hidden values back too.
        if let Some(last) = self.deleted.get(&object).filter(|_| stored.is_empty() && !sent.is_empty())
            && self.mask.apply(&object, last, &[], &budget)? == sent
        {
            return Ok(Some(Restored { content: last.clone(), loses_values: false }));
        }
        Ok(self.mask.restore(&object, [&stored, &sent], &unreached, &budget)?)
    }

    /// Lets the hidden values of an object follow it to its new IRI.
    fn follow_rename(&mut self, from: &Iri, to: &Iri) -> Result<()> {
        let is_free = self.stored.get(to).is_none_or(|(content, _)| content.is_empty());
        if let Some((old, _)) = self.stored.get(from).filter(|_| is_free)
            && let Some(renaming) = Renaming::of(from, to, old)
        {
            self.stored.insert(to.clone(), (renaming.apply(old, &self.lens.budget())?, Vec::new()));
        }
        Ok(())
    }
}

/// Moves an intent that was judged on the partner's view to the branch or draft at `point`. Tells whether it removes a
/// node that has hidden values.
pub fn unmask_intent(
    db: &mut DatasetSession,
    lens: &Lens,
    point: &Point,
    intent: &mut Intent,
) -> Result<bool> {
    let Some(mask) = &lens.mask else { return Ok(false) };
    let edits = intent.edits();
    let objects = edits.clone().map(|(object, ..)| object).collect();
    let originals =
        Originals::read(db, (lens, mask), point, objects, edits.clone().map(|(_, content, _)| content))?;
    let sources = lens.stored(db, point, edits.clone().flat_map(|(.., sources)| sources))?;
    let (mut whole, mut refused, mut loses_values) = (HashMap::default(), Vec::new(), false);
    for (object, sent, _) in edits {
        match originals.restore(object, sent)? {
            Some(restored) => {
                loses_values |= restored.loses_values;
                whole.insert(object.clone(), restored.content);
            }
            None => refused.push(object.clone()),
        }
    }
    if !refused.is_empty() {
        refused.sort_unstable();
        return Err(ExchangeError::WritesHidden(refused).into());
    }
    let names = &originals.names;
    let own = whole.keys().filter(|object| anonymous::is_anonymous(object) && !names.0.contains_key(*object));
    db.add_pseudonyms(lens.share, &Pseudonyms(own.map(|object| (object.clone(), object.clone())).collect()))?;
    intent.translate(
        |name| names.swap(name),
        |object| whole.get(object).cloned().unwrap_or_default(),
        |said| names.swap_in(said, &lens.budget()),
        |version| sources.get(version).cloned(),
    )?;
    Ok(loses_values)
}

/// A delivery's draft has the hidden values from the time when it arrived. This adds `resolutions` that keep the newer
/// hidden values of the branch at `head`. It does so for conflicts that the reviewer resolves for the partner, and for
/// conflicts that only hidden values cause.
pub fn keep_hidden_values(
    db: &mut DatasetSession,
    lens: &Lens,
    [head, draft]: [&Point; 2],
    selected: Option<&[Iri]>,
    resolutions: &mut BTreeMap<Iri, Resolution>,
) -> Result<()> {
    let Some(mask) = &lens.mask else { return Ok(()) };
    let (mut conflicts, budget) = (differences(db, head, draft)?, lens.budget());
    let selected: Option<HashSet<_>> = selected.map(|objects| objects.iter().collect());
    conflicts.retain(|one| {
        one.is_conflict()
            && !anonymous::is_anonymous(&one.object)
            && selected.as_ref().is_none_or(|all| all.contains(&one.object))
    });
    let contents =
        db.readable_contents(&Vec::from_iter(conflicts.iter().flat_map(Difference::versions).flatten()))?;
    for one in &conflicts {
        let [Some(base), Some(ours), Some(theirs)] = one.versions().map(|version| contents.get(&version?))
        else {
            continue;
        };
        let shown = |content| mask.apply(&one.object, content, &[], &budget);
        let is_chosen = match resolutions.get(&one.object) {
            Some(resolution) => matches!(resolution, Resolution::Theirs),
            None => shown(base)? == shown(ours)?,
        };
        if is_chosen
            && !theirs.is_empty()
            && let Some(restored) = mask.restore(&one.object, [ours, &shown(theirs)?], &[], &budget)?
        {
            let is_settled = !restored.loses_values || resolutions.contains_key(&one.object);
            resolutions
                .extend(is_settled.then(|| (one.object.clone(), Resolution::Content(restored.content))));
        }
    }
    Ok(())
}

/// A bundle's versions, with the hidden values put back.
#[derive(Default)]
pub struct Unmasked {
    pub arrivals: Vec<Arrival>,
    /// The aliases to store, for the versions that turn out to be new.
    pub aliases: Vec<(Iri, Alias)>,
    /// The partner's IRI for each of the `arrivals`.
    pub shown: HashMap<VersionIri, VersionIri>,
    /// The objects whose current version writes something hidden, by their stored names.
    pub refused: Vec<Iri>,
    /// The objects that lose a node with hidden values.
    pub losing: HashSet<Iri>,
    /// The anonymous objects that the partner has made, whose IRIs stay.
    pub own_names: Pseudonyms,
}

impl Unmasked {
    /// The IRI that one of the versions had in the bundle.
    pub fn name_of(&self, version: &VersionIri) -> VersionIri {
        self.shown.get(version).unwrap_or(version).clone()
    }

    /// The IRIs that these objects had in the bundle, sorted.
    pub fn names_of(&self, objects: &[Iri]) -> Vec<Iri> {
        let names: HashMap<_, _> =
            self.shown.iter().map(|(stored, shown)| (&stored.object, &shown.object)).collect();
        let mut found =
            Vec::from_iter(objects.iter().map(|object| names.get(object).copied().unwrap_or(object).clone()));
        found.sort_unstable();
        found
    }
}

/// Puts the hidden values back into a bundle's versions. Each new version keeps its date, and is derived from the
/// partner's version. References to versions that the partner was never shown are ignored, or else the partner could
/// test guesses of their hashes.
pub fn unmask_arrivals(
    db: &mut DatasetSession,
    lens: &Lens,
    head: &Point,
    since: Cursor,
    arrivals: Vec<Arrival>,
) -> Result<Unmasked> {
    let Some(mask) = &lens.mask else { return Ok(Unmasked { arrivals, ..Unmasked::default() }) };
    let earlier = |one: &Arrival| {
        Vec::from_iter(
            one.predecessors.iter().cloned().chain(one.ancestors.iter().map(|id| id.of(&one.id.object))),
        )
    };
    let pinned = |one: &Arrival| {
        let links = object::links(&one.id.object, &one.content);
        Vec::from_iter(one.pins.iter().map(|pin| (pin.link, pin.target(links[pin.link].target))))
    };
    let named = arrivals.iter().flat_map(|one| {
        earlier(one).into_iter().chain(pinned(one).into_iter().map(|pin| pin.1)).chain([one.id.clone()])
    });
    let named = Vec::from_iter(named);
    let objects = arrivals
        .iter()
        .flat_map(|one| one.predecessors.iter().chain([&one.id]))
        .map(|version| &version.object)
        .collect();
    let mut originals =
        Originals::read(db, (lens, mask), head, objects, arrivals.iter().map(|one| &one.content))?;
    let mut stored = lens.stored(db, head, &named)?;
    let mut renames =
        Vec::from_iter(arrivals.iter().filter_map(|one| Rename::suspected(&one.id, &one.predecessors)));
    let sent: HashSet<_> = arrivals.iter().map(|one| &one.id).collect();
    renames.retain(|(rename, _)| sent.contains(&rename.deletion));
    renames.sort_by_key(|(rename, _)| rename.deletion.id.time);
    renames
        .iter()
        .try_for_each(|(rename, _)| originals.follow_rename(&rename.deletion.object, &rename.to))?;

    let (mut unmasked, mut new, names) = (Unmasked::default(), Vec::new(), &originals.names);
    let known = db
        .readable_contents(&Vec::from_iter(arrivals.iter().filter_map(|one| stored.get(&one.id).cloned())))?;
    for one in &arrivals {
        let object = names.swap(&one.id.object);
        let own_name = anonymous::is_anonymous(&object) && !names.0.contains_key(&object);
        unmasked.own_names.0.extend(own_name.then(|| (object.clone(), object.clone())));
        if let Some(id) = stored.get(&one.id) {
            let content = known.get(id).cloned().unwrap_or_default();
            let (predecessors, ancestors, pins) = Default::default();
            unmasked.arrivals.push(Arrival {
                id: id.clone(),
                content,
                predecessors,
                ancestors,
                pins,
                ..one.clone()
            });
            unmasked.shown.insert(id.clone(), one.id.clone());
            continue;
        }
        // An earlier version may date from before the share hid a property. Only the current version is refused for
        // having a hidden property.
        let mut restored = originals.restore(&one.id.object, &one.content)?;
        if restored.is_none() {
            unmasked.refused.extend(one.is_current.then(|| object.clone()));
            restored = originals
                .restore(&one.id.object, &mask.apply(&one.id.object, &one.content, &[], &lens.budget())?)?;
        }
        let Restored { content, loses_values } = restored.unwrap_or_else(|| Restored {
            content: originals.stored.get(&object).cloned().unwrap_or_default().0,
            loses_values: false,
        });
        unmasked.losing.extend((loses_values && one.is_current).then(|| object.clone()));
        let id = VersionId { time: one.id.id.time, hash: content.hash() }.of(&object);
        let unreached = originals.stored.get(&object).map(|(_, nodes)| nodes.clone()).unwrap_or_default();
        let predecessors = earlier(one).iter().map(|version| names.swap_version(version)).collect();
        unmasked
            .aliases
            .push((object, Alias { stored: id.id, shown: one.id.id, since, predecessors, unreached }));
        unmasked.shown.insert(id.clone(), one.id.clone());
        new.push((unmasked.arrivals.len(), one));
        stored.insert(one.id.clone(), id.clone());
        unmasked.arrivals.push(Arrival { id, content, ..one.clone() });
    }

    for (position, sent) in new {
        let whole = &mut unmasked.arrivals[position];
        let own = Some(sent.id.id.of(&whole.id.object)).filter(|own| *own != whole.id);
        whole.predecessors =
            sent.predecessors.iter().filter_map(|one| stored.get(one).cloned()).chain(own).collect();
        whole.predecessors.sort_by_cached_key(VersionIri::to_string);
        whole.predecessors.dedup();
        whole.ancestors =
            sent.ancestors.iter().filter_map(|id| Some(stored.get(&id.of(&sent.id.object))?.id)).collect();
        whole.ancestors.sort_unstable();
        whole.ancestors.dedup();
        let (sent_links, links) =
            (object::links(&sent.id.object, &sent.content), object::links(&whole.id.object, &whole.content));
        let pin = |(link, version): (usize, VersionIri)| {
            let link = links.binary_search(&sent_links[link]).ok()?;
            Some(Pin::to(link, links[link].target, stored.get(&version)?.clone()))
        };
        whole.pins = pinned(sent).into_iter().filter_map(pin).collect();
    }
    Ok(unmasked)
}
