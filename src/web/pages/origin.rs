//! The change that made a value.

use actix_web::{get, web};
use askama::Template;
use serde::Deserialize;

use crate::{
    api::{Attribution, LogQuery, PageQuery},
    gateway::{Error, Missing},
    model::At,
    object::anonymous,
    rdf::{Canonical, Iri},
    web::{
        Answer,
        layout::{Html, Page, User},
        links::Links,
        navigation::Tab,
        scene::{Scene, first},
        tree::statement_key,
        visitor::Visitor,
        words::Short,
    },
};

/// The most changes that are shown. There can be several, since several nested nodes may have the same value.
const SHOWN: usize = 5;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show);
}

#[derive(Deserialize)]
struct Wanted {
    iri: Iri,
    node: String,
    key: String,
}

#[derive(Template)]
#[template(path = "origin.html")]
struct Origin<'a> {
    links: &'a Links,
    user: &'a User,
    object: Iri,
    /// Each with its commit's message, if the visitor may read that, and what its version changed.
    changes: Vec<(Attribution, Option<String>, Html)>,
}

fn page(scene: &Scene<'_>, Wanted { iri, node, key }: &Wanted) -> Result<Page, Error> {
    let (blame, subject) = (scene.dataset.blame(iri, scene.at, &PageQuery::default())?, format!("<{node}>"));
    let has_value = |one: &Attribution| {
        let statements = Canonical::from_text(&format!("{}\n", one.statement));
        statements.spellings().any(|(_, property, value, _)| statement_key(property, value) == *key)
            && (anonymous::is_anonymous(node) || statements.spellings().any(|(own, ..)| own == subject))
    };
    let mut found = Vec::from_iter(blame.statements.into_iter().filter(has_value));
    found.sort_by_key(|one| std::cmp::Reverse(one.time));
    found.dedup_by(|one, other| one.version == other.version);
    let describe = |one: Attribution| {
        let message =
            match scene.dataset.commits(Some(&At::Commit(one.commit)), &LogQuery::default(), &first(1)) {
                Err(Error::Missing(Missing::Commit(_))) => None,
                list => list?.commits.pop().map(|commit| commit.message),
            };
        let values = scene.values_of(&one.version)?;
        Ok((one, message, values))
    };
    let changes = found.into_iter().take(SHOWN).map(describe).collect::<Result<_, Error>>()?;
    Page::new(
        "Origin of a value",
        &Origin { links: scene.links, user: scene.user, object: blame.object, changes },
    )
}

#[get("/datasets/{name}/origin")]
async fn show(visitor: Visitor) -> Answer {
    let wanted = visitor.query()?;
    visitor.show(Tab::Objects, move |scene| page(scene, &wanted)).await
}
