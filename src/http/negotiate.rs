//! The request headers that choose a format or state a condition, and the answers to them.

use std::sync::LazyLock;

use actix_web::{
    HttpMessage, HttpRequest, HttpResponse, HttpResponseBuilder,
    http::{
        StatusCode,
        header::{
            self, Accept, AcceptEncoding, ContentEncoding, ETag, Encoding, EntityTag, IfMatch, IfNoneMatch,
            Quality,
        },
    },
    mime::Mime,
};
use regex::Regex;

use super::{Failure, params};
use crate::{
    api::{COMMIT_HEADER, DocumentQuery, WriteQuery},
    client::link,
    gateway::Precondition,
    model::{BaseId, BasedOn, FallbackContext},
    object::{VersionId, VersionIri},
    query::ResultFormat,
    rdf::Hash,
    render::Representation,
    syntax::{Compression, Format},
    table::SheetFormat,
};

/// The accepted media types with their parameters, best first.
fn ranked(request: &HttpRequest) -> Vec<Mime> {
    // The examples of JSON-LD 1.1 (appendix C) leave out the quotes that HTTP needs around a profile's IRI.
    static BARE_PROFILE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"(?i)profile=([^"\s;,]+)"#).expect("the pattern is valid"));
    let mut accept = Accept(Vec::new());
    for line in request.headers().get_all(header::ACCEPT).filter_map(|line| line.to_str().ok()) {
        let line = BARE_PROFILE.replace_all(line, r#"profile="$1""#);
        accept.extend(line.split(',').filter_map(|range| range.trim().parse().ok()));
    }
    if accept.is_empty() {
        accept = Accept::star();
    }
    accept.retain(|choice| choice.quality > Quality::ZERO);
    accept.ranked()
}

fn essence(media_type: &Mime) -> String {
    media_type.essence_str().to_ascii_lowercase()
}

/// The accepted media types, best first.
fn accepted(request: &HttpRequest) -> Vec<String> {
    ranked(request).iter().map(essence).collect()
}

/// The format for the solutions of a query.
pub fn result_format(request: &HttpRequest) -> Option<ResultFormat> {
    accepted(request).iter().find_map(|essence| match essence.as_str() {
        "*/*" | "application/*" => Some(ResultFormat::Json),
        "text/*" => Some(ResultFormat::Csv),
        other => ResultFormat::from_media_type(other),
    })
}

/// How to write statements for this client.
pub fn representation(request: &HttpRequest) -> Result<Representation, Failure> {
    let offered = ranked(request).into_iter().filter_map(|range| {
        let parameter = |name| range.get_param(name).map_or("", |value| value.as_str());
        Some(Representation::of(
            Format::of_range(&essence(&range))?,
            parameter("profile"),
            parameter("version"),
        ))
    });
    offered.min_by_key(|offer| offer.format.is_on_demand()).ok_or_else(|| {
        let offered = Format::list(Format::written(), Format::media_type);
        let detail = format!("none of the accepted types is offered; accept {offered}");
        Failure::new(StatusCode::NOT_ACCEPTABLE, "not_acceptable", detail)
    })
}

/// Like `representation`, but returns `None` if the client prefers plain JSON or accepts anything.
pub fn representation_unless_json(request: &HttpRequest) -> Result<Option<Representation>, Failure> {
    let is_json = |essence: &String| ["*/*", "application/*", "application/json"].contains(&essence.as_str());
    if accepted(request).first().is_some_and(is_json) { Ok(None) } else { representation(request).map(Some) }
}

pub fn sheet_format(request: &HttpRequest) -> Result<SheetFormat, Failure> {
    let offered = |essence: &String| match essence.as_str() {
        "*/*" | "text/*" | "text/csv" => Some(SheetFormat::Csv),
        other => Some(SheetFormat::Xlsx).filter(|xlsx| [xlsx.media_type(), "application/*"].contains(&other)),
    };
    accepted(request).iter().find_map(offered).ok_or_else(|| {
        let detail = format!(
            "none of the accepted types is offered; accept text/csv or {}",
            SheetFormat::Xlsx.media_type()
        );
        Failure::new(StatusCode::NOT_ACCEPTABLE, "not_acceptable", detail)
    })
}

/// An answer that a browser saves as a file of this name, which must be plain ASCII.
pub fn download(format: SheetFormat, name: &str) -> HttpResponseBuilder {
    let mut response = HttpResponse::Ok();
    let charset = if format == SheetFormat::Csv { "; charset=utf-8" } else { "" };
    response
        .content_type(format!("{}{charset}", format.media_type()))
        .insert_header(header::ContentDisposition::attachment(format!("{name}.{}", format.extension())));
    response
}

/// The compression that the client takes. It gets none unless it asks for one.
pub fn compression(request: &HttpRequest) -> Compression {
    let offered = [Encoding::zstd(), Encoding::gzip(), Encoding::identity()];
    match request.get_header::<AcceptEncoding>().and_then(|accept| accept.negotiate(offered.iter())) {
        Some(Encoding::Known(ContentEncoding::Zstd)) => Compression::Zstd,
        Some(Encoding::Known(ContentEncoding::Gzip)) => Compression::Gzip,
        _ => Compression::Identity,
    }
}

pub fn content_coding(compression: Compression) -> Option<ContentEncoding> {
    match compression {
        Compression::Identity => None,
        Compression::Gzip => Some(ContentEncoding::Gzip),
        Compression::Zstd => Some(ContentEncoding::Zstd),
    }
}

pub fn respond(written: Representation) -> HttpResponseBuilder {
    let mut response = HttpResponse::Ok();
    let charset = if written.format == Format::Turtle { "; charset=utf-8" } else { "" };
    response.content_type(format!("{written}{charset}")).insert_header((header::VARY, "Accept"));
    response
}

/// The header `Framegate-Commit`, whose value a client sends back as `basedOn`.
pub fn commit_header(base: Option<impl Into<BaseId>>) -> (&'static str, String) {
    (COMMIT_HEADER, BasedOn::base(base.map(Into::into)).to_string())
}

/// The `ETag` of a version. It differs for each format, so that a cache can tell the formats of one URL apart.
pub fn entity_tag(version: VersionId, written: Representation) -> ETag {
    ETag(EntityTag::new_strong(format!("{version}{}", written.tag())))
}

pub fn precondition(request: &HttpRequest) -> Result<Option<Precondition>, Failure> {
    let has = |name| request.headers().contains_key(name);
    Ok(match (has(header::IF_MATCH), has(header::IF_NONE_MATCH)) {
        (false, false) => None,
        (false, true) if request.get_header() == Some(IfNoneMatch::Any) => Some(Precondition::Absent),
        (true, false) => Some(match request.get_header() {
            Some(IfMatch::Any) => Precondition::Exists,
            Some(IfMatch::Items(tags)) => Precondition::OneOf(versions_named(request, &tags)),
            None => Precondition::OneOf(versions_named(request, &[])),
        }),
        _ => {
            return Err(Failure::invalid_parameter(
                "a write takes either If-Match, or If-None-Match: *".to_owned(),
            ));
        }
    })
}

/// The versions that `If-Match` names. A weak tag counts, since a proxy that compresses makes a tag weak. So
/// does a version that is written without the quotes of a tag, which a shell easily drops.
fn versions_named(request: &HttpRequest, tags: &[EntityTag]) -> Vec<VersionId> {
    let lines: Vec<_> = request
        .headers()
        .get_all(header::IF_MATCH)
        .map(|line| String::from_utf8_lossy(line.as_bytes()))
        .collect();
    let unquoted =
        lines.iter().flat_map(|line| line.split(',')).map(|item| item.trim().trim_start_matches("W/"));
    let version = |text: &str| {
        text.split(';').next()?.parse().ok().or_else(|| Some(text.parse::<VersionIri>().ok()?.id))
    };
    tags.iter().map(EntityTag::tag).chain(unquoted).filter_map(version).collect()
}

/// Whether `If-None-Match` says that the reader has this version (RFC 9110, 13.1.2).
pub fn is_held(request: &HttpRequest, version: VersionId, wanted: Representation) -> bool {
    match request.get_header() {
        Some(IfNoneMatch::Any) => true,
        Some(IfNoneMatch::Items(tags)) => tags.iter().any(|tag| tag.weak_eq(&entity_tag(version, wanted))),
        None => false,
    }
}

/// Refuses `If-Match` and `If-None-Match` on a route that does not check them, so that the client does not believe that
/// its condition held.
pub fn refuse_precondition(request: &HttpRequest) -> Result<(), Failure> {
    match precondition(request)? {
        Some(_) => Err(Failure::invalid_parameter(
            "If-Match is for PUT and DELETE /object; here, send basedOn".to_owned(),
        )),
        None => Ok(()),
    }
}

pub const IDEMPOTENCY_HEADER: &str = "Idempotency-Key";

/// Takes a write's idempotency key from its header, unless the query has one. If there is a key, it also hashes the
/// method, path and parameters. The body's hash is added when the body is read.
pub fn add_idempotency_key(request: &HttpRequest, query: &mut WriteQuery) -> Result<(), Failure> {
    if let Some(value) = request.headers().get(IDEMPOTENCY_HEADER).filter(|_| query.idempotency_key.is_none())
    {
        let invalid = |error| {
            Failure::invalid_parameter(format!("the header {IDEMPOTENCY_HEADER} is not valid: {error}"))
        };
        query.idempotency_key = Some(String::from_utf8_lossy(value.as_bytes()).parse().map_err(invalid)?);
    }
    if query.idempotency_key.is_some() {
        // A job that is run again may have another base, message and time, and still counts as the same request.
        let mut pairs = params::pairs(request.query_string())?;
        pairs.retain(|(name, _)| !["basedOn", "message", "time", "idempotencyKey"].contains(&name.as_str()));
        pairs.sort_unstable();
        query.request_hash =
            Some(Hash::of(format!("{} {}?{}", request.method(), request.path(), params::encode(&pairs))));
    }
    Ok(())
}

/// Takes the context for plain JSON from the header `Link`, unless the query names one. JSON-LD 1.1 has the
/// header ignored for `application/ld+json` (section 6.1).
pub fn add_linked_context(request: &HttpRequest, query: &mut DocumentQuery) -> Result<(), Failure> {
    let media_type = request.content_type();
    if query.context.is_some() || media_type.eq_ignore_ascii_case(Format::JsonLd.media_type()) {
        return Ok(());
    }
    let lines =
        request.headers().get_all(header::LINK).filter_map(|line| str::from_utf8(line.as_bytes()).ok());
    let mut targets = lines.flat_map(link::contexts);
    query.context = match (targets.next().map(str::parse), targets.next()) {
        (None, _) => None,
        (Some(Ok(url)), None) => Some(FallbackContext::Url(url)),
        _ => {
            return Err(Failure::invalid_parameter(
                "the header Link must name one context, by its absolute URL".to_owned(),
            ));
        }
    };
    Ok(())
}

#[cfg(test)]
mod tests {
    use actix_web::test::TestRequest;

    use super::*;

    fn accepted(header: &str) -> Option<String> {
        let request = TestRequest::default().insert_header(("Accept", header)).to_http_request();
        representation(&request).ok().map(|wanted| wanted.to_string())
    }

    #[test]
    fn rdf_xml_is_written_only_when_nothing_else_is_accepted() {
        assert_eq!(accepted("text/html,application/rdf+xml").unwrap(), "application/rdf+xml");
        assert_eq!(accepted("application/rdf+xml,text/turtle,*/*").unwrap(), "text/turtle");
        assert_eq!(accepted("application/x-ndjson,application/rdf+xml,*/*").unwrap(), "application/ld+json");
        assert_eq!(accepted("application/x-ndjson"), None);
    }

    #[test]
    fn the_parameters_of_the_best_media_type_count() {
        let expanded = r#"application/ld+json; profile="http://www.w3.org/ns/json-ld#expanded""#;
        for header in [
            format!("{expanded};q=0.9, application/ld+json;q=0.8"),
            r#"application/ld+json;PROFILE="urn:other http://www.w3.org/ns/json-ld#expanded""#.to_owned(),
            "application/ld+json;profile=http://www.w3.org/ns/json-ld#expanded, text/turtle;q=0.1".to_owned(),
        ] {
            assert_eq!(accepted(&header).unwrap(), expanded, "{header}");
        }
        assert_eq!(accepted(&format!("{expanded};q=0.5, application/json")).unwrap(), "application/ld+json");
        assert_eq!(accepted("text/turtle;version=1.1").unwrap(), "text/turtle; version=1.1");
    }
}
