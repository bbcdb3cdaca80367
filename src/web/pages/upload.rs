//! Uploading a file: a preview first, and then the commit that was previewed.

use std::path::PathBuf;

use actix_web::{ResponseError, get, http::StatusCode, post, web};
use askama::Template;
use serde::Deserialize;

use super::first;
use crate::{
    api::{
        DocumentQuery, ModeQuery, ObjectChange, ObjectDiff, RefInfo, TableSummary, WriteAnswer, WriteQuery,
    },
    gateway::{Error, PREVIEWED, RefKind, SplitOutline, UploadOptions},
    history::ChangeKind,
    http::Failure,
    model::{At, BasedOn, RefName, Role},
    syntax::{Body, Format},
    table::{SheetFile, SheetOptions},
    web::{
        Answer, assets, changes,
        layout::{Html, Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::{Scene, View},
        trouble,
        visitor::Visitor,
        words::{self, MANY_DELETIONS, Short},
        writing::{Destination, DestinationChoice},
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show_form).service(try_upload).service(commit_upload);
}

#[derive(Template)]
#[template(path = "upload.html")]
struct Form<'a> {
    links: &'a Links,
    user: &'a User,
    /// Empty for a partner.
    branches: Vec<RefInfo>,
    chosen: RefName,
    drafts: Vec<DestinationChoice>,
    /// The draft that is being looked at.
    draft: Option<Destination>,
    tables: Vec<TableSummary>,
}

/// The names of the formats that a file may be in.
pub fn formats() -> String {
    format!("Excel, CSV, {}", Format::list(Format::all(), Format::name))
}

#[get("/datasets/{name}/upload")]
async fn show_form(visitor: Visitor) -> Answer {
    let shown = visitor.visit(Tab::Upload, |view| {
        view.dataset.require(Role::Write)?;
        let (mut branches, mut drafts) = Default::default();
        if let Ok(scene) = view.whole() {
            (branches, drafts) =
                (scene.dataset.refs(RefKind::Branch, &first(usize::MAX))?.0, scene.own_drafts()?);
        }
        let browsed =
            branches.iter().find(|branch| matches!(view.at, Some(At::Ref(name)) if *name == branch.name));
        let chosen = browsed.map_or_else(RefName::main, |branch| branch.name.clone());
        let draft = drafts
            .iter()
            .find(|draft| view.at == Some(&At::Commit(draft.commit)))
            .map(|draft| Destination::Draft(draft.id));
        let (drafts, tables) =
            (drafts.iter().map(DestinationChoice::of_draft).collect(), view.dataset.tables()?.tables);
        Page::new(
            "Upload",
            &Form { links: view.links, user: view.user, branches, chosen, drafts, draft, tables },
        )
        .map(Then::Show)
    });
    shown.await
}

#[derive(Deserialize)]
pub struct File {
    /// The file's name, which tells its format.
    pub file: PathBuf,
    #[serde(default)]
    to: Destination,
    /// The commit or tag that the file was taken from, as it was typed.
    base: Option<At>,
    /// Where the preview's lists start.
    #[serde(default)]
    skip: usize,
    #[serde(default)]
    skip_split: usize,
}

struct Upload {
    file: File,
    options: UploadOptions,
    /// For a spreadsheet.
    sheet: Option<SheetOptions>,
    body: Body,
}

/// Answers the page's script with a fragment of HTML, or with an explanation of the error.
pub fn piece(done: Result<Html, Failure>, links: Option<&Links>) -> Answer {
    Ok(match done {
        Ok(html) => html.send(StatusCode::OK),
        Err(failure) => trouble::explain(&failure, links)?.send(failure.status_code()),
    })
}

async fn receive(mut visitor: Visitor, work: fn(&View<'_>, Upload) -> Result<Html, Error>) -> Answer {
    let links = visitor.links()?;
    let done = async {
        let file: File = visitor.query()?;
        let (body, permit) = visitor.document(Format::of_path(&file.file)).await?;
        let sheet = (SheetFile::is_path(&file.file) || body.may_be_workbook())
            .then(|| visitor.query())
            .transpose()?;
        let (mode, document): (ModeQuery, DocumentQuery) = (visitor.query()?, visitor.query()?);
        let mut write: WriteQuery = visitor.query()?;
        file.to.apply(&mut write);
        let worked = visitor.run(move |view| {
            let _permit = permit;
            if let Some(at) = file.base.as_ref().filter(|_| write.based_on.is_none()) {
                write.based_on = Some(BasedOn::commit(view.whole()?.dataset.commit_at(Some(at))?));
            }
            work(&view, Upload { file, options: (write, mode, document).try_into()?, sheet, body })
        });
        worked.await
    };
    piece(done.await, Some(&links))
}

#[derive(Template)]
#[template(path = "preview.html")]
struct Previewed {
    answer: WriteAnswer,
    split: Option<SplitOutline>,
    changes: Html,
    file: File,
    /// The base for the commit, so that it overwrites only what the preview showed. It is `None` for a partner, whose
    /// file carries its own base.
    seen: Option<BasedOn>,
    /// How many existing objects a file with no base would change.
    overwritten: usize,
    is_draft: bool,
    /// The changed objects, listed only for a partner, who is shown no values.
    listed: Vec<ObjectChange>,
}

/// Who has made the version that a change would replace.
fn last_change(scene: &Scene<'_>, at: Option<&At>, diff: &ObjectDiff) -> Result<Option<String>, Error> {
    let versions = if diff.change == ChangeKind::Created {
        Vec::new()
    } else {
        scene.dataset.history(&diff.object, at, &first(20))?.versions
    };
    let last = versions.into_iter().find(|version| version.review.is_none());
    Ok(last.map(|last| {
        format!("Last changed by {} on {}", scene.user.name_of(&last.committer), last.time.short())
    }))
}

#[post("/datasets/{name}/upload/preview")]
async fn try_upload(visitor: Visitor) -> Answer {
    let preview = |view: &View<'_>, Upload { file, mut options, sheet, body }| {
        let write = &mut options.write;
        write.based_on.take_if(|given| *given == BasedOn::Head);
        (write.dry_run, write.default_base, write.preview) = (true, Some(BasedOn::Head), Some(file.skip));
        let (is_draft, at) = (
            file.to != Destination::Branch || write.destination.draft == Some(true),
            write.destination.branch.clone().map(At::Ref),
        );
        let (answer, split) = match sheet {
            Some(reading) => (view.dataset.upload_sheet(options, &reading, body)?, None),
            None => view.dataset.upload_with_outline(options, body, file.skip_split)?,
        };
        let (objects, has_base) =
            answer.preview.as_ref().map_or((&[][..], true), |preview| (&preview.objects, preview.has_base));
        let note = |diff: &ObjectDiff| {
            if has_base { Ok(None) } else { last_change(&view.whole()?, at.as_ref(), diff) }
        };
        let changes = changes::list_with(view.links, objects, note)?;
        let mut listed = if view.user.is_partner { answer.changes.clone() } else { Vec::new() };
        listed.sort_by_key(|one| (one.change != ChangeKind::Deleted, one.change == ChangeKind::Created));
        // A dry run gives back the base that it used: the given one, the file's, or the branch's last commit.
        let seen = Some(answer.next_based_on.clone()).filter(|_| !view.user.is_partner);
        let overwritten = if has_base { 0 } else { answer.counts.updated + answer.counts.deleted };
        Html::of(&Previewed { answer, split, changes, file, seen, overwritten, is_draft, listed })
    };
    receive(visitor, preview).await
}

#[derive(Template)]
#[template(path = "uploaded.html")]
struct Uploaded {
    links: Links,
    answer: WriteAnswer,
    is_partner: bool,
}

#[post("/datasets/{name}/upload/commit")]
async fn commit_upload(visitor: Visitor) -> Answer {
    let commit = |view: &View<'_>, Upload { options, sheet, body, .. }| {
        let links =
            view.links.moved_to(options.write.destination.branch.clone().map(At::Ref).unwrap_or_default());
        let answer = match sheet {
            Some(reading) => view.dataset.upload_sheet(options, &reading, body)?,
            None => view.dataset.upload(options, body)?,
        };
        Html::of(&Uploaded { links, answer, is_partner: view.user.is_partner })
    };
    receive(visitor, commit).await
}
