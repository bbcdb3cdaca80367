//! Datasets and their frames.

use actix_web::{HttpResponse, delete, get, post, put};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{saved, written};
use crate::{
    api::{
        AtQuery, DatasetInfo, DatasetList, DatasetSettings, FRAME_HEADER, PageQuery, SuggestionQuery,
        WriteQuery,
    },
    http::{
        Answer,
        call::Call,
        openapi::{Fails, InDataset, Writes},
    },
    model::Role,
    syntax::Format,
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config
        .service(list_datasets)
        .service(put_dataset)
        .service(get_dataset)
        .service(delete_dataset)
        .service(get_frame)
        .service(put_frame)
        .service(suggest_frame)
        .service(suggest_frame_for_dataset);
}

/// The datasets that the token applies to.
#[utoipa::path(params(PageQuery), responses((status = 200, description = "A page", body = DatasetList)))]
#[get("/v1/datasets")]
async fn list_datasets(call: Call<(PageQuery,)>) -> Answer {
    let (page,) = call.query.clone();
    let mut list =
        call.dispatcher.clone().run(move |gateway, caller| gateway.datasets(caller, &page)).await?;
    call.link(&mut list.next);
    Ok(HttpResponse::Ok().json(list))
}

/// Creates a dataset, or replaces its settings.
#[utoipa::path(params(InDataset), request_body = DatasetSettings, responses(
    (status = 201, description = "Created", body = DatasetInfo),
    (status = 200, description = "It existed", body = DatasetInfo),
    Fails<409>, Fails<422>,
))]
#[put("/v1/datasets/{name}")]
async fn put_dataset(mut call: Call<()>) -> Answer {
    let settings = call.json(Role::Admin).await?;
    call.run(|dataset, ()| dataset.configure(settings)).await.map(saved)
}

/// A dataset's settings and head.
#[utoipa::path(params(InDataset), responses((status = 200, description = "The dataset", body = DatasetInfo)))]
#[get("/v1/datasets/{name}")]
async fn get_dataset(call: Call<()>) -> Answer {
    Ok(HttpResponse::Ok().json(call.run(|dataset, ()| dataset.info()).await?))
}

/// Deletes a dataset with all its history.
#[utoipa::path(params(InDataset), responses((status = 204, description = "Deleted")))]
#[delete("/v1/datasets/{name}")]
async fn delete_dataset(call: Call<()>) -> Answer {
    call.run(|dataset, ()| dataset.delete()).await?;
    Ok(HttpResponse::NoContent().finish())
}

/// The frame in force.
#[utoipa::path(params(InDataset, AtQuery), responses(
    (status = 200, description = "The frame as it was sent", body = Object, content_type = "application/ld+json"),
))]
#[get("/v1/datasets/{name}/frame")]
async fn get_frame(call: Call<(AtQuery,)>) -> Answer {
    let (text, hash) = call.run_for_anyone(|dataset, (query,)| dataset.frame(query.at.as_ref())).await?;
    Ok(HttpResponse::Ok()
        .content_type(Format::JsonLd.media_type())
        .insert_header((FRAME_HEADER, hash.to_string()))
        .body(text))
}

/// Splits a branch again by another frame, in one commit.
#[utoipa::path(params(InDataset, WriteQuery), request_body(content = Object, content_type = "application/ld+json"), responses(Writes))]
#[put("/v1/datasets/{name}/frame")]
async fn put_frame(mut call: Call<(WriteQuery,)>) -> Answer {
    let body = call.body(Role::Admin).await?;
    call.run(|dataset, (query,)| dataset.put_frame(query.into(), body)).await.map(written)
}

/// Proposes a frame for a document, and stores nothing.
#[utoipa::path(
    params(SuggestionQuery),
    request_body(content((Object = "application/ld+json"), ("application/n-quads"))),
    responses((status = 200, description = "The frame", body = Object, content_type = "application/ld+json"), Fails<422>),
)]
#[post("/v1/frame-suggestions")]
async fn suggest_frame(mut call: Call<(SuggestionQuery,)>) -> Answer {
    let body = call.body(Role::Admin).await?;
    call.run_as_admin(|admin, (query,)| admin.suggest_frame(query, body)).await.map(suggested)
}

/// Proposes a frame for a document, which is read with the dataset's settings. It stores nothing.
#[utoipa::path(
    params(InDataset, SuggestionQuery),
    request_body(content((Object = "application/ld+json"), ("application/n-quads"))),
    responses((status = 200, description = "The frame", body = Object, content_type = "application/ld+json"), Fails<422>),
)]
#[post("/v1/datasets/{name}/frame-suggestions")]
async fn suggest_frame_for_dataset(mut call: Call<(SuggestionQuery,)>) -> Answer {
    let body = call.body(Role::Write).await?;
    call.run(|dataset, (query,)| dataset.suggest_frame(query, body)).await.map(suggested)
}

fn suggested(frame: String) -> HttpResponse {
    HttpResponse::Ok().content_type(Format::JsonLd.media_type()).body(frame)
}
