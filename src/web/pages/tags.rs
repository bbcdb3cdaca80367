//! A tag as a revision: its change report, and the partners that it is issued to.

use actix_web::{get, post, web};
use askama::Template;

use super::{Named, first, shares::issue_state};
use crate::{
    api::{IssueInfo, IssueRequest, RefInfo, Way},
    gateway::{Error, RefKind},
    model::{At, RefName, Role, ShareName},
    web::{
        Answer, forms,
        layout::{Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::Scene,
        visitor::Visitor,
        words::Short,
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show).service(issue);
}

#[derive(Template)]
#[template(path = "tag.html")]
struct Tag<'a> {
    links: Links,
    user: &'a User,
    tag: RefInfo,
    /// The tags of earlier states, the latest first.
    earlier: Vec<RefInfo>,
    issues: Vec<IssueInfo>,
    /// The shares that the tag can still be issued to.
    shares: Vec<ShareName>,
}

fn page(scene: &Scene<'_>, name: RefName) -> Result<Page, Error> {
    let Scene { dataset, user, .. } = *scene;
    let (tag, issues) = (dataset.find_ref(RefKind::Tag, &name)?, dataset.issues_of_tag(&name)?.issues);
    let mut earlier = dataset.refs(RefKind::Tag, &first(1000))?.0;
    earlier.retain(|other| other.time < tag.time);
    earlier.sort_by_key(|other| std::cmp::Reverse(other.time));
    let mut shares = Vec::from_iter(dataset.shares(&first(1000))?.shares.into_iter().map(|share| share.name));
    shares.retain(|share| {
        user.may(Role::Review) && !issues.iter().any(|one| one.share == *share && one.direction == Way::Sent)
    });
    Page::new(
        format!("Tag {name}"),
        &Tag { links: scene.links.moved_to(At::Ref(name)), user, tag, earlier, issues, shares },
    )
}

#[get("/datasets/{name}/tag")]
async fn show(visitor: Visitor) -> Answer {
    let Named { name } = visitor.query()?;
    visitor.show(Tab::Branches, move |scene| page(scene, name)).await
}

#[post("/datasets/{name}/tag")]
async fn issue(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let (Named { name }, request) =
        (forms::parse(&fields)?, IssueRequest { shares: forms::each(&fields, "share")? });
    visitor
        .act(Tab::Branches, move |scene| {
            scene.dataset.issue(&name, &request).map(|_| Then::Go(scene.links.tag(&name)))
        })
        .await
}
