//! Renaming an object.

use actix_web::post;
use utoipa_actix_web::service_config::ServiceConfig;

use super::written;
use crate::{
    api::{Renamed, WriteQuery},
    http::{
        Answer,
        call::Call,
        negotiate,
        openapi::{InDataset, Writes},
    },
    model::Role,
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(rename);
}

/// Gives an object a new IRI. Its parts under that IRI and all links to them follow, in one commit.
#[utoipa::path(params(InDataset, WriteQuery), request_body = Renamed, responses(Writes))]
#[post("/v1/datasets/{name}/renames")]
async fn rename(mut call: Call<(WriteQuery,)>) -> Answer {
    negotiate::refuse_precondition(&call.request)?;
    let request: Renamed = call.json(Role::Write).await?;
    call.run(move |dataset, (query,)| dataset.rename(&request, query.into())).await.map(written)
}
