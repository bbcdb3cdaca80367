//! The links whose target has changed, and confirming them.

use actix_web::{get, post, web};
use askama::Template;
use foldhash::HashMap;
use serde::Deserialize;

use super::After;
use crate::{
    api::{ConfirmationRequest, EdgeInfo, EdgesQuery, WriteQuery},
    gateway::Error,
    model::{At, BasedOn, RefName},
    rdf::Iri,
    web::{
        Answer,
        layout::{Page, Tab},
        links::Links,
        visitor::{self, Then, Visitor},
        words::Short,
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(list).service(confirm);
}

#[derive(Template)]
#[template(path = "stale.html")]
struct Stale<'a> {
    links: &'a Links,
    edges: Vec<EdgeInfo>,
    labels: HashMap<Iri, String>,
    next: Option<String>,
}

impl Stale<'_> {
    fn name_of(&self, object: &Iri) -> String {
        self.labels.get(object).cloned().unwrap_or_else(|| object.short())
    }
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

#[derive(Deserialize)]
struct Confirmation {
    object: Iri,
    seen: BasedOn,
}

/// On a protected branch it opens a review.
#[post("/datasets/{name}/confirm")]
async fn confirm(mut visitor: Visitor) -> Answer {
    let Confirmation { object, seen } = visitor::parse(&visitor.form().await?)?;
    let done = visitor.act(Tab::Objects, move |scene| {
        let branch = if let Some(At::Ref(branch)) = scene.at { branch.clone() } else { RefName::main() };
        let message = format!("Confirm the links of {}", object.short()).parse().ok();
        let query = WriteQuery { branch: Some(branch), based_on: Some(seen), message, ..Default::default() };
        let request = ConfirmationRequest { object, targets: None };
        let send = |draft| scene.dataset.confirm(&request, WriteQuery { draft, ..query.clone() }.into());
        let answer = match send(None) {
            Err(Error::Protected(_)) => send(Some(true))?,
            answer => answer?,
        };
        Ok(Then::Go(
            answer.review.map_or_else(|| scene.links.object(&request.object), |id| scene.links.review(&id)),
        ))
    });
    done.await
}
