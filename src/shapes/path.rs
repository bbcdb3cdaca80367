//! Property paths.

use crate::rdf::TermId;

/// One property, in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub property: TermId,
    pub is_inverse: bool,
}

impl Step {
    pub fn along(property: TermId) -> Self {
        Self { property, is_inverse: false }
    }

    pub fn reversed(self) -> Self {
        Self { is_inverse: !self.is_inverse, ..self }
    }
}

#[derive(Clone, Debug)]
pub enum Path {
    Property(TermId),
    Inverse(Box<Path>),
    Sequence(Vec<Path>),
    Alternative(Vec<Path>),
    Repeated(Box<Path>, Times),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Times {
    ZeroOrMore,
    OneOrMore,
    ZeroOrOne,
}

impl Times {
    pub const ALL: [Self; 3] = [Self::ZeroOrMore, Self::OneOrMore, Self::ZeroOrOne];

    /// The property of SHACL, and the operator of SPARQL.
    pub fn names(self) -> (&'static str, char) {
        match self {
            Self::ZeroOrMore => ("zeroOrMorePath", '*'),
            Self::OneOrMore => ("oneOrMorePath", '+'),
            Self::ZeroOrOne => ("zeroOrOnePath", '?'),
        }
    }
}

impl Path {
    /// The parts of a sequence in the order in which they are walked.
    pub fn in_order(parts: &[Self], is_inverse: bool) -> impl Iterator<Item = &Self> {
        (0..parts.len()).map(move |place| &parts[if is_inverse { parts.len() - 1 - place } else { place }])
    }

    pub fn each_property(&self, visit: &mut impl FnMut(TermId)) {
        match self {
            Self::Property(property) => visit(*property),
            Self::Inverse(inner) | Self::Repeated(inner, _) => inner.each_property(visit),
            Self::Sequence(parts) | Self::Alternative(parts) => {
                parts.iter().for_each(|part| part.each_property(visit))
            }
        }
    }

    /// Writes the path in SPARQL's syntax, calling `name` for each property.
    pub fn in_words(&self, name: &impl Fn(TermId) -> String) -> String {
        let operand = |part: &Self| match part {
            Self::Sequence(_) | Self::Alternative(_) => format!("({})", part.in_words(name)),
            _ => part.in_words(name),
        };
        match self {
            Self::Property(property) => name(*property),
            Self::Inverse(inner) => format!("^{}", operand(inner)),
            Self::Repeated(inner, times) => format!("{}{}", operand(inner), times.names().1),
            Self::Sequence(parts) => Vec::from_iter(parts.iter().map(operand)).join("/"),
            Self::Alternative(parts) => Vec::from_iter(parts.iter().map(operand)).join("|"),
        }
    }
}
