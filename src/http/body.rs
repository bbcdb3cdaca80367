//! Request bodies, within the limits on their size, their pace and the memory that they take.

mod spool;

use std::{
    io::{self, BufRead},
    time::Duration,
};

use actix_web::{
    HttpMessage, HttpRequest,
    dev::Payload,
    http::{StatusCode, header},
    web::Bytes,
};
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use spool::IN_MEMORY_BYTES;
pub use spool::{FileSpool, SpoolReader, Spooler};
use tokio::time::{Instant, timeout_at};

use super::{
    Failure, call,
    memory_budget::{MemoryPermit, SMALL_BYTES},
    server::Service,
};
use crate::{
    gateway,
    jsonld::Json,
    rdf::{Hash, Reservation, Spool},
    syntax::{self, Body, BodyBytes, Compression, Format, TextError},
};

/// The media types that tools send when the user names none. A body of such a type is read as JSON-LD.
const GENERIC_TYPES: [&str; 6] = [
    "",
    "text/plain",
    "application/octet-stream",
    "application/x-www-form-urlencoded",
    "application/gzip",
    "application/zstd",
];

/// In bytes per second. A client that sends more slowly runs out of time, even if it never pauses for long.
const SLOWEST_PACE: f64 = 10_000.0;

/// How large a body may be, and when it takes memory from the budget.
#[derive(Clone, Copy)]
pub enum Allowance {
    /// A writer's body of up to this many bytes. Its memory is reserved before it arrives.
    Document(usize),
    /// Any other body, such as a query or a form. Its memory is reserved only once it has all arrived, so that merely
    /// announcing a large body cannot block uploads.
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
    /// How much longer the gateway will wait. Waiting uses it up, and arriving bytes restore it, up to `patience`.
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

    async fn whole(&mut self, permit: &MemoryPermit, announced: usize) -> Result<Spooler, Failure> {
        let mut spooler = Spooler::default();
        loop {
            let expected = match self.allowance {
                Allowance::Document(_) => announced.max(self.size),
                Allowance::Question(_) => 0,
            };
            let ready = async {
                permit.cover(expected).await?;
                if !spooler.is_full() {
                    return Ok(spooler);
                }
                call::blocking(move || spooler.spill().map(|()| spooler).map_err(no_spool)).await
            };
            spooler = match ready.await {
                Ok(spooler) => spooler,
                Err(failure) => {
                    // Most clients read no answer until they have sent everything.
                    while let Ok(Some(_)) = self.next().await {}
                    return Err(failure);
                }
            };
            let Some(chunk) = self.next().await? else { return Ok(spooler) };
            spooler.pending.reserve(expected.min(IN_MEMORY_BYTES).saturating_sub(spooler.pending.len()));
            spooler.pending.extend_from_slice(&chunk);
        }
    }
}

fn no_spool(cause: io::Error) -> Failure {
    tracing::error!("a body cannot be kept in a temporary file: {cause}");
    let detail = "the gateway has no room for the body on its disk; free some in its TMPDIR, and send the request again";
    Failure::new(StatusCode::SERVICE_UNAVAILABLE, "unavailable", detail)
}

impl From<TextError> for Failure {
    fn from(error: TextError) -> Self {
        gateway::Error::from(error).into()
    }
}

fn hash_of(spool: &dyn Spool) -> io::Result<Hash> {
    let (mut reader, mut digest) = (SpoolReader::buffered(spool), Sha256::new());
    while let block @ [_, ..] = reader.fill_buf()? {
        let length = block.len();
        digest.update(block);
        reader.consume(length);
    }
    Ok(Hash::from_bytes(digest.finalize().into()))
}

/// Undoes the compression of a body, if it has any. It blocks.
fn unpack(sent: Box<dyn Spool>, declared: Compression, limit: usize) -> Result<Box<dyn Spool>, Failure> {
    let compression = declared.or_sniffed(&sent.read(0..sent.size().min(4)).map_err(no_spool)?);
    if compression == Compression::Identity {
        return Ok(sent);
    }
    let mut spooler = Spooler::default();
    syntax::unpack(SpoolReader::buffered(&*sent), compression, limit, |block| {
        spooler.pending.extend_from_slice(block);
        if spooler.is_full() { spooler.spill().map_err(no_spool) } else { Ok(()) }
    })?;
    spooler.finish().map_err(no_spool)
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

/// Reads the body. Also returns the request's permit, which by then covers the memory that such a body usually takes.
pub async fn read(
    request: &HttpRequest,
    payload: &mut Payload,
    format: Format,
    allowance: Allowance,
) -> Result<(Body, MemoryPermit), Failure> {
    Ok((read_and_hash(request, payload, format, allowance, false).await?.0, MemoryPermit::current()))
}

/// Gives the body, and the hash of its bytes as they were sent if the caller `wants_hash`.
pub async fn read_and_hash(
    request: &HttpRequest,
    payload: &mut Payload,
    format: Format,
    allowance: Allowance,
    wants_hash: bool,
) -> Result<(Body, Option<Hash>), Failure> {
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
    let sent = arriving.whole(&permit, announced).await?;
    let is_ready =
        !wants_hash && !sent.has_file() && compression.or_sniffed(&sent.pending) == Compression::Identity;
    let prepare = |sent: Spooler| {
        move || {
            let sent = sent.finish().map_err(no_spool)?;
            let hash = wants_hash.then(|| hash_of(&*sent)).transpose().map_err(no_spool)?;
            Ok::<_, Failure>((BodyBytes::Unpacked(unpack(sent, compression, limit)?), hash))
        }
    };
    let (bytes, hash) =
        if is_ready { (sent.pending.into(), None) } else { call::blocking(prepare(sent)).await? };
    permit.cover(BodyBytes::len(&bytes)).await?;
    Ok((Body { bytes, compression, charset, format }, hash))
}

/// Reads a JSON object. No body counts as `{}`.
pub fn json<T: DeserializeOwned>(body: Body, limit: usize) -> Result<T, Failure> {
    let text = body.into_text(limit)?;
    Reservation::of(text.len() + Json::memory_for(&text) / 2)?.keep();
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
