//! Renaming, deleting, restoring and reverting. Each shows what it would do before it is done.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use crate::{
    api::{Renamed, RevertRequest, WriteAnswer},
    gateway::{Error, WriteOptions},
    history::CommitId,
    model::BasedOn,
    object::VersionIri,
    rdf::Iri,
    web::{
        Answer, changes, forms,
        layout::{Html, Page, User},
        navigation::Tab,
        scene::Scene,
        visitor::Visitor,
        words::Short,
        writing::{ChangeForm, Destination, DestinationChoice},
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(ask).service(carry_out);
}

/// The parameters that say what to act on. `name` is the new IRI of a rename, and comes from the form.
#[derive(Deserialize)]
struct Given {
    iri: Option<Iri>,
    version: Option<VersionIri>,
    commit: Option<CommitId>,
    name: Option<Iri>,
}

enum Action {
    /// The object, and its new IRI once the form has given that.
    Rename(Iri, Option<Iri>),
    Delete(Iri),
    Restore(VersionIri),
    Revert(CommitId),
}

impl Action {
    fn of(verb: &str, given: Given) -> Result<Self, Error> {
        let action = match verb {
            "rename" => given.iri.map(|object| Self::Rename(object, given.name)),
            "delete" => given.iri.map(Self::Delete),
            "restore" => given.version.map(Self::Restore),
            _ => given.commit.map(Self::Revert),
        };
        action.ok_or(Error::InvalidParameter("the address does not say what to change"))
    }

    /// The action's title, which is also the default commit message, and a sentence on what will happen.
    fn words(&self) -> (String, &'static str) {
        match self {
            Self::Rename(object, _) => (
                format!("Rename {}", object.short()),
                "The object keeps its history, and the links to it follow.",
            ),
            Self::Delete(object) => {
                (format!("Delete {}", object.short()), "Its versions stay, so it can be restored.")
            }
            Self::Restore(version) => (
                format!("Restore {} to version {}", version.object.short(), version.short()),
                "The object gets those statements again, as a new version.",
            ),
            Self::Revert(commit) => {
                (format!("Revert commit {}", commit.short()), "A new commit undoes its changes.")
            }
        }
    }

    /// Carries out the action. Also returns the address of the page that shows its result.
    fn run(&self, scene: &Scene<'_>, options: WriteOptions) -> Result<(WriteAnswer, String), Error> {
        let (Scene { dataset, links, .. }, nothing) =
            (scene, RevertRequest { commit: None, from: None, to: None, version: None });
        Ok(match self {
            Self::Rename(from, to) => {
                let to = to.clone().ok_or(Error::InvalidBody("the new IRI is missing"))?;
                (dataset.rename(&Renamed { from: from.clone(), to: to.clone() }, options)?, links.object(to))
            }
            Self::Delete(object) => {
                (dataset.delete_object(object.clone(), options, None)?, links.versions(object))
            }
            Self::Restore(version) => (
                dataset.revert(RevertRequest { version: Some(version.clone()), ..nothing }, options)?,
                links.object(&version.object),
            ),
            Self::Revert(commit) => (
                dataset.revert(RevertRequest { commit: Some(*commit), ..nothing }, options)?,
                links.page("/commits"),
            ),
        })
    }
}

#[derive(Template)]
#[template(path = "action.html")]
struct Question<'a> {
    user: &'a User,
    title: &'a str,
    text: &'static str,
    /// The IRI to edit, for a rename.
    name: Option<&'a Iri>,
    seen: BasedOn,
    places: Vec<DestinationChoice>,
    trial: Option<(WriteAnswer, Html)>,
}

impl Question<'_> {
    fn changed(&self) -> usize {
        self.trial.as_ref().map_or(0, |(answer, _)| answer.counts.changed())
    }
}

fn question(scene: &Scene<'_>, action: &Action) -> Result<Page, Error> {
    let (places, (title, text)) = (scene.required_places()?, action.words());
    let (seen, name) = (
        BasedOn::commit(scene.dataset.commit_at(scene.at)?),
        if let Action::Rename(from, _) = action { Some(from) } else { None },
    );
    // The dry run goes to a draft, which accepts what the shapes would refuse, so that the preview can show it.
    let to = if scene.branch()?.is_some() { Destination::NewDraft } else { places[0].destination };
    let query =
        scene.write_query(&ChangeForm { to, seen: Some(seen.clone()), ..Default::default() }, &title)?;
    let trial = name.is_none().then(|| {
        let (answer, _) =
            action.run(scene, WriteOptions { dry_run: true, preview: Some(0), ..query.into() })?;
        let changes =
            changes::list(scene.links, answer.preview.as_ref().map_or(&[], |preview| &preview.objects))?;
        Ok::<_, Error>((answer, changes))
    });
    Page::new(
        &title,
        &Question { user: scene.user, title: &title, text, name, seen, places, trial: trial.transpose()? },
    )
}

#[get("/datasets/{name}/{verb:rename|delete|restore|revert}")]
async fn ask(visitor: Visitor) -> Answer {
    let action = Action::of(visitor.request.match_info().query("verb"), visitor.query()?)?;
    visitor.show(Tab::Objects, move |scene| question(scene, &action)).await
}

#[post("/datasets/{name}/{verb:rename|delete|restore|revert}")]
async fn carry_out(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let (intent, given) =
        (forms::parse(&fields)?, Given { name: forms::parse::<Given>(&fields)?.name, ..visitor.query()? });
    let action = Action::of(visitor.request.match_info().query("verb"), given)?;
    let done = visitor.act(Tab::Objects, move |scene| {
        let (answer, page) = action.run(scene, scene.write_query(&intent, &action.words().0)?.into())?;
        Ok(scene.after(&answer, page))
    });
    done.await
}
