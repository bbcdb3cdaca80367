//! Serving objects and versions at their own IRIs.

use actix_web::{HttpRequest, HttpResponse, http::header, web};
use url::Url;

use super::{
    Answer, Failure,
    call::authenticate,
    memento::{Places, read_object},
    params::Params,
};
use crate::{
    api::{AtQuery, ViewQuery},
    rdf::Iri,
};

/// The URL under which others reach the gateway's root, without a closing slash.
#[derive(Clone)]
pub struct PublicUrl(pub String);

/// The first segments of the gateway's own routes.
const RESERVED: [&str; 6] = ["", "v1", "ui", "healthz", "metrics", "openapi.json"];

impl PublicUrl {
    /// Whether a request for the IRI would reach this gateway, and would not be taken for one of its own routes.
    pub(super) fn serves(&self, iri: &str) -> bool {
        let path = iri.strip_prefix(&self.0).and_then(|rest| rest.strip_prefix('/'));
        path.is_some_and(|path| {
            !path.contains(['?', '#']) && !RESERVED.contains(&path.split('/').next().unwrap_or_default())
        })
    }

    pub(super) fn iri_of(&self, request: &HttpRequest) -> Option<Iri> {
        Some(format!("{}{}", self.0, request.path())).filter(|iri| self.serves(iri))?.parse().ok()
    }
}

/// Answers a request for the IRI of an object or version. A request for a part is redirected to the part's owner.
pub async fn dereference(request: &HttpRequest, uri: Iri) -> Answer {
    let dispatcher = authenticate(request).await?;
    let (AtQuery { at }, ViewQuery { view }, base) = Params::parse(request.query_string())?;
    let (dataset, iri) = dispatcher.clone().run(move |gateway, caller| gateway.locate(caller, &uri)).await?;
    let places = || Places::of(request, dataset.clone(), at.clone());
    read_object(request, dispatcher, places(), iri, view.unwrap_or_default(), base).await.or_else(
        |Failure(problem)| match &problem.owner {
            Some(owner) => Ok(HttpResponse::SeeOther()
                .insert_header((header::LOCATION, places().object(owner, at.as_ref())))
                .finish()),
            None => Err(Failure(problem)),
        },
    )
}

/// The URL under which the client has reached the gateway's root, without a closing slash.
pub fn root(request: &HttpRequest) -> String {
    if let Some(url) = request.app_data::<web::Data<PublicUrl>>() {
        return url.0.clone();
    }
    let connection = request.connection_info();
    let (scheme, host) = (connection.scheme(), connection.host());
    // Every read of an object needs this URL, so the usual host is not parsed.
    let is_plain = host.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'-' | b':'));
    if is_plain && ["http", "https"].contains(&scheme) && !host.ends_with(":80") && !host.ends_with(":443") {
        return [scheme, "://", host].concat();
    }
    let url = Url::parse(&format!("{scheme}://{host}")).ok();
    url.map(|url| url.origin())
        .filter(|origin| origin.is_tuple())
        .map(|origin| origin.ascii_serialization())
        .unwrap_or_default()
}
