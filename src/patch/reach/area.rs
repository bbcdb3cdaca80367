//! Loads the part of a branch that a pattern can reach from its starting nodes.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    history::{self, Reader, Side},
    object::anonymous::{self, Plain},
    patch::{
        Error, Patch,
        pattern::{MAX_STEPS, Matcher},
    },
    rdf::{Dataset, Iri, Quad, TermId},
};

pub struct Area<'p> {
    patch: &'p Patch,
    /// The subjects of the statements that the patch inserts.
    inserted_at: &'p HashSet<TermId>,
    side: Side,
    plain: Plain,
    pub objects: BTreeSet<Iri>,
    /// The object that describes each blank node.
    homes: HashMap<TermId, Iri>,
}

/// A pattern, translated to the term ids of an area.
pub struct Placed {
    quads: Vec<Quad>,
    variables: HashSet<TermId>,
    /// The blank nodes and variables whose statements the patch expects or adds to.
    described: HashSet<TermId>,
}

pub fn refusal(error: Error) -> history::Error {
    history::Error::Change(error.into())
}

/// The objects that hold the nodes, with their contents loaded.
pub fn holders(reader: &mut Reader<'_>, side: Side, nodes: &[Iri]) -> Result<Vec<Iri>, history::Error> {
    let holders = Vec::from_iter(reader.holders_of(side, nodes)?);
    reader.load_contents(side, &holders)?;
    Ok(holders)
}

/// The statements of a normalized dataset that have this subject and the predicate of `wanted`, and its value
/// unless that is blank.
fn fitting<'d>(dataset: &'d Dataset, subject: TermId, wanted: &Quad) -> &'d [Quad] {
    let value = (!dataset.terms.is_blank(wanted.object)).then_some(wanted.object);
    let key = |quad: &Quad| (quad.subject, quad.predicate, value.map(|_| quad.object));
    let sought = (subject, wanted.predicate, value);
    let from = &dataset.quads[dataset.quads.partition_point(|quad| key(quad) < sought)..];
    &from[..from.partition_point(|quad| key(quad) == sought)]
}

impl<'p> Area<'p> {
    pub fn new(patch: &'p Patch, inserted_at: &'p HashSet<TermId>, side: Side) -> Self {
        let (plain, objects, homes) = Default::default();
        Self { patch, inserted_at, side, plain, objects, homes }
    }

    /// Adds the objects that hold the nodes, and the anonymous objects that those point into.
    pub fn load(&mut self, reader: &mut Reader<'_>, nodes: &[Iri]) -> Result<(), history::Error> {
        let mut batch = holders(reader, self.side, nodes)?;
        loop {
            batch.retain(|object| self.objects.insert(object.clone()));
            if batch.is_empty() {
                self.plain.dataset.normalize();
                return Ok(());
            }
            reader.load_contents(self.side, &batch)?;
            for object in std::mem::take(&mut batch) {
                let content = reader.content(self.side, &object);
                let subjects = Vec::from_iter(self.plain.add(&content).iter().map(|quad| quad.subject));
                let blanks = subjects.into_iter().filter(|node| self.plain.dataset.terms.is_blank(*node));
                self.homes.extend(blanks.map(|node| (node, object.clone())));
                batch.extend(anonymous::mentioned(&content).into_iter().map(Iri::checked));
            }
        }
    }

    /// Loads the named nodes that the pattern leads to. The walk starts at the pattern's named subjects, and also tries
    /// each of its `roots` at every loaded subject.
    pub fn follow(
        &mut self,
        reader: &mut Reader<'_>,
        pattern: &[Quad],
        roots: &[TermId],
    ) -> Result<Placed, history::Error> {
        let (placed, roots) = self.place(pattern, roots);
        let mut by_subject = HashMap::<_, Vec<_>>::default();
        placed.quads.iter().for_each(|quad| by_subject.entry(quad.subject).or_default().push(*quad));
        let Dataset { terms, quads } = &self.plain.dataset;
        let subjects =
            quads.chunk_by(|one, other| one.subject == other.subject).map(|about| about[0].subject);
        // Each pair is a node of the pattern, and a node that it may stand for.
        let mut pending: Vec<_> =
            subjects.flat_map(|node| roots.iter().map(move |root| (*root, node))).collect();
        pending.extend(by_subject.keys().filter(|node| !terms.is_blank(**node)).map(|node| (*node, *node)));
        let mut visited = HashSet::default();
        while !pending.is_empty() {
            let (dataset, mut named) = (&self.plain.dataset, Vec::new());
            while let Some((own, node)) = pending.pop() {
                let Some(wanted) = by_subject.get(&own) else { continue };
                if wanted.iter().any(|wanted| fitting(dataset, node, wanted).is_empty()) {
                    continue;
                }
                for wanted in wanted.iter().filter(|wanted| placed.described.contains(&wanted.object)) {
                    let pairs =
                        fitting(dataset, node, wanted).iter().map(|quad| (wanted.object, quad.object));
                    for pair in pairs.filter(|pair| visited.insert(*pair)) {
                        if dataset.terms.is_blank(pair.1) { &mut pending } else { &mut named }.push(pair);
                    }
                }
                if visited.len() as u64 > MAX_STEPS {
                    return Err(refusal(Error::TooManySteps(MAX_STEPS)));
                }
            }
            named.retain(|(own, _)| placed.variables.contains(own));
            let iris = named.iter().filter_map(|(_, node)| dataset.terms.as_iri(*node)).map(Iri::checked);
            self.load(reader, &Vec::from_iter(iris))?;
            pending = named;
        }
        Ok(placed)
    }

    /// The pattern and its `roots` in the area's terms.
    fn place(&mut self, pattern: &[Quad], roots: &[TermId]) -> (Placed, Vec<TermId>) {
        let Patch { terms, variables, .. } = self.patch;
        let mut import = self.plain.dataset.terms.import(terms);
        let quads = import.quads(pattern);
        let nodes = || pattern.iter().flat_map(Quad::nodes);
        let variables =
            nodes().filter(|node| variables.contains(node)).map(|node| import.term(node)).collect();
        let subjects = pattern
            .iter()
            .map(|quad| quad.subject)
            .chain(nodes().filter(|node| self.inserted_at.contains(node)));
        let described = subjects.filter(|node| terms.is_blank(*node)).map(|node| import.term(node)).collect();
        (Placed { quads, variables, described }, roots.iter().map(|root| import.term(*root)).collect())
    }

    /// If the pattern fits in exactly one place, returns the objects and nodes to load for that match. Several places
    /// are an error.
    pub fn only_place(&self, placed: &Placed) -> Result<Option<Vec<Iri>>, history::Error> {
        let Dataset { terms, quads } = &self.plain.dataset;
        let bindings = match Matcher::new(terms, quads, &placed.variables).only_match(&placed.quads) {
            Err(Error::Missing(_)) => return Ok(None),
            found => found.map_err(refusal)?,
        };
        let nodes = placed.described.iter().filter_map(|own| bindings.get(own));
        let home =
            |node: &TermId| terms.as_iri(*node).map(Iri::checked).or_else(|| self.homes.get(node).cloned());
        Ok(Some(nodes.filter_map(home).collect()))
    }
}
