//! The feed of commits, as server-sent events.

use std::{fmt::Write, time::Duration};

use actix_web::{
    HttpResponse, get,
    http::{StatusCode, header},
    web::Bytes,
};
use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::{
    sync::{OwnedSemaphorePermit, watch},
    time::{Instant, sleep},
};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    api::{CommitEvent, FeedPlace, FeedQuery},
    gateway::Gateway,
    http::{
        Answer, Failure,
        call::{self, Call, Dispatcher},
        openapi::InDataset,
        server::Service,
    },
    model::{DatasetName, RefName},
};

/// How soon another gateway's commit, or a revoked token, is noticed.
const POLL: Duration = Duration::from_millis(500);
/// The least time between two looks, so that busy writers do not keep every follower busy.
const PAUSE: Duration = Duration::from_millis(25);
/// A comment this often keeps proxies from closing the stream, and finds out if the client has.
const HEARTBEAT: Duration = Duration::from_secs(15);

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(events);
}

struct Follower {
    dispatcher: Dispatcher,
    dataset: DatasetName,
    branch: RefName,
    place: Option<FeedPlace>,
    waits: bool,
    commits: watch::Receiver<()>,
    stopping: watch::Receiver<bool>,
    _seat: OwnedSemaphorePermit,
}

fn text_of(commits: &[CommitEvent]) -> Result<String, serde_json::Error> {
    // JSON has no line break, so no message can end its event.
    commits.iter().try_fold(String::new(), |mut text, event| {
        let _ = write!(
            text,
            "id: {}\nevent: commit\ndata: {}\n\n",
            event.commit.id,
            serde_json::to_string(event)?
        );
        Ok(text)
    })
}

impl Follower {
    /// The place that it was at, and the events since.
    async fn look(&mut self) -> Result<(FeedPlace, String), Failure> {
        self.commits.mark_unchanged();
        let (dataset, branch, place) = (self.dataset.clone(), self.branch.clone(), self.place);
        let looked = self.dispatcher.clone().run(move |gateway, caller| {
            let (start, commits) = gateway.dataset(caller, &dataset)?.commits_after(&branch, place)?;
            let end = commits.last().map_or(start, |last| FeedPlace(Some(last.commit.id)));
            Ok((start, end, text_of(&commits)?))
        });
        let (start, end, text) = looked.await?;
        self.place = Some(end);
        Ok((start, text))
    }

    /// The next text to send. A failure cuts off a stream that ends at the head, so that the client
    /// cannot take a part for the whole. Any other ends, and reconnecting tells the client why.
    async fn next(&mut self) -> Result<Option<String>, Failure> {
        if self.waits {
            return Ok(self.wait().await);
        }
        Ok(Some(self.look().await?.1).filter(|text| !text.is_empty()))
    }

    async fn wait(&mut self) -> Option<String> {
        let start = Instant::now();
        while !*self.stopping.borrow() {
            let (_, text) = self.look().await.ok()?;
            match text.is_empty() {
                false => return Some(text),
                true if start.elapsed() > HEARTBEAT => return Some(":\n\n".to_owned()),
                true => {}
            }
            tokio::select! {
                _ = self.commits.changed() => sleep(PAUSE).await,
                _ = self.stopping.changed() => {}
                () = sleep(POLL) => {}
            }
        }
        None
    }
}

fn last_event_id(call: &Call<(FeedQuery,)>) -> Result<Option<FeedPlace>, Failure> {
    let given = call.request.headers().get("last-event-id").filter(|id| !id.is_empty());
    let place = given.map(|id| String::from_utf8_lossy(id.as_bytes()).trim().parse()).transpose();
    place.map_err(|error| Failure::invalid_parameter(format!("Last-Event-ID is not valid: {error}")))
}

/// The commits of a branch as server-sent events, oldest first. Each `commit` event's data is a CommitEvent.
#[utoipa::path(params(
    InDataset, FeedQuery,
    ("Last-Event-ID" = Option<String>, Header, description = "Go on after this event"),
), responses((status = 200, description = "The stream", content_type = "text/event-stream", body = String)))]
#[get("/v1/datasets/{name}/events")]
async fn events(call: Call<(FeedQuery,)>) -> Answer {
    let (service, query) = (call::shared::<Service>(&call.request)?, call.query.0.clone());
    let dataset = call.path("name")?;
    let mut follower = Follower {
        branch: query.branch.unwrap_or_else(RefName::main),
        place: last_event_id(&call)?.or(query.after),
        waits: query.follow != Some(false),
        commits: call::shared::<Gateway>(&call.request)?.watch_commits(&dataset),
        dataset,
        stopping: service.stopping.subscribe(),
        _seat: service.followers.clone().try_acquire_owned().map_err(|_| {
            Failure::new(
                StatusCode::TOO_MANY_REQUESTS,
                "busy",
                "too many clients follow this gateway; try again later",
            )
        })?,
        dispatcher: call.dispatcher,
    };
    // An id without data is no event, but a client that is cut off before the first resumes from it.
    let (start, text) = follower.look().await?;
    let first = stream::iter([Ok::<_, Failure>(format!("retry: 1000\nid: {start}\n\n{text}"))]);
    let rest = stream::try_unfold(follower, async |mut follower| {
        Ok(follower.next().await?.map(|text| (text, follower)))
    });
    Ok(HttpResponse::Ok()
        .content_type("text/event-stream")
        .insert_header((header::CACHE_CONTROL, "no-store"))
        .insert_header(("x-accel-buffering", "no"))
        .streaming(first.chain(rest).map_ok(Bytes::from)))
}
