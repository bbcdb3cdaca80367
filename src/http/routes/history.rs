//! Reading history, in any format.

use actix_web::{HttpResponse, HttpResponseBuilder, get, web::Bytes};
use futures_util::stream;
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    api::{
        AtQuery, CommitDetail, CommitList, EdgeList, EdgesQuery, History, IriQuery, LogQuery, PageQuery,
        SpeechActDetail,
    },
    gateway::Text,
    history::{CommitId, PropositionId, SpeechActId},
    http::{
        Answer,
        call::{Call, Dispatcher},
        negotiate,
        openapi::{Fails, InDataset},
    },
    render::{self, Linked},
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config
        .service(get_history)
        .service(list_edges)
        .service(list_commits)
        .service(get_commit)
        .service(get_speech_act)
        .service(get_proposition);
}

/// A failure half-way through a stream cuts the connection, so that the client cannot take a part for the whole.
pub fn send(mut response: HttpResponseBuilder, text: Text, dispatcher: Dispatcher) -> HttpResponse {
    match text {
        Text::Whole(text) => response.body(text),
        Text::Streamed(begun) => response.streaming(stream::try_unfold(begun, move |mut rest| {
            dispatcher
                .clone()
                .run(move |gateway, _| Ok(rest.next_chunk(gateway)?.map(|chunk| (Bytes::from(chunk), rest))))
        })),
    }
}

async fn answer<Q>(
    call: Call<Q>,
    linked: impl FnOnce() -> Result<Linked, render::Error> + Send + 'static,
) -> Answer {
    let wanted = negotiate::representation(&call.request)?;
    let text = call.dispatcher.run(move |_, _| Ok(linked()?.write(wanted)?)).await?;
    Ok(negotiate::respond(wanted).body(text))
}

/// An object's version chain, newest first.
#[utoipa::path(params(InDataset, IriQuery, AtQuery, PageQuery), responses(
    (status = 200, description = "A page", body = History, content_type = "application/ld+json"), Fails<406>,
))]
#[get("/v1/datasets/{name}/history")]
async fn get_history(call: Call<(IriQuery, AtQuery, PageQuery)>) -> Answer {
    let mut chain = call
        .run_for_anyone(|dataset, (object, at, page)| dataset.history(&object.iri, at.at.as_ref(), &page))
        .await?;
    call.link(&mut chain.next);
    answer(call, move || Linked::history(&chain)).await
}

/// Links between objects, as links between versions.
#[utoipa::path(params(InDataset, EdgesQuery, AtQuery, PageQuery), responses(
    (status = 200, description = "A page", body = EdgeList, content_type = "application/ld+json"), Fails<406>, Fails<410>,
))]
#[get("/v1/datasets/{name}/edges")]
async fn list_edges(call: Call<(EdgesQuery, AtQuery, PageQuery)>) -> Answer {
    let mut list =
        call.run(|dataset, (filter, at, page)| dataset.edges(at.at.as_ref(), &filter, &page)).await?;
    call.link(&mut list.next);
    answer(call, move || Linked::edges(&list)).await
}

/// The commits that lead up to a point, newest first.
#[utoipa::path(params(InDataset, AtQuery, LogQuery, PageQuery), responses(
    (status = 200, description = "A page", body = CommitList, content_type = "application/ld+json"), Fails<406>,
))]
#[get("/v1/datasets/{name}/commits")]
async fn list_commits(call: Call<(AtQuery, LogQuery, PageQuery)>) -> Answer {
    let mut list =
        call.run(|dataset, (at, filter, page)| dataset.commits(at.at.as_ref(), &filter, &page)).await?;
    call.link(&mut list.next);
    answer(call, move || Linked::commits(&list)).await
}

/// A commit, with all its changes and its propositions.
#[utoipa::path(params(InDataset, ("hex" = CommitId, Path)), responses(
    (status = 200, description = "The commit", body = CommitDetail, content_type = "application/ld+json"), Fails<406>,
))]
#[get("/v1/datasets/{name}/commits/{hex}")]
async fn get_commit(call: Call<()>) -> Answer {
    let (id, wanted): (CommitId, _) = (call.path("hex")?, negotiate::representation(&call.request)?);
    let text = call.run(move |dataset, ()| dataset.commit(id, wanted)).await?;
    Ok(send(negotiate::respond(wanted), text, call.dispatcher))
}

/// A speech act, with its propositions.
#[utoipa::path(params(InDataset, ("hex" = SpeechActId, Path)), responses(
    (status = 200, description = "The speech act", body = SpeechActDetail, content_type = "application/ld+json"), Fails<406>,
))]
#[get("/v1/datasets/{name}/speech-acts/{hex}")]
async fn get_speech_act(call: Call<()>) -> Answer {
    let (id, wanted): (SpeechActId, _) = (call.path("hex")?, negotiate::representation(&call.request)?);
    let text = call.run(move |dataset, ()| dataset.speech_act(id, wanted)).await?;
    Ok(send(negotiate::respond(wanted), text, call.dispatcher))
}

/// A set of statements.
#[utoipa::path(params(InDataset, ("hex" = PropositionId, Path)), responses(
    (status = 200, description = "The proposition", body = Object, content_type = "application/ld+json"), Fails<406>, Fails<410>,
))]
#[get("/v1/datasets/{name}/propositions/{hex}")]
async fn get_proposition(call: Call<()>) -> Answer {
    let id: PropositionId = call.path("hex")?;
    let linked = call.run(move |dataset, ()| dataset.proposition(id)).await?;
    answer(call, || Ok(linked)).await
}
