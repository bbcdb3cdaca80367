//! One review, and deciding on it.

use std::collections::BTreeSet;

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use crate::{
    api::{
        CommentRequest, Direction, EdgesQuery, ObjectDifference, PageQuery, PublishRequest, ReviewDetail,
        Summary, WriteQuery,
    },
    gateway::Error,
    history::{ChangeKind, CommitId},
    http,
    jsonld::WarningCode,
    model::{At, BasedOn, Note, ReviewId, ReviewStatus, Role},
    rdf::{Hash, Iri},
    web::{
        Answer,
        choices::{Choices, Power},
        forms,
        layout::{Html, Page, User},
        links::{Links, with_query},
        navigation::Tab,
        reply::Then,
        scene::{Scene, first},
        trouble,
        visitor::Visitor,
        words::Short,
    },
};

const PAGE: usize = 50;
const LISTED_LINKS: usize = 50;

pub fn register(config: &mut web::ServiceConfig) {
    config
        .service(show)
        .service(turn_page)
        .service(add_comment)
        .service(publish)
        .service(reject)
        .service(withdraw);
}

/// The one form of the page, which all its buttons send.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    /// The draft's commit as the reviewer first saw it. `seen` is the same for the branch.
    commit: Option<CommitId>,
    seen: Option<BasedOn>,
    /// The cursor of the current page. `go` is the cursor of the page that the reviewer asks for.
    after: Option<String>,
    go: Option<String>,
    text: Note,
    about: Option<Iri>,
    for_partner: bool,
    /// Whether to publish what is ticked on all pages, or only on this one.
    all: bool,
    /// The hash of the warnings that the reviewer has accepted.
    warned: Option<Hash>,
    #[serde(skip)]
    choices: Choices,
}

#[derive(Template)]
#[template(path = "review.html")]
struct Review<'a> {
    links: &'a Links,
    user: &'a User,
    detail: &'a ReviewDetail,
    form: &'a Form,
    /// The text of the frame that the draft brings.
    frame: Option<String>,
    proposals: Html,
    power: Power,
    needs_other_eyes: bool,
    /// The links that publishing would leave without a target.
    warnings: &'a [String],
}

impl Review<'_> {
    fn summary(&self) -> Summary {
        Summary::of_differences(&self.detail.diff.differences)
    }

    fn is_whole(&self) -> bool {
        self.form.after.is_none() && self.detail.diff.next.is_none()
    }

    fn is_open(&self) -> bool {
        self.detail.review.status == ReviewStatus::Open
    }

    fn is_mine(&self) -> bool {
        self.is_open()
            && self.detail.review.author == self.user.agent
            && self.detail.review.partner.is_none()
            && self.user.may(Role::Write)
    }

    fn commit(&self) -> CommitId {
        self.detail.diff.theirs.unwrap_or(self.detail.review.commit)
    }

    fn seen(&self) -> BasedOn {
        self.form.seen.clone().unwrap_or(BasedOn::commit(self.detail.diff.ours))
    }

    fn has_moved(&self) -> bool {
        self.is_open() && self.form.commit.unwrap_or(self.commit()) != self.detail.review.commit
    }

    fn page_at(&self, cursor: &str) -> String {
        with_query(&self.links.review(&self.detail.review.id), &[("after", &cursor)])
    }

    fn draft(&self) -> Links {
        self.links.moved_to(At::Commit(self.detail.review.commit))
    }

    fn warned(&self) -> Hash {
        Hash::of(self.warnings.concat())
    }
}

fn page(scene: &Scene<'_>, id: ReviewId, form: &Form, warnings: &[String]) -> Result<Page, Error> {
    let Scene { dataset, links, user, .. } = *scene;
    let detail = &dataset.review(id, &PageQuery { limit: Some(PAGE), after: form.after.clone() })?;
    let may_decide = user.may(Role::Review) && detail.review.status == ReviewStatus::Open;
    let needs_other_eyes = may_decide && dataset.needs_other_eyes(id)?;
    let is_single = detail.diff.differences.len() == 1
        && form.after.is_none()
        && detail.diff.next.is_none()
        && form.choices.unticked.is_empty();
    let power = match may_decide && !needs_other_eyes {
        false => Power::Look,
        true if is_single || detail.changes_frame => Power::Resolve,
        true => Power::ResolveAndTick,
    };
    let proposals = scene.proposals(
        &detail.diff.differences,
        &form.choices,
        power,
        ["this draft", &detail.review.branch],
    )?;
    let reframed = detail.diff.theirs.filter(|_| detail.changes_frame).map(At::Commit);
    let frame = reframed.map(|at| dataset.frame(Some(&at))).transpose()?.map(|(text, _)| text);
    Page::new(
        format!("Review {id}"),
        &Review { links, user, detail, form, frame, proposals, power, needs_other_eyes, warnings },
    )
}

#[get("/datasets/{name}/reviews/{id}")]
async fn show(visitor: Visitor) -> Answer {
    let (id, form) = (
        http::segment(&visitor.request, "id")?,
        Form { after: visitor.query::<Form>()?.after, ..Form::default() },
    );
    visitor.show(Tab::Reviews, move |scene| page(scene, id, &form, &[])).await
}

async fn with_form(
    mut visitor: Visitor,
    work: fn(&Scene<'_>, ReviewId, Form) -> Result<Then, Error>,
) -> Answer {
    let (fields, id) = (visitor.form().await?, http::segment(&visitor.request, "id")?);
    let form = Form { choices: Choices::of(&fields)?, ..forms::parse(&fields)? };
    visitor.act(Tab::Reviews, move |scene| work(scene, id, form)).await
}

#[post("/datasets/{name}/reviews/{id}")]
async fn turn_page(visitor: Visitor) -> Answer {
    with_form(visitor, |scene, id, form| {
        page(scene, id, &Form { after: form.go.clone(), ..form }, &[]).map(Then::Show)
    })
    .await
}

#[post("/datasets/{name}/reviews/{id}/comment")]
async fn add_comment(visitor: Visitor) -> Answer {
    let comment = |scene: &Scene<'_>, id, mut form: Form| {
        let (text, object) = (std::mem::take(&mut form.text), form.about.take());
        if !scene.is_repeat {
            scene.dataset.comment(id, CommentRequest { text, object, for_partner: form.for_partner })?;
        }
        match form.choices.is_empty() && form.after.is_none() && form.commit.is_none() {
            true => Ok(Then::Go(scene.links.review(&id))),
            false => page(scene, id, &form, &[]).map(Then::Show),
        }
    };
    with_form(visitor, comment).await
}

#[post("/datasets/{name}/reviews/{id}/reject")]
async fn reject(visitor: Visitor) -> Answer {
    with_form(visitor, |scene, id, form| {
        scene.dataset.reject(id, form.text).map(|_| Then::Go(scene.links.review(&id)))
    })
    .await
}

#[post("/datasets/{name}/reviews/{id}/withdraw")]
async fn withdraw(visitor: Visitor) -> Answer {
    with_form(visitor, |scene, id, _| scene.dataset.withdraw(id).map(|_| Then::Go(scene.links.review(&id))))
        .await
}

/// The review's objects that are not published yet, from all its pages.
fn waiting(scene: &Scene<'_>, id: ReviewId) -> Result<Vec<(Iri, ChangeKind)>, Error> {
    let (mut all, mut query) = (Vec::new(), first(5_000));
    loop {
        let diff = scene.dataset.review(id, &query)?.diff;
        all.extend(
            diff.differences.into_iter().map(|ObjectDifference { object, change, .. }| (object, change)),
        );
        query.after = diff.next;
        if query.after.is_none() {
            return Ok(all);
        }
    }
}

/// Warnings about links from the `chosen` objects to objects that are new in the draft and are not chosen.
fn links_to_left_out(
    scene: &Scene<'_>,
    draft: CommitId,
    all: &[(Iri, ChangeKind)],
    chosen: &BTreeSet<Iri>,
) -> Result<Vec<String>, Error> {
    let new =
        all.iter().filter(|(object, change)| *change == ChangeKind::Created && !chosen.contains(object));
    let (new, mut found): (BTreeSet<_>, _) = (new.map(|(object, _)| object).collect(), Vec::new());
    // Look up the links from whichever side has fewer objects.
    let (objects, direction) = if new.len() < chosen.len() {
        (new.clone(), Direction::In)
    } else {
        (chosen.iter().collect(), Direction::Out)
    };
    for object in objects.into_iter().take_while(|_| !new.is_empty()) {
        let query =
            EdgesQuery { iri: Some(object.clone()), direction: Some(direction), ..Default::default() };
        for edge in scene.dataset.edges(Some(&At::Commit(draft)), &query, &first(10_000))?.edges {
            if chosen.contains(&edge.subject.object)
                && new.contains(&edge.object.object)
                && found.len() < LISTED_LINKS
            {
                found.push(format!(
                    "{} links to {}, which is new in this draft and is not ticked.",
                    edge.subject.object.short(),
                    edge.to.short()
                ));
            }
        }
    }
    Ok(found)
}

fn carry_out(scene: &Scene<'_>, id: ReviewId, form: Form) -> Result<Then, Error> {
    scene.dataset.require(Role::Review)?;
    let commit = form.commit.ok_or(Error::InvalidBody("the form is incomplete; load the page again"))?;
    let mut request = PublishRequest { commit, objects: None, resolutions: form.choices.resolutions()? };
    let (query, mut warnings) =
        (WriteQuery { based_on: form.seen.clone(), ..Default::default() }, Vec::new());
    if !form.all || !form.choices.unticked.is_empty() {
        let all = waiting(scene, id)?;
        let is_ticked = |object: &&Iri| {
            if form.all {
                !form.choices.unticked.contains(*object)
            } else {
                form.choices.ticked.contains(*object)
            }
        };
        let chosen = BTreeSet::from_iter(all.iter().map(|(object, _)| object).filter(is_ticked).cloned());
        if chosen.is_empty() {
            return Err(Error::InvalidBody("no object that waits is ticked; tick those to publish"));
        }
        request.resolutions.retain(|object, _| chosen.contains(object));
        warnings = links_to_left_out(scene, commit, &all, &chosen)?;
        request.objects = Some(chosen.into_iter().collect());
        let trial = scene.dataset.publish(
            id,
            &request,
            WriteQuery { dry_run: Some(true), ..query.clone() }.into(),
        )?;
        let dangling = trial.warnings.iter().filter(|warning| warning.code == WarningCode::DanglingLink);
        warnings.extend(dangling.map(|warning| trouble::in_plain_words(&warning.detail)));
    }
    if !warnings.is_empty() && form.warned != Some(Hash::of(warnings.concat())) {
        return page(scene, id, &form, &warnings).map(Then::Redraw);
    }
    scene.dataset.publish(id, &request, query.into()).map(|_| Then::Go(scene.links.review(&id)))
}

#[post("/datasets/{name}/reviews/{id}/publish")]
async fn publish(visitor: Visitor) -> Answer {
    let once = |scene: &Scene<'_>, id, form| match carry_out(scene, id, form) {
        // This user has published it already, as after a double click. So show the review's page and no error.
        Err(Error::ReviewClosed(_, ReviewStatus::Published))
            if scene.dataset.review(id, &first(1))?.review.closed_by.as_ref() == Some(&scene.user.agent) =>
        {
            Ok(Then::Go(scene.links.review(&id)))
        }
        done => done,
    };
    with_form(visitor, once).await
}
