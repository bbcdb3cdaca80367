//! A dataset's webhooks.

use actix_web::{HttpResponse, delete, get, post, put};
use utoipa_actix_web::service_config::ServiceConfig;

use super::saved;
use crate::{
    api::{WebhookInfo, WebhookList, WebhookRequest},
    http::{Answer, call::Call, openapi::InDataset},
    model::{Role, WebhookName},
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(list_webhooks).service(get_webhook).service(put_webhook);
    config.service(delete_webhook).service(retry_webhook);
}

/// The webhooks, without their secrets.
#[utoipa::path(params(InDataset), responses((status = 200, description = "All of them", body = WebhookList)))]
#[get("/v1/datasets/{name}/webhooks")]
async fn list_webhooks(call: Call<()>) -> Answer {
    Ok(HttpResponse::Ok().json(call.run(|dataset, ()| dataset.webhooks()).await?))
}

/// One webhook, with its latest failures.
#[utoipa::path(params(InDataset, ("webhook" = WebhookName, Path)), responses((status = 200, description = "The webhook", body = WebhookInfo)))]
#[get("/v1/datasets/{name}/webhooks/{webhook}")]
async fn get_webhook(call: Call<()>) -> Answer {
    let webhook = call.path("webhook")?;
    Ok(HttpResponse::Ok().json(call.run(move |dataset, ()| dataset.webhook(&webhook)).await?))
}

/// Registers a webhook, or changes it. Only this answer has a secret that the gateway has made.
#[utoipa::path(params(InDataset, ("webhook" = WebhookName, Path)), request_body = WebhookRequest, responses(
    (status = 201, description = "Registered", body = WebhookInfo), (status = 200, description = "Changed", body = WebhookInfo),
))]
#[put("/v1/datasets/{name}/webhooks/{webhook}")]
async fn put_webhook(mut call: Call<()>) -> Answer {
    let (request, webhook) = (call.json(Role::Admin).await?, call.path("webhook")?);
    call.run(|dataset, ()| dataset.put_webhook(webhook, request)).await.map(saved)
}

/// Deletes a webhook, with the messages that it has not taken.
#[utoipa::path(params(InDataset, ("webhook" = WebhookName, Path)), responses((status = 204, description = "Deleted")))]
#[delete("/v1/datasets/{name}/webhooks/{webhook}")]
async fn delete_webhook(call: Call<()>) -> Answer {
    let webhook = call.path("webhook")?;
    call.run(move |dataset, ()| dataset.delete_webhook(&webhook)).await?;
    Ok(HttpResponse::NoContent().finish())
}

/// Has the messages that have failed sent again at once.
#[utoipa::path(params(InDataset, ("webhook" = WebhookName, Path)), responses((status = 202, description = "They are due", body = WebhookInfo)))]
#[post("/v1/datasets/{name}/webhooks/{webhook}/retries")]
async fn retry_webhook(call: Call<()>) -> Answer {
    let webhook = call.path("webhook")?;
    Ok(HttpResponse::Accepted().json(call.run(move |dataset, ()| dataset.retry_webhook(&webhook)).await?))
}
