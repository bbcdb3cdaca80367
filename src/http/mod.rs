//! The HTTP API. A handler parses, calls the gateway on a thread of its own, and answers.

mod background;
mod body;
mod call;
mod departure;
mod memento;
mod memory_budget;
mod negotiate;
mod observe;
mod openapi;
mod params;
mod problem;
mod public;
mod read_batcher;
mod refusal;
mod routes;
mod server;
mod transfer;

use actix_web::{
    HttpRequest, HttpResponse,
    http::{Method, StatusCode, header},
    web,
};

pub use self::{
    body::{Allowance, FileSpool, SpoolReader, Spooler, read as read_body},
    call::{Dispatcher, blocking, is_same_origin, place_caller, segment, shared},
    departure::Departure,
    memory_budget::MemoryPermit,
    params::{Pair, encode, pairs},
    problem::Failure,
    public::{PublicUrl, root as root_url},
    routes::send_diff,
    server::{Service, Settings, serve},
    transfer::Origin,
};

type Answer = Result<HttpResponse, Failure>;

async fn no_route(request: HttpRequest) -> Answer {
    let public = request
        .app_data::<web::Data<PublicUrl>>()
        .filter(|_| [Method::GET, Method::HEAD].contains(request.method()));
    if let Some(iri) = public.and_then(|url| url.iri_of(&request)) {
        return public::dereference(&request, iri).await;
    }
    if request.path() == "/v1" || request.path().starts_with("/v1/") {
        call::authenticate(&request).await?;
    }
    if !request.resource_map().has_resource(request.path()) {
        let detail = "there is no such route; /openapi.json lists them";
        return Err(Failure::new(StatusCode::NOT_FOUND, "not_found", detail));
    }
    let allowed = openapi::methods(&*shared(&request)?, &request.match_pattern().unwrap_or_default());
    let detail = format!("this route takes only {allowed}; /openapi.json describes them");
    let failure = Failure::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", detail);
    Ok(HttpResponse::MethodNotAllowed()
        .insert_header((header::ALLOW, allowed))
        .content_type(problem::MEDIA_TYPE)
        .json(failure.0))
}
