//! Has sophia canonicalize and hash statements, and knows where its RDFC-1.0 departs from ours.

use std::convert::Infallible;

use foldhash::HashSet;
use sophia_api::{
    dataset::{Dataset, SetDataset},
    quad::Spog,
    term::{BnodeId, IriRef, LanguageTag, SimpleTerm},
};
use sophia_c14n::{
    C14nError,
    hash::{HashFunction, Sha256},
    rdfc10,
};

use super::{
    Mismatch, Outcome, Reason, meter,
    statements::{Statement, Term},
};
use crate::rdf::Hash;

/// How far sophia may recurse along look-alike blank nodes. Its work is cubic in this.
pub const MAX_DEPTH: usize = 100;
/// How many look-alike neighbours sophia may put in every order.
pub const MAX_LOOK_ALIKES: usize = rdfc10::DEFAULT_PERMUTATION_LIMIT;

/// sophia's SHA-256, which counts each hash as a step.
struct Metered(Sha256);

impl HashFunction for Metered {
    type Output = [u8; 32];

    fn initialize() -> Self {
        meter::step(0);
        Self(Sha256::initialize())
    }

    fn update(&mut self, data: impl AsRef<[u8]>) {
        self.0.update(data);
    }

    fn finalize(self) -> Self::Output {
        self.0.finalize()
    }
}

/// Statements without repeats.
struct Distinct<'s>(Vec<Spog<SimpleTerm<'s>>>);

impl<'s> Dataset for Distinct<'s> {
    type Quad<'x>
        = Spog<&'x SimpleTerm<'s>>
    where
        Self: 'x;
    type Error = Infallible;

    fn quads(&self) -> impl Iterator<Item = Result<Self::Quad<'_>, Infallible>> + '_ {
        self.0.iter().map(|(triple, graph)| Ok((triple.each_ref(), graph.as_ref())))
    }
}

impl SetDataset for Distinct<'_> {}

pub fn compare(mut statements: Vec<Statement>, expected: Hash) -> Result<Outcome, Reason> {
    statements.sort_unstable();
    statements.dedup();
    statements.iter().try_for_each(refuse_known_difference)?;
    let dataset = Distinct(statements.iter().map(quad).collect::<Result<_, _>>()?);
    let terms = statements.iter().flat_map(Statement::terms);
    let blank_nodes = HashSet::from_iter(terms.filter(|term| term.is_blank())).len();

    // sophia's bound on the depth is a factor of the number of blank nodes.
    let (depth_factor, mut hasher) = (MAX_DEPTH as f32 / blank_nodes.max(1) as f32, Sha256::initialize());
    let first_step = meter::step(0);
    rdfc10::normalize_with::<Metered, _, _>(&dataset, hasher.as_write(), depth_factor, MAX_LOOK_ALIKES)
        .map_err(|error| match error {
            C14nError::ToxicGraph(_) => Reason::LookAlikes,
            other => Reason::unreadable(other),
        })?;
    // Each blank node takes one hash, and only look-alike nodes take more.
    let has_look_alikes = meter::step(0) - first_step - 1 > blank_nodes as u64;

    let found = hasher.finalize();
    if found == *expected.as_bytes() {
        Ok(Outcome::Passed)
    } else if has_look_alikes && has_repeated_link(&statements) {
        Err(Reason::RepeatedLink)
    } else {
        Ok(Outcome::Failed(Mismatch { found: hex::encode(found) }))
    }
}

fn refuse_known_difference(statement: &Statement) -> Result<(), Reason> {
    let Statement { triple: [subject, _, object], graph } = statement;
    if (subject.is_blank() && subject == object)
        || graph.as_ref().is_some_and(|graph| graph.is_blank() && [subject, object].contains(&graph))
    {
        return Err(Reason::BlankNodeTwice);
    }
    match object {
        Term::Typed { text, .. } | Term::Tagged { text, .. } if text.contains(['\u{fffe}', '\u{ffff}']) => {
            Err(Reason::Noncharacter)
        }
        _ => Ok(()),
    }
}

/// Whether two statements relate one blank node to another in the same way. RDFC-1.0 (4.8.3, step 3)
/// then lists the related node twice, and sophia once. Only statements with graph names can do this.
fn has_repeated_link(statements: &[Statement]) -> bool {
    let mut seen = HashSet::default();
    statements.iter().any(|statement| {
        let Statement { triple: [subject, predicate, object], graph } = statement;
        // A related node is hashed with its position, and with the predicate unless it names the graph.
        let related = [(subject, 's', Some(predicate)), (object, 'o', Some(predicate))];
        let related = related.into_iter().chain(graph.iter().map(|graph| (graph, 'g', None)));
        related.filter(|(other, ..)| other.is_blank()).any(|link| {
            let mut nodes = statement.terms().filter(|node| node.is_blank() && *node != link.0);
            nodes.any(|node| !seen.insert((node, link)))
        })
    })
}

fn quad(statement: &Statement) -> Result<Spog<SimpleTerm<'_>>, Reason> {
    let [subject, predicate, object] = statement.triple.each_ref().map(term);
    Ok(([subject?, predicate?, object?], statement.graph.as_ref().map(term).transpose()?))
}

fn term<'s>(term: &'s Term) -> Result<SimpleTerm<'s>, Reason> {
    let iri = |text: &'s str| IriRef::new(text.into()).map_err(|_| Reason::refused(text));
    Ok(match term {
        Term::Iri(text) => SimpleTerm::Iri(iri(text)?),
        Term::Blank(label) => {
            SimpleTerm::BlankNode(BnodeId::new(label.as_str().into()).map_err(|_| Reason::refused(label))?)
        }
        Term::Typed { text, datatype } => SimpleTerm::LiteralDatatype(text.as_str().into(), iri(datatype)?),
        Term::Tagged { text, language } => {
            let tag = LanguageTag::new(language.as_str().into()).map_err(|_| Reason::refused(language))?;
            SimpleTerm::LiteralLanguage(text.as_str().into(), tag, None)
        }
    })
}
