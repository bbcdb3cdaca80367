//! Gives stored versions their aliases, before they first go to the partner of a share that hides properties.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::lens::Lens;
use crate::{
    exchange::{Alias, Aliases, Cursor, Mask, Pseudonyms},
    gateway::{Result, snapshot::with_reader},
    history::{Lineage, PostingKey, Side::Current},
    object::{VersionId, VersionIri, anonymous},
    rdf::{Canonical, Hash, Iri},
    store::{DatasetSession, Point, Seen},
};

pub struct Aliasing<'a> {
    pub lens: &'a Lens,
    pub mask: &'a Mask,
    /// The head of the share's branch.
    pub point: &'a Point,
    /// The cursor from which new aliases hold.
    pub since: Cursor,
}

/// The result of giving one stored version its alias.
#[derive(Clone, Copy)]
pub struct Aliased {
    pub shown: VersionId,
    /// Whether it was shown as something else until now, because the share hid other properties.
    pub is_redrawn: bool,
    /// Whether the version had no alias until now, and the mask hides some of its statements.
    pub is_newly_masked: bool,
}

impl Aliased {
    /// A version that is shown as it was before.
    pub fn unchanged(shown: VersionId) -> Self {
        Self { shown, is_redrawn: false, is_newly_masked: false }
    }
}

impl Aliasing<'_> {
    /// Makes sure that each version which is not erased has an alias that fits the mask.
    pub fn assign(
        &self,
        db: &mut DatasetSession,
        versions: &[VersionIri],
    ) -> Result<HashMap<VersionIri, Aliased>> {
        let objects =
            Vec::from_iter(BTreeSet::from_iter(versions.iter().map(|version| version.object.clone())));
        let (records, contents) = (db.version_records(versions)?, db.readable_contents(versions)?);
        let (mut aliases, lineages) = (db.aliases(self.lens.share, &objects)?, db.lineages(&objects)?);
        let foreign = records.iter().flat_map(|(version, record)| {
            record.predecessors.iter().filter(|one| one.object != version.object)
        });
        let others = db.aliases(self.lens.share, Vec::from_iter(foreign.map(|version| &version.object)))?;
        let names = self.name_anonymous(db, &objects, &contents)?;

        let mut order = Vec::from_iter(
            contents.iter().filter_map(|(version, content)| Some((version, content, records.get(version)?))),
        );
        order.sort_unstable_by_key(|(_, _, record)| record.arrival);
        let (mut added, mut assigned, no_lineage) = (Vec::new(), HashMap::default(), Lineage::default());
        for (version, content, record) in order {
            let VersionIri { object, id: stored } = version;
            let (no_aliases, lineage) = (Aliases::default(), lineages.get(object).unwrap_or(&no_lineage));
            let own = aliases.get(object).unwrap_or(&no_aliases);
            let (old, budget) = (own.of(*stored), self.lens.budget());
            let hash_with = |content: &Canonical, unreached: &[Iri]| -> Result<Hash> {
                Ok(names.swap_in(&self.mask.apply(object, content, unreached, &budget)?, &budget)?.hash())
            };
            let unreached = self.unreached_nodes(db, object, content)?;
            let hash = hash_with(content, &unreached)?;
            if let Some(old) = old.filter(|old| old.shown.hash == hash) {
                assigned.insert(version.clone(), Aliased::unchanged(old.shown));
                continue;
            }
            let before = old.map_or_else(|| own.before(lineage, *stored), |old| vec![old]);
            let mut alike = vec![*stored];
            let (shown, predecessors) = match before.last() {
                Some(last) if before.iter().all(|alias| alias.shown.hash == hash) => {
                    (last.shown, last.predecessors.clone())
                }
                _ => {
                    if old.is_none() {
                        let looks_the_same =
                            |earlier: &Canonical| Ok(hash_with(earlier, &unreached)? == hash);
                        alike.extend(earlier_alike(db, (lineage, own), version, looks_the_same)?);
                    }
                    let time = if old.is_some() { self.since.time() } else { alike[alike.len() - 1].time };
                    let renamed =
                        record.predecessors.iter().filter(|one| one.object != *object).filter_map(|one| {
                            let known = aliases.get(&one.object).or(others.get(&one.object))?;
                            Some(known.of(one.id)?.shown.of(&one.object))
                        });
                    (
                        VersionId { time, hash },
                        before.iter().map(|alias| alias.shown.of(object)).chain(renamed).collect(),
                    )
                }
            };
            let is_newly_masked = old.is_none() && hash != stored.hash;
            assigned.insert(version.clone(), Aliased { shown, is_redrawn: old.is_some(), is_newly_masked });
            for stored in alike {
                let alias = Alias {
                    stored,
                    shown,
                    since: self.since,
                    predecessors: predecessors.clone(),
                    unreached: unreached.clone(),
                };
                aliases.entry(object.clone()).or_default().add(object, alias.clone());
                added.push((object.clone(), alias));
            }
        }
        db.add_aliases(self.lens.share, &added)?;
        Ok(assigned)
    }

    /// Gives a permanent pseudonym to each anonymous object that is among the `objects` or is mentioned in the
    /// `contents`.
    fn name_anonymous(
        &self,
        db: &mut DatasetSession,
        objects: &[Iri],
        contents: &HashMap<VersionIri, Canonical>,
    ) -> Result<Pseudonyms> {
        let mut names = self.lens.pseudonyms(db, objects, contents.values())?;
        let mentioned = contents.values().flat_map(anonymous::mentioned).map(Iri::checked);
        let all = objects.iter().filter(|object| anonymous::is_anonymous(object)).cloned().chain(mentioned);
        let unnamed = Vec::from_iter(BTreeSet::from_iter(all.filter(|object| !names.0.contains_key(object))));
        let known = db.aliases(self.lens.share, &unnamed)?;
        let mut new = Pseudonyms::default();
        for object in unnamed {
            let natural = if known.contains_key(&object) {
                Some(object.clone())
            } else {
                self.natural_name(db, &object)?
            };
            let other = natural.filter(|name| !new.0.contains_key(name));
            let other = other.unwrap_or_else(|| Pseudonyms::invent(&object, self.lens.secret));
            new.0.extend([(object.clone(), other.clone()), (other, object)]);
        }
        db.add_pseudonyms(self.lens.share, &new)?;
        names.0.extend(new.0);
        Ok(names)
    }

    /// The IRI that an anonymous object would have had without its hidden values, if that is free. A cluster that
    /// objects share has none, since its hash covers the statements that point into it, which may be hidden too.
    fn natural_name(&self, db: &mut DatasetSession, object: &Iri) -> Result<Option<Iri>> {
        let versions = db.all_versions(std::slice::from_ref(object))?.into_iter();
        let first = Vec::from_iter(
            versions.min_by_key(|(_, record)| record.arrival).map(|(_, record)| record.id.of(object)),
        );
        let first = db.readable_contents(&first)?.into_values().next();
        let Some(first) = first.filter(|content| !anonymous::mentions_any(content)) else { return Ok(None) };
        let name =
            anonymous::object_iri(self.mask.apply(object, &first, &[], &self.lens.budget())?.hash(), 1);
        if anonymous::first_twin(object) == name.as_str() {
            return Ok(Some(object.clone()));
        }
        let is_free = db.id(&name)?.is_none() && self.lens.pseudonyms(db, [&name], [])?.0.is_empty();
        Ok(is_free.then_some(name))
    }

    /// The nodes of an anonymous object that other objects point at by hidden properties alone.
    fn unreached_nodes(
        &self,
        db: &mut DatasetSession,
        object: &Iri,
        content: &Canonical,
    ) -> Result<Vec<Iri>> {
        let own = anonymous::mentioned_nodes(content)
            .into_iter()
            .filter(|node| anonymous::object_of(node) == Some(object));
        let mut nodes = BTreeSet::from_iter(own);
        let (mut is_pointed_into, all) = (false, nodes.len());
        if all == 0 {
            return Ok(Vec::new());
        }
        with_reader(db, self.point, &Seen::default(), |reader| {
            reader.scan(Some(&[PostingKey::of_link(object)]), |reader, referrers| {
                reader.load_contents(Current, referrers)?;
                for referrer in referrers.iter().filter(|referrer| *referrer != object) {
                    let whole = reader.content(Current, referrer);
                    let shown = self.mask.apply(referrer, &whole, &[], &self.lens.budget())?;
                    is_pointed_into |= anonymous::mentioned(&whole).contains(&object.as_str());
                    anonymous::mentioned_nodes(&shown)
                        .into_iter()
                        .for_each(|node| nodes.retain(|own| *own != node));
                }
                Ok(!nodes.is_empty())
            })
        })?;
        // A version that only a draft or an earlier revision has can lack referrers here.
        Ok(nodes.into_iter().filter(|_| is_pointed_into || all > 1).map(Iri::checked).collect())
    }
}

/// The versions directly before `version` that look the same to the partner and have no alias, newest first. The shown
/// version takes the date of the oldest, since the later dates would reveal when hidden values changed.
fn earlier_alike(
    db: &mut DatasetSession,
    (lineage, aliases): (&Lineage, &Aliases),
    version: &VersionIri,
    looks_the_same: impl Fn(&Canonical) -> Result<bool>,
) -> Result<Vec<VersionId>> {
    let (mut alike, mut last, mut met) = (Vec::new(), version.id, HashSet::default());
    'back: loop {
        let parents = lineage.get(&last).into_iter().flatten();
        let parents = parents.filter(|parent| aliases.of(**parent).is_none() && met.insert(**parent));
        let parents = Vec::from_iter(parents.map(|parent| parent.of(&version.object)));
        let contents = db.readable_contents(&parents)?;
        for (parent, content) in parents.iter().filter_map(|parent| Some((parent.id, contents.get(parent)?)))
        {
            if looks_the_same(content)? {
                alike.push(parent);
                last = parent;
                continue 'back;
            }
        }
        return Ok(alike);
    }
}
