//! Loads as much of a dataset as a frame needs to see around some objects.

use foldhash::{HashMap, HashSet};

use super::{
    erased,
    scan::{Current, current},
    values::{Value, undescribed_values},
    with_reader,
};
use crate::{
    gateway::Result,
    history::{PostingKey, Side},
    jsonld::{Frame, Matcher},
    object::anonymous::{self, Plain},
    rdf::{Dataset, Iri, Reservation, TermId},
    store::{DatasetSession, ObjectId, Point, Seen},
};

/// How many objects are fetched before their memory is reserved.
const BATCH: usize = 1000;
/// The memory that a loaded object takes apart from its statements, and that of one which is only listed.
const OBJECT_BYTES: usize = 500;
const LISTED_BYTES: usize = 200;

pub fn holders(db: &mut DatasetSession, point: &Point, nodes: &[Iri]) -> Result<Vec<(ObjectId, Iri)>> {
    let holders = with_reader(db, point, &Seen::default(), |reader| reader.holders_of(Side::Current, nodes))?;
    Ok(db.ids(&holders)?)
}

/// The part of a dataset that has been loaded so far. It is normalized between calls.
pub struct PartialDataset<'a> {
    pub db: &'a mut DatasetSession,
    point: &'a Point,
    frame: &'a Frame,
    pub plain: Plain,
    /// The subjects of each object that is loaded, in canonical order.
    pub subjects: HashMap<ObjectId, Vec<TermId>>,
    /// For each loaded object, the nodes that it has as values and does not describe.
    pub values: HashMap<ObjectId, Vec<Value>>,
    /// The nodes whose statements have been looked up. `referred` has the nodes whose referrers have been.
    described: HashSet<TermId>,
    referred: HashSet<TermId>,
    /// The anonymous objects whose referrers have not been looked up.
    anonymous: Vec<Iri>,
    /// The memory that the loaded objects take.
    memory: Reservation,
}

impl<'a> PartialDataset<'a> {
    pub fn new(
        db: &'a mut DatasetSession,
        point: &'a Point,
        frame: &'a Frame,
        objects: Vec<Current>,
    ) -> Result<Self> {
        let mut loaded = Self {
            db,
            point,
            frame,
            plain: Plain::default(),
            subjects: HashMap::default(),
            values: HashMap::default(),
            described: HashSet::default(),
            referred: HashSet::default(),
            anonymous: Vec::new(),
            memory: Reservation::default(),
        };
        loaded.add(objects)?;
        loaded.plain.dataset.normalize();
        Ok(loaded)
    }

    pub fn node(&self, object: ObjectId, index: usize) -> Option<TermId> {
        let (subjects, values) = (self.subjects.get(&object)?, self.values.get(&object)?);
        subjects.get(index).copied().or_else(|| Some(values.get(index - subjects.len())?.node))
    }

    /// Adds the objects, and the anonymous objects that they point into. The caller must normalize the dataset
    /// afterwards.
    fn add(&mut self, mut objects: Vec<Current>) -> Result<()> {
        while !objects.is_empty() {
            let mut mentioned = HashSet::default();
            for Current { id, version, content } in objects {
                let content = content.ok_or_else(|| erased(self.db, &version))?;
                self.memory.grow(2 * content.as_str().len() + OBJECT_BYTES)?;
                mentioned.extend(anonymous::mentioned(&content).into_iter().map(Iri::checked));
                let quads = self.plain.add(&content).to_vec();
                self.values.insert(id, undescribed_values(&self.plain, &version.object, &content, &quads));
                let mut subjects: Vec<_> = quads.iter().map(|quad| quad.subject).collect();
                subjects.dedup();
                self.described.extend(&subjects);
                self.subjects.insert(id, subjects);
            }
            let ids = self.db.ids(&mentioned)?;
            self.anonymous.extend(mentioned);
            objects = self.unloaded(ids)?;
        }
        Ok(())
    }

    fn unloaded(&mut self, mut objects: Vec<(ObjectId, Iri)>) -> Result<Vec<Current>> {
        objects.retain(|(id, _)| !self.subjects.contains_key(id));
        objects.sort_unstable();
        objects.dedup();
        current(self.db, self.point, objects)
    }

    fn load(&mut self, mut objects: Vec<(ObjectId, Iri)>) -> Result<()> {
        objects.sort_unstable();
        for batch in objects.chunks(BATCH) {
            let batch = self.unloaded(batch.to_vec())?;
            self.add(batch)?;
        }
        self.plain.dataset.normalize();
        Ok(())
    }

    fn iris(&self, nodes: impl Iterator<Item = TermId>) -> Vec<Iri> {
        nodes.filter_map(|node| self.plain.dataset.terms.as_iri(node)).map(Iri::checked).collect()
    }

    fn describe(&mut self, nodes: &[TermId]) -> Result<()> {
        let new: Vec<_> = nodes.iter().copied().filter(|node| self.described.insert(*node)).collect();
        let iris = self.iris(new.into_iter());
        let objects = holders(self.db, self.point, &iris)?;
        self.load(objects)
    }

    /// Loads all that can decide whether the nodes, or their values, match.
    pub fn load_for_matching(&mut self, mut nodes: Vec<TermId>) -> Result<()> {
        self.describe(&nodes)?;
        let properties = self.frame.matched_properties();
        for _ in 0..if properties.is_empty() { 0 } else { self.frame.match_depth().max(1) } {
            nodes = values(&self.plain.dataset, &nodes, &properties);
            self.describe(&nodes)?;
        }
        Ok(())
    }

    /// Loads all that can decide what the nodes embed directly.
    pub fn load_around(&mut self, nodes: Vec<TermId>) -> Result<()> {
        let referrers = self.load_referrers(&nodes)?;
        self.load_for_matching([nodes, referrers].concat())
    }

    /// Loads what framing embeds under the roots, level by level, as deep as framing may go.
    pub fn load_embedded(&mut self, roots: &[TermId], depth: usize) -> Result<()> {
        let top = Matcher::new(self.frame, &Dataset::default()).top();
        let mut level: Vec<_> = roots.iter().map(|root| (*root, top)).collect();
        let mut visited: HashSet<_> = level.iter().copied().collect();
        for _ in 0..=depth.saturating_add(1) {
            if level.is_empty() {
                break;
            }
            self.load_around(level.iter().map(|(node, _)| *node).collect())?;
            let matcher = Matcher::new(self.frame, &self.plain.dataset).reserving();
            for (node, pattern) in std::mem::take(&mut level) {
                matcher.embeds(node, pattern, |step| {
                    level.extend(Some((step.node, step.pattern)).filter(|step| visited.insert(*step)))
                });
            }
            matcher.check()?;
        }
        Ok(())
    }

    /// Loads the objects that link to the nodes, if the frame looks backwards, and gives the nodes that do.
    fn load_referrers(&mut self, nodes: &[TermId]) -> Result<Vec<TermId>> {
        let properties = self.frame.reverse_properties();
        if properties.is_empty() {
            return Ok(Vec::new());
        }
        let new: Vec<_> = nodes.iter().copied().filter(|node| self.referred.insert(*node)).collect();
        let targets = [self.iris(new.into_iter()), std::mem::take(&mut self.anonymous)].concat();
        let keys = targets.iter().flat_map(|iri| PostingKey::of_references(iri));
        let objects = with_reader(self.db, self.point, &Seen::default(), |reader| reader.posted(keys))?;
        let _listed = Reservation::of(objects.len() * LISTED_BYTES)?;
        let objects = self.db.ids(&objects)?;
        self.load(objects)?;
        let (dataset, nodes): (_, HashSet<_>) = (&self.plain.dataset, nodes.iter().collect());
        let properties: Vec<_> = properties.iter().filter_map(|iri| dataset.terms.find_iri(iri)).collect();
        let links = dataset
            .quads
            .iter()
            .filter(|quad| properties.contains(&quad.predicate) && nodes.contains(&quad.object));
        Ok(links.map(|quad| quad.subject).collect())
    }
}

/// The nodes that are values of the properties, or items of such lists.
fn values(dataset: &Dataset, nodes: &[TermId], properties: &[Iri]) -> Vec<TermId> {
    use crate::rdf::vocab::{RDF_FIRST, RDF_REST};
    let ids = |iris: &mut dyn Iterator<Item = &str>| {
        iris.filter_map(|iri| dataset.terms.find_iri(iri)).collect::<Vec<_>>()
    };
    let (properties, of_lists) =
        (ids(&mut properties.iter().map(Iri::as_str)), ids(&mut [RDF_FIRST, RDF_REST].into_iter()));
    let mut pending: Vec<_> = nodes.iter().map(|node| (*node, &properties)).collect();
    let mut found = HashSet::default();
    while let Some((node, predicates)) = pending.pop() {
        for quad in dataset.about(node).iter().filter(|quad| predicates.contains(&quad.predicate)) {
            if found.insert(quad.object) && dataset.terms.is_blank(quad.object) {
                pending.push((quad.object, &of_lists));
            }
        }
    }
    found.into_iter().collect()
}
