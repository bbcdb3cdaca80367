//! Tokens.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::{PAGE, Rights};
use crate::{
    api::{NewToken, RotationRequest, TokenInfo},
    gateway::{AdminHandle, Error},
    model::{Moment, Note},
    object::Timestamp,
    rdf::Iri,
    web::{
        Answer, forms,
        layout::{Page, User},
        links::with_query,
        pages::{After, Named},
        reply::Then,
        visitor::Visitor,
        words::Short,
    },
};

const HERE: &str = "/ui/admin/tokens";

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show).service(create).service(rotate).service(revoke);
}

#[derive(Template)]
#[template(path = "tokens.html")]
struct Tokens<'a> {
    user: &'a User,
    tokens: Vec<TokenInfo>,
    next: Option<String>,
    secret: Option<String>,
    now: Timestamp,
}

fn page(admin: &AdminHandle<'_>, user: &User, after: After, secret: Option<String>) -> Result<Then, Error> {
    let list = admin.tokens(&after.page(PAGE))?;
    let (next, now) =
        (list.next.map(|next| with_query(HERE, &[("after", &next)])), chrono::Utc::now().into());
    Page::new("Tokens", &Tokens { user, tokens: list.tokens, next, secret, now }).map(Then::Show)
}

#[get("/tokens")]
async fn show(visitor: Visitor) -> Answer {
    let after = visitor.query()?;
    visitor.administer(|admin, user, _| page(admin, user, after, None)).await
}

/// Makes a token and shows its secret. If the same form arrives again, no second token is made.
async fn reveal(
    visitor: Visitor,
    make: impl FnOnce(&AdminHandle<'_>) -> Result<TokenInfo, Error> + Send + 'static,
) -> Answer {
    visitor
        .administer(|admin, user, is_repeat| {
            page(admin, user, After { after: None }, if is_repeat { None } else { make(admin)?.token })
        })
        .await
}

#[derive(Deserialize)]
struct Fields {
    agent: Iri,
    label: Option<Note>,
    expires: Option<Moment>,
}

#[post("/tokens")]
async fn create(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let (Fields { agent, label, expires }, rights): (_, Rights) =
        (forms::parse(&fields)?, forms::parse(&fields)?);
    let request = NewToken {
        agent,
        role: rights.role,
        datasets: rights.datasets()?,
        share: rights.share,
        label,
        expires,
    };
    reveal(visitor, |admin| admin.create_token(request)).await
}

#[post("/tokens/rotate")]
async fn rotate(mut visitor: Visitor) -> Answer {
    let Named::<String> { name } = visitor.sent().await?;
    reveal(visitor, move |admin| admin.rotate_token(&name, RotationRequest::default())).await
}

#[post("/tokens/revoke")]
async fn revoke(mut visitor: Visitor) -> Answer {
    let Named::<String> { name } = visitor.sent().await?;
    visitor.administer(move |admin, _, _| admin.revoke_token(&name).map(|()| Then::Go(HERE.to_owned()))).await
}
