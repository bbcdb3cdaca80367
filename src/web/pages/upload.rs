//! Uploading a file: a preview first, and then the commit that was previewed.

use std::path::PathBuf;

use actix_web::{ResponseError, get, http::StatusCode, post, web};
use askama::Template;
use serde::Deserialize;

use super::first;
use crate::{
    api::{DocumentQuery, ModeQuery, RefInfo, WriteAnswer, WriteQuery},
    gateway::{Error, Preview, RefKind},
    http::Failure,
    model::{At, BasedOn, RefName, Role},
    syntax::{Body, Format},
    web::{
        Answer, assets, changes,
        layout::{Html, Page, Tab, User},
        links::Links,
        trouble,
        visitor::{Scene, Visitor},
        words::{self, Short},
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show_form).service(try_upload).service(commit_upload);
}

type Options = (WriteQuery, ModeQuery, DocumentQuery);

#[derive(Template)]
#[template(path = "upload.html")]
struct Form<'a> {
    links: &'a Links,
    user: &'a User,
    branches: Vec<RefInfo>,
    chosen: RefName,
    /// The names of the formats that a file may be in.
    formats: String,
}

#[get("/datasets/{name}/upload")]
async fn show_form(visitor: Visitor) -> Answer {
    let shown = visitor.show(Tab::Upload, |scene| {
        scene.dataset.require(Role::Write)?;
        let branches = scene.dataset.refs(RefKind::Branch, &first(usize::MAX))?.0;
        let browsed =
            branches.iter().find(|branch| matches!(scene.at, Some(At::Ref(name)) if *name == branch.name));
        let chosen = browsed.map_or_else(RefName::main, |branch| branch.name.clone());
        let formats = Format::list(Format::all(), Format::name);
        Page::new("Upload", &Form { links: scene.links, user: scene.user, branches, chosen, formats })
    });
    shown.await
}

#[derive(Deserialize)]
struct File {
    /// The file's name, which tells its format.
    file: PathBuf,
}

/// Answers the page's script with a piece of the page.
async fn receive(
    mut visitor: Visitor,
    work: impl FnOnce(&Scene<'_>, Options, Body) -> Result<Html, Error> + Send + 'static,
) -> Answer {
    let done = async {
        let (body, permit) = visitor.document(Format::of_path(&visitor.query::<File>()?.file)).await?;
        let options = (visitor.query()?, visitor.query()?, visitor.query()?);
        let worked = visitor.run(move |scene| {
            let _permit = permit;
            work(scene, options, body)
        });
        worked.await
    };
    Ok(match done.await {
        Ok::<_, Failure>(html) => html.send(StatusCode::OK),
        Err(failure) => trouble::explain(&failure)?.send(failure.status_code()),
    })
}

#[derive(Template)]
#[template(path = "preview.html")]
struct Previewed {
    answer: WriteAnswer,
    preview: Preview,
    changes: Html,
    /// What the commit is to be based on, so that it overwrites only what the preview showed.
    seen: BasedOn,
    is_draft: bool,
}

impl Previewed {
    fn changed(&self) -> usize {
        self.answer.counts.created + self.answer.counts.updated + self.answer.counts.deleted
    }
}

#[post("/datasets/{name}/upload/preview")]
async fn try_upload(visitor: Visitor) -> Answer {
    let shown = receive(visitor, |scene, mut options, body| {
        let (Scene { dataset, .. }, query) = (*scene, &mut options.0);
        query.based_on.take_if(|given| *given == BasedOn::Head);
        let is_draft = query.draft == Some(true);
        let (answer, details) = dataset.preview(options.try_into()?, body)?;
        // A dry run gives back the base that it used: the given one, the file's, or the branch's last commit.
        let seen = answer.next_based_on.clone();
        let changes = changes::list(scene.links, &details.changes)?;
        Html::of(&Previewed { answer, preview: details, changes, seen, is_draft })
    });
    shown.await
}

#[derive(Template)]
#[template(path = "uploaded.html")]
struct Uploaded {
    links: Links,
    answer: WriteAnswer,
}

#[post("/datasets/{name}/upload/commit")]
async fn commit_upload(visitor: Visitor) -> Answer {
    let shown = receive(visitor, |scene, options, body| {
        let links = scene.links.moved_to(At::Ref(options.0.branch.clone().unwrap_or_else(RefName::main)));
        let answer = scene.dataset.upload(options.try_into()?, body)?;
        Html::of(&Uploaded { links, answer })
    });
    shown.await
}
