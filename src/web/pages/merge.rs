//! Comparing two branches, tags or commits, and merging one into a branch.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use crate::{
    api::{ChangedBy, CompareQuery, Comparison, MergeRequest, PageQuery, Summary},
    gateway::Error,
    history::CommitId,
    model::{At, BasedOn},
    web::{
        Answer,
        choices::{Choices, Power},
        forms,
        layout::{Html, Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::Scene,
        visitor::Visitor,
        writing::{ChangeForm, DestinationChoice},
    },
};

const PAGE: usize = 50;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show).service(send);
}

#[derive(Deserialize)]
struct Form {
    from: At,
    #[serde(default)]
    into: At,
    /// The commit of `from` that the first page showed.
    commit: Option<CommitId>,
    /// The cursor of the page that is asked for.
    go: Option<String>,
    #[serde(default)]
    merge: bool,
}

#[derive(Template)]
#[template(path = "merge.html")]
struct Merge<'a> {
    links: &'a Links,
    user: &'a User,
    form: &'a Form,
    intent: ChangeForm,
    comparison: &'a Comparison,
    proposals: Html,
    places: Vec<DestinationChoice>,
}

impl Merge<'_> {
    fn summary(&self) -> Summary {
        let brought =
            self.comparison.differences.iter().filter(|one| one.changed_by != ChangedBy::Ours).cloned();
        Summary::of_differences(&Vec::from_iter(brought))
    }

    fn is_whole(&self) -> bool {
        self.form.go.is_none() && self.comparison.next.is_none()
    }

    fn may_merge(&self) -> bool {
        !self.places.is_empty()
            && (!self.is_whole()
                || self.comparison.differences.iter().any(|one| one.changed_by != ChangedBy::Ours))
    }
}

fn page(scene: &Scene<'_>, form: &Form, mut intent: ChangeForm, choices: &Choices) -> Result<Page, Error> {
    let sides = CompareQuery {
        from: form.commit.map_or(form.from.clone(), At::Commit),
        into: Some(form.into.clone()),
    };
    let comparison =
        &scene.dataset.compare(&sides, &PageQuery { limit: Some(PAGE), after: form.go.clone() })?;
    let places = Scene { at: Some(&form.into), ..*scene }.places()?;
    let power = if places.is_empty() { Power::Look } else { Power::Resolve };
    let proposals = scene.proposals(
        &comparison.differences,
        choices,
        power,
        [&form.from.to_string(), &form.into.to_string()],
    )?;
    intent.seen.get_or_insert(BasedOn::commit(comparison.ours));
    Page::new(
        format!("{} against {}", form.from, form.into),
        &Merge { links: scene.links, user: scene.user, form, intent, comparison, proposals, places },
    )
}

#[get("/datasets/{name}/merge")]
async fn show(visitor: Visitor) -> Answer {
    let form: Form = visitor.query()?;
    visitor
        .show(Tab::Branches, move |scene| page(scene, &form, ChangeForm::default(), &Choices::default()))
        .await
}

#[post("/datasets/{name}/merge")]
async fn send(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let (form, intent, choices): (Form, _, _) =
        (forms::parse(&fields)?, forms::parse(&fields)?, Choices::of(&fields)?);
    let done = visitor.act(Tab::Branches, move |scene| {
        let Some(commit) = form.commit.filter(|_| form.merge) else {
            return page(scene, &form, intent, &choices).map(Then::Show);
        };
        let query = Scene { at: Some(&form.into), ..*scene }
            .write_query(&intent, &format!("Merge {} into {}", form.from, form.into))?;
        let answer = scene.dataset.merge(
            &MergeRequest { from: At::Commit(commit), into: None, resolutions: choices.resolutions()? },
            query.into(),
        )?;
        Ok(scene.after(&answer, scene.links.moved_to(form.into).page("/commits")))
    });
    done.await
}
