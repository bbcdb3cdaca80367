//! Request bodies, within the limits on their size, their pace and the memory that they take.

use std::time::Duration;

use actix_web::{
    HttpMessage, HttpRequest,
    dev::Payload,
    http::{StatusCode, header},
    web::Bytes,
};
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use tokio::time::{Instant, timeout_at};

use super::{
    Failure, call,
    memory_budget::{MemoryPermit, SMALL_BYTES},
    server::Service,
};
use crate::{
    gateway,
    syntax::{self, Body, Compression, Format},
};

/// What tools send when they are told nothing.
const GENERIC_TYPES: [&str; 6] = [
    "",
    "text/plain",
    "application/octet-stream",
    "application/x-www-form-urlencoded",
    "application/gzip",
    "application/zstd",
];

/// Bytes in a second. A client that sends fewer runs out of time, even if it never pauses for long.
const SLOWEST_PACE: f64 = 10_000.0;

/// How large a body may be, and when it takes memory from the budget.
#[derive(Clone, Copy)]
pub enum Allowance {
    /// A writer's body, which gets its memory before it arrives.
    Document(usize),
    /// Any other body. It gets its memory once it has all arrived, so that announcing one keeps no upload out.
    Question(usize),
}

impl Allowance {
    fn bytes(self) -> usize {
        let (Self::Document(bytes) | Self::Question(bytes)) = self;
        bytes
    }

    fn exceeded(self) -> Failure {
        let advice = match self {
            Self::Document(_) => "send it in parts, or raise --max-body-bytes",
            Self::Question(_) => "send less",
        };
        let detail = format!("the body is larger than the limit of {} bytes; {advice}", self.bytes());
        Failure::new(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", detail)
    }
}

/// A body on its way in.
struct Arriving<'a> {
    payload: &'a mut Payload,
    patience: Duration,
    /// What is left of the patience. Waiting for the client uses it up, and bytes restore it.
    credit: Duration,
    size: usize,
    allowance: Allowance,
}

impl Arriving<'_> {
    async fn next(&mut self) -> Result<Option<Bytes>, Failure> {
        let deadline = Instant::now() + self.credit;
        let chunk = timeout_at(deadline, self.payload.next()).await.map_err(|_| {
            let detail = "the body arrived too slowly; send it again, or raise --client-timeout";
            Failure::new(StatusCode::REQUEST_TIMEOUT, "too_slow", detail)
        })?;
        let chunk = chunk.transpose().map_err(|error| {
            Failure::invalid_body(format!("the body did not arrive whole ({error}); send it again"))
        })?;
        let length = chunk.as_ref().map_or(0, Bytes::len);
        let earned = Duration::from_secs_f64(length as f64 / SLOWEST_PACE);
        self.credit = self.patience.min(deadline.saturating_duration_since(Instant::now()) + earned);
        self.size += length;
        if self.size > self.allowance.bytes() { Err(self.allowance.exceeded()) } else { Ok(chunk) }
    }

    async fn whole(&mut self, permit: &MemoryPermit, announced: usize) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::new();
        loop {
            let expected = match self.allowance {
                Allowance::Document(_) => announced.max(bytes.len()),
                Allowance::Question(_) => 0,
            };
            if let Err(busy) = permit.cover(expected).await {
                // Most clients read no answer until they have sent everything.
                drop(bytes);
                while let Ok(Some(_)) = self.next().await {}
                return Err(busy.into());
            }
            let Some(chunk) = self.next().await? else { return Ok(bytes) };
            bytes.reserve(expected.saturating_sub(bytes.len()));
            bytes.extend_from_slice(&chunk);
        }
    }
}

fn unsupported(detail: &str) -> Failure {
    Failure::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "unsupported_media_type", detail)
}

pub fn format(request: &HttpRequest) -> Result<Format, Failure> {
    let media_type = request.content_type().to_ascii_lowercase();
    let format = Format::of_media_type(&media_type)
        .or_else(|| GENERIC_TYPES.contains(&media_type.as_str()).then_some(Format::JsonLd));
    format.ok_or_else(|| {
        unsupported(&format!(
            "the Content-Type {media_type:.100} is not known; send the document itself as {}",
            Format::list(Format::all(), Format::media_type)
        ))
    })
}

fn announced_size(request: &HttpRequest) -> usize {
    let length = request.headers().get(header::CONTENT_LENGTH);
    length.and_then(|length| length.to_str().ok()?.trim().parse().ok()).unwrap_or(0)
}

pub fn may_be_large(request: &HttpRequest) -> bool {
    announced_size(request) > SMALL_BYTES
        || [header::TRANSFER_ENCODING, header::CONTENT_ENCODING]
            .iter()
            .any(|name| request.headers().contains_key(name))
}

/// Gives the body, and the permit that must be kept until the work on it is done.
pub async fn read(
    request: &HttpRequest,
    payload: &mut Payload,
    format: Format,
    allowance: Allowance,
) -> Result<(Body, MemoryPermit), Failure> {
    let text_of = |name| {
        request
            .headers()
            .get(name)
            .map(|value| String::from_utf8_lossy(value.as_bytes()).trim().to_ascii_lowercase())
    };
    let compression = match text_of(header::CONTENT_ENCODING).as_deref() {
        None | Some("" | "identity") => Compression::Identity,
        Some("gzip" | "x-gzip") => Compression::Gzip,
        Some("zstd") => Compression::Zstd,
        Some(other) => {
            return Err(unsupported(&format!(
                "the Content-Encoding {other:.100} is not known; use gzip, zstd or none"
            )));
        }
    };
    let charset =
        request.mime_type().ok().flatten().and_then(|mime| Some(mime.get_param("charset")?.to_string()));

    let (announced, limit) = (announced_size(request), allowance.bytes());
    if announced > limit {
        return Err(allowance.exceeded());
    }
    let (service, permit) = (call::shared::<Service>(request)?, MemoryPermit::current());
    if let Allowance::Question(_) = allowance {
        permit.limit_to_budget();
    }
    let patience = service.client_timeout;
    let mut arriving = Arriving { payload, patience, credit: patience, size: 0, allowance };
    let mut bytes = arriving.whole(&permit, announced).await?;
    let mut size = bytes.len();
    if compression.or_sniffed(&bytes) != Compression::Identity {
        let measure =
            move || Ok::<_, gateway::Error>((syntax::decompressed_size(&bytes, compression, limit)?, bytes));
        (size, bytes) = call::blocking(measure).await?;
    }
    permit.cover(size).await?;
    Ok((Body { bytes, compression, charset, format }, permit))
}

/// Reads a JSON object. No body counts as `{}`.
pub fn json<T: DeserializeOwned>(body: Body, limit: usize) -> Result<T, Failure> {
    let text = body.into_text(limit).map_err(gateway::Error::from)?;
    let text = if text.trim().is_empty() { "{}" } else { &text };
    let refuse = |error: serde_json::Error| match error.is_data() {
        true => Failure::invalid_body(format!(
            "the body does not fit this route: {error}; /openapi.json describes it"
        )),
        false => {
            Failure::new(StatusCode::BAD_REQUEST, "invalid_json", format!("the body is not JSON: {error}"))
        }
    };
    let value = serde_json::from_str(text).map_err(refuse)?;
    // serde would also fill a struct from an array, by position.
    match text.trim_start().starts_with('{') {
        true => Ok(value),
        false => Err(Failure::invalid_body(
            "the body must be a JSON object; /openapi.json describes it".to_owned(),
        )),
    }
}
