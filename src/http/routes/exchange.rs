//! Shares and bundles.

use std::io::Read;

use actix_web::{HttpResponse, body::SizedStream, delete, get, http::header, post, put, web::Bytes};
use futures_util::stream;
use utoipa::IntoParams;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{saved, written};
use crate::{
    api::{
        BundleAnswer, BundleQuery, CURSOR_HEADER, Comment, CommentList, DeliveryList, FRAME_HEADER,
        MORE_HEADER, NoticeList, PageQuery, ProposalQuery, PutShareQuery, ReceiveQuery, ShareAnswer,
        ShareCommentRequest, ShareInfo, ShareList, ShareRequest, ShareStatus, SyncAnswer, SyncQuery,
        WriteQuery,
    },
    gateway,
    http::{
        Answer,
        call::{self, Call},
        negotiate,
        openapi::{Fails, InDataset, Writes},
        server::Service,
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
    config.service(list_deliveries).service(list_share_comments).service(comment_on_share);
    config.service(get_proposed_frame).service(accept_frame);
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only describes parameters")]
pub struct InShare {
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
#[utoipa::path(params(InShare, PutShareQuery), request_body = ShareRequest, responses(
    (status = 201, description = "Created", body = ShareAnswer),
    (status = 200, description = "Replaced, or it was a dry run", body = ShareAnswer),
    Fails<409>, Fails<422>,
))]
#[put("/v1/datasets/{name}/shares/{share}")]
async fn put_share(mut call: Call<(PutShareQuery,)>) -> Answer {
    let (request, share) = (call.json(Role::Admin).await?, call.path("share")?);
    call.run(|dataset, (query,)| dataset.put_share(share, request, &query)).await.map(saved)
}

/// Deletes a share, with the tokens that are bound to it.
#[utoipa::path(params(InShare), responses((status = 204, description = "Deleted")))]
#[delete("/v1/datasets/{name}/shares/{share}")]
async fn delete_share(call: Call<()>) -> Answer {
    let share = call.path("share")?;
    call.run(move |dataset, ()| dataset.delete_share(&share)).await?;
    Ok(HttpResponse::NoContent().finish())
}

/// The last contact, and what is unsent, unreviewed, refused and in conflict.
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

/// The deliveries in both directions, newest first, with what has become of their objects.
#[utoipa::path(params(InShare, PageQuery), responses((status = 200, description = "A page", body = DeliveryList)))]
#[get("/v1/datasets/{name}/shares/{share}/deliveries")]
async fn list_deliveries(call: Call<(PageQuery,)>) -> Answer {
    let share = call.path("share")?;
    let mut list = call.run_for_anyone(move |dataset, (page,)| dataset.deliveries(&share, &page)).await?;
    call.link(&mut list.next);
    Ok(HttpResponse::Ok().json(list))
}

/// The comments that the two sides have made for each other.
#[utoipa::path(params(InShare, PageQuery), responses((status = 200, description = "A page", body = CommentList)))]
#[get("/v1/datasets/{name}/shares/{share}/comments")]
async fn list_share_comments(call: Call<(PageQuery,)>) -> Answer {
    let share = call.path("share")?;
    let mut list = call.run_for_anyone(move |dataset, (page,)| dataset.share_comments(&share, &page)).await?;
    call.link(&mut list.next);
    Ok(HttpResponse::Ok().json(list))
}

/// Makes a comment for the other side.
#[utoipa::path(params(InShare), request_body = ShareCommentRequest, responses(
    (status = 201, description = "Added", body = Comment), Fails<409>, Fails<422>,
))]
#[post("/v1/datasets/{name}/shares/{share}/comments")]
async fn comment_on_share(mut call: Call<()>) -> Answer {
    let (request, share) = (call.json(Role::Write).await?, call.path("share")?);
    let comment = call.run_for_anyone(move |dataset, ()| dataset.comment_on_share(&share, request));
    Ok(HttpResponse::Created().json(comment.await?))
}

/// The frame that the partner has changed to. `Framegate-Frame` is its hash.
#[utoipa::path(params(InShare), responses(
    (status = 200, description = "The frame", body = Object, content_type = "application/ld+json"),
))]
#[get("/v1/datasets/{name}/shares/{share}/frame")]
async fn get_proposed_frame(call: Call<()>) -> Answer {
    let share = call.path("share")?;
    let (proposal, _) = call.run(move |dataset, ()| dataset.proposed_frame(&share)).await?;
    Ok(HttpResponse::Ok()
        .content_type(Format::JsonLd.media_type())
        .insert_header((FRAME_HEADER, proposal.hash.to_string()))
        .body(proposal.source))
}

/// Splits the share's branch again by the frame that the partner has changed to.
#[utoipa::path(params(InShare, ProposalQuery, WriteQuery), responses(Writes))]
#[post("/v1/datasets/{name}/shares/{share}/frame")]
async fn accept_frame(call: Call<(ProposalQuery, WriteQuery)>) -> Answer {
    let share = call.path("share")?;
    let accept =
        call.run(move |dataset, (seen, query)| dataset.accept_frame(&share, seen.hash, query.into()));
    accept.await.map(written)
}

/// What the partner has yet to get, signed. `Framegate-Cursor` is the next `since`, and `Framegate-More` says that
/// another page follows.
#[utoipa::path(params(InShare, BundleQuery), responses(
    (status = 200, description = "A bundle", body = Object, content_type = "application/ld+json"),
    Fails<409>, Fails<410>, Fails<413>, Fails<422>,
))]
#[get("/v1/datasets/{name}/shares/{share}/bundle")]
async fn get_bundle(call: Call<(BundleQuery,)>) -> Answer {
    let (share, compression) = (call.path("share")?, negotiate::compression(&call.request));
    let make =
        call.run_for_anyone(move |dataset, (query,)| dataset.bundle(&share, &query)?.compressed(compression));
    let bundle = make.await?;
    let chunks = stream::try_unfold(bundle.text, |mut text| {
        call::blocking(move || {
            let mut chunk = Vec::new();
            let read = (&mut text).take(CHUNK_BYTES).read_to_end(&mut chunk);
            let read = read.map_err(|cause| gateway::Error::Internal(cause.to_string()));
            read.map(|length| (length > 0).then(|| (Bytes::from(chunk), text)))
        })
    });
    let mut response = HttpResponse::Ok();
    if bundle.more {
        response.insert_header((MORE_HEADER, "true"));
    }
    if let Some(coding) = negotiate::content_coding(compression) {
        response.insert_header(coding);
    }
    Ok(response
        .content_type(Format::JsonLd.media_type())
        .insert_header((header::VARY, "Accept-Encoding"))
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
#[utoipa::path(params(InShare, SyncQuery), responses(
    (status = 200, description = "Both went through", body = SyncAnswer), Fails<409>, Fails<410>, Fails<413>, Fails<422>, Fails<502>,
))]
#[post("/v1/datasets/{name}/shares/{share}/sync")]
async fn sync(call: Call<(SyncQuery,)>) -> Answer {
    let (share, service) = (call.path("share")?, call::shared::<Service>(&call.request)?);
    let synced =
        call.run(move |dataset, (query,)| dataset.sync(&share, query.message, &service.memory_budget));
    Ok(HttpResponse::Ok().json(synced.await?))
}
