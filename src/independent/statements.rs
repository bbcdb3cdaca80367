//! Statements as plain text and numbers, on their way from json-ld to sophia.

use oxttl::NQuadsParser;

use super::Reason;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Term {
    Iri(String),
    /// Its label, which is valid in N-Quads.
    Blank(String),
    Typed {
        text: String,
        datatype: String,
    },
    /// The language tag is in lower case.
    Tagged {
        text: String,
        language: String,
    },
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Statement {
    pub triple: [Term; 3],
    pub graph: Option<Term>,
}

impl Term {
    pub fn typed(text: impl Into<String>, datatype: &str) -> Self {
        Self::Typed { text: text.into(), datatype: datatype.to_owned() }
    }

    pub fn tagged(text: &str, language: &str) -> Self {
        Self::Tagged { text: text.to_owned(), language: language.to_ascii_lowercase() }
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Blank(_))
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Iri(text) | Self::Blank(text) => text.len(),
            Self::Typed { text, datatype: suffix } | Self::Tagged { text, language: suffix } => {
                text.len() + suffix.len()
            }
        }
    }
}

impl Statement {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.triple.iter().chain(&self.graph)
    }

    pub fn bytes(&self) -> usize {
        self.terms().map(Term::bytes).sum()
    }
}

/// Reads the string that carries a version with graph names of its own. Its blank nodes are its own,
/// so their labels get the prefix `scope`.
pub fn from_nquads(text: &str, scope: &str) -> Result<Vec<Statement>, Reason> {
    let term = |term: oxrdf::Term| match term {
        oxrdf::Term::NamedNode(iri) => Ok(Term::Iri(iri.into_string())),
        oxrdf::Term::BlankNode(node) => Ok(Term::Blank(format!("{scope}_{}", node.as_str()))),
        oxrdf::Term::Literal(literal) if literal.direction().is_none() => Ok(match literal.language() {
            Some(language) => Term::tagged(literal.value(), language),
            None => Term::typed(literal.value(), literal.datatype().as_str()),
        }),
        _ => Err(Reason::unreadable("its N-Quads have a term of RDF 1.2, which RDFC-1.0 cannot hash")),
    };
    let statement = |quad: oxrdf::Quad| {
        let graph = match quad.graph_name {
            oxrdf::GraphName::NamedNode(iri) => Some(term(iri.into())?),
            oxrdf::GraphName::BlankNode(node) => Some(term(node.into())?),
            oxrdf::GraphName::DefaultGraph => None,
        };
        let triple = [term(quad.subject.into())?, term(quad.predicate.into())?, term(quad.object)?];
        Ok(Statement { triple, graph })
    };
    NQuadsParser::new().for_slice(text).map(|quad| statement(quad.map_err(Reason::unreadable)?)).collect()
}
