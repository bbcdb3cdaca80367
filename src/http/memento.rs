//! The answer to reading one object: Memento (RFC 7089), version links (RFC 5829) and `If-None-Match`.
//!
//! An object's URL is its own TimeGate, and answers 200 with the memento's URL as `Content-Location`
//! (pattern 1.2), since a client would not take its token through a redirect.

use actix_web::{
    HttpRequest, HttpResponse, ResponseError,
    http::{
        StatusCode,
        header::{self, HttpDate},
    },
    web,
};
use chrono::{DateTime, Utc};
use form_urlencoded::byte_serialize;
use percent_encoding::{CONTROLS, utf8_percent_encode};

use super::{
    Answer, Failure, PublicUrl,
    call::Dispatcher,
    negotiate::{self, commit_header, respond},
};
use crate::{
    api::{VERSION_HEADER, View, WithBaseQuery},
    gateway::{Neighbours, ObjectRequest},
    model::{At, DatasetName},
    object::{Timestamp, VersionIri},
    rdf::Iri,
};

/// The most bytes in the header `Link`, since proxies refuse larger headers. An object whose links are longer gets only
/// the links that Memento needs.
const LINK_BYTES: usize = 4096;
/// If even the links that Memento needs are longer than this, they are left out, since clients such as Node's would
/// refuse the answer.
const ESSENTIAL_LINK_BYTES: usize = 10_240;

/// Builds the URLs of a dataset's objects, versions and time maps, keeping the request's `at`.
pub struct Places {
    public: Option<web::Data<PublicUrl>>,
    root: String,
    dataset: DatasetName,
    at: Option<At>,
}

/// A header is ASCII, so an IRI is mapped to a URI (RFC 3987, section 3.1).
fn uri(iri: &str) -> String {
    utf8_percent_encode(iri, CONTROLS).to_string()
}

fn http_date(time: Timestamp) -> String {
    DateTime::from_timestamp_micros(time.micros())
        .unwrap_or_default()
        .format("%a, %d %b %Y %H:%M:%S GMT")
        .to_string()
}

impl Places {
    pub fn of(request: &HttpRequest, dataset: DatasetName, at: Option<At>) -> Self {
        Self { public: request.app_data().cloned(), root: super::public::root(request), dataset, at }
    }

    fn route(&self, route: &str, iri: &str, at: Option<&At>) -> String {
        let mut url = String::with_capacity(self.root.len() + 3 * iri.len() + 128);
        url.extend([&self.root, "/v1/datasets/", &*self.dataset, "/", route, "?iri="]);
        url.extend(byte_serialize(iri.as_bytes()));
        if let Some(at) = at {
            url.push_str("&at=");
            url.extend(byte_serialize(at.to_string().as_bytes()));
        }
        url
    }

    pub fn object(&self, iri: &str, at: Option<&At>) -> String {
        match self.public.as_ref().is_some_and(|url| url.serves(iri)) && at.is_none() {
            true => uri(iri),
            false => self.route("object", iri, at),
        }
    }

    fn version(&self, version: &VersionIri) -> String {
        self.object(&version.to_string(), None)
    }

    fn original(&self, object: &Iri) -> String {
        ["<", &self.object(object, self.at.as_ref()), ">; rel=\"original timegate\""].concat()
    }

    fn essential_links(&self, object: &Iri) -> String {
        let time_map = self.route("timemap", object, self.at.as_ref());
        [&self.original(object), ", <", &time_map, ">; rel=\"timemap\"; type=\"application/link-format\""]
            .concat()
    }

    /// Every read of an object has these links, so they are written into one buffer.
    fn links(&self, object: &Iri, Neighbours { predecessors, successor, latest }: &Neighbours) -> String {
        let mut links = self.essential_links(object);
        let essential = links.len();
        links.reserve(4 * essential);
        let versions = (latest.iter().map(|one| (one, "latest-version")))
            .chain(successor.iter().map(|one| (one, "successor-version")))
            .chain(predecessors.iter().map(|one| (one, "predecessor-version")))
            .map(|(version, relation)| (self.version(version), relation));
        let history = (self.route("history", object, self.at.as_ref()), "version-history");
        for (url, relation) in [history].into_iter().chain(versions) {
            links.extend([", <", &url, ">; rel=\"", relation, "\""]);
        }
        if links.len() > LINK_BYTES {
            links.truncate(essential);
        }
        links
    }

    /// `versions` are oldest first.
    pub fn time_map(&self, object: &Iri, versions: &[VersionIri]) -> String {
        let times = || versions.iter().map(|version| version.id.time);
        let span = times()
            .min()
            .zip(times().max())
            .map(|(from, until)| format!("; from=\"{}\"; until=\"{}\"", http_date(from), http_date(until)));
        let own = self.route("timemap", object, self.at.as_ref());
        let mut links = vec![
            self.original(object),
            format!("<{own}>; rel=\"self\"; type=\"application/link-format\"{}", span.unwrap_or_default()),
        ];
        for (index, version) in versions.iter().enumerate() {
            let (first, last) = (
                if index == 0 { "first " } else { "" },
                if index + 1 == versions.len() { "last " } else { "" },
            );
            links.push(format!(
                "<{}>; rel=\"{first}{last}memento\"; datetime=\"{}\"",
                self.version(version),
                http_date(version.id.time)
            ));
        }
        links.join(",\n") + "\n"
    }
}

/// The end of the second that `Accept-Datetime` names.
fn accepted_time(request: &HttpRequest) -> Result<Option<Timestamp>, Failure> {
    let Some(value) = request.headers().get("accept-datetime") else { return Ok(None) };
    let date =
        value.to_str().ok().and_then(|text| text.trim().parse::<HttpDate>().ok()).ok_or_else(|| {
            Failure::invalid_parameter(
                "Accept-Datetime is written as in `Sun, 01 Mar 2026 09:30:00 GMT`".to_owned(),
            )
        })?;
    Ok(Some(Timestamp::from(DateTime::<Utc>::from(std::time::SystemTime::from(date))).after(999_999)))
}

pub async fn read_object(
    request: &HttpRequest,
    dispatcher: Dispatcher,
    places: Places,
    iri: Iri,
    view: View,
    WithBaseQuery { with_base }: WithBaseQuery,
) -> Answer {
    let wanted = negotiate::representation(request)?.with_context_if(with_base == Some(true));
    let time = accepted_time(request)?;
    let (name, asked) = (
        places.dataset.clone(),
        ObjectRequest { iri: iri.clone(), at: places.at.clone(), time, view, wanted },
    );
    let mut document = match super::read_batcher::read(super::shared(request)?, dispatcher, name, asked).await
    {
        Err(failure) if failure.0.code == "object_deleted" => {
            let mut response = failure.error_response();
            let links = places.essential_links(&iri);
            if links.len() <= ESSENTIAL_LINK_BYTES
                && let Ok(links) = links.try_into()
            {
                response.headers_mut().insert(header::LINK, links);
            }
            return Ok(response);
        }
        document => document?,
    };
    if with_base == Some(true) {
        document.add_base(wanted.format)?;
    }
    let (version, mut response) = (&document.version, respond(wanted));
    response
        .insert_header(commit_header(document.commit))
        .insert_header(negotiate::entity_tag(version.id, wanted))
        .insert_header((VERSION_HEADER, uri(&version.to_string())))
        // Even a version can be erased, so a cache must revalidate every time.
        .insert_header((header::CACHE_CONTROL, "private, no-cache"));
    let is_original = iri == version.object;
    if is_original {
        response.insert_header((header::VARY, "Accept, Accept-Datetime"));
    }
    if !is_original || time.is_some() {
        response.insert_header(("memento-datetime", http_date(version.id.time)));
    }
    let links = document.neighbours.as_ref().map(|neighbours| places.links(&version.object, neighbours));
    if is_original && time.is_some() && links.is_some() {
        response.insert_header((header::CONTENT_LOCATION, places.version(version)));
    }
    if let Some(links) = links.filter(|links| links.len() <= ESSENTIAL_LINK_BYTES) {
        response.insert_header((header::LINK, links));
    }
    // The versioned view also says which edges are stale, which the `ETag` does not cover, so it never gets 304.
    let is_held = view == View::Plain && negotiate::is_held(request, version.id, wanted);
    Ok(if is_held {
        response.status(StatusCode::NOT_MODIFIED).finish()
    } else {
        response.body(document.text)
    })
}

pub fn link_format(text: String) -> HttpResponse {
    HttpResponse::Ok().content_type("application/link-format").body(text)
}
