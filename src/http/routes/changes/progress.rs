//! A verification that tells how far it is, in lines of JSON.

use std::time::{Duration, Instant};

use actix_web::{HttpResponse, web::Bytes};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;
use tokio::sync::mpsc;

use crate::{
    api::VerifyProgress,
    gateway,
    http::{Answer, Failure, call::Dispatcher},
    model::DatasetName,
};

/// The least time between two lines of one stage.
const PAUSE: Duration = Duration::from_millis(200);
/// Further lines are dropped while so many wait for the client.
const WAITING_LINES: usize = 16;

fn line(value: &impl Serialize) -> Result<Bytes, Failure> {
    Ok((serde_json::to_string(value).map_err(gateway::Error::from)? + "\n").into())
}

/// The verification ends when its client leaves. A failure half-way cuts the connection.
pub async fn verify(name: DatasetName, independent: bool, dispatcher: Dispatcher) -> Answer {
    let (sender, steps) = mpsc::channel(WAITING_LINES);
    let mut told = Instant::now();
    let watcher = move |progress: VerifyProgress| {
        if progress.done == 0 || told.elapsed() >= PAUSE {
            told = Instant::now();
            let _ = sender.try_send(progress);
        }
        !sender.is_closed()
    };
    let work = dispatcher.run(move |gateway, caller| {
        gateway.dataset(caller, &name)?.verify(independent, Some(Box::new(watcher)))
    });
    let mut lines = Box::pin(stream::try_unfold(Some((Box::pin(work), steps)), |running| async move {
        let Some((mut work, mut steps)) = running else { return Ok::<_, Failure>(None) };
        tokio::select! {
            biased;
            Some(progress) = steps.recv() => Ok(Some((line(&progress)?, Some((work, steps))))),
            result = &mut work => Ok(Some((line(&result?)?, None))),
        }
    }));
    // A refusal comes before the first line, and so gets its own status.
    let first = lines.try_next().await?;
    Ok(HttpResponse::Ok()
        .content_type("application/x-ndjson")
        .streaming(stream::iter(first.map(Ok)).chain(lines)))
}
