//! Recognises anonymous objects again, so that they keep their IRIs through edits.
//!
//! A split names each anonymous object by a hash, as if it saw the object for the first time. A [`Recognition`] then
//! has three steps. `open` turns the split's generated IRIs back into blank nodes, `search` looks for those nodes among
//! the stored objects, and `close` makes objects again under the IRIs that were found. It only renames blank nodes, so
//! the statements stay the same whatever it decides.

mod between;
mod held;
mod homes;
mod pairing;
mod search;
mod sketch;

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

pub use self::between::{recognise_between, recognise_unowned};
use self::{
    held::Held,
    homes::{Home, Name, holder, homes},
    search::{Found, search},
};
use super::{Cluster, Object, anonymous, clusters};
use crate::rdf::{Budget, Canonical, Hash, Iri, Quad, TermId, Terms, TooComplex};

/// A cluster of the document.
struct Sent {
    cluster: Cluster,
    /// The IRI that the split made from its hash. `None` for a cluster that has an owner.
    first_seen: Option<Iri>,
    /// The hash of its statements, if it is an object that nothing points into.
    hash: Option<Hash>,
    is_recognised: bool,
    is_ambiguous: bool,
}

/// Matches the clusters of one document with stored anonymous objects.
pub struct Recognition<'a> {
    terms: Terms,
    budget: &'a Budget,
    /// The statements of each opened object.
    opened: Vec<(Iri, Vec<Quad>)>,
    /// The IRI that the split gave each node that is blank again.
    first_iris: HashMap<TermId, TermId>,
    sent: Vec<Sent>,
    homes: HashMap<TermId, Home>,
    /// The anonymous objects that are no longer available as a match.
    taken: HashSet<Iri>,
    /// A cache of canonical forms, by their sorted statements.
    canonical: HashMap<Vec<Quad>, Canonical>,
}

/// Anonymous objects whose matches are accepted or rejected together.
#[derive(Default)]
struct Group {
    objects: Vec<Iri>,
    /// Whether an object that still points into one of them would find other statements there.
    is_changed: bool,
    /// Whether one of the objects would get its first statement or lose its last. That is no edit: an object without
    /// statements does not exist, and an object is created or deleted only with its referrers.
    comes_or_goes: bool,
}

impl<'a> Recognition<'a> {
    /// Starts a recognition. `objects` must include the `first_seen` anonymous objects and all objects that point into
    /// them. The anonymous objects that are `taken` are never matched.
    pub fn open(
        objects: &[Object],
        first_seen: &HashSet<Iri>,
        taken: HashSet<Iri>,
        budget: &'a Budget,
    ) -> Self {
        let (mut terms, mut blanks, mut canonical) =
            (Terms::default(), HashMap::default(), HashMap::default());
        let (mut opened, mut top_level) = (Vec::new(), HashMap::default());
        for Object { iri, content } in objects {
            let mut closed = content.quads(&mut terms);
            let mut open = |node| match terms.as_iri(node).and_then(anonymous::object_of) {
                Some(object) if first_seen.contains(object) => {
                    *blanks.entry(node).or_insert_with(|| terms.blank())
                }
                _ => node,
            };
            let quads: Vec<_> = closed.iter().map(|quad| quad.map_nodes(&mut open)).collect();
            if first_seen.contains(iri) && !anonymous::has_referrers(iri, content) {
                top_level.extend(quads.first().map(|first| (*first, (iri, content.hash()))));
            }
            closed.sort_unstable();
            canonical.insert(closed, content.clone());
            opened.push((iri.clone(), quads));
        }
        let first_iris: HashMap<_, _> = blanks.into_iter().map(|(iri, blank)| (blank, iri)).collect();
        let all: Vec<_> = opened.iter().flat_map(|(_, quads)| quads).copied().collect();
        let sent = |cluster: Cluster| {
            let top = cluster.statements.first().and_then(|first| top_level.get(first));
            let pointed_at = cluster.pointers.first().and_then(|quad| first_iris.get(&quad.object));
            let shared = pointed_at.and_then(|iri| anonymous::object_of(terms.as_iri(*iri)?));
            let first_seen = shared.map(Iri::checked).or(top.map(|(iri, _)| (*iri).clone()));
            Sent {
                hash: top.map(|(_, hash)| *hash),
                cluster,
                first_seen,
                is_recognised: false,
                is_ambiguous: false,
            }
        };
        let sent = clusters(&terms, &all).into_iter().map(sent).collect();
        Self { terms, budget, opened, first_iris, sent, homes: HashMap::default(), taken, canonical }
    }

    /// Looks among the anonymous objects in `held` for the clusters that are not recognised yet. `held` also has the
    /// former statements of the opened objects. `fixed` is given the objects that a match would change, and returns
    /// those that must not change.
    pub fn search<E: From<TooComplex>>(
        &mut self,
        held: &[Object],
        fixed: impl FnOnce(&[Iri]) -> Result<HashSet<Iri>, E>,
    ) -> Result<(), E> {
        let held = Held::open(&mut self.terms, held, &self.taken);
        let mut found = search(&self.terms, &held, &self.sent);
        let mut used = held.names.values().map(|(iri, _)| *iri).collect();
        let mut placed = Vec::new();
        for (index, object) in BTreeMap::from_iter(found.clusters.clone()) {
            let homes = homes(&mut self.terms, &self.sent[index].cluster, (&found.names, object), &mut used);
            placed.push((index, homes));
        }
        let mut groups = self.groups(&held, &mut found, &placed)?;
        let changed =
            groups.values().filter(|group| group.is_changed).flat_map(|group| group.objects.clone());
        let fixed = fixed(&Vec::from_iter(changed))?;
        groups.retain(|_, group| {
            !group.comes_or_goes && !group.objects.iter().any(|object| fixed.contains(object))
        });
        for (index, homes) in placed {
            if groups.contains_key(&found.groups.find(found.clusters[&index])) {
                self.sent[index].is_recognised = true;
                self.homes.extend(homes);
            }
        }
        let objects: HashSet<_> = self.homes.values().map(|home| home.object).collect();
        self.taken
            .extend(objects.into_iter().filter_map(|object| self.terms.as_iri(object)).map(Iri::checked));
        found.ambiguous.into_iter().for_each(|index| self.sent[index].is_ambiguous = true);
        Ok(())
    }

    /// Works out how the matches would change the objects, for each group that has a match.
    fn groups(
        &mut self,
        held: &Held,
        found: &mut Found,
        placed: &[(usize, HashMap<TermId, Home>)],
    ) -> Result<HashMap<TermId, Group>, TooComplex> {
        // A node that only gains an IRI is no change for the other referrers, so it stays blank here.
        let mut statements = HashMap::<TermId, Vec<Quad>>::default();
        let mut groups = HashMap::<TermId, Group>::default();
        for (index, homes) in placed {
            groups.entry(found.groups.find(found.clusters[index])).or_default();
            homes.values().for_each(|home| _ = statements.entry(home.object).or_default());
            let kept = |node| match homes.get(&node) {
                Some(Home { name: Name::Kept(iri), .. }) => *iri,
                _ => node,
            };
            for quad in &self.sent[*index].cluster.statements {
                let object =
                    holder(&self.terms, quad).map_or(found.clusters[index], |holder| homes[&holder].object);
                statements.entry(object).or_default().push(quad.map_nodes(kept));
            }
        }
        let anchored: HashSet<_> = found.anchored.iter().map(|object| found.groups.find(*object)).collect();
        for (object, old) in BTreeMap::from_iter(&held.contents) {
            let key = found.groups.find(*object);
            let Some(group) = groups.get_mut(&key) else { continue };
            let iri = Iri::checked(self.terms.as_iri(*object).unwrap_or_default());
            let new = statements.remove(object).map(|quads| self.canonicalize(quads)).transpose()?;
            let has_other_referrers = anonymous::has_referrers(&iri, old) && !anchored.contains(&key);
            group.is_changed |= has_other_referrers || new.as_ref() != Some(old);
            group.comes_or_goes |= new.is_some_and(|new| new.is_empty() != old.is_empty());
            group.objects.push(iri);
        }
        Ok(groups)
    }

    fn canonicalize(&mut self, mut quads: Vec<Quad>) -> Result<Canonical, TooComplex> {
        quads.sort_unstable();
        quads.dedup();
        if let Some(known) = self.canonical.get(&quads) {
            return Ok(known.clone());
        }
        let content = Canonical::new(&self.terms, &quads, self.budget)?;
        self.canonical.insert(quads, content.clone());
        Ok(content)
    }

    /// Leaves the clusters that have one owner in that owner, whatever they were before.
    fn leave_owned(&mut self) {
        self.sent.retain(|sent| sent.first_seen.is_some());
    }

    fn left(&self) -> impl Iterator<Item = &Sent> {
        self.sent.iter().filter(|sent| !sent.is_recognised)
    }

    /// The IRIs that the split gave to the anonymous objects which were not recognised, sorted.
    pub fn unrecognised(&self) -> Vec<Iri> {
        let mut names: Vec<_> = self.left().filter_map(|sent| sent.first_seen.clone()).collect();
        names.sort_unstable();
        names
    }

    /// How many clusters stay unrecognised because they match several objects equally well.
    pub fn ambiguous(&self) -> usize {
        self.left().filter(|sent| sent.is_ambiguous).count()
    }

    pub fn taken(&self) -> &HashSet<Iri> {
        &self.taken
    }

    /// Returns the objects that replace the opened ones. `renamed` has another IRI for each new object whose IRI from
    /// the split is already in use.
    pub fn close(mut self, renamed: &HashMap<Iri, Iri>) -> Result<Vec<Object>, TooComplex> {
        let mut iris = HashMap::default();
        for (blank, first) in &self.first_iris {
            let first_iri = self.terms.as_iri(*first).unwrap_or_default();
            let moved = anonymous::object_of(first_iri).and_then(|object| {
                Some([renamed.get(object)?.as_str(), &first_iri[object.len()..]].concat())
            });
            iris.insert(*blank, moved.map_or(*first, |iri| self.terms.iri(&iri)));
        }
        for (blank, home) in &self.homes {
            match home.name {
                Name::Kept(iri) | Name::New(iri) => iris.insert(*blank, iri),
                Name::Blank => iris.remove(blank),
            };
        }
        let mut assigned = BTreeMap::<TermId, Vec<Quad>>::default();
        for (iri, quads) in std::mem::take(&mut self.opened) {
            let own = self.terms.iri(renamed.get(&iri).unwrap_or(&iri));
            for quad in quads {
                let home = holder(&self.terms, &quad).and_then(|holder| self.homes.get(&holder));
                let quad = quad.map_nodes(|node| iris.get(&node).copied().unwrap_or(node));
                assigned.entry(home.map_or(own, |home| home.object)).or_default().push(quad);
            }
        }
        let close = |(object, quads)| {
            let iri = Iri::checked(self.terms.as_iri(object).unwrap_or_default());
            Ok(Object { iri, content: self.canonicalize(quads)? })
        };
        assigned.into_iter().map(close).collect()
    }
}
