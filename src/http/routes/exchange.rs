//! Shares and bundles.

use std::io::Read;

use actix_web::{HttpResponse, body::SizedStream, delete, get, post, put, web::Bytes};
use futures_util::stream;
use tokio::runtime::Handle;
use utoipa::IntoParams;
use utoipa_actix_web::service_config::ServiceConfig;

use super::saved;
use crate::{
    api::{
        BundleAnswer, BundleQuery, CURSOR_HEADER, NoticeList, PageQuery, ReceiveQuery, ShareInfo, ShareList,
        ShareRequest, ShareStatus, SyncAnswer,
    },
    gateway,
    http::{
        Answer, MemoryPermit,
        call::{self, Call},
        openapi::{Fails, InDataset},
    },
    model::{DatasetName, Role, ShareName},
    syntax::Format,
};

/// How much of a bundle is read from its file at once.
const CHUNK_BYTES: u64 = 256 << 10;

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(list_shares).service(get_share).service(put_share).service(delete_share);
    config
        .service(share_status)
        .service(list_notices)
        .service(get_bundle)
        .service(receive_bundle)
        .service(sync);
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only describes parameters")]
struct InShare {
    name: DatasetName,
    share: ShareName,
}

/// The shares.
#[utoipa::path(params(InDataset, PageQuery), responses((status = 200, description = "A page", body = ShareList)))]
#[get("/v1/datasets/{name}/shares")]
async fn list_shares(call: Call<(PageQuery,)>) -> Answer {
    let mut list = call.run_for_anyone(|dataset, (page,)| dataset.shares(&page)).await?;
    call.link(&mut list.next);
    Ok(HttpResponse::Ok().json(list))
}

/// One share.
#[utoipa::path(params(InShare), responses((status = 200, description = "The share", body = ShareInfo)))]
#[get("/v1/datasets/{name}/shares/{share}")]
async fn get_share(call: Call<()>) -> Answer {
    let share = call.path("share")?;
    Ok(HttpResponse::Ok().json(call.run_for_anyone(move |dataset, ()| dataset.share(&share)).await?))
}

/// Creates a share, or replaces its terms.
#[utoipa::path(params(InShare), request_body = ShareRequest, responses(
    (status = 201, description = "Created", body = ShareInfo), (status = 200, description = "Replaced", body = ShareInfo),
    Fails<409>, Fails<422>,
))]
#[put("/v1/datasets/{name}/shares/{share}")]
async fn put_share(mut call: Call<()>) -> Answer {
    let (request, share) = (call.json(Role::Admin).await?, call.path("share")?);
    call.run(|dataset, ()| dataset.put_share(share, request)).await.map(saved)
}

/// Deletes a share, with the tokens that are bound to it.
#[utoipa::path(params(InShare), responses((status = 204, description = "Deleted")))]
#[delete("/v1/datasets/{name}/shares/{share}")]
async fn delete_share(call: Call<()>) -> Answer {
    let share = call.path("share")?;
    call.run(move |dataset, ()| dataset.delete_share(&share)).await?;
    Ok(HttpResponse::NoContent().finish())
}

/// What is unsent, unreviewed and in conflict.
#[utoipa::path(params(InShare), responses((status = 200, description = "The status", body = ShareStatus)))]
#[get("/v1/datasets/{name}/shares/{share}/status")]
async fn share_status(call: Call<()>) -> Answer {
    let share = call.path("share")?;
    Ok(HttpResponse::Ok().json(call.run(move |dataset, ()| dataset.share_status(&share)).await?))
}

/// The withdrawals, verdicts and erasures that the other side has told.
#[utoipa::path(params(InShare, PageQuery), responses((status = 200, description = "A page", body = NoticeList)))]
#[get("/v1/datasets/{name}/shares/{share}/notices")]
async fn list_notices(call: Call<(PageQuery,)>) -> Answer {
    let share = call.path("share")?;
    let mut list = call.run_for_anyone(move |dataset, (page,)| dataset.notices(&share, &page)).await?;
    call.link(&mut list.next);
    Ok(HttpResponse::Ok().json(list))
}

/// What the partner has yet to get, signed. `Framegate-Cursor` is the next `since`.
#[utoipa::path(params(InShare, BundleQuery), responses(
    (status = 200, description = "A bundle", body = Object, content_type = "application/ld+json"),
    Fails<409>, Fails<410>, Fails<413>, Fails<422>,
))]
#[get("/v1/datasets/{name}/shares/{share}/bundle")]
async fn get_bundle(call: Call<(BundleQuery,)>) -> Answer {
    let share = call.path("share")?;
    let make =
        call.run_for_anyone(move |dataset, (query,)| dataset.bundle(&share, query.since.unwrap_or_default()));
    let bundle = make.await?;
    let chunks = stream::try_unfold(bundle.text, |mut text| {
        call::blocking(move || {
            let mut chunk = Vec::new();
            let read = (&mut text).take(CHUNK_BYTES).read_to_end(&mut chunk);
            let read = read.map_err(|cause| gateway::Error::Internal(cause.to_string()));
            read.map(|length| (length > 0).then(|| (Bytes::from(chunk), text)))
        })
    });
    Ok(HttpResponse::Ok()
        .content_type(Format::JsonLd.media_type())
        .insert_header((CURSOR_HEADER, bundle.cursor.to_string()))
        .body(SizedStream::new(bundle.length as u64, chunks)))
}

/// Takes in a partner's bundle.
#[utoipa::path(params(InDataset, ReceiveQuery), request_body(content = Object, content_type = "application/ld+json"), responses(
    (status = 201, description = "Committed to the branch", body = BundleAnswer),
    (status = 202, description = "It waits for a review", body = BundleAnswer),
    (status = 200, description = "It brought no version, or it was a dry run", body = BundleAnswer),
    Fails<409>, Fails<410>, Fails<422>,
))]
#[post("/v1/datasets/{name}/bundles")]
async fn receive_bundle(mut call: Call<(ReceiveQuery,)>) -> Answer {
    let body = call.body(Role::Write).await?;
    let answer = call.run_for_anyone(|dataset, (query,)| dataset.receive(&query, body)).await?;
    Ok(if answer.waits && !answer.dry_run {
        HttpResponse::Accepted().json(answer)
    } else {
        saved((&answer, answer.commit.is_some()))
    })
}

/// Pulls from the partner's gateway, and pushes to it.
#[utoipa::path(params(InShare), responses(
    (status = 200, description = "Both went through", body = SyncAnswer), Fails<409>, Fails<410>, Fails<413>, Fails<422>, Fails<502>,
))]
#[post("/v1/datasets/{name}/shares/{share}/sync")]
async fn sync(call: Call<()>) -> Answer {
    let (share, permit) = (call.path("share")?, MemoryPermit::current());
    let reserve = move |bytes| Ok(Handle::current().block_on(permit.cover(bytes))?);
    let synced = call.run(move |dataset, ()| dataset.sync(&share, reserve));
    Ok(HttpResponse::Ok().json(synced.await?))
}
