//! The audit trail.

use actix_web::get;
use askama::Template;

use super::PAGE;
use crate::{
    api::{AuditEvent, AuditQuery},
    http::{self, Pair},
    web::{
        Answer, forms,
        layout::{Page, User},
        pages::After,
        reply::Then,
        visitor::Visitor,
        words::Short,
    },
};

const KINDS: [&str; 16] = [
    "signIn", "token", "grant", "partner", "key", "context", "dataset", "share", "shapes", "table",
    "webhook", "tag", "branch", "erasure", "export", "bundle",
];

#[derive(Template)]
#[template(path = "audit.html")]
struct Audit<'a> {
    user: &'a User,
    filters: Vec<Pair>,
    events: Vec<AuditEvent>,
    next: Option<String>,
}

impl Audit<'_> {
    fn filter(&self, name: &str) -> &str {
        forms::field(&self.filters, name).unwrap_or_default()
    }
}

#[get("/audit")]
pub async fn show(visitor: Visitor) -> Answer {
    let (query, page): (AuditQuery, _) = (visitor.query()?, visitor.query::<After>()?.page(PAGE));
    let mut filters = http::pairs(visitor.request.query_string())?;
    filters.retain(|(name, _)| name != "after");
    let shown = visitor.administer(move |admin, user, _| {
        let list = admin.audit(query, &page)?;
        let next = list.next.map(|next| format!("/ui/admin/audit?{}&after={next}", http::encode(&filters)));
        Page::new("Audit trail", &Audit { user, filters, events: list.events, next }).map(Then::Show)
    });
    shown.await
}
