//! Reading objects.

use actix_web::{HttpResponse, get, http::header, post, route};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    api::{AtQuery, ExportQuery, IriQuery, ObjectList, ObjectsQuery, PageQuery, ViewQuery, WithBaseQuery},
    gateway::{Export, ExportRequest},
    http::{
        Answer,
        call::Call,
        memento::{Places, read_object},
        negotiate::{self, commit_header, respond},
        openapi::{Fails, InDataset},
    },
    model::Role,
    syntax::Format,
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(export).service(list_objects).service(get_object).service(framed);
}

/// The whole dataset, or what has changed in it, streamed.
#[utoipa::path(params(InDataset, AtQuery, ViewQuery, ExportQuery, WithBaseQuery), responses(
    (status = 200, description = "Every object", body = Object, content_type = "application/ld+json"),
    Fails<406>, Fails<410>, Fails<422>,
))]
#[get("/v1/datasets/{name}/export")]
async fn export(call: Call<(AtQuery, ViewQuery, ExportQuery, WithBaseQuery)>) -> Answer {
    let wanted = negotiate::representation(&call.request)?;
    let begin = call.run_for_anyone(move |dataset, (AtQuery { at }, ViewQuery { view }, options, base)| {
        dataset.export(ExportRequest {
            at,
            since: options.since,
            view: view.unwrap_or_default(),
            wanted,
            skip_erased: options.skip_erased == Some(true),
            with_base: base.with_base == Some(true),
            of_type: None,
        })
    });
    let begun = begin.await?;
    Ok(respond(begun.representation())
        .insert_header(commit_header(begun.commit()))
        .streaming(call.dispatcher.stream(begun, Export::next_chunk)))
}

/// The objects, with their current versions.
#[utoipa::path(params(InDataset, AtQuery, ObjectsQuery, PageQuery), responses((status = 200, description = "A page", body = ObjectList), Fails<422>))]
#[get("/v1/datasets/{name}/objects")]
async fn list_objects(call: Call<(AtQuery, ObjectsQuery, PageQuery)>) -> Answer {
    let mut list = call
        .run_for_anyone(|dataset, (at, filter, page)| dataset.objects(at.at.as_ref(), &filter, &page))
        .await?;
    call.link(&mut list.next);
    Ok(HttpResponse::Ok().insert_header(commit_header(list.commit)).json(list))
}

/// One object, by its persistent or versioned IRI.
#[utoipa::path(params(
    InDataset, IriQuery, AtQuery, ViewQuery, WithBaseQuery,
    ("Accept-Datetime" = Option<String>, Header, description = "Read the version of this time (RFC 7089)"),
    ("If-None-Match" = Option<String>, Header, description = "The ETags that the reader has"),
), responses(
    (status = 304, description = "The reader has this version"),
    (status = 200, description = "The object", body = Object, content_type = "application/ld+json"),
    Fails<406>, Fails<410>, Fails<422>,
))]
#[route("/v1/datasets/{name}/object", method = "GET", method = "HEAD")]
async fn get_object(call: Call<(IriQuery, AtQuery, ViewQuery, WithBaseQuery)>) -> Answer {
    let places = Places::of(&call.request, call.path("name")?, call.query.1.at.clone());
    let (IriQuery { iri }, _, ViewQuery { view }, base) = call.query;
    read_object(&call.request, call.dispatcher, places, iri, view.unwrap_or_default(), base).await
}

/// Any frame as a view, paged by root. The header `Link` names the next page.
#[utoipa::path(params(InDataset, AtQuery, PageQuery), request_body(content = Object, content_type = "application/ld+json"), responses(
    (status = 200, description = "A page of roots", body = Object, content_type = "application/ld+json"),
    Fails<410>, Fails<422>,
))]
#[post("/v1/datasets/{name}/framed")]
async fn framed(mut call: Call<(AtQuery, PageQuery)>) -> Answer {
    let body = call.body(Role::Read).await?;
    let mut page = call.run(|dataset, (at, page)| dataset.framed(at.at.as_ref(), &page, body)).await?;
    call.link(&mut page.next);
    let mut response = respond(Format::JsonLd.into());
    if let Some(next) = page.next {
        response.insert_header((header::LINK, format!("<{next}>; rel=\"next\"")));
    }
    Ok(response.insert_header(commit_header(page.commit)).body(page.text))
}
