//! The state of each share.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::After;
use crate::{
    api::{
        Comment, IssueInfo, PageQuery, Rules, ShareCommentRequest, ShareInfo, ShareState, ShareStatus, Tally,
        Way,
    },
    exchange::{DeliveryState, Fate, IssueState},
    gateway::Error,
    http,
    model::{Note, RefName, Role, ShareName},
    rdf::local_name,
    web::{
        Answer,
        layout::{Page, Tab, User},
        links::Links,
        visitor::{self, Scene, Then, Visitor},
        words::{self, Short},
    },
};

const SHOWN_COMMENTS: usize = 20;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(list).service(add_comment).service(acknowledge);
}

/// How far the exchange through a share has come.
struct Exchange {
    status: ShareStatus,
    issues: Vec<IssueInfo>,
    comments: Vec<Comment>,
}

#[derive(Template)]
#[template(path = "shares.html")]
struct Shares<'a> {
    links: &'a Links,
    user: &'a User,
    /// Only those who may write see a share's state.
    shares: Vec<(ShareInfo, Option<Exchange>)>,
    next: Option<String>,
}

fn in_words(rules: &Rules) -> String {
    let Rules { all, types, prefixes, objects, matching, under, except } = rules;
    let mut named: Vec<_> = types.iter().map(|name| local_name(name).to_owned()).collect();
    named.extend(matching.iter().map(|pattern| format!("what matches {pattern}")));
    for rule in under {
        let tops = Vec::from_iter(rule.objects.iter().map(|top| local_name(top))).join(", ");
        named.push(format!("all under {tops} by {}", local_name(&rule.property)));
    }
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

fn tallies(status: &ShareStatus) -> Vec<(&'static str, &Tally)> {
    let always =
        [("unsent", &status.unsent), ("unreviewed", &status.unreviewed), ("in conflict", &status.conflicts)];
    let if_any = [
        ("set aside", &status.set_aside),
        ("waiting there", &status.waiting_there),
        ("declined there", &status.declined_there),
    ];
    always.into_iter().chain(if_any.into_iter().filter(|(_, tally)| tally.count > 0)).collect()
}

/// The colour of a state's badge.
fn style(state: &ShareState) -> &'static str {
    use ShareState::{NeverSynced, Receiving, SetAside, Unsent, UpToDate, WaitsHere, WaitsThere};
    match state {
        UpToDate => "created",
        WaitsHere | SetAside | NeverSynced | Receiving | Unsent | WaitsThere => "updated",
        _ => "deleted",
    }
}

fn delivery_style(state: &DeliveryState) -> &'static str {
    match state {
        DeliveryState::Published => "created",
        DeliveryState::Waits | DeliveryState::PartlyPublished => "updated",
        DeliveryState::Overruled | DeliveryState::Rejected | DeliveryState::SetAside => "deleted",
    }
}

fn issue_state(state: &IssueState) -> (&'static str, &'static str) {
    match state {
        IssueState::Issued => ("updated", "issued"),
        IssueState::Blocked => ("deleted", "blocked"),
        IssueState::Received => ("updated", "received"),
        IssueState::Acknowledged => ("created", "acknowledged"),
    }
}

fn exchange(scene: &Scene<'_>, share: &ShareName) -> Result<Exchange, Error> {
    let (mut comments, mut page) = (Vec::new(), PageQuery::default());
    loop {
        let found = scene.dataset.share_comments(share, &page)?;
        comments.extend(found.comments);
        comments.drain(..comments.len().saturating_sub(SHOWN_COMMENTS));
        page.after = found.next;
        if page.after.is_none() {
            let issues = scene.dataset.issues_of_share(share)?.issues;
            return Ok(Exchange { status: scene.dataset.share_status(share)?, issues, comments });
        }
    }
}

#[get("/datasets/{name}/shares")]
async fn list(visitor: Visitor) -> Answer {
    let page = visitor.query::<After>()?.page(20);
    let shown = visitor.show(Tab::Shares, move |scene| {
        let found = scene.dataset.shares(&page)?;
        let with_status = |share: ShareInfo| {
            let status =
                (scene.user.role >= Role::Write).then(|| exchange(scene, &share.name)).transpose()?;
            Ok((share, status))
        };
        let shares = found.shares.into_iter().map(with_status).collect::<Result<_, Error>>()?;
        let next = found.next.map(|next| scene.links.with("/shares", &[("after", &next)]));
        Page::new("Shares", &Shares { links: scene.links, user: scene.user, shares, next })
    });
    shown.await
}

/// Does something to the share in the path, and shows the shares again.
async fn act(
    visitor: Visitor,
    work: impl FnOnce(&Scene<'_>, &ShareName) -> Result<(), Error> + Send + 'static,
) -> Answer {
    let share = http::segment(&visitor.request, "share")?;
    visitor
        .act(Tab::Shares, move |scene| {
            work(scene, &share).map(|()| Then::Go(scene.links.with("/shares", &[])))
        })
        .await
}

#[derive(Deserialize)]
struct Remark {
    text: Option<Note>,
}

#[post("/datasets/{name}/shares/{share}/comment")]
async fn add_comment(mut visitor: Visitor) -> Answer {
    let text = visitor::parse::<Remark>(&visitor.form().await?)?.text.unwrap_or_default();
    let request = ShareCommentRequest { text, object: None, delivery: None };
    act(visitor, |scene, share| scene.dataset.comment_on_share(share, request).map(drop)).await
}

#[derive(Deserialize)]
struct Acknowledgement {
    revision: RefName,
}

#[post("/datasets/{name}/shares/{share}/acknowledge")]
async fn acknowledge(mut visitor: Visitor) -> Answer {
    let Acknowledgement { revision } = visitor::parse(&visitor.form().await?)?;
    act(visitor, move |scene, share| scene.dataset.acknowledge(&revision, Some(share)).map(drop)).await
}
