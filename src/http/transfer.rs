//! Middleware for every route: `HEAD`, compression, and requests from other sites' pages (CORS).

use std::{convert::Infallible, str::FromStr};

use actix_cors::Cors;
use actix_http::encoding::Encoder;
use actix_web::{
    HttpMessage,
    body::{BodySize, BodyStream, MessageBody},
    dev::{ServiceRequest, ServiceResponse},
    http::{
        Method, StatusCode,
        header::{self, AcceptEncoding, ContentEncoding, Encoding, HeaderMap, HeaderValue},
    },
    middleware::{Condition, Next},
    web::Bytes,
};
use futures_util::stream;
use url::Url;

/// A smaller answer fits in one packet anyway.
const COMPRESSED_FROM: u64 = 1400;
/// Media types that are not compressed: streams, which a compressor would delay, and XLSX, which is compressed already.
const UNCOMPRESSED: [&str; 3] =
    ["text/event-stream", "application/x-ndjson", "application/vnd.openxmlformats"];
const PREFLIGHT_SECONDS: usize = 3600;

/// Answers `HEAD` as `GET`, except under `/ui/`. Some pages there are links that work only once, and a mail scanner's
/// `HEAD` must not use them up.
pub async fn head(
    mut request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse> {
    let is_head = request.method() == Method::HEAD && !request.path().starts_with("/ui/");
    if is_head {
        request.head_mut().method = Method::GET;
    }
    let response = next.call(request).await?;
    // The server sends no body for `HEAD`, but it would still run a stream to its end.
    Ok(match is_head && response.response().body().size() == BodySize::Stream {
        true => response
            .map_body(|_, _| BodyStream::new(stream::empty::<Result<Bytes, Infallible>>()))
            .map_into_boxed_body(),
        false => response.map_into_boxed_body(),
    })
}

/// Compresses the API's larger answers. Pages are not compressed, since their size could then reveal the secret in
/// their forms. Nor is an answer with a strong `ETag`, which stands for exact bytes.
pub async fn compress(
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let accepted = request.get_header::<AcceptEncoding>();
    let takes_gzip = accepted
        .and_then(|accepted| accepted.negotiate([Encoding::gzip(), Encoding::identity()].iter()))
        == Some(Encoding::gzip());
    let is_api = request.path().starts_with("/v1/") || request.path() == "/openapi.json";
    Ok(next.call(request).await?.map_body(|head, body| {
        let kind =
            head.headers.get(header::CONTENT_TYPE).and_then(|kind| kind.to_str().ok()).unwrap_or_default();
        let is_worthwhile = is_api
            && head.status == StatusCode::OK
            && !matches!(body.size(), BodySize::None | BodySize::Sized(..COMPRESSED_FROM))
            && !head.headers.contains_key(header::ETAG)
            && !head.headers.get_all(header::VARY).any(|name| name == "Accept-Encoding")
            && !UNCOMPRESSED.iter().any(|start| kind.starts_with(start));
        if is_worthwhile && !takes_gzip {
            head.headers.append(header::VARY, HeaderValue::from_static("accept-encoding"));
        }
        let coding =
            if is_worthwhile && takes_gzip { ContentEncoding::Gzip } else { ContentEncoding::Identity };
        let body = Encoder::response(coding, head, body);
        join_vary_lines(&mut head.headers);
        body
    }))
}

/// actix-cors keeps only the first line of `Vary`.
fn join_vary_lines(headers: &mut HeaderMap) {
    if headers.get_all(header::VARY).len() > 1 {
        let lines = Vec::from_iter(headers.get_all(header::VARY).map(HeaderValue::as_bytes));
        if let Ok(joined) = HeaderValue::from_bytes(&lines.join(&b", "[..])) {
            headers.insert(header::VARY, joined);
        }
    }
}

/// A site whose pages may call the API, spelled as browsers do in the header `Origin`.
#[derive(Clone)]
pub struct Origin(String);

impl FromStr for Origin {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url = Url::parse(text.trim())
            .ok()
            .filter(|url| url.origin().is_tuple() && url.path() == "/" && !text.contains('*'));
        Ok(Self(
            url.ok_or("write one scheme and host with no path, such as https://app.example.org")?
                .origin()
                .ascii_serialization(),
        ))
    }
}

/// Lets pages of these origins call the API. Cookies are not allowed, so such a page needs a token of its own.
pub fn cors(origins: &[Origin]) -> Condition<Cors> {
    let any =
        Cors::default().allow_any_method().allow_any_header().expose_any_header().max_age(PREFLIGHT_SECONDS);
    Condition::new(
        !origins.is_empty(),
        origins.iter().fold(any, |cors, origin| cors.allowed_origin(&origin.0)),
    )
}
