//! The SPARQL 1.1 Protocol's query operation, and the statements for an outside SPARQL store.

use actix_web::{
    HttpMessage, HttpResponse, get,
    http::{StatusCode, header},
    post,
};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    api::{PageQuery, SparqlQuery, StatementList, StatementsQuery},
    gateway::{self, QueryRequest},
    http::{
        Answer, Departure, Failure,
        call::Call,
        negotiate::{self, commit_header},
        openapi::{Answers, InDataset},
        params::{self, Pair, Params},
        public,
    },
    model::Role,
    query::{self, Graphs, ResultFormat},
    syntax::{Body, Format},
};

/// Common clients send these to every endpoint, beside `Accept`.
const IGNORED: [&str; 3] = ["format", "output", "results"];

/// What forms, and rdflib, send when they mean to name no graph.
const NO_GRAPH: [&str; 2] = ["", "urn:x-rdflib:default"];

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(get_query).service(post_query).service(list_statements);
}

/// The protocol's parameters, of which some may be repeated. A form can add to them.
#[derive(Clone)]
struct Protocol(Vec<Pair>);

impl Params for Protocol {
    fn parse(query: &str) -> Result<Self, Failure> {
        let parameters = Self(params::pairs(query)?);
        parameters.clone().split().map(|_| parameters)
    }
}

impl Protocol {
    fn split(mut self) -> Result<(SparqlQuery, Graphs), Failure> {
        if self.0.iter().any(|(name, _)| name == "update") {
            return Err(gateway::Error::from(query::Error::Update).into());
        }
        self.0.retain(|(name, _)| !IGNORED.contains(&name.as_str()));
        let [default, named] = ["default-graph-uri", "named-graph-uri"].map(|wanted| {
            let values = self
                .0
                .extract_if(.., |(name, _)| name == wanted)
                .filter(|(_, value)| !NO_GRAPH.contains(&value.as_str()));
            values.map(|(_, value)| value.parse()).collect::<Result<_, _>>().map_err(|error| {
                Failure::invalid_parameter(format!("the parameter `{wanted}` is not valid: {error}"))
            })
        });
        let (query,) = Params::parse(&params::encode(&self.0))?;
        Ok((query, Graphs { default: default?, named: named? }))
    }

    fn add_body(&mut self, media_type: &str, body: Body) -> Result<(), Failure> {
        // A form may spell each byte with three.
        let limit = 4 * query::MAX_BYTES;
        if body.bytes.len() > limit {
            return Err(gateway::Error::from(query::Error::TooLong).into());
        }
        let text = body.into_text(limit).map_err(gateway::Error::from)?;
        match media_type.to_ascii_lowercase().as_str() {
            "application/x-www-form-urlencoded" => self.0.extend(params::pairs(&text)?),
            "application/sparql-query" => self.0.push(("query".to_owned(), text)),
            "application/sparql-update" => self.0.push(("update".to_owned(), text)),
            _ if text.is_empty() => {}
            _ => {
                let detail = "send the query as application/sparql-query, or as the field `query` of a form";
                return Err(Failure::new(
                    StatusCode::UNSUPPORTED_MEDIA_TYPE,
                    "unsupported_media_type",
                    detail,
                ));
            }
        }
        Ok(())
    }
}

async fn answer(call: Call<Protocol>) -> Answer {
    let (SparqlQuery { query, at, view }, graphs) = call.query.clone().split()?;
    let (solutions, statements) =
        (negotiate::result_format(&call.request), negotiate::representation(&call.request).ok());
    // A client cannot always tell which kind of result a query has, so one kind is enough.
    if solutions.is_none() && statements.is_none() {
        let detail = "none of the accepted types is offered; accept application/sparql-results+json, text/csv or text/turtle";
        return Err(Failure::new(StatusCode::NOT_ACCEPTABLE, "not_acceptable", detail));
    }
    // A client that also accepts solutions gets Turtle, which holds every graph that RDF/XML cannot.
    let statements = statements.filter(|wanted| solutions.is_none() || !wanted.format.is_on_demand());
    let (solutions, statements) =
        (solutions.unwrap_or(ResultFormat::Json), statements.unwrap_or(Format::Turtle.into()));
    let departure = Departure::of(&call.request);
    let has_client_left = departure.flag();
    let asked = call.run(move |dataset, _| {
        let text =
            query.ok_or(gateway::Error::InvalidParameter("`query` is missing; give a SPARQL 1.1 query"))?;
        let view = view.unwrap_or_default();
        dataset.query(&QueryRequest { text, at, view, graphs, solutions, statements, has_client_left })
    });
    let answer = departure.watch(asked).await?;
    let mut response = negotiate::respond(statements);
    if !answer.is_graph {
        response.insert_header((header::CONTENT_TYPE, solutions.media_type()));
    }
    Ok::<HttpResponse, _>(response.insert_header(commit_header(answer.commit)).body(answer.document))
}

/// Runs a SPARQL 1.1 query. Without one, it describes the service.
#[utoipa::path(params(
    InDataset, SparqlQuery,
    ("default-graph-uri" = Option<Vec<String>>, Query, description = "Graphs to use in place of FROM"),
    ("named-graph-uri" = Option<Vec<String>>, Query, description = "Graphs to use in place of FROM NAMED"),
), responses(Answers))]
#[get("/v1/datasets/{name}/sparql")]
async fn get_query(call: Call<Protocol>) -> Answer {
    if call.query.0.iter().any(|(name, _)| name == "query") {
        return answer(call).await;
    }
    let (wanted, url) = (
        negotiate::representation(&call.request)?,
        format!(
            "{}{}",
            public::root(&call.request),
            call.request.uri().path_and_query().map_or("", |path| path.as_str())
        ),
    );
    let endpoint =
        url.parse().map_err(|_| Failure::invalid_parameter("the request's URL is no IRI".to_owned()))?;
    Ok(negotiate::respond(wanted)
        .body(call.run(move |dataset, _| dataset.describe_service(&endpoint, wanted)).await?))
}

/// Runs a SPARQL 1.1 query that is the body, or the field `query` of a form.
#[utoipa::path(
    params(InDataset, SparqlQuery),
    request_body(content((String = "application/sparql-query"), (Object = "application/x-www-form-urlencoded"))),
    responses(Answers),
)]
#[post("/v1/datasets/{name}/sparql")]
async fn post_query(mut call: Call<Protocol>) -> Answer {
    let body = call.text(Role::Read).await?;
    call.query.add_body(call.request.content_type(), body)?;
    answer(call).await
}

/// The exact statements of each object, or of each that has changed since a commit.
#[utoipa::path(params(InDataset, StatementsQuery, PageQuery), responses((status = 200, description = "A page", body = StatementList)))]
#[get("/v1/datasets/{name}/statements")]
async fn list_statements(call: Call<(StatementsQuery, PageQuery)>) -> Answer {
    let mut list = call.run(|dataset, (query, page)| dataset.statements(&query, &page)).await?;
    call.link(&mut list.next);
    Ok(HttpResponse::Ok().insert_header(commit_header(list.commit)).json(list))
}
