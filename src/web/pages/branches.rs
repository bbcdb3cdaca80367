//! The branches and tags, and making, protecting and deleting them.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::Named;
use crate::{
    api::{BranchRequest, PageQuery, RefInfo, TagRequest},
    gateway::{Error, Missing, RefKind},
    model::{At, Note, RefName, Role},
    web::{
        Answer,
        layout::{Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::Scene,
        visitor::Visitor,
        words::Short,
    },
};

const PAGE: usize = 100;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(list).service(create_branch).service(create_tag).service(protect).service(remove);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Position {
    /// Where each list starts.
    branches: Option<String>,
    tags: Option<String>,
    /// The page that the visitor came from. The name of each branch or tag links to that page at that branch or tag.
    back: String,
}

#[derive(Template)]
#[template(path = "branches.html")]
struct Refs<'a> {
    links: &'a Links,
    user: &'a User,
    back: &'a str,
    /// The branches, with the address of their next page.
    branches: (Vec<RefInfo>, Option<String>),
    tags: (Vec<RefInfo>, Option<String>),
}

impl Refs<'_> {
    fn at(&self, one: &RefInfo) -> String {
        self.links.moved_to(At::Ref(one.name.clone())).same_page(self.back)
    }

    fn merge(&self, one: &RefInfo) -> String {
        self.links.moved_to(At::default()).with("/merge", &[("from", &one.name)])
    }

    fn here(&self) -> String {
        self.links.at.clone().unwrap_or_default().to_string()
    }
}

#[get("/datasets/{name}/branches")]
async fn list(visitor: Visitor) -> Answer {
    let Position { branches, tags, back } = visitor.query()?;
    let shown = visitor.show(Tab::Branches, move |&Scene { dataset, links, user, .. }| {
        let page = |kind, name, after| {
            let (refs, next) = dataset.refs(kind, &PageQuery { limit: Some(PAGE), after })?;
            Ok::<_, Error>((
                refs,
                next.map(|next| links.with("/branches", &[(name, &next), ("back", &back)])),
            ))
        };
        let (branches, tags) =
            (page(RefKind::Branch, "branches", branches)?, page(RefKind::Tag, "tags", tags)?);
        Page::new("Branches and tags", &Refs { links, user, back: &back, branches, tags })
    });
    shown.await
}

#[derive(Deserialize)]
struct NewRef {
    name: RefName,
    from: At,
    message: Option<Note>,
    purpose: Option<Note>,
}

#[post("/datasets/{name}/branches")]
async fn create_branch(mut visitor: Visitor) -> Answer {
    let NewRef { name, from, .. } = visitor.sent().await?;
    let done = visitor.act(Tab::Branches, move |scene| {
        scene
            .dataset
            .put_branch(name.clone(), BranchRequest { from: Some(from), protected: None, four_eyes: None })?;
        Ok(Then::Go(scene.links.moved_to(At::Ref(name)).page("")))
    });
    done.await
}

#[post("/datasets/{name}/tags")]
async fn create_tag(mut visitor: Visitor) -> Answer {
    let NewRef { name, from, message, purpose } = visitor.sent().await?;
    let request = TagRequest { from: Some(from), message, purpose };
    visitor
        .act(Tab::Branches, move |scene| {
            scene.dataset.put_tag(name.clone(), request).map(|_| Then::Go(scene.links.tag(&name)))
        })
        .await
}

#[derive(Deserialize)]
struct Protection {
    name: RefName,
    #[serde(default)]
    protected: bool,
    #[serde(default)]
    four_eyes: bool,
}

#[post("/datasets/{name}/branches/protect")]
async fn protect(mut visitor: Visitor) -> Answer {
    let Protection { name, protected, four_eyes } = visitor.sent().await?;
    let done = visitor.act(Tab::Branches, move |scene| {
        scene.dataset.find_ref(RefKind::Branch, &name)?;
        scene.dataset.put_branch(
            name,
            BranchRequest { from: None, protected: Some(protected), four_eyes: Some(protected && four_eyes) },
        )?;
        Ok(Then::Go(scene.links.path("/branches")))
    });
    done.await
}

#[post("/datasets/{name}/branches/delete")]
async fn remove(mut visitor: Visitor) -> Answer {
    let Named::<RefName> { name } = visitor.sent().await?;
    let done = visitor.act(Tab::Branches, move |scene| {
        match scene.dataset.delete_ref(RefKind::Branch, name.clone()) {
            Err(Error::Missing(Missing::Ref(_))) => scene.dataset.delete_ref(RefKind::Tag, name)?,
            done => done?,
        }
        Ok(Then::Go(scene.links.path("/branches")))
    });
    done.await
}
