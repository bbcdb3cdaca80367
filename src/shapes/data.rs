//! The statements that are validated. They are loaded object by object, as the checks come to need them.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{
    Error,
    check::{Checker, Finding},
    dependence::Check,
    index::Graph,
    model::Shapes,
    path::Step,
    result::ValidationResult,
    words::{Naming, Words},
};
use crate::rdf::{Canonical, Dataset, Iri, Reservation, TermId, Terms};

/// How many objects are asked for at once.
const BATCH: usize = 500;
/// Validation may take `STEPS` steps, plus `STEPS_PER_STATEMENT` for each loaded statement.
const STEPS: usize = 20_000_000;
const STEPS_PER_STATEMENT: usize = 200;

/// Which objects to find. Finding more than these does no harm.
pub enum Need<'a> {
    /// The objects that describe these nodes.
    Holders(&'a [Iri]),
    /// The objects that describe these nodes, and all objects that link to them.
    Referrers(&'a [Iri]),
    Everything,
}

/// Gives validation access to the objects of a dataset that are not loaded yet.
pub trait Source {
    type Error: From<Error>;
    fn find(&mut self, need: Need<'_>) -> Result<Vec<Iri>, Self::Error>;
    /// Loads the objects' statements, and leaves out the objects that do not exist.
    fn load(&mut self, objects: &[Iri]) -> Result<Vec<(Iri, Canonical)>, Self::Error>;
}

/// An empty source, for data that already has all its statements.
pub struct Whole;

impl Source for Whole {
    type Error = Error;

    fn find(&mut self, _: Need<'_>) -> Result<Vec<Iri>, Error> {
        Ok(Vec::new())
    }

    fn load(&mut self, _: &[Iri]) -> Result<Vec<(Iri, Canonical)>, Error> {
        Ok(Vec::new())
    }
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// Whether all statements about the node are loaded. `has_referrers` says the same of the statements that point at
    /// it.
    has_values: bool,
    has_referrers: bool,
    is_described: bool,
    /// The object that describes it, or else one that has it as a value.
    object: Option<TermId>,
}

/// A node whose statements in one direction are not loaded.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Gap {
    pub node: TermId,
    pub is_inverse: bool,
}

/// The statements that are loaded for validation, indexed by the properties that the shapes read.
pub struct Data {
    pub(super) shapes: Arc<Shapes>,
    pub(super) terms: Terms,
    pub(super) graph: Graph,
    nodes: Vec<Node>,
    objects: HashSet<TermId>,
    /// The nodes that can be targets, apart from those that shapes name.
    candidates: Vec<TermId>,
    is_complete: bool,
    /// Whether a `Revision` walks backwards through this data from changed statements, which needs more referrers
    /// indexed.
    is_retraced: bool,
    /// For each property of the shapes, whether it is indexed in `graph.values`, and whether in `graph.referrers`.
    kept: Vec<[bool; 2]>,
    steps: usize,
    memory: Reservation,
}

impl Data {
    /// Makes empty data. With `is_complete`, the caller adds all statements before validating, and none are loaded
    /// later.
    pub fn new(shapes: Arc<Shapes>, is_complete: bool) -> Self {
        Self::with_tracing(shapes, is_complete, false)
    }

    pub(super) fn with_tracing(shapes: Arc<Shapes>, is_complete: bool, is_retraced: bool) -> Self {
        let (terms, (graph, nodes, objects, candidates, memory)) = (shapes.terms.clone(), Default::default());
        let mut kept = vec![[false; 2]; terms.bound()];
        for step in shapes.dependence.readers.keys() {
            let [values, referrers] = &mut kept[step.property.index()];
            *values = true;
            *referrers |=
                step.is_inverse || (is_retraced && shapes.dependence.retraced.contains(&step.property));
        }
        Self {
            shapes,
            terms,
            graph,
            nodes,
            objects,
            candidates,
            is_complete,
            is_retraced,
            kept,
            steps: 0,
            memory,
        }
    }

    /// All statements of a document, whatever their graphs.
    pub fn of_document(shapes: Arc<Shapes>, document: &Dataset) -> Result<Self, Error> {
        let (mut data, mut ids) = (Self::new(shapes, true), vec![None; document.terms.bound()]);
        for quad in &document.quads {
            let statement = [quad.subject, quad.predicate, quad.object].map(|term| {
                *ids[term.index()].get_or_insert_with(|| match document.terms.spelling(term) {
                    "" => data.terms.blank(),
                    spelling => data.terms.spelled(spelling),
                })
            });
            data.add_statement(statement, None);
        }
        // A blank node is reported with the named node that leads to it.
        let ids = |term: TermId| ids[term.index()];
        let mut values = HashMap::<_, Vec<_>>::default();
        for quad in document.quads.iter().filter(|quad| document.terms.is_blank(quad.object)) {
            values.entry(ids(quad.subject)).or_default().extend(ids(quad.object));
        }
        let named = data.candidates.iter().filter(|node| data.terms.as_iri(**node).is_some());
        let mut open = Vec::from_iter(named.rev().map(|node| (*node, *node)));
        while let Some((node, object)) = open.pop() {
            data.node(node).object.get_or_insert(object);
            open.extend(values.remove(&Some(node)).into_iter().flatten().map(|value| (value, object)));
        }
        data.count_memory().map(|()| data)
    }

    fn node(&mut self, node: TermId) -> &mut Node {
        if node.index() >= self.nodes.len() {
            self.nodes.resize(self.terms.bound(), Node::default());
        }
        &mut self.nodes[node.index()]
    }

    fn count_memory(&mut self) -> Result<(), Error> {
        Ok(self
            .memory
            .resize(self.terms.heap_bytes() + self.graph.heap_bytes() + size_of_val(&self.nodes[..]))?)
    }

    fn add_statement(&mut self, [subject, property, value]: [TermId; 3], object: Option<TermId>) {
        let node = self.node(subject);
        if !node.is_described {
            *node = Node { has_values: true, is_described: true, object, ..*node };
            self.candidates.push(subject);
        }
        let [keeps_values, keeps_referrers] = self.kept.get(property.index()).copied().unwrap_or_default();
        let is_closed = !self.shapes.dependence.closed.is_empty();
        let is_first = (keeps_values || is_closed) && self.graph.values.add(subject, property, value);
        if is_first && is_closed {
            self.graph.properties.add(subject, subject, property);
        }
        if keeps_referrers
            && self.graph.referrers.add(value, property, subject)
            && self.shapes.targets.objects_of.contains_key(&property)
        {
            let node = self.node(value);
            node.object = node.object.or(object);
            self.candidates.push(value);
        }
    }

    /// Adds an object. The source is never asked for this object afterwards, so this content takes the place of the
    /// stored one.
    pub fn add(&mut self, object: &Iri, content: &Canonical) -> Result<(), Error> {
        self.add_noting(object, content, |_, _| {})
    }

    /// `note` gets each statement that a check can read, with its place in the content.
    pub(super) fn add_noting(
        &mut self,
        object: &Iri,
        content: &Canonical,
        mut note: impl FnMut(usize, [TermId; 3]),
    ) -> Result<(), Error> {
        let (object, mut blanks, mut last) = (self.terms.iri(object), HashMap::default(), None);
        self.objects.insert(object);
        let is_closed = !self.shapes.dependence.closed.is_empty();
        for (place, (subject, property, value, _)) in content.spellings().enumerate() {
            let property = if is_closed {
                Some(self.terms.spelled(property))
            } else {
                self.shapes.terms.find_spelled(property)
            };
            let is_read = |property: &TermId| is_closed || self.kept[property.index()][0];
            let Some(property) = property.filter(is_read) else { continue };
            let mut intern = |spelling| match str::starts_with(spelling, "_:") {
                true => *blanks.entry(spelling).or_insert_with(|| self.terms.blank()),
                false => self.terms.spelled(spelling),
            };
            let id =
                last.filter(|(before, _)| *before == subject).map_or_else(|| intern(subject), |(_, id)| id);
            let statement = [id, property, intern(value)];
            last = Some((subject, id));
            self.add_statement(statement, Some(object));
            note(place, statement);
        }
        self.count_memory()
    }

    pub(super) fn object_of(&self, node: TermId) -> Option<&str> {
        self.terms.as_iri(self.nodes.get(node.index())?.object?)
    }

    pub(super) fn lacks(&self, Gap { node, is_inverse }: Gap) -> bool {
        let known = self.nodes.get(node.index()).copied().unwrap_or_default();
        match is_inverse {
            _ if self.is_complete || self.terms.is_blank(node) => false,
            true => !known.has_referrers,
            false => !known.has_values && self.terms.as_iri(node).is_some(),
        }
    }

    /// The nodes one step away, in the data and in the ontology. Some may come twice.
    pub(super) fn neighbours(
        &self,
        node: TermId,
        Step { property, is_inverse }: Step,
    ) -> impl Iterator<Item = TermId> {
        debug_assert!(!is_inverse || self.is_retraced || self.kept[property.index()][1]);
        let graphs = [&self.graph, &self.shapes.ontology].into_iter();
        graphs.flat_map(move |graph| {
            if is_inverse { &graph.referrers } else { &graph.values }.get(node, property)
        })
    }

    /// Loads the objects that have the missing statements.
    pub(super) fn fill<S: Source>(&mut self, gaps: HashSet<Gap>, source: &mut S) -> Result<(), S::Error> {
        // The source cannot look up a literal, so all objects must be loaded to find the nodes that have it as a value.
        if gaps.iter().any(|gap| self.terms.as_iri(gap.node).is_none()) {
            self.is_complete = true;
            let objects = source.find(Need::Everything)?;
            return self.load(objects, source);
        }
        let (inverse, forward): (Vec<Gap>, Vec<Gap>) = gaps.into_iter().partition(|gap| gap.is_inverse);
        for gaps in inverse.chunks(BATCH).chain(forward.chunks(BATCH)) {
            let open = gaps.iter().filter(|gap| self.lacks(**gap));
            let nodes = Vec::from_iter(open.filter_map(|gap| self.terms.as_iri(gap.node)).map(Iri::checked));
            let objects = source.find(if gaps[0].is_inverse {
                Need::Referrers(&nodes)
            } else {
                Need::Holders(&nodes)
            })?;
            self.load(objects, source)?;
            for gap in gaps {
                let node = self.node(gap.node);
                (node.has_values, node.has_referrers) = (true, node.has_referrers || gap.is_inverse);
            }
        }
        Ok(())
    }

    fn load<S: Source>(&mut self, mut objects: Vec<Iri>, source: &mut S) -> Result<(), S::Error> {
        objects.retain(|object| {
            let id = self.terms.iri(object);
            self.objects.insert(id)
        });
        for batch in objects.chunks(BATCH) {
            source.load(batch)?.iter().try_for_each(|(object, content)| self.add(object, content))?;
        }
        Ok(())
    }

    /// Counts steps that were taken, and gives how many are left.
    pub(super) fn spend(&mut self, steps: usize) -> Result<usize, Error> {
        self.steps += steps;
        let limit = STEPS + STEPS_PER_STATEMENT * self.graph.values.len();
        limit.checked_sub(self.steps).ok_or_else(|| Error::TooComplex(format!("{limit} steps")))
    }

    /// Runs the checks. A check that meets a gap is repeated after the missing statements have been loaded.
    pub(super) fn run<S: Source>(
        &mut self,
        mut checks: Vec<(TermId, Check)>,
        source: &mut S,
    ) -> Result<Vec<Finding>, S::Error> {
        checks.sort_unstable();
        checks.dedup_by(|next, first| next == first || *first == (next.0, Check::Everything));
        let (mut findings, mut memory) = (Vec::new(), Reservation::default());
        while !checks.is_empty() {
            let left = self.spend(0)?;
            let mut checker = Checker::new(self, left);
            let mut open = Vec::new();
            for (focus, check) in checks {
                match checker.run(focus, check) {
                    Some(found) => findings.extend(found),
                    None => open.push((focus, check)),
                }
                if checker.is_stopped() {
                    break;
                }
                memory.resize(size_of_val(&findings[..]) + checker.heap_bytes()).map_err(Error::from)?;
            }
            let (steps, gaps) = checker.finish()?;
            self.spend(steps)?;
            self.fill(gaps, source)?;
            checks = open;
        }
        findings.sort_by_key(|finding| finding.origin);
        Ok(findings)
    }

    /// Checks the nodes of the objects that have been added. A dataset may be validated in pages. The page that
    /// `is_first` also checks the nodes that `sh:targetNode` names and that no object describes.
    pub(super) fn findings<S: Source>(
        &mut self,
        is_first: bool,
        source: &mut S,
    ) -> Result<Vec<Finding>, S::Error> {
        let is_whole = self.is_complete;
        let (own, named) = (self.objects.clone(), Vec::from_iter(self.shapes.targets.nodes.keys().copied()));
        let mut nodes = std::mem::take(&mut self.candidates);
        let gaps = nodes.iter().chain(&named).map(|node| Gap { node: *node, is_inverse: false });
        let gaps = gaps.filter(|gap| self.lacks(*gap)).collect();
        self.fill(gaps, source)?;
        let is_here = |node: &TermId| {
            let object = self.nodes.get(node.index()).and_then(|node| node.object);
            object.map_or(is_first, |object| is_whole || own.contains(&object))
        };
        nodes.extend(named);
        nodes.retain(is_here);
        self.run(nodes.into_iter().map(|node| (node, Check::Everything)).collect(), source)
    }

    /// The results for the objects that have been added. The `source` has the rest of their dataset, of which these
    /// objects may be the first page.
    pub fn validate<S: Source>(
        mut self,
        is_first: bool,
        source: &mut S,
        naming: &Naming<'_>,
    ) -> Result<Vec<ValidationResult>, S::Error> {
        let (findings, mut memory) = (self.findings(is_first, source)?, Reservation::default());
        let (words, mut results) = (Words { data: &self, naming }, Vec::new());
        for finding in &findings {
            results.push(words.result(finding));
            memory.grow(results.last().map_or(0, ValidationResult::heap_bytes)).map_err(Error::from)?;
        }
        memory.keep();
        Ok(results)
    }
}
