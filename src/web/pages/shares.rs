//! The state of each share.

use actix_web::{get, web};
use askama::Template;

use super::After;
use crate::{
    api::{ShareInfo, ShareStatus, Tally},
    exchange::Selection,
    gateway::Error,
    model::Role,
    web::{
        Answer,
        layout::{Page, Tab},
        links::Links,
        visitor::Visitor,
        words::{self, Short},
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(list);
}

#[derive(Template)]
#[template(path = "shares.html")]
struct Shares<'a> {
    links: &'a Links,
    /// Only those who may write see a share's state.
    shares: Vec<(ShareInfo, Option<ShareStatus>)>,
    next: Option<String>,
}

fn in_words(selection: &Selection) -> String {
    let Selection { all, types, prefixes, objects, except } = selection;
    let mut named: Vec<_> = types.iter().map(Short::short).collect();
    named.extend(prefixes.iter().map(|prefix| format!("{prefix}…")));
    named.extend((!objects.is_empty()).then(|| words::counted(objects.len(), "named object")));
    let named = match named.is_empty() {
        _ if *all => "everything".to_owned(),
        true => "nothing".to_owned(),
        false => named.join(", "),
    };
    if except.is_empty() {
        named
    } else {
        format!("{named}, except {}", words::counted(except.len(), "object"))
    }
}

fn tallies(status: &ShareStatus) -> [(&'static str, &Tally); 3] {
    [("unsent", &status.unsent), ("unreviewed", &status.unreviewed), ("in conflict", &status.conflicts)]
}

/// The style and the words of what most needs attention.
fn verdict(status: &ShareStatus) -> (&'static str, &'static str) {
    match status {
        _ if status.failure.is_some() => ("deleted", "sync failed"),
        _ if status.conflicts.count > 0 => ("deleted", "conflicts"),
        _ if !status.to_erase.is_empty() => ("deleted", "erasure requested"),
        _ if status.unreviewed.count > 0 => ("updated", "waits for review"),
        _ if status.unsent.count + status.unsent_notices > 0 => ("updated", "changes to send"),
        _ => ("created", "up to date"),
    }
}

#[get("/datasets/{name}/shares")]
async fn list(visitor: Visitor) -> Answer {
    let page = visitor.query::<After>()?.page(20);
    let shown = visitor.show(Tab::Shares, move |scene| {
        let found = scene.dataset.shares(&page)?;
        let with_status = |share: ShareInfo| {
            let status = || scene.dataset.share_status(&share.name);
            let status = (scene.user.role >= Role::Write).then(status).transpose()?;
            Ok((share, status))
        };
        let shares = found.shares.into_iter().map(with_status).collect::<Result<_, Error>>()?;
        let next = found.next.map(|next| scene.links.with("/shares", &[("after", &next)]));
        Page::new("Shares", &Shares { links: scene.links, shares, next })
    });
    shown.await
}
