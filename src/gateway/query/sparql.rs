//! SPARQL 1.1 queries.

use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::AtomicBool},
    time::Instant,
};

use super::{all_versions::Horizon, copy::Place};
use crate::{
    api::QueryView,
    gateway::{Result, auth::DatasetHandle, snapshot::require_none_erased},
    history::CommitId,
    model::{At, Role},
    object::Timestamp,
    query::{self, Graphs, Index, Outcome, Query, ResultFormat, Surroundings},
    rdf::{
        Canonical, Iri,
        vocab::{PROV, RDF, RDFS, XSD},
    },
    render::{CompiledFrame, Piece, Representation},
};

const SERVICE_DESCRIPTION: &str = "http://www.w3.org/ns/sparql-service-description#";

pub struct QueryRequest {
    pub text: String,
    pub at: Option<At>,
    pub view: QueryView,
    pub graphs: Graphs,
    /// The format for the answer to `SELECT` and `ASK`.
    pub solutions: ResultFormat,
    /// The format for the answer to `CONSTRUCT` and `DESCRIBE`.
    pub statements: Representation,
    /// Stops the query once it is set. A copy that is being made is finished, since the next query needs it.
    pub has_client_left: Arc<AtomicBool>,
}

pub struct QueryAnswer {
    pub document: Vec<u8>,
    /// Whether the document has statements, and not solutions.
    pub is_graph: bool,
    pub commit: Option<CommitId>,
}

/// The prefixes that a query need not declare. The frame's prefixes come last, so they win.
fn prefixes(compiled: &CompiledFrame) -> Vec<(String, Iri)> {
    let known = [("rdf", RDF), ("rdfs", RDFS), ("xsd", XSD), ("prov", PROV)];
    let known = known.map(|(name, namespace)| (name.to_owned(), Iri::checked(namespace)));
    let vocabulary =
        compiled.frame.default_vocabulary(&compiled.contexts).map(|namespace| (String::new(), namespace));
    let all = known.into_iter().chain(vocabulary).chain(compiled.prefixes());
    BTreeMap::from_iter(all).into_iter().collect()
}

impl DatasetHandle<'_> {
    pub fn query_prefixes(&self, at: Option<&At>) -> Result<Vec<(String, Iri)>> {
        Ok(prefixes(&*self.snapshot(at)?.compiled_frame()?))
    }

    /// The SPARQL 1.1 Service Description of the dataset's `endpoint`.
    pub fn describe_service(&self, endpoint: &Iri, wanted: Representation) -> Result<String> {
        self.require(Role::Read)?;
        let own = |name: &str| format!("{SERVICE_DESCRIPTION}{name}");
        let results = [
            "SPARQL_Results_JSON",
            "SPARQL_Results_XML",
            "SPARQL_Results_CSV",
            "SPARQL_Results_TSV",
            "JSON-LD",
            "Turtle",
            "N-Triples",
        ];
        let values = [
            (format!("{RDF}type"), own("Service")),
            (own("endpoint"), endpoint.to_string()),
            (own("supportedLanguage"), own("SPARQL11Query")),
        ];
        let values = values
            .into_iter()
            .chain(results.map(|name| (own("resultFormat"), format!("http://www.w3.org/ns/formats/{name}"))));
        let lines = String::from_iter(
            values.map(|(property, value)| format!("<{endpoint}> <{property}> <{value}> .\n")),
        );
        let mut dataset = Canonical::from_text(&lines).to_dataset();
        dataset.normalize();
        Ok(Piece { dataset, ..Piece::default() }
            .document(wanted, &*self.snapshot(None)?.compiled_frame()?)?)
    }

    pub fn query(&self, request: &QueryRequest) -> Result<QueryAnswer> {
        self.require(Role::Read)?;
        let bounds = self.gateway.limits.query;
        let ticket = self.gateway.queries.slots.admit()?;
        let slot = || ticket.wait(bounds.time, &request.has_client_left);
        let mut snapshot = self.snapshot(request.at.as_ref())?;
        let (compiled, point, base) = (
            snapshot.compiled_frame()?,
            snapshot.point.clone(),
            snapshot.db.dataset.settings.base_iri.clone(),
        );
        let query = Query {
            text: &request.text,
            base: base.as_ref(),
            prefixes: &prefixes(&compiled),
            graphs: &request.graphs,
        };
        query.check()?;
        let place = match request.view {
            QueryView::Plain => {
                require_none_erased(&mut snapshot.db, &point)?;
                Place::Plain(point.clone())
            }
            QueryView::History => {
                let until = match request.at {
                    None => snapshot.db.dataset.last_time,
                    Some(At::Time(time)) => time.min(snapshot.db.dataset.last_time),
                    Some(_) => point.time().unwrap_or(Timestamp::MIN),
                };
                Place::History(Horizon::new(&mut snapshot.db, until)?)
            }
        };
        let evaluate = |index: &Index| {
            let start = Instant::now();
            let surroundings = Surroundings {
                elapsed: Box::new(move || start.elapsed()),
                has_client_left: request.has_client_left.clone(),
                work_bytes: self.gateway.limits.query_work_bytes,
                held_by_all: self.gateway.queries.work_bytes.clone(),
            };
            query.evaluate(index, request.solutions, bounds, surroundings)
        };
        let (outcome, _slot) = self.gateway.queries.copies.with(snapshot, &place, slot, evaluate)?;
        let (document, is_graph) = match outcome? {
            Outcome::Solutions(document) => (document, false),
            Outcome::Graph(dataset) => (
                Piece { dataset, ..Piece::default() }.document(request.statements, &compiled)?.into_bytes(),
                true,
            ),
        };
        if document.len() > bounds.result_bytes {
            return Err(query::Error::ResultTooLarge(bounds.result_bytes).into());
        }
        Ok(QueryAnswer { document, is_graph, commit: point.commit() })
    }
}
