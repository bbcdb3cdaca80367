//! Grants.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::{PAGE, Rights};
use crate::{
    api::{GrantInfo, GrantRequest},
    model::{GrantName, Note},
    web::{
        Answer, forms,
        layout::{Page, User},
        links::with_query,
        pages::{After, Named},
        reply::Then,
        visitor::Visitor,
    },
};

const HERE: &str = "/ui/admin/grants";

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show).service(save).service(remove);
}

#[derive(Template)]
#[template(path = "grants.html")]
struct Grants<'a> {
    user: &'a User,
    grants: Vec<GrantInfo>,
    next: Option<String>,
}

#[get("/grants")]
async fn show(visitor: Visitor) -> Answer {
    let page = visitor.query::<After>()?.page(PAGE);
    let shown = visitor.administer(move |admin, user, _| {
        let list = admin.grants(&page)?;
        let next = list.next.map(|next| with_query(HERE, &[("after", &next)]));
        Page::new("Grants", &Grants { user, grants: list.grants, next }).map(Then::Show)
    });
    shown.await
}

#[derive(Deserialize)]
struct Fields {
    name: GrantName,
    claim: Note,
    value: Note,
}

#[post("/grants")]
async fn save(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let (Fields { name, claim, value }, rights): (_, Rights) =
        (forms::parse(&fields)?, forms::parse(&fields)?);
    let request =
        GrantRequest { claim, value, role: rights.role, datasets: rights.datasets()?, share: rights.share };
    visitor.administer(|admin, _, _| admin.put_grant(name, request).map(|_| Then::Go(HERE.to_owned()))).await
}

#[post("/grants/delete")]
async fn remove(mut visitor: Visitor) -> Answer {
    let Named { name } = visitor.sent().await?;
    visitor.administer(move |admin, _, _| admin.delete_grant(&name).map(|()| Then::Go(HERE.to_owned()))).await
}
