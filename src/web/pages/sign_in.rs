//! Signing in and out.

use actix_web::{HttpRequest, ResponseError, get, http::StatusCode, post, web};
use askama::Template;
use serde::Deserialize;

use crate::{
    gateway::{self, Caller, Gateway},
    http::{self, Failure, blocking},
    web::{
        Answer, forms,
        layout::{Html, Layout, Page, redirect},
        links, trouble,
        visitor::{Visitor, cookie},
    },
};

/// The largest sign-in form, which has a token and the address to go on to.
const FORM_BYTES: usize = 256 << 10;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(sign_in).service(enter).service(sign_out);
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Fields {
    token: String,
    code: String,
    /// The page to go on to.
    pub next: String,
}

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignIn<'a> {
    next: &'a str,
    fault: Option<String>,
    /// Where single sign-on starts, if there is any.
    provider: Option<String>,
}

pub fn form(request: &HttpRequest, next: &str, failure: Option<Failure>) -> Answer {
    let fault = failure.as_ref().map(|failure| trouble::in_plain_words(&failure.0.detail));
    let provider = http::shared::<Gateway>(request)?
        .has_single_sign_on()
        .then(|| links::with_query("/ui/oidc/start", &[("next", &next)]));
    let page = Page::new("Sign in", &SignIn { next, fault, provider })?;
    let html = Html::of(&Layout { page, user: None, navigation: None })?;
    Ok(html.send(failure.map_or(StatusCode::OK, |failure| failure.status_code())))
}

/// Signs in the caller that `identify` finds and redirects to `next`, or else shows the form again with the error.
pub async fn admit(
    request: &HttpRequest,
    next: &str,
    identify: impl FnOnce(&Gateway) -> Result<Caller, Failure> + Send + 'static,
) -> Answer {
    let gateway = http::shared::<Gateway>(request)?;
    match blocking(move || Ok::<_, Failure>(gateway.sign_in(&identify(&gateway)?)?)).await {
        Ok(secret) => Ok(redirect(links::local(next)).cookie(cookie(request, &secret)).finish()),
        Err(failure) => form(request, next, Some(failure)),
    }
}

#[post("/sign-in")]
async fn sign_in(request: HttpRequest, payload: web::Payload) -> Answer {
    let Fields { token, next, .. } =
        forms::parse(&forms::fields(&request, &mut payload.into_inner(), FORM_BYTES).await?)?;
    admit(&request, &next, move |gateway| Ok(gateway.authenticate(&token)?)).await
}

#[get("/enter")]
async fn enter(request: HttpRequest) -> Answer {
    let Fields { code, .. } = forms::parse(&http::pairs(request.query_string())?)?;
    let detail = "the link has been used, or is more than an hour old; sign in with a token";
    let used = move || Failure::new(StatusCode::UNAUTHORIZED, "unauthorized", detail);
    admit(&request, "/", move |gateway| gateway.redeem(&code).ok_or_else(used)).await
}

#[post("/sign-out")]
async fn sign_out(mut visitor: Visitor) -> Answer {
    visitor.form().await?;
    let mut removal = cookie(&visitor.request, "");
    removal.make_removal();
    let Visitor { gateway, secret, .. } = visitor;
    blocking::<_, gateway::Error>(move || gateway.sign_out(&secret)).await?;
    Ok(redirect("/").cookie(removal).finish())
}
