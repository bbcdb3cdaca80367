//! The constraints of SHACL Core, on the statements that are loaded.
//!
//! Shapes may be recursive. If the check of a node against a shape comes back to the same node and shape, the inner
//! check assumes that the node conforms.

use std::{cmp::Ordering, rc::Rc};

use foldhash::{HashMap, HashSet};

use super::{
    Error,
    data::{Data, Gap},
    dependence::Check,
    model::{Bound, Constraint, Qualified, ShapeId, Shapes},
    order::compare,
    path::{Path, Step, Times},
};
use crate::{
    object::anonymous,
    rdf::{Term, TermId, Terms, xsd::expected_form},
};

/// How deeply the checks of shapes may nest.
const MAX_DEPTH: usize = 10_000;
/// Scanning this many bytes of text counts as one step, or as ten steps for a pattern.
const BYTES_PER_STEP: usize = 160;

/// One result of validation.
#[derive(Clone, Copy)]
pub struct Finding {
    /// The target that was being checked, which differs from the focus node under a nested property shape.
    pub origin: TermId,
    pub focus: TermId,
    pub shape: ShapeId,
    /// The constraint's index in the shape.
    pub constraint: usize,
    /// The property that a closed shape does not allow.
    pub property: Option<TermId>,
    pub value: Option<TermId>,
}

/// A node with a shape.
type Pair = (TermId, ShapeId);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Checking,
    /// Still being checked, and a nested check has assumed that it conforms.
    Assumed,
    Conforms(bool),
}

/// Checks nodes against shapes within a limit on steps, and records the gaps in the loaded data that it meets.
pub struct Checker<'a> {
    data: &'a Data,
    shapes: &'a Shapes,
    verdicts: HashMap<Pair, Verdict>,
    /// The verdicts of the current check, in order, so that they can be withdrawn if they rest on a gap or on a wrong
    /// assumption.
    given: Vec<Pair>,
    reporting: HashSet<Pair>,
    superclasses: HashMap<TermId, Rc<HashSet<TermId>>>,
    gaps: HashSet<Gap>,
    /// How often a gap has been met.
    misses: usize,
    steps: usize,
    limit: usize,
    depth: usize,
    is_too_deep: bool,
}

/// The term as SHACL sees it: a node of an anonymous object is a blank node, although it is stored with an IRI.
pub fn term_of(terms: &Terms, node: TermId) -> Term<'_> {
    match terms.get(node) {
        Term::Iri(iri) if anonymous::object_of(iri).is_some() => Term::Blank,
        term => term,
    }
}

fn distinct(mut nodes: Vec<TermId>) -> Vec<TermId> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

impl<'a> Checker<'a> {
    pub fn new(data: &'a Data, limit: usize) -> Self {
        let (verdicts, given, reporting, superclasses, gaps, misses, steps, depth, is_too_deep) =
            Default::default();
        Self {
            data,
            shapes: &data.shapes,
            verdicts,
            given,
            reporting,
            superclasses,
            gaps,
            misses,
            steps,
            limit,
            depth,
            is_too_deep,
        }
    }

    /// Whether the limit on steps or depth has been passed. From then on, the checker's findings are not valid.
    pub fn is_stopped(&self) -> bool {
        self.steps > self.limit || self.is_too_deep
    }

    pub fn heap_bytes(&self) -> usize {
        30 * self.verdicts.capacity()
    }

    /// The steps that it has taken, and the gaps that it has met.
    pub fn finish(self) -> Result<(usize, HashSet<Gap>), Error> {
        if self.is_too_deep {
            Err(Error::TooComplex(format!("{MAX_DEPTH} levels")))
        } else {
            Ok((self.steps, self.gaps))
        }
    }

    /// Checks one focus node. Returns `None` if the check met a gap, and must be repeated once that gap is filled.
    pub fn run(&mut self, focus: TermId, check: Check) -> Option<Vec<Finding>> {
        let (misses, mut findings) = (self.misses, Vec::new());
        self.given.clear();
        for shape in self.shapes_with_target(focus) {
            let only = match check {
                Check::Everything => None,
                Check::Part(own, constraint) if own == shape => constraint,
                Check::Part(..) => continue,
            };
            self.check((focus, shape), only, &mut Some(&mut findings));
        }
        if self.misses > misses {
            self.given.iter().for_each(|pair| _ = self.verdicts.remove(pair));
            return None;
        }
        findings.iter_mut().for_each(|finding| finding.origin = focus);
        Some(findings)
    }

    /// Records a gap if the node's statements in this direction are not loaded.
    fn require(&mut self, node: TermId, is_inverse: bool) {
        self.steps += 1;
        if self.data.lacks(Gap { node, is_inverse }) {
            self.gaps.insert(Gap { node, is_inverse });
            self.misses += 1;
        }
    }

    fn step(&mut self, node: TermId, step: Step, found: &mut Vec<TermId>) {
        self.require(node, step.is_inverse);
        let before = found.len();
        found.extend(self.data.neighbours(node, step));
        self.steps += found.len() - before;
    }

    fn values(&mut self, node: TermId, property: TermId) -> Vec<TermId> {
        let mut found = Vec::new();
        self.step(node, Step::along(property), &mut found);
        distinct(found)
    }

    /// The nodes that the path leads to from any of these, sorted.
    fn follow(&mut self, from: &[TermId], path: &Path, is_inverse: bool) -> Vec<TermId> {
        let mut found = Vec::new();
        match path {
            _ if self.is_stopped() => {}
            Path::Property(property) => {
                from.iter()
                    .for_each(|node| self.step(*node, Step { property: *property, is_inverse }, &mut found));
            }
            Path::Inverse(inner) => return self.follow(from, inner, !is_inverse),
            Path::Sequence(parts) => {
                return Path::in_order(parts, is_inverse)
                    .fold(from.to_vec(), |at, part| self.follow(&at, part, is_inverse));
            }
            Path::Alternative(parts) => {
                found.extend(parts.iter().flat_map(|part| self.follow(from, part, is_inverse)))
            }
            Path::Repeated(inner, times) => {
                let mut open = self.follow(from, inner, is_inverse);
                let mut reached: HashSet<_> = open.iter().copied().collect();
                while *times != Times::ZeroOrOne && !open.is_empty() {
                    open = self.follow(&open, inner, is_inverse);
                    open.retain(|node| reached.insert(*node));
                }
                found.extend(
                    reached.into_iter().chain(from.iter().copied().filter(|_| *times != Times::OneOrMore)),
                );
            }
        }
        distinct(found)
    }

    /// The class, and all that it is a subclass of.
    fn superclasses(&mut self, class: TermId) -> Rc<HashSet<TermId>> {
        if let Some(known) = self.superclasses.get(&class) {
            return known.clone();
        }
        let path =
            Path::Repeated(Path::Property(self.shapes.vocabulary.subclass_of).into(), Times::ZeroOrMore);
        let (misses, found) = (self.misses, Rc::new(HashSet::from_iter(self.follow(&[class], &path, false))));
        if self.misses == misses {
            self.superclasses.insert(class, found.clone());
        }
        found
    }

    /// The shapes that have the node as a target. Only statements of the data count, so a node that appears only in the
    /// shapes' ontology is no target unless a shape names it.
    fn shapes_with_target(&mut self, node: TermId) -> Vec<ShapeId> {
        let (targets, graph) = (&self.shapes.targets, &self.data.graph);
        let mut found = targets.nodes.get(&node).cloned().unwrap_or_default();
        self.require(node, false);
        for class in
            graph.values.get(node, self.shapes.vocabulary.rdf_type).filter(|_| !targets.classes.is_empty())
        {
            let classes = self.superclasses(class);
            self.steps += classes.len();
            found.extend(classes.iter().filter_map(|class| targets.classes.get(class)).flatten());
        }
        // A literal needs no loading: the statement that makes it a target is the loaded one that led to it.
        if !targets.objects_of.is_empty() && self.data.terms.as_iri(node).is_some() {
            self.require(node, true);
        }
        for (kind, index) in [(&targets.subjects_of, &graph.values), (&targets.objects_of, &graph.referrers)]
        {
            self.steps += kind.len();
            found.extend(
                kind.iter()
                    .filter(|(property, _)| index.get(node, **property).next().is_some())
                    .flat_map(|(_, all)| all),
            );
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    fn conforms(&mut self, pair: Pair) -> bool {
        self.steps += 1;
        match self.verdicts.get_mut(&pair) {
            Some(Verdict::Conforms(conforms)) => return *conforms,
            Some(verdict) => {
                *verdict = Verdict::Assumed;
                return true;
            }
            None => self.verdicts.insert(pair, Verdict::Checking),
        };
        let first = self.given.len();
        let conforms = self.check(pair, None, &mut None);
        if self.verdicts.insert(pair, Verdict::Conforms(conforms)) == Some(Verdict::Assumed) && !conforms {
            self.steps += self.given.len() - first;
            for inner in &self.given[first..] {
                if self.verdicts.get(inner) == Some(&Verdict::Conforms(true)) {
                    self.verdicts.remove(inner);
                }
            }
        }
        self.given.push(pair);
        conforms
    }

    /// Returns whether the node conforms. If `findings` is `None`, it stops at the first fault.
    fn check(&mut self, pair: Pair, only: Option<usize>, findings: &mut Option<&mut Vec<Finding>>) -> bool {
        self.is_too_deep |= self.depth >= MAX_DEPTH;
        if self.is_stopped() {
            return true;
        }
        self.depth += 1;
        let conforms =
            stacker::maybe_grow(256 << 10, 4 << 20, || self.check_constraints(pair, only, findings));
        self.depth -= 1;
        conforms
    }

    fn check_constraints(
        &mut self,
        (focus, id): Pair,
        only: Option<usize>,
        findings: &mut Option<&mut Vec<Finding>>,
    ) -> bool {
        let (shape, mut conforms) = (&self.shapes.all[id], true);
        let values = match &shape.path {
            Some(path) if !shape.constraints.is_empty() => self.follow(&[focus], path, false),
            _ => vec![focus],
        };
        for place in only.map_or(0..shape.constraints.len(), |place| place..place + 1) {
            self.steps += 1 + values.len();
            if let Constraint::Property(inner) = shape.constraints[place] {
                for pair in values.iter().map(|value| (*value, inner)) {
                    conforms &=
                        if findings.is_none() { self.conforms(pair) } else { self.report(pair, findings) };
                }
            } else {
                let faults = self.faults(focus, &values, &shape.constraints[place]);
                conforms &= faults.is_empty();
                let finding = |(property, value)| Finding {
                    origin: focus,
                    focus,
                    shape: id,
                    constraint: place,
                    property,
                    value,
                };
                findings.iter_mut().for_each(|all| all.extend(faults.iter().copied().map(finding)));
            }
            if !conforms && findings.is_none() {
                break;
            }
        }
        conforms
    }

    /// Checks a nested property shape and collects its findings, unless the same check is already under way.
    fn report(&mut self, pair: Pair, findings: &mut Option<&mut Vec<Finding>>) -> bool {
        if !self.reporting.insert(pair) {
            return true;
        }
        let conforms = self.check(pair, None, findings);
        self.reporting.remove(&pair);
        conforms
    }

    /// Each fault has the property that a closed shape does not allow, and the value, if the constraint names them.
    fn faults(
        &mut self,
        focus: TermId,
        values: &[TermId],
        constraint: &Constraint,
    ) -> Vec<(Option<TermId>, Option<TermId>)> {
        let terms = &self.data.terms;
        let unless = |holds: bool| Vec::from_iter((!holds).then_some((None, None)));
        let other = constraint.compared_property().map(|other| self.values(focus, other)).unwrap_or_default();
        let lacks = |all: &[TermId], value: &TermId| all.binary_search(value).is_err();
        let wrong: Vec<TermId> = match constraint {
            Constraint::MinCount(count) => return unless(values.len() >= *count),
            Constraint::MaxCount(count) => return unless(values.len() <= *count),
            Constraint::HasValue(value) => return unless(!lacks(values, value)),
            Constraint::QualifiedMin(qualified, count) => {
                return unless(self.count(values, qualified) >= *count);
            }
            Constraint::QualifiedMax(qualified, count) => {
                return unless(self.count(values, qualified) <= *count);
            }
            Constraint::UniqueLang => {
                let language = |value: &TermId| {
                    if let Term::Literal(text) = terms.get(*value) { text.language } else { None }
                };
                let mut languages = Vec::from_iter(values.iter().filter_map(language));
                languages.sort_unstable();
                return languages
                    .chunk_by(PartialEq::eq)
                    .filter(|same| same.len() > 1)
                    .map(|_| (None, None))
                    .collect();
            }
            Constraint::Closed(allowed) => {
                return values.iter().flat_map(|node| self.beyond(*node, allowed)).collect();
            }
            Constraint::Equals(_) => {
                let extra = values.iter().filter(|value| lacks(&other, value));
                extra.chain(other.iter().filter(|value| lacks(values, value))).copied().collect()
            }
            Constraint::Disjoint(_) => values.iter().filter(|value| !lacks(&other, value)).copied().collect(),
            Constraint::LessThan(_) | Constraint::LessThanOrEquals(_) => {
                self.steps += values.len().saturating_mul(other.len()).min(self.limit + 1) * 4;
                let most = if matches!(constraint, Constraint::LessThan(_)) {
                    Ordering::Less
                } else {
                    Ordering::Equal
                };
                let exceeds =
                    |one, other| compare(&terms.get(one), &terms.get(other)).is_none_or(|order| order > most);
                let values = if self.is_stopped() { &[] } else { values };
                values
                    .iter()
                    .flat_map(|one| other.iter().filter(|other| exceeds(*one, **other)).map(|_| *one))
                    .collect()
            }
            _ => values.iter().filter(|value| !self.admits(constraint, **value)).copied().collect(),
        };
        wrong.into_iter().map(|value| (None, Some(value))).collect()
    }

    fn count(&mut self, values: &[TermId], Qualified { shape, siblings }: &Qualified) -> usize {
        let mut counts = |value: TermId| {
            self.conforms((value, *shape)) && !siblings.iter().any(|other| self.conforms((value, *other)))
        };
        values.iter().filter(|value| counts(**value)).count()
    }

    /// The node's properties and values that a closed shape does not allow.
    fn beyond(&mut self, node: TermId, allowed: &HashSet<TermId>) -> Vec<(Option<TermId>, Option<TermId>)> {
        self.require(node, false);
        let (graph, mut found) = (&self.data.graph, Vec::new());
        for property in distinct(graph.properties.get(node, node).collect()) {
            let values = if allowed.contains(&property) {
                Vec::new()
            } else {
                distinct(graph.values.get(node, property).collect())
            };
            self.steps += 1 + values.len();
            found.extend(values.into_iter().map(|value| (Some(property), Some(value))));
        }
        found
    }

    /// Whether the value meets a constraint that looks at one value at a time.
    fn admits(&mut self, constraint: &Constraint, value: TermId) -> bool {
        let terms = &self.data.terms;
        let mut conforms = |shape: &ShapeId| self.conforms((value, *shape));
        match constraint {
            Constraint::In(allowed) => allowed.binary_search(&value).is_ok(),
            Constraint::Not(shape) => !conforms(shape),
            Constraint::Node(shape) => conforms(shape),
            Constraint::And(shapes) => shapes.iter().all(conforms),
            Constraint::Or(shapes) => shapes.iter().any(conforms),
            Constraint::Xone(shapes) => shapes.iter().filter(|shape| conforms(shape)).count() == 1,
            Constraint::Class(class) => {
                let types = self.values(value, self.shapes.vocabulary.rdf_type);
                types.contains(class) || types.into_iter().any(|own| self.superclasses(own).contains(class))
            }
            _ => {
                let effort = if matches!(constraint, Constraint::Pattern(..)) { 10 } else { 1 };
                self.steps += effort * terms.spelling_bytes(value) / BYTES_PER_STEP;
                self.is_stopped() || admits_term(terms, constraint, &term_of(terms, value))
            }
        }
    }
}

/// Whether the term meets a constraint that needs no other statements.
fn admits_term(terms: &Terms, constraint: &Constraint, term: &Term<'_>) -> bool {
    let (text, literal) = match term {
        Term::Iri(iri) => (Some(*iri), None),
        Term::Blank => (None, None),
        Term::Literal(literal) => (Some(&*literal.lexical), Some(literal)),
    };
    match constraint {
        Constraint::Datatype(datatype) => literal
            .is_some_and(|own| Some(own.datatype) == terms.as_iri(*datatype) && expected_form(own).is_none()),
        Constraint::NodeKind(kind) => match term {
            Term::Iri(_) => kind.iri,
            Term::Blank => kind.blank,
            Term::Literal(_) => kind.literal,
        },
        Constraint::Range(bound, limit) => compare(term, &terms.get(*limit)).is_some_and(match bound {
            Bound::MinExclusive => Ordering::is_gt,
            Bound::MinInclusive => Ordering::is_ge,
            Bound::MaxExclusive => Ordering::is_lt,
            Bound::MaxInclusive => Ordering::is_le,
        }),
        Constraint::MinLength(length) => text.is_some_and(|text| text.chars().count() >= *length),
        Constraint::MaxLength(length) => text.is_some_and(|text| text.chars().count() <= *length),
        Constraint::Pattern(pattern, _) => text.is_some_and(|text| pattern.is_match(text)),
        Constraint::LanguageIn(ranges) => literal.and_then(|own| own.language).is_some_and(|tag| {
            let fits = |range: &String| {
                tag.strip_prefix(range).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
            };
            ranges.iter().any(|range| range == "*" || fits(range))
        }),
        // The checker handles all others.
        _ => false,
    }
}
