//! Issuing tags to partners as revisions.

use actix_web::{HttpResponse, get, post};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{exchange::InShare, saved};
use crate::{
    api::{AcknowledgeQuery, IssueList, IssueRequest},
    http::{
        Answer,
        call::Call,
        openapi::{Fails, InDataset},
    },
    model::{RefName, Role},
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(issue).service(list_issues_of_tag).service(list_issues_of_share).service(acknowledge);
}

/// Issues a tag to shares.
#[utoipa::path(params(InDataset, ("tag" = RefName, Path)), request_body = IssueRequest, responses(
    (status = 201, description = "Issued", body = IssueList), (status = 200, description = "They all had it", body = IssueList),
    Fails<409>, Fails<410>, Fails<422>,
))]
#[post("/v1/datasets/{name}/tags/{tag}/issues")]
async fn issue(mut call: Call<()>) -> Answer {
    let (request, tag) = (call.json(Role::Review).await?, call.path("tag")?);
    call.run(move |dataset, ()| dataset.issue(&tag, &request)).await.map(saved)
}

/// How far a revision has come with each recipient.
#[utoipa::path(params(InDataset, ("tag" = RefName, Path)), responses((status = 200, description = "Its issues", body = IssueList)))]
#[get("/v1/datasets/{name}/tags/{tag}/issues")]
async fn list_issues_of_tag(call: Call<()>) -> Answer {
    let tag = call.path("tag")?;
    Ok(HttpResponse::Ok().json(call.run(move |dataset, ()| dataset.issues_of_tag(&tag)).await?))
}

/// The revisions that the two sides of a share have issued to each other.
#[utoipa::path(params(InShare), responses((status = 200, description = "The issues", body = IssueList)))]
#[get("/v1/datasets/{name}/shares/{share}/issues")]
async fn list_issues_of_share(call: Call<()>) -> Answer {
    let share = call.path("share")?;
    Ok(HttpResponse::Ok()
        .json(call.run_for_anyone(move |dataset, ()| dataset.issues_of_share(&share)).await?))
}

/// Tells the issuer of a revision that it has been received.
#[utoipa::path(params(InDataset, ("tag" = RefName, Path), AcknowledgeQuery), responses(
    (status = 200, description = "Acknowledged", body = IssueList), Fails<409>,
))]
#[post("/v1/datasets/{name}/tags/{tag}/acknowledgement")]
async fn acknowledge(call: Call<(AcknowledgeQuery,)>) -> Answer {
    let tag = call.path("tag")?;
    let issues =
        call.run_for_anyone(move |dataset, (query,)| dataset.acknowledge(&tag, query.share.as_ref()));
    Ok(HttpResponse::Ok().json(issues.await?))
}
