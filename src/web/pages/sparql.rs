//! The SPARQL box.

use std::sync::{Arc, atomic::AtomicBool};

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;
use sparesults::{QueryResultsParser, SliceQueryResultsParserOutput as Parsed};

use crate::{
    api::QueryView,
    gateway::{Error, QueryAnswer, QueryRequest},
    http::Departure,
    object::VersionIri,
    query::{Graphs, ResultFormat, literal_of},
    rdf::Iri,
    syntax::Format,
    web::{
        Answer,
        layout::{Html, Page},
        links::Links,
        navigation::Tab,
        scene::Scene,
        tree::Cell,
        trouble,
        visitor::Visitor,
        words::{self, Short},
    },
};

const ROWS: usize = 1000;
const TEXT_BYTES: usize = 200_000;
const EXAMPLE: &str =
    "SELECT ?type (COUNT(?node) AS ?count)\nWHERE { ?node a ?type }\nGROUP BY ?type\nORDER BY DESC(?count)";

pub fn register(config: &mut web::ServiceConfig) {
    config.service(ask).service(run);
}

#[derive(Deserialize)]
struct Asked {
    query: Option<String>,
    view: Option<QueryView>,
}

#[derive(Template)]
#[template(path = "sparql.html")]
struct Form<'a> {
    links: &'a Links,
    query: &'a str,
    is_history: bool,
    prefixes: Vec<(String, Iri)>,
    result: Option<Html>,
}

#[derive(Default, Template)]
#[template(path = "results.html")]
struct Results {
    variables: Vec<String>,
    rows: Vec<Vec<Cell>>,
    total: usize,
    /// In place of a table.
    text: Option<String>,
}

fn results(scene: &Scene<'_>, answer: &QueryAnswer) -> Result<Results, Error> {
    let text = |text: &str| Results { text: Some(text.to_owned()), ..Results::default() };
    if answer.is_graph {
        let turtle = String::from_utf8_lossy(&answer.document);
        let more = if turtle.len() > TEXT_BYTES { "\n… (the endpoint gives all)" } else { "" };
        return Ok(text(&format!("{}{more}", &turtle[..turtle.floor_char_boundary(TEXT_BYTES)])));
    }
    let unreadable = |error: sparesults::QueryResultsSyntaxError| Error::Internal(error.to_string());
    let solutions = match QueryResultsParser::from_format(ResultFormat::Json)
        .for_slice(&answer.document)
        .map_err(unreadable)?
    {
        Parsed::Boolean(answer) => return Ok(text(if answer { "Yes" } else { "No" })),
        Parsed::Solutions(solutions) => solutions,
    };
    let variables = solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect();
    let (mut shown, mut total) = (Vec::new(), 0);
    for solution in solutions {
        shown.extend(Some(solution.map_err(unreadable)?).filter(|_| total < ROWS));
        total += 1;
    }
    let iris = shown.iter().flat_map(|row| row.values()).filter_map(|term| match term {
        Some(oxrdf::Term::NamedNode(iri)) => Some(Iri::checked(iri.as_str())),
        _ => None,
    });
    let known = scene.dataset.existing_nodes(scene.at, iris.collect())?;
    let cell = |term: &Option<oxrdf::Term>| match term {
        Some(oxrdf::Term::NamedNode(iri)) => {
            let has_page = known.contains(iri.as_str()) || iri.as_str().parse::<VersionIri>().is_ok();
            Cell {
                text: iri.as_str().to_owned(),
                href: has_page.then(|| scene.links.object(iri.as_str())),
                ..Cell::default()
            }
        }
        Some(oxrdf::Term::Literal(value)) if value.direction().is_none() => {
            let (text, note) = words::literal(&literal_of(value));
            Cell { text, note, ..Cell::default() }
        }
        other => Cell { note: other.as_ref().map(ToString::to_string), ..Cell::default() },
    };
    let rows = shown.iter().map(|row| row.values().iter().map(cell).collect()).collect();
    Ok(Results { variables, rows, total, text: None })
}

fn page(
    scene: &Scene<'_>,
    Asked { query, view }: Asked,
    has_client_left: Arc<AtomicBool>,
) -> Result<Page, Error> {
    let (Scene { dataset, at, links, .. }, view) = (*scene, view.unwrap_or_default());
    let answer = |text: &String| {
        let (graphs, solutions, statements) = (Graphs::default(), ResultFormat::Json, Format::Turtle.into());
        let (text, at) = (text.clone(), at.cloned());
        let request = QueryRequest { text, at, view, graphs, solutions, statements, has_client_left };
        match dataset.query(&request) {
            Ok(answer) => Html::of(&results(scene, &answer)?),
            Err(error) => trouble::explain(&error.into(), None),
        }
    };
    let (result, prefixes) = (query.as_ref().map(answer).transpose()?, dataset.query_prefixes(at)?);
    let (query, is_history) = (query.as_deref().unwrap_or(EXAMPLE), view == QueryView::History);
    Page::new("SPARQL", &Form { links, query, is_history, prefixes, result })
}

async fn answer(visitor: Visitor, asked: Asked) -> Answer {
    let departure = Departure::of(&visitor.request);
    let has_client_left = departure.flag();
    departure.watch(visitor.show(Tab::Sparql, |scene| page(scene, asked, has_client_left))).await
}

/// The query is in the address, so Back, a bookmark and a new sign-in all lead to its results.
#[get("/datasets/{name}/sparql")]
async fn ask(visitor: Visitor) -> Answer {
    let asked = visitor.query()?;
    answer(visitor, asked).await
}

#[post("/datasets/{name}/sparql")]
async fn run(mut visitor: Visitor) -> Answer {
    let asked = visitor.sent().await?;
    answer(visitor, asked).await
}
