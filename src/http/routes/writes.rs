//! Writing objects.

use actix_web::{delete, post, put};
use utoipa_actix_web::service_config::ServiceConfig;

use super::written;
use crate::{
    api::{ConfirmationRequest, DocumentQuery, IriQuery, ModeQuery, RevertRequest, WriteQuery},
    http::{
        Answer,
        call::Call,
        negotiate,
        openapi::{Fails, InDataset, Writes},
    },
    model::Role,
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(upload).service(put_object).service(delete_object).service(confirm).service(revert);
}

/// Uploads a document.
#[utoipa::path(
    params(InDataset, ModeQuery, DocumentQuery, WriteQuery, ("Link" = Option<String>, Header, description = "The context of plain JSON")),
    request_body(content((Object = "application/ld+json"), ("application/n-quads"), ("application/n-triples"), ("text/turtle"), ("application/trig"))),
    responses(Writes, Fails<428>),
)]
#[post("/v1/datasets/{name}/documents")]
async fn upload(mut call: Call<(WriteQuery, ModeQuery, DocumentQuery)>) -> Answer {
    negotiate::refuse_precondition(&call.request)?;
    negotiate::add_linked_context(&call.request, &mut call.query.2)?;
    let body = call.body(Role::Write).await?;
    call.run_for_anyone(|dataset, query| dataset.upload(query.try_into()?, body)).await.map(written)
}

/// Uploads a document that describes one object. A blank top node gets the object's IRI.
#[utoipa::path(
    params(InDataset, IriQuery, DocumentQuery, WriteQuery, ("If-Match" = Option<String>, Header, description = "The object's ETag")),
    request_body(content((Object = "application/ld+json"), ("application/n-quads"), ("application/n-triples"), ("text/turtle"), ("application/trig"))),
    responses(Writes, Fails<412>, Fails<428>),
)]
#[put("/v1/datasets/{name}/object")]
async fn put_object(mut call: Call<(IriQuery, WriteQuery, DocumentQuery)>) -> Answer {
    negotiate::add_linked_context(&call.request, &mut call.query.2)?;
    let (condition, body) = (negotiate::precondition(&call.request)?, call.body(Role::Write).await?);
    let put = call.run_for_anyone(move |dataset, (object, write, reading)| {
        dataset.put_object(&object.iri, write.into(), &reading.into(), condition.as_ref(), body)
    });
    put.await.map(written)
}

/// Deletes an object.
#[utoipa::path(
    params(InDataset, IriQuery, WriteQuery, ("If-Match" = Option<String>, Header, description = "The object's ETag")),
    responses(Writes, Fails<412>, Fails<428>),
)]
#[delete("/v1/datasets/{name}/object")]
async fn delete_object(call: Call<(IriQuery, WriteQuery)>) -> Answer {
    let condition = negotiate::precondition(&call.request)?;
    call.run(move |dataset, (object, write)| {
        dataset.delete_object(object.iri, write.into(), condition.as_ref())
    })
    .await
    .map(written)
}

/// Gives an object's stale edges fresh pins.
#[utoipa::path(params(InDataset, WriteQuery), request_body = ConfirmationRequest, responses(Writes))]
#[post("/v1/datasets/{name}/confirmations")]
async fn confirm(mut call: Call<(WriteQuery,)>) -> Answer {
    negotiate::refuse_precondition(&call.request)?;
    let request = call.json(Role::Write).await?;
    call.run(move |dataset, (query,)| dataset.confirm(&request, query.into())).await.map(written)
}

/// Undoes a commit or a range of them, or gives an object the statements of an older version.
#[utoipa::path(params(InDataset, WriteQuery), request_body = RevertRequest, responses(Writes, Fails<428>))]
#[post("/v1/datasets/{name}/reverts")]
async fn revert(mut call: Call<(WriteQuery,)>) -> Answer {
    negotiate::refuse_precondition(&call.request)?;
    let request: RevertRequest = call.json(Role::Write).await?;
    call.run(|dataset, (query,)| dataset.revert(request, query.into())).await.map(written)
}
