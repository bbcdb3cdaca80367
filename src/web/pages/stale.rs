//! The links whose target has changed.

use actix_web::{get, web};
use askama::Template;
use foldhash::HashMap;

use super::After;
use crate::{
    api::{EdgeInfo, EdgesQuery},
    rdf::Iri,
    web::{
        Answer,
        layout::Page,
        links::Links,
        navigation::Tab,
        visitor::Visitor,
        words::{self, Short},
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(list);
}

#[derive(Template)]
#[template(path = "stale.html")]
struct Stale<'a> {
    links: &'a Links,
    edges: Vec<EdgeInfo>,
    labels: HashMap<Iri, String>,
    next: Option<String>,
}

#[get("/datasets/{name}/stale")]
async fn list(visitor: Visitor) -> Answer {
    let page = visitor.query::<After>()?.page(100);
    let shown = visitor.show(Tab::Stale, move |scene| {
        let query = EdgesQuery { stale: Some(true), ..Default::default() };
        let found = scene.dataset.edges(scene.at, &query, &page)?;
        let ends = found.edges.iter().flat_map(|edge| [&edge.subject.object, &edge.object.object]);
        let labels = scene.dataset.labels(scene.at, ends)?;
        let next = found.next.map(|next| scene.links.with("/stale", &[("after", &next)]));
        Page::new("Stale links", &Stale { links: scene.links, edges: found.edges, labels, next })
    });
    shown.await
}
