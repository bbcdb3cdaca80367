//! Running a query, and writing its result.

use std::{io, sync::Arc, time::Duration};

use foldhash::HashMap;
use oxrdf::Term;
pub use sparesults::QueryResultsFormat as ResultFormat;
use sparesults::QueryResultsSerializer;
use spareval::{QueryEvaluationError, QueryEvaluator, QueryResults, QueryTripleIter};

use super::{
    Bounds, Error, Graphs, Index,
    algebra::Walk,
    corrections::terms::LastLookup,
    cost::{Cost, nodes_of_text},
    meter::{self, Meter, Surroundings},
    plan,
    source::{Source, literal_of, size_of_text},
    syntax,
    tree::{self, Names},
};
use crate::rdf::{Dataset, Iri, Quad};

/// The longest that the engine's optimizer may take, since nothing can stop it.
const MAX_PLANNING: Duration = Duration::from_millis(500);
/// The most nodes in the engine's tree for a query, and the bytes that the engine keeps for each node.
const MAX_NODES: f64 = 1_000_000.0;
const NODE_BYTES: usize = 256;

pub struct Query<'a> {
    pub text: &'a str,
    pub base: Option<&'a Iri>,
    /// The prefixes that the query may use without declaring them.
    pub prefixes: &'a [(String, Iri)],
    pub graphs: &'a Graphs,
}

pub enum Outcome {
    /// The result of `SELECT` or `ASK`, written in the requested format.
    Solutions(Vec<u8>),
    /// The statements that `CONSTRUCT` or `DESCRIBE` gives.
    Graph(Dataset),
}

/// A buffer that refuses to grow past its limit.
struct Limited<'a>(Vec<u8>, usize, &'a Meter);

impl io::Write for Limited<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > self.1 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        // A `Vec` doubles its capacity as it grows, so count each byte twice.
        self.2.take(2 * bytes.len());
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl From<QueryEvaluationError> for Error {
    fn from(error: QueryEvaluationError) -> Self {
        Self::Unsupported(error.to_string())
    }
}

/// A query that is ready to run.
struct Prepared {
    query: spargebra::Query,
    evaluator: QueryEvaluator,
    /// See [`Source`].
    value_bytes: usize,
    outputs: usize,
    last_lookup: Option<LastLookup>,
}

impl Query<'_> {
    /// `planning` is the time that the engine's optimizer may take.
    fn prepare(&self, meter: &Arc<Meter>, planning: Duration) -> Result<Prepared, Error> {
        use spargebra::Query::{Ask, Construct, Describe, Select};
        let (mut query, mut walk) =
            (syntax::parse(self.text, self.base, self.prefixes)?, Walk::new(meter.clone()));
        let (template, pattern) = match &mut query {
            Construct { template, pattern, .. } => (&template[..], pattern),
            Select { pattern, .. } | Describe { pattern, .. } | Ask { pattern, .. } => (&[][..], pattern),
        };
        walk.pattern(pattern)?;
        let mut outputs = 3 * template.len();
        pattern.on_in_scope_variable(|_| outputs += 1);
        walk.template(template, pattern)?;

        let names = tree::mentioned(pattern);
        let cost = Cost::of_pattern(pattern, names.iter().map(nodes_of_text).sum());
        if cost.nodes > MAX_NODES {
            return Err(Error::TooLargeWrittenOut);
        }
        meter.take(cost.nodes as usize * NODE_BYTES);
        let Walk { mut evaluator, parts, last_lookup, .. } = walk;
        if !cost.is_optimized_within(planning) {
            plan::order_joins(pattern, &Names::default());
            evaluator = evaluator.without_optimizations();
        }
        // A row has room for every variable of its query, so a value costs more in a long one.
        let value_bytes = 48 + 2 * parts + 12 * names.len().saturating_sub(32);
        Ok(Prepared { query, evaluator, value_bytes, outputs, last_lookup })
    }

    /// Runs `work` on a large stack of its own, because the parser and the engine recurse over the query.
    fn on_own_stack<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        stacker::grow(syntax::stack_bytes(self.text), || meter::bounded(work))
    }

    /// Checks the query for the errors that do not depend on the data.
    pub fn check(&self) -> Result<(), Error> {
        let meter = Arc::new(Meter::new(Duration::MAX, Surroundings::default()));
        self.on_own_stack(|| self.prepare(&meter, Duration::MAX).map(drop))
    }

    pub fn evaluate(
        &self,
        index: &Index,
        format: ResultFormat,
        bounds: Bounds,
        surroundings: Surroundings,
    ) -> Result<Outcome, Error> {
        let meter = Arc::new(Meter::new(bounds.time, surroundings));
        self.on_own_stack(|| {
            let Prepared { query, evaluator, value_bytes, outputs, last_lookup } =
                self.prepare(&meter, MAX_PLANNING.min(bounds.time / 4))?;
            let mut prepared = evaluator.prepare(&query);
            let merged = self.graphs.choose(prepared.dataset_mut(), index);
            let (merged, last_lookup) = (merged.as_deref(), last_lookup.as_ref());
            let source = Source { index, merged, meter: &meter, value_bytes, outputs, last_lookup };
            let results = prepared.execute(&source)?;
            write(results, format, bounds.result_bytes, &meter)
        })
    }
}

fn write(
    results: QueryResults<'_>,
    format: ResultFormat,
    limit: usize,
    meter: &Meter,
) -> Result<Outcome, Error> {
    let (serializer, out) = (QueryResultsSerializer::from_format(format), Limited(Vec::new(), limit, meter));
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::FileTooLarge => Error::ResultTooLarge(limit),
        _ => Error::Unsupported(error.to_string()),
    };
    let written = match results {
        QueryResults::Graph(triples) => return collect(triples, limit, meter).map(Outcome::Graph),
        QueryResults::Boolean(answer) => serializer.serialize_boolean_to_writer(out, answer),
        QueryResults::Solutions(solutions) => {
            let variables = solutions.variables().to_vec();
            let mut writer = serializer.serialize_solutions_to_writer(out, variables).map_err(failed)?;
            for solution in solutions {
                writer.serialize(&solution?).map_err(failed)?;
            }
            writer.finish()
        }
    };
    let document = written.map_err(failed)?.0;
    Ok(Outcome::Solutions(if format == ResultFormat::Xml { as_xml(&document)? } else { document }))
}

/// Escapes carriage returns, which an XML parser would read as line feeds, and refuses the characters that XML 1.0
/// cannot hold. The serializer does neither.
fn as_xml(document: &[u8]) -> Result<Vec<u8>, Error> {
    let text = String::from_utf8_lossy(document);
    let is_unwritable =
        |sign: &char| (*sign < ' ' && !"\t\n\r".contains(*sign)) || "\u{fffe}\u{ffff}".contains(*sign);
    match text.chars().find(is_unwritable) {
        Some(sign) => Err(Error::Unsupported(format!(
            "its result has the character U+{:04X}, which XML cannot hold; ask for JSON",
            u32::from(sign)
        ))),
        None => Ok(text.replace('\r', "&#13;").into_bytes()),
    }
}

fn collect(triples: QueryTripleIter<'_>, limit: usize, meter: &Meter) -> Result<Dataset, Error> {
    let (mut dataset, mut blanks, mut size) = (Dataset::default(), HashMap::default(), 0);
    for triple in triples {
        let triple = triple?;
        let terms = [triple.subject.into(), triple.predicate.into(), triple.object];
        let bytes: usize = terms.iter().map(|term| size_of_text(term) + 4).sum();
        size += bytes;
        if size > limit {
            return Err(Error::ResultTooLarge(limit));
        }
        // The engine keeps the statement too, to leave out its repeats.
        meter.take(size_of::<oxrdf::Triple>() + 2 * bytes);
        let [subject, predicate, object] = terms.map(|term| match term {
            Term::NamedNode(iri) => Ok(dataset.terms.iri(iri.as_str())),
            Term::BlankNode(node) => Ok(*blanks.entry(node).or_insert_with(|| dataset.terms.blank())),
            Term::Literal(literal) if literal.direction().is_some() => {
                Err(beyond_rdf_1_1("a base direction"))
            }
            Term::Literal(literal) => Ok(dataset.terms.literal(&literal_of(&literal))),
            Term::Triple(_) => Err(beyond_rdf_1_1("a triple term")),
        });
        dataset.quads.push(Quad { subject: subject?, predicate: predicate?, object: object?, graph: None });
    }
    dataset.normalize();
    Ok(dataset)
}

fn beyond_rdf_1_1(term: &str) -> Error {
    Error::Unsupported(format!("it constructs {term}, which graphs here cannot hold; ask for it with SELECT"))
}
