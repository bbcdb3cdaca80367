//! Shapes, as they are checked.

use foldhash::{HashMap, HashSet};
use regex::Regex;

use super::{dependence::Dependence, index::Graph, path::Path};
use crate::rdf::{TermId, Terms};

/// A shape's place in [`Shapes::all`].
pub type ShapeId = usize;

/// A document of SHACL shapes, read and ready for checking.
pub struct Shapes {
    /// Data is interned in a copy of these terms, so that a term has the same id in the shapes and in the data.
    pub(super) terms: Terms,
    pub(super) all: Vec<Shape>,
    pub(super) targets: Targets,
    /// The document's statements that have no blank node. Checks see them beside the data.
    pub(super) ontology: Graph,
    pub(super) vocabulary: Vocabulary,
    pub(super) dependence: Dependence,
    /// The names of the unsupported properties that the document uses, which are not checked.
    pub skipped: Vec<String>,
}

impl Shapes {
    /// How many shapes the targets lead to.
    pub fn count(&self) -> usize {
        self.all.len()
    }
}

#[derive(Clone, Copy)]
pub struct Vocabulary {
    pub rdf_type: TermId,
    pub subclass_of: TermId,
}

/// The shapes that each kind of target leads to.
#[derive(Default)]
pub struct Targets {
    pub nodes: HashMap<TermId, Vec<ShapeId>>,
    pub classes: HashMap<TermId, Vec<ShapeId>>,
    pub subjects_of: HashMap<TermId, Vec<ShapeId>>,
    pub objects_of: HashMap<TermId, Vec<ShapeId>>,
}

impl Targets {
    pub fn shapes(&self) -> HashSet<ShapeId> {
        let kinds = [&self.nodes, &self.classes, &self.subjects_of, &self.objects_of];
        kinds.into_iter().flat_map(HashMap::values).flatten().copied().collect()
    }
}

/// A shape that is deactivated has no constraints.
pub struct Shape {
    pub node: TermId,
    pub path: Option<Path>,
    pub severity: Option<TermId>,
    pub messages: Vec<TermId>,
    pub constraints: Vec<Constraint>,
}

pub enum Constraint {
    Class(TermId),
    Datatype(TermId),
    NodeKind(NodeKind),
    MinCount(usize),
    MaxCount(usize),
    Range(Bound, TermId),
    MinLength(usize),
    MaxLength(usize),
    Pattern(Regex, TermId),
    LanguageIn(Vec<String>),
    UniqueLang,
    Equals(TermId),
    Disjoint(TermId),
    LessThan(TermId),
    LessThanOrEquals(TermId),
    Not(ShapeId),
    And(Vec<ShapeId>),
    Or(Vec<ShapeId>),
    Xone(Vec<ShapeId>),
    Node(ShapeId),
    Property(ShapeId),
    QualifiedMin(Qualified, usize),
    QualifiedMax(Qualified, usize),
    /// The properties that are allowed.
    Closed(HashSet<TermId>),
    HasValue(TermId),
    /// Sorted.
    In(Vec<TermId>),
}

/// A value counts if it conforms to `shape`, and to none of the `siblings`.
#[derive(Clone)]
pub struct Qualified {
    pub shape: ShapeId,
    pub siblings: Vec<ShapeId>,
}

#[derive(Clone, Copy)]
pub struct NodeKind {
    pub iri: bool,
    pub blank: bool,
    pub literal: bool,
}

#[derive(Clone, Copy)]
pub enum Bound {
    MinExclusive,
    MinInclusive,
    MaxExclusive,
    MaxInclusive,
}

impl Constraint {
    /// The name of its component in SHACL, without `ConstraintComponent`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Class(_) => "Class",
            Self::Datatype(_) => "Datatype",
            Self::NodeKind(_) => "NodeKind",
            Self::MinCount(_) => "MinCount",
            Self::MaxCount(_) => "MaxCount",
            Self::Range(Bound::MinExclusive, _) => "MinExclusive",
            Self::Range(Bound::MinInclusive, _) => "MinInclusive",
            Self::Range(Bound::MaxExclusive, _) => "MaxExclusive",
            Self::Range(Bound::MaxInclusive, _) => "MaxInclusive",
            Self::MinLength(_) => "MinLength",
            Self::MaxLength(_) => "MaxLength",
            Self::Pattern(..) => "Pattern",
            Self::LanguageIn(_) => "LanguageIn",
            Self::UniqueLang => "UniqueLang",
            Self::Equals(_) => "Equals",
            Self::Disjoint(_) => "Disjoint",
            Self::LessThan(_) => "LessThan",
            Self::LessThanOrEquals(_) => "LessThanOrEquals",
            Self::Not(_) => "Not",
            Self::And(_) => "And",
            Self::Or(_) => "Or",
            Self::Xone(_) => "Xone",
            Self::Node(_) => "Node",
            Self::Property(_) => "Property",
            Self::QualifiedMin(..) => "QualifiedMinCount",
            Self::QualifiedMax(..) => "QualifiedMaxCount",
            Self::Closed(_) => "Closed",
            Self::HasValue(_) => "HasValue",
            Self::In(_) => "In",
        }
    }

    /// The shapes that this constraint checks the values against.
    pub fn shapes(&self) -> Vec<ShapeId> {
        match self {
            Self::Not(shape) | Self::Node(shape) | Self::Property(shape) => vec![*shape],
            Self::And(shapes) | Self::Or(shapes) | Self::Xone(shapes) => shapes.clone(),
            Self::QualifiedMin(Qualified { shape, siblings }, _)
            | Self::QualifiedMax(Qualified { shape, siblings }, _) => [&[*shape], &siblings[..]].concat(),
            _ => Vec::new(),
        }
    }

    /// The other property of the focus node that it compares the values with.
    pub fn compared_property(&self) -> Option<TermId> {
        match self {
            Self::Equals(other)
            | Self::Disjoint(other)
            | Self::LessThan(other)
            | Self::LessThanOrEquals(other) => Some(*other),
            _ => None,
        }
    }
}
