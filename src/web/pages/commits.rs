//! The commit log, and what one commit changed.

use std::collections::BTreeSet;

use actix_web::{get, web};
use askama::Template;
use serde::Deserialize;

use super::{After, first};
use crate::{
    api::{CommitSummary, DiffQuery, LogQuery},
    gateway::{DiffAnswer, Error, Missing},
    history::CommitId,
    http,
    model::{At, Endpoint, Moment, RefName},
    object::VersionIri,
    rdf::Iri,
    web::{
        Answer, changes,
        layout::{Html, Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::Scene,
        visitor::Visitor,
        words::Short,
    },
};

const PAGE: usize = 50;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(log).service(show);
}

#[derive(Template)]
#[template(path = "commits.html")]
struct Log<'a> {
    user: &'a User,
    links: &'a Links,
    commits: Vec<CommitSummary>,
    next: Option<String>,
}

#[derive(Deserialize)]
struct Jump {
    id: Option<At>,
}

#[get("/datasets/{name}/commits")]
async fn log(visitor: Visitor) -> Answer {
    let (page, Jump { id }) = (visitor.query::<After>()?.page(PAGE), visitor.query()?);
    let shown = visitor.act(Tab::Commits, move |scene| {
        if let Some(commit) = id.map(|at| scene.dataset.commit_at(Some(&at))).transpose()?.flatten() {
            return Ok(Then::Go(scene.links.commit(&commit)));
        }
        let list = scene.dataset.commits(scene.at, &LogQuery::default(), &page)?;
        let next = list.next.map(|next| scene.links.with("/commits", &[("after", &next)]));
        Page::new("Commits", &Log { user: scene.user, links: scene.links, commits: list.commits, next })
            .map(Then::Show)
    });
    shown.await
}

#[derive(Template)]
#[template(path = "commit.html")]
struct Commit<'a> {
    user: &'a User,
    links: &'a Links,
    /// The dataset as the commit left it.
    then: Links,
    parent: Option<CommitId>,
    commit: CommitSummary,
    changes: Html,
    /// If no statement changed: the objects that got versions, each with the targets of the links that it confirms.
    restated: Vec<(VersionIri, Vec<Iri>)>,
    may_revert: bool,
    next: Option<String>,
}

impl Commit<'_> {
    fn reversal(&self) -> String {
        self.links.with("/revert", &[("commit", &self.commit.id.0)])
    }
}

/// The targets of the links that `new` pins to other versions than `old` did.
fn confirmed(scene: &Scene<'_>, old: Option<VersionIri>, new: &VersionIri) -> Result<Vec<Iri>, Error> {
    let edges = |version: &VersionIri| match scene.edges(&Iri::checked(&version.to_string())) {
        Err(Error::Erased { .. } | Error::Missing(_)) => Ok(Vec::new()),
        edges => edges,
    };
    let before =
        old.filter(|old| old.id.hash == new.id.hash).map(|old| edges(&old)).transpose()?.unwrap_or_default();
    let moved = edges(new)?
        .into_iter()
        .filter(|edge| before.iter().any(|old| old.to == edge.to && old.object != edge.object));
    Ok(BTreeSet::from_iter(moved.map(|edge| edge.to)).into_iter().collect())
}

fn page(scene: &Scene<'_>, at: &At, after: After) -> Result<Page, Error> {
    let Scene { dataset, links, user, .. } = *scene;
    let commit = dataset
        .commits(Some(at), &LogQuery::default(), &first(1))?
        .commits
        .pop()
        .ok_or(Missing::Ref(RefName::main()))?;
    let (id, at, page) = (commit.id, At::Commit(commit.id), after.page(PAGE));
    let query = DiffQuery { to: Some(Endpoint::At(at.clone())), ..Default::default() };
    let (objects, next) = match dataset.diff_for_people(&query, &page)? {
        DiffAnswer::Page(page) => (page.objects, page.next),
        DiffAnswer::Text(_) | DiffAnswer::Workbook(_) => (Vec::new(), None),
    };
    let given = if objects.is_empty() && page.after.is_none() {
        dataset.versions_given(id, PAGE)?
    } else {
        Vec::new()
    };
    let restated = given
        .into_iter()
        .map(|(old, new)| Ok((new.clone(), confirmed(scene, old, &new)?)))
        .collect::<Result<_, Error>>()?;
    let next = next.map(|next| links.with(&format!("/commits/{}", id.0), &[("after", &next)]));
    // A commit can be reverted only on a branch whose history contains it.
    let moment = Some(Moment { start: commit.time, end: commit.time });
    let is_here = || {
        dataset.commits(scene.at, &LogQuery { since: moment, until: moment, ..Default::default() }, &first(1))
    };
    let may_revert = !objects.is_empty() && !scene.places()?.is_empty() && !is_here()?.commits.is_empty();
    let (then, parent, changes) =
        (links.moved_to(at), commit.parent.parse().ok(), changes::list(links, &objects)?);
    Page::new(
        format!("Commit {}", id.short()),
        &Commit { user, links, then, parent, commit, changes, restated, may_revert, next },
    )
}

/// Shows one commit. The first digits of its id are enough.
#[get("/datasets/{name}/commits/{hex}")]
async fn show(visitor: Visitor) -> Answer {
    let (at, after) = (http::segment(&visitor.request, "hex")?, visitor.query()?);
    visitor.show(Tab::Commits, move |scene| page(scene, &at, after)).await
}
