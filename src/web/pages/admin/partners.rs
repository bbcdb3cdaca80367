//! Partners.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::PAGE;
use crate::{
    api::{PartnerInfo, PartnerRequest},
    exchange::Did,
    gateway::Error,
    model::PartnerName,
    web::{
        Answer,
        layout::{Page, User},
        links::with_query,
        pages::{After, Named},
        reply::Then,
        visitor::Visitor,
    },
};

const HERE: &str = "/ui/admin/partners";

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show).service(save).service(revoke);
}

#[derive(Template)]
#[template(path = "partners.html")]
struct Partners<'a> {
    user: &'a User,
    own_key: Did,
    /// The last item is `None`, which stands for the empty form for a new partner.
    partners: Vec<Option<PartnerInfo>>,
    next: Option<String>,
}

#[get("/partners")]
async fn show(visitor: Visitor) -> Answer {
    let page = visitor.query::<After>()?.page(PAGE);
    let shown = visitor.outside(move |caller, user, _| {
        let (list, own_key) =
            (user.gateway.admin(caller)?.partners(&page)?, user.gateway.identity(caller)?.key);
        let (next, partners) = (
            list.next.map(|next| with_query(HERE, &[("after", &next)])),
            list.partners.into_iter().map(Some).chain([None]).collect(),
        );
        Page::new("Partners", &Partners { user, own_key, partners, next }).map(Then::Show)
    });
    shown.await
}

#[derive(Deserialize)]
struct Fields {
    name: PartnerName,
    key: Option<Did>,
    url: Option<String>,
    token: Option<String>,
    certificate: Option<String>,
    #[serde(default)]
    is_new: bool,
}

#[post("/partners")]
async fn save(mut visitor: Visitor) -> Answer {
    let Fields { name, key, url, token, certificate, is_new } = visitor.sent().await?;
    let done = visitor.administer(move |admin, _, _| {
        if is_new && admin.partner(name.clone()).is_ok() {
            return Err(Error::InvalidBody("a partner has that name already; choose another"));
        }
        admin
            .put_partner(name, PartnerRequest { key, url, token, certificate })
            .map(|_| Then::Go(HERE.to_owned()))
    });
    done.await
}

#[post("/partners/revoke")]
async fn revoke(mut visitor: Visitor) -> Answer {
    let Named { name } = visitor.sent().await?;
    visitor.administer(|admin, _, _| admin.revoke_partner(name).map(|()| Then::Go(HERE.to_owned()))).await
}
