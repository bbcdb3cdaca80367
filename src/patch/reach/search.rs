//! Searches a branch for the patterns that no named subject leads to. It goes through the objects a batch at a time,
//! and keeps only those in which a pattern fits.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::area::{Area, holders, refusal};
use crate::{
    history::{self, PostingKey, Reader, Side},
    jsonld::Frame,
    object::{UnitKey, Units},
    patch::{Error, Patch, pattern::MAX_STEPS},
    rdf::{
        Budget, Canonical, Iri, Quad, TermId,
        vocab::{RDF_NIL, RDF_TYPE},
    },
};

/// A pattern can start at several variables. This limits the objects in which all but the first of them may fit.
const MAX_PLACES: usize = 10_000;

type Result<T> = std::result::Result<T, history::Error>;

pub struct Search<'p> {
    pub patch: &'p Patch,
    /// The subjects of the statements that the patch inserts.
    pub inserted_at: &'p HashSet<TermId>,
    pub side: Side,
}

/// What an object must have if some statements are to fit in it.
struct Marks<'p> {
    /// The spellings of predicates and values. That of a blank node is empty, and stands for any value.
    pairs: Vec<(&'p str, &'p str)>,
    /// One of the values that is an IRI. Its postings narrow the search to the objects that link to it.
    link: Option<&'p str>,
}

impl<'p> Search<'p> {
    /// Whether a statement's value tells little of where it is: a type, or the end of a list.
    fn is_common(&self, quad: &Quad) -> bool {
        let terms = &self.patch.terms;
        terms.as_iri(quad.predicate) == Some(RDF_TYPE) || terms.as_iri(quad.object) == Some(RDF_NIL)
    }

    fn marks<'q>(&self, quads: impl Iterator<Item = &'q Quad> + Clone) -> Marks<'p> {
        let terms = &self.patch.terms;
        let links = quads.clone().filter_map(|quad| Some((self.is_common(quad), terms.as_iri(quad.object)?)));
        Marks {
            pairs: quads.map(|quad| (terms.spelling(quad.predicate), terms.spelling(quad.object))).collect(),
            link: links.min().map(|(_, link)| link),
        }
    }

    /// Calls `visit` with the index of each of the `marks` and the objects that have those marks, a batch at a time. It
    /// ends early if `visit` returns false.
    fn scan(
        &self,
        reader: &mut Reader<'_>,
        marks: &[Marks<'_>],
        mut visit: impl FnMut(&mut Reader<'_>, usize, Vec<Iri>) -> Result<bool>,
    ) -> Result<()> {
        if marks.is_empty() {
            return Ok(());
        }
        let sought: HashSet<_> = marks.iter().flat_map(|marks| &marks.pairs).copied().collect();
        let mut batch = |reader: &mut Reader<'_>, objects: &[Iri]| -> Result<bool> {
            reader.load_contents(self.side, objects)?;
            let contents = Vec::from_iter(objects.iter().map(|object| reader.content(self.side, object)));
            let mut having = HashMap::<_, BTreeSet<_>>::default();
            for (position, content) in contents.iter().enumerate() {
                let pairs = content
                    .spellings()
                    .flat_map(|(_, predicate, value, _)| [(predicate, value), (predicate, "")]);
                pairs
                    .filter(|pair| sought.contains(pair))
                    .for_each(|pair| _ = having.entry(pair).or_default().insert(position));
            }
            for (index, marks) in marks.iter().enumerate() {
                let Some(sets) = marks.pairs.iter().map(|pair| having.get(pair)).collect::<Option<Vec<_>>>()
                else {
                    continue;
                };
                let fewest = sets.iter().min_by_key(|set| set.len()).into_iter().flat_map(|set| set.iter());
                let with_all = fewest.filter(|position| sets.iter().all(|set| set.contains(*position)));
                let found = Vec::from_iter(with_all.map(|position| objects[*position].clone()));
                if !found.is_empty() && !visit(reader, index, found)? {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        let Some(links) = marks.iter().map(|marks| marks.link).collect::<Option<BTreeSet<_>>>() else {
            return reader.scan(None, batch);
        };
        // An object has no posting for a link to a node of its own.
        let own = holders(reader, self.side, &Vec::from_iter(links.iter().copied().map(Iri::checked)))?;
        let keys = links.iter().flat_map(|link| [PostingKey::of_link(link), PostingKey::of_type(link)]);
        if batch(reader, &own)? { reader.scan(Some(&Vec::from_iter(keys)), batch) } else { Ok(()) }
    }

    /// The objects that hold a cluster equal to one of these, which nothing points into. Only clusters whose links may
    /// give them an owner are searched for. Any other is an anonymous object, which is found by its hash.
    pub fn twins(
        &self,
        reader: &mut Reader<'_>,
        clusters: Vec<Vec<Quad>>,
        frame: &Frame,
        budget: &Budget,
    ) -> Result<Vec<Iri>> {
        let (terms, reversed) = (&self.patch.terms, frame.reverse_properties());
        let may_give_owner = |quad: &Quad| {
            let is_reversed =
                reversed.iter().any(|property| terms.as_iri(quad.predicate) == Some(property.as_str()));
            terms.as_iri(quad.object).is_some() && (is_reversed || !self.is_common(quad))
        };
        let (mut keys, mut marks, mut missing) = (Vec::new(), Vec::new(), HashMap::<_, usize>::default());
        for cluster in clusters.iter().filter(|cluster| cluster.iter().any(may_give_owner)) {
            let key = UnitKey::Cluster(Canonical::new(terms, cluster, budget)?.hash());
            if !missing.contains_key(&key) {
                keys.push(key);
                marks.push(self.marks(cluster.iter()));
            }
            *missing.entry(key).or_default() += 1;
        }
        let mut found = BTreeSet::new();
        self.scan(reader, &marks, |reader, index, objects| {
            for object in objects {
                let Some(left) = missing.get_mut(&keys[index]) else { break };
                let units = Units::new(budget).of(&reader.content(self.side, &object))?;
                if units.iter().any(|unit| unit.key == keys[index]) && found.insert((object, index)) {
                    *left -= 1;
                    if *left == 0 {
                        missing.remove(&keys[index]);
                    }
                }
            }
            Ok(!missing.is_empty())
        })?;
        Ok(found.into_iter().map(|(object, _)| object).collect())
    }

    /// The objects and nodes at which these patterns with variables fit. One that fits twice ends the search.
    pub fn matches(&self, reader: &mut Reader<'_>, patterns: Vec<Vec<Quad>>) -> Result<Vec<Iri>> {
        let terms = &self.patch.terms;
        let roots = Vec::from_iter(patterns.iter().map(|pattern| self.roots(pattern)));
        // All statements about one node are in one object.
        let marks_of = |index: usize, root: &TermId| {
            self.marks(patterns[index].iter().filter(|quad| quad.subject == *root))
        };
        let named = |pattern: &Vec<Quad>| {
            BTreeSet::from_iter(
                pattern.iter().filter_map(|quad| terms.as_iri(quad.subject)).map(Iri::checked),
            )
        };
        // What to load for each pattern together with every batch.
        let mut around = Vec::from_iter(patterns.iter().map(named));

        let others = roots
            .iter()
            .enumerate()
            .flat_map(|(index, roots)| roots.iter().skip(1).map(move |root| (index, root)));
        let (owners, marks): (Vec<_>, Vec<_>) =
            others.map(|(index, root)| (index, marks_of(index, root))).unzip();
        let mut places = 0;
        self.scan(reader, &marks, |_, index, objects| {
            places += objects.len();
            around[owners[index]].extend(objects);
            if places > MAX_PLACES { Err(refusal(Error::TooManyPlaces(MAX_PLACES))) } else { Ok(true) }
        })?;

        let firsts = roots.iter().enumerate().filter_map(|(index, roots)| Some((index, roots.first()?)));
        let (owners, marks): (Vec<_>, Vec<_>) =
            firsts.map(|(index, root)| (index, marks_of(index, root))).unzip();
        let (mut found, mut steps) = (vec![Vec::new(); patterns.len()], 0);
        self.scan(reader, &marks, |reader, index, mut nodes| {
            let index = owners[index];
            steps += around[index].len() as u64;
            if steps > MAX_STEPS {
                return Err(refusal(Error::TooManySteps(MAX_STEPS)));
            }
            // The place that was found before is loaded too, so that a second one makes the pattern ambiguous.
            nodes.extend(around[index].iter().chain(&found[index]).cloned());
            let mut area = Area::new(self.patch, self.inserted_at, self.side);
            area.load(reader, &nodes)?;
            let placed = area.follow(reader, &patterns[index], &roots[index])?;
            if let Some(place) = area.only_place(&placed)? {
                found[index] = place;
            }
            Ok(true)
        })?;
        Ok(found.concat())
    }

    /// The blank subjects at which matching must start so that, with the named subjects, it reaches every subject of
    /// the pattern. The one with the fewest constant values comes first.
    fn roots(&self, pattern: &[Quad]) -> Vec<TermId> {
        let terms = &self.patch.terms;
        let mut onward = HashMap::<_, Vec<_>>::default();
        pattern.iter().for_each(|quad| onward.entry(quad.subject).or_default().push(quad.object));
        let values: HashSet<_> = pattern.iter().map(|quad| quad.object).collect();
        let mut subjects = Vec::from_iter(onward.keys().copied());
        subjects.sort_unstable_by_key(|node| (terms.is_blank(*node), values.contains(node), *node));
        let mut roots = Vec::new();
        for subject in subjects {
            let Some(mut pending) = onward.remove(&subject) else { continue };
            let constants = pending.iter().filter(|value| !terms.is_blank(**value)).count();
            roots.extend(terms.is_blank(subject).then_some((constants, subject)));
            while let Some(node) = pending.pop() {
                if terms.is_blank(node) {
                    pending.extend(onward.remove(&node).unwrap_or_default());
                }
            }
        }
        roots.sort_unstable();
        roots.into_iter().map(|(_, root)| root).collect()
    }
}
