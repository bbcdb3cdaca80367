//! The state of each share.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::{After, first};
use crate::{
    api::{
        Comment, DeliveryInfo, IssueInfo, PageQuery, Rules, ShareCommentRequest, ShareInfo, ShareState,
        ShareStatus, Tally, Way,
    },
    exchange::{DeliveryState, Fate, IssueState},
    gateway::Error,
    http::{self, Service},
    model::{Note, RefName, Role, ShareName},
    rdf::{Iri, local_name},
    web::{
        Answer,
        layout::{Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::View,
        visitor::Visitor,
        words::{self, Short},
    },
};

const SHOWN_COMMENTS: usize = 20;
const SHOWN_DELIVERIES: usize = 10;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(list).service(add_comment).service(acknowledge).service(sync);
}

/// How far the exchange through a share has come.
struct Exchange {
    /// Only staff get the status.
    status: Option<ShareStatus>,
    deliveries: Vec<DeliveryInfo>,
    issues: Vec<IssueInfo>,
    comments: Vec<Comment>,
}

#[derive(Template)]
#[template(path = "shares.html")]
struct Shares<'a> {
    links: &'a Links,
    user: &'a User,
    /// Only its partner and those who may write see a share's state.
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

pub fn issue_state(state: &IssueState) -> (&'static str, &'static str) {
    match state {
        IssueState::Issued => ("updated", "issued"),
        IssueState::Blocked => ("deleted", "blocked"),
        IssueState::Received => ("updated", "received"),
        IssueState::Acknowledged => ("created", "acknowledged"),
    }
}

/// Whether the visitor's side has yet to acknowledge the revision. A partner who signs in here has the revision as soon
/// as it is issued, whereas a gateway must first receive all of it.
pub fn awaits_acknowledgement(issue: &IssueInfo, is_partner: bool) -> bool {
    issue.direction == Way::Received
        && (issue.progress.state == IssueState::Received
            || (is_partner && issue.progress.state == IssueState::Issued))
}

impl Shares<'_> {
    fn may_acknowledge(&self, issue: &IssueInfo) -> bool {
        awaits_acknowledgement(issue, self.user.is_partner)
            && self.links.share.is_none()
            && (self.user.is_partner || self.user.may(Role::Review))
    }

    fn partners_view(&self, share: &ShareName) -> String {
        Links { share: Some(share.clone()), ..Links::of(self.links.dataset.clone()) }.page("")
    }

    fn object(&self, object: &Iri) -> String {
        if self.user.is_partner { self.links.object(object) } else { self.links.versions(object) }
    }

    /// For a partner: what a revision has changed since the one before.
    fn report(&self, issues: &[IssueInfo], place: usize) -> Option<String> {
        let mut own = issues[place..]
            .iter()
            .filter(|issue| issue.direction == Way::Received)
            .map(|issue| issue.revision.name.to_string());
        let to = own.next().filter(|_| self.user.is_partner && issues[place].direction == Way::Received)?;
        Some(self.links.with("/report", &[("from", &own.next().unwrap_or("root".to_owned())), ("to", &to)]))
    }
}

fn exchange(view: &View<'_>, share: &ShareName) -> Result<Exchange, Error> {
    let (mut comments, mut page) = (Vec::new(), PageQuery::default());
    loop {
        let found = view.dataset.share_comments(share, &page)?;
        comments.extend(found.comments);
        comments.drain(..comments.len().saturating_sub(SHOWN_COMMENTS));
        page.after = found.next;
        if page.after.is_none() {
            break;
        }
    }
    let status = view.whole().ok().map(|scene| scene.dataset.share_status(share)).transpose()?;
    let deliveries = view.dataset.deliveries(share, &first(SHOWN_DELIVERIES))?.deliveries;
    Ok(Exchange { status, deliveries, issues: view.dataset.issues_of_share(share)?.issues, comments })
}

#[get("/datasets/{name}/shares")]
async fn list(visitor: Visitor) -> Answer {
    let page = visitor.query::<After>()?.page(20);
    let shown = visitor.visit(Tab::Shares, move |view| {
        let (found, View { links, user, .. }) = (view.dataset.shares(&page)?, *view);
        let with_state = |share: ShareInfo| {
            let state = (user.is_partner || user.may(Role::Write))
                .then(|| exchange(view, &share.name))
                .transpose()?;
            Ok((share, state))
        };
        let shares = found.shares.into_iter().map(with_state).collect::<Result<_, Error>>()?;
        let next = found.next.map(|next| links.with("/shares", &[("after", &next)]));
        Page::new(
            if user.is_partner { "Deliveries" } else { "Shares" },
            &Shares { links, user, shares, next },
        )
        .map(Then::Show)
    });
    shown.await
}

/// Does something to the share in the path, and shows the shares again.
async fn act(
    visitor: Visitor,
    work: impl FnOnce(&View<'_>, &ShareName) -> Result<(), Error> + Send + 'static,
) -> Answer {
    let share = http::segment(&visitor.request, "share")?;
    let done = visitor.visit(Tab::Shares, move |view| match view.links.share {
        Some(_) => Err(Error::InvalidParameter("nothing can be done in a partner's view; leave it first")),
        None => work(view, &share).map(|()| Then::Go(view.links.page("/shares"))),
    });
    done.await
}

#[derive(Deserialize)]
struct Remark {
    text: Option<Note>,
}

#[post("/datasets/{name}/shares/{share}/comment")]
async fn add_comment(mut visitor: Visitor) -> Answer {
    let request = ShareCommentRequest {
        text: visitor.sent::<Remark>().await?.text.unwrap_or_default(),
        object: None,
        delivery: None,
    };
    act(visitor, |view, share| view.dataset.comment_on_share(share, request).map(drop)).await
}

#[derive(Deserialize)]
struct Acknowledgement {
    revision: RefName,
}

#[post("/datasets/{name}/shares/{share}/acknowledge")]
async fn acknowledge(mut visitor: Visitor) -> Answer {
    let Acknowledgement { revision } = visitor.sent().await?;
    act(visitor, move |view, share| view.dataset.acknowledge(&revision, Some(share)).map(drop)).await
}

#[post("/datasets/{name}/shares/{share}/sync")]
async fn sync(mut visitor: Visitor, service: web::Data<Service>) -> Answer {
    visitor.form().await?;
    act(visitor, move |view, share| view.whole()?.dataset.sync(share, None, &service.memory_budget).map(drop))
        .await
}
