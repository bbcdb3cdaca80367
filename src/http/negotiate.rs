//! The request headers that choose a format or state a condition, and the answers to them.

use actix_web::{
    HttpRequest, HttpResponse, HttpResponseBuilder,
    http::{
        StatusCode,
        header::{self, Accept, Header, Quality},
    },
};

use super::Failure;
use crate::{
    api::COMMIT_HEADER,
    gateway::Precondition,
    model::{BaseId, BasedOn},
    object::{VersionId, VersionIri},
    query::ResultFormat,
    syntax::Format,
};

/// The accepted media types, best first.
fn accepted(request: &HttpRequest) -> Vec<String> {
    let mut accept =
        Accept::parse(request).ok().filter(|accept| !accept.is_empty()).unwrap_or_else(Accept::star);
    accept.retain(|choice| choice.quality > Quality::ZERO);
    accept.ranked().iter().map(|mime| mime.essence_str().to_ascii_lowercase()).collect()
}

/// The format for the solutions of a query.
pub fn result_format(request: &HttpRequest) -> Option<ResultFormat> {
    accepted(request).iter().find_map(|essence| match essence.as_str() {
        "*/*" | "application/*" => Some(ResultFormat::Json),
        "text/*" => Some(ResultFormat::Csv),
        other => ResultFormat::from_media_type(other),
    })
}

pub fn format(request: &HttpRequest) -> Result<Format, Failure> {
    let offer = |essence: String| match essence.as_str() {
        "*/*" | "application/*" => Some(Format::JsonLd),
        "text/*" => Some(Format::Turtle),
        other => Format::of_media_type(other),
    };
    accepted(request).into_iter().find_map(offer).ok_or_else(|| {
        let detail = "none of the accepted types is offered; accept application/ld+json, application/n-quads, application/trig or text/turtle";
        Failure::new(StatusCode::NOT_ACCEPTABLE, "not_acceptable", detail)
    })
}

pub fn respond(format: Format) -> HttpResponseBuilder {
    let mut response = HttpResponse::Ok();
    let charset = if format == Format::Turtle { "; charset=utf-8" } else { "" };
    response
        .content_type(format!("{}{charset}", format.media_type()))
        .insert_header((header::VARY, "Accept"));
    response
}

/// The header that a reader sends back as `basedOn`.
pub fn commit_header(base: Option<impl Into<BaseId>>) -> (&'static str, String) {
    (COMMIT_HEADER, BasedOn::base(base.map(Into::into)).to_string())
}

pub fn precondition(request: &HttpRequest) -> Result<Option<Precondition>, Failure> {
    let text_of = |name| {
        let values: Vec<_> =
            request.headers().get_all(name).map(|value| String::from_utf8_lossy(value.as_bytes())).collect();
        (!values.is_empty()).then(|| values.join(",").trim().to_owned())
    };
    // A proxy that compresses makes a tag weak. It still names the same version.
    let version = |tag: &str| {
        let tag = tag.trim().trim_start_matches("W/").trim_matches('"');
        tag.parse().ok().or_else(|| tag.parse::<VersionIri>().ok().map(|version| version.id))
    };
    Ok(match (text_of(header::IF_MATCH).as_deref(), text_of(header::IF_NONE_MATCH).as_deref()) {
        (None, None) => None,
        (None, Some("*")) => Some(Precondition::Absent),
        (Some("*"), None) => Some(Precondition::Exists),
        (Some(tags), None) => Some(Precondition::OneOf(tags.split(',').filter_map(version).collect())),
        _ => {
            return Err(Failure::invalid_parameter(
                "a write takes either If-Match, or If-None-Match: *".to_owned(),
            ));
        }
    })
}

/// Whether `If-None-Match` says that the reader has this version (RFC 9110, 13.1.2).
pub fn is_held(request: &HttpRequest, version: VersionId) -> bool {
    let own = format!("\"{version}\"");
    let mut tags = request
        .headers()
        .get_all(header::IF_NONE_MATCH)
        .filter_map(|value| value.to_str().ok())
        .flat_map(|tags| tags.split(','));
    tags.any(|tag| tag.trim() == "*" || tag.trim().trim_start_matches("W/") == own)
}

/// A condition that nothing would check must not look as if it had held.
pub fn refuse_precondition(request: &HttpRequest) -> Result<(), Failure> {
    match precondition(request)? {
        Some(_) => Err(Failure::invalid_parameter(
            "If-Match is for PUT and DELETE /object; here, send basedOn".to_owned(),
        )),
        None => Ok(()),
    }
}
