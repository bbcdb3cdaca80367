//! Signing in through the identity provider, from a browser and from a terminal.

use actix_web::{
    HttpRequest, HttpResponse,
    cookie::{Cookie, time},
    get,
    http::{StatusCode, header},
    post, web,
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};

use super::sign_in;
use crate::{
    client::provider::ProviderError,
    gateway::{Error, Gateway, Handshake},
    http::{self, Failure, blocking, root_url},
    web::{Answer, forms, layout::redirect, visitor},
};

/// How long someone may take at the provider.
const HANDSHAKE_LIFE: time::Duration = time::Duration::minutes(30);
/// The longest address to return to after signing in. A longer address would not fit in the cookie.
const NEXT_BYTES: usize = 2_500;
const FORM_BYTES: usize = 16 << 10;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(start).service(callback).service(begin_login).service(poll_login).service(end_login);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    next: String,
    code: String,
    state: String,
    error: String,
    error_description: String,
    device_code: String,
    token: String,
}

fn query(request: &HttpRequest) -> Result<Fields, Failure> {
    forms::parse(&http::pairs(request.query_string())?)
}

fn redirect_uri(request: &HttpRequest) -> String {
    root_url(request) + "/ui/oidc/callback"
}

/// Each handshake has a cookie of its own, so that several tabs can sign in at once.
fn handshake_cookie(request: &HttpRequest, state: &str, value: &str) -> Cookie<'static> {
    let mut cookie = visitor::cookie(request, value);
    cookie.set_name(format!("{}-{state:.8}", cookie.name()));
    cookie.set_path("/ui/oidc");
    cookie.set_max_age(HANDSHAKE_LIFE);
    cookie
}

#[get("/oidc/start")]
async fn start(request: HttpRequest, gateway: web::Data<Gateway>) -> Answer {
    let (next, handshake) = (query(&request)?.next, Handshake::new(redirect_uri(&request))?);
    let kept = BASE64_URL_SAFE_NO_PAD.encode(if next.len() <= NEXT_BYTES { &next } else { "" });
    let cookie = handshake_cookie(&request, &handshake.state(), &format!("{}.{kept}", handshake.secret));
    match blocking(move || gateway.begin_code_flow(&handshake)).await {
        Ok(location) => Ok(redirect(&location).cookie(cookie).finish()),
        Err(failure) => sign_in::form(&request, &next, Some(failure)),
    }
}

#[get("/oidc/callback")]
async fn callback(request: HttpRequest) -> Answer {
    let Fields { code, state, error, error_description: description, .. } = query(&request)?;
    let mut cookie = handshake_cookie(&request, &state, "");
    let kept = request.cookie(cookie.name()).and_then(|kept| {
        let (secret, next) = kept.value().split_once('.')?;
        let next = String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(next).ok()?).ok()?;
        Some((Handshake { secret: secret.to_owned(), redirect_uri: redirect_uri(&request) }, next))
    });
    let Some((handshake, next)) = kept.filter(|(handshake, _)| handshake.state() == state) else {
        let detail = "the sign-in did not start in this browser, or has taken too long; start it again";
        return sign_in::form(
            &request,
            "",
            Some(Failure::new(StatusCode::BAD_REQUEST, "invalid_parameter", detail)),
        );
    };
    let identify = move |gateway: &Gateway| match error.is_empty() {
        true => Ok(gateway.finish_code_flow(&handshake, &code)?),
        false => Err(Error::from(ProviderError::Refused { error, description }).into()),
    };
    let mut response = sign_in::admit(&request, &next, identify).await?;
    cookie.make_removal();
    response.add_cookie(&cookie).map_err(|error| Error::Internal(error.to_string()))?;
    Ok(response)
}

/// Answers `framegate login` or `logout` with JSON.
async fn for_terminal<T: Serialize + Send + 'static>(
    request: HttpRequest,
    payload: web::Payload,
    work: fn(&Gateway, Fields) -> Result<T, Error>,
) -> Result<HttpResponse, Failure> {
    let fields = forms::parse(&forms::fields(&request, &mut payload.into_inner(), FORM_BYTES).await?)?;
    let gateway = http::shared::<Gateway>(&request)?;
    let answer = blocking(move || work(&gateway, fields)).await?;
    Ok(HttpResponse::Ok().insert_header((header::CACHE_CONTROL, "no-store")).json(answer))
}

#[post("/device/start")]
async fn begin_login(request: HttpRequest, payload: web::Payload) -> Result<HttpResponse, Failure> {
    for_terminal(request, payload, |gateway, _| gateway.begin_device_flow()).await
}

#[post("/device/poll")]
async fn poll_login(request: HttpRequest, payload: web::Payload) -> Result<HttpResponse, Failure> {
    for_terminal(request, payload, |gateway, fields| gateway.poll_device_flow(&fields.device_code)).await
}

#[post("/device/end")]
async fn end_login(request: HttpRequest, payload: web::Payload) -> Result<HttpResponse, Failure> {
    for_terminal(request, payload, |gateway, fields| gateway.sign_out(&fields.token)).await
}
