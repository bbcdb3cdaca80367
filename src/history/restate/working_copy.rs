//! Loads objects into one dataset that a change can edit, with their anonymous objects as blank nodes.
//!
//! If the change leaves an anonymous object's own statements alone, the object stays as it is stored. If the change
//! edits them, the object becomes a cluster again for all its referrers, and is recognised after the split like a
//! cluster of any document.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    history::{Error, PostingKey, Reader, Refusal, Side},
    object::{Object, anonymous},
    rdf::{Canonical, Dataset, Iri, Quad, TermId},
};

#[derive(Default)]
pub struct WorkingCopy {
    pub dataset: Dataset,
    /// The objects whose nodes keep their IRIs.
    named: Vec<Object>,
    /// The anonymous objects that were turned into blank nodes, each with its statements in the dataset.
    anonymous: Vec<(Object, Vec<Quad>)>,
    /// For each generated IRI of a node in those anonymous objects, the blank node that stands for it.
    blanks: HashMap<TermId, TermId>,
}

pub struct Changed {
    /// The statements to split.
    pub dataset: Dataset,
    pub replaced: Vec<Object>,
    /// The anonymous objects that stay as they are.
    pub intact: Vec<Iri>,
}

impl WorkingCopy {
    pub fn shared_blanks(&self) -> HashSet<TermId> {
        self.blanks.values().copied().collect()
    }

    pub fn load(reader: &mut Reader<'_>, side: Side, touched: &[Iri]) -> Result<Self, Error> {
        let closed: HashSet<_> = touched.iter().filter_map(|node| anonymous::object_of(node)).collect();
        let mut objects = BTreeSet::from_iter(reader.holders_of(side, touched)?);
        let mut batch: Vec<_> = objects.iter().cloned().collect();
        while !batch.is_empty() {
            reader.load_contents(side, &batch)?;
            let contents: Vec<_> = batch.iter().map(|object| reader.content(side, object)).collect();
            batch = (contents.iter().flat_map(anonymous::mentioned))
                .filter(|other| !closed.contains(other))
                .map(Iri::checked)
                .filter(|other| objects.insert(other.clone()))
                .collect();
        }

        let mut this = Self::default();
        for iri in objects {
            let object = Object { content: whole(reader, side, &iri)?, iri };
            let quads = this.add(&object.content, |other| !closed.contains(other));
            if anonymous::is_anonymous(&object.iri) && !closed.contains(object.iri.as_str()) {
                this.anonymous.push((object, quads));
            } else {
                this.named.push(object);
            }
        }
        this.dataset.normalize();
        Ok(this)
    }

    /// Adds statements to the dataset. The nodes of the anonymous objects for which `is_open` is true become blank
    /// nodes.
    fn add(&mut self, content: &Canonical, is_open: impl Fn(&str) -> bool) -> Vec<Quad> {
        let Self { dataset: Dataset { terms, quads }, blanks, .. } = self;
        let mut added = content.quads(terms);
        for quad in &mut added {
            *quad = quad.map_nodes(|node| match terms.as_iri(node).and_then(anonymous::object_of) {
                Some(object) if is_open(object) => *blanks.entry(node).or_insert_with(|| terms.blank()),
                _ => node,
            });
        }
        quads.extend(&added);
        added
    }

    /// Ends the change. Sets aside the unchanged anonymous objects, and loads the other referrers of the edited ones.
    pub fn close(mut self, reader: &mut Reader<'_>, side: Side) -> Result<Changed, Error> {
        self.dataset.normalize();
        let edited = self.edited();
        let (mut replaced, mut intact, mut aside) = (Vec::new(), Vec::new(), HashSet::default());
        for (object, quads) in std::mem::take(&mut self.anonymous) {
            if edited.contains(&object.iri) {
                replaced.push(object);
            } else {
                aside.extend(quads);
                intact.push(object.iri);
            }
        }
        self.dataset.quads.retain(|quad| !aside.contains(quad));

        // What is left of an edited cluster is still what its other referrers point at.
        let used: HashSet<_> = self.dataset.quads.iter().flat_map(Quad::nodes).collect();
        let object_of = |iri: &TermId| self.dataset.terms.as_iri(*iri).and_then(anonymous::object_of);
        let is_edited = |iri: &TermId| object_of(iri).is_some_and(|object| edited.contains(object));
        let names: HashMap<_, _> = self
            .blanks
            .iter()
            .filter(|(iri, _)| !is_edited(iri))
            .map(|(iri, blank)| (*blank, *iri))
            .collect();
        let shared: HashSet<_> = (self.blanks.iter())
            .filter(|(iri, blank)| is_edited(iri) && used.contains(blank))
            .filter_map(|(iri, _)| object_of(iri).map(Iri::checked))
            .collect();
        for quad in &mut self.dataset.quads {
            *quad = quad.map_nodes(|node| names.get(&node).copied().unwrap_or(node));
        }
        replaced.append(&mut self.named);
        let mut referrers = reader.posted(shared.iter().map(|object| PostingKey::of_link(object)))?;
        let known: HashSet<_> = replaced.iter().map(|object| object.iri.clone()).collect();
        referrers.retain(|referrer| !known.contains(referrer));
        reader.load_contents(side, &referrers)?;
        for iri in referrers {
            let content = reader.content(side, &iri);
            if anonymous::mentioned(&content).into_iter().any(|other| shared.contains(other)) {
                self.add(&content, |other| shared.contains(other) || *other == *iri);
                replaced.push(Object { iri, content });
            }
        }
        self.dataset.normalize();
        Ok(Changed { dataset: self.dataset, replaced, intact })
    }

    /// The anonymous objects whose statements the change has altered or cut off from all referrers.
    fn edited(&self) -> HashSet<Iri> {
        let Dataset { terms, quads } = &self.dataset;
        let mut homes = HashMap::<TermId, &str>::default();
        let own: HashSet<_> = self.anonymous.iter().flat_map(|(_, quads)| quads).collect();
        for (object, quads) in &self.anonymous {
            let blanks = quads.iter().flat_map(Quad::nodes).filter(|node| terms.is_blank(*node));
            homes.extend(blanks.map(|blank| (blank, object.iri.as_str())));
        }
        let nameable: HashSet<_> = self.blanks.values().collect();
        homes.extend(
            (self.blanks.iter())
                .filter_map(|(iri, blank)| Some((*blank, anonymous::object_of(terms.as_iri(*iri)?)?))),
        );
        let (mut edited, mut pointed_at) = (HashSet::<&str>::default(), HashSet::<&str>::default());
        for quad in quads {
            let home = homes.get(&quad.object);
            if own.contains(quad) {
                pointed_at
                    .extend(home.filter(|home| homes.get(&quad.subject).is_some_and(|from| from != *home)));
                continue;
            }
            edited
                .extend([Some(quad.subject), quad.graph].iter().flatten().filter_map(|node| homes.get(node)));
            if nameable.contains(&quad.object) { &mut pointed_at } else { &mut edited }.extend(home);
        }
        for (Object { iri, content }, own) in &self.anonymous {
            let is_cut_off = anonymous::has_referrers(iri, content) && !pointed_at.contains(iri.as_str());
            if is_cut_off || own.iter().any(|quad| quads.binary_search(quad).is_err()) {
                edited.insert(iri);
            }
        }
        edited.into_iter().map(Iri::checked).collect()
    }
}

/// The object's statements. It fails if they were erased.
fn whole(reader: &Reader<'_>, side: Side, object: &Iri) -> Result<Canonical, Error> {
    match reader.version_iri(side, object) {
        Some(version) if reader.version(&version).is_some_and(|stored| stored.content.is_none()) => {
            Err(Refusal::Erased(version).into())
        }
        _ => Ok(reader.content(side, object)),
    }
}
